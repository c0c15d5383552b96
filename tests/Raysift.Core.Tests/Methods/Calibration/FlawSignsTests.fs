module Raysift.Core.Tests.FlawSignsTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.FlawScenes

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
