/// The two complex matrix products that carry nearly all of the arithmetic. Both are register-blocked, and
/// every entry is summed in an order that depends only on the shapes.
module internal Raysift.Core.Products

#nowarn "9"

open System.Numerics
open Raysift.Core.Simd

let private mismatch (a: Matrix) (b: Matrix) (c: Matrix) : unit =
    invalidArg (nameof c) $"Shapes {a.Rows}x{a.Cols}, {b.Rows}x{b.Cols} and {c.Rows}x{c.Cols} do not fit."

/// The columns of `multiplyAdd` from `first` on, which do not fill a vector.
let private multiplyAddRest (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    for i in 0 .. c.Rows - 1 do
        for j in first .. c.Cols - 1 do
            let target = c.Start i + j
            let mutable re = c.Re[target]
            let mutable im = c.Im[target]

            for k in 0 .. a.Cols - 1 do
                let left, right = a.Start i + k, b.Start k + j
                re <- re + (a.Re[left] * b.Re[right] - a.Im[left] * b.Im[right])
                im <- im + (a.Re[left] * b.Im[right] + a.Im[left] * b.Re[right])

            c.Re[target] <- re
            c.Im[target] <- im

/// c <- c + a b. Four rows of c, one vector wide, stay in registers.
let multiplyAdd (a: Matrix) (b: Matrix) (c: Matrix) : unit =
    if a.Cols <> b.Rows || c.Rows <> a.Rows || c.Cols <> b.Cols then
        mismatch a b c

    use aRe = fixed a.Re
    use aIm = fixed a.Im
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
    let inner = a.Cols
    let cols = c.Cols
    let whole = cols - cols % Lanes.Count
    let mutable row = 0

    while row < c.Rows do
        // Past the last row the block repeats it, and stores the same values again.
        let row1 = min (row + 1) (c.Rows - 1)
        let row2 = min (row + 2) (c.Rows - 1)
        let row3 = min (row + 3) (c.Rows - 1)
        let p0, q0 = at aRe (a.Offset + row * inner), at aIm (a.Offset + row * inner)
        let p1, q1 = at aRe (a.Offset + row1 * inner), at aIm (a.Offset + row1 * inner)
        let p2, q2 = at aRe (a.Offset + row2 * inner), at aIm (a.Offset + row2 * inner)
        let p3, q3 = at aRe (a.Offset + row3 * inner), at aIm (a.Offset + row3 * inner)
        let mutable col = 0

        while col < whole do
            let c0 = c.Offset + row * cols + col
            let c1 = c.Offset + row1 * cols + col
            let c2 = c.Offset + row2 * cols + col
            let c3 = c.Offset + row3 * cols + col
            let mutable re0 = load cRe c0
            let mutable im0 = load cIm c0
            let mutable re1 = load cRe c1
            let mutable im1 = load cIm c1
            let mutable re2 = load cRe c2
            let mutable im2 = load cIm c2
            let mutable re3 = load cRe c3
            let mutable im3 = load cIm c3
            let mutable xs = at bRe (b.Offset + col)
            let mutable ys = at bIm (b.Offset + col)

            for k in 0 .. inner - 1 do
                let x, y = load xs 0, load ys 0
                let u0, v0 = spread p0 k, spread q0 k
                re0 <- msub v0 y (madd u0 x re0)
                im0 <- madd v0 x (madd u0 y im0)
                let u1, v1 = spread p1 k, spread q1 k
                re1 <- msub v1 y (madd u1 x re1)
                im1 <- madd v1 x (madd u1 y im1)
                let u2, v2 = spread p2 k, spread q2 k
                re2 <- msub v2 y (madd u2 x re2)
                im2 <- madd v2 x (madd u2 y im2)
                let u3, v3 = spread p3 k, spread q3 k
                re3 <- msub v3 y (madd u3 x re3)
                im3 <- madd v3 x (madd u3 y im3)
                xs <- at xs cols
                ys <- at ys cols

            store cRe c0 re0
            store cIm c0 im0
            store cRe c1 re1
            store cIm c1 im1
            store cRe c2 re2
            store cIm c2 im2
            store cRe c3 re3
            store cIm c3 im3
            col <- col + Lanes.Count

        row <- row + 4

    if whole < cols then
        multiplyAddRest a b c whole

/// c[i, first + j] <- the inner product of row i of a, conjugated, with row j of b. Two rows of each at a time.
let innerInto (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    if a.Cols <> b.Cols || c.Rows <> a.Rows || first < 0 || first + b.Rows > c.Cols then
        mismatch a b c

    use aRe = fixed a.Re
    use aIm = fixed a.Im
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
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

/// The product a b as a new matrix.
let multiply (a: Matrix) (b: Matrix) : Matrix =
    let product = Matrix(a.Rows, b.Cols)
    multiplyAdd a b product
    product

/// The inner products of every row of a, conjugated, with every row of b.
let inner (workers: Workers) (a: Matrix) (b: Matrix) : Matrix =
    let products = Matrix(a.Rows, b.Rows)

    Workers.chunks workers b.Rows 256 (float a.Size) (fun first count ->
        innerInto a (b.Block(first, count)) products first)

    products

/// The Hermitian matrix `inner a a`, at half the cost. Its planes can be read one vector past their last entry.
let gram (workers: Workers) (a: Matrix) : Matrix =
    let size = a.Rows * a.Rows + Lanes.Count
    let products = Matrix(Array.zeroCreate size, Array.zeroCreate size, 0, a.Rows, a.Rows)

    Workers.chunks workers a.Rows 16 (float a.Size / 2.0) (fun first count ->
        innerInto (a.Block(first, count)) (a.Block(0, first + count)) (products.Block(first, count)) 0

        for j in 0 .. first - 1 do
            for i in first .. first + count - 1 do
                products.Re[products.Start j + i] <- products.Re[products.Start i + j]
                products.Im[products.Start j + i] <- -products.Im[products.Start i + j])

    products
