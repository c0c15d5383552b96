/// What the tests of self-calibration share.
module Raysift.Core.Tests.FlawScenes

open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let panel = rigOf 48 (planar 5 4 0.45) single

/// Paths of about 1e-6 through some flaws, at an SNR near 30 dB.
let measure sounder flaws paths seed =
    (FlawedSimulation.snapshots sounder flaws (paths, []) (1e-15, 1, seed) CancellationToken.None).[0]

let kinds (estimate: Estimate) = estimate.Flaws |> Seq.map _.Kind |> Set

/// The errors over their error bars, of an estimate that must have the true paths and nothing else.
let deviations sounder (truth: Path[]) (estimate: Estimate) =
    Assert.Equal((truth.Length, 0), (estimate.Paths.Count, estimate.Clusters.Count))

    Array.zip truth (byDelay estimate)
    |> Array.collect (fun (path, found) ->
        Sounder.observes sounder
        |> Array.map (fun parameter -> errorOf parameter path found.Path / (found.Std parameter).Value))

let rms = Array.averageBy (fun (x: float) -> x * x) >> sqrt
