/// Orthonormal bases, held as rows.
module internal Raysift.Core.Bases

open System

/// A row that keeps less than this share of its energy once made orthogonal adds nothing but rounding.
[<Literal>]
let private Dependent = 1e-16

/// Adds to `basis` the parts of `rows` that are orthogonal to it, by Gram-Schmidt, and returns those. A part that has under
/// `share` of its row's energy is left out.
let extendAbove (share: float) (basis: ResizeArray<Matrix>) (rows: Matrix) : Matrix[] =
    let known, product = basis.Count, Matrix(1, 1)

    for row in 0 .. rows.Rows - 1 do
        let vector = Matrix.copy (rows.Block(row, 1))
        let energy = Matrix.energy vector

        // The second pass removes what rounding left in the first.
        for _ in 1..2 do
            for other in basis do
                InnerProducts.into other vector product 0
                Matrix.scalePlanes -1.0 -1.0 product
                Products.multiplyAdd product other vector

        let left = Matrix.energy vector

        if left > max share Dependent * energy && left > 1e-290 then
            Matrix.scalePlanes (1.0 / sqrt left) (1.0 / sqrt left) vector
            basis.Add vector

    basis.GetRange(known, basis.Count - known).ToArray()

/// The same with every part.
let extend (basis: ResizeArray<Matrix>) (rows: Matrix) : Matrix[] = extendAbove 0.0 basis rows

/// Rows of Gaussian entries.
let random (source: Random) (rows: int) (cols: int) : Matrix =
    let matrix = Matrix(rows, cols)

    for i in 0 .. matrix.Size - 1 do
        let struct (sine, cosine) = Math.SinCos(Math.Tau * source.NextDouble())
        let size = sqrt -(log (1.0 - source.NextDouble()))
        matrix.Re[i] <- size * cosine
        matrix.Im[i] <- size * sine

    matrix

/// As many orthonormal rows as given, of which the first span what the first given ones do.
let private orthonormal (rows: Matrix) : Matrix =
    let basis, source = ResizeArray(), Random 1
    extend basis rows |> ignore

    while basis.Count < rows.Rows do
        extend basis (random source 1 rows.Cols) |> ignore

    Matrix.stack (basis.ToArray())

/// The `count` leading eigenvectors of a Gram matrix.
let private strongest (count: int) (gram: Matrix) : Matrix =
    let values, vectors = Hermitian.eigen gram

    Matrix.pick (Array.init values.Length id |> Array.sortBy (fun i -> -values[i]) |> Array.truncate count) vectors

/// Up to this many rows or columns, a basis comes straight from the smaller Gram matrix.
[<Literal>]
let private MaxDirect = 48

/// The `count` orthonormal vectors that best span the columns of `matrix`, the strongest first. A large matrix takes
/// at most `sweeps` steps of subspace iteration.
let leading (workers: Workers) (sweeps: int) (count: int) (matrix: Matrix) : Matrix =
    let width = min (count + 8) (min matrix.Rows matrix.Cols)

    if matrix.Rows <= max MaxDirect width then
        Matrix.conjugate (strongest count (InnerProducts.gram workers matrix))
    else
        // The columns' coordinates in a basis, and the rows that the columns make with given weights.
        let coordinates (basis: Matrix) = ModeProduct.apply workers (Matrix.conjugate basis) 1 matrix
        let combine (weights: Matrix) = InnerProducts.all workers weights matrix
        let mutable basis = orthonormal (combine (random (Random 2) width matrix.Cols))
        let mutable held = coordinates basis
        let mutable left = sweeps

        while left > 0 do
            let before = Matrix.energy (held.Block(0, min count width))
            basis <- orthonormal (combine held)
            held <- coordinates basis

            left <-
                if Matrix.energy (held.Block(0, min count width)) <= before * (1.0 + 1e-12) then
                    0
                else
                    left - 1

        let best =
            Products.multiply (Matrix.conjugate (strongest count (InnerProducts.gram workers held))) basis

        if best.Rows = count then
            best
        else
            orthonormal (Matrix.stack [| best; Matrix(count - best.Rows, best.Cols) |])
