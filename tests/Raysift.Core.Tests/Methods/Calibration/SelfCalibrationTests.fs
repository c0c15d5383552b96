module Raysift.Core.Tests.SelfCalibrationTests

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
[<InlineData(FlawKind.PortDelays)>]
[<InlineData(FlawKind.Positions)>]
[<InlineData(FlawKind.Coupling)>]
[<InlineData(FlawKind.Ripple)>]
[<InlineData(FlawKind.BadSamples)>]
let ``a flaw is named, and leaves the true paths with error bars that hold`` (kind: FlawKind) =
    let sounder = sounderOf panel

    let scene seed =
        let truth = separatedPaths (Random seed) 5 panel

        let estimate =
            Estimator.rimax Options.defaults sounder [
                measure sounder (FlawedSimulation.ordinary sounder [ kind ] seed) truth seed
            ]

        Assert.Equal<FlawKind>(Set [ kind ], kinds estimate)
        deviations sounder truth estimate

    Assert.InRange(rms (Array.collect scene [| 1; 2; 3 |]), 0.5, 1.6)

[<Fact>]
let ``flaws at both ends at once are fitted on a wideband, polarised sounder`` () =
    let rig =
        RealRigs.evenRig
            40
            0.05
            true
            (RealRigs.withSlants RealRigs.upright RealRigs.dual (planar 4 3 0.45))
            (RealRigs.scalar RealRigs.upright (linear 4 0.45))

    let truth, flaws =
        RealRigs.realPaths (Random 1) 4 rig,
        FlawedSimulation.ordinary rig.Sounder [ FlawKind.PortGains; FlawKind.PortDelays ] 1

    let estimate = Estimator.sage Options.defaults rig.Sounder (measure rig.Sounder flaws truth 1)

    Assert.Equal<FlawKind * FlawPlace>(
        flaws |> Seq.map (fun flaw -> flaw.Kind, flaw.Place) |> Set,
        estimate.Flaws |> Seq.map (fun flaw -> flaw.Kind, flaw.Place) |> Set
    )

    atMost 2.0 (rms (deviations rig.Sounder truth estimate))

[<Fact>]
let ``curvature is found where the setup says plane waves`` () =
    let rig = rigOf 32 (linear 16 0.5 |> level) single
    let truth = separatedPaths (Random 1) 3 rig

    let near =
        sounderOf {
            rig with
                Rx = { rig.Rx with Antennas = Antennas.withRanges 0.5 100.0 rig.Rx.Antennas }
        }

    let samples = measure near [] (Array.map (Path.withValue Parameter.Range 3.0) truth) 1
    let estimate = Estimator.rimax Options.defaults (sounderOf rig) [ samples ]
    atMost 2.0 (rms (deviations (sounderOf rig) truth estimate))
    Assert.All((Assert.Single estimate.Flaws).Values "range_m", close 0.3 3.0)

[<Fact>]
let ``a true path just behind another does not hide the curvature of the strongest`` () =
    let rig = rigOf 48 (planar 8 8 0.45) single

    let near =
        sounderOf {
            rig with
                Rx = { rig.Rx with Antennas = Antennas.withRanges 0.3 100.0 rig.Rx.Antennas }
        }

    let cell = 1.0 / rig.Step / 48.0

    let truth =
        [ 7.3, 1.0, -0.7, 0.2; 25.2, 0.3, 0.57, -0.5; 28.9, 0.2, 0.52, -0.53 ]
        |> List.map (fun (cells, gain, azimuth, elevation) ->
            pathOf (Complex(1e-6 * gain, 0.0)) (cells * cell) azimuth elevation)
        |> Array.ofList

    let samples = measure near [] (Array.map (Path.withValue Parameter.Range 1.2) truth) 1
    let estimate = Estimator.rimax Options.defaults (sounderOf rig) [ samples ]
    Assert.Equal((3, Set [ FlawKind.Wavefront ]), (estimate.Paths.Count, kinds estimate))

[<Fact>]
let ``with coupling, the error bars still carry a turn of the displaced array`` () =
    let rig = rigOf 41 (planar 6 6 0.47) single
    let sounder = sounderOf rig

    let scene seed =
        let truth, flaws =
            separatedPaths (Random seed) 8 rig,
            FlawedSimulation.ordinary sounder [ FlawKind.Positions; FlawKind.Coupling ] seed

        deviations sounder truth (Estimator.rimax Options.defaults sounder [ measure sounder flaws truth seed ])

    Assert.InRange(rms (Array.collect scene [| 1..4 |]), 0.5, 1.6)

