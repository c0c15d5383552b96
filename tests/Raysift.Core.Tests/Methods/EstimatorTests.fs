module Raysift.Core.Tests.EstimatorTests

open System
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private sage rig samples = Estimator.sage Options.defaults (sounderOf rig) samples

let private pathsOf (estimate: Estimate) = byDelay estimate |> Array.map _.Path

/// Asserts that `actual` is `expected` changed by `change`, to within a third of each error bar.
let private assertFollows rig (expected: Estimate) (change: Path -> Path) (actual: Estimate) =
    Assert.NotEmpty expected.Paths
    Assert.Equal(expected.Paths.Count, actual.Paths.Count)

    for before, after in Array.zip (byDelay expected) (byDelay actual) do
        let moved = change before.Path
        close (before.MagnitudeStd / 3.0) 1.0 (after.Path.Gain.Magnitude / moved.Gain.Magnitude)
        close (before.PhaseStd / 3.0) 0.0 (after.Path.Gain / moved.Gain).Phase

        for parameter in Sounder.observes (sounderOf rig) do
            close ((before.Std parameter).Value / 3.0) 0.0 (errorOf parameter moved after.Path)

[<Seeded(MaxTest = 150)>]
let ``noiseless paths come back exactly, on every array, by both methods`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let sounder = sounderOf rig
    let method = if random.Next 2 = 0 then Estimator.clean else Estimator.sage
    let found = pathsOf (method Options.defaults sounder (synthesize rig truth))
    Assert.Equal(truth.Length, found.Length)

    for expected, actual in Array.zip truth found do
        atMost 1e-4 (actual.Gain / expected.Gain - 1.0).Magnitude

        for parameter in Enum.GetValues<Parameter>() do
            Assert.Equal((Path.tryValue parameter expected).IsSome, (Path.tryValue parameter actual).IsSome)
            close (if parameter = Parameter.Delay then 1e-13 else 1e-5) 0.0 (errorOf parameter expected actual)

[<Fact>]
let ``errors meet the bound, and the stated error bars and noise power are right`` () =
    let random = Random 11
    let errors, stated, noises = ResizeArray(), ResizeArray(), ResizeArray()

    for trial in 1..200 do
        let rig, truth = anyScene random
        let observed = Sounder.observes (sounderOf rig)
        let clean = synthesize rig truth
        let noise = Simulation.noisePower 22.0 clean
        let estimate = sage rig (Simulation.addNoise noise trial clean)
        let variances = (covariance rig observed noise truth).Diagonal()
        Assert.Equal(truth.Length, estimate.Paths.Count)
        noises.Add(estimate.NoisePower / noise)

        byDelay estimate
        |> Array.iteri (fun k found ->
            observed
            |> Array.iteri (fun i parameter ->
                let variance = variances[k * (2 + observed.Length) + 2 + i]
                errors.Add(errorOf parameter truth[k] found.Path ** 2.0 / variance)
                stated.Add((found.Std parameter).Value ** 2.0 / variance)))

    close 0.07 1.0 (sqrt (Seq.average errors))
    close 0.05 1.0 (Seq.average stated)
    close 0.03 1.0 (Seq.average noises)

[<Seeded>]
let ``turning the array turns the angles`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy 20.0 (random.Next())
    let turn = uniform random -3.0 3.0
    let turned = { rig with Rx = viewed (rig.Rx.Views |> List.map ((+) turn)) rig.Rx }
    assertFollows rig (sage rig samples) (nudge Parameter.ArrivalAzimuth turn) (sage turned samples)

[<Seeded>]
let ``delaying the data delays the paths`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy 20.0 (random.Next())
    let delay = uniform random 0.0 0.04 / rig.Step
    let tones = response { rig with Rx = single; Tx = single } (pathOf Complex.One delay 0.0 0.0)
    let delayed = samples |> Array.mapi (fun i sample -> sample * tones[i % rig.Count])
    assertFollows rig (sage rig samples) (nudge Parameter.Delay delay) (sage rig delayed)

[<Seeded>]
let ``scaling the data scales only the gains and the noise`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy 20.0 (random.Next())
    let factor = complex random * 10.0 ** uniform random -60.0 60.0
    let plain, scaled = sage rig samples, sage rig (Array.map ((*) factor) samples)
    assertFollows rig plain (fun path -> { path with Gain = path.Gain * factor }) scaled
    close 1e-6 1.0 (scaled.NoisePower / plain.NoisePower / factor.Magnitude ** 2.0)
    close 1e-6 1.0 (scaled.Nmse / plain.Nmse)

