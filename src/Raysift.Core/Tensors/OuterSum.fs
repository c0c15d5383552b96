/// Sums of outer products. A tensor is held as a matrix whose columns are its last mode and whose rows run
/// over the other modes, the first slowest.
module internal Raysift.Core.OuterSum

open System.Numerics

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
