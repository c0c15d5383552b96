namespace Raysift.Core

/// One snapshot's paths, with the problem of its plain data.
[<NoComparison; NoEquality>]
type internal Snapshot = {
    Problem: Problem
    Paths: Path[]
    /// `Pruning.evidence` when the paths were last judged.
    Evidence: Lazy<float[]>
    Reason: StopReason
    Ending: FitEnd
    Moves: Move list
}

/// The weights for one covariance, and what the search needs of each.
[<NoComparison; NoEquality>]
type internal Weights = {
    Choices: Whitening[]
    Variances: Lazy<SearchVariance>[]
    Sizes: ClusterSize[]
    /// `Circularity.tail` of the noise.
    Tail: float
    /// Whether thresholds allow for the clusters' being estimates. The paper's do not.
    IsCautious: bool
    /// Whether the clusters describe the spectrum. If not, they are no ground for dropping the strongest path.
    IsFlat: bool
}

/// RiMAX's specular update: the shared search for paths, under a fixed diffuse covariance.
module internal Specular =

    let ofOutcome (problem: Problem) (outcome: Outcome) : Snapshot = {
        Problem = problem
        Paths = outcome.State.Paths
        Evidence = lazy (Pruning.evidence problem outcome.State)
        Reason = outcome.Reason
        Ending = outcome.Ending
        Moves = outcome.State.Moves
    }

    let weights
        (workers: Workers)
        (refine: bool)
        (sizes: ClusterSize[], tail: float, isFlat: bool)
        (covariance: Covariance)
        : Weights =
        let choices = Weighting.choices workers refine covariance

        {
            Choices = choices
            Variances = choices |> Array.map (fun choice -> lazy (DiffuseLevel.forSearch workers choice))
            Sizes = sizes
            Tail = tail
            IsCautious = refine
            IsFlat = isFlat
        }

    /// The paths that lead a compact cluster.
    let distorted (model: Model) (sizes: ClusterSize[]) (paths: Path[]) : int[] =
        let known = paths, Atom.energies model paths
        sizes |> Array.filter _.IsCompact |> Array.choose (_.Cluster >> LeadingPath.find model known)

    /// For each path, the variance of its weighted matched filter over the noise power, and then the same with each cluster
    /// that it leads counted by `LeadingPath.demand`, and each other random one with the `Background.caution` of its samples. `others` are the paths that were taken out of the data.
    let private levels
        (problem: Problem)
        ({ Sizes = sizes; Tail = tail; IsCautious = isCautious; IsFlat = isFlat }: Weights)
        (whitening: Whitening)
        (others: Path[])
        (paths: Path[])
        : (float * float)[] =
        let model, threshold, all =
            problem.Sounder.Model, Score.threshold problem.Prices 1, Array.append paths others

        let energies, whitened = Atom.energies model all, Atom.energies whitening.Model paths
        let leaders = sizes |> Array.map (_.Cluster >> LeadingPath.find model (all, energies))

        DiffuseLevel.byTerm problem.Workers whitening false paths
        |> Array.mapi (fun k rows ->
            // From a variance to the energy of a path that has as much output.
            let unit = whitening.Covariance.Noise * (energies[k] + 1e-300) / (whitened[k] + 1e-300)

            let asked (term: int) (level: float) =
                if term = 0 then
                    tail * level
                elif isCautious && not isFlat && k = Reals.indexOfMax energies then
                    0.0
                elif leaders[term - 1] = Some k then
                    LeadingPath.demand model threshold sizes[term - 1] paths[k] (level * unit) / threshold / unit
                elif isCautious && sizes[term - 1].Samples >= Background.MinRandomSamples then
                    level * Background.caution (sizes[term - 1].Samples, float (Model.width model)) threshold
                else
                    level

            Array.sum rows[0], Array.sum (Array.mapi asked rows[0]))

    /// The power that each path's plain matched filter picks up of the noise and the clusters.
    let plainLevels (weights: Weights) (snapshot: Snapshot) : float[] =
        let covariance = weights.Choices[0].Covariance

        DiffuseLevel.levels snapshot.Problem.Workers (Whitening.none covariance) false snapshot.Paths
        |> Array.map (fun own -> own[0] * covariance.Noise)

    /// The share of its price that the snapshot's last path has to pay.
    let priceShare (weights: Weights) (snapshot: Snapshot) : float =
        let whole, asked =
            Array.last (levels snapshot.Problem weights (Array.last weights.Choices) [||] snapshot.Paths)

        min 1.0 (asked / whole)

    let private split (weights: Weights) (snapshot: Snapshot) : int[][] =
        Weighting.split
            snapshot.Problem.Workers
            weights.Choices
            (distorted snapshot.Problem.Model weights.Sizes snapshot.Paths)
            snapshot.Paths

    /// The problem of the data less some `others`, under one of the weights.
    let private whitened (weights: Weights) (index: int) (others: Path[]) (problem: Problem) : Problem =
        let whitening, variance, workers = weights.Choices[index], weights.Variances[index], problem.Workers

        let plain =
            if others.Length = 0 then
                problem
            else
                Problem.withData (Problem.residual problem others) problem

        let data = Whitening.apply workers whitening plain.Data

        let prepare (paths: Path[]) (parts: DelaySpectrum[]) =
            let weighted = Whitening.weigh workers whitening (Problem.residual plain paths)

            for part in parts do
                DelaySpectrum.refresh workers weighted part
                DelaySpectrum.amplify (variance.Value.Min |> Array.map (fun level -> 1.0 / level)) part

            variance.Value.Ratio

        {
            problem with
                Limits = { problem.Limits with MaxPaths = problem.Limits.MaxPaths - others.Length }
                Model = whitening.Model
                Data = data
                Energy = Matrix.energy data
                Noise =
                    Some {
                        Power = whitening.Covariance.Noise
                        Levels = levels problem weights whitening others >> Array.map snd
                        Prepare = prepare
                        Strongest =
                            Array.fold
                                max
                                0.0
                                (Array.append (Atom.energies problem.Model others) (Array.map _.Energy weights.Sizes))
                    }
        }

    /// Runs `work` under each weight in turn, on the paths that it suits and on the data less all others.
    let private byWeight
        (weights: Weights)
        (work: int -> Lazy<Problem> -> Move list * Path[] -> Outcome option)
        (start: Snapshot)
        : Snapshot =
        let problem, split = start.Problem, split weights start
        let parts = split |> Array.map (Array.map (Array.get start.Paths))
        let evidence = split |> Array.map (fun part -> lazy (Array.map (Array.get start.Evidence.Value) part))

        let step (current: Snapshot) (index: int) =
            let others = Array.concat (Array.removeAt index parts)
            let own = lazy (whitened weights index others problem)

            match
                (if others.Length < problem.Limits.MaxPaths then
                     work index own (current.Moves, parts[index])
                 else
                     None)
            with
            | None -> current
            | Some outcome ->
                parts[index] <- outcome.State.Paths
                evidence[index] <- Lazy<float[]>(Pruning.evidence own.Value outcome.State)
                // The first weight's reason for stopping stands, unless a later one ran into the limit.
                let isTelling = index = 0 || outcome.Reason = StopReason.MaxPaths

                {
                    current with
                        Reason = (if isTelling then outcome.Reason else current.Reason)
                        Ending =
                            (if current.Ending.IsStepLimit && index > 0 then
                                 current.Ending
                             else
                                 outcome.Ending)
                        Moves = outcome.State.Moves
                }

        let last = Array.fold step start (Array.init parts.Length id)

        {
            last with
                Paths = Array.concat parts
                Evidence = Lazy<float[]>(evidence |> Array.collect _.Value)
        }

    let private settle
        (judge: Problem -> FitState -> float[])
        (reason: StopReason)
        (problem: Lazy<Problem>)
        (moves: Move list, paths: Path[])
        : Outcome option =
        if paths.Length = 0 then
            None
        else
            let own = problem.Value
            let state, ending = Refit.settle own Refit.unchanged (judge own, false) (Refit.resume own moves paths)
            Some { State = state; Reason = reason; Ending = ending }

    /// Fits the paths, and drops those that do not pay against the levels that `judge` gives.
    let prune (judge: Problem -> FitState -> float[]) (weights: Weights) (snapshot: Snapshot) : Snapshot =
        byWeight weights (fun _ -> settle judge snapshot.Reason) snapshot

    /// The search for paths, from those of the snapshot.
    let search (weights: Weights) (snapshot: Snapshot) : Snapshot =
        byWeight weights (fun _ problem start -> Some(PathSearch.run problem.Value Refit.unchanged start)) snapshot

    /// The same paths, in the same order, with those that are whitened fitted again. The others do not depend on the weights.
    let refit (weights: Weights) (snapshot: Snapshot) : Snapshot =
        let problem, paths = snapshot.Problem, Array.copy snapshot.Paths
        let part = (split weights snapshot).[0]

        if part.Length > 0 && Weighting.canWhiten problem.Sounder then
            let others = Array.init paths.Length id |> Array.except part |> Array.map (Array.get paths)
            let keep (_: Problem) (state: FitState) = Array.zeroCreate state.Paths.Length

            for outcome in
                Option.toArray (
                    settle
                        keep
                        snapshot.Reason
                        (lazy (whitened weights 0 others problem))
                        ([], Array.map (Array.get paths) part)
                ) do
                Array.iter2 (fun index path -> paths[index] <- path) part outcome.State.Paths

        { snapshot with Paths = paths }

    /// The places where a cluster may hide a path: the strongest peak that the paths leave, and the one that stands out most.
    let suspects (weights: Weights) (snapshot: Snapshot) : Path[] =
        let problem = snapshot.Problem
        let residual = Problem.residual problem snapshot.Paths

        let floors =
            Array.create problem.Spectra.Bins (Score.threshold problem.Prices 1 * weights.Choices[0].Covariance.Noise)

        [|
            Problem.peaks problem (snapshot.Paths, residual) floors 1.0
            // A cluster that was fitted over a path masks it as a neighbour would.
            Problem.peaks
                (whitened weights 0 [||] problem)
                (snapshot.Paths, residual)
                (Reals.scaled Additions.Masked floors)
                1.0
        |]
        |> Array.collect (Array.truncate 1)
        |> Array.distinctBy _.Values
        |> Array.map (fun peak -> Path.at peak.Values)

    /// The snapshot with some of its paths `gone`, and with `arrivals` fitted to what the others leave. Those come last, and
    /// have not been judged.
    let replace (gone: Path[]) (arrivals: Path[]) (snapshot: Snapshot) : Snapshot =
        let stays (k: int) =
            not (gone |> Array.exists (fun path -> obj.ReferenceEquals(path, snapshot.Paths[k])))

        let problem, kept = snapshot.Problem, Array.filter stays (Array.init snapshot.Paths.Length id)
        let others = Array.map (Array.get snapshot.Paths) kept
        let residual = Problem.residual problem others

        let fitted, _ =
            Problem.fitTo
                problem.Workers
                problem.Model
                { Steps = 8; Tolerance = 0.1 }
                (residual, Matrix.energy residual)
                arrivals

        {
            snapshot with
                Paths = Array.append others fitted
                Evidence =
                    lazy
                        (Array.append
                            (Array.map (Array.get snapshot.Evidence.Value) kept)
                            (Array.create fitted.Length 1.0))
        }
