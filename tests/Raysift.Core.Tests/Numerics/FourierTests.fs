module Raysift.Core.Tests.FourierTests

open System
open System.Numerics
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded(MaxTest = 60)>]
let ``a transform of any number of rows is the plain sum, with either sign`` (seed: Seed) =
    let random = seed.Random()
    let size, sign = 1 <<< random.Next(0, 12), (if random.Next 2 = 0 then -1.0 else 1.0)
    let source = (randomMatrix random (random.Next(1, 11)) 40).Columns(3, random.Next(1, 30))

    let indices, weights =
        Array.init source.Cols (fun _ -> random.Next size), Array.init source.Cols (fun _ -> uniform random 0.0 2.0)

    let targets = Array.init (min size 2) (fun _ -> randomMatrix random source.Rows (max 1 (size / 2)))

    if sign < 0.0 then
        Fourier(size).Forward(source, indices, weights, 0.5, targets)
    else
        Fourier(size).Backward(source, indices, weights, 0.5, targets)

    for row, point in Array.allPairs [| 0 .. source.Rows - 1 |] (Array.init 50 (fun _ -> random.Next size)) do
        let term col =
            source[row, col]
            * Complex.FromPolarCoordinates(
                0.5 * weights[col],
                sign * Math.Tau * float (indices[col] * point % size) / float size
            )

        let found = targets[point / targets[0].Cols].[row, point % targets[0].Cols]
        atMost 1e-13 (Array.reduce (+) (Array.init source.Cols term) - found).Magnitude

[<Seeded>]
let ``the inverse transform gives the rows back`` (seed: Seed) =
    let random = seed.Random()
    let source = randomMatrix random (random.Next(1, 11)) (random.Next(1, 600))
    let fourier, back = Fourier(Fourier.SizeFor source.Cols), Matrix(source.Rows, source.Cols)
    fourier.Inverse(fourier.Forward source, back)
    atMost 1e-12 ((dense back - dense source).FrobeniusNorm())
