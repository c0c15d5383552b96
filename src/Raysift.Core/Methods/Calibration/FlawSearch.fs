/// The moves on flaws: adding and dropping terms. Each is kept only if the score falls.
///
///     repeat
///         add the term that lowers the score most, going by the linearised fit
///         fit flaws and paths, and the widths of the priors
///         drop the terms that no longer pay
///     while one is added; the errors that have no name come last
module internal Raysift.Core.FlawSearch

/// A term that is not local to the ports of the larger end makes this many dense unknowns at most. It only sets the cost.
[<Literal>]
let private MaxDense = 512

/// The terms that the measurements could show. A ripple may take a third of the band's cells.
let candidates (problem: FlawProblem) : FlawTerm[] =
    let cells, largest =
        Band.cells problem.Sounder.Band, problem.Ports |> Array.fold (fun most ports -> max most ports.Count) 0

    let term (shape: FlawShape) (side: int option) = {
        Shape = shape
        End = side
        Values = [||]
        Variance = FlawTerm.maxVariance shape / 25.0
    }

    [|
        for degree in
            FlawTerm.MinDegree
            |> Array.unfold (fun degree ->
                if degree <= min problem.MaxDegree (cells / 3) then
                    Some(degree, 2 * degree)
                else
                    None) do
            term (FlawShape.Ripple degree) None
        if 2 * problem.Sounder.Band.Count <= MaxDense && not (Array.forall FlawSigns.isSparse problem.Ports) then
            term FlawShape.Tones None
        for index, ports in Array.indexed problem.Ports do
            let isLargest = index = (problem.Ports |> Array.findIndex (fun other -> other.Count = largest))

            if isLargest || 3 * ports.Count <= MaxDense then
                yield!
                    [| FlawShape.Levels; FlawShape.Phases; FlawShape.Delays; FlawShape.Offsets |]
                    |> Array.map (fun shape -> term shape (Some index))

            if not (FlawSigns.isSparse ports) then
                term FlawShape.Tilt (Some index)

            if ports.Neighbours.Value.Length > 0 then
                term FlawShape.Coupling (Some index)

            if ports.Side.Manifold.Antennas.Ranges.IsNone && ports.Count > 2 && Ports.curvatureRate ports > 0.0 then
                term FlawShape.Curvature (Some index)

            if isLargest && ports.Count > 2 then
                term (FlawShape.Errors 0) (Some index)
                term (FlawShape.Errors 1) (Some index)
    |]
    |> Array.filter (fun one -> Array.contains (FlawTerm.kind one.Shape) problem.Kinds)

/// A term needs a Bayes factor of 1 / rate, times the kinds that could have been chosen in its place.
let price (problem: FlawProblem) : float =
    log (float (System.Enum.GetValues<FlawKind>().Length) / problem.Problems[0].Limits.FalseAlarmRate)

/// The widest prior of each term. On a few ports, errors of phase could turn any arrivals at one delay into one path. So if a
/// single path is all that shows them, they must be 20 dB down; and so must each path's own errors.
let private limits (problem: FlawProblem) (state: FlawState) : float[] =
    let isAlone = Array.sumBy Array.length state.Paths = 1

    state.Terms
    |> Array.map (fun term ->
        if
            (isAlone || term.Shape.IsErrors)
            && not term.Shape.IsLevels
            && term.End |> Option.exists (fun index -> FlawSigns.isSparse problem.Ports[index])
        then
            Additions.PeakRange ** 2.0
        else
            FlawTerm.maxVariance term.Shape)

let private tuned (problem: FlawProblem) (noise: float) (state: FlawState) (linear: Linearised) : FlawPosterior =
    FlawFit.tuned problem.Workers linear noise (limits problem state) (state.Terms |> Array.map _.Variance)

/// The joint fit, in turn with the noise power and the widths of the priors.
let settle (problem: FlawProblem) (start: FlawState) : FlawState =
    let retune (state: FlawState) =
        let noise = fst (FlawLevels.ofState problem state)
        let variances = (tuned problem noise state (FlawFit.linearise problem state)).Variances

        {
            state with
                Noise = noise
                Terms =
                    Array.map2
                        (fun (term: FlawTerm) variance -> { term with Variance = variance })
                        state.Terms
                        variances
        }

    start |> retune |> FlawFit.improve problem |> retune |> FlawFit.improve problem

