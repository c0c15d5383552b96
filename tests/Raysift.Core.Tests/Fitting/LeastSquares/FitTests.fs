module Raysift.Core.Tests.FitTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private effort = { Steps = 30; Tolerance = 1e-6 }

let private fit model data paths =
    let start = Projection.create Workers.all model data paths
    start, Fit.improve Workers.all model effort (data, Matrix.energy data) start

/// Each unknown moved by up to this many resolution cells.
let private disturb random (model: Model) cells path =
    model.Unknowns
    |> Array.fold
        (fun moved unknown ->
            nudge unknown.Parameter (uniform random -cells cells * Aperture.Cell / unknown.Rate) moved)
        path

[<Seeded>]
let ``a fit never lowers the likelihood, and the energy it claims is the true one`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let sounder = sounderOf rig
    let samples = synthesize rig truth |> noisy (uniform random -10.0 30.0) (random.Next())
    let guesses = PathConversion.complete sounder truth |> Array.map (disturb random sounder.Model 1.5)
    let start, (fitted, _) = fit sounder.Model (Samples.toMatrix sounder 1.0 samples) guesses
    let left (projection: Projection) = mismatch samples (synthesize rig projection.Paths)
    atMost (left start + 1e-12) (left fitted)
    close 1e-9 (left fitted) (1.0 - fitted.Explained / energy samples)

[<Fact>]
let ``a step that doubles a path's gain moves it half as far`` () =
    let model = (sounderOf (rigOf 32 single single)).Model
    let path, move = pathOf (Complex(0.0, 3.0)) 4e-8 0.0 0.0, 0.2 / model.Unknowns[0].Rate

    let moved (growth: float) =
        (Fit.moved model [| path |] [| growth; 0.0; move |]).[0].Values[int Parameter.Delay] - 4e-8

    close 1e-9 1.0 (moved 0.0 / move)
    close 1e-9 1.0 (moved -1.0 / move)
    close 1e-9 0.5 (moved 3.0 / move)

[<Seeded>]
let ``a projection that is updated equals one made afresh`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let sounder = sounderOf rig

    let model, data =
        sounder.Model, Samples.toMatrix sounder 1.0 (synthesize rig truth |> noisy 10.0 (random.Next()))

    let old = Projection.create Workers.all model data (PathConversion.complete sounder truth)

    let paths =
        old.Paths
        |> Array.rev
        |> Array.map (fun path -> if random.Next 2 = 0 then path else disturb random model 0.2 path)

    let updated, fresh =
        Projection.update Workers.all model data (old.Paths, old.Correlations) (Array.zeroCreate paths.Length) paths,
        Projection.create Workers.all model data paths

    close 1e-10 1.0 (updated.Explained / fresh.Explained)

    atMost
        1e-10
        ((dense updated.Correlations - dense fresh.Correlations).FrobeniusNorm()
         / (dense fresh.Correlations).FrobeniusNorm())

[<Seeded>]
let ``within its reach, a delay subspace gives a path the energy and the gain that the whole band does`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf (random.Next(24, 70)) (sectors 4) (linear 3 (wavelength / 2.0))
    let sounder = sounderOf rig
    let model, truth = sounder.Model, PathConversion.complete sounder (separatedPaths random 2 rig)
    let data = Samples.toMatrix sounder 1.0 (synthesize rig truth)
    let places = truth |> Array.map (disturb random model 0.3 >> _.Values)

    for path, subspace in Array.zip truth (fst (DelaySubspace.create Workers.all model data places)) do
        let whole, near =
            Projection.create Workers.all model data [| path |],
            Projection.create Workers.all subspace.Model subspace.Residual [| path |]

        Assert.True(DelaySubspace.holds subspace path)
        Assert.False(DelaySubspace.holds subspace (nudge Parameter.Delay (2.0 * subspace.Reach) path))
        close 0.02 1.0 (near.Explained / whole.Explained)
        atMost 0.01 ((near.Paths[0].Gain - whole.Paths[0].Gain).Magnitude / whole.Paths[0].Gain.Magnitude)

[<Seeded(MaxTest = 3)>]
let ``many delay subspaces at once are those that are made one by one`` (seed: Seed) =
    let random = seed.Random()
    let model = (sounderOf (rigOf 240 (planar 9 8 0.5) single)).Model
    let data = randomMatrix random 72 240

    let places =
        Array.init 30 (fun _ -> (pathOf Numerics.Complex.One (uniform random 0.0 2e-7) 0.0 0.0).Values)

    Assert.True(Nufft.pays (Array.last model.Apertures).Exponentials.Value data.Rows (3 * places.Length, 1))

    for place, subspace in Array.zip places (fst (DelaySubspace.create Workers.all model data places)) do
        let expected = dense (fst (DelaySubspace.create Workers.all model data [| place |])).[0].Residual
        atMost 1e-7 ((dense subspace.Residual - expected).FrobeniusNorm() / expected.FrobeniusNorm())

[<Seeded(MaxTest = 10)>]
let ``the subspace around some paths keeps their energy to the share asked for`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 90 (planar 12 11 0.5) single
    let sounder = sounderOf rig
    let delay = uniform random 1e-8 1.8e-7

    let truth =
        PathConversion.complete sounder [
            for _ in 1..3 -> pathOf (complex random) (delay + uniform random 0.0 5e-9) (uniform random -1.0 1.0) 0.2
        ]

    let data = Samples.toMatrix sounder 1.0 (synthesize rig truth)

    let model, part =
        DelaySubspace.around Workers.all sounder.Model data 1e-7 (truth |> Array.map (disturb random sounder.Model 0.5))

    Assert.InRange(part.Size, 1, data.Size / 4)
    close 1e-6 1.0 ((Projection.create Workers.all model part truth).Explained / Matrix.energy data)

