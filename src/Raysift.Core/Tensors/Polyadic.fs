/// The kernels of the canonical polyadic decomposition. A mode's factor has a row for each rank-one term.
///
/// The modes are split in two halves. One product with the tensor contracts a whole half, and serves every mode of the
/// other, so a sweep costs two passes whatever the order.
module internal Raysift.Core.Polyadic

/// The first mode of the second half, chosen to make the halves as alike in size as they can be.
let splitOf (shape: int[]) : int =
    [| 1 .. shape.Length - 1 |]
    |> Array.minBy (fun split -> max (Tensor.sizeOf shape[.. split - 1]) (Tensor.sizeOf shape[split..]))

/// For each term (a row), the tensor contracted with its conjugated vectors in the other half.
let half (workers: Workers) (tensor: Tensor) (factors: Matrix[]) (isFirst: bool) : Matrix =
    let split, rank = splitOf tensor.Shape, factors[0].Rows
    let matrix = tensor.Entries.Reshape(Tensor.sizeOf tensor.Shape[.. split - 1])

    if isFirst then
        let pooled = InnerProducts.all workers (MatrixProducts.byRows rank factors[split..]) matrix
        let result = Matrix.copy pooled
        Scratch.releaseMatrix pooled
        result
    else
        let weights, result =
            Matrix.conjugate (MatrixProducts.byRows rank factors[.. split - 1]), Matrix(rank, matrix.Cols)

        Workers.chunks workers matrix.Cols 128 (float weights.Size) (fun first count ->
            Products.multiplyAdd weights (matrix.Columns(first, count)) (result.Columns(first, count)))

        result

/// The result of `half`, contracted with all of that half's `factors` but one.
let along (partial: Matrix) (factors: Matrix[]) (mode: int) : Matrix =
    let rank, length = partial.Rows, factors[mode].Cols

    let before, after =
        Matrix.conjugate (MatrixProducts.byRows rank factors[.. mode - 1]),
        MatrixProducts.byRows rank factors[mode + 1 ..]

    let result, slab = Matrix(rank, length), Matrix(1, length * after.Cols)

    for term in 0 .. rank - 1 do
        Matrix.clear slab
        Products.multiplyAdd (before.Block(term, 1)) (partial.Block(term, 1).Reshape before.Cols) slab
        InnerProducts.into (after.Block(term, 1)) (slab.Reshape length) (result.Block(term, 1)) 0

    result

/// Calls `take mode products` for each mode in turn, with the tensor contracted with all other modes' factors.
/// `take` may replace that mode's factor in the array.
let eachMode (workers: Workers) (tensor: Tensor) (factors: Matrix[]) (take: int -> Matrix -> unit) : unit =
    let split = splitOf tensor.Shape

    for first, last in [| 0, split - 1; split, factors.Length - 1 |] do
        let partial = half workers tensor factors (first = 0)

        for mode in first..last do
            take mode (along partial factors[first..last] (mode - first))

/// The inner products of every row of a with every row of b.
let cross (a: Matrix) (b: Matrix) : Matrix =
    let products = Matrix(a.Rows, b.Rows)
    InnerProducts.into a b products 0
    products

/// The entry-wise product of the Gram matrices of all modes but some.
let without (modes: int[]) (grams: Matrix[]) : Matrix =
    let product =
        Matrix(Array.create grams[0].Size 1.0, Array.zeroCreate grams[0].Size, 0, grams[0].Rows, grams[0].Rows)

    for mode in 0 .. grams.Length - 1 do
        if not (Array.contains mode modes) then
            Matrix.multiplyEntries 1.0 grams[mode] product

    product

/// Adds `sign` times the terms' sum to the entries of a tensor.
let addTo (workers: Workers) (sign: float) (factors: Matrix[]) (entries: Matrix) : unit =
    let split, rank = splitOf (factors |> Array.map _.Cols), factors[0].Rows
    let halves = [| MatrixProducts.byRows rank factors[.. split - 1]; MatrixProducts.byRows rank factors[split..] |]

    OuterSum.addTo
        workers
        (entries.Reshape halves[0].Cols)
        halves
        (Array.create rank (System.Numerics.Complex(sign, 0.0)))

/// The energy of the tensor less the terms.
let misfit (workers: Workers) (tensor: Tensor) (factors: Matrix[]) : float =
    let residual = Scratch.rentMatrix 1 tensor.Entries.Cols
    Matrix.copyTo residual tensor.Entries
    addTo workers -1.0 factors residual
    let energy = Matrix.energy residual
    Scratch.releaseMatrix residual
    energy

/// Copies with unit rows, and each term's size.
let normalised (factors: Matrix[]) : Matrix[] * float[] =
    let copies = Array.map Matrix.copy factors
    copies, copies |> Array.map Matrix.normaliseRows |> Array.reduce (Array.map2 (*))

/// Whether every term has a size that can be computed with.
let isUsable (factors: Matrix[]) : bool =
    snd (normalised factors) |> Array.forall (fun size -> size > 0.0 && System.Double.IsFinite size)

/// Copies in which all of a term's vectors have the same length; or if `isTied`, all but the last, which is 1.
let balanced (isTied: bool) (factors: Matrix[]) : Matrix[] =
    let copies, sizes = normalised factors
    let sharing = if isTied then copies[.. copies.Length - 2] else copies

    for factor in sharing do
        for term in 0 .. sizes.Length - 1 do
            let length = sizes[term] ** (1.0 / float sharing.Length)
            Matrix.scalePlanes length length (factor.Block(term, 1))

    copies
