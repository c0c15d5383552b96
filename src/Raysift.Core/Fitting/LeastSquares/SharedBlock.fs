namespace Raysift.Core

open System.Numerics

/// Which rows of a measurement belong together, as those of one port or one snapshot do.
[<NoComparison; NoEquality>]
type internal Partition = { Count: int; OfRow: int[] }

/// Real unknowns that all paths share, at their present values. The measurement's derivative by the one with group g, function b
/// and factor f is
///
///     Factors[f] * Slope[row, col] * Basis[b, col]    in the rows of group g, and 0 in the others.
///
/// They are numbered by group, then function, then factor.
[<NoComparison; NoEquality>]
type internal SharedBlock = {
    Slope: Matrix
    Groups: Partition
    /// Without one there is a single function, which is 1.
    Basis: Matrix option
    /// 1 for a change of magnitude, j for one of phase, or both.
    Factors: Complex[]
}

/// The inner products of shared blocks' derivatives: with each other, with a measurement, and with the paths' columns of J.
module internal SharedBlock =

    let whole (rows: int) : Partition = { Count = 1; OfRow = Array.zeroCreate rows }

    let functions (block: SharedBlock) : int = block.Basis |> Option.fold (fun _ basis -> basis.Rows) 1

    let size (block: SharedBlock) : int = block.Groups.Count * functions block * block.Factors.Length

    let private basisOf (block: SharedBlock) : Matrix =
        block.Basis
        |> Option.defaultWith (fun () ->
            Matrix(Array.create block.Slope.Cols 1.0, Array.zeroCreate block.Slope.Cols, 0, 1, block.Slope.Cols))

    /// Calls `add i j value` with Re(a_i^H b_j) for the derivatives of two blocks. Calls for the same pair add up.
    let products (a: SharedBlock) (b: SharedBlock) (add: int -> int -> float -> unit) : unit =
        let x, y, cols = a.Slope, b.Slope, a.Slope.Cols

        let emit (i: int) (j: int) (re: float) (im: float) =
            for f in 0 .. a.Factors.Length - 1 do
                for h in 0 .. b.Factors.Length - 1 do
                    let p, q = a.Factors[f], b.Factors[h]
                    let u, v = p.Real * q.Real + p.Imaginary * q.Imaginary, p.Real * q.Imaginary - p.Imaginary * q.Real
                    add (i * a.Factors.Length + f) (j * b.Factors.Length + h) (u * re - v * im)

        if a.Basis.IsNone && b.Basis.IsNone then
            let mutable row = 0

            // Successive rows of the same two groups are one run.
            while row < x.Rows do
                let first, g, h = row, a.Groups.OfRow[row], b.Groups.OfRow[row]

                while row < x.Rows && a.Groups.OfRow[row] = g && b.Groups.OfRow[row] = h do
                    row <- row + 1

                let struct (re, im) = InnerProducts.ofRuns x (x.Start first) y (y.Start first) ((row - first) * cols)
                emit g h re im
        else
            let left, right, term = basisOf a, basisOf b, Matrix(1, cols)

            for (g, h), rows in
                Array.init x.Rows id |> Array.groupBy (fun row -> a.Groups.OfRow[row], b.Groups.OfRow[row]) do
                let sum, weighted, gram = Matrix(1, cols), Matrix.copy right, Matrix(left.Rows, right.Rows)

                for row in rows do
                    Matrix.copyTo term (y.Block(row, 1))
                    Matrix.multiplyEntries -1.0 (x.Block(row, 1)) term
                    Matrix.addScaled 1.0 term sum

                for j in 0 .. right.Rows - 1 do
                    Matrix.multiplyEntries 1.0 sum (weighted.Block(j, 1))

                InnerProducts.into left weighted gram 0

                for i in 0 .. gram.Size - 1 do
                    emit (g * left.Rows + i / right.Rows) (h * right.Rows + i % right.Rows) gram.Re[i] gram.Im[i]

    /// The block of a single unknown that has this derivative.
    let ofTensor (tensor: Matrix) : SharedBlock = {
        Slope = tensor
        Groups = whole tensor.Rows
        Basis = None
        Factors = [| Complex.One |]
    }

    /// Re(a_i^H tensor) for each of a block's derivatives.
    let correlate (block: SharedBlock) (tensor: Matrix) : float[] =
        let result = Array.zeroCreate (size block)
        products block (ofTensor tensor) (fun i _ value -> result[i] <- result[i] + value)
        result

    /// Part of one complex column of J, for all paths' components: the outer product of a row of `Arrays` and one of `Band`,
    /// which starts at the frequency `First`.
    [<NoComparison; NoEquality>]
    type Term = { Column: int; Arrays: Matrix; Band: Matrix; First: int }

    /// The terms of the paths' responses and derivatives.
    let termsOf (model: Model) (paths: Path[]) : Term[] =
        let count = Model.gains model * paths.Length

        let slope (index: int) (factor: Factor) =
            Matrix.pick (Array.init count (fun s -> s * factor.Depth + index)) factor.Vectors

        let over (arrays: Aperture[][]) (first: int) (band: Matrix, slopes: (Parameter * Matrix)[]) =
            let factors = Model.factors true arrays paths
            let plain = factors |> Array.map (slope 0)

            let response = {
                Column = 0
                Arrays = MatrixProducts.byRows count plain
                Band = band
                First = first
            }

            [|
                response
                for parameter, own in slopes do
                    { response with Column = 1 + Model.indexOf model parameter; Band = own }
                for mode in 0 .. factors.Length - 1 do
                    for i, parameter in Array.indexed arrays[0].[mode].Unknowns do
                        {
                            response with
                                Column = 1 + Model.indexOf model parameter
                                Arrays =
                                    MatrixProducts.byRows
                                        count
                                        (Array.updateAt mode (slope (1 + i) factors[mode]) plain)
                        }
            |]

        if model.SubBands.Length = 0 then
            let components = Model.components model
            let band = Aperture.factorOf true paths (Array.map Array.last components)

            let slopes =
                (Array.last model.Apertures).Unknowns
                |> Array.mapi (fun i parameter -> parameter, slope (1 + i) band)

            over (components |> Array.map (fun modes -> modes[.. modes.Length - 2])) 0 (slope 0 band, slopes)
        else
            let sweeps = Model.sweeps model paths

            [|
                for subBand in model.SubBands do
                    for node in subBand.Nodes do
                        // At a node, the derivative by delay is the response times -j omega.
                        let share, omega = Model.share subBand node sweeps, System.Math.Tau * node.Offset

                        let turned = Matrix.exchanged (Matrix.copy share)
                        Matrix.scalePlanes omega -omega turned

                        yield! over node.Arrays subBand.First (share, [| Parameter.Delay, turned |])
            |]

    /// `against` for a block of one group. Its rows are summed first, so that its functions share one pass over the data.
    let private againstWhole (workers: Workers) (terms: Term[], columns: int) (basis: Matrix) (slope: Matrix) : Matrix =
        let count, functions = terms[0].Band.Rows, Matrix.conjugate basis
        let result = Matrix(basis.Rows, count * columns)

        for term in terms do
            let sums, arrays = Scratch.rentMatrix count term.Band.Cols, Matrix.conjugate term.Arrays

            Workers.chunks workers count 16 (float (slope.Rows * sums.Cols) * 4.0) (fun first length ->
                let own = sums.Block(first, length)
                Matrix.clear own
                Products.multiplyAdd (arrays.Block(first, length)) (slope.Columns(term.First, sums.Cols)) own
                Matrix.multiplyEntries -1.0 (term.Band.Block(first, length)) own)

            let products = InnerProducts.all workers (functions.Columns(term.First, sums.Cols)) sums

            for b in 0 .. basis.Rows - 1 do
                for s in 0 .. count - 1 do
                    let place = result.Start b + s * columns + term.Column
                    result.Re[place] <- result.Re[place] + products.Re[products.Start b + s]
                    result.Im[place] <- result.Im[place] + products.Im[products.Start b + s]

            Scratch.releaseMatrix products
            Scratch.releaseMatrix sums

        result

    let private againstGroups (workers: Workers) (terms: Term[], columns: int) (block: SharedBlock) : Matrix =
        let count, functions = terms[0].Band.Rows, functions block
        let result = Matrix(block.Groups.Count * functions, count * columns)

        for b in 0 .. functions - 1 do
            for band, sharing in terms |> Array.groupBy _.Band do
                let weighted = if block.Basis.IsSome then Matrix.copy band else band

                for basis in Option.toArray block.Basis do
                    for s in 0 .. count - 1 do
                        Matrix.multiplyEntries
                            -1.0
                            (basis.Block(b, 1).Columns(sharing[0].First, band.Cols))
                            (weighted.Block(s, 1))

                let outputs = InnerProducts.all workers weighted (block.Slope.Columns(sharing[0].First, band.Cols))

                for term in sharing do
                    for s in 0 .. count - 1 do
                        for row in 0 .. outputs.Cols - 1 do
                            let a, z = term.Arrays.Start s + row, outputs.Start s + row

                            let place =
                                result.Start(block.Groups.OfRow[row] * functions + b) + s * columns + term.Column

                            result.Re[place] <-
                                result.Re[place] + term.Arrays.Re[a] * outputs.Re[z] + term.Arrays.Im[a] * outputs.Im[z]

                            result.Im[place] <-
                                result.Im[place] + term.Arrays.Re[a] * outputs.Im[z] - term.Arrays.Im[a] * outputs.Re[z]

                Scratch.releaseMatrix outputs

        result

    /// For each group and function of a block (rows), its inner product with each component's complex columns, of which there are `columns`.
    let against (workers: Workers) (terms: Term[], columns: int) (block: SharedBlock) : Matrix =
        match block.Basis with
        | Some basis when block.Groups.Count = 1 -> againstWhole workers (terms, columns) basis block.Slope
        | _ -> againstGroups workers (terms, columns) block
