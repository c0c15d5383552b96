/// What the tests of series share.
module Raysift.Core.Tests.SeriesScenes

open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Raysift.Core
open Raysift.Core.Tests.Reference

let never = CancellationToken.None
let quiet = Options.defaults |> Options.withThreads 1

/// The variances of real unknowns in noise of unit power, given the derivative of all samples by each.
let variancesOf (columns: Complex[] seq) =
    let jacobian = CreateMatrix.DenseOfColumnArrays columns
    let sizes = jacobian.ColumnNorms 2.0
    let unit = jacobian.NormalizeColumns 2.0
    let inverse = (unit.ConjugateTransposeThisAndMultiply(unit).Real() * 2.0).Inverse()
    Array.init inverse.RowCount (fun i -> inverse[i, i] / sizes[i] ** 2.0)

/// The derivative of `samples` by a parameter of a path, by central differences.
let slopeOf (samples: Path -> Complex[]) path parameter =
    let step =
        match parameter with
        | Parameter.Delay -> 1e-13
        | Parameter.Doppler -> 1e-3
        | _ -> 1e-6

    let at sign =
        samples (Path.withValue parameter (value parameter path + sign * step) path)

    Array.map2 (fun high low -> (high - low) / Complex(2.0 * step, 0.0)) (at 1.0) (at -1.0)

let times (factor: Complex) = Array.map (fun (sample: Complex) -> sample * factor)

/// Each estimate's errors over its error bars, for the true path at the nearest place. There must be one for each.
let standardised sounder (truth: Path[]) (estimate: Estimate) =
    Xunit.Assert.Equal(truth.Length, estimate.Paths.Count)

    let errors (path: Path) (found: BoundedPath) =
        Sounder.observes sounder
        |> Array.map (fun parameter ->
            (if parameter = Parameter.Doppler then
                 value parameter found.Path - value parameter path
             else
                 Scenes.errorOf parameter path found.Path)
            / (found.Std parameter).Value)

    truth
    |> Array.collect (fun path -> estimate.Paths |> Seq.map (errors path) |> Seq.minBy (Array.sumBy abs))

let rms (values: float[]) = sqrt (values |> Array.averageBy (fun x -> x * x))
