namespace Raysift.Core

open System

/// How an estimate is made. Start from `Options.defaults`.
[<NoComparison; NoEquality>]
type Options = internal {
    MaxPaths: int
    Refine: bool
    FalseAlarmRate: float
    /// The weakest path's energy as a share of the strongest's.
    MinShare: float
    DiffuseModel: DiffuseModel
    StartPaths: Path[]
    StartClusters: Cluster[]
    /// Each user's number of paths, or empty.
    PathCounts: int[]
    /// The kinds of flaw that may be fitted. Without a list all may, but they are sought only where the fit shows signs of any.
    FlawKinds: FlawKind[] option
    KnownFlaws: Flaw[]
    Workers: Workers
    Progress: int -> float -> unit
}

/// Builds options.
module Options =

    /// At most 500 paths within 60 dB, refined by the joint fit, at a false-alarm rate of 0.001, on all cores.
    let defaults: Options = {
        MaxPaths = 500
        Refine = true
        FalseAlarmRate = 1e-3
        MinShare = 1e-6
        DiffuseModel = DiffuseModel.Clusters
        StartPaths = [||]
        StartClusters = [||]
        PathCounts = [||]
        FlawKinds = None
        KnownFlaws = [||]
        Workers = Workers.all
        Progress = fun _ _ -> ()
    }

    let internal limits (options: Options) : SearchLimits = {
        MaxPaths = options.MaxPaths
        Refine = options.Refine
        FalseAlarmRate = options.FalseAlarmRate
        MinShare = options.MinShare
        Workers = options.Workers
        Progress = options.Progress
    }

    /// Stops at this many paths.
    let withMaxPaths (count: int) (options: Options) : Options =
        Guard.within "the most paths" 1.0 (float Bound.MaxPaths) (float count)
        { options with MaxPaths = count }

    /// Whether the joint fit is used. Without it, a method runs as its paper has it.
    let withRefine (refine: bool) (options: Options) : Options = { options with Refine = refine }

    /// The probability that a measurement of white noise alone gives any path.
    let withFalseAlarmRate (rate: float) (options: Options) : Options =
        Guard.within "the false-alarm rate" 1e-12 0.5 rate
        { options with FalseAlarmRate = rate }

    /// Ignores paths whose energy in the measurement is more than this many decibels below the strongest's.
    let withDynamicRange (decibels: float) (options: Options) : Options =
        Guard.within "the dynamic range in dB" 1.0 100.0 decibels
        { options with MinShare = 10.0 ** (-decibels / 10.0) }

    /// What RiMAX takes diffuse scattering to be.
    let withDiffuseModel (model: DiffuseModel) (options: Options) : Options =
        Guard.require (Enum.IsDefined model) "there is no such diffuse model"
        { options with DiffuseModel = model }

    /// Starts from these paths and clusters, such as the last snapshot's. They are fitted and judged like any others,
    /// and more are sought.
    let withStart (paths: seq<Path>) (clusters: seq<Cluster>) (options: Options) : Options =
        let given = Seq.toArray paths
        Guard.within "the number of paths to start from" 0.0 (float Bound.MaxPaths) (float given.Length)
        { options with StartPaths = given; StartClusters = Seq.toArray clusters }

    /// Tells the block term decomposition each user's number of paths, which it otherwise finds.
    let withPathCounts (counts: seq<int>) (options: Options) : Options =
        let given = Seq.toArray counts
        given |> Array.iter (float >> Guard.within "a user's number of paths" 0.0 500.0)
        { options with PathCounts = given }

    /// Looks for these kinds of flaw, and no others. Each is still fitted only if it lowers the score.
    let withFlawKinds (kinds: seq<FlawKind>) (options: Options) : Options =
        let given = Seq.toArray kinds
        Guard.require (given |> Array.forall Enum.IsDefined) "there is no such flaw"
        { options with FlawKinds = Some given }

    /// Takes the sounder to have these flaws, such as those of `Calibration.fit`. Further ones are fitted on top.
    let withKnownFlaws (flaws: seq<Flaw>) (options: Options) : Options = { options with KnownFlaws = Seq.toArray flaws }

    /// Uses at most this many threads. The result does not depend on it.
    let withThreads (count: int) (options: Options) : Options =
        Guard.positive "the number of threads" (float count)
        { options with Workers = { options.Workers with Threads = count } }

    /// Ends the estimate with an `OperationCanceledException` when the token is cancelled.
    let withCancellation (token: Threading.CancellationToken) (options: Options) : Options = {
        options with
            Workers = { options.Workers with Cancellation = token }
    }

    /// Calls `report` on the caller's thread with the paths found so far and a guess of the share of the work done.
    let withProgress (report: Action<int, float>) (options: Options) : Options = {
        options with
            Progress = fun paths share -> report.Invoke(paths, share)
    }
