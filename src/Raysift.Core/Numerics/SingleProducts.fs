namespace Raysift.Core

#nowarn "9"

open System.Numerics
open System.Runtime.Intrinsics
open Microsoft.FSharp.NativeInterop

/// A row-major complex matrix in single precision.
[<NoComparison; NoEquality>]
type internal SingleMatrix = { Real: float32[]; Imaginary: float32[]; Height: int; Width: int }

/// Products, and the powers of their entries, in single precision, which takes half the time and is enough to find peaks.
module internal SingleProducts =

    /// The columns of the right factor must be a multiple of this, which fills the widest vector.
    [<Literal>]
    let Columns = 16

    let zeros (rows: int) (cols: int) : SingleMatrix = {
        Real = Array.zeroCreate (rows * cols)
        Imaginary = Array.zeroCreate (rows * cols)
        Height = rows
        Width = cols
    }

    /// A matrix in scratch storage, whose entries start undefined.
    let rent (rows: int) (cols: int) : SingleMatrix = {
        Real = System.Buffers.ArrayPool<float32>.Shared.Rent(rows * cols)
        Imaginary = System.Buffers.ArrayPool<float32>.Shared.Rent(rows * cols)
        Height = rows
        Width = cols
    }

    let release (matrix: SingleMatrix) : unit =
        System.Buffers.ArrayPool<float32>.Shared.Return matrix.Real
        System.Buffers.ArrayPool<float32>.Shared.Return matrix.Imaginary

    let private narrow (source: float[], from: int) (target: float32[], start: int) (count: int) : unit =
        let whole = count - count % Vector<float32>.Count

        for i in 0 .. Vector<float32>.Count .. whole - 1 do
            Vector
                .Narrow(Simd.Lanes(source, from + i), Simd.Lanes(source, from + i + Simd.Lanes.Count))
                .CopyTo(target, start + i)

        for i in whole .. count - 1 do
            target[start + i] <- float32 source[from + i]

    /// Writes all entries of a matrix, in their order, from an index of the target's planes.
    let write (source: Matrix) (target: SingleMatrix) (start: int) : unit =
        narrow (source.Re, source.Offset) (target.Real, start) source.Size
        narrow (source.Im, source.Offset) (target.Imaginary, start) source.Size

    /// Matrices of one shape, side by side.
    let beside (parts: Matrix[]) : SingleMatrix =
        let all = zeros parts[0].Rows (parts.Length * parts[0].Cols)

        for index, part in Array.indexed parts do
            for row in 0 .. part.Rows - 1 do
                write (part.Block(row, 1)) all (row * all.Width + index * part.Cols)

        all

    /// `count` rows of a b, from `first`, for any vector type. Four of them, one vector wide, stay in registers. `finish` gets each
    /// vector's index in the product, and its real and imaginary parts.
    let inline private multiplyWith
        (width: int)
        ([<InlineIfLambda>] read: nativeptr<float32> -> 'Vector)
        ([<InlineIfLambda>] repeat: float32 -> 'Vector)
        ([<InlineIfLambda>] fma: 'Vector -> 'Vector -> 'Vector -> 'Vector)
        ([<InlineIfLambda>] negate: 'Vector -> 'Vector)
        (a: SingleMatrix, first: int, count: int)
        (b: SingleMatrix)
        ([<InlineIfLambda>] finish: int -> 'Vector -> 'Vector -> unit)
        : unit =
        use aRe = fixed a.Real
        use aIm = fixed a.Imaginary
        use bRe = fixed b.Real
        use bIm = fixed b.Imaginary
        let inner, cols = a.Width, b.Width
        Simd.optimiseAtOnce ()

        for block in 0 .. cols / width - 1 do
            for row in 0..4 .. count - 1 do
                // Past the last row the block repeats it, into spare rows of the result.
                let col, s0, s1 = block * width, (first + row) * inner, (first + min (row + 1) (count - 1)) * inner
                let s2, s3 = (first + min (row + 2) (count - 1)) * inner, (first + min (row + 3) (count - 1)) * inner

                let p0, q0, p1, q1 =
                    NativePtr.add aRe s0, NativePtr.add aIm s0, NativePtr.add aRe s1, NativePtr.add aIm s1

                let p2, q2, p3, q3 =
                    NativePtr.add aRe s2, NativePtr.add aIm s2, NativePtr.add aRe s3, NativePtr.add aIm s3

                let mutable re0 = repeat 0f
                let mutable im0 = re0
                let mutable re1 = re0
                let mutable im1 = re0
                let mutable re2 = re0
                let mutable im2 = re0
                let mutable re3 = re0
                let mutable im3 = re0
                let mutable xs = NativePtr.add bRe col
                let mutable ys = NativePtr.add bIm col

                for k in 0 .. inner - 1 do
                    let x, y = read xs, read ys
                    let minusY = negate y
                    let u0, v0 = repeat (NativePtr.get p0 k), repeat (NativePtr.get q0 k)
                    re0 <- fma v0 minusY (fma u0 x re0)
                    im0 <- fma v0 x (fma u0 y im0)
                    let u1, v1 = repeat (NativePtr.get p1 k), repeat (NativePtr.get q1 k)
                    re1 <- fma v1 minusY (fma u1 x re1)
                    im1 <- fma v1 x (fma u1 y im1)
                    let u2, v2 = repeat (NativePtr.get p2 k), repeat (NativePtr.get q2 k)
                    re2 <- fma v2 minusY (fma u2 x re2)
                    im2 <- fma v2 x (fma u2 y im2)
                    let u3, v3 = repeat (NativePtr.get p3 k), repeat (NativePtr.get q3 k)
                    re3 <- fma v3 minusY (fma u3 x re3)
                    im3 <- fma v3 x (fma u3 y im3)
                    xs <- NativePtr.add xs cols
                    ys <- NativePtr.add ys cols

                finish (row * cols + col) re0 im0
                finish ((row + 1) * cols + col) re1 im1
                finish ((row + 2) * cols + col) re2 im2
                finish ((row + 3) * cols + col) re3 im3

    let inline private multiplyWide
        (a: SingleMatrix, first: int, count: int)
        (b: SingleMatrix)
        ([<InlineIfLambda>] finish: int -> Vector512<float32> -> Vector512<float32> -> unit)
        : unit =
        multiplyWith
            Vector512<float32>.Count
            Vector512.Load
            Vector512.Create<float32>
            (fun x y z -> Vector512.MultiplyAddEstimate(x, y, z))
            (~-)
            (a, first, count)
            b
            finish

    let inline private multiplyLanes
        (a: SingleMatrix, first: int, count: int)
        (b: SingleMatrix)
        ([<InlineIfLambda>] finish: int -> Vector<float32> -> Vector<float32> -> unit)
        : unit =
        multiplyWith
            Vector<float32>.Count
            Vector.Load
            Vector<float32>
            (fun x y z -> Vector.MultiplyAddEstimate(x, y, z))
            (~-)
            (a, first, count)
            b
            finish

    let private addPowersWide (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (powers: float32[]) : unit =
        multiplyWide (a, first, count) b (fun index re im ->
            (Vector512.Create(powers, index) + re * re + im * im).CopyTo(powers, index))

    let private addPowersLanes (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (powers: float32[]) : unit =
        multiplyLanes (a, first, count) b (fun index re im ->
            (Vector<float32>(powers, index) + re * re + im * im).CopyTo(powers, index))

    let private writeWide (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (c: Matrix) : unit =
        let inline widen (plane: float[]) (index: int) (parts: Vector512<float32>) =
            Vector512.WidenLower(parts).CopyTo(plane, c.Offset + index)
            Vector512.WidenUpper(parts).CopyTo(plane, c.Offset + index + Vector512<float>.Count)

        multiplyWide (a, first, count) b (fun index re im ->
            widen c.Re index re
            widen c.Im index im)

    let private writeLanes (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (c: Matrix) : unit =
        let inline widen (plane: float[]) (index: int) (parts: Vector<float32>) =
            Vector.WidenLower(parts).CopyTo(plane, c.Offset + index)
            Vector.WidenUpper(parts).CopyTo(plane, c.Offset + index + Simd.Lanes.Count)

        multiplyLanes (a, first, count) b (fun index re im ->
            widen c.Re index re
            widen c.Im index im)

    let private check (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (room: int) : unit =
        if
            a.Width <> b.Height
            || b.Width % Columns <> 0
            || first < 0
            || first + count > a.Height
            || (count + 3) / 4 * 4 * b.Width > room
        then
            invalidArg (nameof room) "The shapes do not fit."

    /// Writes `count` rows of a b, from `first`, to the first rows of c, which needs room for a multiple of four.
    let multiply (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (c: Matrix) : unit =
        check (a, first, count) b c.Size

        if Vector512.IsHardwareAccelerated then
            writeWide (a, first, count) b c
        else
            writeLanes (a, first, count) b c

    /// Adds the squared magnitudes of `count` rows of a b, from `first`, to `powers`, which needs room for a multiple of
    /// four rows.
    let addPowers (a: SingleMatrix, first: int, count: int) (b: SingleMatrix) (powers: float32[]) : unit =
        check (a, first, count) b powers.Length

        if Vector512.IsHardwareAccelerated then
            addPowersWide (a, first, count) b powers
        else
            addPowersLanes (a, first, count) b powers

    /// The largest of some powers, whose number is a multiple of `Columns`.
    let largest (powers: float32[]) (count: int) : float =
        let mutable most = Vector<float32>.Zero

        for i in 0 .. Vector<float32>.Count .. count - 1 do
            most <- Vector.MaxNative(most, Vector<float32>(powers, i))

        let mutable result = 0f

        for lane in 0 .. Vector<float32>.Count - 1 do
            result <- System.MathF.Max(result, most[lane])

        float result
