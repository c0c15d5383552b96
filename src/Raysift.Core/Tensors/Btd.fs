namespace Raysift.Core

open System
open System.Collections.Generic
open System.Numerics

/// A tensor of three modes as a sum of blocks, each a matrix of low rank times a vector along the last mode.
[<Sealed>]
type BlockTerms internal (sizes: int[], terms: Decomposition) =

    /// For each mode, the vectors as columns, block after block. The last mode's are the same within a block, and
    /// only the product of a block's first two is unique.
    member _.Factors: IReadOnlyList<Complex[,]> = terms.Factors

    /// The rank of each block.
    member _.Sizes: IReadOnlyList<int> = Array.copy sizes :> _

    /// The norm of the residual over the tensor's.
    member _.RelativeError: float = terms.RelativeError

    /// The iterations of the best run.
    member _.Iterations: int = terms.Iterations

    /// Why that run stopped.
    member _.Ending: CpdEnd = terms.Ending

    /// The sum of the blocks.
    member _.ToTensor() : Tensor = terms.ToTensor()

    /// One block, counted from 0.
    member _.Block(index: int) : Tensor =
        Guard.within "the block" 0.0 (float (sizes.Length - 1)) (float index)
        let own = terms.Rows |> Array.map _.Block(Array.sum sizes[.. index - 1], sizes[index])
        Decomposition(own, Array.create sizes[index] 1.0, 0.0, 0, terms.Ending).ToTensor()

/// The decomposition in rank-(L, L, 1) block terms (BTD): a polyadic one whose terms share their last vector within a
/// block. It takes the options of `Cpd`, and its solvers.
module Btd =

    /// The block of each term.
    let internal ownersOf (sizes: int[]) : int[] =
        sizes |> Array.mapi (fun block size -> Array.create size block) |> Array.concat

    /// The terms in blocks of these sizes. The largest block takes the terms whose last vectors are most alike, and so on.
    let internal grouped (sizes: int[]) (factors: Matrix[]) : Matrix[] =
        let last = (fst (Polyadic.normalised factors)).[2]
        let cosines, members = Polyadic.cross last last, Array.create sizes.Length [||]

        for block in Array.init sizes.Length id |> Array.sortBy (fun block -> -sizes[block]) do
            let free = Array.init last.Rows id |> Array.except (Array.concat members)

            let around (term: int) =
                free |> Array.sortBy (fun other -> -cosines[term, other].Magnitude) |> Array.take sizes[block]

            members[block] <-
                free |> Array.map around |> Array.maxBy (fun set -> cosines[set[0], Array.last set].Magnitude)

        [|
            Matrix.pick (Array.concat members) factors[0]
            Matrix.pick (Array.concat members) factors[1]
            Matrix.pick (ownersOf sizes |> Array.map (fun block -> members[block].[0])) last
        |]

    /// The ridge of the pseudo-inverse, as a share of a vector's energy.
    [<Literal>]
    let private Ridge = 1e-3

    /// The start from known last vectors (rows), (53) to (55) in Wang et al.: their pseudo-inverse gives a matrix for each
    /// block, which is cut to its rank.
    let internal unmixed (workers: Workers) (sizes: int[]) (vectors: Matrix) (tensor: Tensor) : Matrix[] =
        let outputs = Products.multiply (Matrix.conjugate vectors) (Tensor.matricise [| 2 |] tensor)

        let matrices =
            Hermitian.solver
                workers
                (Ridge * Matrix.energy vectors / float vectors.Rows)
                (Polyadic.cross vectors vectors)
                outputs

        let firsts, seconds =
            sizes
            |> Array.mapi (fun block size ->
                let matrix = matrices.Block(block, 1).Reshape tensor.Shape[0]
                let basis = Bases.leading workers 3 size matrix
                basis, Products.multiply (Matrix.conjugate basis) matrix)
            |> Array.unzip

        [| Matrix.stack firsts; Matrix.stack seconds; Matrix.pick (ownersOf sizes) vectors |]

    /// One run on a tensor of unit norm.
    let internal solve (options: CpdOptions) (sizes: int[]) (tensor: Tensor) (start: Matrix[]) : CpdRun =
        let owners = ownersOf sizes
        Cpd.solve options (tensor, Some(Matrix.transpose (Matrix.pick owners (Matrix.identity sizes.Length)))) start

    /// The start from a polyadic decomposition into as many terms, which need not have settled.
    let internal polyadic (options: CpdOptions) (rank: int) (tensor: Tensor) : Matrix[] =
        let brief = {
            options with
                Restarts = 0
                Start = None
                Limits = { Iterations = 10; Tolerance = 1e-3 }
        }

        (Cpd.decompose brief rank tensor).Rows

    let private run (options: CpdOptions) (sizes: int[]) (vectors: Matrix option) (tensor: Tensor) : BlockTerms =
        Guard.require (tensor.Shape.Length = 3) "block terms need a tensor of three modes"
        Guard.positive "the number of blocks" (float sizes.Length)

        sizes
        |> Array.iter (float >> Guard.within "a block's rank" 1.0 (float (min tensor.Shape[0] tensor.Shape[1])))

        let whole, rank, random =
            Cpd.prepared options (Array.sum sizes) tensor, Array.sum sizes, Random options.Seed

        let firsts = ownersOf sizes |> Array.map (fun block -> Array.sum sizes[.. block - 1])

        let starts = [|
            for known in Option.toArray vectors do
                fun () -> unmixed options.Workers sizes known whole
            fun () -> grouped sizes (polyadic options rank whole)
        |]

        let attempt (index: int) =
            let drawn () = tensor.Shape |> Array.map (Bases.random random rank)

            let start =
                options.Start |> Option.defaultWith (Array.tryItem index starts |> Option.defaultValue drawn)

            let usable = if Polyadic.isUsable start then start else drawn ()
            solve options sizes whole (Array.updateAt 2 (Matrix.pick firsts usable[2]) usable)

        let best = if options.Start.IsSome then attempt 0 else Cpd.bestOf options attempt
        let error = sqrt (Polyadic.misfit options.Workers whole best.Factors)
        let scaled = Polyadic.balanced true best.Factors
        Matrix.scalePlanes (Tensor.norm tensor) (Tensor.norm tensor) scaled[0]
        BlockTerms(Array.copy sizes, Decomposition(scaled, Array.create rank 1.0, error, best.Iterations, best.Ending))

    /// The sum of blocks with these ranks that is nearest to the tensor, as far as the starts find it.
    let decompose (options: CpdOptions) (sizes: int[]) (tensor: Tensor) : BlockTerms = run options sizes None tensor

    /// The same, starting first from a guess of each block's last vector (a column each), such as a user's pilot.
    let decomposeFrom (options: CpdOptions) (sizes: int[]) (vectors: Complex[,]) (tensor: Tensor) : BlockTerms =
        let rows = Matrix.transpose (Matrix.ofArray "the guess" vectors)

        Guard.require
            (rows.Rows = sizes.Length && rows.Cols = Array.last tensor.Shape)
            "the guess needs a column for each block, as long as the last mode"

        Guard.require (Array.min (Matrix.normaliseRows rows) > 0.0) "the guess has a column of zeros"
        run options sizes (Some rows) tensor
