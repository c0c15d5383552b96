namespace Raysift.Core

open System
open System.Numerics

/// A row-major complex matrix on separate real and imaginary planes, or a run of rows of one. Rows start
/// `stride` apart.
[<Sealed>]
type internal Matrix(re: float[], im: float[], offset: int, rows: int, cols: int, stride: int) =
    do
        if
            offset < 0
            || rows < 0
            || cols < 0
            || stride < cols
            || (rows > 0
                && int64 offset + int64 (rows - 1) * int64 stride + int64 cols > min re.LongLength im.LongLength)
        then
            invalidArg (nameof rows) "The matrix reaches outside its storage."

    new(re: float[], im: float[], offset: int, rows: int, cols: int) = Matrix(re, im, offset, rows, cols, cols)

    new(rows: int, cols: int) = Matrix(Array.zeroCreate (rows * cols), Array.zeroCreate (rows * cols), 0, rows, cols)

    member _.Re: float[] = re
    member _.Im: float[] = im
    member _.Offset: int = offset
    member _.Rows: int = rows
    member _.Cols: int = cols
    member _.Stride: int = stride
    member _.Size: int = rows * cols

    /// Where a row starts in both planes. Hot loops index the planes themselves: precompiled code cannot inline
    /// the operators of `Complex`.
    member _.Start(row: int) : int = offset + row * stride

    member _.Item
        with get (row: int, col: int): Complex =
            Complex(re[offset + row * stride + col], im[offset + row * stride + col])
        and set (row: int, col: int) (value: Complex): unit =
            re[offset + row * stride + col] <- value.Real
            im[offset + row * stride + col] <- value.Imaginary

    /// `count` rows from `first`, sharing this matrix's storage.
    member _.Block(first: int, count: int) : Matrix =
        Matrix(re, im, offset + first * stride, count, cols, stride)

    /// `count` columns from `first`, sharing this matrix's storage. Only the product kernels can take such a matrix.
    member _.Columns(first: int, count: int) : Matrix = Matrix(re, im, offset + first, rows, count, stride)

    /// The same entries, in the same order and storage, as `count` rows.
    member _.Reshape(count: int) : Matrix = Matrix(re, im, offset, count, rows * cols / count)

