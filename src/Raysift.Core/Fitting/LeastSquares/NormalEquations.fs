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

/// Adds what the snapshots after the first say about the parameters, with their gains g eliminated. For the responses A and
/// their derivatives D, that is Re((D^H D - D^H A (A^H A)^-1 A^H D) .* (sum over snapshots of conj(g) g^T)).
let private addLater (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) (matrix: float[]) : unit =
    let count, total = paths.Length, grams.Count
    let slopes, order, first = model.Unknowns.Length * total, Model.width model * count, 2 * total
    let all, gains = Grams.dense grams (1 + model.Unknowns.Length), Matrix(total, model.Snapshots - 1)

    for s in 0 .. total - 1 do
        paths[s % count].Later |> Array.iteri (fun later own -> gains[s, later] <- own[s / count])

    let top = all.Block(0, total)
    let solved = Hermitian.solver workers 0.0 (Matrix.columns 0 total top) (Matrix.columns total slopes top)

    let taken, moments =
        Products.multiply (Matrix.columns 0 total (all.Block(total, slopes))) solved, Matrix(total, total)

    let indexOf (i: int) = first + i / total * count + i % count
    InnerProducts.into gains gains moments 0

    for i in 0 .. slopes - 1 do
        for j in 0 .. slopes - 1 do
            if indexOf j <= indexOf i then
                let place = indexOf i * order + indexOf j

                matrix[place] <-
                    matrix[place] + ((all[total + i, total + j] - taken[i, j]) * moments[i % total, j % total]).Real

/// Calls `visit` with the index, the ridge and the value of each unknown that has a prior.
let inline private eachPrior
    (model: Model)
    (paths: Path[])
    ([<InlineIfLambda>] visit: int -> float -> float -> unit)
    : unit =
    for i in 0 .. model.Unknowns.Length - 1 do
        let unknown = model.Unknowns[i]

        if unknown.Ridge > 0.0 then
            for k in 0 .. paths.Length - 1 do
                visit
                    ((2 * Model.gains model + i) * paths.Length + k)
                    unknown.Ridge
                    paths[k].Values[int unknown.Parameter]

/// What the priors add to the residual's energy.
let penalty (model: Model) (paths: Path[]) : float =
    let total = ref 0.0
    eachPrior model paths (fun _ ridge value -> total.Value <- total.Value + ridge * value * value)
    total.Value

/// Writes the lower triangle of Re(J^H J), with the priors, to `matrix`. The gains in it are the first snapshot's.
let fill (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) (matrix: float[]) : unit =
    let weights, diagonal = weightsOf model paths, Model.width model * paths.Length + 1

    Workers.chunks workers paths.Length 8 (float (Model.width model * grams.Count * 30)) (fun first count ->
        let row = Grams.newRow grams

        for k in first .. first + count - 1 do
            fillRows model grams weights matrix row k)

    if model.Snapshots > 1 && paths.Length > 0 && model.Unknowns.Length > 0 then
        addLater workers model grams paths matrix

    eachPrior model paths (fun i ridge _ -> matrix[i * diagonal] <- matrix[i * diagonal] + ridge)

/// The function that gives Re(J^H w v), from a number w and the inner product of each component's (row) complex columns with v.
let projector (model: Model) (paths: Path[]) : Complex -> Matrix -> float[] =
    let weights, gains, count = weightsOf model paths, Model.gains model, paths.Length

    fun factor products ->
        let result, u, v = Array.zeroCreate (Model.width model * count), factor.Real, factor.Imaginary

        for i in 0 .. Model.width model - 1 do
            let struct (first, last) = componentsOf gains i

            for s in first * count .. (last + 1) * count - 1 do
                let weight, entry, index =
                    weights.Start(kind gains i) + s, products.Start s + column gains i, i * count + s % count

                let x, y = products.Re[entry], products.Im[entry]

                result[index] <-
                    result[index] + (weights.Re[weight] * (u * x - v * y) + weights.Im[weight] * (u * y + v * x))

        result

/// Re(J^H r), with the priors: the direction in which the cost falls.
let gradient (model: Model) (projection: Projection) : float[] =
    let paths, first = projection.Paths, 2 * projection.Grams.Count

    let inSnapshot (index: int) =
        projector
            model
            (Array.map (Path.inSnapshot index) paths)
            Complex.One
            (Model.snapshot model index projection.Misfit)

    let gradient = inSnapshot 0

    for index in 1 .. model.Snapshots - 1 do
        Reals.addScaled 1.0 (inSnapshot index) first gradient first (gradient.Length - first)

    eachPrior model paths (fun i ridge value -> gradient[i] <- gradient[i] - ridge * value)
    gradient
