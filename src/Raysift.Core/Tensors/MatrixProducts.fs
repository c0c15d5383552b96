/// Kronecker and Khatri-Rao products. The first matrix's row index runs slowest.
module Raysift.Core.MatrixProducts

open System.Numerics

/// For each of `terms` rows, the Kronecker product of that row of every factor; ones if there is no factor.
let internal byRows (terms: int) (factors: Matrix[]) : Matrix =
    let combine (slow: Matrix) (fast: Matrix) =
        let result = Matrix(terms, slow.Cols * fast.Cols)

        for term in 0 .. terms - 1 do
            Products.multiplyAdd
                (slow.Block(term, 1).Reshape slow.Cols)
                (fast.Block(term, 1))
                (result.Block(term, 1).Reshape slow.Cols)

        result

    if factors.Length = 0 then
        Matrix(Array.create terms 1.0, Array.zeroCreate terms, 0, terms, 1)
    else
        Array.reduce combine factors

let internal kroneckerOf (a: Matrix) (b: Matrix) : Matrix =
    let pick (matrix: Matrix) (row: int -> int) = Matrix.pick (Array.init (a.Rows * b.Rows) row) matrix
    byRows (a.Rows * b.Rows) [| pick a (fun i -> i / b.Rows); pick b (fun i -> i % b.Rows) |]

/// The matrix of blocks a[i, j] * b.
let kronecker (a: Complex[,]) (b: Complex[,]) : Complex[,] =
    Guard.within "the product's number of entries" 0.0 Tensor.MaxEntries (float a.Length * float b.Length)
    Matrix.toArray (kroneckerOf (Matrix.ofArray "a matrix" a) (Matrix.ofArray "a matrix" b))

/// The Kronecker product of the matrices' first columns, that of their second, and so on.
let khatriRao (matrices: seq<Complex[,]>) : Complex[,] =
    let factors = matrices |> Seq.map (Matrix.ofArray "a matrix" >> Matrix.transpose) |> Seq.toArray

    Guard.require
        ((Array.distinctBy (fun (factor: Matrix) -> factor.Rows) factors).Length = 1)
        "there must be matrices, all with the same number of columns"

    Tensor.checkShape (Array.append [| factors[0].Rows |] (factors |> Array.map _.Cols))
    Matrix.toArray (Matrix.transpose (byRows factors[0].Rows factors))
