module Raysift.Core.Tests.EspritTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let alone = Options.withRefine false Options.defaults

/// Neighbouring DFT beams, which have the shift structure.
let steered elements count =
    Array2D.init elements count (fun i k ->
        Complex.FromPolarCoordinates(1.0, Math.Tau * float i * (float k - float (count - 1) / 2.0) / float elements))

let scrambled random elements count =
    Array2D.init elements count (fun _ _ -> Complex.FromPolarCoordinates(1.0, uniform random 0.0 Math.Tau))

let internal ramp (count: int) phase =
    Matrix.ofArray "a ramp" (Array2D.init 1 count (fun _ i -> Complex.FromPolarCoordinates(0.3, 1.0 + phase * float i)))

/// Beams at both ends of a rig, and a training sequence if it is sampled in time.
[<NoComparison; NoEquality>]
type Link = {
    Rig: Rig
    Rx: Complex[,] list
    Tx: Complex[,] list
    Symbols: Complex[] option
}

let period, taps, rollOff = 1e-8, 20, 0.25

let linkOf random beams inTime = {
    Rig = rigOf 32 (planar 6 5 0.5) (planar 5 6 0.5)
    Rx = [ beams 6 5; beams 5 4 ]
    Tx = [ beams 5 4; beams 6 5 ]
    Symbols =
        if inTime then
            Some(Array.init 32 (fun _ -> Complex.FromPolarCoordinates(1.0, uniform random 0.0 Math.Tau)))
        else
            None
}

let behind link =
    let plain = sounderOf link.Rig

    let fit (beams: Complex[,] list) side =
        side.Antennas |> Antennas.withBeamsY beams[0] |> Antennas.withBeamsZ beams[1]

    let band =
        link.Symbols |> Option.fold (fun _ -> Band.training (carrier, period) (taps, rollOff) 32) plain.Band

    Sounder.create band (fit link.Rx link.Rig.Rx) (fit link.Tx link.Rig.Tx)

let raisedCosine t =
    MathNet.Numerics.Trig.Sinc t * cos (Math.PI * rollOff * t) / (1.0 - (2.0 * rollOff * t) ** 2.0)

/// The samples, with dense beam matrices and a plain convolution.
let observe link (paths: Path[]) =
    let output (beams: Complex[,] list) (weigh: Matrix<Complex> -> Matrix<Complex>) (elements: Complex list) =
        (weigh (CreateMatrix.DenseOfArray(beams[1]).KroneckerProduct(CreateMatrix.DenseOfArray beams[0]))
         * CreateVector.DenseOfEnumerable elements)
            .ToArray()

    let one path =
        let at parameter = value parameter path

        let rx =
            output
                link.Rx
                _.ConjugateTranspose()
                (ports link.Rig link.Rig.Rx (at Parameter.ArrivalAzimuth) (at Parameter.ArrivalElevation))

        let tx =
            output
                link.Tx
                _.Transpose()
                (ports link.Rig link.Rig.Tx (at Parameter.DepartureAzimuth) (at Parameter.DepartureElevation))

        let sweep =
            match link.Symbols with
            | Some symbols ->
                Array.init 32 (fun q ->
                    [
                        for d in 0 .. min q (taps - 1) ->
                            symbols[q - d] * raisedCosine (float d - at Parameter.Delay / period)
                    ]
                    |> List.reduce (+))
            | None -> (response { link.Rig with Rx = single; Tx = single } path).ToArray()

        [|
            for r in rx do
                for t in tx do
                    for s in sweep -> Path.gain path * r * t * s
        |]

    paths |> Array.map one |> Array.reduce (Array.map2 (+))

let anyLink (random: Random) =
    let link = linkOf random (if random.Next 2 = 0 then steered else scrambled random) (random.Next 3 > 0)

    link,
    separatedPaths random (random.Next(1, 5)) link.Rig
    |> Array.map (fun path -> nudge Parameter.Delay (-0.1 * value Parameter.Delay path) path)

/// Each error over its stated deviation.
let scores sounder (truth: Path[]) (estimate: Estimate) =
    Assert.Equal(truth.Length, estimate.Paths.Count)

    [|
        for path, found in Array.zip truth (byDelay estimate) do
            for parameter in Sounder.observes sounder -> errorOf parameter path found.Path / (found.Std parameter).Value
    |]

let rms = Array.averageBy (fun (x: float) -> x * x) >> sqrt

[<Seeded>]
let ``a shift by one element turns a ramp by its phase`` (seed: Seed) =
    let random = seed.Random()
    let phase = uniform random -3.1 3.1
    close 1e-12 phase (Harmonic.shift (ramp (random.Next(2, 20)) phase))

