module Raysift.Core.Tests.ProductsTests

open System
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded>]
let ``multiplyAdd adds the plain product and leaves its inputs alone`` (seed: Seed) =
    let random = seed.Random()
    let rows, inner, cols = random.Next(1, 14), random.Next(1, 14), random.Next(1, 48)

    let a, b, c =
        randomMatrix random rows inner, randomMatrix random inner cols, randomMatrix random rows cols

    let before = dense a, dense b
    let expected = dense c + dense a * dense b
    Products.multiplyAdd a b c
    atMost 1e-12 ((dense c - expected).FrobeniusNorm())
    Assert.Equal(before, (dense a, dense b))

[<Seeded(MaxTest = 10)>]
let ``a product too large for the cache is the plain one, within its columns`` (seed: Seed) =
    let random = seed.Random()
    let rows, inner, cols = random.Next(9, 20), random.Next(60, 600), random.Next(70, 150)

    let a, b, whole =
        randomMatrix random rows inner, randomMatrix random inner cols, randomMatrix random rows (cols + 5)

    let expected = dense whole
    expected.SetSubMatrix(0, 2, dense (whole.Columns(2, cols)) + dense a * dense b)
    Products.multiplyAdd a b (whole.Columns(2, cols))
    atMost 1e-10 ((dense whole - expected).FrobeniusNorm())

[<Seeded>]
let ``a single-precision product is the plain one`` (seed: Seed) =
    let random = seed.Random()
    let a = randomMatrix random (random.Next(1, 14)) (random.Next(1, 30))

    let b, first =
        randomMatrix random a.Cols (SingleProducts.Columns * random.Next(1, 4)), random.Next a.Rows

    let right, found, count =
        SingleProducts.rent b.Rows b.Cols, randomMatrix random 16 b.Cols, a.Rows - first

    SingleProducts.write b right 0
    SingleProducts.multiply (SingleProducts.beside [| a |], first, count) right found
    let expected = dense (a.Block(first, count)) * dense b
    atMost 1e-6 ((dense (found.Block(0, count)) - expected).FrobeniusNorm() / expected.FrobeniusNorm())

[<Seeded>]
let ``single-precision powers are those of the plain product of parts side by side`` (seed: Seed) =
    let random = seed.Random()

    let rows, inner, cols =
        random.Next(1, 14), random.Next(1, 30), SingleProducts.Columns * random.Next(1, 3)

    let parts = Array.init 2 (fun _ -> randomMatrix random rows inner, randomMatrix random inner cols)
    let first, right = random.Next rows, SingleProducts.zeros (2 * inner) cols
    let count, powers = rows - first, Array.create (16 * cols) 1f
    parts |> Array.iteri (fun i (_, b) -> SingleProducts.write b right (i * b.Size))
    SingleProducts.addPowers (SingleProducts.beside (Array.map fst parts), first, count) right powers
    let product = parts |> Array.map (fun (a, b) -> dense a * dense b) |> Array.reduce (+)

    let expected =
        Array.init (count * cols) (fun i -> 1.0 + product[first + i / cols, i % cols].Magnitude ** 2.0)

    expected |> Array.iteri (fun i power -> close (1e-5 * Array.max expected) power (float powers[i]))
    close 1e-5 1.0 (SingleProducts.largest powers expected.Length / Array.max expected)

[<Seeded(MaxTest = 5)>]
let ``shared passes copy and sum every entry of a block`` (seed: Seed) =
    let random = seed.Random()
    let block = (randomMatrix random 300 (random.Next(100, 400))).Block(7, 290)
    Assert.Equal(dense block, dense (Passes.copy Workers.all block))
    close 1e-12 1.0 (Passes.energy Workers.all block / (dense block).FrobeniusNorm() ** 2.0)
    Assert.Equal(Passes.energy Workers.single block, Passes.energy Workers.all block)

[<Seeded>]
let ``inner and gram are the plain conjugate products`` (seed: Seed) =
    let random = seed.Random()
    let length = random.Next(1, 100)

    let a, b =
        randomMatrix random (random.Next(1, if length < 30 then 200 else 40)) length,
        randomMatrix random (random.Next(1, 300)) length

    let expected (other: Matrix) = (dense a).Conjugate().TransposeAndMultiply(dense other)
    atMost 1e-11 ((dense (InnerProducts.all Workers.all a b) - expected b).FrobeniusNorm())
    atMost 1e-11 ((dense (InnerProducts.gram Workers.all a) - expected a).FrobeniusNorm())

[<Fact>]
let ``shapes that do not fit are refused before any memory is touched`` () =
    let error =
        Assert.Throws<ArgumentException>(fun () -> Products.multiplyAdd (Matrix(2, 3)) (Matrix(4, 5)) (Matrix(2, 5)))

    Assert.Contains("2x3, 4x5 and 2x5", error.Message)

    Assert.Throws<ArgumentException>(fun () -> InnerProducts.into (Matrix(2, 3)) (Matrix(4, 3)) (Matrix(2, 4)) 1)
    |> ignore

    Assert.Throws<ArgumentException>(fun () -> Matrix(2, 3).Block(1, 2) |> ignore) |> ignore

[<Seeded>]
let ``the real product adds the plain one within its rows, and nothing beside them`` (seed: Seed) =
    let random = seed.Random()
    let height, inner, width = random.Next(1, 14), random.Next(1, 14), random.Next(1, 45)

    let a, b, c =
        Array.init 3 (fun _ -> Array.init 800 (fun _ -> uniform random -1.0 1.0))
        |> fun all -> all[0], all[1], all[2]

    let expected = Array.copy c

    for i, j in Array.allPairs [| 0 .. height - 1 |] [| 0 .. width - 1 |] do
        expected[3 + 50 * i + j] <-
            c[3 + 50 * i + j] + Array.sum (Array.init inner (fun k -> a[1 + 17 * i + k] * b[2 + 47 * k + j]))

    let multiplyInto rows =
        RealProducts.multiplyAdd (height, inner, width) (RealProducts.rows a 1 17) (RealProducts.rows b 2 47) rows

    multiplyInto (RealProducts.rows c 3 50)
    Array.iter2 (close 1e-13) expected c

    Assert.Throws<ArgumentException>(fun () -> multiplyInto (RealProducts.rows c (801 - width) 50))
    |> ignore
