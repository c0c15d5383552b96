/// The limits of a search, and how it fares where the model does not hold.
module Raysift.Core.Tests.PursuitTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private panel = rigOf 32 (planar 6 6 0.5) single

/// Five paths, each 10 dB weaker than the last.
let private ladder =
    synthesize panel [
        for k in 0..4 -> pathOf (Complex(10.0 ** (-float k / 2.0), 0.0)) (2e-8 + 3e-8 * float k) (0.2 * float k) 0.1
    ]
    |> noisy 40.0 1

let private run options =
    Estimator.sage (options Options.defaults) (sounderOf panel) ladder

[<Fact>]
let ``each limit stops the search and is named`` () =
    for options, count, reason in
        [
            id, 5, StopReason.NoiseFloor
            Options.withMaxPaths 5, 5, StopReason.NoiseFloor
            Options.withMaxPaths 3, 3, StopReason.MaxPaths
            Options.withDynamicRange 15.0, 2, StopReason.DynamicRange
        ] do
        let estimate = run options
        Assert.Equal((count, reason), (estimate.Paths.Count, estimate.StopReason))
        let gains = [ for found in estimate.Paths -> round (20.0 * log10 found.Path.Gain.Magnitude) ]
        Assert.Equal<float>([ for k in 0 .. count - 1 -> -10.0 * float k ], gains)

[<Fact>]
let ``a tiny measurement is not fitted to the last sample`` () =
    let rig = rigOf 4 single single

    let samples =
        synthesize rig [ for k in 0..2 -> pathOf (Complex(1e-2 ** float k, 0.0)) (2e-8 + 6e-8 * float k) 0.0 0.0 ]

    let estimate =
        Estimator.sage (Options.defaults |> Options.withFalseAlarmRate 0.1) (sounderOf rig) samples

    Assert.Equal((2, StopReason.TooFewSamples), (estimate.Paths.Count, estimate.StopReason))

[<Fact>]
let ``progress is reported, and cancelling from it ends the estimate`` () =
    let seen = ResizeArray()
    run (Options.withProgress (Action<_, _>(fun paths share -> seen.Add((paths, share))))) |> ignore
    Assert.InRange(seen.Count, 3, 10)
    Assert.Equal((5, 1.0), seen[seen.Count - 1])
    use source = new CancellationTokenSource()

    let cancelling =
        Options.withProgress (Action<_, _>(fun _ _ -> source.Cancel()))
        >> Options.withCancellation source.Token

    Assert.ThrowsAny<OperationCanceledException>(fun () -> run cancelling |> ignore) |> ignore

[<Seeded(MaxTest = 15)>]
let ``with element errors and a curved wavefront, the strong paths lead and none cancel each other`` (seed: Seed) =
    let random = seed.Random()
    let truth = [ pathOf Complex.One 3e-8 0.2 0.1; pathOf (Complex(0.0, 0.1)) 1.1e-7 -0.5 0.3 ]

    let curvature i =
        0.02 * ((float (i % 6) - 2.5) ** 2.0 + (float (i / 6) - 2.5) ** 2.0 - 5.8)

    let errors =
        Array.init 36 (fun i -> Complex.FromPolarCoordinates(1.0, curvature i) + complex random * 0.05)

    let samples =
        synthesize panel truth
        |> Array.mapi (fun i sample -> sample * errors[i / 32])
        |> noisy 50.0 (random.Next())

    let estimate = Estimator.sage Options.defaults (sounderOf panel) samples
    Assert.Equal(2, estimate.Paths.Count)
    Assert.Contains(estimate.Flaws, fun flaw -> flaw.Kind = FlawKind.PortGains)
    close 0.1 1.0 estimate.Paths[0].Path.Gain.Magnitude
    Assert.All(estimate.Paths, fun found -> atMost 0.34 found.MagnitudeStd)

    for path in truth do
        let isNear (found: BoundedPath) =
            abs (errorOf Parameter.Delay path found.Path) < 2e-10
            && abs (errorOf Parameter.ArrivalAzimuth path found.Path) < 0.02

        Assert.Contains(estimate.Paths, isNear)

