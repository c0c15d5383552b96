namespace Raysift.Core

/// Measurements of one sounder, whose flaws are sought.
[<NoComparison; NoEquality>]
type internal FlawProblem = {
    /// One for each measurement, all in noise of about the same power.
    Problems: Problem[]
    Ports: Ports[]
    /// Each end's ports, and last the whole.
    Partitions: Partition[]
    Known: Flaw[]
    /// The kinds that may be fitted.
    Kinds: FlawKind[]
    /// The highest degree of a ripple that is tried.
    MaxDegree: int
    /// Whether the fit without flaws has yet to seek its clusters, after which the flaws can be fitted again.
    IsEarly: bool
} with

    member this.Sounder: Sounder = this.Problems[0].Sounder
    member this.Workers: Workers = this.Problems[0].Workers

/// Flaws, and each measurement's paths, the strongest first.
[<NoComparison; NoEquality>]
type internal FlawState = {
    Terms: FlawTerm[]
    BadSamples: Flaw[]
    Paths: Path[][]
    Noise: float
    /// The noise power that the method found apart from any clusters.
    Floor: float
    /// That of the method's last fit, if there is one measurement.
    Scattered: NearScattering
}

/// The unknowns of one term in the bordered equations: their indices, values, and prior variances over the term's.
[<NoComparison; NoEquality>]
type internal TermPrior = { Indices: int[]; Values: float[]; Shares: float[] }

/// The fit, linear about a state.
[<NoComparison; NoEquality>]
type internal Linearised = { System: Bordered; Priors: TermPrior[]; ResidualEnergy: float }

/// The posterior of a linearised fit, for some variances of its terms' priors.
[<NoComparison; NoEquality>]
type internal FlawPosterior = {
    Variances: float[]
    Ridges: float[]
    Reduced: Reduced
    Step: float[]
    /// What the step leaves of the residual's energy, with the priors' share.
    Energy: float
    /// The negative log-evidence: the misfit with all unknowns integrated out.
    Misfit: float
}

