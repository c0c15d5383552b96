namespace Raysift.Core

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

    /// Rounds of both updates, while there are clusters. Paths in a cluster hide its power, so they are dropped until all
    /// pay before any is sought. A round either loses paths, or has to start from a lower score than each of the `earlier`
    /// ones that sought paths. So the rounds end.
    [<TailCall>]
    let rec private alternate (setup: RimaxSetup) (earlier: WholeModel list) (model: WholeModel) : WholeModel =
        let next (snapshots: Snapshot[]) =
            Trades.refit setup model.Clusters (Some model.Fit.Scatter) snapshots

        let settle (traded: WholeModel) =
            Trades.refit setup traded.Clusters (Some traded.Fit.Scatter) traded.Snapshots

        if model.Clusters.Length = 0 then
            model
        else
            let weights = DiffuseUpdate.guardedWeights setup model
            let pruned = model.Snapshots |> Array.map (Specular.prune (Trades.judge setup) weights)

            if count pruned < count model.Snapshots then
                alternate setup earlier (next pruned)
            elif earlier |> List.exists (fun known -> Trades.change setup known model > -1.0) then
                let last = { model with Snapshots = pruned }

                Trades.trade setup weights last |> Option.fold (fun _ -> settle) last
            else
                let found = pruned |> Array.map (Specular.search weights)
                let settled = { model with Snapshots = (if setup.Options.Refine then found else pruned) }

                if count found <> count pruned then
                    alternate setup (model :: earlier) (next found)
                else
                    match Trades.trade setup weights settled with
                    | Some better -> alternate setup (model :: earlier) (settle better)
                    | None -> settled

    let private find (known: Path[]) (problem: Problem) : Result<Outcome, Outcome> =
        PathSearch.attempt problem update (Crowds.prevail problem) ([], known)

    let private steeringGrids: Memo<Sounder, SteeringGrid[]> = Memo()

    /// The paths and clusters in some snapshots, from the search in white noise in the `first`.
    let private separate
        (options: Options)
        (first: Problem, lead: Result<Outcome, Outcome>)
        (clusters: Cluster[])
        (data: Matrix[])
        : Separation =
        let sounder = first.Sounder

        let grids =
            steeringGrids.Of(sounder, fun () -> sounder.Ends |> Array.map (SteeringGrid.create options.Workers [||]))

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
                let first = Trades.refit setup clusters None snapshots
                let fewer = Trades.tradeCrowds setup crowds first

                if obj.ReferenceEquals(fewer, first) then
                    first
                else
                    Trades.refit setup fewer.Clusters (Some fewer.Fit.Scatter) fewer.Snapshots
            else
                Trades.refit setup [||] None (Array.map2 distinct crowds snapshots)

        let model = alternate setup [] begun
        let isUntouched = obj.ReferenceEquals(model.Snapshots[0].Paths, snapshots[0].Paths)

        if model.Clusters.Length > 0 then
            Separation.finish setup model
        elif isUntouched && Result.isOk lead then
            Separation.withoutClusters setup outcomes[0] model
        else
            let outcome = PathSearch.run first update (model.Snapshots[0].Moves, model.Snapshots[0].Paths)
            let complete = Array.updateAt 0 (Specular.ofOutcome first outcome) model.Snapshots

            Separation.withoutClusters setup outcome {
                model with
                    Snapshots = complete
                    Spectrum = DiffuseUpdate.measure setup complete
            }

    /// The path fit is joint by RiMAX's definition, refined or not.
    let private problemOf (sounder: Sounder) (options: Options) (data: Matrix) : Problem =
        Problem.create sounder { Options.limits options with Refine = true } data

    /// The first snapshot's paths in white noise, unless that search gave up; and the paths and clusters in all snapshots of one
    /// scene. Each snapshot has paths of its own; the clusters are common to all.
    let inStages
        (sounder: Sounder)
        (options: Options)
        (start: Path[], clusters: Cluster[])
        (data: Matrix[])
        : (Problem * Outcome) option * Lazy<Separation> =
        let first = problemOf sounder options data[0]
        let lead = find start first

        Result.toOption lead |> Option.map (fun outcome -> first, outcome),
        lazy (separate options (first, lead) clusters data)

    let run (sounder: Sounder) (options: Options) (start: Path[], clusters: Cluster[]) (data: Matrix[]) : Separation =
        (snd (inStages sounder options (start, clusters) data)).Value

    /// The same from paths and clusters that were found together in nearly these data, without the search in white noise.
    let resume
        (sounder: Sounder)
        (options: Options)
        (start: Path[], clusters: Cluster[])
        (data: Matrix[])
        : Separation =
        let first = problemOf sounder options data[0]

        let lead = {
            State = FitState.ofProjection first [] (Problem.project first start)
            Reason = StopReason.NoImprovement
            Ending = FitEnd.Converged
        }

        separate options (first, Error lead) clusters data
