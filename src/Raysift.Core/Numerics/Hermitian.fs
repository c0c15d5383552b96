/// Functions of small Hermitian matrices.
module internal Raysift.Core.Hermitian

open System.Numerics
open MathNet.Numerics.LinearAlgebra

/// The largest order worth decomposing: MathNet needs about 0.2 s for it.
[<Literal>]
let MostOrder = 256

/// The eigenvalues, and the eigenvectors as rows.
let eigen (matrix: Raysift.Core.Matrix) : float[] * Raysift.Core.Matrix =
    let order = matrix.Rows
    let dense = CreateMatrix.Dense<Complex>(order, order)

    for i in 0 .. order - 1 do
        for j in 0 .. order - 1 do
            dense.At(i, j, (matrix[i, j] + Complex.Conjugate matrix[j, i]) / 2.0)

    let parts = dense.Evd Symmetricity.Hermitian
    let vectors = Raysift.Core.Matrix(order, order)

    for i in 0 .. order - 1 do
        for j in 0 .. order - 1 do
            vectors[i, j] <- parts.EigenVectors.At(j, i)

    Array.init order (fun i -> parts.EigenValues[i].Real), vectors

/// The matrix with the same eigenvectors and `change` of each eigenvalue.
let map (change: float -> float) (values: float[], vectors: Raysift.Core.Matrix) : Raysift.Core.Matrix =
    let columns = Raysift.Core.Matrix.transpose vectors
    Raysift.Core.Matrix.scaleColumns (Array.map change values) columns
    Products.multiply columns (Raysift.Core.Matrix.conjugate vectors)
