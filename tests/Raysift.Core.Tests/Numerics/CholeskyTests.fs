module Raysift.Core.Tests.CholeskyTests

open System
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded>]
let ``solve and inverse agree with a dense inverse, whatever the scale of each unknown`` (seed: Seed) =
    let random = seed.Random()
    let order = random.Next(1, 130)
    let root = CreateMatrix.Dense(order, 2 * order + 3, fun _ _ -> uniform random -1.0 1.0)
    let plain = root.TransposeAndMultiply root
    let scales = Array.init order (fun _ -> 10.0 ** uniform random -9.0 9.0)
    let lower = plain.MapIndexed(fun i j entry -> if j > i then nan else entry * scales[i] * scales[j])
    let factor = Cholesky.factorInPlace Workers.all order (lower.ToRowMajorArray())
    let expected = plain.Inverse()
    let side = CreateVector.Dense(order, fun _ -> uniform random -1.0 1.0)
    let solution = Cholesky.solve factor (Array.map2 (*) scales (side.ToArray())) |> Array.map2 (*) scales
    atMost 1e-8 ((CreateVector.DenseOfArray solution - expected * side).L2Norm())
    let inverse = Cholesky.inverse Workers.all factor (Array.create factor.Lower.Length nan)
    let found = CreateMatrix.Dense(order, order, fun i j -> inverse i j * scales[i] * scales[j])
    atMost 1e-8 ((found - expected).FrobeniusNorm())

[<Fact>]
let ``a singular matrix gives large, finite variances`` () =
    let matrix = [| 1.0; 0.0; 0.0; 1.0; 1.0; 0.0; 0.0; 0.0; 0.0 |]

    let inverse =
        Cholesky.inverse Workers.all (Cholesky.factorInPlace Workers.all 3 matrix) (Array.zeroCreate 9)

    for i in 0..2 do
        Assert.InRange(inverse i i, 1e10, Double.MaxValue)

[<Seeded(MaxTest = 10)>]
let ``errors that make a singular block indefinite leave its variances large, and the others right`` (seed: Seed) =
    let random, order = seed.Random(), 60
    let root = CreateMatrix.Dense(order, 5, fun _ _ -> uniform random -1.0 1.0)

    let matrix =
        root.TransposeAndMultiply root
        + CreateMatrix.Dense(order, order, fun _ _ -> uniform random -1e-8 1e-8)

    matrix.SetRow(order - 1, Array.init order (fun i -> if i = order - 1 then 4.0 else 0.0))
    Assert.False (Cholesky.factorInPlace Workers.all order (matrix.ToRowMajorArray())).IsSound
    let fill (target: float[]) = matrix.ToRowMajorArray().CopyTo(target, 0)
    let factor = Cholesky.factorFilled Workers.all order fill (Array.zeroCreate (order * order))
    let inverse = Cholesky.inverse Workers.all factor (Array.zeroCreate (order * order))
    close 1e-4 0.25 (inverse (order - 1) (order - 1))

    for i in 0 .. order - 2 do
        Assert.InRange(inverse i i, 1e3, 1e12)
