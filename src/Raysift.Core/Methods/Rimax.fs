namespace Raysift.Core

/// What RiMAX makes of a set of snapshots.
[<NoComparison; NoEquality>]
type internal Separation = {
    /// The first snapshot's paths, and their precisions in noise of the scatter's power.
    First: Snapshot
    Precisions: Precision[]
    /// SAGE's own result, if there are no clusters.
    White: Standing option
    Spectrum: Spectrum
    Scatter: Scatter
    /// The clusters' mean power per sample.
    DiffusePower: float
    /// Whether the paths and clusters stopped changing before the limit on the rounds.
    Settled: bool
}

/// RiMAX, III-E in Sayeed et al.: the paths and the diffuse covariance are estimated in turn, each with the other fixed.
module internal Rimax =

    [<Literal>]
    let private MostRounds = 12

    [<Literal>]
    let private LastTries = 2

    /// A change in the number of paths by no more than this share hardly moves the clusters.
    [<Literal>]
    let private Slight = 0.05

    /// A cluster that fills fewer than this many times the bins of a single path may well be one.
    [<Literal>]
    let private Compact = 3.0

    let isCompact (spectrum: Spectrum) (cluster: Cluster) : bool = Spectrum.extent spectrum cluster < Compact

    /// Ghost paths just after an onset take out the cluster's first power. The fitted onset then moves past them, and
    /// they would pass any test. So paths are judged with each onset this many resolution cells earlier.
    [<Literal>]
    let private OnsetMargin = 1.0

    /// What stays the same from round to round.
    [<NoComparison; NoEquality>]
    type private Task = {
        Sounder: Sounder
        Options: Options
        Fans: Fan[]
        Periodogram: Periodogram
        /// Whether the clusters are only an envelope, which cannot bear the structured solve.
        IsRough: bool
    }

    let private isJoint (task: Task) : bool =
        task.Options.Refine && task.Options.DiffuseModel = DiffuseModel.Clusters

    let private count (snapshots: Snapshot[]) : int = snapshots |> Array.sumBy _.Paths.Length

    let private isNear (a: int) (b: int) : bool = float (abs (a - b)) <= Slight * float b

    let private residualSpectrum (task: Task) (snapshots: Snapshot[]) : Spectrum =
        snapshots
        |> Array.map (fun snapshot -> Workspace.plainResidual snapshot.Space snapshot.Paths)
        |> Periodogram.measure task.Options.Workers task.Periodogram

    /// The diffuse update: the paper's estimate or the last one, then the joint fit if it is wanted. Clusters beyond
    /// the dynamic range are left out, as paths are.
    let private diffuseStep (task: Task) (previous: Cluster[]) (snapshots: Snapshot[]) : Spectrum * Scatter =
        let options, spectrum, space = task.Options, residualSpectrum task snapshots, snapshots[0].Space
        let contest = Selection.contest options.Workers options.FalseAlarmRate spectrum

        let least =
            Workspace.rangeBelow space (Atom.energies space.Model snapshots[0].Paths) / float space.Data.Size

        let mean = Array.average spectrum.Power

        let start () =
            if isJoint task && previous.Length > 0 then
                {
                    Clusters = Array.map (Clustering.adopted spectrum) previous
                    Noise = Onsets.noise (Onsets.profile spectrum)
                }
            else
                let raw = Periodogram.measure options.Workers task.Periodogram (snapshots |> Array.map _.Space.Data)
                Clustering.initial options.Workers options.FalseAlarmRate options.DiffuseModel raw spectrum

        let scatter =
            if mean <= max least spectrum.Floor then
                { Clusters = [||]; Noise = max mean spectrum.Floor }
            elif isJoint task then
                Selection.refine contest (start ()) |> Clustering.unaliased task.Sounder contest
            else
                start ()

        let isInRange (cluster: Cluster) =
            Array.average (Spectrum.expected spectrum { Clusters = [| cluster |]; Noise = 0.0 }) > least

        spectrum, { scatter with Clusters = Array.filter isInRange scatter.Clusters }

    let private weightsOf (task: Task) (scatter: Scatter) : Weights =
        Specular.weights task.Options (Covariance.create task.Sounder task.Fans scatter.Clusters scatter.Noise)

    /// The weights for judging paths: with the margin on each onset.
    let private guarded (task: Task) (scatter: Scatter) : Weights =
        let band = task.Periodogram.Window.Segment
        let margin = OnsetMargin * Band.period band / float band.Count

        // The tail keeps its level. A brief cluster is stretched instead, or its peak would grow without bound.
        let early (cluster: Cluster) =
            let lifetime = max margin (1.0 / Cluster.concentration Parameter.Delay cluster)

            Cluster.withDelay (cluster.Slots[int Parameter.Delay] - margin) (1.0 / lifetime) cluster
            |> Cluster.scale (exp (margin / lifetime))

        weightsOf
            task
            (if band.Count = 1 then
                 scatter
             else
                 { scatter with Clusters = Array.map early scatter.Clusters })

    /// The last steps: onsets moved to their paths, and the paths fitted under that covariance itself. If a path fails
    /// there, the clusters have to take in its power, and the steps are repeated up to `tries` times.
    [<TailCall>]
    let rec private finish
        (task: Task)
        (spectrum: Spectrum, fitted: Scatter)
        (settled: bool, tries: int)
        (snapshots: Snapshot[])
        : Separation =
        let workers, sounder, first = task.Options.Workers, task.Sounder, snapshots[0]

        let delays =
            Array.zip (Atom.energies sounder.Model first.Paths) first.Paths
            |> Array.sortBy (fst >> (~-))
            |> Array.map (fun (_, path) -> path.Values[int Parameter.Delay])

        let scatter =
            if isJoint task then
                Clustering.anchored workers spectrum (Band.period sounder.Band) delays fitted
            else
                fitted

        let weights = weightsOf task scatter
        let judged = Specular.judge weights first

        if judged.Paths.Length < first.Paths.Length && tries > 0 then
            let next = Array.updateAt 0 judged snapshots
            finish task (diffuseStep task fitted.Clusters next) (settled, tries - 1) next
        else
            let budget =
                if task.Options.Refine && not task.IsRough then
                    ColouredFit.budget sounder judged.Paths.Length
                else
                    0.0

            let paths, precisions =
                ColouredFit.improve workers weights.Choices budget (Some first.Space.Data) judged.Paths

            {
                First = { judged with Paths = paths }
                Precisions = precisions
                White = None
                Spectrum = spectrum
                Scatter = scatter
                DiffusePower = Covariance.diffusePower weights.Choices[0].Covariance
                Settled = settled
            }

    /// Rounds of both updates. Ghost paths hide diffuse power, so they are dropped until hardly any fails before any
    /// path is sought. It ends when a search brings nothing that lasts; `searched` holds the numbers they began with.
    [<TailCall>]
    let rec private alternate
        (task: Task)
        (snapshots: Snapshot[])
        (spectrum: Spectrum, scatter: Scatter)
        (searched: int list, rounds: int)
        : Separation =
        let weights = guarded task scatter
        let judged = snapshots |> Array.map (Specular.judge weights)
        let isStable = isNear (count judged) (count snapshots)

        let isSettled =
            isStable
            && searched |> List.exists (fun before -> count judged < before || isNear (count judged) before)

        let conclude (settled: bool) (last: Snapshot[]) =
            let isFresh = count last = count snapshots && count judged = count snapshots

            finish
                task
                (if isFresh then spectrum, scatter else diffuseStep task scatter.Clusters last)
                (settled, LastTries)
                last

        if isSettled || rounds >= MostRounds then
            conclude isSettled judged
        elif not isStable then
            alternate task judged (diffuseStep task scatter.Clusters judged) (searched, rounds + 1)
        else
            // A path that is still missing has become a compact cluster, which masks it. So each gets a path, to be
            // judged in the next round, once the clusters have been fitted to what it leaves.
            let compact = Array.filter (isCompact spectrum) scatter.Clusters
            let found = judged |> Array.map (Specular.search weights)
            let next = found |> Array.map (Specular.addAt compact)

            if isNear (count found) (count snapshots) && count next = count found then
                conclude true next
            else
                alternate task next (diffuseStep task scatter.Clusters next) (count judged :: searched, rounds + 1)

    /// SAGE on each snapshot, the later ones from the first one's paths, and whether the first ran to its end.
    let private sage
        (spaces: Workspace[])
        (isFutile: Workspace -> Standing -> bool)
        (start: Path[])
        : Outcome[] * bool =
        let find (known: Path[]) (space: Workspace) = Pursuit.attempt space Sage.update (isFutile space) known
        let first = find start spaces[0]
        let others = spaces[1..] |> Array.map (find (Result.defaultWith id first).Standing.Paths)
        Array.append [| first |] others |> Array.map (Result.defaultWith id), Result.isOk first

    /// If the limit on the paths ended a search that still found distinct ones, the residual is mostly further paths, and
    /// each would become a cluster of its own. This many give their envelope, which is all that the weights need.
    [<Literal>]
    let private EnvelopeClusters = 16

    let private envelope (task: Task) (snapshots: Snapshot[]) : Spectrum * Scatter =
        let options, spectrum = task.Options, residualSpectrum task snapshots

        let contest = {
            Selection.contest options.Workers options.FalseAlarmRate spectrum with
                Most = EnvelopeClusters
        }

        let bare =
            SpectrumFit.score spectrum { Clusters = [||]; Noise = Onsets.noise (Onsets.profile spectrum) }

        let grown = Selection.grow contest Cluster.blank 0 bare
        let settled = SpectrumFit.improveAll options.Workers spectrum Selection.SettlingSteps grown.Scatter
        spectrum, Clustering.unaliased task.Sounder contest settled.Scatter

    /// The paths and clusters in some snapshots of one scene. Each snapshot has paths of its own; the clusters are
    /// common to all.
    let run (sounder: Sounder) (options: Options) (start: Path[], clusters: Cluster[]) (data: Matrix[]) : Separation =
        let fans = sounder.Ends |> Array.map (Fan.create options.Workers [||])

        let task = {
            Sounder = sounder
            Options = options
            Fans = fans
            Periodogram = Periodogram.create options.Workers sounder fans data[0]
            IsRough = false
        }
        // The path fit is joint by RiMAX's definition, refined or not.
        let first = Workspace.create sounder { options with Refine = true } data[0]
        let spaces = data |> Array.map (fun one -> Workspace.reusing one first)
        // SAGE gives up once it finds mostly speckle, or it would fill strong scattering with ghosts.
        let outcomes, isComplete = sage spaces Speckle.prevails start

        let distinct (outcome: Outcome) = {
            Specular.ofOutcome outcome with
                Paths = Speckle.distinct outcome.Space outcome.Standing
        }

        let snapshots = Array.map Specular.ofOutcome outcomes
        let isCut = isComplete && isJoint task && outcomes[0].Reason = StopReason.MaxPaths

        let spectrum, scatter =
            if isCut then
                envelope task snapshots
            else
                diffuseStep task clusters (Array.map distinct outcomes)

        if scatter.Clusters.Length > 0 && isCut then
            finish { task with IsRough = true } (spectrum, scatter) (true, 0) snapshots
        elif scatter.Clusters.Length > 0 then
            alternate task snapshots (spectrum, scatter) ([], 1)
        else
            let complete =
                if isComplete then
                    outcomes
                else
                    fst (sage spaces (fun _ _ -> false) outcomes[0].Standing.Paths)

            let standing = complete[0].Standing

            {
                First = Specular.ofOutcome complete[0]
                Precisions = standing.Precisions.Value
                White = Some standing
                Spectrum = residualSpectrum task (Array.map Specular.ofOutcome complete)
                Scatter = { scatter with Noise = max standing.Background.Noise spectrum.Floor }
                DiffusePower = 0.0
                Settled = true
            }