/// Whether a term is a coupling that takes more of the strongest path than it leaves. Seen from one direction, that can shape the
/// ports' gains at will, with a far stronger path to make up for it; no working array is like that.
let private cancels (problem: FlawProblem) (state: FlawState) (term: FlawTerm) : bool =
    let response (terms: FlawTerm[]) =
        let hardware = FlawFit.hardwareOf problem 0.0 { state with Terms = terms }

        FlawedModel.synthesis
            problem.Workers
            (FlawedModel.create hardware FlawedModel.Variant.Itself)
            state.Paths[0].[..0]

    term.Shape.IsCoupling
    && (let left, taken = response [| term |], response [||]
        Matrix.addScaled -1.0 left taken
        Matrix.energy taken > Matrix.energy left)

/// The state without each term, the least useful first, that cancels the signal or whose evidence is under its price.
[<TailCall>]
let rec shrink (problem: FlawProblem) (state: FlawState) : FlawState =
    let linear, levelOf, variances =
        FlawFit.linearise problem state, snd (FlawLevels.ofState problem state), state.Terms |> Array.map _.Variance

    let levels = state.Terms |> Array.map (_.Shape >> levelOf)

    let misfitWithout (own: FlawProblem) (gone: int list) (level: float) =
        let widest =
            limits own state
            |> Array.mapi (fun t limit -> if List.contains t gone then FlawFit.negligible linear level t else limit)

        (FlawFit.tuned own.Workers linear level widest variances).Misfit

    // The terms to drop, of some that are in doubt. They are judged without a new fit in between.
    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec dropped (gone: int list) (doubted: int[]) =
        let present =
            Array.distinct (Array.map (Array.get levels) doubted)
            |> FlawFit.together problem (fun own level -> level, misfitWithout own gone level)
            |> Map

        match
            doubted
            |> FlawFit.together problem (fun own t -> t, misfitWithout own (t :: gone) levels[t] - present[levels[t]])
            |> Array.filter (fun (_, loss) -> loss < price problem)
            |> Array.sortBy snd
            |> Array.map fst
        with
        | [||] -> gone
        | weak -> dropped (weak[0] :: gone) weak[1..]

    match
        Array.tryFindIndex (cancels problem state) state.Terms
        |> Option.map List.singleton
        |> Option.defaultWith (fun () -> dropped [] (Array.init levels.Length id))
    with
    | [] -> state
    | gone ->
        let kept = Array.init levels.Length id |> Array.except gone |> Array.map (Array.get state.Terms)
        shrink problem (settle problem { state with Terms = kept })

/// The misfit of a state's linearised fit, in noise of some power.
let private misfit (problem: FlawProblem) (state: FlawState) : float -> float =
    let linear = lazy (FlawFit.linearise problem state)
    fun level -> (tuned problem level state linear.Value).Misfit

/// The state without an end's displacements, if other terms do as well after a full fit. Displacements that stretch the array move
/// every angle, by more than the linearised fit of `shrink` can take back.
let unstretch (problem: FlawProblem) (start: FlawState) : FlawState =
    let without (state: FlawState) (side: int) =
        let others =
            state.Terms |> Array.filter (fun term -> not (term.Shape.IsOffsets && term.End = Some side))

        if others.Length = state.Terms.Length || others.Length = 0 then
            state
        else
            let trial, level =
                settle problem { state with Terms = others }, snd (FlawLevels.ofState problem state) FlawShape.Offsets

            if misfit problem trial level < misfit problem state level + price problem then
                trial
            else
                state

    Array.fold without start [| 0 .. problem.Ports.Length - 1 |]

/// The state with a further term. A ripple takes the place of one with another degree, and those of its values that it has room for.
/// A gain for each tone takes the place of echoes.
let private including (state: FlawState) (term: FlawTerm) : FlawState =
    match state.Terms |> Array.tryFindIndex (fun other -> other.Shape.IsRipple && term.Shape.IsRipple) with
    | Some t -> {
        state with
            Terms = Array.updateAt t (FlawTerm.reshaped term.Shape state.Terms[t]) state.Terms
      }
    | None -> {
        state with
            Terms =
                Array.append
                    (state.Terms |> Array.filter (fun other -> not (other.Shape.IsEchoes && term.Shape.IsTones)))
                    [| term |]
      }

/// What a further term changes in the score of a state with the misfit `present`.
let private change
    (problem: FlawProblem)
    (state: FlawState, present: float -> float)
    (level: float)
    (term: FlawTerm)
    : float =
    let trial = including state term

    misfit problem trial level - present level
    + price problem * float (trial.Terms.Length - state.Terms.Length)

