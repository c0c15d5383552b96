/// A matrix applied along one mode of a tensor.
module internal Raysift.Core.ModeProduct

/// The product along the mode that has `before` combinations of slower indices. The result has one row for each
/// of those and each row of `matrix`.
let apply (workers: Workers) (matrix: Matrix) (before: int) (tensor: Matrix) : Matrix =
    let slabs = tensor.Reshape(before * matrix.Cols)
    let result = Matrix(before * matrix.Rows, slabs.Cols)

    Workers.chunks workers before 1 (float matrix.Size * float slabs.Cols) (fun slab _ ->
        Products.multiplyAdd
            matrix
            (slabs.Block(slab * matrix.Cols, matrix.Cols))
            (result.Block(slab * matrix.Rows, matrix.Rows)))

    result

/// The product along each of the leading modes that has a matrix; the others, given by their lengths, stay.
/// The last mode runs along the result's columns, as it does along the tensor's.
let applyAll (workers: Workers) (modes: (int * Matrix option)[]) (tensor: Matrix) : Matrix =
    let step (before: int, partial: Matrix) (length: int, matrix: Matrix option) =
        match matrix with
        | Some matrix -> before * matrix.Rows, apply workers matrix before partial
        | None -> before * length, partial

    let _, result = Array.fold step (1, tensor) modes

    if obj.ReferenceEquals(result, tensor) then
        Matrix.copy tensor
    else
        result.Reshape(result.Size / tensor.Cols)