[<Fact>]
let ``the result is the same to the bit at any thread count, and the data are left alone`` () =
    let random = Random 3
    let rig = rigOf 96 (sectors 12) single
    let sounder = sounderOf rig

    let truth =
        List.init 70 (fun _ ->
            pathOf (complex random) (uniform random 0.0 1e-7) (uniform random -3.0 3.0) (uniform random -0.6 0.6))

    let samples = Simulation.synthesize sounder truth Threading.CancellationToken.None |> noisy 10.0 1
    let before = Array.copy samples

    let run threads =
        let estimate = Estimator.sage (Options.defaults |> Options.withThreads threads) sounder samples

        [
            for found in estimate.Paths ->
                found.Path.Gain, value Parameter.Delay found.Path, found.Std Parameter.ArrivalAzimuth
        ]

    let alone = run 1
    Assert.InRange(alone.Length, 66, 71)
    Assert.Equal<Complex * float * float option>(alone, run 2)
    Assert.Equal<Complex * float * float option>(alone, run 7)
    Assert.Equal<Complex>(before, samples)

[<Seeded>]
let ``a path that only just pays is found wherever it lies between the search's grid points`` (seed: Seed) =
    let random, rig = seed.Random(), rigOf 64 (planar 6 6 0.5) single
    let sounder = sounderOf rig

    let draw delay =
        pathOf Complex.One (delay + uniform random 0.0 2e-8) (uniform random -0.8 0.8) (uniform random -0.6 0.6)

    let weak = draw 1.2e-7
    let own = CreateVector.DenseOfArray(synthesize rig [ weak ]).Normalize 2.0

    let noise =
        CreateVector.DenseOfArray(Simulation.addNoise 1.0 (random.Next()) (Array.zeroCreate own.Count))
    // The noise along the weak path is replaced, so that it explains a sixth more than its threshold.
    let size =
        Complex(sqrt (7.0 / 6.0 * Detection.threshold sounder Options.defaults.FalseAlarmRate 2), 0.0)

    let samples =
        CreateVector.DenseOfArray(synthesize rig [ draw 3e-8 ])
        + noise
        + own * (size - own.ConjugateDotProduct noise)

    Assert.Equal(2, (sage rig (samples.ToArray())).Paths.Count)

[<Seeded>]
let ``two paths a third of a cell apart are resolved when the noise allows`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 32 (linear 8 0.5) single
    let first = pathOf Complex.One 5e-8 0.2 0.0

    let second =
        pathOf (Complex.FromPolarCoordinates(0.7, uniform random 0.0 Math.Tau)) (5e-8 + 0.33 / 160e6) 0.23 0.0

    let found = byDelay (sage rig (synthesize rig [ first; second ] |> noisy 40.0 (random.Next())))
    Assert.Equal(2, found.Length)

    for truth, path in Array.zip [| first; second |] found do
        close (4.0 * (path.Std Parameter.Delay).Value) 0.0 (errorOf Parameter.Delay truth path.Path)

[<Seeded>]
let ``equal paths do not mask each other in a measurement of few samples`` (seed: Seed) =
    let random = seed.Random()

    let phasor () =
        Complex.FromPolarCoordinates(1.0, uniform random 0.0 Math.Tau)

    let sweep, snapshot = rigOf 48 single single, rigOf 1 (linear 16 0.5) single

    let echoes =
        List.init 8 (fun k -> pathOf (phasor ()) ((float k + uniform random 0.1 0.4) * 1.5e-8) 0.0 0.0)

    let sources =
        List.init 3 (fun k -> pathOf (phasor ()) 0.0 (0.5 * float (k - 1) + uniform random -0.1 0.1) 0.0)

    Assert.Equal(8, (sage sweep (synthesize sweep echoes |> noisy 30.0 (random.Next()))).Paths.Count)
    Assert.Equal(3, (sage snapshot (synthesize snapshot sources |> noisy 30.0 (random.Next()))).Paths.Count)

[<Seeded(MaxTest = 100)>]
let ``paths at the edges are found: endfire, the poles, behind, zero delay`` (seed: Seed) =
    let random = seed.Random()

    let side =
        random.GetItems(
            [| planar 6 5 0.45; planar 6 5 0.5; planar 5 5 1.3; sectors 4; circular 12 0.8; linear 9 0.5 |],
            1
        )[0]

    let rig = rigOf 20 side single
    let azimuth = degrees (random.GetItems([| 90.0; -90.0; 88.0; 180.0; 140.0 |], 1)[0])
    let elevation = degrees (random.GetItems([| 0.0; 0.0; 90.0; -89.0; 1.0 |], 1)[0])
    let clean = synthesize rig [ pathOf Complex.One 0.0 azimuth elevation ]
    let estimate = sage rig (noisy 20.0 (random.Next()) clean)
    let found = Assert.Single estimate.Paths
    close 1e-10 0.0 (value Parameter.Delay found.Path)
    atMost (12.0 * 0.01 / float clean.Length) (mismatch clean (synthesize rig [ found.Path ]))

[<Seeded(MaxTest = 20)>]
let ``without the joint fit, SAGE untangles overlapping paths and CLEAN does not`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 32 (linear 8 0.5) single
    let second = Complex.FromPolarCoordinates(0.8, uniform random 0.0 Math.Tau)
    let clean = synthesize rig [ pathOf Complex.One 5e-8 0.2 0.0; pathOf second 5.8e-8 0.25 0.0 ]
    let samples = noisy 30.0 (random.Next()) clean
    let options = Options.defaults |> Options.withRefine false |> Options.withMaxPaths 2

    let left method =
        mismatch clean (synthesize rig (pathsOf (method options (sounderOf rig) samples)))

    atMost 1e-4 (left Estimator.sage)
    Assert.InRange(left Estimator.clean, 2.0 * left Estimator.sage, 0.1)

