namespace Raysift.Core

open System.Numerics

/// A dense complex array of any order. It is immutable.
[<NoComparison; NoEquality>]
type Tensor = internal {
    Shape: int[]
    /// One row, with the last mode fastest.
    Entries: Matrix
}

/// Builds and rearranges tensors. Modes count from 0, and in every flat order the last index runs fastest.
module Tensor =

    /// The most entries: 2 GiB.
    [<Literal>]
    let internal MaxEntries = 134_217_728.0

    let internal sizeOf (shape: int[]) : int = Array.fold (*) 1 shape

    let internal checkShape (shape: int[]) : unit =
        Guard.within "a tensor's order" 1.0 32.0 (float shape.Length)
        shape |> Array.iter (float >> Guard.positive "a mode's length")

        Guard.within
            "a tensor's number of entries"
            1.0
            MaxEntries
            (shape |> Array.fold (fun size length -> size * float length) 1.0)

    let private checkMode (shape: int[]) (mode: int) : unit =
        Guard.within "the mode" 0.0 (float (shape.Length - 1)) (float mode)

    let internal describe (shape: int[]) : string = shape |> Array.map string |> String.concat "x"

    /// The tensor with this shape and these entries.
    let create (shape: int[]) (entries: Complex[]) : Tensor =
        checkShape shape

        Guard.require
            (entries.Length = sizeOf shape)
            ("a tensor of shape " + describe shape + " cannot have " + string entries.Length + " entries")

        let row = Matrix(1, entries.Length)

        for i in 0 .. entries.Length - 1 do
            Guard.require (entries[i].Magnitude < 1e100) "a tensor's entries must be finite, and under 1e100"
            row[0, i] <- entries[i]

        { Shape = Array.copy shape; Entries = row }

    /// The length of each mode.
    let shape (tensor: Tensor) : int[] = Array.copy tensor.Shape

    /// A copy of the entries.
    let entries (tensor: Tensor) : Complex[] =
        Array.init tensor.Entries.Cols (fun i -> tensor.Entries[0, i])

    /// The Frobenius norm.
    let norm (tensor: Tensor) : float = sqrt (Matrix.energy tensor.Entries)

    /// The tensor whose mode i is mode `order[i]` of the given one.
    let permute (order: int[]) (tensor: Tensor) : Tensor =
        Guard.require (Array.sort order = Array.init tensor.Shape.Length id) "the order must name each mode once"

        if order = Array.sort order then
            tensor
        else
            let lengths, strides =
                order |> Array.map (Array.get tensor.Shape),
                order |> Array.map (fun mode -> sizeOf tensor.Shape[mode + 1 ..])

            let source, result, index =
                tensor.Entries, Matrix(1, tensor.Entries.Cols), Array.zeroCreate<int> order.Length

            let mutable from = source.Offset

            for i in 0 .. result.Cols - 1 do
                result.Re[i] <- source.Re[from]
                result.Im[i] <- source.Im[from]
                let mutable mode = order.Length - 1

                while mode > 0 && index[mode] = lengths[mode] - 1 do
                    from <- from - index[mode] * strides[mode]
                    index[mode] <- 0
                    mode <- mode - 1

                index[mode] <- index[mode] + 1
                from <- from + strides[mode]

            { Shape = lengths; Entries = result }

    /// The matrix whose rows run over `modes`, and whose columns over the others in order.
    let internal matricise (modes: int[]) (tensor: Tensor) : Matrix =
        let order = Array.append modes (Array.init tensor.Shape.Length id |> Array.except modes)
        (permute order tensor).Entries.Reshape(sizeOf (Array.map (Array.get tensor.Shape) modes))

    /// The unfolding: a row for each index of `mode`, and columns that run over the other modes in order.
    let unfold (mode: int) (tensor: Tensor) : Complex[,] =
        checkMode tensor.Shape mode
        Matrix.toArray (matricise [| mode |] tensor)

    /// The tensor of this shape that has `unfolding` along `mode`.
    let fold (mode: int) (shape: int[]) (unfolding: Complex[,]) : Tensor =
        checkShape shape
        checkMode shape mode
        let matrix = Matrix.ofArray "the unfolding" unfolding

        Guard.require
            (matrix.Rows = shape[mode] && matrix.Size = sizeOf shape)
            ("a matrix of "
             + describe [| matrix.Rows; matrix.Cols |]
             + " is no unfolding of "
             + describe shape
             + " along mode "
             + string mode)

        let order = Array.insertAt mode 0 [| 1 .. shape.Length - 1 |]

        permute order {
            Shape = Array.append [| shape[mode] |] (Array.removeAt mode shape)
            Entries = matrix.Reshape 1
        }

    let internal multiply (workers: Workers) (mode: int) (matrix: Matrix) (tensor: Tensor) : Tensor =
        let product =
            if mode = tensor.Shape.Length - 1 then
                Products.multiply (tensor.Entries.Reshape(tensor.Entries.Cols / matrix.Cols)) (Matrix.transpose matrix)
            else
                ModeProduct.apply workers matrix (sizeOf tensor.Shape[.. mode - 1]) tensor.Entries

        {
            Shape = Array.updateAt mode matrix.Rows tensor.Shape
            Entries = product.Reshape 1
        }

    /// The mode product: every fibre along `mode` multiplied by `matrix`.
    let modeProduct (mode: int) (matrix: Complex[,]) (tensor: Tensor) : Tensor =
        checkMode tensor.Shape mode
        let own = Matrix.ofArray "the matrix" matrix

        Guard.require
            (own.Cols = tensor.Shape[mode])
            ("a matrix of "
             + string own.Cols
             + " columns does not fit mode "
             + string mode
             + " of "
             + describe tensor.Shape)

        checkShape (Array.updateAt mode own.Rows tensor.Shape)
        multiply Workers.all mode own tensor
