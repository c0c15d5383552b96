/// Inner products between the rows of two complex matrices, the left one conjugated.
module internal Raysift.Core.InnerProducts

#nowarn "9"

open System
open System.Numerics
open Raysift.Core.Simd

/// Rows that are turned into columns together: a multiple of every vector width, and few enough for the cache.
[<Literal>]
let private Panel = 16

[<Literal>]
let private MinTurned = 6

/// c[i, first + j] <- the inner product of row i of a, conjugated, with row j of b. Two rows of each at a time.
let into (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    if a.Cols <> b.Cols || c.Rows <> a.Rows || first < 0 || first + b.Rows > c.Cols then
        Products.mismatch a b c

    use aRe = fixed a.Re
    use aIm = fixed a.Im
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
    optimiseAtOnce ()
    let length = a.Cols
    let whole = length - length % Lanes.Count

    let inline finish (i: int) (j: int) (re: Lanes) (im: Lanes) =
        let mutable real = Vector.Sum re
        let mutable imaginary = Vector.Sum im

        for k in whole .. length - 1 do
            let u, v = get aRe (a.Start i + k), get aIm (a.Start i + k)
            let x, y = get bRe (b.Start j + k), get bIm (b.Start j + k)
            real <- real + (u * x + v * y)
            imaginary <- imaginary + (u * y - v * x)

        set cRe (c.Start i + first + j) real
        set cIm (c.Start i + first + j) imaginary

    for j in 0..2 .. b.Rows - 1 do
        let j1 = min (j + 1) (b.Rows - 1)

        for i in 0..2 .. a.Rows - 1 do
            let i1 = min (i + 1) (a.Rows - 1)
            let xs0, ys0 = at bRe (b.Start j), at bIm (b.Start j)
            let xs1, ys1 = at bRe (b.Start j1), at bIm (b.Start j1)
            let us0, vs0 = at aRe (a.Start i), at aIm (a.Start i)
            let us1, vs1 = at aRe (a.Start i1), at aIm (a.Start i1)
            let mutable re00 = Lanes.Zero
            let mutable im00 = Lanes.Zero
            let mutable re01 = Lanes.Zero
            let mutable im01 = Lanes.Zero
            let mutable re10 = Lanes.Zero
            let mutable im10 = Lanes.Zero
            let mutable re11 = Lanes.Zero
            let mutable im11 = Lanes.Zero
            let mutable k = 0

            while k < whole do
                let x0, y0, x1, y1 = load xs0 k, load ys0 k, load xs1 k, load ys1 k
                let u0, v0 = load us0 k, load vs0 k
                re00 <- madd v0 y0 (madd u0 x0 re00)
                im00 <- msub v0 x0 (madd u0 y0 im00)
                re01 <- madd v0 y1 (madd u0 x1 re01)
                im01 <- msub v0 x1 (madd u0 y1 im01)
                let u1, v1 = load us1 k, load vs1 k
                re10 <- madd v1 y0 (madd u1 x0 re10)
                im10 <- msub v1 x0 (madd u1 y0 im10)
                re11 <- madd v1 y1 (madd u1 x1 re11)
                im11 <- msub v1 x1 (madd u1 y1 im11)
                k <- k + Lanes.Count

            finish i j re00 im00
            finish i j1 re01 im01
            finish i1 j re10 im10
            finish i1 j1 re11 im11

/// The real and imaginary part of the inner product of `count` entries of two matrices, from these places in their planes.
let ofRuns (a: Matrix) (aStart: int) (b: Matrix) (bStart: int) (count: int) : struct (float * float) =
    let whole = count - count % Lanes.Count
    let mutable xu = Lanes.Zero
    let mutable yv = Lanes.Zero
    let mutable yu = Lanes.Zero
    let mutable xv = Lanes.Zero
    let mutable k = 0

    while k < whole do
        let u, v, x, y =
            Lanes(a.Re, aStart + k), Lanes(a.Im, aStart + k), Lanes(b.Re, bStart + k), Lanes(b.Im, bStart + k)

        xu <- madd x u xu
        yv <- madd y v yv
        yu <- madd y u yu
        xv <- madd x v xv
        k <- k + Lanes.Count

    let mutable real = Vector.Sum(xu + yv)
    let mutable imaginary = Vector.Sum(yu - xv)

    for i in whole .. count - 1 do
        let u, v, x, y = a.Re[aStart + i], a.Im[aStart + i], b.Re[bStart + i], b.Im[bStart + i]
        real <- real + (u * x + v * y)
        imaginary <- imaginary + (u * y - v * x)

    struct (real, imaginary)

/// The squared magnitude of the inner product of two single rows.
let power (a: Matrix) (b: Matrix) : float =
    let struct (real, imaginary) = ofRuns a a.Offset b b.Offset a.Cols
    real * real + imaginary * imaginary

/// As `into`, for one panel of rows of `a`. Held as columns they suit the plain product, which has no sums across
/// a vector and can use wider ones.
let private panelInto (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    let width = if Runtime.Intrinsics.Vector512.IsHardwareAccelerated then 8 else Lanes.Count
    let columns = Scratch.rentMatrix a.Cols ((a.Rows + width - 1) / width * width)
    let products = Scratch.rentMatrix 64 columns.Cols
    Matrix.clear columns

    Matrix.transposeTo columns a
    Reals.scale -1.0 columns.Im 0 columns.Size

    for start in 0..64 .. b.Rows - 1 do
        let own = products.Block(0, min 64 (b.Rows - start))
        Matrix.clear own
        Products.multiplyAdd (b.Block(start, own.Rows)) columns own
        Matrix.transposeTo (c.Columns(first + start, own.Rows)) (own.Columns(0, a.Rows))

    Scratch.releaseMatrix columns
    Scratch.releaseMatrix products

/// Whichever kernel suits the shapes: turning a panel pays only if both sides have enough rows.
let private fill (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    if a.Rows >= MinTurned && b.Rows >= Panel then
        panelInto a b c first
    else
        into a b c first

/// The inner products of every row of a with every row of b, in scratch storage.
let all (workers: Workers) (a: Matrix) (b: Matrix) : Matrix =
    let products = Scratch.rentMatrix a.Rows b.Rows

    // Each run turns `a` anew, unless that has too few rows to be turned.
    Workers.chunks workers b.Rows (if a.Rows >= MinTurned then 512 else 128) (float a.Size) (fun first count ->
        fill a (b.Block(first, count)) products first)

    products

/// The Hermitian matrix `all a a`. Its lower triangle is multiplied out, and mirrored.
let gram (workers: Workers) (a: Matrix) : Matrix =
    let products = Scratch.rentMatrix a.Rows a.Rows

    if a.Rows < Panel then
        into a a products 0
    else
        let columns, run = Scratch.rentMatrix a.Cols a.Rows, if a.Rows > 128 then 2 * Panel else Panel
        let runs = (a.Rows + run - 1) / run

        Workers.chunks workers a.Cols 32 (float a.Rows * 4.0) (fun first count ->
            Matrix.transposeTo (columns.Block(first, count)) (a.Columns(first, count)))

        // The longest runs go first.
        Workers.chunks workers runs 1 (float (run * a.Size) / 2.0) (fun index _ ->
            let first = (runs - 1 - index) * run
            let count = min run (a.Rows - first)

            let own, target =
                Scratch.copy (a.Block(first, count)), products.Block(first, count).Columns(0, first + count)

            Matrix.scalePlanes 1.0 -1.0 own

            for row in 0 .. count - 1 do
                Matrix.clear (target.Block(row, 1))

            Products.multiplyAdd own (columns.Columns(0, first + count)) target
            Scratch.releaseMatrix own

            for j in 0 .. first - 1 do
                for i in first .. first + count - 1 do
                    products.Re[products.Start j + i] <- products.Re[products.Start i + j]
                    products.Im[products.Start j + i] <- -products.Im[products.Start i + j])

        Scratch.releaseMatrix columns

    products