/// Fits flaws together with the paths. A term's unknowns h have the prior N(0, v), and v is that of the highest evidence
/// (MacKay, "Bayesian Interpolation"). In noise of the power s, with the ridge s / 2v and the normal matrix H,
///
///     -ln evidence = (residual energy + ridge |h|^2) / s + (ln det(H + ridge) - ln det ridge) / 2
///
/// What the paths could also explain, such as a slope of phase across the ports, is left to the prior. So it stays near 0,
/// and the paths' error bars carry its variance.
module internal FlawFit =

    /// The paths that move with the flaws, in all measurements together. It only sets the cost: weaker ones say little of
    /// the flaws, and are fitted to the corrected data.
    [<Literal>]
    let private MaxFree = 48

    let free (problem: FlawProblem) : int = max 3 (MaxFree / problem.Problems.Length)

    /// `Problem.together`, for trials of flaws.
    let together (problem: FlawProblem) (trial: FlawProblem -> 'Move -> 'Result) : 'Move[] -> 'Result[] =
        Problem.together problem.Problems[0] (fun first ->
            trial { problem with Problems = Array.updateAt 0 first problem.Problems })

    let flawsOf (problem: FlawProblem) (state: FlawState) : Flaw[] =
        Array.append state.BadSamples (Array.choose (FlawTerm.toFlaw problem.Sounder.Band problem.Ports) state.Terms)

    /// The hardware of a state. Its curvatures have their prior for the noise power `noise`; for 0 they have none.
    let hardwareOf (problem: FlawProblem) (noise: float) (state: FlawState) : Hardware =
        let flat =
            Hardware.create problem.Sounder problem.Ports (Array.append problem.Known (flawsOf problem state))

        let curved (index: int) (own: EndHardware) =
            let term = state.Terms |> Array.tryFind (fun one -> one.Shape.IsCurvature && one.End = Some index)

            {
                own with
                    Curvature =
                        term
                        |> Option.map (fun one -> noise / 2.0 / one.Variance * Ports.curvatureRate own.Ports ** 2.0)
            }

        { flat with Ends = Array.mapi curved flat.Ends }

    /// Each measurement as the fit sees it with these ridges on its gains and after `weigh`, and the function that gives a term's blocks there.
    let private look
        (problem: FlawProblem)
        (hardware: Hardware)
        (ridges: float[][], weigh: Observation -> Observation)
        (paths: Path[][])
        : (Observation * (FlawTerm -> SharedBlock[]))[] =
        let workers, model = problem.Workers, FlawedModel.create hardware FlawedModel.Variant.Itself

        let observe (own: Problem) (gainRidges: float[]) (all: Path[]) =
            let signal, held = Hardware.weighted hardware 1.0 own.Data, all[free problem ..]
            let residual = Matrix.copy signal
            Model.accumulate workers model -1.0 held residual

            let projection =
                Projection.withRidges workers model residual gainRidges (Array.truncate (free problem) all)

            Model.accumulate workers model -1.0 projection.Paths residual

            let one =
                weigh {
                    Model = model
                    Projection = projection
                    GainRidges = gainRidges
                    Residual = residual
                    Blocks = [||]
                    Modes = RandomModes.none
                }

            Matrix.addScaled -1.0 one.Residual signal

            one,
            FlawTerm.blocks
                workers
                (hardware, problem.Partitions)
                (model, Array.append one.Projection.Paths held, signal)

        Array.map3 observe problem.Problems ridges paths

    /// The same for a state, with least-squares gains.
    let private lookAt (problem: FlawProblem) (state: FlawState) : (Observation * (FlawTerm -> SharedBlock[]))[] =
        let ridges = state.Paths |> Array.map (fun own -> Array.zeroCreate (min own.Length (free problem)))
        look problem (hardwareOf problem 0.0 state) (ridges, id) state.Paths

    /// What the state leaves of each measurement, weighted.
    let residuals (problem: FlawProblem) (state: FlawState) : Matrix[] =
        lookAt problem state |> Array.map (fun (one, _) -> one.Residual)

    let private valuesOf (term: FlawTerm) (blocks: SharedBlock[]) : float[][] =
        blocks
        |> Array.mapi (fun b block ->
            Array.init (SharedBlock.size block) (fun i ->
                if b < term.Values.Length && i < term.Values[b].Length then
                    term.Values[b].[i]
                else
                    0.0))

    let linearise (problem: FlawProblem) (state: FlawState) : Linearised =
        let views = lookAt problem state
        let blocks = views |> Array.map (fun (_, blocksOf) -> Array.map blocksOf state.Terms)

        let system =
            Border.assemble
                problem.Workers
                (Array.map2
                    (fun (one: Observation, _) own -> {
                        one with
                            Blocks = Array.concat own
                            Modes = state.Scattered.Modes
                    })
                    views
                    blocks)

        let firsts = blocks[0] |> Array.scan (fun total own -> total + own.Length) 0

        let curvatures (ports: Ports) =
            let range = ports.Side.Manifold.Range

            let indices, values =
                Array.unzip [|
                    for first, one in Array.zip system.Firsts[.. views.Length - 1] system.Observations do
                        for k, path in Array.indexed one.Projection.Paths ->
                            first
                            + (2 * Model.gains one.Model + Model.indexOf one.Model range) * one.Projection.Paths.Length
                            + k,
                            path.Values[int range]
                |]

            {
                Indices = indices
                Values = values
                Shares = Array.create values.Length (Ports.curvatureRate ports ** -2.0)
            }

        let priorOf (t: int) (term: FlawTerm) =
            if term.Shape.IsCurvature then
                curvatures problem.Ports[term.End.Value]
            else
                let values = valuesOf term blocks[0].[t]

                {
                    Indices = Array.concat system.Indices[firsts[t] .. firsts[t + 1] - 1]
                    Values = Array.concat values
                    Shares =
                        values
                        |> Array.mapi (fun b own -> Array.create own.Length (FlawTerm.shareOf problem.Ports term b))
                        |> Array.concat
                }

        {
            System = system
            Priors = Array.mapi priorOf state.Terms
            ResidualEnergy = system.Observations |> Array.sumBy (_.Residual >> Matrix.energy)
        }

    let posterior (workers: Workers) (linear: Linearised) (noise: float) (variances: float[]) : FlawPosterior =
        let system = linear.System

        let ridges, values =
            SharedFit.ridgesOf system noise (system.Indices |> Array.map (Array.map (fun _ -> 0.0))),
            Array.zeroCreate system.Gradient.Length

        for prior, variance in Array.zip linear.Priors variances do
            for i, index in Array.indexed prior.Indices do
                ridges[index] <- noise / (2.0 * variance * prior.Shares[i])
                values[index] <- prior.Values[i]

        let reduced, side = Border.reduce workers system ridges, SharedFit.side system ridges values
        let step = Border.solve system reduced side

        let energy =
            linear.ResidualEnergy + Reals.inner ridges (Reals.product values values) - Reals.inner side step

        let occam =
            (reduced.LogDeterminant
             - (ridges |> Array.sumBy (fun ridge -> if ridge > 0.0 then log ridge else 0.0)))
            / 2.0

        {
            Variances = variances
            Ridges = ridges
            Reduced = reduced
            Step = step
            Energy = energy
            Misfit = energy / noise + occam
        }

    /// For each unknown, the share of it that the data rather than its prior determine.
    let determined (workers: Workers) (linear: Linearised) (known: FlawPosterior) : float[] =
        Array.map2
            (fun ridge variance -> max 0.0 (1.0 - ridge * variance))
            known.Ridges
            (Border.variances workers linear.System known.Reduced)

    /// The variance at which a term's prior outweighs the data a thousand times, so that the term is as good as absent.
    let negligible (linear: Linearised) (noise: float) (term: int) : float =
        let prior, diagonal = linear.Priors[term], Border.diagonal linear.System

        1e-3 * noise
        / 2.0
        / (Array.fold2 (fun most index share -> max most (share * diagonal[index])) noise prior.Indices prior.Shares)

    /// The posterior after some of MacKay's updates, v = |h|^2 / (the number of determined unknowns), up to the `limits`.
    /// Where a flaw stands out, each gains a digit or more.
    let tuned
        (workers: Workers)
        (linear: Linearised)
        (noise: float)
        (limits: float[])
        (start: float[])
        : FlawPosterior =
        let floors = Array.init start.Length (negligible linear noise)

        let update (known: FlawPosterior) _ =
            let shares = determined workers linear known

            let variance (t: int) (prior: TermPrior) =
                let squares =
                    Array.map3
                        (fun index value share -> (value + known.Step[index]) ** 2.0 / share)
                        prior.Indices
                        prior.Values
                        prior.Shares

                min
                    limits[t]
                    (max floors[t] (Array.sum squares / (Array.sumBy (Array.get shares) prior.Indices + 1e-9)))

            posterior workers linear noise (Array.mapi variance linear.Priors)

        Array.fold
            update
            (posterior workers linear noise (Array.map2 min limits start))
            (if start.Length = 0 then [||] else [| 1; 2 |])

    /// The state with least-squares gains for all paths, the strongest first.
    let regained (problem: FlawProblem) (state: FlawState) : FlawState =
        let hardware = hardwareOf problem 0.0 state
        let model = FlawedModel.create hardware FlawedModel.Variant.Itself

        let solve (own: Problem) (paths: Path[]) =
            let projection = Projection.create problem.Workers model (Hardware.weighted hardware 1.0 own.Data) paths

            Array.zip (FitState.energies projection) projection.Paths
            |> Array.sortBy (fst >> (~-))
            |> Array.map snd

        { state with Paths = Array.map2 solve problem.Problems state.Paths }

    /// The state with a ripple's mean delay given to the paths.
    let private centred (problem: FlawProblem) (state: FlawState) : FlawState =
        match state.Terms |> Array.tryFindIndex _.Shape.IsRipple with
        | None -> state
        | Some t ->
            let values, delay = FlawTerm.centred problem.Sounder.Band state.Terms[t].Values[0]

            let later (path: Path) =
                let moved = Array.updateAt (int Parameter.Delay) (path.Values[int Parameter.Delay] + delay) path.Values
                problem.Sounder.Model.Fold moved
                { path with Values = moved }

            {
                state with
                    Terms = Array.updateAt t { state.Terms[t] with Values = [| values |] } state.Terms
                    Paths = Array.map (Array.map later) state.Paths
            }

    /// The joint fit of flaws and paths, under the state's priors, until a step gains under a nat.
    let improve (problem: FlawProblem) (state: FlawState) : FlawState =
        let views = lookAt problem state
        let blocksOf = snd views[0]
        let ridges = views |> Array.map (fun (one, _) -> Fit.ridgesOf (Fit.widthsOf one.Projection) state.Noise)
        let start = state.Terms |> Array.map (fun term -> valuesOf term (blocksOf term))
        let firsts = start |> Array.scan (fun total own -> total + own.Length) 0

        let perBlock (field: FlawTerm -> int -> float[] -> 'T) =
            Array.map2 (fun term -> Array.mapi (field term)) state.Terms start |> Array.concat

        let at (point: SharedPoint) = {
            state with
                Terms =
                    state.Terms
                    |> Array.mapi (fun t term ->
                        if term.Shape.IsErrors then
                            term
                        else
                            { term with Values = point.Values[firsts[t] .. firsts[t + 1] - 1] })
                Paths =
                    Array.map2
                        (fun moved (all: Path[]) -> Array.append moved all[free problem ..])
                        point.Paths
                        state.Paths
        }

        let observe (point: SharedPoint) =
            let moved = at point

            let weigh (one: Observation) =
                SharedFit.underModes problem.Workers state.Noise { one with Modes = state.Scattered.Modes }

            look problem (hardwareOf problem state.Noise moved) (ridges, weigh) moved.Paths
            |> Array.map (fun (one, own) -> { one with Blocks = Array.collect own moved.Terms })

        let shared = {
            Observe = observe
            Ridges =
                perBlock (fun term b ->
                    Array.map (fun _ -> state.Noise / (2.0 * term.Variance * FlawTerm.shareOf problem.Ports term b)))
            IsMarginal = perBlock (fun term _ _ -> term.Shape.IsErrors)
        }

        let first = {
            Values = Array.concat start
            Paths = Array.map (Array.truncate (free problem)) state.Paths
        }

        SharedFit.improve problem.Workers shared { Steps = 20; Tolerance = 1.0 } state.Noise first
        |> at
        |> centred problem
        |> regained problem
