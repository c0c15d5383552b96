module Raysift.Core.Tests.ProductsTests

open System
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded>]
let ``multiplyAdd adds the plain product and leaves its inputs alone`` (seed: Seed) =
    let random = seed.Random()
    let rows, inner, cols = random.Next(1, 14), random.Next(1, 14), random.Next(1, 23)

    let a, b, c =
        randomMatrix random rows inner, randomMatrix random inner cols, randomMatrix random rows cols

    let before = dense a, dense b
    let expected = dense c + dense a * dense b
    Products.multiplyAdd a b c
    atMost 1e-12 ((dense c - expected).FrobeniusNorm())
    Assert.Equal(before, (dense a, dense b))

[<Seeded>]
let ``inner and gram are the plain conjugate products`` (seed: Seed) =
    let random = seed.Random()
    let length = random.Next(1, 23)

    let a, b =
        randomMatrix random (random.Next(1, 40)) length, randomMatrix random (random.Next(1, 300)) length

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