[<Seeded>]
let ``the gradient is the dense Jacobian's`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let sounder = sounderOf rig
    let samples = synthesize rig truth |> noisy 0.0 (random.Next())

    let projection =
        Projection.create
            Workers.all
            sounder.Model
            (Samples.toMatrix sounder 1.0 samples)
            (PathConversion.complete sounder truth)

    let residual =
        Array.map2 (-) samples (synthesize rig projection.Paths)
        |> MathNet.Numerics.LinearAlgebra.CreateVector.DenseOfArray

    let slopes = jacobian rig (Sounder.observes sounder) projection.Paths
    let found = NormalEquations.gradient sounder.Model projection
    let width = Model.width sounder.Model

    for k in 0 .. truth.Length - 1 do
        for i in 2 .. width - 1 do
            let column = slopes.Column(k * width + i)

            close
                (1e-7 * column.L2Norm() * residual.L2Norm())
                (column.ConjugateDotProduct residual).Real
                found[i * truth.Length + k]

[<Seeded>]
let ``from a fifth of a cell away, noiseless paths are found again`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let sounder = sounderOf rig
    let samples = synthesize rig truth
    let guesses = PathConversion.complete sounder truth |> Array.map (disturb random sounder.Model 0.2)
    let _, (fitted, ending) = fit sounder.Model (Samples.toMatrix sounder 1.0 samples) guesses
    Assert.True ending.IsConverged
    atMost 1e-7 (mismatch samples (synthesize rig fitted.Paths))

[<Fact>]
let ``a new aperture needs no new fitter: analog beams on a curved wavefront`` () =
    // The departure azimuth's slot stands in for the range.
    let azimuth, range = Parameter.ArrivalAzimuth, Parameter.DepartureAzimuth
    let random = Random 5
    let beams = randomMatrix random 12 64

    let respond (values: float[]) (rows: Matrix) =
        let elements = Matrix(rows.Rows, 64)
        let r, (struct (sine, cosine)) = values[int range], Math.SinCos values[int azimuth]

        for i in 0..63 do
            let y = 0.5 * float i
            let distance = sqrt (r * r - 2.0 * r * y * sine + y * y)
            let slopes = [| -r * y * cosine / distance; (r - y * sine) / distance - 1.0 |]
            elements[0, i] <- Complex.FromPolarCoordinates(1.0, -Math.Tau * (distance - r))

            for row in 1 .. rows.Rows - 1 do
                elements[row, i] <- elements[0, i] * Complex(0.0, -Math.Tau * slopes[row - 1])

        Matrix.copyTo rows (Matrix.conjugate (InnerProducts.all Workers.all elements beams))

    let band = Band.uniform carrier 5e6 16

    let unknowns = [|
        ParameterBlock.unknown Parameter.Delay (Band.rate band) (2e-7) (2e-7)
        ParameterBlock.unknown azimuth (58.0) (Math.PI) (Math.Tau)
        ParameterBlock.unknown range (0.05) (1000.0) (infinity)
    |]

    let model =
        Model.create
            [|
                {
                    Length = 12
                    Unknowns = [| azimuth; range |]
                    Respond = respond
                    Exponentials = None
                }
                Band.aperture band
            |]
            unknowns
            ignore

    let truth = [|
        pathOf Complex.One 3e-8 0.3 0.0 |> Path.withValue range 150.0
        pathOf (Complex(0.0, 0.5)) 9e-8 -0.4 0.0 |> Path.withValue range 110.0
    |]

    let data = Model.empty model
    Model.accumulate Workers.all model 1.0 truth data
    let _, (fitted, _) = fit model data (truth |> Array.map (disturb random model 0.2))

    for expected, found in Array.zip truth fitted.Paths do
        close 0.05 0.0 (errorOf range expected found)
        close 1e-4 0.0 (errorOf azimuth expected found)
        atMost 2e-3 (expected.Gain - found.Gain).Magnitude