[<Fact>]
let ``CLEAN alone places a lone path off the grid`` () =
    let rig = rigOf 32 (planar 6 5 0.5) single
    let clean = synthesize rig [ pathOf Complex.One 5.123e-8 0.2345 -0.1234 ]
    let estimate = Estimator.clean (Options.defaults |> Options.withRefine false) (sounderOf rig) clean
    atMost 1e-10 (mismatch clean (synthesize rig [ (Assert.Single estimate.Paths).Path ]))

[<Fact>]
let ``samples that cannot be used are refused`` () =
    let rig = rigOf 4 single single

    for samples, cause in
        [
            Array.create 5 Complex.One, "has 4 samples"
            Array.create 4 Complex.Zero, "zero"
            [| Complex.One; Complex(0.0, nan); Complex.One; Complex.One |], "NaN"
        ] do
        Assert.Contains(cause, Assert.Throws<ArgumentException>(fun () -> sage rig samples |> ignore).Message)

[<Seeded(MaxTest = 600)>]
let ``degenerate sounders and data that fit no model still give finite results`` (seed: Seed) =
    let random = seed.Random()
    let pick (choices: 'T[]) = choices[random.Next choices.Length]
    let size () = pick [| 1; 2; 3; 5 |]

    let side () =
        let spacing = pick [| 0.001; 0.5; 1.0; 2.3 |]

        pick [| single; planar (size ()) (size ()) spacing; circular (size ()) spacing; cloud random 4 |]
        |> viewed (pick [| [ 0.3 ]; [ 0.0; 0.0 ]; [ 0.0; Math.PI ]; [ 0.0; 0.1; 2.0 ] |])
        |> pick [| id; id; cardioid 0.3; cardioid 8.0; gaussian 0.3; level; fromFirst |]

    let rig = rigOf (pick [| 1; 2; 3; 9 |]) (side ()) (pick [| single; single; linear 2 0.5 |])
    let sounder = sounderOf rig

    let draw =
        pick [|
            (fun _ -> Complex.One)
            (fun i -> if i = 0 then Complex.One else Complex.Zero)
            (fun _ -> complex random * exp (uniform random -8.0 8.0))
        |]

    let samples = Array.init (Array.reduce (*) (Sounder.shape sounder)) draw

    let estimate =
        pick
            [| Estimator.clean; Estimator.sage |]
            (Options.defaults |> Options.withRefine (pick [| true; false |]))
            sounder
            samples

    Assert.InRange(estimate.Nmse, 1e-30, 1.0 + 1e-9)
    Assert.InRange(estimate.NoisePower, 0.0, 3.0 * energy samples)
    Assert.All(estimate.Warnings, fun warning -> Assert.DoesNotMatch("NaN|Infinity", warning))

    for found in estimate.Paths do
        Assert.True(Complex.IsFinite found.Path.Gain && Double.IsFinite(found.MagnitudeStd + found.PhaseStd))

        for parameter in Sounder.observes sounder do
            Assert.True(Double.IsFinite((Path.tryValue parameter found.Path).Value + (found.Std parameter).Value))

[<Fact>]
let ``the automatic estimate chooses the method and the frequency model, and says which sounder it fitted`` () =
    let narrow = Sounder.create (Band.uniform 24e9 2e8 41) (Antennas.linear 16 0.005) Antennas.single

    let synthesis sounder paths =
        Simulation.synthesize sounder paths Threading.CancellationToken.None

    let clean = synthesis (Sounder.wideband narrow) [ pathOf Complex.One 2e-9 0.7 0.0 ]
    let estimate = Automatic.estimate Options.defaults narrow [ noisy 30.0 1 clean ]
    Assert.Equal(EstimatorKind.Rimax, Automatic.choose Options.defaults narrow)
    Assert.True(Sounder.isWideband estimate.Sounder)
    atMost 1e-4 (mismatch clean (synthesis estimate.Sounder (estimate.Paths |> Seq.map _.Path)))
