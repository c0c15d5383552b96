/// The moves between paths and clusters, each judged by the score of the whole model.
module internal Raysift.Core.Trades

/// The score of `after` less that of `before`.
let change (setup: RimaxSetup) (before: WholeModel) (after: WholeModel) : float =
    let noise = max before.Fit.Scatter.Noise after.Fit.Scatter.Noise
    (DiffuseUpdate.score setup noise after).Total - (DiffuseUpdate.score setup noise before).Total

let private logged (move: Move) (model: WholeModel) : WholeModel =
    let first = model.Snapshots[0]

    {
        model with
            Snapshots = Array.updateAt 0 { first with Moves = move :: first.Moves } model.Snapshots
    }

/// The clusters fitted to what other paths leave, as a move from the clusters of `previous`.
let refit (setup: RimaxSetup) (start: Cluster[]) (previous: Scatter option) (snapshots: Snapshot[]) : WholeModel =
    // Trying to drop each of many clusters again costs more than all else, and a round's paths seldom free one.
    let moves =
        if previous.IsSome && OrderTest.areMany start.Length then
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
let private accepted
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

/// The model with the crowds of some `ranks` in each snapshot traded for scattering, or else what that loses.
let private disperse
    (setup: RimaxSetup)
    (crowds: Crowds.Crowd[][])
    (ranks: int[])
    (model: WholeModel)
    : Result<WholeModel, float> =
    let chosen = crowds |> Array.map (fun own -> ranks |> Array.choose (fun rank -> Array.tryItem rank own))

    let without (own: Crowds.Crowd[]) =
        let kept = own |> Array.collect _.Kept
        Specular.replace (Array.append kept (own |> Array.collect _.Gone)) kept

    let dispersed = Array.map2 without chosen model.Snapshots

    let follow (test: OrderTest) =
        // Until clusters take the crowd's power, the noise does. No patch shows what they then gain by lowering it again.
        let shortfall (fit: PricedScatter) =
            let samples = test.Spectrum.Samples * float test.Spectrum.Power.Length

            test.Spectrum.Efficiency
            * change setup model { Snapshots = dispersed; Spectrum = test.Spectrum; Fit = fit }
            - samples * log (max 1.0 (fit.Scatter.Noise / model.Fit.Scatter.Noise))

        // True scattering leaves power between its peaks. Where none shows, each crowd gets one cluster to close the gap;
        // elsewhere a few may share that, which only sets the cost.
        OrderTest.follow {
            test with
                Shortfall = shortfall
                Further = ranks.Length * (if model.Clusters.Length = 0 then 1 else 4)
        }

    let trial = DiffuseUpdate.fit setup follow model.Clusters dispersed

    match accepted setup (MoveKind.PathsToCluster, (Array.concat chosen).[0].Gone[0]) 0.0 model trial with
    | Some better -> Ok better
    | None -> Error(change setup model trial)

/// Trades `crowds` of paths for scattering: the most promising one of each snapshot, then the next. It ends when a trade
/// loses more than all the others promise. Those that are left are tried together if one lost less than they all promise, since a
/// first cluster also pays for its leakage into the bins of the next.
let tradeCrowds (setup: RimaxSetup) (crowds: Crowds.Crowd[][]) (start: WholeModel) : WholeModel =
    let count = crowds |> Array.map _.Length |> Array.max

    let promise (ranks: int[]) =
        Array.allPairs ranks crowds
        |> Array.sumBy (fun (rank, own) -> if rank < own.Length then own[rank].Promise else 0.0)

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec attempt (rank: int) (loss: float, failed: (int * float) list) (model: WholeModel) =
        let untried = [| rank .. count - 1 |]

        if loss < promise untried then
            match disperse setup crowds [| rank |] model with
            | Ok better -> attempt (rank + 1) (0.0, failed) better
            | Error lost -> attempt (rank + 1) (lost, (rank, lost) :: failed) model
        else
            let left = Array.append (failed |> List.rev |> List.map fst |> List.toArray) untried

            if left.Length > 1 && failed |> List.exists (fun (_, lost) -> lost < promise left) then
                disperse setup crowds left model |> Result.defaultValue model
            else
                model

    attempt 0 (0.0, []) start

/// The levels that paths must stand out of under a covariance. The paper also drops any whose gain is poorly determined.
let judge (setup: RimaxSetup) (problem: Problem) (state: FitState) : float[] =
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

        accepted setup (MoveKind.ClusterToPath, path) forgiven model trial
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

/// The model after the first of those trades that lowers the score. The paper's algorithms make none.
let trade (setup: RimaxSetup) (weights: Weights) (model: WholeModel) : WholeModel option =
    if DiffuseUpdate.isJoint setup then
        thinned setup weights model |> Option.orElseWith (fun () -> tradePeak setup weights model)
    else
        None
