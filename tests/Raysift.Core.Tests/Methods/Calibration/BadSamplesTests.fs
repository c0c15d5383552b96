module Raysift.Core.Tests.BadSamplesTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.FlawScenes

[<Fact>]
let ``a dead port, a weak one and tones without signal are named`` () =
    let sounder, truth = sounderOf panel, separatedPaths (Random 1) 3 panel

    let advice (spoil: int -> int -> float) =
        let samples =
            synthesize panel truth
            |> Array.mapi (fun i sample -> sample * spoil (i / 48) (i % 48))
            |> Simulation.addNoise 1e-15 1

        let estimate = Estimator.rimax Options.defaults sounder [ samples ]
        atMost 2.0 (rms (deviations sounder truth estimate))
        estimate.Flaws[0].Advice

    Assert.Contains("no signal at port 17", advice (fun port _ -> if port = 17 then 0.0 else 1.0))
    Assert.Contains("port 17 is 9 dB down", advice (fun port _ -> if port = 17 then 0.355 else 1.0))
    Assert.Contains("no signal at tone 23, 24, 25;", advice (fun _ tone -> if abs (tone - 24) < 2 then 0.0 else 1.0))

[<Fact>]
let ``a noisy tone makes no port look noisy or quiet`` () =
    let sounder = sounderOf panel

    for seed in 1..8 do
        let truth, flaws =
            separatedPaths (Random seed) 3 panel, FlawedSimulation.ordinary sounder [ FlawKind.BadSamples ] seed

        let uneven (some: seq<Flaw>) =
            Set [
                for flaw in some do
                    for index, level in Array.indexed (flaw.Values "noise_db") do
                        if level <> 0.0 then
                            flaw.Place, index
            ]

        let estimate = Estimator.rimax Options.defaults sounder [ measure sounder flaws truth seed ]
        Assert.Equal<FlawPlace * int>(uneven flaws, uneven estimate.Flaws)

[<Fact>]
let ``bad samples that hide the weaker paths leave no cluster behind`` () =
    let rig = rigOf 41 (planar 6 6 0.45) single
    let sounder = sounderOf rig

    for seed in 1..12 do
        let truth =
            separatedPaths (Random seed) 5 rig
            |> Array.mapi (fun k path -> Path.scaled (10.0 ** (-0.25 * float k)) path)

        let noise = energy (synthesize rig truth) / float (41 * 36) / 100.0
        let flaws = FlawedSimulation.ordinary sounder [ FlawKind.BadSamples ] seed

        let estimate =
            FlawedSimulation.snapshots sounder flaws (truth, []) (noise, 1, seed) CancellationToken.None
            |> Estimator.rimax Options.defaults sounder

        Assert.Equal(
            (5, 0, Set [ FlawKind.BadSamples ]),
            (estimate.Paths.Count, estimate.Clusters.Count, kinds estimate)
        )

[<Fact>]
let ``paths that bad samples hide altogether are found`` () =
    let sounder, truth = sounderOf panel, separatedPaths (Random 1) 2 panel
    let samples = measure sounder [] truth 1

    let spoilt =
        Simulation.addNoise 1e-7 2 samples
        |> Array.mapi (fun i own -> if i % 48 = 7 then own else samples[i])

    let estimate options = Estimator.rimax options sounder [ spoilt ]
    Assert.Empty (estimate (Options.withFlawKinds [] Options.defaults)).Paths
    atMost 2.0 (rms (deviations sounder truth (estimate Options.defaults)))

[<Fact>]
let ``noise that rises over the band is weighted`` () =
    let rig = rigOf 128 (linear 8 0.5 |> level) single
    let sounder, truth = sounderOf rig, separatedPaths (Random 1) 3 rig

    let flaw =
        Flaws.create FlawKind.BadSamples FlawPlace.Band [ "noise_db", Array.init 128 (fun tone -> float tone / 8.0) ]

    let estimate = Estimator.rimax Options.defaults sounder [ measure sounder [ flaw ] truth 1 ]
    let levels = (Assert.Single estimate.Flaws).Values "noise_db"
    atMost 2.0 (rms (deviations sounder truth estimate))
    close 3.0 14.0 (levels[120] - levels[8])

[<Fact>]
let ``noisy tones far below the scattering are left as they are`` () =
    let rig = rigOf 512 (linear 4 0.5 |> level) single
    let sounder, truth = sounderOf rig, separatedPaths (Random 1) 1 rig

    let flaw =
        Flaws.create FlawKind.BadSamples FlawPlace.Band [
            "noise_db", Array.init 512 (fun tone -> if tone / 64 = 3 then 15.0 else 0.0)
        ]

    let found clusters =
        FlawedSimulation.snapshots sounder [ flaw ] (truth, clusters) (1e-17, 1, 1) CancellationToken.None
        |> Estimator.rimax Options.defaults sounder
        |> kinds

    Assert.Contains(FlawKind.BadSamples, found [])
    Assert.DoesNotContain(FlawKind.BadSamples, found [ DiffuseScenes.around rig 0.3 4.0 10.0 truth[0] ])

let private wide = rigOf 64 (planar 6 6 0.45) single

let private spoilt seed (spoil: Complex[] -> int -> int -> Complex) =
    let truth = separatedPaths (Random seed) 4 wide
    let clean = synthesize wide truth

    let estimate =
        Estimator.rimax Options.defaults (sounderOf wide) [
            Array.init clean.Length (fun i -> spoil clean (i / 64) (i % 64)) |> Simulation.addNoise 1e-15 seed
        ]

    atMost 2.0 (rms (deviations (sounderOf wide) truth estimate))
    Assert.Equal<FlawKind>(Set [ FlawKind.BadSamples ], kinds estimate)
    (Assert.Single estimate.Flaws).Advice

[<Theory>]
[<InlineData 0.7e-6>]
[<InlineData 3e-6>]
let ``an interferer from one direction does not come out as a path at every delay`` (amplitude: float) =
    let wave = synthesize wide [ pathOf (Complex(amplitude, 0.0)) 0.0 0.4 0.1 ]

    for seed in 1..3 do
        let advice =
            spoilt seed (fun clean port tone ->
                clean[64 * port + tone] + (if tone = 21 then wave[64 * port] else Complex.Zero))

        Assert.Contains("at tone 21;", advice)

[<Fact>]
let ``nulls at the edges and the middle of the band are no ripple`` () =
    for seed in 1..3 do
        let advice =
            spoilt seed (fun clean port tone ->
                if tone < 3 || tone = 32 || tone > 61 then
                    Complex.Zero
                else
                    clean[64 * port + tone])

        Assert.Contains("no signal at tone 0, 1, 2, 32, 62, 63;", advice)

[<Fact>]
let ``ports that are swapped or turned over are left out`` () =
    let swapped port = if port = 7 || port = 20 then 27 - port else port

    for seed in 1..3 do
        Assert.Contains("at port 7, 20;", spoilt seed (fun clean port tone -> clean[64 * swapped port + tone]))

        Assert.Contains(
            "at port 9;",
            spoilt seed (fun clean port tone -> clean[64 * port + tone] * (if port = 9 then -1.0 else 1.0))
        )
