/// Functions of small Hermitian matrices.
module internal Raysift.Core.Hermitian

open System.Numerics
open MathNet.Numerics.LinearAlgebra

/// The largest order worth decomposing: MathNet needs about 0.2 s for it.
[<Literal>]
let MaxOrder = 256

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

/// A function that solves (matrix + ridge I) X = sides, for a positive semi-definite matrix.
let solver
    (workers: Workers)
    (ridge: float)
    (matrix: Raysift.Core.Matrix)
    : Raysift.Core.Matrix -> Raysift.Core.Matrix =
    let order = 2 * matrix.Rows
    let real = Array.zeroCreate (order * order)

    for i in 0 .. matrix.Rows - 1 do
        for j in 0..i do
            let corner, re, im =
                2 * (i * order + j),
                matrix.Re[matrix.Start i + j] + (if i = j then ridge else 0.0),
                matrix.Im[matrix.Start i + j]

            real[corner] <- re
            real[corner + 1] <- -im
            real[corner + order] <- (if i = j then 0.0 else im)
            real[corner + order + 1] <- re

    let factor = Cholesky.factorInPlace workers order real

    fun sides ->
        let result, side = Raysift.Core.Matrix(sides.Rows, sides.Cols), Array.zeroCreate order

        for col in 0 .. sides.Cols - 1 do
            for row in 0 .. sides.Rows - 1 do
                side[2 * row] <- sides.Re[sides.Start row + col]
                side[2 * row + 1] <- sides.Im[sides.Start row + col]

            let x = Cholesky.solve factor side

            for row in 0 .. sides.Rows - 1 do
                result.Re[row * sides.Cols + col] <- x[2 * row]
                result.Im[row * sides.Cols + col] <- x[2 * row + 1]

        result