[<Seeded>]
let ``the same holds behind three or more steered beams, and not behind scrambled ones`` (seed: Seed) =
    let random = seed.Random()
    let elements, phase = random.Next(8, 17), uniform random -3.1 3.1
    let weights = Matrix.ofArray "beams" (steered elements (random.Next(3, 7)))

    close
        1e-6
        phase
        ((Harmonic.beamShifter (Matrix.transpose weights)).Value(Products.multiply (ramp elements phase) weights))

    for beams in [ steered elements 2; scrambled random elements 4 ] do
        Assert.True((Harmonic.beamShifter (Matrix.transpose (Matrix.ofArray "beams" beams))).IsNone)

[<Seeded(MaxTest = 12)>]
let ``beams and training give what dense matrices and a convolution give`` (seed: Seed) =
    let link, paths = anyLink (seed.Random())
    atMost 1e-20 (mismatch (observe link paths) (Simulation.synthesize (behind link) paths CancellationToken.None))

[<Seeded>]
let ``the pulse and its slope are the raised cosine's, also where that is 0 over 0`` (seed: Seed) =
    for t in [ uniform (seed.Random()) -6.0 6.0; 0.0; 0.5 / rollOff ] do
        let struct (pulse, slope) = Training.pulse rollOff t
        let before, after = raisedCosine (t - 1e-4), raisedCosine (t + 1e-4)
        close 1e-7 ((before + after) / 2.0) pulse
        close 1e-6 ((after - before) / 2e-4) slope

let anyGrid (random: Random) =
    let side () =
        [|
            single
            linear 6 0.45
            planar 4 5 0.5 |> viewed [ 2.0 ]
            planar 5 3 0.4 |> fromFirst |> cardioid 1.0
        |]
            .[random.Next 4]

    let rig = rigOf 24 (side ()) (side ())
    rig, separatedPaths random (random.Next(1, 4)) rig

[<Seeded>]
let ``ESPRIT alone is exact without noise, on one to five axes`` (seed: Seed) =
    let rig, paths = anyGrid (seed.Random())
    let estimate = Estimator.esprit alone (sounderOf rig) [ synthesize rig paths ]
    Assert.Equal(paths.Length, estimate.Paths.Count)
    atMost 1e-10 (mismatch (synthesize rig paths) (synthesize rig (estimate.Paths |> Seq.map _.Path)))

[<Seeded(MaxTest = 16)>]
let ``ESPRIT-D alone is as good as exact without noise`` (seed: Seed) =
    let link, paths = anyLink (seed.Random())
    let estimate = Estimator.espritD alone (behind link) [ observe link paths ]
    Assert.Equal(paths.Length, estimate.Paths.Count)
    atMost 1e-7 (mismatch (observe link paths) (observe link (byDelay estimate |> Array.map _.Path)))

[<Fact>]
let ``with the shared fit both are at the bound, and ESPRIT-D alone beats MOMP alone`` () =
    let random = Random 1

    let plain = [|
        for seed in 1..30 do
            let rig, paths = anyGrid random

            yield!
                scores
                    (sounderOf rig)
                    paths
                    (Estimator.esprit Options.defaults (sounderOf rig) [ noisy 20.0 seed (synthesize rig paths) ])
    |]

    close 0.15 1.0 (rms plain)

    let scenes =
        Array.init 12 (fun seed ->
            let link, paths = anyLink random in behind link, paths, noisy 20.0 seed (observe link paths))

    let errors method options =
        scenes
        |> Array.collect (fun (sounder, paths, samples) ->
            scores sounder paths (method options sounder (Seq.singleton samples)))

    close 0.15 1.0 (rms (errors Estimator.espritD Options.defaults))
    close 0.15 1.0 (rms (errors Estimator.momp Options.defaults))
    atMost 6.0 (rms (errors Estimator.espritD alone))
    Assert.InRange(rms (errors Estimator.momp alone), 10.0, 1000.0)

