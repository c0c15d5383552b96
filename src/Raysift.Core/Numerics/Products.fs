/// The complex matrix product, which carries most of the arithmetic. Every entry is summed in an order that
/// depends only on the shapes.
module internal Raysift.Core.Products

#nowarn "9"

open System.Runtime.Intrinsics
open Raysift.Core.Simd

let mismatch (a: Matrix) (b: Matrix) (c: Matrix) : unit =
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

/// `multiplyAdd` on columns `first` to `last - 1`, for any vector type. Four rows of c, one vector wide, stay in
/// registers.
let inline private multiplyAddWith
    (width: int)
    ([<InlineIfLambda>] read: nativeptr<float> -> 'Vector)
    ([<InlineIfLambda>] write: nativeptr<float> -> 'Vector -> unit)
    ([<InlineIfLambda>] repeat: float -> 'Vector)
    ([<InlineIfLambda>] fma: 'Vector -> 'Vector -> 'Vector -> 'Vector)
    ([<InlineIfLambda>] negate: 'Vector -> 'Vector)
    (a: Matrix)
    (b: Matrix)
    (c: Matrix)
    (first: int)
    (last: int)
    : unit =
    use aRe = fixed a.Re
    use aIm = fixed a.Im
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
    let inner, stride = a.Cols, b.Stride
    optimiseAtOnce ()

    for row in 0..4 .. c.Rows - 1 do
        // Past the last row the block repeats it, and stores the same values again.
        let row1, row2, row3 =
            min (row + 1) (c.Rows - 1), min (row + 2) (c.Rows - 1), min (row + 3) (c.Rows - 1)

        let mutable col = first

        while col < last do
            let p0, q0 = at aRe (a.Start row), at aIm (a.Start row)
            let p1, q1 = at aRe (a.Start row1), at aIm (a.Start row1)
            let p2, q2 = at aRe (a.Start row2), at aIm (a.Start row2)
            let p3, q3 = at aRe (a.Start row3), at aIm (a.Start row3)
            let c0, c1, c2, c3 = c.Start row + col, c.Start row1 + col, c.Start row2 + col, c.Start row3 + col
            let mutable re0 = read (at cRe c0)
            let mutable im0 = read (at cIm c0)
            let mutable re1 = read (at cRe c1)
            let mutable im1 = read (at cIm c1)
            let mutable re2 = read (at cRe c2)
            let mutable im2 = read (at cIm c2)
            let mutable re3 = read (at cRe c3)
            let mutable im3 = read (at cIm c3)
            let mutable xs = at bRe (b.Offset + col)
            let mutable ys = at bIm (b.Offset + col)

            for k in 0 .. inner - 1 do
                let x, y = read xs, read ys
                let minusY = negate y
                let u0, v0 = repeat (get p0 k), repeat (get q0 k)
                re0 <- fma v0 minusY (fma u0 x re0)
                im0 <- fma v0 x (fma u0 y im0)
                let u1, v1 = repeat (get p1 k), repeat (get q1 k)
                re1 <- fma v1 minusY (fma u1 x re1)
                im1 <- fma v1 x (fma u1 y im1)
                let u2, v2 = repeat (get p2 k), repeat (get q2 k)
                re2 <- fma v2 minusY (fma u2 x re2)
                im2 <- fma v2 x (fma u2 y im2)
                let u3, v3 = repeat (get p3 k), repeat (get q3 k)
                re3 <- fma v3 minusY (fma u3 x re3)
                im3 <- fma v3 x (fma u3 y im3)
                xs <- at xs stride
                ys <- at ys stride

            write (at cRe c0) re0
            write (at cIm c0) im0
            write (at cRe c1) re1
            write (at cIm c1) im1
            write (at cRe c2) re2
            write (at cIm c2) im2
            write (at cRe c3) re3
            write (at cIm c3) im3
            col <- col + width

/// `Vector<float>` stops at 256 bits, so processors with 512 get this second instance.
let private multiplyAddWide (a: Matrix) (b: Matrix) (c: Matrix) (first: int) (last: int) : unit =
    multiplyAddWith
        Vector512<float>.Count
        Vector512.Load
        (fun target value -> Vector512.Store(value, target))
        Vector512.Create<float>
        (fun x y z -> Vector512.MultiplyAddEstimate(x, y, z))
        (~-)
        a
        b
        c
        first
        last

/// The same for three rows and two vectors of columns, with three real products for each complex one (Gauss):
/// (u + j v)(x + j y) = ux - vy + j ((u + v)(x + y) - ux - vy). With eighteen sums in their 32 registers, no sum waits for itself.
let private multiplyAddWidest (a: Matrix) (b: Matrix) (c: Matrix) (last: int) : unit =
    use aRe = fixed a.Re
    use aIm = fixed a.Im
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
    let inner, stride, width = a.Cols, b.Stride, Vector512<float>.Count
    optimiseAtOnce ()
    let inline read (plane: nativeptr<float>) (index: int) = Vector512.Load(at plane index)

    let inline fma (u: Vector512<float>) (x: Vector512<float>) (sum: Vector512<float>) =
        Vector512.MultiplyAddEstimate(u, x, sum)

    let inline add (index: int) (ux: Vector512<float>) (vy: Vector512<float>) (sums: Vector512<float>) =
        Vector512.Store(read cRe index + (ux - vy), at cRe index)
        Vector512.Store(read cIm index + (sums - ux - vy), at cIm index)

    for row in 0..3 .. c.Rows - 1 do
        let row1, row2 = min (row + 1) (c.Rows - 1), min (row + 2) (c.Rows - 1)
        let mutable col = 0

        while col < last do
            let p0, q0 = at aRe (a.Start row), at aIm (a.Start row)
            let p1, q1 = at aRe (a.Start row1), at aIm (a.Start row1)
            let p2, q2 = at aRe (a.Start row2), at aIm (a.Start row2)
            let mutable ux0 = Vector512<float>.Zero
            let mutable vy0 = Vector512<float>.Zero
            let mutable sums0 = Vector512<float>.Zero
            let mutable nextUx0 = Vector512<float>.Zero
            let mutable nextVy0 = Vector512<float>.Zero
            let mutable nextSums0 = Vector512<float>.Zero
            let mutable ux1 = Vector512<float>.Zero
            let mutable vy1 = Vector512<float>.Zero
            let mutable sums1 = Vector512<float>.Zero
            let mutable nextUx1 = Vector512<float>.Zero
            let mutable nextVy1 = Vector512<float>.Zero
            let mutable nextSums1 = Vector512<float>.Zero
            let mutable ux2 = Vector512<float>.Zero
            let mutable vy2 = Vector512<float>.Zero
            let mutable sums2 = Vector512<float>.Zero
            let mutable nextUx2 = Vector512<float>.Zero
            let mutable nextVy2 = Vector512<float>.Zero
            let mutable nextSums2 = Vector512<float>.Zero
            let mutable xs = at bRe (b.Offset + col)
            let mutable ys = at bIm (b.Offset + col)

            for k in 0 .. inner - 1 do
                let x, y, nextX, nextY = read xs 0, read ys 0, read xs width, read ys width
                let z, nextZ = x + y, nextX + nextY
                let u0, v0 = Vector512.Create(get p0 k), Vector512.Create(get q0 k)
                let w0 = u0 + v0
                ux0 <- fma u0 x ux0
                vy0 <- fma v0 y vy0
                sums0 <- fma w0 z sums0
                nextUx0 <- fma u0 nextX nextUx0
                nextVy0 <- fma v0 nextY nextVy0
                nextSums0 <- fma w0 nextZ nextSums0
                let u1, v1 = Vector512.Create(get p1 k), Vector512.Create(get q1 k)
                let w1 = u1 + v1
                ux1 <- fma u1 x ux1
                vy1 <- fma v1 y vy1
                sums1 <- fma w1 z sums1
                nextUx1 <- fma u1 nextX nextUx1
                nextVy1 <- fma v1 nextY nextVy1
                nextSums1 <- fma w1 nextZ nextSums1
                let u2, v2 = Vector512.Create(get p2 k), Vector512.Create(get q2 k)
                let w2 = u2 + v2
                ux2 <- fma u2 x ux2
                vy2 <- fma v2 y vy2
                sums2 <- fma w2 z sums2
                nextUx2 <- fma u2 nextX nextUx2
                nextVy2 <- fma v2 nextY nextVy2
                nextSums2 <- fma w2 nextZ nextSums2
                xs <- at xs stride
                ys <- at ys stride

            add (c.Start row + col) ux0 vy0 sums0
            add (c.Start row + col + width) nextUx0 nextVy0 nextSums0

            if row1 > row then
                add (c.Start row1 + col) ux1 vy1 sums1
                add (c.Start row1 + col + width) nextUx1 nextVy1 nextSums1

            if row2 > row1 then
                add (c.Start row2 + col) ux2 vy2 sums2
                add (c.Start row2 + col + width) nextUx2 nextVy2 nextSums2

            col <- col + 2 * width

let private multiplyAddLanes (a: Matrix) (b: Matrix) (c: Matrix) (first: int) (last: int) : unit =
    multiplyAddWith
        Lanes.Count
        (fun source -> load source 0)
        (fun target value -> store target 0 value)
        Lanes
        madd
        (~-)
        a
        b
        c
        first
        last

/// `multiplyAdd` for a single row, on whole vectors of columns. It passes over b once, in the order of its storage.
let private multiplyAddRow (a: Matrix) (b: Matrix) (c: Matrix) (last: int) : unit =
    use bRe = fixed b.Re
    use bIm = fixed b.Im
    use cRe = fixed c.Re
    use cIm = fixed c.Im
    optimiseAtOnce ()
    let res, ims = at cRe c.Offset, at cIm c.Offset

    for k in 0 .. a.Cols - 1 do
        let u, v = Lanes a.Re[a.Offset + k], Lanes a.Im[a.Offset + k]
        let xs, ys, minusV = at bRe (b.Start k), at bIm (b.Start k), -v
        let mutable col = 0

        while col < last do
            let x, y = load xs col, load ys col
            store res col (madd minusV y (madd u x (load res col)))
            store ims col (madd v x (madd u y (load ims col)))
            col <- col + Lanes.Count

/// The same columns as `multiplyAddRest`, from the last whole vector of columns.
let private multiplyAddLast (a: Matrix) (b: Matrix) (c: Matrix) (first: int) : unit =
    let start, sums = c.Cols - Lanes.Count, Scratch.rentMatrix c.Rows Lanes.Count
    Matrix.clear sums
    multiplyAddLanes a (b.Columns(start, Lanes.Count)) sums 0 Lanes.Count

    for i in 0 .. c.Rows - 1 do
        for j in first .. c.Cols - 1 do
            c.Re[c.Start i + j] <- c.Re[c.Start i + j] + sums.Re[sums.Start i + j - start]
            c.Im[c.Start i + j] <- c.Im[c.Start i + j] + sums.Im[sums.Start i + j - start]

    Scratch.releaseMatrix sums

/// `multiplyAdd` for a b that stays in the cache.
let private multiplyAddBlock (a: Matrix) (b: Matrix) (c: Matrix) : unit =
    let wide =
        if Vector512.IsHardwareAccelerated then
            c.Cols - c.Cols % Vector512<float>.Count
        else
            0

    let whole = c.Cols - (c.Cols - wide) % Lanes.Count

    let widest = wide - wide % (2 * Vector512<float>.Count)

    if widest > 0 then
        multiplyAddWidest a b c widest

    if wide > widest then
        multiplyAddWide a b c widest wide

    if whole > wide then
        multiplyAddLanes a b c wide whole

    // A small product would not repay the scratch storage.
    if whole < c.Cols && whole > 0 && a.Size > 128 then
        multiplyAddLast a b c whole
    elif whole < c.Cols then
        multiplyAddRest a b c whole

/// The entries of b that are multiplied at a time: 64 KiB, which stay in a core's own cache beside the rows of a and c.
[<Literal>]
let private BlockEntries = 4096

/// `multiplyAdd` for a large b, block by block. Each is copied first, since rows that lie far apart evict each other from the cache.
let private multiplyAddBlocks (a: Matrix) (b: Matrix) (c: Matrix) : unit =
    let runs = (b.Rows * 16 + BlockEntries - 1) / BlockEntries
    let height = (b.Rows + runs - 1) / runs
    let width = BlockEntries / height / 16 * 16
    let storage = Scratch.rentMatrix height width

    for top in 0..height .. b.Rows - 1 do
        let rows = min height (b.Rows - top)

        for first in 0..width .. b.Cols - 1 do
            let block = Matrix(storage.Re, storage.Im, 0, rows, min width (b.Cols - first))

            for row in 0 .. rows - 1 do
                Reals.copy b.Re (b.Start(top + row) + first) block.Re (block.Start row) block.Cols
                Reals.copy b.Im (b.Start(top + row) + first) block.Im (block.Start row) block.Cols

            multiplyAddBlock (a.Columns(top, rows)) block (c.Columns(first, block.Cols))

    Scratch.releaseMatrix storage

/// c <- c + a b.
let multiplyAdd (a: Matrix) (b: Matrix) (c: Matrix) : unit =
    if a.Cols <> b.Rows || c.Rows <> a.Rows || c.Cols <> b.Cols then
        mismatch a b c

    if c.Rows = 1 then
        let whole = c.Cols - c.Cols % Lanes.Count
        multiplyAddRow a b c whole
        multiplyAddRest a b c whole
    elif c.Rows > 8 && b.Size > BlockEntries then
        multiplyAddBlocks a b c
    else
        multiplyAddBlock a b c

/// The product a b as a new matrix.
let multiply (a: Matrix) (b: Matrix) : Matrix =
    let product = Matrix(a.Rows, b.Cols)
    multiplyAdd a b product
    product
