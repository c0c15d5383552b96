namespace Raysift.Core

open System
open System.Numerics
open System.Runtime.InteropServices

/// Discrete Fourier transforms of a matrix's rows, of one length that is a power of two. Several rows share the lanes of a vector. An
/// instance has a buffer, so it serves one thread.
[<Sealed>]
type internal Fourier(size: int) =
    let single = lazy (FftFlat.FastFourierTransform size, Array.zeroCreate<Complex> size)

    let mutable counting: int[] = [||]
    let mutable ones: float[] = [||]

    let plain (count: int) =
        if counting.Length < count then
            counting <- Array.init count id
            ones <- Array.create count 1.0

    /// The least length that holds `count` samples.
    static member SizeFor(count: int) : int = int (BitOperations.RoundUpToPowerOf2(uint count))

    member private _.OfRow(source: Matrix, indices: int[], weights: float[], scale: float, targets: Matrix[]) : unit =
        let transform, buffer = single.Value
        let parts = MemoryMarshal.Cast<Complex, float>(buffer.AsSpan())
        parts.Clear()

        for col in 0 .. source.Cols - 1 do
            let place = 2 * indices[col]
            parts[place] <- parts[place] + weights[col] * source.Re[source.Offset + col]
            parts[place + 1] <- parts[place + 1] + weights[col] * source.Im[source.Offset + col]

        if size > 1 then
            transform.Forward(buffer.AsSpan())

        for index in 0 .. targets.Length - 1 do
            let target = targets[index]

            for col in 0 .. target.Cols - 1 do
                target.Re[target.Offset + col] <- scale * parts[2 * (index * target.Cols + col)]
                target.Im[target.Offset + col] <- scale * parts[2 * (index * target.Cols + col) + 1]

    /// Sums of source[k] weights[k] exp(-j 2 pi indices[k] n / size), times `scale`. They fill some like `targets`, side by side.
    member this.Forward(source: Matrix, indices: int[], weights: float[], scale: float, targets: Matrix[]) : unit =
        if source.Rows = 1 then
            this.OfRow(source, indices, weights, scale, targets)
        else
            use lanes = new LaneFourier(size, 0)

            for first in 0 .. Simd.Lanes.Count .. source.Rows - 1 do
                let count = min Simd.Lanes.Count (source.Rows - first)
                lanes.Load(source.Block(first, count), indices, weights)
                lanes.Transform()

                for index in 0 .. targets.Length - 1 do
                    lanes.Store(index * targets[0].Cols, scale, targets[index].Block(first, count))

    /// The same with the opposite sign, which is what exchanging the planes on both sides gives.
    member this.Backward(source: Matrix, indices: int[], weights: float[], scale: float, targets: Matrix[]) : unit =
        this.Forward(Matrix.exchanged source, indices, weights, scale, Array.map Matrix.exchanged targets)

    /// Sums of source[k] exp(-j 2 pi k n / size). Short rows are padded with zeros; short targets get the start.
    member this.Forward(source: Matrix, target: Matrix) : unit =
        plain source.Cols
        this.Forward(source, counting, ones, 1.0, [| target |])

    /// The same with the opposite sign, over the length.
    member this.Inverse(source: Matrix, target: Matrix) : unit =
        plain source.Cols
        this.Backward(source, counting, ones, 1.0 / float size, [| target |])

    member this.Forward(source: Matrix) : Matrix =
        let target = Matrix(source.Rows, size)
        this.Forward(source, target)
        target