[<Seeded(MaxTest = 10)>]
let ``a long diffuse tail is not turned into paths`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 2000 single single
    let sounder = sounderOf rig
    let fading = Simulation.addNoise 1.0 (random.Next()) (Array.create 1000 Complex.Zero)

    let tail =
        fading
        |> Array.mapi (fun i gain -> pathOf (gain * 0.03 * exp (-float i / 500.0)) (2.1e-8 + 1e-10 * float i) 0.0 0.0)

    let paths =
        Array.append [| pathOf Complex.One 2e-8 0.0 0.0; pathOf (Complex(0.3, 0.0)) 6e-8 0.0 0.0 |] tail

    let estimate =
        Estimator.sage
            Options.defaults
            sounder
            (Simulation.synthesize sounder paths CancellationToken.None |> noisy 30.0 1)

    Assert.InRange(estimate.Paths.Count, 2, 4)
    close 1e-11 2e-8 (value Parameter.Delay estimate.Paths[0].Path)
    close 3e-11 6e-8 (value Parameter.Delay estimate.Paths[1].Path)

[<Fact>]
let ``a wave from outside the pattern's field of view gives no giant gain`` () =
    let narrow = rigOf 16 (linear 12 0.5 |> gaussian (degrees 30.0) |> level) single

    let leak =
        synthesize { narrow with Rx = linear 12 0.5 } [ pathOf (Complex(0.3, 0.0)) 1e-7 (degrees 70.0) 0.0 ]

    let samples =
        Array.map2 (+) leak (synthesize narrow [ pathOf Complex.One 3e-8 0.1 0.0 ]) |> noisy 30.0 1

    let estimate = Estimator.sage Options.defaults (sounderOf narrow) samples
    // Taken at its own direction, the leak would have a gain of 570. At the rim of the view, 30 dB down, it would have 9.
    atMost (0.3 * sqrt 1000.0) estimate.Paths[0].Path.Gain.Magnitude
    Assert.Contains(estimate.Warnings, fun warning -> warning.Contains "uncertain by 3 dB")
    Assert.Contains(estimate.Paths, fun found -> (found.Path.Gain - Complex.One).Magnitude < 0.01)
    Assert.All(estimate.Paths, fun found -> atMost (degrees 48.0) (abs (value Parameter.ArrivalAzimuth found.Path)))

[<Fact>]
let ``a candidate in one view's sector that another view hears louder violates the field of view`` () =
    let rig = rigOf 8 (sectors 6) single
    let sounder = sounderOf rig
    let truth = pathOf Complex.One 3e-8 (degrees 135.0) 0.1
    let samples = synthesize rig [ truth ]

    let violates path =
        let complete = (PathConversion.complete sounder [ path ])[0]
        let candidate = complete, Atom.create sounder.Model complete.Values

        FieldOfView.violated
            sounder
            (Contraction.allBut Workers.all (Samples.toMatrix sounder 1.0 samples) (snd candidate).Vectors)
            (1e-3 * energy samples)
            candidate

    Assert.False(violates truth)
    // The second view cannot tell this from the truth, but the third should have heard it best.
    Assert.True(violates (Path.withValue Parameter.ArrivalAzimuth (degrees 285.0) truth))

[<Fact>]
let ``pruning merges a path that was split, and keeps a true close pair`` () =
    let rig = rigOf 32 (linear 8 0.5) single
    let sounder = sounderOf rig

    let pair =
        PathConversion.complete sounder [ pathOf Complex.One 5e-8 0.2 0.0; pathOf Complex.ImaginaryOne 5.2e-8 0.2 0.0 ]

    let kept truth =
        let data = Samples.toMatrix sounder 1.0 (synthesize rig truth |> noisy 30.0 1)
        let problem = Problem.create sounder (Options.limits Options.defaults) data
        let state = Refit.resume problem [] pair
        (Pruning.prune problem state (FitState.levels problem Outlook.Measured state)).Paths

    Assert.Equal(2, (kept pair).Length)
    close 2e-11 5.1e-8 (value Parameter.Delay (Assert.Single(kept [| pathOf Complex.One 5.1e-8 0.2 0.0 |])))
