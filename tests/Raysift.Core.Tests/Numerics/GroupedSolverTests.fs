module Raysift.Core.Tests.GroupedSolverTests

open System
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

let private items, order = 90, 360

/// A Gram matrix of columns in which each `sharing` items share a part of this size, and its lower triangle.
let private equations (random: Random) (sharing: int) (shared: float) =
    let draw rows cols =
        CreateMatrix.Dense(rows, cols, fun _ _ -> uniform random -1.0 1.0)

    let common = draw items (4 * order)

    let root =
        (draw order (4 * order)).MapIndexed(fun i j own -> own + shared * common[i % items / sharing, j])

    let matrix = root.TransposeAndMultiply root
    matrix, matrix.MapIndexed(fun i j entry -> if j > i then nan else entry).ToRowMajorArray()

[<Seeded(MaxTest = 3)>]
let ``the solution gains what the exact one does, however close the items of a group are`` (seed: Seed) =
    let random = seed.Random()
    let matrix, lower = equations random 3 (10.0 ** uniform random 0.0 3.0)
    let side = CreateVector.Dense(order, fun _ -> uniform random -1.0 1.0)

    let solve workers =
        (GroupedSolver.trySolve workers (order, lower) (items, 0.25) (side.ToArray())).Value

    let exact = matrix.Cholesky().Solve side
    let error = CreateVector.DenseOfArray(solve Workers.all) - exact
    atMost 1e-3 (error.DotProduct(matrix * error) / exact.DotProduct side)
    Assert.Equal<float>(solve Workers.single, solve { Workers.all with Threads = 3 })

[<Fact>]
let ``equations that couple throughout are left to the whole factor`` () =
    let _, lower = equations (Random 1) items 1.0
    Assert.True (GroupedSolver.trySolve Workers.all (order, lower) (items, 0.25) (Array.create order 1.0)).IsNone
