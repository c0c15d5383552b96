namespace Raysift.Core

#nowarn "9"

open System.Numerics
open Raysift.Core.Simd

/// The lower triangle L, row-major, of a real symmetric matrix L L^T.
[<NoComparison; NoEquality>]
type internal Cholesky = {
    Order: int
    Lower: float[]
    /// Whether no pivot was negative. After one that is, the rest can be anything.
    IsSound: bool
}

/// Normal equations reach thousands of unknowns and are solved at every step of the fit, hence a kernel of our own.
module internal Cholesky =

    /// The share of itself added to each diagonal entry. It is above the rounding error of the elimination, so a
    /// singular matrix (two equal paths) gives very large variances instead of a failure.
    [<Literal>]
    let private Ridge = 1e-12

    /// The pivot of a row that is all zero; its reciprocal squared is still finite.
    [<Literal>]
    let private MinPivot = 1e-200

    /// Columns that are eliminated together: two of the widest vectors.
    [<Literal>]
    let private Panel = 16

    /// Rows in one piece of work.
    [<Literal>]
    let private Run = 32

    /// Forward substitution on up to four rows of `sides` from `row`, for unknowns `first` to `last - 1`.
    /// Entries before `zeros` are skipped: they are zero, or have been eliminated.
    let private substitute
        (factor: Cholesky)
        (sides: float[])
        (row: int)
        (rows: int)
        (zeros: int)
        (first: int)
        (last: int)
        : unit =
        let order = factor.Order

        if (row + rows) * order > sides.Length || last > order then
            invalidArg (nameof sides) "The right-hand sides do not fit the factor."

        use lower = fixed factor.Lower
        use start = fixed sides
        let x0 = at start (row * order)
        let x1 = at x0 (min 1 (rows - 1) * order)
        let x2 = at x0 (min 2 (rows - 1) * order)
        let x3 = at x0 (min 3 (rows - 1) * order)

        // Finishes unknown j of all four rows, given their vector sums over the entries before `from`.
        let inline finish (j: int) (from: int) (sum0: Lanes) (sum1: Lanes) (sum2: Lanes) (sum3: Lanes) =
            let pivotRow = at lower (j * order)
            let mutable rest0 = get x0 j - Vector.Sum sum0
            let mutable rest1 = get x1 j - Vector.Sum sum1
            let mutable rest2 = get x2 j - Vector.Sum sum2
            let mutable rest3 = get x3 j - Vector.Sum sum3

            for i in from .. j - 1 do
                let entry = get pivotRow i
                rest0 <- rest0 - entry * get x0 i
                rest1 <- rest1 - entry * get x1 i
                rest2 <- rest2 - entry * get x2 i
                rest3 <- rest3 - entry * get x3 i

            let inverse = 1.0 / get pivotRow j
            set x0 j (rest0 * inverse)
            set x1 j (rest1 * inverse)
            set x2 j (rest2 * inverse)
            set x3 j (rest3 * inverse)

        // Two unknowns at a time, so that each load serves two products.
        for j in first..2 .. last - 1 do
            let this, next = at lower (j * order), at lower (min (j + 1) (last - 1) * order)
            let mutable this0 = Lanes.Zero
            let mutable this1 = Lanes.Zero
            let mutable this2 = Lanes.Zero
            let mutable this3 = Lanes.Zero
            let mutable next0 = Lanes.Zero
            let mutable next1 = Lanes.Zero
            let mutable next2 = Lanes.Zero
            let mutable next3 = Lanes.Zero
            let mutable k = zeros

            while k + Lanes.Count <= j do
                let a, b = load this k, load next k
                let y0, y1, y2, y3 = load x0 k, load x1 k, load x2 k, load x3 k
                this0 <- madd a y0 this0
                next0 <- madd b y0 next0
                this1 <- madd a y1 this1
                next1 <- madd b y1 next1
                this2 <- madd a y2 this2
                next2 <- madd b y2 next2
                this3 <- madd a y3 this3
                next3 <- madd b y3 next3
                k <- k + Lanes.Count

            finish j k this0 this1 this2 this3

            if j + 1 < last then
                finish (j + 1) k next0 next1 next2 next3

    /// Takes the solved entries before `first` out of the panel from there, in some rows of `sides`. If that is upper
    /// triangular, its zeros are skipped. `turned` is from `turn`. Nearly all the arithmetic is in this product.
    let private eliminate
        (order: int, first: int, turned: float[])
        (sides: float[], isUpper: bool)
        (row: int)
        (count: int)
        : unit =
        let zeros = if isUpper then min row first else 0

        RealProducts.multiplyAdd
            (count, first - zeros, min Panel (order - first))
            (RealProducts.rows sides (row * order + zeros) order)
            (RealProducts.rows turned (zeros * Panel) Panel)
            (RealProducts.rows sides (row * order + first) order)

    /// Writes the factor's rows of a panel, up to its first column, as negated columns.
    let private turn (factor: Cholesky) (first: int) (turned: float[]) : unit =
        for j in 0 .. min Panel (factor.Order - first) - 1 do
            for k in 0 .. first - 1 do
                turned[k * Panel + j] <- -factor.Lower[(first + j) * factor.Order + k]

    /// Solves for one panel of unknowns in rows `top` to `bottom - 1`.
    let private solvePanel
        (workers: Workers)
        (factor: Cholesky, first: int, turned: float[])
        (sides: float[], isUpper: bool)
        (top: int, bottom: int)
        : unit =
        Workers.chunks workers (bottom - top) Run (float (Panel * (first + 128)) / 8.0) (fun start count ->
            eliminate (factor.Order, first, turned) (sides, isUpper) (top + start) count

            for row in 0..4 .. count - 1 do
                substitute
                    factor
                    sides
                    (top + start + row)
                    (min 4 (count - row))
                    first
                    first
                    (min factor.Order (first + Panel)))

    /// Factors a positive semi-definite matrix in place. Only its lower triangle counts, and the other is spoilt.
    let factorInPlace (workers: Workers) (order: int) (matrix: float[]) : Cholesky =
        let factor = { Order = order; Lower = matrix; IsSound = true }
        let mutable isSound = true
        let diagonals = Array.zeroCreate Panel
        use turned = new Scratch.Loan(order * Panel)

        for first in 0..Panel .. order - 1 do
            let last = min order (first + Panel)

            for i in first .. last - 1 do
                diagonals[i - first] <- matrix[i * order + i]

            turn factor first turned.Storage
            eliminate (order, first, turned.Storage) (matrix, false) first (last - first)

            for i in first .. last - 1 do
                substitute factor matrix i 1 first first i
                let start = i * order + first
                let pivot = matrix[i * order + i] - Reals.dot matrix start matrix start (i - first)
                isSound <- isSound && pivot + Ridge * diagonals[i - first] >= 0.0
                matrix[i * order + i] <- sqrt (max pivot 0.0 + Ridge * diagonals[i - first] + MinPivot)

            solvePanel workers (factor, first, turned.Storage) (matrix, false) (last, order)

        { factor with IsSound = isSound }

    /// Shares of itself by which a diagonal is raised, in turn.
    let private loadings: float[] = [| 1e-10; 1e-8; 1e-6; 1e-4; 1e-2; 1.0 |]

    /// `factorInPlace` of what `fill` writes to `matrix`. The products of a wideband model are interpolated, so those of a
    /// crowd of paths may be slightly indefinite; the diagonal is then raised until it outweighs their errors.
    let factorFilled (workers: Workers) (order: int) (fill: float[] -> unit) (matrix: float[]) : Cholesky =
        let loaded (loading: float) =
            fill matrix

            for i in 0 .. order - 1 do
                matrix[i * (order + 1)] <- (1.0 + loading) * matrix[i * (order + 1)]

            factorInPlace workers order matrix

        let mutable factor = loaded 0.0

        for loading in loadings do
            if not factor.IsSound then
                factor <- loaded loading

        factor

    /// The logarithm of the factored matrix's determinant.
    let logDeterminant (factor: Cholesky) : float =
        Array.sumBy (fun i -> 2.0 * log factor.Lower[i * (factor.Order + 1)]) (Array.init factor.Order id)

    /// The x with L L^T x = side.
    let solve (factor: Cholesky) (side: float[]) : float[] =
        let order = factor.Order
        let x = Array.copy side
        substitute factor x 0 1 0 0 order

        for i in order - 1 .. -1 .. 0 do
            let value = x[i] / factor.Lower[i * order + i]
            x[i] <- value
            Reals.addScaled -value factor.Lower (i * order) x 0 i

        x

    /// A function that gives any entry of the inverse of L L^T, as the product of two columns of the inverse of L. Those
    /// are written to `columns`, which is as large as the factor.
    let inverse (workers: Workers) (factor: Cholesky) (columns: float[]) : int -> int -> float =
        let order = factor.Order
        use turned = new Scratch.Loan(order * Panel)

        // A run of rows is read from its first row's diagonal on.
        Workers.chunks workers order Run (float order) (fun first count ->
            for row in first .. first + count - 1 do
                System.Array.Clear(columns, row * order + first, order - first))

        for first in 0..Panel .. order - 1 do
            let last = min order (first + Panel)
            turn factor first turned.Storage

            for i in first .. last - 1 do
                columns[i * order + i] <- 1.0

            solvePanel workers (factor, first, turned.Storage) (columns, true) (0, last)

        fun i j ->
            let first = max i j
            Reals.dot columns (i * order + first) columns (j * order + first) (order - first)
