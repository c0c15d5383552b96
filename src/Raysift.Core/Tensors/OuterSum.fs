/// Sums of outer products. A tensor is held as a matrix whose columns are its last mode and whose rows run
/// over the other modes, the first slowest.
module internal Raysift.Core.OuterSum

open System.Numerics

/// For each term (a row), its weight times the Kronecker product of its rows of some factors, in scratch storage.
let weightedRows (factors: Matrix[]) (weights: Complex[]) : Matrix =
    let rows =
        Scratch.rentMatrix weights.Length (factors |> Array.fold (fun size factor -> size * factor.Cols) 1)

    for k in 0 .. weights.Length - 1 do
        let start = rows.Start k
        let mutable filled = 1
        rows[k, 0] <- weights[k]

        for mode in factors.Length - 1 .. -1 .. 0 do
            let factor = factors[mode]

            for i in factor.Cols - 1 .. -1 .. 0 do
                Matrix.turnRun
                    factor.Re[factor.Start k + i]
                    factor.Im[factor.Start k + i]
                    rows
                    start
                    (start + i * filled)
                    filled

            filled <- filled * factor.Cols

    // A vector that is loaded at the last entry reads on, and denormal numbers there would slow the arithmetic.
    System.Array.Clear(rows.Re, rows.Size, Simd.Lanes.Count)
    System.Array.Clear(rows.Im, rows.Size, Simd.Lanes.Count)
    rows

/// Rows `first` onwards of the weighted Khatri-Rao product of all factors but the last.
let private leadingRows (factors: Matrix[]) (weights: Complex[]) (first: int) (count: int) : Matrix =
    let terms = weights.Length
    let rows = Scratch.rentMatrix count terms
    let re, im = rows.Re, rows.Im

    for k in 0 .. terms - 1 do
        let real, imaginary = weights[k].Real, weights[k].Imaginary

        for row in 0 .. count - 1 do
            re[row * terms + k] <- real
            im[row * terms + k] <- imaginary

    for row in 0 .. count - 1 do
        let mutable rest = first + row

        for mode in factors.Length - 2 .. -1 .. 0 do
            let factor = factors[mode]
            let index = rest % factor.Cols
            rest <- rest / factor.Cols

            for k in 0 .. terms - 1 do
                let x, y = factor.Re[factor.Start k + index], factor.Im[factor.Start k + index]
                let u, v = re[row * terms + k], im[row * terms + k]
                re[row * terms + k] <- u * x - v * y
                im[row * terms + k] <- u * y + v * x

    rows

/// Adds to `tensor` the sum over k of weights[k] times the outer product of row k of each factor.
let addTo (workers: Workers) (tensor: Matrix) (factors: Matrix[]) (weights: Complex[]) : unit =
    let last = factors[factors.Length - 1]

    Workers.chunks workers tensor.Rows 64 (float last.Size) (fun first count ->
        let rows = leadingRows factors weights first count
        Products.multiplyAdd rows last (tensor.Block(first, count))
        Scratch.releaseMatrix rows)
