module Raysift.Core.Tests.DiffuseMeasuresTests

open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.DiffuseScenes

[<Seeded(MaxTest = 15)>]
let ``the expected spectrum is the mean of measured ones, less their paths`` (seed: Seed) =
    let rig, paths, clusters = smallScene (seed.Random())
    let sounder, root = sounderOf rig, (covarianceOf rig 1e-15 clusters).Cholesky().Factor

    let snapshots =
        root.Multiply(Complex(sqrt (float root.ColumnCount), 0.0)).ToColumnArrays()
        |> Array.map (Array.map2 (+) (synthesize rig paths))

    let measured = DiffuseMeasures.measured sounder snapshots paths CancellationToken.None

    let result =
        DiffuseMeasures.compare measured (DiffuseMeasures.expected sounder clusters 1e-15 CancellationToken.None)

    atMost 0.05 result.LargestDeviation
    close 1e-5 1.0 result.Correlation

[<Fact>]
let ``the measures of two small spectra are those worked out on paper`` () =
    let result =
        DiffuseMeasures.compare { Delays = 3; Cell = 1.0; Bins = Array.create 6 1.0 } {
            Delays = 3
            Cell = 1.0
            Bins = [| 1000.0; 1.0; 1.0; 0.1; 1.0; 1.0 |]
        }

    close 1e-9 (1004.1 / sqrt (6.0 * 1000004.01)) result.Correlation
    close 1e-9 30.0 result.LargestDeviation
    close 1e-9 20.0 result.LargestDelayDeviation
    close 1e-9 10.0 result.LargestAngleDeviation
