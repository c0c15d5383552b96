/// The algebraic start of a polyadic decomposition. With its modes in three groups, two slices of a tensor of rank R
/// are a pencil whose eigenvectors are the first group's vectors. That is exact if the first two groups' vectors are
/// independent and no two of the third's are parallel. Grouping lets R exceed a mode's length.
module internal Raysift.Core.Pencil

open System

/// Steps of subspace iteration: a start need not be exact where there is noise, and without noise one is enough.
[<Literal>]
let private Sweeps = 3

/// The first two groups for each choice of a mode as the third, the roomiest first. Each holds `rank` vectors.
let groupings (shape: int[]) (rank: int) : (int[] * int[])[] =
    let long = Array.init shape.Length id |> Array.filter (fun mode -> shape[mode] > 1)
    let size (group: int[]) = Tensor.sizeOf (Array.map (Array.get shape) group)

    let deal (modes: int[]) =
        modes
        |> Array.sortBy (fun mode -> -shape[mode])
        |> Array.fold
            (fun (first, second) mode ->
                if size first <= size second then
                    Array.append first [| mode |], second
                else
                    first, Array.append second [| mode |])
            ([||], [||])

    if long.Length < 3 then
        [||]
    else
        long
        |> Array.map (fun third -> deal (Array.except [| third |] long))
        |> Array.filter (fun (first, second) -> min (size first) (size second) >= rank)
        |> Array.sortBy (fun (first, second) -> -(min (size first) (size second)))

/// The vectors of the outer product nearest to a row with this shape, by a few steps of the power method.
let private rankOne (workers: Workers) (shape: int[]) (row: Matrix) : Matrix[] =
    let vectors = Array.zeroCreate shape.Length
    let mutable rest = row

    for mode in 0 .. shape.Length - 1 do
        let matrix = rest.Reshape shape[mode]
        let fullest = Array.init matrix.Rows id |> Array.maxBy (fun i -> Matrix.energy (matrix.Block(i, 1)))
        rest <- matrix.Block(fullest, 1)

        for _ in 1..4 do
            workers.Cancellation.ThrowIfCancellationRequested()
            vectors[mode] <- Polyadic.cross rest matrix
            Matrix.normaliseRows vectors[mode] |> ignore
            rest <- Products.multiply (Matrix.conjugate vectors[mode]) matrix

    vectors

/// Factors, but for their scale, from one grouping.
let start (workers: Workers) (random: Random) (rank: int) (tensor: Tensor) (first: int[], second: int[]) : Matrix[] =
    let third = Array.init tensor.Shape.Length id |> Array.except (Array.append first second)
    let order = Array.concat [| first; second; third |]
    let arranged = Tensor.permute order tensor
    let size (group: int[]) = Tensor.sizeOf (Array.map (Array.get tensor.Shape) group)
    let cube = { arranged with Shape = Array.map size [| first; second; third |] }
    let left = Bases.leading workers Sweeps rank (Tensor.matricise [| 0 |] cube)
    let reduced = Tensor.multiply workers 0 (Matrix.conjugate left) cube

    let core =
        Tensor.multiply
            workers
            1
            (Matrix.conjugate (Bases.leading workers Sweeps rank (Tensor.matricise [| 1 |] reduced)))
            reduced
    // Random mixtures of the slices keep the eigenvalues apart.
    let slices = Products.multiply (Bases.random random 2 cube.Shape[2]) (Tensor.matricise [| 2 |] core)
    let one, other = slices.Block(0, 1).Reshape rank, slices.Block(1, 1).Reshape rank

    let ratio =
        Matrix.transpose (Hermitian.solver workers 0.0 (Polyadic.cross other other) (Polyadic.cross other one))

    let vectors = Eigenvectors.ofMatrix ratio
    Matrix.normaliseRows vectors |> ignore
    let own = Products.multiply vectors left

    let others =
        Hermitian.solver
            workers
            0.0
            (Polyadic.cross vectors vectors)
            (Products.multiply (Matrix.conjugate vectors) (reduced.Entries.Reshape rank))

    let terms =
        Array.init rank (fun term ->
            Array.append
                (rankOne workers arranged.Shape[.. first.Length - 1] (own.Block(term, 1)))
                (rankOne workers arranged.Shape[first.Length ..] (others.Block(term, 1))))

    Array.init order.Length (fun mode ->
        Matrix.stack (terms |> Array.map (fun term -> term[Array.IndexOf(order, mode)])))