[<Seeded(MaxTest = 6)>]
let ``hundreds of diffuse scatterers give paths among them that explain most of the power`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 10 (planar 6 6 0.5) (planar 4 4 0.5)
    let centres = separatedPaths random 2 rig

    let scatterer (centre: Path) =
        Sounder.observes (sounderOf rig)
        |> Array.fold
            (fun path parameter ->
                Path.withValue
                    parameter
                    (value parameter centre
                     + uniform random -1.0 1.0 * (if parameter = Parameter.Delay then 5e-9 else 0.08))
                    path)
            (Path.create (complex random))

    let samples =
        Simulation.synthesize
            (sounderOf rig)
            (Array.init 300 (fun i -> scatterer centres[i % 2]))
            CancellationToken.None

    for options, limit in [ alone, 0.3; Options.defaults, 0.1 ] do
        let estimate = Estimator.esprit options (sounderOf rig) [ noisy 10.0 1 samples ]
        let found = estimate.Paths |> Seq.map _.Path
        atMost limit (mismatch samples (Simulation.synthesize (sounderOf rig) found CancellationToken.None))

        atMost
            0.25
            (centres
             |> Array.map (fun centre -> abs (errorOf Parameter.ArrivalAzimuth centre (Seq.head found)))
             |> Array.min)

[<Fact>]
let ``static snapshots are averaged, and changing ones are not`` () =
    let rig = rigOf 24 (planar 4 4 0.5) single
    let sounder, paths = sounderOf rig, separatedPaths (Random 3) 3 rig
    let snapshots = List.init 9 (fun seed -> noisy 10.0 seed (synthesize rig paths))

    let one, all =
        Estimator.esprit Options.defaults sounder [ snapshots.Head ],
        Estimator.esprit Options.defaults sounder snapshots

    close 0.4 3.0 (one.Paths[0].Std(Parameter.Delay).Value / all.Paths[0].Std(Parameter.Delay).Value)
    close 0.2 1.0 (all.NoisePower / one.NoisePower)
    atMost 2.0 (rms (scores sounder paths all))

    let turning =
        snapshots |> List.mapi (fun i -> Array.map ((*) (Complex.FromPolarCoordinates(1.0, float i))))

    let first = Estimator.esprit Options.defaults sounder turning
    close 1e-3 1.0 (Path.gain first.Paths[0].Path / Path.gain one.Paths[0].Path).Real
    Assert.Contains(first.Warnings, fun warning -> warning.Contains "first one's")

[<Fact>]
let ``noise alone gives no path`` () =
    let sounder = sounderOf (rigOf 24 (planar 4 4 0.5) single)

    for method in [ Estimator.esprit; Estimator.espritD; Estimator.momp ] do
        for options in [ alone; Options.defaults ] do
            Assert.Empty((method options sounder [ Simulation.addNoise 1.0 4 (Array.zeroCreate 384) ]).Paths)

[<Seeded(MaxTest = 6)>]
let ``SAGE and RiMAX work behind beams too`` (seed: Seed) =
    let random = seed.Random()
    let link = linkOf random (scrambled random) false
    let sounder, paths = behind link, separatedPaths random 2 link.Rig
    let samples = noisy 5.0 1 (observe link paths)
    atMost 2.0 (rms (scores sounder paths (Estimator.sage Options.defaults sounder samples)))
    atMost 2.0 (rms (scores sounder paths (Estimator.rimax Options.defaults sounder [ samples ])))

[<Seeded(MaxTest = 36)>]
let ``behind only three beams a side, SAGE finds each path on its own lobe`` (seed: Seed) =
    let random = seed.Random()
    let link = linkOf random (fun elements _ -> scrambled random elements 3) false
    let sounder, paths = behind link, separatedPaths random 2 link.Rig
    let estimate = Estimator.sage Options.defaults sounder (noisy 20.0 (random.Next()) (observe link paths))
    Assert.Equal(2, estimate.Paths.Count)
    atMost 2.5 (rms (scores sounder paths estimate))

[<Fact>]
let ``a setup that ESPRIT cannot take is told which method can`` () =
    let refusal sounder =
        let samples = Array.create (Array.reduce (*) (Sounder.shape sounder)) Complex.One

        Assert
            .ThrowsAny<ArgumentException>(fun () -> Estimator.esprit Options.defaults sounder [ samples ] |> ignore)
            .Message

    Assert.Contains("several views; use rimax or sage", refusal (sounderOf (rigOf 16 (sectors 3) single)))
    Assert.Contains("not a linear or planar array", refusal (sounderOf (rigOf 16 (circular 8 0.6) single)))
    Assert.Contains("use esprit-d", refusal (behind (linkOf (Random 1) steered true)))

[<Seeded>]
let ``behind three scrambled beams the search finds any cosine, up to the very ends`` (seed: Seed) =
    let random = seed.Random()
    let side = Antennas.linear 16 (wavelength / 2.0) |> Antennas.withBeamsY (scrambled random 16 3)

    let mode =
        (Separable.create (Sounder.create (Band.uniform carrier 1e6 1) side Antennas.single)).Modes[0]

    for cosine in [ uniform random -1.0 1.0; uniform random 0.98 0.999; uniform random -0.999 -0.98 ] do
        close 1e-4 cosine (Harmonic.searcher mode (mode.Response cosine))

[<Seeded>]
let ``a path near one end of a half-wave line is not left at the other`` (seed: Seed) =
    let random = seed.Random()
    let sounder = sounderOf (rigOf 16 (planar 16 2 0.5) single)
    let azimuth = degrees (uniform random 80.0 87.0) * (if random.Next 2 = 0 then 1.0 else -1.0)
    let truth = pathOf Complex.One (uniform random 2e-8 1e-7) azimuth (uniform random -0.03 0.03)
    let samples = noisy 40.0 1 (Simulation.synthesize sounder [ truth ] CancellationToken.None)

    for estimate in
        [
            Estimator.sage Options.defaults sounder samples
            Estimator.esprit Options.defaults sounder [ samples ]
        ] do
        close 0.01 azimuth (value Parameter.ArrivalAzimuth (Assert.Single estimate.Paths).Path)