[<Theory>]
[<InlineData(5, 4, 0)>]
[<InlineData(8, 1, 0)>]
[<InlineData(5, 4, 1)>]
let ``errors that differ from path to path are unexplained, and widen the error bars``
    (across: int)
    (up: int)
    (degree: int)
    =
    let rig = rigOf 48 (if up = 1 then linear across 0.45 |> level else planar across up 0.45) single
    let sounder, random = sounderOf rig, Random 1
    let truth = separatedPaths random 8 rig

    let distorted path =
        let errors =
            Array.init (1 + degree) (fun _ -> Array.init (across * up) (fun _ -> complex random * 0.06))

        let slope i = sqrt 3.0 * (float (i % 48) / 23.5 - 1.0)

        synthesize rig [ path ]
        |> Array.mapi (fun i sample ->
            sample
            * (1.0 + (errors |> Array.mapi (fun n own -> own[i / 48] * pown (slope i) n) |> Array.reduce (+))))

    let estimate =
        Estimator.rimax Options.defaults sounder [
            truth |> Array.map distorted |> Array.reduce (Array.map2 (+)) |> Simulation.addNoise 1e-15 1
        ]

    Assert.InRange(rms (deviations sounder truth estimate), 0.6, 1.5)
    close 1.5 (10.0 * log10 (float (1 + degree) * 0.06 ** 2.0 * 2.0 / 3.0)) (estimate.Flaws[0].Values "error_db").[0]

[<Fact>]
let ``coupling is named where its ghosts lie only outside the beams`` () =
    let rig = rigOf 41 (planar 6 6 0.47) single
    let sounder = sounderOf rig

    for seed in 1..5 do
        let truth, flaws =
            separatedPaths (Random seed) 4 rig, FlawedSimulation.ordinary sounder [ FlawKind.Coupling ] seed

        let estimate =
            FlawedSimulation.snapshots sounder flaws (truth, []) (2e-14, 1, seed) CancellationToken.None
            |> Estimator.rimax Options.defaults sounder

        Assert.Equal<FlawKind>(Set [ FlawKind.Coupling ], kinds estimate)
        atMost 2.0 (rms (deviations sounder truth estimate))

[<Theory>]
[<InlineData(FlawKind.PortDelays)>]
[<InlineData(FlawKind.Ripple)>]
let ``a true path in a stronger one's beam neither hides a flaw nor is lost to one`` (kind: FlawKind) =
    let rig = rigOf 41 (planar 6 6 0.47) single
    let sounder, cell = sounderOf rig, 1.0 / rig.Step / 41.0

    let truth =
        [ 7.3, 1.0, 0.76, -0.04; 13.8, 0.32, 0.31, -0.28; 14.4, 0.56, 0.37, -0.45; 28.9, 0.18, -0.06, 0.01 ]
        |> List.map (fun (cells, gain, azimuth, elevation) ->
            pathOf (Complex.FromPolarCoordinates(1e-6 * gain, cells)) (cells * cell) azimuth elevation)
        |> Array.ofList

    for seed in 1..3 do
        let flaws = FlawedSimulation.ordinary sounder [ kind ] seed

        let estimate =
            FlawedSimulation.snapshots sounder flaws (truth, []) (1.5e-14, 1, seed) CancellationToken.None
            |> Estimator.rimax Options.defaults sounder

        Assert.Equal<FlawKind>(Set [ kind ], kinds estimate)
        atMost 2.0 (rms (deviations sounder truth estimate))

[<Fact>]
let ``a level that drifts over a scan gives the strongest path no twin`` () =
    let rig = rigOf 48 (planar 8 8 0.45) single
    let sounder, truth = sounderOf rig, separatedPaths (Random 1) 1 rig
    let drift = Array.init 64 (fun port -> 0.006 * (float (port / 8) - 3.5))

    let flaws =
        FlawedSimulation.ordinary sounder [ FlawKind.PortDelays ] 1
        |> Array.append [| Flaws.create FlawKind.PortGains FlawPlace.Receiver [ "gain_db", Reals.scaled 8.686 drift ] |]

    let estimate =
        FlawedSimulation.snapshots sounder flaws (truth, []) (1e-14, 1, 1) CancellationToken.None
        |> Estimator.rimax Options.defaults sounder

    atMost 2.0 (rms (deviations sounder truth estimate))
    let found = (estimate.Flaws |> Seq.find (fun flaw -> flaw.Kind = FlawKind.PortGains)).Values "gain_db"
    atMost 0.4 (rms (Array.map2 (fun own real -> own / 8.686 - real) found drift) / rms drift)