/// The kinds of flaw that stay within a path's beam and are worth a fit. Dropping paths that are real leaves something for any term
/// to explain, so one must win back most of what the `parents` alone lose, or else pay with all paths in place.
let promising (problem: FlawProblem) (whole: FlawState) (parents: Path[][]) : FlawKind[] =
    let terms = candidates problem
    let all, few = FlawFit.regained problem whole, FlawFit.regained problem { whole with Paths = parents }
    let levelOf, ofAll, ofFew = snd (FlawLevels.ofState problem all), misfit problem all, misfit problem few

    let pays (term: FlawTerm) =
        let level = levelOf term.Shape
        let gain = -change problem (few, ofFew) level term

        gain > 0.0
        && (2.0 * gain > ofFew level - ofAll level || change problem (all, ofAll) level term < 0.0)

    // One ripple stands for all: the paths that were dropped lie within `MinDegree` cells, which takes pi times that degree.
    let ripple =
        terms
        |> Array.tryFindBack (fun term ->
            match term.Shape with
            | FlawShape.Ripple degree -> degree <= 4 * FlawTerm.MinDegree
            | _ -> false)

    terms
    |> Array.filter (fun term -> term.Shape.IsCurvature || term.Shape.IsCoupling)
    |> Array.append (Option.toArray ripple)
    |> Array.groupBy (_.Shape >> FlawTerm.kind)
    |> Array.filter (snd >> Array.exists pays)
    |> Array.map fst

/// Whether a path from another direction is within 20 dB of the strongest. Without one, a gain for each tone could not be told from
/// whatever lies in that one's beam.
let private hasWitness (problem: FlawProblem) (state: FlawState) : bool =
    let model, paths = problem.Sounder.Model, state.Paths[0]

    paths
    |> Array.exists (fun other ->
        Path.power other > Additions.PeakRange ** 2.0 * Path.power paths[0]
        && (Model.offsets model paths[0].Values other.Values).[1..]
           |> Array.exists (fun cells -> abs cells > 1.0))

/// Adds terms of the `untried` while they pay. Each is added once at most, so it ends. Those that paid in the last step are `likely` to
/// do so again, and the others are tried only if none does.
[<TailCall>]
let rec private growFrom
    (problem: FlawProblem)
    (untried: FlawTerm[], likely: FlawTerm[])
    (state: FlawState)
    : FlawState =
    let levelOf, misfitAt = snd (FlawLevels.ofState problem state), misfit problem state
    let has (holds: FlawShape -> bool) = state.Terms |> Array.exists (_.Shape >> holds)

    let paying (terms: FlawTerm[]) =
        let levels = terms |> Array.map (_.Shape >> levelOf)
        let present = Array.distinct levels |> Array.map (fun level -> level, misfitAt level) |> Map

        Array.zip terms levels
        |> FlawFit.together problem (fun own (term, level) -> term, change own (state, present.get_Item) level term)
        |> Array.filter (fun (_, own) -> own < -1.0)
        // On a few ports, errors of phase fit as well as curvature does. They go first then, since they leave the angles less certain.
        |> Array.sortBy (fun (term, own) -> if term.Shape.IsCurvature then own + price problem else own)
        |> Array.map fst

    let isOpen (term: FlawTerm) =
        state.Terms |> Array.forall (fun other -> other.Shape <> term.Shape || other.End <> term.End)
        && (match term.Shape with
            | FlawShape.Tones -> hasWitness problem state
            | FlawShape.Errors 1 -> has _.IsErrors || has _.IsDelays
            | _ -> true)

    // A gain for each tone has many unknowns to try, unless echoes speak for it.
    let last, named =
        Array.filter isOpen untried
        |> Array.partition (fun term -> term.Shape.IsErrors || (term.Shape.IsTones && not (has _.IsEchoes)))

    let first, others =
        named
        |> Array.partition (fun term -> Array.exists (LanguagePrimitives.PhysicalEquality term) likely)

    match [| first; others; last |] |> Array.tryPick (paying >> Some >> Option.filter (Array.isEmpty >> not)) with
    | None -> state
    | Some terms ->
        let next = settle problem (including state terms[0])

        growFrom
            problem
            (untried |> Array.filter (fun other -> not (obj.ReferenceEquals(other, terms[0]))), terms)
            (if next.Terms.Length > 1 || cancels problem next next.Terms[0] then
                 shrink problem next
             else
                 next)

/// The state with the terms that pay.
let grow (problem: FlawProblem) : FlawState -> FlawState = growFrom problem (candidates problem, [||])
