/// A matrix applied along one mode of a tensor.
module internal Raysift.Core.ModeProduct

/// Columns in one piece of work.
[<Literal>]
let private Run = 512

/// `apply`, into the storage that `create` gives for some rows and columns.
let private applyWith
    (create: int -> int -> Matrix)
    (workers: Workers)
    (matrix: Matrix)
    (before: int)
    (tensor: Matrix)
    : Matrix =
    let slabs = tensor.Reshape(before * matrix.Cols)
    let result, runs = create (before * matrix.Rows) slabs.Cols, (slabs.Cols + Run - 1) / Run

    Workers.chunks workers (before * runs) 1 (float matrix.Size * float slabs.Cols / float runs) (fun piece _ ->
        let slab, first = piece / runs, piece % runs * Run
        let count = min Run (slabs.Cols - first)
        let target = result.Block(slab * matrix.Rows, matrix.Rows).Columns(first, count)

        for row in 0 .. target.Rows - 1 do
            Matrix.clear (target.Block(row, 1))

        Products.multiplyAdd matrix (slabs.Block(slab * matrix.Cols, matrix.Cols).Columns(first, count)) target)

    result

/// The product along the mode that has `before` combinations of slower indices. The result has one row for each
/// of those and each row of `matrix`.
let apply (workers: Workers) (matrix: Matrix) (before: int) (tensor: Matrix) : Matrix =
    applyWith (fun rows cols -> Matrix(rows, cols)) workers matrix before tensor

/// `applyAll` for a result that is only read, with the function that gives back its storage.
let borrowAll (workers: Workers) (modes: (int * Matrix option)[]) (tensor: Matrix) : Matrix * (unit -> unit) =
    let release (partial: Matrix) =
        if not (obj.ReferenceEquals(partial, tensor)) then
            Scratch.releaseMatrix partial

    let step (before: int, partial: Matrix) (length: int, matrix: Matrix option) =
        match matrix with
        | Some matrix ->
            let next = applyWith Scratch.rentMatrix workers matrix before partial
            release partial
            before * matrix.Rows, next
        | None -> before * length, partial

    let _, result = Array.fold step (1, tensor) modes
    result.Reshape(result.Size / tensor.Cols), (fun () -> release result)

/// The product along each of the leading modes that has a matrix; the others, given by their lengths, stay.
/// The last mode runs along the result's columns, as it does along the tensor's.
let applyAll (workers: Workers) (modes: (int * Matrix option)[]) (tensor: Matrix) : Matrix =
    let borrowed, release = borrowAll workers modes tensor
    let result = Matrix.copy borrowed
    release ()
    result