[<Fact>]
let ``a kind that the setup cannot show is not fitted, and a warning says so`` () =
    let rig = rigOf 48 single single
    let samples = measure (sounderOf rig) [] (separatedPaths (Random 1) 1 rig) 1

    let estimate =
        Estimator.rimax (Options.withFlawKinds [ FlawKind.Coupling ] Options.defaults) (sounderOf rig) [ samples ]

    Assert.Contains("flaw_unobservable", estimate.WarningCodes)

[<Fact>]
let ``a passband that all ports share is found, and the paths keep their differences in delay`` () =
    let rig = rigOf 96 (linear 8 0.5 |> level) single
    let truth = separatedPaths (Random 2) 4 rig
    let passband tone = Complex.One / Complex(1.0, float (tone - 40) / 25.0) ** 2.0

    let samples =
        synthesize rig truth
        |> Array.mapi (fun i sample -> sample * passband (i % 96))
        |> Simulation.addNoise 1e-15 1

    let estimate = Estimator.rimax Options.defaults (sounderOf rig) [ samples ]
    Assert.Equal<FlawKind>(Set [ FlawKind.Ripple ], kinds estimate)

    let errors =
        Array.map2 (fun path (found: BoundedPath) -> errorOf Parameter.Delay path found.Path) truth (byDelay estimate)

    atMost 2e-11 (Array.max errors - Array.min errors)

[<Seeded(MaxTest = 40)>]
let ``sound hardware has no flaw, and the same paths as without self-calibration`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy (uniform random 0.0 50.0) (random.Next())
    let estimate options = Estimator.rimax options (sounderOf rig) [ samples ]
    let gains (found: Estimate) = found.Paths |> Seq.map _.Path.Gain
    let own = estimate Options.defaults
    Assert.Empty own.Flaws
    Assert.Equal<Complex>(gains (estimate (Options.withFlawKinds [] Options.defaults)), gains own)

[<Fact>]
let ``a pulse at a single antenna gives no path before the first`` () =
    let rig = rigOf 256 single single
    let cell = 1.0 / rig.Step / 256.0

    let truth =
        [ 40.0, 1.0; 47.3, 0.6; 58.6, 0.5; 71.1, 0.3 ]
        |> List.map (fun (cells, gain) -> pathOf (Complex(1e-6 * gain, 0.0)) (cells * cell) 0.0 0.0)

    let samples =
        synthesize rig truth
        |> Array.mapi (fun tone sample -> sample * exp (-0.6 * (float tone / 127.5 - 1.0) ** 2.0))
        |> Simulation.addNoise 1e-15 1

    let estimate = Estimator.rimax Options.defaults (sounderOf rig) [ samples ]
    Assert.Equal<FlawKind>(Set [ FlawKind.Ripple ], kinds estimate)
    atMost 2.0 (rms (deviations (sounderOf rig) (Array.ofList truth) estimate))

[<Fact>]
let ``a calibration from several scenes serves one that could not show the flaws`` () =
    let sounder = sounderOf panel
    let flaws = FlawedSimulation.ordinary sounder [ FlawKind.PortGains; FlawKind.Positions ] 1

    let known =
        Calibration.fit Options.defaults sounder [
            for seed in 1..5 -> measure sounder flaws (separatedPaths (Random seed) 3 panel) seed
        ]

    Assert.Equal<FlawKind>(Set [ FlawKind.PortGains; FlawKind.Positions ], known |> Seq.map _.Kind |> Set)

    let samples = measure sounder flaws (separatedPaths (Random 9) 1 panel) 9

    let estimate =
        Estimator.rimax (Options.defaults |> Options.withKnownFlaws known |> Options.withFlawKinds []) sounder [
            samples
        ]

    Assert.Equal((1, 0), (estimate.Paths.Count, estimate.Clusters.Count))
    close 0.2 1.0 (estimate.NoisePower / 1e-15)

[<Fact>]
let ``with flaws, the result is the same on any number of threads and at any scale`` () =
    let sounder = sounderOf panel

    let samples =
        measure
            sounder
            (FlawedSimulation.ordinary sounder [ FlawKind.PortGains ] 1)
            (separatedPaths (Random 1) 4 panel)
            1

    let gains threads (scale: float) =
        (Estimator.sage
            (Options.withThreads threads Options.defaults)
            sounder
            (samples |> Array.map (fun z -> z * scale)))
            .Paths
        |> Seq.map (fun found -> found.Path.Gain / scale)

    Assert.Equal<Complex>(gains 1 1.0, gains 3 1024.0)