module internal Matrix =

    let inline power (z: Complex) : float = z.Real * z.Real + z.Imaginary * z.Imaginary

    /// The squared magnitude of the entry at an index of the planes.
    let inline powerAt (matrix: Matrix) (index: int) : float =
        matrix.Re[index] * matrix.Re[index] + matrix.Im[index] * matrix.Im[index]

    let copyTo (target: Matrix) (source: Matrix) : unit =
        Array.Copy(source.Re, source.Offset, target.Re, target.Offset, source.Size)
        Array.Copy(source.Im, source.Offset, target.Im, target.Offset, source.Size)

    let copy (matrix: Matrix) : Matrix =
        let result = Matrix(matrix.Rows, matrix.Cols)
        copyTo result matrix
        result

    let clear (matrix: Matrix) : unit =
        Array.Clear(matrix.Re, matrix.Offset, matrix.Size)
        Array.Clear(matrix.Im, matrix.Offset, matrix.Size)

    /// The sum of squared magnitudes.
    let energy (matrix: Matrix) : float =
        let last = matrix.Offset + matrix.Size
        let mutable index = matrix.Offset
        let mutable real = Simd.Lanes.Zero
        let mutable imaginary = Simd.Lanes.Zero

        while index + Simd.Lanes.Count <= last do
            let re = Simd.Lanes(matrix.Re, index)
            let im = Simd.Lanes(matrix.Im, index)
            real <- Simd.madd re re real
            imaginary <- Simd.madd im im imaginary
            index <- index + Simd.Lanes.Count

        let mutable total = Vector.Sum(real + imaginary)

        for i in index .. last - 1 do
            total <- total + powerAt matrix i

        total

    /// Multiplies the real plane by `real` and the imaginary plane by `imaginary`, in place.
    let scalePlanes (real: float) (imaginary: float) (matrix: Matrix) : unit =
        Reals.scale real matrix.Re matrix.Offset matrix.Size
        Reals.scale imaginary matrix.Im matrix.Offset matrix.Size

    /// The same storage with the real and the imaginary plane exchanged.
    let exchanged (matrix: Matrix) : Matrix =
        Matrix(matrix.Im, matrix.Re, matrix.Offset, matrix.Rows, matrix.Cols, matrix.Stride)

    /// A new matrix with the conjugate entries.
    let conjugate (matrix: Matrix) : Matrix =
        let result = copy matrix
        scalePlanes 1.0 -1.0 result
        result

    /// A copy of `count` columns from `first`.
    let columns (first: int) (count: int) (matrix: Matrix) : Matrix =
        let result = Matrix(matrix.Rows, count)

        for row in 0 .. matrix.Rows - 1 do
            Array.Copy(matrix.Re, matrix.Start row + first, result.Re, row * count, count)
            Array.Copy(matrix.Im, matrix.Start row + first, result.Im, row * count, count)

        result

    let transposeTo (target: Matrix) (source: Matrix) : unit =
        let turn (from: float[]) (into: float[]) =
            // Four rows at a time, so that the writes come in runs.
            for i in 0..4 .. source.Rows - 1 do
                let last = source.Rows - 1 - i
                let second, third, fourth = min 1 last, min 2 last, min 3 last
                let a = ReadOnlySpan(from, source.Start i, source.Cols)
                let b = ReadOnlySpan(from, source.Start(i + second), source.Cols)
                let c = ReadOnlySpan(from, source.Start(i + third), source.Cols)
                let d = ReadOnlySpan(from, source.Start(i + fourth), source.Cols)

                for j in 0 .. a.Length - 1 do
                    let place = target.Start j + i
                    into[place] <- a[j]
                    into[place + second] <- b[j]
                    into[place + third] <- c[j]
                    into[place + fourth] <- d[j]

        turn source.Re target.Re
        turn source.Im target.Im

    let transpose (matrix: Matrix) : Matrix =
        let result = Matrix(matrix.Cols, matrix.Rows)
        transposeTo result matrix
        result

    /// One row of these entries.
    let ofRow (entries: Complex[]) : Matrix =
        Matrix(entries |> Array.map _.Real, entries |> Array.map _.Imaginary, 0, 1, entries.Length)

    let identity (order: int) : Matrix =
        let result = Matrix(order, order)

        for i in 0 .. order - 1 do
            result.Re[i * (order + 1)] <- 1.0

        result

    let stackTo (target: Matrix) (parts: Matrix[]) : unit =
        let mutable row = 0

        for part in parts do
            copyTo (target.Block(row, part.Rows)) part
            row <- row + part.Rows

    /// The rows of several matrices, one below the other.
    let stack (parts: Matrix[]) : Matrix =
        let result = Matrix(parts |> Array.sumBy _.Rows, parts[0].Cols)
        stackTo result parts
        result

    /// A new matrix of these rows.
    let pick (rows: int[]) (matrix: Matrix) : Matrix = stack (rows |> Array.map (fun row -> matrix.Block(row, 1)))

    /// target <- target + factor * source.
    let addScaled (factor: float) (source: Matrix) (target: Matrix) : unit =
        Reals.addScaled factor source.Re source.Offset target.Re target.Offset source.Size
        Reals.addScaled factor source.Im source.Offset target.Im target.Offset source.Size

    /// The real part of the inner product.
    let agreement (a: Matrix) (b: Matrix) : float =
        Reals.dot a.Re a.Offset b.Re b.Offset a.Size + Reals.dot a.Im a.Offset b.Im b.Offset a.Size

    /// Multiplies each column by its weight, in place.
    let scaleColumns (weights: float[]) (matrix: Matrix) : unit =
        for row in 0 .. matrix.Rows - 1 do
            Reals.weigh weights matrix.Re (matrix.Start row) matrix.Cols
            Reals.weigh weights matrix.Im (matrix.Start row) matrix.Cols

    /// Writes `count` entries of the planes from `source`, times u + j v, to those from `target`: the same run, or one apart from it.
    let turnRun (u: float) (v: float) (matrix: Matrix) (source: int) (target: int) (count: int) : unit =
        let re, im, us, vs = matrix.Re, matrix.Im, Simd.Lanes u, Simd.Lanes v
        let mutable k = 0

        while k + Simd.Lanes.Count <= count do
            let x, y = Simd.Lanes(re, source + k), Simd.Lanes(im, source + k)
            (us * x - vs * y).CopyTo(re, target + k)
            (us * y + vs * x).CopyTo(im, target + k)
            k <- k + Simd.Lanes.Count

        for i in k .. count - 1 do
            let x, y = re[source + i], im[source + i]
            re[target + i] <- u * x - v * y
            im[target + i] <- u * y + v * x

    /// Multiplies each row by its entry of the one row of `factors`, in place.
    let scaleRows (factors: Matrix) (matrix: Matrix) : unit =
        for row in 0 .. matrix.Rows - 1 do
            let u, v = factors.Re[factors.Offset + row], factors.Im[factors.Offset + row]
            turnRun u v matrix (matrix.Start row) (matrix.Start row) matrix.Cols

    /// Multiplies `target` by `factors` entry by entry, in place; by their conjugates if `sign` is -1.
    let multiplyEntries (sign: float) (factors: Matrix) (target: Matrix) : unit =
        let re, im, from, start, count = target.Re, target.Im, factors.Offset, target.Offset, target.Size
        let mutable k = 0

        while k + Simd.Lanes.Count <= count do
            let u, v = Simd.Lanes(factors.Re, from + k), Simd.Lanes sign * Simd.Lanes(factors.Im, from + k)
            let x, y = Simd.Lanes(re, start + k), Simd.Lanes(im, start + k)
            (u * x - v * y).CopyTo(re, start + k)
            (u * y + v * x).CopyTo(im, start + k)
            k <- k + Simd.Lanes.Count

        for i in k .. count - 1 do
            let u, v = factors.Re[from + i], sign * factors.Im[from + i]
            let x, y = re[start + i], im[start + i]
            re[start + i] <- u * x - v * y
            im[start + i] <- u * y + v * x

    /// The squared magnitudes of a row.
    let powers (matrix: Matrix) (row: int) : float[] =
        let result = Array.zeroCreate matrix.Cols

        for col in 0 .. matrix.Cols - 1 do
            result[col] <- powerAt matrix (matrix.Start row + col)

        result

    /// Each row over its length, in place, and those lengths. A row of zeros stays.
    let normaliseRows (matrix: Matrix) : float[] =
        Array.init matrix.Rows (fun row ->
            let length = sqrt (energy (matrix.Block(row, 1)))

            if length > 0.0 then
                scalePlanes (1.0 / length) (1.0 / length) (matrix.Block(row, 1))

            length)

    /// A copy with rows of unit length.
    let unitRows (matrix: Matrix) : Matrix =
        let result = copy matrix
        normaliseRows result |> ignore
        result

    /// A caller's matrix, which must be finite and not empty. `name` is for the message.
    let ofArray (name: string) (entries: Complex[,]) : Matrix =
        let result = Matrix(entries.GetLength 0, entries.GetLength 1)
        Guard.require (result.Size > 0) (name + " is empty")

        for i in 0 .. result.Size - 1 do
            let entry = entries[i / result.Cols, i % result.Cols]
            Guard.require (entry.Magnitude < 1e100) "a matrix's entries must be finite, and under 1e100"
            result[i / result.Cols, i % result.Cols] <- entry

        result

    let toArray (matrix: Matrix) : Complex[,] =
        Array2D.init matrix.Rows matrix.Cols (fun row col -> matrix[row, col])
