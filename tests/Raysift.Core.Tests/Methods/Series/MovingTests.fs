module Raysift.Core.Tests.MovingTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.SeriesScenes

let private even count = Array.init count (fun i -> 1e-3 * float i)

let private switched (order: int[]) (side: Side) : Side = {
    side with
        Antennas =
            Antennas.withSwitchTimes
                (order |> Array.map (fun turn -> 1e-3 * float turn / float order.Length))
                side.Antennas
}

let private withDopplers random most =
    Array.map (fun path -> Path.withValue Parameter.Doppler (uniform random -most most) path)

/// A moving path, sample by sample. Only the receiver is switched.
let private plainly rig (times: float[]) path =
    let one, switch = Seq.toArray (response rig path), rig.Rx.Antennas.SwitchTimes
    let perPort = one.Length / (rig.Rx.Views.Length * rig.Rx.Elements.Length)

    [|
        for time in times do
            for i, sample in Array.indexed one do
                let delay = if switch.Length > 0 then switch[i / perPort % switch.Length] else 0.0

                Path.gain path
                * sample
                * Complex.FromPolarCoordinates(1.0, Math.Tau * value Parameter.Doppler path * (time - times[0] + delay))
    |]

let private anyMoving (random: Random) =
    let still = anyRig random
    let order = Array.init still.Rx.Elements.Length id |> Array.randomShuffleWith random

    let rig =
        if random.Next 2 = 0 then
            { still with Rx = switched order still.Rx; Tx = single }
        else
            { still with Tx = single }

    let times =
        even 7
        |> Array.map (fun time -> 5.0 + time + (if rig.Count % 2 = 0 then 0.0 else uniform random 0.0 4e-4))

    rig, times, separatedPaths random 2 rig |> withDopplers random 300.0

[<Seeded(MaxTest = 15)>]
let ``synthesis and the bound are those of the plain model, at any times and with any switch`` (seed: Seed) =
    let rig, times, paths = anyMoving (seed.Random())
    let sounder = Sounder.moving times (sounderOf rig)
    let expected = paths |> Array.map (plainly rig times) |> Array.reduce (Array.map2 (+))

    Assert.All(
        Array.map2 (-) expected (Simulation.synthesize sounder paths never),
        fun gap -> Assert.InRange(gap.Magnitude, 0.0, 1e-14)
    )

    let observed = Sounder.observes sounder

    let columns path = [
        yield! Array.map (slopeOf (plainly rig times) path) observed
        plainly rig times path
        plainly rig times path |> SeriesScenes.times Complex.ImaginaryOne
    ]

    let variances = variancesOf (Seq.collect columns paths) |> Array.chunkBySize (observed.Length + 2)

    for own, bounded in Array.zip variances (Bound.compute sounder 1e-16 paths never) do
        observed
        |> Array.iteri (fun i parameter ->
            Assert.Equal(1.0, (bounded.Std parameter).Value / sqrt (1e-16 * own[i]), 1e-3))

[<Fact>]
let ``moving paths are found within their error bars`` () =
    let errors =
        [| 1..12 |]
        |> Array.collect (fun seed ->
            let rig, times, paths = anyMoving (Random seed)
            let sounder = Sounder.moving times (sounderOf rig)

            standardised
                sounder
                paths
                (Automatic.estimate quiet sounder [ noisy 10.0 seed (Simulation.synthesize sounder paths never) ]))

    Assert.InRange(rms errors, 0.75, 1.25)

[<Fact>]
let ``an irregular switch resolves Dopplers beyond half the rate, and a regular one says that it cannot`` () =
    let sounderFor order =
        Sounder.moving (even 16) (sounderOf (rigOf 17 (switched order (level (linear 8 0.5))) single))

    let irregular, regular = sounderFor [| 0; 5; 2; 7; 1; 6; 3; 4 |], sounderFor [| 0..7 |]

    let paths =
        [| 1830.0; -2640.0; 120.0 |]
        |> Array.mapi (fun k doppler ->
            pathOf Complex.One (5e-8 * float (k + 1)) (0.4 * float k - 0.5) 0.0
            |> Path.withValue Parameter.Doppler doppler)

    let estimate =
        Estimator.sage quiet irregular (noisy 0.0 1 (Simulation.synthesize irregular paths never))

    Assert.InRange(Array.max (Array.map abs (standardised irregular paths estimate)), 0.0, 4.0)
    Assert.DoesNotContain("doppler_alias", estimate.WarningCodes)
    Assert.Contains("doppler_alias", Sounder.warningCodes regular)

