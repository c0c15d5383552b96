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

let private signOf sounder flaws truth =
    let problem =
        Problem.create
            sounder
            (Options.limits Options.defaults)
            (Samples.toMatrix sounder 1e6 (measure sounder flaws truth 1))

    FlawSigns.find
        (SelfCalibration.problemOf Options.defaults [| problem |])
        (Fitted.ofOutcome problem (PathSearch.run problem Sage.update ([], [||])))

[<Theory>]
[<InlineData(0.0, true)>]
[<InlineData(0.05, false)>]
let ``weak arrivals pass for ghosts only if their error bars allow the strong paths' own delays``
    (cells: float)
    (isSign: bool)
    =
    let rig = rigOf 32 (planar 12 12 0.45) single

    let truth = [|
        for delay, elevation in [ 4e-8, -0.3; 1.1e-7, 0.3 ] do
            pathOf (Complex(1e-6, 0.0)) delay -0.6 elevation

            for azimuth in [ -0.1; 0.3; 0.7 ] do
                pathOf (Complex(1e-7, 0.0)) (delay + cells / rig.Step / 32.0) azimuth elevation
    |]

    Assert.Equal((if isSign then FlawSigns.Sign.Clear else FlawSigns.Sign.Absent), signOf (sounderOf rig) [] truth)

[<Fact>]
let ``separate arrivals at one delay on many ports are no sign of a flaw`` () =
    let rig = rigOf 32 (planar 12 12 0.45) single
    let sounder, apart = sounderOf rig, separatedPaths (Random 1) 4 rig

    let truth =
        apart
        |> Array.mapi (fun k path ->
            { path with Gain = if k = 0 then Complex(1e-6, 0.0) else Complex(1e-7, 0.0) }
            |> Path.withValue Parameter.Delay apart[0].Values[int Parameter.Delay]
            |> Path.withValue Parameter.ArrivalAzimuth (0.4 * float k - 0.6))

    let sign flaws = signOf sounder flaws truth
    Assert.Equal(FlawSigns.Sign.Absent, sign [])
    Assert.Equal(FlawSigns.Sign.Clear, sign (FlawedSimulation.ordinary sounder [ FlawKind.PortGains ] 1))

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

[<Theory>]
[<InlineData 4e-9>]
[<InlineData 1e-10>]
let ``the paths that a limit leaves out are no sign of a flaw`` (spread: float) =
    let random, sounder = Random 1, sounderOf (rigOf 40 (planar 9 9 0.45) single)

    // A direct path in a cloud of weaker ones at about its delay.
    let paths =
        Array.init 60 (fun k ->
            pathOf
                ((if k = 0 then 3.0 else 0.3) * complex random)
                (5e-8 + uniform random 0.0 spread * float k / 10.0)
                (uniform random -0.9 0.9)
                (uniform random -0.7 0.7))

    let data =
        Samples.toMatrix
            sounder
            1.0
            (noisy 25.0 1 (Simulation.synthesize sounder paths Threading.CancellationToken.None))

    let problem = Problem.create sounder (Options.limits (Options.withMaxPaths 20 Options.defaults)) data
    let fitted = Fitted.ofOutcome problem (PathSearch.run problem Sage.update ([], [||]))
    Assert.Equal(StopReason.MaxPaths, fitted.Snapshot.Reason)

    Assert.Equal(
        FlawSigns.Sign.Absent,
        FlawSigns.find (SelfCalibration.problemOf Options.defaults [| problem |]) fitted
    )

[<Fact>]
let ``flaws start from the strongest path even if the plain fit has lost it`` () =
    let sounder = sounderOf (rigOf 40 (planar 6 6 0.45) single)

    let strong, weak =
        pathOf Numerics.Complex.One 3e-8 0.3 0.1, pathOf (Numerics.Complex(0.0, 0.3)) 9e-8 -0.4 0.2

    let data =
        Samples.toMatrix
            sounder
            1.0
            (noisy 20.0 1 (Simulation.synthesize sounder [ strong; weak ] Threading.CancellationToken.None))

    let problem = Problem.create sounder (Options.limits Options.defaults) data
    let state = Refit.resume problem [] (PathConversion.complete sounder [ weak ])

    let fitted =
        Fitted.ofOutcome problem { State = state; Reason = StopReason.NoiseFloor; Ending = FitEnd.Converged }

    let parents = FlawSigns.parents (SelfCalibration.problemOf Options.defaults [| problem |]) true fitted

    Assert.Equal<float[]>(
        [| 30.0; 90.0 |],
        parents |> Array.map (fun path -> round (1e9 * path.Values[int Parameter.Delay]))
    )

[<Fact>]
let ``of paths that cancel, flaws start from the one on the data's peak`` () =
    let sounder, truth = sounderOf panel, separatedPaths (Random 1) 1 panel
    let data = Samples.toMatrix sounder 1e6 (measure sounder [] truth 1)
    let problem = Problem.create sounder (Options.limits Options.defaults) data
    let fitted = Fitted.ofOutcome problem (PathSearch.run problem Sage.update ([], [||]))
    let found = Assert.Single fitted.Snapshot.Paths
    let late = Path.scaled 2.0 (nudge Parameter.Delay (1.4 / panel.Step / 48.0) found)
    let crowded = { fitted with Snapshot = { fitted.Snapshot with Paths = [| late; found |] } }
    let parents = FlawSigns.parents (SelfCalibration.problemOf Options.defaults [| problem |]) true crowded
    Assert.Equal<float>(found.Values, (Assert.Single parents).Values)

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
