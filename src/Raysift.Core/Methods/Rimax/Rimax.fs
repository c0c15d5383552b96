namespace Raysift.Core

/// What RiMAX makes of a set of snapshots.
[<NoComparison; NoEquality>]
type internal Separation = {
    Setup: RimaxSetup
    /// Its first snapshot has the final paths.
    Model: WholeModel
    /// The paths' precisions in noise of unit power, and the noise power that goes with each.
    Precisions: Precision[]
    Levels: float[]
    /// The search's own state, if there are no clusters.
    White: FitState option
    /// The clusters and noise, with their onsets at the paths.
    Scatter: Scatter
}

/// RiMAX, III-E in Sayeed et al.: the paths and the diffuse covariance are estimated in turn, each with the other fixed.
///
///     paths     <- the search in white noise
///     clusters  <- the fit to what the paths leave
///     for each crowd of paths: trade it for scattering, if the score falls
///     repeat
///         drop paths under the clusters, or else search for more; fit the clusters again
///         trade a peak of the scattering for a path
///     while the score falls
module internal Rimax =

    let private count (snapshots: Snapshot[]) : int = snapshots |> Array.sumBy _.Paths.Length

    /// SAGE's sweep before the joint fit. It takes several passes over the data for each path, where the fit takes one for
    /// all, so a long list goes without.
    let private update (problem: Problem) (firstNew: int option) (paths: Path[], residual: Matrix) : Path[] * FitEnd =
        (if paths.Length > Additions.BatchSize then Refit.unchanged else Sage.update) problem firstNew (paths, residual)

    /// The score of `after` less that of `before`.
    let private change (setup: RimaxSetup) (before: WholeModel) (after: WholeModel) : float =
        let noise = max before.Fit.Scatter.Noise after.Fit.Scatter.Noise
        (DiffuseUpdate.score setup noise after).Total - (DiffuseUpdate.score setup noise before).Total

    let private logged (move: Move) (model: WholeModel) : WholeModel =
        let first = model.Snapshots[0]

        {
            model with
                Snapshots = Array.updateAt 0 { first with Moves = move :: first.Moves } model.Snapshots
        }

    /// The clusters fitted to what other paths leave, as a move from the clusters of `previous`.
    let private refit
        (setup: RimaxSetup)
        (start: Cluster[])
        (previous: Scatter option)
        (snapshots: Snapshot[])
        : WholeModel =
        // Trying to drop each of many clusters again costs more than all else, and a round's paths seldom free one.
        let moves =
            if previous.IsSome && 2 * start.Length > OrderTest.MaxClusters then
                OrderTest.follow
            else
                OrderTest.refine

        let model = DiffuseUpdate.fit setup moves start snapshots
        let spectrum = model.Spectrum

        let before =
            defaultArg previous { Clusters = [||]; Noise = max (Array.average spectrum.Power) spectrum.Floor }

        let old = {
            model with
                Fit =
                    OrderTest.priced
                        (DiffuseUpdate.orderTest setup snapshots[0] spectrum)
                        (SpectrumFit.score spectrum before)
        }

        let change, added = change setup old model, model.Clusters.Length - before.Clusters.Length

        if change < -1.0 || added <> 0 then
            logged (Move(MoveKind.FitClusters, None, 0, added, (if change < 0.0 then change else -infinity))) model
        else
            model

    /// `trial` as a move from `model`, if it lowers the score. `forgiven` is the part of the paths' prices that is not asked.
    let private trade
        (setup: RimaxSetup)
        (kind: MoveKind, place: Path)
        (forgiven: float)
        (model: WholeModel)
        (trial: WholeModel)
        : WholeModel option =
        let change = change setup model trial - forgiven
        let paths = trial.Snapshots[0].Paths.Length - model.Snapshots[0].Paths.Length
        let first = { trial.Snapshots[0] with Moves = model.Snapshots[0].Moves }

        if change < 0.0 then
            Some(
                logged (Move(kind, Some place, paths, trial.Clusters.Length - model.Clusters.Length, change)) {
                    trial with
                        Snapshots = Array.updateAt 0 first trial.Snapshots
                }
            )
        else
            None

    /// Trades `crowds` of paths for scattering: the most promising one of each snapshot, then the next. It ends when a trade
    /// loses more than all the others promise.
    let private tradeCrowds (setup: RimaxSetup) (crowds: Crowds.Crowd[][]) (start: WholeModel) : WholeModel =
        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec attempt (rank: int) (loss: float) (model: WholeModel) =
            if loss >= (crowds |> Array.sumBy (fun own -> own[rank..] |> Array.sumBy _.Promise)) then
                model
            else
                let chosen =
                    crowds
                    |> Array.map (Array.tryItem rank >> Option.defaultValue { Kept = [||]; Gone = [||]; Promise = 0.0 })

                let dispersed =
                    Array.map2
                        (fun (crowd: Crowds.Crowd) -> Specular.replace (Array.append crowd.Kept crowd.Gone) crowd.Kept)
                        chosen
                        model.Snapshots

                let follow (test: OrderTest) =
                    let shortfall (fit: PricedScatter) =
                        test.Spectrum.Efficiency
                        * change setup model { Snapshots = dispersed; Spectrum = test.Spectrum; Fit = fit }

                    OrderTest.follow { test with Shortfall = shortfall }

                let trial = DiffuseUpdate.fit setup follow model.Clusters dispersed

                match
                    trade
                        setup
                        (MoveKind.PathsToCluster, (Array.collect (fun (crowd: Crowds.Crowd) -> crowd.Gone) chosen).[0])
                        0.0
                        model
                        trial
                with
                | Some better -> attempt (rank + 1) 0.0 better
                | None -> attempt (rank + 1) (change setup model trial) model

        attempt 0 0.0 start

    /// The levels that paths must stand out of under a covariance. The paper also drops any whose gain is poorly determined.
    let private judge (setup: RimaxSetup) (problem: Problem) (state: FitState) : float[] =
        let levels = FitState.levels problem Outlook.Measured state

        if setup.Options.Refine then
            levels
        else
            levels
            |> Array.mapi (fun k level ->
                if level * state.Precisions.Value[k].Relative > Bound.MaxRelativeVariance then
                    infinity
                else
                    level)

    /// Trades a peak of the scattering for a path, which then has to hold under the clusters that are left.
    let private tradePeak (setup: RimaxSetup) (weights: Weights) (model: WholeModel) : WholeModel option =
        let attempt (place: Path) =
            let trial =
                DiffuseUpdate.fit
                    setup
                    OrderTest.follow
                    model.Clusters
                    (Array.map (Specular.replace [||] [| place |]) model.Snapshots)

            let first, own = trial.Snapshots[0], DiffuseUpdate.guardedWeights setup trial
            let path, prices = Array.last first.Paths, first.Problem.Prices

            let energy, level =
                Array.last (Atom.energies prices.Sounder.Model first.Paths), Array.last (Specular.plainLevels own first)

            // The score has this path at the full threshold, and in the noise alone.
            let forgiven =
                Score.threshold prices first.Paths.Length * (1.0 - Specular.priceShare own first)
                + Score.occam prices (energy / trial.Fit.Scatter.Noise)
                - Score.occam prices (energy / level)
                |> (*) trial.Spectrum.Repeats

            trade setup (MoveKind.ClusterToPath, path) forgiven model trial
            |> Option.filter (fun _ -> (Specular.prune (judge setup) own first).Paths.Length = first.Paths.Length)

        let first = model.Snapshots[0]

        if first.Paths.Length < min first.Problem.Limits.MaxPaths (Score.capacity first.Problem.Model) then
            Array.tryPick attempt (Specular.suspects weights first)
        else
            None

    /// The model with crowds of paths traded for scattering, if that lowers the score.
    let private thinned (setup: RimaxSetup) (weights: Weights) (model: WholeModel) : WholeModel option =
        let crowds (snapshot: Snapshot) =
            let levels = Specular.plainLevels weights snapshot

            match Crowds.find snapshot.Problem snapshot.Paths levels with
            | [||] -> Crowds.submerged snapshot.Problem model.Clusters snapshot.Paths levels
            | found -> found

        Some(tradeCrowds setup (Array.map crowds model.Snapshots) model)
        |> Option.filter (fun fewer -> not (obj.ReferenceEquals(fewer, model)))

    /// Rounds of both updates, while there are clusters. Paths in a cluster hide its power, so they are dropped until all
    /// pay before any is sought. A round either loses paths, or has to start from a lower score than each of the `earlier`
    /// ones that sought paths. So the rounds end.
    [<TailCall>]
    let rec private alternate (setup: RimaxSetup) (earlier: WholeModel list) (model: WholeModel) : WholeModel =
        let next (snapshots: Snapshot[]) =
            refit setup model.Clusters (Some model.Fit.Scatter) snapshots

        let settle (traded: WholeModel) =
            refit setup traded.Clusters (Some traded.Fit.Scatter) traded.Snapshots

        let tradeIfJoint (trade: WholeModel -> WholeModel option) (from: WholeModel) =
            if DiffuseUpdate.isJoint setup then trade from else None

        if model.Clusters.Length = 0 then
            model
        else
            let weights = DiffuseUpdate.guardedWeights setup model
            let pruned = model.Snapshots |> Array.map (Specular.prune (judge setup) weights)

            if count pruned < count model.Snapshots then
                alternate setup earlier (next pruned)
            elif earlier |> List.exists (fun known -> change setup known model > -1.0) then
                let last = { model with Snapshots = pruned }

                tradeIfJoint (thinned setup weights) last
                |> Option.orElseWith (fun () -> tradeIfJoint (tradePeak setup weights) last)
                |> Option.fold (fun _ -> settle) last
            else
                let found = pruned |> Array.map (Specular.search weights)
                let settled = { model with Snapshots = (if setup.Options.Refine then found else pruned) }

                if count found <> count pruned then
                    alternate setup (model :: earlier) (next found)
                else
                    match
                        tradeIfJoint (thinned setup weights) settled
                        |> Option.orElseWith (fun () -> tradeIfJoint (tradePeak setup weights) settled)
                    with
                    | Some better -> alternate setup (model :: earlier) (settle better)
                    | None -> settled

    /// For each path, by how much its variances grow because the clusters that it leads are only estimates. With n independent
    /// samples, of which the two fits take p, that is Akaike's final prediction error (n + p) / (n - p) on the clusters' share of
    /// the variance. A cluster counts as having 2 p samples at least.
    let private estimationLoss (setup: RimaxSetup) (spectrum: Spectrum) (weights: Weights) (paths: Path[]) : float[] =
        let model = setup.Sounder.Model
        let known = paths, Atom.energies model paths

        let taken =
            float (Model.width model + 1 + (Spectrum.axes spectrum |> Array.sumBy _.FreeSlots.Length)) / 2.0

        let leaders = weights.Sizes |> Array.map (_.Cluster >> LeadingPath.find model known)

        DiffuseLevel.byTerm setup.Options.Workers (Array.last weights.Choices) false paths
        |> Array.mapi (fun k rows ->
            let grown (term: int) (level: float) =
                if term > 0 && leaders[term - 1] = Some k then
                    let samples = max (2.0 * taken) (Spectrum.independent spectrum weights.Sizes[term - 1].Cluster)
                    level * (samples + taken) / (samples - taken)
                else
                    level

            Array.sum (Array.mapi grown rows[0]) / max (Array.sum rows[0]) 1e-300 |> max 1.0)

    /// The last fit: onsets moved to their paths, and the paths fitted under that covariance itself.
    let private finish (setup: RimaxSetup) (model: WholeModel) : Separation =
        let workers, sounder, first = setup.Options.Workers, setup.Sounder, model.Snapshots[0]

        let delays =
            Array.zip (Atom.energies sounder.Model first.Paths) first.Paths
            |> Array.sortBy (fst >> (~-))
            |> Array.map (fun (_, path) -> path.Values[int Parameter.Delay])

        let scatter =
            if DiffuseUpdate.isJoint setup then
                Clustering.anchored workers model.Spectrum (Band.period sounder.Band) delays model.Fit.Scatter
            else
                model.Fit.Scatter

        let weights = DiffuseUpdate.weights setup model (scatter.Clusters, scatter.Noise)

        let budget =
            if setup.Options.Refine then
                GeneralisedFit.budget sounder first.Paths.Length
            else
                0.0

        let start = (Specular.refit weights first).Paths

        let paths, precisions =
            GeneralisedFit.improve
                workers
                weights.Choices
                budget
                (Some first.Problem.Data)
                (start, Specular.distorted sounder.Model weights.Sizes start)

        {
            Setup = setup
            Model = {
                model with
                    Snapshots = Array.updateAt 0 { first with Paths = paths } model.Snapshots
            }
            Precisions = precisions
            Levels = Reals.scaled scatter.Noise (estimationLoss setup model.Spectrum weights paths)
            White = None
            Scatter = scatter
        }

    /// The result if there are no clusters: that of the search in white noise.
    let private withoutClusters (setup: RimaxSetup) (outcome: Outcome) (model: WholeModel) : Separation =
        let problem, state = model.Snapshots[0].Problem, outcome.State

        {
            Setup = setup
            Model = model
            Precisions = state.Precisions.Value
            Levels = FitState.backgrounds problem state
            White = Some state
            Scatter = { Clusters = [||]; Noise = max state.Background.Noise model.Spectrum.Floor }
        }

    let private find (known: Path[]) (problem: Problem) : Result<Outcome, Outcome> =
        PathSearch.attempt problem update (Crowds.prevail problem) ([], known)

    /// The paths and clusters in some snapshots, from the search in white noise in the `first`.
    let private separate
        (options: Options)
        (first: Problem, lead: Result<Outcome, Outcome>)
        (clusters: Cluster[])
        (data: Matrix[])
        : Separation =
        let sounder = first.Sounder
        let grids = sounder.Ends |> Array.map (SteeringGrid.create options.Workers [||])
        let periodogram = Periodogram.create options.Workers sounder grids data[0]
        let overstatement = LogDeterminant.overstatement options.Workers sounder grids periodogram.Empty

        let setup = {
            Sounder = sounder
            Options = options
            Grids = grids
            Periodogram = periodogram
            Overstatement = overstatement
        }

        let problems = data |> Array.map (fun one -> Problem.withData one first)

        let attempts =
            Array.append [| lead |] (Array.map (find (Result.defaultWith id lead).State.Paths) problems[1..])

        let outcomes = Array.map (Result.defaultWith id) attempts
        let snapshots = Array.map2 Specular.ofOutcome problems outcomes

        let crowds =
            outcomes
            |> Array.map2
                (fun problem { State = state } ->
                    Crowds.find problem state.Paths (FitState.levels problem Outlook.Measured state))
                problems

        let distinct (own: Crowds.Crowd[]) = Specular.replace (own |> Array.collect _.Gone) [||]

        let begun =
            if DiffuseUpdate.isJoint setup then
                let first = refit setup clusters None snapshots
                let fewer = tradeCrowds setup crowds first

                if obj.ReferenceEquals(fewer, first) then
                    first
                else
                    refit setup fewer.Clusters (Some fewer.Fit.Scatter) fewer.Snapshots
            else
                refit setup [||] None (Array.map2 distinct crowds snapshots)

        let model = alternate setup [] begun
        let isUntouched = obj.ReferenceEquals(model.Snapshots[0].Paths, snapshots[0].Paths)

        if model.Clusters.Length > 0 then
            finish setup model
        elif isUntouched && Result.isOk lead then
            withoutClusters setup outcomes[0] model
        else
            let outcome = PathSearch.run first update (model.Snapshots[0].Moves, model.Snapshots[0].Paths)
            let complete = Array.updateAt 0 (Specular.ofOutcome first outcome) model.Snapshots

            withoutClusters setup outcome {
                model with
                    Snapshots = complete
                    Spectrum = DiffuseUpdate.measure setup complete
            }

    /// The first snapshot's paths in white noise, unless that search gave up; and the paths and clusters in all snapshots of one
    /// scene. Each snapshot has paths of its own; the clusters are common to all.
    let inStages
        (sounder: Sounder)
        (options: Options)
        (start: Path[], clusters: Cluster[])
        (data: Matrix[])
        : (Problem * Outcome) option * Lazy<Separation> =
        // The path fit is joint by RiMAX's definition, refined or not.
        let first = Problem.create sounder { Options.limits options with Refine = true } data[0]
        let lead = find start first

        Result.toOption lead |> Option.map (fun outcome -> first, outcome),
        lazy (separate options (first, lead) clusters data)

    let run (sounder: Sounder) (options: Options) (start: Path[], clusters: Cluster[]) (data: Matrix[]) : Separation =
        (snd (inStages sounder options (start, clusters) data)).Value