[<Fact>]
let ``a path that drifts in delay gets a warning with a window that holds`` () =
    // At 400 Hz the path shortens by 0.4 wavelengths a snapshot, and a cell is 20 wavelengths.
    let estimateOf count =
        let sounder =
            Sounder.moving
                (even count)
                (Sounder.create
                    (Band.uniform 1e9 (5e7 / 16.0) 16 |> Band.withCarrier 1e9)
                    Antennas.single
                    Antennas.single)

        let path =
            Path.create Complex.One
            |> Path.withValue Parameter.Delay 1e-7
            |> Path.withValue Parameter.Doppler 400.0

        Estimator.sage quiet sounder (noisy 20.0 1 (Simulation.synthesize sounder [ path ] never))

    Assert.Contains((estimateOf 40).Warnings, fun text -> text.Contains "which is 13 snapshots")
    Assert.DoesNotContain("path_migrates", (estimateOf 13).WarningCodes)

[<Fact>]
let ``clusters get their Doppler, and a weak mover is found beside them`` () =
    let sounder = Sounder.moving (even 24) (sounderOf (rigOf 40 (level (linear 6 0.5)) single))

    let cluster onset azimuth (doppler, spread) =
        Cluster.create 0.3
        |> Cluster.withDelay onset 4e7
        |> Cluster.withAngle Parameter.ArrivalAzimuth azimuth 8.0
        |> Cluster.withDoppler doppler spread

    let paths = [| pathOf (Complex(0.05, 0.0)) 3e-8 0.2 0.0 |> Path.withValue Parameter.Doppler -300.0 |]
    let clusters = [ cluster 2e-8 0.2 (0.0, 0.0); cluster 1.1e-7 -0.4 (150.0, 60.0) ]

    let estimate =
        Automatic.estimate
            quiet
            sounder
            (Scattering.snapshots sounder (Simulation.synthesize sounder paths never) clusters 0.02 1 1 never)

    Assert.InRange(Array.max (Array.map abs (standardised sounder paths estimate)), 0.0, 4.0)

    let found =
        estimate.Clusters
        |> Seq.map (fun own -> (Cluster.tryValue Parameter.Doppler own).Value, DopplerSpread.deviation own)
        |> Seq.sort
        |> Seq.toArray

    Assert.Equal(2, found.Length)
    Assert.InRange(abs (fst found[0]) + snd found[0], 0.0, 10.0)
    Assert.InRange(fst found[1], 130.0, 170.0)
    Assert.InRange(snd found[1], 48.0, 72.0)

[<Seeded(MaxTest = 10)>]
let ``the power of a cluster behind a filter in time is the quadratic form of its covariance`` (seed: Seed) =
    let random = seed.Random()
    let timing = Timing.create (Array.append (even 9) [| 0.012; 0.015 |])

    let cluster =
        Cluster.create 1.0 |> Cluster.withDoppler (uniform random -400.0 400.0) (uniform random 0.0 200.0)

    let filter = timing.Times |> Array.map (fun _ -> complex random)

    let byNodes =
        DopplerSpread.nodes timing cluster
        |> Array.sumBy (fun (doppler, share) ->
            share * InnerProducts.power (Matrix.ofRow filter) (Timing.turns timing.Times doppler))

    let covariance = DopplerSpread.covariance timing [| cluster |] [| 1.0 |]

    let dense =
        Array.allPairs [| 0..10 |] [| 0..10 |]
        |> Array.sumBy (fun (i, j) -> (Complex.Conjugate filter[i] * covariance[i, j] * filter[j]).Real)

    Assert.Equal(byNodes, (DopplerSpread.forms timing [| cluster |] (Matrix.ofRow filter)).[0].[0], 1e-5)
    Assert.Equal(byNodes, dense, 1e-5)

[<Fact>]
let ``port errors are fitted across moving snapshots`` () =
    let random, rig = Random 3, rigOf 24 (level (linear 16 0.5)) single
    let sounder = Sounder.moving (even 8) (sounderOf rig)

    let paths, flaws =
        separatedPaths random 3 rig |> withDopplers random 400.0,
        FlawedSimulation.ordinary sounder [ FlawKind.PortGains ] 1

    let estimate =
        Automatic.estimate quiet sounder (FlawedSimulation.snapshots sounder flaws (paths, []) (1e-14, 1, 1) never)

    Assert.InRange(Array.max (Array.map abs (standardised sounder paths estimate)), 0.0, 4.0)
    Assert.Equal<FlawKind seq>([ FlawKind.PortGains ], estimate.Flaws |> Seq.map _.Kind)
