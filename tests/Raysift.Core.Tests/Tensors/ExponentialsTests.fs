module Raysift.Core.Tests.ExponentialsTests

open System
open System.Numerics
open Raysift.Core
open Raysift.Core.Tests.Scenes

/// Weighted exponentials with gaps, and places in and beyond their period, of which two are nearly the same.
let private anyExponentials (random: Random) =
    let count, step = random.Next(2, 150), -Math.Tau * uniform random 1e6 1e7

    let along = {
        First = -step * float count * uniform random -1.0 2.0
        Step = step
        Weights = Array.init count (fun n -> if n % 7 = 3 then 0.0 else uniform random 0.1 2.0)
        IsTurned = false
    }

    let places = Array.init (random.Next(1, 20)) (fun _ -> Math.Tau / step * uniform random -1.5 1.5)
    along, Array.append places [| places[0] * (1.0 + 1e-7); 0.0 |]

/// Each place's vector, followed by its derivative if the depth is 2.
let private written depth (along: Exponentials, places: float[]) =
    let vectors = Matrix(depth * places.Length, along.Weights.Length)

    for row, n in Array.allPairs [| 0 .. vectors.Rows - 1 |] [| 0 .. vectors.Cols - 1 |] do
        let rate = along.First + float n * along.Step

        vectors[row, n] <-
            Complex.FromPolarCoordinates(along.Weights[n], rate * places[row / depth])
            * (if row % depth = 0 then Complex.One else Complex(0.0, rate))

    { Vectors = vectors; Depth = depth }

let private anyLeading (random: Random) deepest terms =
    let factors =
        Array.init (random.Next(1, 4)) (fun _ ->
            let depth = random.Next(1, deepest + 1)

            {
                Vectors = randomMatrix random (terms * depth) (random.Next(1, 11))
                Depth = depth
            })

    factors, factors |> Array.fold (fun rows factor -> rows * factor.Vectors.Cols) 1

/// Each column by itself, since derivatives have another unit.
let private agree (expected: Matrix) (found: Matrix) =
    for col in 0 .. expected.Cols - 1 do
        let own = (dense expected).Column col
        atMost (1e-11 * own.L2Norm()) (((dense found).Column col - own).L2Norm())

[<Seeded>]
let ``the nonuniform FFT correlates as the plain contraction does`` (seed: Seed) =
    let random = seed.Random()
    let along, places = anyExponentials random
    let leading, rows = anyLeading random 3 places.Length
    let tensor = randomMatrix random rows along.Weights.Length

    Nufft.correlate Workers.all tensor leading (along, places)
    |> agree (Contraction.withSlopes Workers.all tensor (Array.append leading [| written 2 (along, places) |]))

[<Seeded(MaxTest = 15)>]
let ``it projects rows as the plain inner products do`` (seed: Seed) =
    let random = seed.Random()
    let along, places = anyExponentials random
    let tensor = randomMatrix random (random.Next(1, 40)) along.Weights.Length

    Nufft.project Workers.all tensor (along, places)
    |> agree (InnerProducts.all Workers.all (written 1 (along, places)).Vectors tensor)

[<Seeded>]
let ``it adds what the plain sum of outer products does`` (seed: Seed) =
    let random = seed.Random()
    let along, places = anyExponentials random
    let leading, rows = anyLeading random 1 places.Length

    let expected, weights =
        randomMatrix random rows along.Weights.Length, places |> Array.map (fun _ -> complex random)

    let found = Matrix.copy expected

    OuterSum.addTo
        Workers.all
        expected
        (Array.append leading [| written 1 (along, places) |] |> Array.map _.Vectors)
        weights

    Nufft.addTo Workers.all found leading (along, places) weights
    atMost 1e-11 ((dense found - dense expected).FrobeniusNorm() / (dense expected).FrobeniusNorm())

[<Seeded>]
let ``the series give the Gram matrix of the vectors and their derivatives`` (seed: Seed) =
    let along, places = anyExponentials (seed.Random())
    let count = places.Length

    let rows =
        dense (
            Matrix.pick
                (Array.init (2 * count) (fun i -> 2 * (i % count) + i / count))
                (written 2 (along, places)).Vectors
        )

    let expected, found =
        rows.Conjugate().TransposeAndMultiply rows, Exponentials.gram Workers.all (along, places)

    for i, j in Array.allPairs [| 0 .. 2 * count - 1 |] [| 0 .. 2 * count - 1 |] do
        atMost (1e-11 * sqrt (expected[i, i].Real * expected[j, j].Real)) (found[i, j] - expected[i, j]).Magnitude
