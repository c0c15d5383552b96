module Raysift.Core.Tests.EchoesTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.FlawScenes

let private rig = rigOf 96 (planar 5 4 0.45) single
let private sounder, cell = sounderOf rig, 1.0 / rig.Step / 96.0

let private echo (gain: float) (cells: float) (tone: int) =
    Complex.One + Complex.FromPolarCoordinates(gain, 1.0 - Math.Tau * cells * float tone / 96.0)

let private through (response: int -> Complex) paths seed =
    synthesize rig paths
    |> Array.mapi (fun i sample -> sample * response (i % 96))
    |> Simulation.addNoise 1e-15 seed

let private estimateOf samples = Estimator.rimax Options.defaults sounder [ samples ]

let private assertResponse (response: int -> Complex) (flaw: Flaw) =
    Assert.Equal<float>(Band.frequencies sounder.Band, flaw.Values "frequency_hz")

    let errors =
        flaw.Values "gain_db"
        |> Array.mapi (fun tone level -> level - 20.0 * log10 (response tone).Magnitude)

    atMost 0.06 (rms (Array.map ((+) -(Array.average errors)) errors))

[<Theory>]
[<InlineData(0.1, 5.5)>]
[<InlineData(0.05, 23.7)>]
[<InlineData(0.15, 45.2)>]
let ``an echo that every path has is a ripple, also where it wraps around`` (gain: float) (cells: float) =
    for seed in 1..3 do
        let truth = separatedPaths (Random seed) 4 rig
        let estimate = estimateOf (through (echo gain cells) truth seed)
        atMost 2.0 (rms (deviations sounder truth estimate))
        assertResponse (echo gain cells) (Assert.Single estimate.Flaws)
        Assert.DoesNotContain("flaw_or_paths", estimate.WarningCodes)

[<Fact>]
let ``a later arrival from one path's direction stays a path`` () =
    let apart = separatedPaths (Random 1) 3 rig

    for others in [ 0; 2 ] do
        let truth =
            Array.append apart[..others] [| Path.scaled 0.05 (nudge Parameter.Delay (20.0 * cell) apart[0]) |]

        let estimate = estimateOf (through (fun _ -> Complex.One) truth 1)
        Assert.Equal((truth.Length, 0), (estimate.Paths.Count, estimate.Flaws.Count))

[<Fact>]
let ``a ladder of arrivals from one direction is no echo`` () =
    let truth =
        Array.init 4 (fun k -> pathOf (Complex(1e-6 * 0.5 ** float k, 0.0)) (float (10 + 10 * k) * cell) 0.3 0.1)

    let estimate = estimateOf (through (fun _ -> Complex.One) truth 1)
    Assert.Equal((4, 0), (estimate.Paths.Count, estimate.Flaws.Count))

[<Fact>]
let ``in hardware with a ripple, a single path's faint echo joins that, with a warning`` () =
    let truth = separatedPaths (Random 1) 1 rig
    let response tone = echo 0.03 30.0 tone * exp (0.2 * cos (float tone / 12.0))
    let estimate = estimateOf (through response truth 1)
    Assert.Single estimate.Paths |> ignore
    assertResponse response (Assert.Single estimate.Flaws)
    Assert.Contains("flaw_or_paths", estimate.WarningCodes)

[<Fact>]
let ``a true path that an echo happens to cancel is not dropped`` () =
    let strong = pathOf Complex.One (10.0 * cell) -0.5 0.1

    let truth = [|
        strong
        pathOf (Complex(0.7, 0.0)) (50.0 * cell) 0.5 -0.2
        Path.scaled 0.1 (nudge Parameter.Delay (20.0 * cell) strong)
    |]

    let term =
        FlawTerm.withEchoes [| { Delay = 20.0 * cell; Gain = Complex(-0.1, 0.0); IsShared = true } |] None

    let flaws = Option.toArray (FlawTerm.toFlaw sounder.Band [||] term)

    let data =
        Samples.toMatrix
            sounder
            1.0
            (FlawedSimulation.snapshots sounder flaws (truth, []) (1e-3, 1, 1) Threading.CancellationToken.None).[0]

    let problem =
        SelfCalibration.problemOf Options.defaults [| Problem.create sounder (Options.limits Options.defaults) data |]

    let state = {
        Terms = [| term |]
        BadSamples = [||]
        Paths = [| PathConversion.complete sounder truth |]
        Noise = 1e-3
        Floor = 1e-3
        Scattered = NearScattering.none
    }

    Assert.Equal(3, (FlawPruning.prune problem (FlawFit.regained problem state)).Paths[0].Length)

[<Fact>]
let ``a gain that differs from tone to tone leaves no cluster`` () =
    let random, truth = Random 1, separatedPaths (Random 1) 4 rig
    let gains = Array.init 96 (fun _ -> Complex.One + complex random * 0.06)
    let estimate = estimateOf (through (Array.get gains) truth 1)
    atMost 2.5 (rms (deviations sounder truth estimate))
    assertResponse (Array.get gains) (Assert.Single estimate.Flaws)

[<Fact>]
let ``a calibration holds the echo that a campaign shares`` () =
    let response = echo 0.1 17.3

    Calibration.fit Options.defaults sounder [
        for seed in 1..3 -> through response (separatedPaths (Random seed) 3 rig) seed
    ]
    |> Assert.Single
    |> assertResponse response
