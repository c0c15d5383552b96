namespace Raysift.Core

open System
open System.Collections.Generic
open System.Numerics
open System.Threading

/// How a polyadic decomposition is iterated.
type CpdSolver =
    /// Levenberg-Marquardt on all factors at once. It takes few steps even where terms are nearly parallel.
    | GaussNewton = 0
    /// Alternating least squares, whose steps are far cheaper.
    | Als = 1

/// How a polyadic decomposition is made. Start from `Cpd.defaults`.
[<NoComparison; NoEquality>]
type CpdOptions = internal {
    Solver: CpdSolver
    Limits: CpdLimits
    Restarts: int
    Seed: int
    Compress: bool
    Start: Matrix[] option
    Workers: Workers
}

/// A tensor as a sum of rank-one terms, the largest first.
[<Sealed>]
type Decomposition internal (factors: Matrix[], weights: float[], error: float, iterations: int, ending: CpdEnd) =

    member internal _.Rows: Matrix[] = factors

    /// For each mode, the terms' vectors as columns of unit length.
    member _.Factors: IReadOnlyList<Complex[,]> =
        factors |> Array.map (Matrix.transpose >> Matrix.toArray) :> _

    /// The norm of each term.
    member _.Weights: IReadOnlyList<float> = Array.copy weights :> _

    /// The norm of the residual over the tensor's.
    member _.RelativeError: float = error

    /// The iterations of the last run, on the whole tensor.
    member _.Iterations: int = iterations

    /// Why that run stopped.
    member _.Ending: CpdEnd = ending

    /// The sum of the terms.
    member _.ToTensor() : Tensor =
        let shape, first = factors |> Array.map _.Cols, Matrix.transpose factors[0]
        let entries = Matrix(1, Tensor.sizeOf shape)
        Matrix.scaleColumns weights first
        Polyadic.addTo Workers.all 1.0 (Array.updateAt 0 (Matrix.transpose first) factors) entries
        { Shape = shape; Entries = entries }

