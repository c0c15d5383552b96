namespace Raysift.Core

#nowarn "9"

open System
open Raysift.Core.Simd

/// What all transforms of one length share.
[<NoComparison; NoEquality>]
type internal FourierTables = {
    /// Each index with its bits reversed.
    Reversed: int[]
    /// The cosine and the sine of -2 pi k / size.
    Turns: float[]
}

/// Fourier transforms of several rows at once, one in each lane of a vector, so that no butterfly has to move a number between lanes. The
/// length is a power of two. An instance has a buffer, so it serves one thread.
[<Sealed>]
type internal LaneFourier(size: int, spare: int) =
    static let known = Array.zeroCreate<FourierTables> 32

    static let tablesOf (size: int) : FourierTables =
        let bits = Int32.Log2 size

        if obj.ReferenceEquals(Threading.Volatile.Read &known[bits], null) then
            let reversed, turns = Array.zeroCreate size, Array.zeroCreate (2 * size)

            for k in 0 .. size - 1 do
                let struct (sine, cosine) = Double.SinCosPi(-2.0 * float k / float size)
                reversed[k] <- (reversed[k / 2] + k % 2 * size) / 2
                turns[2 * k] <- cosine
                turns[2 * k + 1] <- sine

            Threading.Volatile.Write(&known[bits], { Reversed = reversed; Turns = turns })

        known[bits]

    let tables = tablesOf size
    let points = Scratch.rent ((size + spare) * 2 * Lanes.Count)

    /// The points in turn, and `spare` further ones. Each is a vector of real parts and then one of imaginary parts.
    member _.Points: float[] = points

    /// Where `Transform` expects the point with this index, which wraps round.
    member _.Place(index: int) : int = tables.Reversed[index &&& (size - 1)]

    /// Clears the points, and adds each column of `source`, times its weight, at the one that `indices` names. Each row takes a lane.
    member _.Load(source: Matrix, indices: int[], weights: float[]) : unit =
        if source.Rows > Lanes.Count then
            invalidArg (nameof source) "The rows do not fit the lanes."

        Array.Clear(points, 0, size * 2 * Lanes.Count)
        use start = fixed points
        use sourceRe = fixed source.Re
        use sourceIm = fixed source.Im
        optimiseAtOnce ()
        let reversed, rows, stride = tables.Reversed, source.Rows, source.Stride

        for col in 0 .. source.Cols - 1 do
            let point = at start (reversed[indices[col] &&& (size - 1)] * 2 * Lanes.Count)
            let weight = weights[col]
            let mutable entry = source.Offset + col

            for lane in 0 .. rows - 1 do
                set point lane (get point lane + weight * get sourceRe entry)
                set point (Lanes.Count + lane) (get point (Lanes.Count + lane) + weight * get sourceIm entry)
                entry <- entry + stride

    /// Joins four transforms of a `quarter` points each, in every such run of `count` points from `first`.
    member private _.Join(first: int, count: int, quarter: int) : unit =
        use start = fixed points
        use turns = fixed tables.Turns
        optimiseAtOnce ()
        let width, apart, step = Lanes.Count, quarter * 2 * Lanes.Count, size / quarter / 2
        let mutable run = first

        while run < first + count do
            let mutable p0 = at start (run * 2 * width)

            for j in 0 .. quarter - 1 do
                let p1, p2, p3 = at p0 apart, at p0 (2 * apart), at p0 (3 * apart)
                let w1, w2, w3 = at turns (2 * j * step), at turns (j * step), at turns (3 * j * step)
                let u2, v2, x2, y2 = Lanes(get w2 0), Lanes(get w2 1), load p2 0, load p2 width
                let re2, im2 = u2 * x2 - v2 * y2, madd v2 x2 (u2 * y2)
                let u3, v3, x3, y3 = Lanes(get w3 0), Lanes(get w3 1), load p3 0, load p3 width
                let re3, im3 = u3 * x3 - v3 * y3, madd v3 x3 (u3 * y3)
                let sumRe, sumIm, gapRe, gapIm = re2 + re3, im2 + im3, re2 - re3, im2 - im3
                let u1, v1, x1, y1 = Lanes(get w1 0), Lanes(get w1 1), load p1 0, load p1 width
                let re1, im1 = u1 * x1 - v1 * y1, madd v1 x1 (u1 * y1)
                let re0, im0 = load p0 0, load p0 width
                let evenRe, evenIm, oddRe, oddIm = re0 + re1, im0 + im1, re0 - re1, im0 - im1
                store p0 0 (evenRe + sumRe)
                store p0 width (evenIm + sumIm)
                store p1 0 (oddRe + gapIm)
                store p1 width (oddIm - gapRe)
                store p2 0 (evenRe - sumRe)
                store p2 width (evenIm - sumIm)
                store p3 0 (oddRe - gapIm)
                store p3 width (oddIm + gapRe)
                p0 <- at p0 (2 * width)

            run <- run + 4 * quarter

    /// The transforms of the pairs among `count` points from `first`.
    member private _.Pair(first: int, count: int) : unit =
        use start = fixed points
        optimiseAtOnce ()
        let width = Lanes.Count

        for pair in first / 2 .. (first + count) / 2 - 1 do
            let p = at start (pair * 4 * width)
            let re0, im0, re1, im1 = load p 0, load p width, load p (2 * width), load p (3 * width)
            store p 0 (re0 + re1)
            store p width (im0 + im1)
            store p (2 * width) (re0 - re1)
            store p (3 * width) (im0 - im1)

    /// Depth first, down to the 256 points that stay in the nearest cache.
    member private this.Part(first: int, count: int) : unit =
        if count > 256 then
            for part in 0..3 do
                this.Part(first + part * (count / 4), count / 4)

            this.Join(first, count, count / 4)
        else
            let mutable quarter = 1 + Int32.Log2 count % 2

            if quarter = 2 then
                this.Pair(first, count)

            while quarter < count do
                this.Join(first, count, quarter)
                quarter <- 4 * quarter

    /// Makes point n the sum over k of the one at `Place k` times exp(-j 2 pi k n / size).
    member this.Transform() : unit = this.Part(0, size)

    /// Writes the points from `first`, times `scale`, to the columns of `target`, a lane to each row.
    member _.Store(first: int, scale: float, target: Matrix) : unit =
        if target.Rows > Lanes.Count || first < 0 || first + target.Cols > size then
            invalidArg (nameof target) "The rows do not fit the lanes, or the columns the transform."

        use start = fixed points
        use targetRe = fixed target.Re
        use targetIm = fixed target.Im
        optimiseAtOnce ()

        for lane in 0 .. target.Rows - 1 do
            let re, im = at targetRe (target.Start lane), at targetIm (target.Start lane)
            let mutable point = at start (first * 2 * Lanes.Count + lane)

            for col in 0 .. target.Cols - 1 do
                set re col (scale * get point 0)
                set im col (scale * get point Lanes.Count)
                point <- at point (2 * Lanes.Count)

    interface IDisposable with
        member _.Dispose() : unit = Scratch.release points
