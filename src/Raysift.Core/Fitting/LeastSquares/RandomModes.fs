namespace Raysift.Core

/// A random part of one measurement: the sum of the outer products of each row of `Arrays` with that of `Band`, each with a complex
/// Gaussian amplitude of unit variance. A fit that integrates the amplitudes out is weighted by their covariance.
[<NoComparison; NoEquality>]
type internal RandomModes = {
    Arrays: Matrix
    Band: Matrix
    /// The power of the strongest mode that is left out. Against noise below that, the fit would bend to such a mode and leave the
    /// cost to the others.
    Rest: float
}

/// The modes' part of the normal equations. Their unknowns are the real and the imaginary part of each amplitude in turn.
module internal RandomModes =

    let none: RandomModes = { Arrays = Matrix(0, 0); Band = Matrix(0, 0); Rest = 0.0 }

    let size (modes: RandomModes) : int = 2 * modes.Band.Rows

    /// The modes stay the same through all steps of a fit.
    let private grams: Memo<RandomModes, Matrix> = Memo()

    let private productsOf (workers: Workers) (modes: RandomModes) : Matrix =
        let products, alongBand = InnerProducts.gram workers modes.Arrays, InnerProducts.gram workers modes.Band
        Matrix.multiplyEntries 1.0 alongBand products
        Scratch.releaseMatrix alongBand
        products

    /// Calls `add i j value` for the lower triangle of their own block.
    let gram (workers: Workers) (modes: RandomModes) (add: int -> int -> float -> unit) : unit =
        let products = grams.Of(modes, fun () -> productsOf workers modes)

        for i in 0 .. products.Rows - 1 do
            for j in 0..i do
                let re, im = products.Re[products.Start i + j], products.Im[products.Start i + j]
                add (2 * i) (2 * j) re
                add (2 * i + 1) (2 * j + 1) re

                if j < i then
                    add (2 * i) (2 * j + 1) -im
                    add (2 * i + 1) (2 * j) im

    /// Calls `add i j value` with Re(a_i^H b_j), for the modes' unknowns i and a block's j.
    let against (workers: Workers) (modes: RandomModes) (block: SharedBlock) (add: int -> int -> float -> unit) : unit =
        let products =
            SharedBlock.against
                workers
                ([| { Column = 0; Arrays = modes.Arrays; Band = modes.Band; First = 0 } |], 1)
                block

        for j in 0 .. SharedBlock.size block - 1 do
            let factor, start = block.Factors[j % block.Factors.Length], products.Start(j / block.Factors.Length)
            let u, v = factor.Real, factor.Imaginary

            for i in 0 .. products.Cols - 1 do
                let x, y = products.Re[start + i], products.Im[start + i]
                add (2 * i) j (u * x - v * y)
                add (2 * i + 1) j (u * y + v * x)

    /// For each mode (rows), its inner product with each of the paths' complex columns, laid out as by `SharedBlock.against`.
    let againstPaths (workers: Workers) (modes: RandomModes) (terms: SharedBlock.Term[], columns: int) : Matrix =
        let count = terms[0].Band.Rows
        let result = Matrix(modes.Band.Rows, count * columns)

        for term in terms do
            let products = InnerProducts.all workers term.Arrays modes.Arrays
            let alongBand = InnerProducts.all workers term.Band (modes.Band.Columns(term.First, term.Band.Cols))
            Matrix.multiplyEntries 1.0 alongBand products

            for s in 0 .. count - 1 do
                for i in 0 .. result.Rows - 1 do
                    let place = result.Start i + s * columns + term.Column
                    result.Re[place] <- result.Re[place] + products.Re[products.Start s + i]
                    result.Im[place] <- result.Im[place] + products.Im[products.Start s + i]

            Scratch.releaseMatrix products
            Scratch.releaseMatrix alongBand

        result
