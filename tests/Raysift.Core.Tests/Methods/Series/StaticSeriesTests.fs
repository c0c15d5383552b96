module Raysift.Core.Tests.StaticSeriesTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.SeriesScenes

let private rig = rigOf 30 (level (linear 4 0.5)) single
let private sounder = sounderOf rig
let private packets = SnapshotUnknowns.Phase ||| SnapshotUnknowns.Gain ||| SnapshotUnknowns.Clock

/// The last path has 4 noise powers in a snapshot at a noise power of 0.1, where it would need 15.
let private paths = [|
    pathOf Complex.One 4e-8 0.3 0.0
    pathOf (Complex(0.0, 0.6)) 8e-8 -0.4 0.0
    pathOf (Complex(0.058, 0.0)) 1.3e-7 0.1 0.0
|]

let private series unknowns count noise seed =
    Array.create count (Simulation.synthesize sounder paths never)
    |> StaticSeries.disturb unknowns sounder seed
    |> Array.map (Simulation.noiseSource noise seed)

[<Theory; InlineData(0); InlineData(1); InlineData(4); InlineData(7); InlineData(13); InlineData(31)>]
let ``aligned snapshots uncover a path that none shows, within the error bars`` (flags: int) =
    let unknowns, options = enum<SnapshotUnknowns> flags, Options.withFlawKinds [] quiet

    let errors, noises =
        [| 1..10 |]
        |> Array.map (fun seed ->
            // Unknown levels refer to their mean, which no flaw is fitted to here.
            let own = if unknowns.HasFlag SnapshotUnknowns.PortLevels then quiet else options
            let estimate = StaticSeries.estimate unknowns own sounder (series unknowns 40 0.1 seed)
            Assert.Empty(estimate.WarningCodes |> Seq.except [ "mirror_ambiguity"; "relative_directions" ])
            standardised sounder paths estimate, estimate.NoisePower)
        |> Array.unzip

    Assert.InRange(rms (Array.concat errors), 0.65, 1.35)
    Assert.InRange(Array.average noises, 0.085, 0.115)
    Assert.Equal(2, (Estimator.sage options sounder (series unknowns 1 0.1 1).[0]).Paths.Count)

[<Fact>]
let ``the bound is that of the plain model with every snapshot's phase, level and clock unknown`` () =
    let count, whole = 4, Simulation.synthesize sounder paths never
    let samples path = times (Path.gain path) (Seq.toArray (response rig path))
    let inAll (column: Complex[]) = Array.concat (Array.create count column)
    let observed = Sounder.observes sounder

    let variances =
        variancesOf [
            for path in paths do
                yield! observed |> Array.map (slopeOf samples path >> inAll)
                inAll (samples path)
                inAll (times Complex.ImaginaryOne (samples path))
            for s in 1 .. count - 1 do
                let clock =
                    paths
                    |> Array.map (fun path -> slopeOf samples path Parameter.Delay)
                    |> Array.reduce (Array.map2 (+))

                for column in [ whole; times Complex.ImaginaryOne whole; clock ] do
                    Array.concat (
                        Array.init count (fun other -> if other = s then column else Array.zeroCreate column.Length)
                    )
        ]

    let bounds =
        StaticSeries.bound
            (Func<_, _>(fun noise -> Bound.compute sounder noise paths never))
            (packets, count)
            sounder
            (whole, 1e-2)

    for k, bounded in Array.indexed bounds do
        Array.append (observed |> Array.map (fun parameter -> (bounded.Std parameter).Value)) [|
            bounded.MagnitudeStd
            bounded.PhaseStd
        |]
        |> Array.iteri (fun i stated -> Assert.Equal(1.0, stated / sqrt (1e-2 * variances[4 * k + i]), 1e-3))

[<Fact>]
let ``lost and jammed snapshots do no harm, and the jammed are named`` () =
    let spoilt = series packets 40 0.1 1
    spoilt[5] <- Array.zeroCreate spoilt[5].Length
    spoilt[9] <- Simulation.addNoise 300.0 2 spoilt[9]
    let estimate = StaticSeries.estimate packets quiet sounder spoilt
    Assert.InRange(Array.max (Array.map abs (standardised sounder paths estimate)), 0.0, 4.0)
    Assert.Contains(estimate.Warnings, fun text -> text.Contains "(from 0: 9)")

[<Fact>]
let ``what cannot be combined is said`` () =
    Assert.Contains(
        "snapshots_differ",
        (StaticSeries.estimate SnapshotUnknowns.None quiet sounder (series packets 20 0.1 1)).WarningCodes
    )

    Assert.Contains(
        "weak_snapshots",
        (StaticSeries.estimate packets quiet sounder (series packets 20 100.0 1)).WarningCodes
    )

[<Fact>]
let ``only snapshots that share their paths get the hint`` () =
    let line = sounderOf (rigOf 1 (level (linear 8 0.5)) single)

    let sources =
        [ -0.6; 0.0; 0.7 ]
        |> List.map (fun azimuth -> Path.withValue Parameter.ArrivalAzimuth azimuth (Path.create Complex.One))

    let fading =
        noisy 10.0 1 (Simulation.synthesize (Sounder.fading 100 line) (Simulation.fade 100 1 sources) never)
        |> Array.chunkBySize 8

    let unrelated =
        Array.init 20 (fun seed -> Simulation.synthesize sounder (separatedPaths (Random seed) 4 rig) never)

    Assert.Equal<int list>(
        [ 1; 1; 0; 0 ],
        [
            line, fading
            sounder, series packets 10 0.1 1
            sounder, unrelated
            sounder, series packets 50 1e4 1
        ]
        |> List.map (fun (own, all) -> (StaticSeries.hint own all).Length)
    )
