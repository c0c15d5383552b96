module Raysift.Core.Tests.ContractionTests

open System
open System.Numerics
open Raysift.Core
open Raysift.Core.Tests.Scenes

let private outer (vectors: Complex[][]) =
    vectors
    |> Array.reduce (fun left right -> [|
        for a in left do
            for b in right -> a * b
    |])

let private rowOf (matrix: Matrix) row = Array.init matrix.Cols (fun col -> matrix[row, col])

let private product (term: Complex[]) (tensor: Matrix) =
    Array.fold2 (fun sum a b -> sum + Complex.Conjugate a * b) Complex.Zero term (rowOf (tensor.Reshape 1) 0)

let private anyTensor (random: Random) minModes =
    let lengths = Array.init (random.Next(minModes, 5)) (fun _ -> random.Next(1, 8))
    lengths, randomMatrix random (Array.reduce (*) lengths / Array.last lengths) (Array.last lengths)

[<Seeded>]
let ``addTo adds the weighted outer products`` (seed: Seed) =
    let random = seed.Random()
    let lengths, tensor = anyTensor random 1
    let weights = Array.init (random.Next(0, 7)) (fun _ -> complex random)
    let factors = lengths |> Array.map (randomMatrix random weights.Length)

    let term k =
        outer (factors |> Array.map (fun factor -> rowOf factor k)) |> Array.map ((*) weights[k])

    let expected =
        Array.init weights.Length term |> Array.fold (Array.map2 (+)) (rowOf (tensor.Reshape 1) 0)

    OuterSum.addTo Workers.all tensor factors weights
    atMost 1e-26 (Reference.mismatch expected (rowOf (tensor.Reshape 1) 0))

[<Seeded>]
let ``withSlopes gives each term's product, then each derivative's in the stated order`` (seed: Seed) =
    let random = seed.Random()
    let lengths, tensor = anyTensor random 1
    let terms = random.Next(1, 20)

    let factors =
        lengths
        |> Array.map (fun length ->
            let depth = random.Next(1, 4)
            { Vectors = randomMatrix random (terms * depth) length; Depth = depth })

    let found = Contraction.withSlopes Workers.all tensor factors
    let last = factors.Length - 1

    let choices = [
        0, 0
        for mode in last :: [ 0 .. last - 1 ] do
            for slope in 1 .. factors[mode].Depth - 1 do
                mode, slope
    ]

    for k in 0 .. terms - 1 do
        let term (mode, slope) =
            outer (
                factors
                |> Array.mapi (fun m factor ->
                    rowOf factor.Vectors (k * factor.Depth + (if m = mode then slope else 0)))
            )

        let expected = [| for choice in choices -> product (term choice) tensor |]
        atMost 1e-22 (Reference.mismatch expected (rowOf found k))

[<Seeded>]
let ``allBut leaves the vector that completes the contraction`` (seed: Seed) =
    let random = seed.Random()
    let lengths, tensor = anyTensor random 2
    let factors = lengths |> Array.map (randomMatrix random 1)
    let kept = random.Next lengths.Length
    let left = Contraction.allBut Workers.all tensor factors kept

    let completed =
        Array.fold2 (fun sum a b -> sum + Complex.Conjugate a * b) Complex.Zero (rowOf factors[kept] 0) left

    atMost 1e-11 (completed - product (outer (factors |> Array.map (fun factor -> rowOf factor 0))) tensor).Magnitude
