module Raysift.Core.Tests.NearScatteringTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.FlawScenes

[<Theory>]
[<InlineData(FlawKind.PortGains)>]
[<InlineData(FlawKind.Positions)>]
[<InlineData(FlawKind.Coupling)>]
[<InlineData(FlawKind.Ripple)>]
let ``under diffuse scattering, a flaw is named and keeps the clusters, mostly with nothing else`` (kind: FlawKind) =
    let isExact seed =
        let rig = rigOf 48 (planar 6 6 0.45) single
        let sounder, truth = sounderOf rig, separatedPaths (Random seed) 2 rig
        let clusters = truth |> Array.map (DiffuseScenes.around rig 0.01 4.0 15.0)

        // The ordinary ripple is a late echo, which the scattering would hide.
        let flaws =
            if kind = FlawKind.Ripple then
                [|
                    Flaws.create kind FlawPlace.Band [
                        "frequency_hz", Band.frequencies sounder.Band
                        "gain_db", Array.init 48 (fun tone -> 1.5 * cos (float tone / 5.0))
                        "phase_deg", Array.init 48 (fun tone -> 10.0 * cos (float tone / 7.0))
                    ]
                |]
            else
                FlawedSimulation.ordinary sounder [ kind ] seed

        let estimate =
            Estimator.rimax
                Options.defaults
                sounder
                (FlawedSimulation.snapshots sounder flaws (truth, clusters) (1e-15, 1, seed) CancellationToken.None)

        Assert.Contains(kind, kinds estimate)
        Assert.Equal(2, estimate.Clusters.Count)
        // What a ripple adds just after the paths is hard to tell from their clusters, which then come out a decibel stronger.
        close
            2.5
            (if kind = FlawKind.Ripple then 1.0 else 0.0)
            (10.0 * log10 (Seq.sumBy Cluster.power estimate.Clusters / Array.sumBy Cluster.power clusters))

        (kinds estimate).Count = 1 && estimate.Paths.Count = 2

    Assert.InRange((List.filter isExact [ 1..3 ]).Length, 2, 3)

[<Fact>]
let ``a flaw does not swallow stronger scattering on fewer ports, and mostly gets its name`` () =
    let isNamed seed =
        let sounder, truth = sounderOf panel, separatedPaths (Random seed) 2 panel
        let clusters = truth |> Array.map (DiffuseScenes.around panel 0.03 4.0 10.0)
        let flaws = FlawedSimulation.ordinary sounder [ FlawKind.PortGains ] seed

        let estimate =
            Estimator.rimax
                Options.defaults
                sounder
                (FlawedSimulation.snapshots sounder flaws (truth, clusters) (1e-15, 1, seed) CancellationToken.None)

        Assert.Equal(2, estimate.Clusters.Count)
        close 2.5 0.0 (10.0 * log10 (Seq.sumBy Cluster.power estimate.Clusters / Array.sumBy Cluster.power clusters))
        kinds estimate = Set [ FlawKind.PortGains ] && estimate.Paths.Count = 2

    Assert.InRange((List.filter isNamed [ 1..4 ]).Length, 3, 4)

[<Fact>]
let ``under clusters, the score does not care whether a false gain is high or low in the middle of the array`` () =
    let sounder, truth = sounderOf panel, separatedPaths (Random 1) 1 panel
    let clusters = truth |> Array.map (DiffuseScenes.around panel 0.03 4.0 10.0)

    let samples =
        (FlawedSimulation.snapshots sounder [] (truth, clusters) (1e-15, 1, 1) CancellationToken.None).[0]

    let fit data =
        Fitted.ofSeparation (Rimax.run sounder Options.defaults ([||], [||]) [| data |])

    let plain = fit (Samples.toMatrix sounder 1e6 samples)

    let change (decibels: float) =
        let levels = Array.init 20 (fun port -> if port % 5 = 2 then decibels else -decibels / 4.0)

        let flaw =
            Flaws.create FlawKind.PortGains FlawPlace.Receiver [ "gain_db", levels; "phase_deg", Array.zeroCreate 20 ]

        let problem =
            SelfCalibration.problemOf (Options.withKnownFlaws [ flaw ] Options.defaults) [| plain.Snapshot.Problem |]

        let correction =
            Correction.create problem (FlawRound.stateOf problem [| plain |] [| plain.Snapshot.Paths |])

        let before, after = Fitted.scores (plain, fun _ -> 0.0) (fit correction.Data[0], correction.Jacobian)

        let _, uniform =
            Fitted.scores (plain, fun _ -> 0.0) (fit correction.Data[0], fun _ -> correction.Jacobian None)

        after.Total - before.Total, uniform.Total - before.Total

    let (high, highIfUniform), (low, lowIfUniform) = change 0.1, change -0.1
    atMost (abs (highIfUniform - lowIfUniform) / 2.0) (abs (high - low))

