namespace Raysift.Core

open System
open System.Numerics
open System.Runtime.InteropServices

/// Discrete Fourier transforms of a matrix's rows, of one length that is a power of two. An instance has a buffer,
/// so it serves one thread.
[<Sealed>]
type internal Fourier(size: int) =
    let transform = FftFlat.FastFourierTransform size
    let buffer = Array.zeroCreate<Complex> size

    /// The least length that holds `count` samples.
    static member SizeFor(count: int) : int = int (BitOperations.RoundUpToPowerOf2(uint count))

    /// The inverse transform is the forward one between two conjugations.
    member private _.Run(source: Matrix, target: Matrix, sign: float, scale: float) : unit =
        let parts = MemoryMarshal.Cast<Complex, float>(buffer.AsSpan())

        for row in 0 .. source.Rows - 1 do
            let from, start = source.Start row, target.Start row
            parts.Slice(2 * source.Cols).Clear()

            for col in 0 .. source.Cols - 1 do
                parts[2 * col] <- source.Re[from + col]
                parts[2 * col + 1] <- sign * source.Im[from + col]

            if size > 1 then
                transform.Forward(buffer.AsSpan())

            for col in 0 .. target.Cols - 1 do
                target.Re[start + col] <- scale * parts[2 * col]
                target.Im[start + col] <- sign * scale * parts[2 * col + 1]

    /// Sums of source[k] exp(-j 2 pi k n / size). Short rows are padded with zeros; short targets get the start.
    member this.Forward(source: Matrix, target: Matrix) : unit = this.Run(source, target, 1.0, 1.0)

    /// The same with the opposite sign, over the length.
    member this.Inverse(source: Matrix, target: Matrix) : unit = this.Run(source, target, -1.0, 1.0 / float size)

    member this.Forward(source: Matrix) : Matrix =
        let target = Matrix(source.Rows, size)
        this.Forward(source, target)
        target
