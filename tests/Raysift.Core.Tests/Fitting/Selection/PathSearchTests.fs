/// The score, and the search for the model that has the lowest.
module Raysift.Core.Tests.PathSearchTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private byDefault sounder samples = Estimator.rimax Options.defaults sounder [ samples ]

let private at gain delay = Path.create gain |> Path.withValue Parameter.Delay delay

let private phasor random =
    Complex.FromPolarCoordinates(uniform random 0.5 1.0, uniform random 0.0 Math.Tau)

/// Paths on one antenna that are two cells or more apart, around the circle of delays too.
let private resolvable random count rig =
    Array.init count (fun _ -> uniform random 0.0 (float (rig.Count - 2 * count)))
    |> Array.sort
    |> Array.mapi (fun k slack -> at (phasor random) ((slack + 2.0 * float k + 1.0) / float rig.Count / rig.Step))

/// Asserts that an estimate has the true paths, each within six error bars in delay, and nothing else.
let private assertFinds (truth: Path[]) (estimate: Estimate) =
    Assert.Equal((truth.Length, 0), (estimate.Paths.Count, estimate.Clusters.Count))

    for path, found in Array.zip (Array.sortBy (value Parameter.Delay) truth) (byDelay estimate) do
        close (6.0 * (found.Std Parameter.Delay).Value) 0.0 (errorOf Parameter.Delay path found.Path)

[<Seeded(MaxTest = 60)>]
let ``the score never rises, and the moves add up to its change`` (seed: Seed) =
    let random = seed.Random()

    let rig =
        rigOf (random.Next(8, 60)) (if random.Next 2 = 0 then single else linear 2 0.5 |> level) single

    let sounder = sounderOf rig

    let draw count =
        PathConversion.complete sounder [
            for _ in 1..count -> pathOf (phasor random) (uniform random 0.0 2e-7) (uniform random -1.0 1.0) 0.0
        ]

    let samples =
        synthesize rig (draw (random.Next(1, 6))) |> noisy (uniform random 5.0 40.0) (random.Next())

    let problem =
        Problem.create sounder (Options.limits Options.defaults) (Samples.toMatrix sounder 1.0 samples)

    // The residual is that of the plain model.
    let score (paths: Path[]) =
        (Score.inWhiteNoise problem.Prices paths (energy (Array.map2 (-) samples (synthesize rig paths)))).Total

    let start = (Problem.project problem (draw (random.Next 3))).Paths

    let resumed, fresh =
        (PathSearch.run problem Sage.update ([], start)).State, (PathSearch.run problem Sage.update ([], [||])).State

    let changes = fresh.Moves |> List.choose _.Change
    atMost (score start + 1e-6) (score resumed.Paths)
    Assert.All(changes, atMost 0.0)
    // Gains of under a nat from a fit are not listed.
    Assert.InRange(score fresh.Paths - score [||] - List.sum changes, -4.0, 1.0)

[<Seeded(MaxTest = 150)>]
let ``resolvable paths at a high SNR are all found, at any size from six samples`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf (int (6.0 * 12.0 ** random.NextDouble())) single single
    let truth = resolvable random (random.Next(1, 3 * rig.Count / 8 + 1)) rig
    // At the default rate, one run of this property in seven would meet a false alarm.
    let options = Options.withFalseAlarmRate 1e-4 Options.defaults

    Estimator.rimax options (sounderOf rig) [ synthesize rig truth |> noisy 45.0 (random.Next()) ]
    |> assertFinds truth

[<Seeded>]
let ``a close pair is found at any phase, at the bound`` (seed: Seed) =
    let random = seed.Random()
    let rig, first = rigOf 48 single single, uniform random 2e-8 1.5e-7

    let truth = [|
        at Complex.One first
        at (if random.Next 2 = 0 then Complex.One else phasor random) (first + 0.4 / 48.0 / rig.Step)
    |]

    synthesize rig truth |> noisy 35.0 (random.Next()) |> byDefault (sounderOf rig) |> assertFinds truth

[<Seeded>]
let ``between two distant bands, each path is on its own lobe`` (seed: Seed) =
    let random = seed.Random()
    let gap = float (random.Next(100, 200))

    let band =
        Band.ofFrequencies [
            for offset in [ 0.0; gap ] do
                for i in 0..29 -> carrier + 2e6 * (offset + float i)
        ]

    let sounder = Sounder.create band Antennas.single Antennas.single
    let truth = Array.init 3 (fun k -> at (phasor random) (6e-8 * (float k + uniform random 0.3 0.7)))

    Simulation.synthesize sounder truth CancellationToken.None
    |> noisy 35.0 (random.Next())
    |> byDefault sounder
    |> assertFinds truth

[<Seeded(MaxTest = 25)>]
let ``a peak that holds most of the energy has a path, however it is distorted`` (seed: Seed) =
    let random = seed.Random()

    let rig =
        rigOf (random.Next(20, 400)) (if random.Next 2 = 0 then single else linear 4 0.5 |> level) single

    let cell, peak = 1.0 / float rig.Count / rig.Step, uniform random 2e-8 1e-7
    let count, reach = random.Next(1, 40), uniform random 0.5 12.0

    let around =
        synthesize rig [
            for _ in 1..count ->
                pathOf (complex random) (peak + cell * uniform random -1.0 reach) (uniform random 0.0 0.6) 0.0
        ]

    let main = synthesize rig [ pathOf Complex.One peak 0.3 0.0 ]
    let scale = sqrt (uniform random 0.01 0.4 * energy main / energy around)

    let samples =
        Array.map2 (fun own other -> own + other * scale) main around
        |> noisy (uniform random 21.0 50.0) (random.Next())

    let strong (found: BoundedPath) =
        found.Path.Gain.Magnitude > 0.3 && abs (value Parameter.Delay found.Path - peak) < cell

    Assert.Contains((byDefault (sounderOf rig) samples).Paths, strong)

let private panel = rigOf 32 (planar 5 4 0.5) single

let private three =
    synthesize panel [
        for k in 0..2 -> pathOf (Complex(0.7 ** float k, 0.0)) (2e-8 + 5e-8 * float k) (0.3 * float k) 0.1
    ]
    |> noisy 10.0 1

[<Fact>]
let ``the evidence of a lone path is its energy over the noise and the threshold`` () =
    let sounder = sounderOf panel
    let estimate = byDefault sounder three

    for found in estimate.Paths do
        let ratio =
            energy (synthesize panel [ found.Path ]) / estimate.NoisePower / Detection.threshold sounder 1e-3 3

        close 0.03 1.0 (found.Evidence.Value / ratio)

[<Fact>]
let ``a strong peak without a path gets a warning with its place and the cause`` () =
    let warnings options =
        (Estimator.rimax options (sounderOf panel) [ three ]).Warnings
        |> Seq.filter _.Contains("has no path")

    Assert.Empty(warnings Options.defaults)
    let warning = Assert.Single(warnings (Options.withMaxPaths 2 Options.defaults))
    Assert.Matches("delay 1(19|20)", warning)
    Assert.Contains("limit on the number of paths", warning)

[<Fact>]
let ``a method that finds its paths at once says why it has no more`` () =
    let reason options =
        (Estimator.esprit (options (Options.withRefine false Options.defaults)) (sounderOf panel) [ three ]).StopReason

    Assert.Equal(StopReason.MaxPaths, reason (Options.withMaxPaths 2))
    Assert.Equal(StopReason.ModelOrder, reason (Options.withStart [ pathOf Complex.One 2e-8 0.0 0.1 ] []))
