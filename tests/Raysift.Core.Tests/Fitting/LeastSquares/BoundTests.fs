module Raysift.Core.Tests.BoundTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private bound rig noise paths =
    Bound.compute (sounderOf rig) noise paths CancellationToken.None

let private deviations rig (bounded: BoundedPath) = [
    bounded.MagnitudeStd * (Path.gain bounded.Path).Magnitude
    bounded.PhaseStd
    for parameter in Sounder.observes (sounderOf rig) do
        (bounded.Std parameter).Value
]

/// A scene with one more path close to the first, so that the cross terms matter.
let private crowdedScene random =
    let rig, paths = anyScene random
    let twin = nudge Parameter.Delay (0.6 / rig.Step / float rig.Count) paths[0]
    rig, Array.append paths [| { twin with Gain = twin.Gain * complex random } |]

[<Seeded>]
let ``the bound is the inverse of the dense Fisher matrix`` (seed: Seed) =
    let rig, paths = crowdedScene (seed.Random())

    let expected =
        (covariance rig (Sounder.observes (sounderOf rig)) 1e-16 paths).Diagonal().PointwiseSqrt()

    let found = bound rig 1e-16 paths |> Seq.collect (deviations rig) |> Seq.toArray
    Assert.Equal(expected.Count, found.Length)
    found |> Array.iteri (fun i deviation -> close 1e-4 1.0 (deviation / expected[i]))

[<Fact>]
let ``one path on a linear array has the textbook bounds`` () =
    let rig = rigOf 64 (linear 10 0.5) single
    let snr, azimuth = 9.0 / 0.01 * 640.0, 0.6
    let bounded = (bound rig 0.01 [ pathOf (Complex(0.0, 3.0)) 5e-8 azimuth 0.0 ])[0]
    let tone (count: float) = sqrt (6.0 / (snr * (count * count - 1.0)))
    close 1e-9 1.0 ((bounded.Std Parameter.Delay).Value / (tone 64.0 / (Math.Tau * rig.Step)))
    close 1e-9 1.0 ((bounded.Std Parameter.ArrivalAzimuth).Value / (tone 10.0 / (Math.PI * cos azimuth)))
    close 1e-9 1.0 (bounded.MagnitudeStd * sqrt (2.0 * snr))
    Assert.Equal(None, bounded.Std Parameter.ArrivalElevation)

[<Seeded>]
let ``the Fisher matrix, and so the covariance, is positive definite`` (seed: Seed) =
    let rig, given = crowdedScene (seed.Random())
    let sounder = sounderOf rig
    let model, paths = sounder.Model, PathConversion.complete sounder given
    let order = Model.width model * paths.Length
    let lower = Array.zeroCreate (order * order)

    let grams =
        Grams.create Workers.all model (paths, model.Apertures |> Array.map (Aperture.factor true paths))

    NormalEquations.fill Workers.all model grams paths lower

    let entry i j =
        lower[max i j * order + min i j] / sqrt (lower[i * order + i] * lower[j * order + j])

    let eigenvalues = CreateMatrix.Dense(order, order, entry).Evd(Symmetricity.Symmetric).EigenValues
    Assert.InRange(eigenvalues |> Seq.map _.Real |> Seq.min, 1e-9, 1.0)

[<Seeded>]
let ``more frequencies or views never raise a bound, and fewer paths never do`` (seed: Seed) =
    let random = seed.Random()
    let rig, paths = crowdedScene random
    let least = bound rig 1e-16 paths
    let wider = { rig with Count = rig.Count + random.Next(1, 9) }
    let repeated = { rig with Rx = viewed (rig.Rx.Views @ [ rig.Rx.Views.Head ]) rig.Rx }

    for better in [ bound wider 1e-16 paths; bound repeated 1e-16 paths; bound rig 1e-16 paths[.. paths.Length - 2] ] do
        for after, before in Seq.zip better least do
            List.iter2 (fun a b -> atMost (b * (1.0 + 1e-9)) a) (deviations rig after) (deviations rig before)

[<Fact>]
let ``what the data cannot determine gets a large, finite error bar`` () =
    let rig = rigOf 16 (circular 8 0.6) single
    let flat = pathOf Complex.One 5e-8 0.3 0.0
    let twin = pathOf Complex.One 1e-7 1.0 0.5
    let bounds = bound rig 0.01 [ flat; twin; twin; pathOf Complex.Zero 1.5e-7 2.0 0.5 ]
    Assert.Equal(Some(Math.PI / 2.0), bounds[0].Std Parameter.ArrivalElevation)
    atMost 0.01 (bounds[0].Std Parameter.ArrivalAzimuth).Value
    Assert.InRange(bounds[1].MagnitudeStd, 100.0, 1e6)
    Assert.Equal(Some(1.0 / rig.Step), bounds[3].Std Parameter.Delay)
    Assert.All(bounds |> Seq.collect (deviations rig), fun deviation -> Assert.True(Double.IsFinite deviation))
