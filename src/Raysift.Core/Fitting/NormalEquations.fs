/// Re(J^H J) and Re(J^H r) for the real unknowns of all paths, without J. A path's unknowns are its gain along
/// and across the present gain, then the model's. Unknown i of path k has index i * paths + k.
/// The fit solves with this matrix and the bound inverts it.
module internal Raysift.Core.NormalEquations

open System.Numerics

/// Real unknowns of one path.
let width (model: Model) : int = 2 + model.Unknowns.Length

/// The complex column behind a path's real unknown.
let inline private column (unknown: int) : int = max 0 (unknown - 1)

/// For each real unknown (row) and path, the factor that turns its complex column into a column of J.
let private weightsOf (model: Model) (paths: Path[]) : Matrix =
    let weights = Matrix(width model, paths.Length)

    for k in 0 .. paths.Length - 1 do
        let gain = paths[k].Gain
        let phasor = Complex.FromPolarCoordinates(1.0, gain.Phase)
        weights[0, k] <- phasor
        weights[1, k] <- phasor * Complex.ImaginaryOne

        for unknown in 2 .. weights.Rows - 1 do
            weights[unknown, k] <- gain

    weights

let private fillRows (grams: Grams) (weights: Matrix) (matrix: float[]) (row: Matrix) (k: int) : unit =
    let count = grams.Count

    for i in 0 .. weights.Rows - 1 do
        let u, v = weights.Re[i * count + k], weights.Im[i * count + k]

        for j in 0..i do
            // Both parts of the gain have the same column.
            if j <> 1 then
                Grams.fillRow grams k (column i) (column j) row

            let start = (i * count + k) * weights.Size + j * count

            for l in 0 .. (if j = i then k else count - 1) do
                let x, y = weights.Re[j * count + l], weights.Im[j * count + l]
                matrix[start + l] <- (u * x + v * y) * row.Re[l] - (u * y - v * x) * row.Im[l]

/// Writes the lower triangle of Re(J^H J) to `matrix`.
let fill (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) (matrix: float[]) : unit =
    let weights = weightsOf model paths

    Workers.chunks workers paths.Length 8 (float (weights.Size * 30)) (fun first count ->
        let row = Grams.newRow grams

        for k in first .. first + count - 1 do
            fillRows grams weights matrix row k)

/// Re(J^H r): the direction in which the residual's energy falls.
let gradient (model: Model) (projection: Projection) : float[] =
    let weights = weightsOf model projection.Paths
    let gradient = Array.zeroCreate weights.Size

    for i in 0 .. weights.Rows - 1 do
        for k in 0 .. weights.Cols - 1 do
            gradient[i * weights.Cols + k] <- (Complex.Conjugate weights[i, k] * projection.Misfit[k, column i]).Real

    gradient