/// The canonical polyadic decomposition (CPD) of a complex tensor of any order from 2.
module Cpd =

    /// Gauss-Newton for up to 200 iterations to a tolerance of 1e-8, with compression and up to 4 restarts.
    let defaults: CpdOptions = {
        Solver = CpdSolver.GaussNewton
        Limits = { Iterations = 200; Tolerance = 1e-8 }
        Restarts = 4
        Seed = 0
        Compress = true
        Start = None
        Workers = Workers.all
    }

    /// Iterates with this solver.
    let withSolver (solver: CpdSolver) (options: CpdOptions) : CpdOptions =
        Guard.require (Enum.IsDefined solver) "there is no such solver"
        { options with Solver = solver }

    /// Stops each run after this many iterations.
    let withMaxIterations (count: int) (options: CpdOptions) : CpdOptions =
        Guard.positive "the most iterations" (float count)
        { options with Limits = { options.Limits with Iterations = count } }

    /// Stops when an iteration lowers the squared error by less than this share of it.
    let withTolerance (tolerance: float) (options: CpdOptions) : CpdOptions =
        Guard.within "the tolerance" 0.0 1.0 tolerance
        { options with Limits = { options.Limits with Tolerance = tolerance } }

    /// Tries up to this many starts after the first. They end early once one fits exactly, or two fit alike.
    let withRestarts (count: int) (options: CpdOptions) : CpdOptions =
        Guard.within "the number of restarts" 0.0 1e4 (float count)
        { options with Restarts = count }

    /// Fixes the random starts.
    let withSeed (seed: int) (options: CpdOptions) : CpdOptions = { options with Seed = seed }

    /// Whether the starts are tried on a truncated HOSVD of the tensor, if that is much smaller.
    let withCompression (compress: bool) (options: CpdOptions) : CpdOptions = { options with Compress = compress }

    /// Starts from these factors alone, such as those of an earlier result. Their columns' scale does not matter.
    let withStart (factors: seq<Complex[,]>) (options: CpdOptions) : CpdOptions = {
        options with
            Start = Some(factors |> Seq.map (Matrix.ofArray "a factor" >> Matrix.transpose) |> Seq.toArray)
    }

    /// Uses at most this many threads. The result does not depend on it.
    let withThreads (count: int) (options: CpdOptions) : CpdOptions =
        Guard.positive "the number of threads" (float count)
        { options with Workers = { options.Workers with Threads = count } }

    /// Ends with an `OperationCanceledException` when the token is cancelled.
    let withCancellation (token: CancellationToken) (options: CpdOptions) : CpdOptions = {
        options with
            Workers = { options.Workers with Cancellation = token }
    }

    let internal solve (options: CpdOptions) : Tensor * Matrix option -> Matrix[] -> CpdRun =
        (if options.Solver = CpdSolver.Als then
             CpdSolvers.als
         else
             CpdSolvers.gaussNewton)
            options.Workers
            options.Limits

    /// Two runs count as having found the same optimum within this many tolerances.
    [<Literal>]
    let private Alike = 30.0

    /// The best of the numbered attempts that the restarts allow.
    let internal bestOf (options: CpdOptions) (attempt: int -> CpdRun) : CpdRun =
        let mutable best = attempt 0
        let mutable tried = 1

        while tried <= options.Restarts && best.Misfit > CpdSolvers.Exact do
            let next = attempt tried

            tried <-
                if abs (next.Misfit - best.Misfit) <= Alike * options.Limits.Tolerance * best.Misfit then
                    options.Restarts + 1
                else
                    tried + 1

            best <- if next.Misfit < best.Misfit then next else best

        best

    /// The best of the algebraic starts, then of random ones.
    let private search (options: CpdOptions) (rank: int) (tensor: Tensor) : CpdRun =
        let random, groupings = Random options.Seed, Pencil.groupings tensor.Shape rank
        let drawn () = tensor.Shape |> Array.map (Bases.random random rank)

        bestOf options (fun index ->
            let start =
                if index < groupings.Length then
                    Pencil.start options.Workers random rank tensor groupings[index]
                else
                    drawn ()
            // A pencil of a tensor of lower rank can be degenerate.
            solve options (tensor, None) (if Polyadic.isUsable start then start else drawn ()))

    let internal normalised (tensor: Tensor) : Tensor =
        let entries = Matrix.unitRows tensor.Entries
        { tensor with Entries = entries }

    /// The tensor with unit norm, once it, the rank and any start have been checked.
    let internal prepared (options: CpdOptions) (rank: int) (tensor: Tensor) : Tensor =
        Guard.require (tensor.Shape.Length >= 2) "a decomposition needs two modes or more"
        Guard.within "the rank" 1.0 (float (min 500 (tensor.Entries.Cols / Array.max tensor.Shape))) (float rank)
        Guard.require (Tensor.norm tensor > 1e-100) "the tensor is zero"

        for start in Option.toArray options.Start do
            Guard.require
                (start |> Array.map (fun factor -> factor.Cols, factor.Rows) =
                    Array.map (fun length -> length, rank) tensor.Shape)
                ("the start must have a factor of "
                 + string rank
                 + " columns for each mode of "
                 + Tensor.describe tensor.Shape)

            Guard.require (Polyadic.isUsable start) "the start has a column of zeros"

        normalised tensor

    /// The sum of `rank` rank-one terms that is nearest to the tensor, as far as the starts find it.
    let decompose (options: CpdOptions) (rank: int) (tensor: Tensor) : Decomposition =
        let whole, norm, ranks =
            prepared options rank tensor, Tensor.norm tensor, tensor.Shape |> Array.map (min rank)

        let run =
            match options.Start with
            | Some start -> solve options (whole, None) start
            | None when options.Compress && 2 * Tensor.sizeOf ranks <= whole.Entries.Cols ->
                let core, bases = Hosvd.compress options.Workers 3 ranks whole

                solve
                    options
                    (whole, None)
                    (Array.map2 Products.multiply (search options rank (normalised core)).Factors bases)
            | None -> search options rank whole

        let factors, sizes = Polyadic.normalised run.Factors
        let order = Array.init rank id |> Array.sortBy (fun term -> -sizes[term])

        let error = sqrt (Polyadic.misfit options.Workers whole run.Factors)

        Decomposition(
            Array.map (Matrix.pick order) factors,
            order |> Array.map (fun term -> norm * sizes[term]),
            error,
            run.Iterations,
            run.Ending
        )
