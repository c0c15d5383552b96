module Raysift.Core.Tests.PredictorTests

open System
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Raysift.Core
open Raysift.Core.Tests.Scenes

/// A predictor for a few tones in weak noise, its transform, and its matrix.
let private anyProcess (random: Random) =
    let count = random.Next(1, 40)
    let tones = Array.init 5 (fun _ -> uniform random 0.0 Math.Tau)

    let lag k =
        tones
        |> Array.fold
            (fun sum tone -> sum + Complex.FromPolarCoordinates(1.0, tone * float k))
            (Complex((if k = 0 then 1e-3 else 0.0), 0.0))

    let generator = Matrix(1, count)

    for k in 0 .. count - 1 do
        generator[0, k] <- lag k

    let fourier = Fourier(Toeplitz.embedding count)
    Predictor.create fourier generator, fourier, CreateMatrix.Dense(count, count, fun k l -> lag (k - l))

let private assertSame (expected: Matrix<Complex>) (actual: Raysift.Core.Matrix) =
    atMost (1e-8 * expected.FrobeniusNorm()) ((expected - dense actual).FrobeniusNorm())

[<Seeded>]
let ``whitening is the inverse Cholesky factor, and solving the inverse`` (seed: Seed) =
    let random = seed.Random()
    let predictor, fourier, matrix = anyProcess random
    let rows = randomMatrix random 3 matrix.RowCount
    let columns, solved = (dense rows).Transpose(), Matrix.copy rows
    Predictor.whiten predictor rows
    Predictor.solve fourier predictor solved
    assertSame (matrix.Cholesky().Factor.Solve(columns).Transpose()) rows
    assertSame (matrix.Solve(columns).Transpose()) solved

[<Seeded>]
let ``a ramp and its derivative are whitened as any rows are`` (seed: Seed) =
    let random = seed.Random()
    let predictor, _, matrix = anyProcess random
    let rows, parameter = Matrix(2, matrix.RowCount), uniform random -3.0 3.0
    Aperture.ramp rows 0 rows.Cols 1.0 (4.0 * parameter) (-0.7 * parameter)
    Aperture.rampSlope rows 1 0 rows.Cols 0.0 4.0 -0.7
    let plainly = Matrix.copy rows
    Predictor.whiten predictor plainly
    Predictor.whitenRamp predictor -0.7 parameter rows
    assertSame (dense plainly) rows

[<Seeded>]
let ``the response is the inverse's quadratic form on Fourier vectors`` (seed: Seed) =
    let random = seed.Random()
    let predictor, _, matrix = anyProcess random
    let n = random.Next predictor.Response.Length

    let tone =
        CreateVector.Dense(
            matrix.RowCount,
            fun k -> Complex.FromPolarCoordinates(1.0, Math.Tau * float (k * n) / float predictor.Response.Length)
        )

    close 1e-7 1.0 (predictor.Response[n] / tone.ConjugateDotProduct(matrix.Solve tone).Real)