[<Fact>]
let ``a passband under scattering is fitted or warned of`` () =
    let rig = rigOf 256 single single
    let sounder, cell = sounderOf rig, 1.0 / rig.Step / 256.0
    let path = pathOf (Complex(1e-6, 0.0)) (40.0 * cell) 0.0 0.0
    let clusters = [ Cluster.create 1e-12 |> Cluster.withDelay (40.0 * cell) (0.03 / cell) ]

    let isNoticed (passband: int -> float) =
        let samples =
            (FlawedSimulation.snapshots sounder [] ([ path ], clusters) (1e-18, 1, 1) CancellationToken.None).[0]
            |> Array.mapi (fun tone sample -> sample * passband tone)
            |> Simulation.addNoise 1e-15 1

        let estimate = Estimator.rimax Options.defaults sounder [ samples ]
        (kinds estimate).Contains FlawKind.Ripple || Seq.contains "flaw_or_paths" estimate.WarningCodes

    Assert.False(isNoticed (fun _ -> 1.0))
    Assert.True(isNoticed (fun tone -> 1.0 / (1.0 + (60.0 / float (tone + 1)) ** 4.0)))

[<Fact>]
let ``clusters that fit poorly cannot drop the strongest path, and only that`` () =
    let rig = rigOf 256 single single
    let sounder, cell = sounderOf rig, 1.0 / rig.Step / 256.0
    let clusters = [ Cluster.create 1.0 |> Cluster.withDelay (40.0 * cell) (0.03 / cell) ]
    let data = Samples.toMatrix sounder 1.0 (DiffuseScenes.draw rig [] clusters 1e-3 1 1).[0]
    let found = Rimax.run sounder Options.defaults ([||], [||]) [| data |]
    let weights = DiffuseUpdate.guardedWeights found.Setup found.Model
    let peaks = [| 45.0; 52.0; 60.0 |] |> Array.map (fun cells -> pathOf Complex.One (cells * cell) 0.0 0.0)
    let snapshot = Specular.replace [||] peaks found.Model.Snapshots[0]

    let kept isFlat =
        (Specular.prune (Trades.judge found.Setup) { weights with IsFlat = isFlat } snapshot).Paths.Length

    Assert.Equal((true, 0, 1), (weights.IsFlat, kept true, kept false))

let private scattered seed =
    let rig = rigOf 64 (planar 8 8 0.45) single
    let truth = separatedPaths (Random seed) 2 rig
    let clusters = truth |> Array.map (DiffuseScenes.around rig 0.02 4.0 15.0)

    rig,
    truth,
    (FlawedSimulation.snapshots (sounderOf rig) [] (truth, clusters) (1e-15, 1, seed) CancellationToken.None).[0]

[<Fact>]
let ``under scattering, a dead port and a noisy tone are named, and make no further cluster`` () =
    for seed in 1..2 do
        let rig, _, samples = scattered seed

        let draw power =
            Simulation.addNoise power 9 (Array.zeroCreate samples.Length)

        let noise, interference = draw 1e-15, draw 1e-12

        let estimate =
            Estimator.rimax Options.defaults (sounderOf rig) [
                samples
                |> Array.mapi (fun i sample ->
                    if i / 64 = 27 then noise[i]
                    elif i % 64 = 40 then sample + interference[i]
                    else sample)
            ]

        Assert.Equal((2, 2), (estimate.Paths.Count, estimate.Clusters.Count))
        Assert.Equal<FlawPlace>(Set [ FlawPlace.Receiver; FlawPlace.Band ], estimate.Flaws |> Seq.map _.Place |> Set)

[<Fact>]
let ``under scattering, errors that differ from path to path are unexplained, and no cluster`` () =
    for seed in 1..2 do
        let (rig, truth, samples), random = scattered seed, Random seed

        let errors path =
            let own = Array.init 64 (fun _ -> complex random * 0.06)
            synthesize rig [ path ] |> Array.mapi (fun i sample -> sample * own[i / 64])

        let estimate =
            Estimator.rimax Options.defaults (sounderOf rig) [
                truth |> Array.map errors |> Array.fold (Array.map2 (+)) samples
            ]

        Assert.Equal(2, estimate.Clusters.Count)
        Assert.NotEmpty estimate.Flaws
