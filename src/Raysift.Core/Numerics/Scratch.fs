/// Storage that is borrowed and given back. A step of the fit needs megabytes of it, and fresh pages would cost
/// as much as the arithmetic. Its contents start undefined, and it may be longer than asked for.
module internal Raysift.Core.Scratch

open System.Buffers

let rent (length: int) : float[] = ArrayPool<float>.Shared.Rent length

let release (storage: float[]) : unit = ArrayPool<float>.Shared.Return storage

/// Storage that is given back at the end of a `use`.
[<Sealed>]
type Loan(length: int) =
    member val Storage: float[] = rent length

    interface System.IDisposable with
        member this.Dispose() : unit = release this.Storage

/// A matrix whose planes can be read one vector past their last entry.
let rentMatrix (rows: int) (cols: int) : Matrix =
    let size = rows * cols + Simd.Lanes.Count
    Matrix(rent size, rent size, 0, rows, cols)

/// A copy in scratch storage.
let copy (matrix: Matrix) : Matrix =
    let result = rentMatrix matrix.Rows matrix.Cols
    Matrix.copyTo result matrix
    result

/// `Matrix.stack` in scratch storage.
let stack (parts: Matrix[]) : Matrix =
    let result = rentMatrix (parts |> Array.sumBy _.Rows) parts[0].Cols
    Matrix.stackTo result parts
    result

/// Gives back a matrix from `rentMatrix`, which must not be used again. One that is never given back is just
/// collected.
let releaseMatrix (matrix: Matrix) : unit =
    release matrix.Re
    release matrix.Im
