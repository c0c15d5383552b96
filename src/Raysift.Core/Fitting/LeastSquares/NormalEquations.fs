/// Re(J^H J) and Re(J^H r) for the real unknowns of all paths, without J. A path's unknowns are each component's gain
/// along and across its present value, then the model's. Unknown i of path k has index i * paths + k.
/// The fit solves with this matrix and the bound inverts it.
module internal Raysift.Core.NormalEquations

open System.Numerics
open Raysift.Core.Simd

/// The complex column behind a path's real unknown, when it has this many gains.
let inline private column (gains: int) (unknown: int) : int = max 0 (unknown - 2 * gains + 1)

/// The first and last component that a real unknown moves: one for a gain, all for a parameter.
let inline private componentsOf (gains: int) (unknown: int) : struct (int * int) =
    if unknown < 2 * gains then
        struct (unknown / 2, unknown / 2)
    else
        struct (0, gains - 1)

/// The row of `weightsOf` for a real unknown.
let inline private kind (gains: int) (unknown: int) : int = if unknown < 2 * gains then unknown % 2 else 2

/// For each component (column), the factors that turn its complex columns into those of J: along its gain, across it,
/// and for a parameter.
let private weightsOf (model: Model) (paths: Path[]) : Matrix =
    let weights = Matrix(3, Model.gains model * paths.Length)

    for s in 0 .. weights.Cols - 1 do
        let gain = Path.componentGain (s / paths.Length) paths[s % paths.Length]
        let phasor = Complex.FromPolarCoordinates(1.0, gain.Phase)
        weights[0, s] <- phasor
        weights[1, s] <- phasor * Complex.ImaginaryOne
        weights[2, s] <- gain

    weights

/// Adds Re(conj(u + j v) weight entry) to `length` places of `matrix`, for runs of `weights` and of `row`.
let private addTurned
    (u: float, v: float)
    (weights: Matrix, other: int)
    (row: Matrix, entry: int)
    (matrix: float[], start: int)
    (length: int)
    : unit =
    let whole, us, vs = length - length % Lanes.Count, Lanes u, Lanes v
    let mutable l = 0

    while l < whole do
        let x, y = Lanes(weights.Re, other + l), Lanes(weights.Im, other + l)
        let term = (us * x + vs * y) * Lanes(row.Re, entry + l) - (us * y - vs * x) * Lanes(row.Im, entry + l)
        (Lanes(matrix, start + l) + term).CopyTo(matrix, start + l)
        l <- l + Lanes.Count

    for l in whole .. length - 1 do
        let x, y = weights.Re[other + l], weights.Im[other + l]

        matrix[start + l] <-
            matrix[start + l] + ((u * x + v * y) * row.Re[entry + l] - (u * y - v * x) * row.Im[entry + l])

let private fillRows (model: Model) (grams: Grams) (weights: Matrix) (matrix: float[]) (row: Matrix) (k: int) : unit =
    let gains, width = Model.gains model, Model.width model
    let count = grams.Count / gains

    for i in 0 .. width - 1 do
        let struct (first, last) = componentsOf gains i
        let rowStart = (i * count + k) * width * count
        System.Array.Clear(matrix, rowStart, i * count + k + 1)

        for g in first..last do
            let own = weights.Start(kind gains i) + g * count + k
            let u, v = weights.Re[own], weights.Im[own]

            for j in 0..i do
                // All gains have the same column.
                if j = 0 || j >= 2 * gains then
                    Grams.fillRow grams (g * count + k) (column gains i) (column gains j) row

                let struct (firstOther, lastOther) = componentsOf gains j

                for h in firstOther..lastOther do
                    let start, other, entry = rowStart + j * count, weights.Start(kind gains j) + h * count, h * count

                    addTurned (u, v) (weights, other) (row, entry) (matrix, start) (if j = i then k + 1 else count)

/// Writes the lower triangle of Re(J^H J) to `matrix`.
let fill (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) (matrix: float[]) : unit =
    let weights = weightsOf model paths

    Workers.chunks workers paths.Length 8 (float (Model.width model * grams.Count * 30)) (fun first count ->
        let row = Grams.newRow grams

        for k in first .. first + count - 1 do
            fillRows model grams weights matrix row k)

/// Re(J^H r): the direction in which the residual's energy falls.
let gradient (model: Model) (projection: Projection) : float[] =
    let weights, gains, count = weightsOf model projection.Paths, Model.gains model, projection.Paths.Length
    let gradient = Array.zeroCreate (Model.width model * count)

    for i in 0 .. Model.width model - 1 do
        let struct (first, last) = componentsOf gains i

        for s in first * count .. (last + 1) * count - 1 do
            let index = i * count + s % count

            gradient[index] <-
                gradient[index]
                + (Complex.Conjugate weights[kind gains i, s] * projection.Misfit[s, column gains i]).Real

    gradient
