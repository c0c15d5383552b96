/// Inner products of a tensor with rank-one terms, one mode at a time, so that no term is ever written out.
module internal Raysift.Core.Contraction

open System.Numerics

/// Terms contracted together: enough to reuse each row of the tensor while it is in the cache.
[<Literal>]
let private Group = 8

/// Contracts one term's leading modes, whose `factors` these are. Row 0 of `start` has met only vectors; every other row has met one
/// derivative. `target` gets that order, with each mode's derivatives appended.
let leadingModes (factors: Factor[]) (term: int) (start: Matrix) (target: Matrix) : unit =
    let mutable partial = start

    for mode in 0 .. factors.Length - 1 do
        let vectors = Matrix.conjugate (Factor.block term 1 factors[mode])
        let next = Scratch.rentMatrix (partial.Rows + vectors.Rows - 1) (partial.Cols / vectors.Cols)
        Matrix.clear next
        let current = partial
        let unfolded (row: int) = current.Block(row, 1).Reshape vectors.Cols

        for row in 0 .. partial.Rows - 1 do
            Products.multiplyAdd (vectors.Block(0, 1)) (unfolded row) (next.Block(row, 1))

        let slopes = vectors.Rows - 1
        Products.multiplyAdd (vectors.Block(1, slopes)) (unfolded 0) (next.Block(partial.Rows, slopes))
        partial <- next

        if mode > 0 then
            Scratch.releaseMatrix current

    Matrix.copyTo target partial

    if factors.Length > 0 then
        Scratch.releaseMatrix partial

/// For each term (a row), its inner product with the tensor, then the same with one factor's vector replaced by
/// one of its derivatives: the last mode's first, then those of the other modes in order.
let withSlopes (workers: Workers) (tensor: Matrix) (factors: Factor[]) : Matrix =
    let last = factors[factors.Length - 1]
    let terms = Factor.terms last
    let result = Matrix(terms, 1 + Array.sumBy (fun factor -> factor.Depth - 1) factors)
    let inside = if terms > Group then Workers.alone workers else workers

    Workers.chunks workers terms Group (float (tensor.Size * last.Depth)) (fun first count ->
        let partial = InnerProducts.all inside (Factor.block first count last) tensor

        for k in 0 .. count - 1 do
            leadingModes
                factors[.. factors.Length - 2]
                (first + k)
                (partial.Block(k * last.Depth, last.Depth))
                (result.Block(first + k, 1))

        Scratch.releaseMatrix partial)

    result

/// `withSlopes` for several nodes of the same terms in one pass over the tensor. Each node has factors for the
/// leading modes, and vectors without derivatives for the last.
let atNodes (workers: Workers) (tensor: Matrix) (leading: Factor[][]) (last: Matrix[]) : Matrix[] =
    let terms = last[0].Rows

    let results =
        leading
        |> Array.map (fun factors -> Matrix(terms, 1 + Array.sumBy (fun factor -> factor.Depth - 1) factors))

    let inside = if terms > Group then Workers.alone workers else workers

    Workers.chunks workers terms Group (float (tensor.Size * last.Length)) (fun first count ->
        let vectors = Scratch.stack (last |> Array.map _.Block(first, count))
        let partial = InnerProducts.all inside vectors tensor
        Scratch.releaseMatrix vectors

        for row in 0 .. partial.Rows - 1 do
            let node, term = row / count, first + row % count

            leadingModes leading[node] term (partial.Block(row, 1)) (results[node].Block(term, 1))

        Scratch.releaseMatrix partial)

    results

/// The vector along `kept` that is left when every other mode meets its one-row factor.
let allBut (workers: Workers) (tensor: Matrix) (factors: Matrix[]) (kept: int) : Complex[] =
    let mutable partial = tensor

    for mode in factors.Length - 1 .. -1 .. kept + 1 do
        partial <- InnerProducts.all workers factors[mode] (partial.Reshape(partial.Size / factors[mode].Cols))

    for mode in 0 .. kept - 1 do
        partial <- Products.multiply (Matrix.conjugate factors[mode]) (partial.Reshape factors[mode].Cols)

    let vector = partial
    Array.init vector.Cols (fun i -> vector[0, i])
