/// The search for the list of paths with the lowest score.
///
///     repeat
///         add paths, looking ahead, and go back to the best list on the way
///         drop and merge paths, and fit the rest to convergence
///         split paths, and try their other lobes
///     while the score falls
module internal Raysift.Core.PathSearch

/// Up to this many samples, the search looks ahead until the paths fill the measurement. Paths can hide each other
/// completely once there is one to about 15 samples. This only sets the cost, which grows with the cube.
[<Literal>]
let private MaxExhaustive = 256.0

/// The search on its way.
[<NoComparison; NoEquality>]
type private Walk = {
    Best: FitState
    Current: FitState
    /// The paths taken in since `Best`.
    Ahead: Path[]
    /// Places that were tried in vain.
    Failed: Atom[]
}

/// The walk after a step to `next`, which took in the `added` paths. All steps since the last best count as one move.
let private stepTo (problem: Problem) (outlook: Outlook) (added: Path[]) (next: FitState) (walk: Walk) : Walk =
    let ahead = Array.append walk.Ahead added
    let change = FitState.change problem outlook ahead walk.Best next

    if change < 0.0 then
        let move = Move(MoveKind.AddPaths, Some ahead[0], next.Paths.Length - walk.Best.Paths.Length, 0, change)
        let best = { next with Moves = move :: walk.Best.Moves }
        { walk with Best = best; Current = best; Ahead = [||] }
    else
        { walk with Current = next; Ahead = ahead }

let private request (demands: float[]) (wanted: int) (failed: Atom[]) : AdditionRequest = {
    Demands = demands
    Wanted = wanted
    Failed = failed
    Admits = fun _ _ _ -> true
}

/// Adds the paths that would pay their price if the residual hid more of them, until there are `wanted`, or a round
/// brings nothing, or `isFutile` says so of its new paths. The last gives an error. If it `mayPause`, a long list also stops once most
/// of a round's peaks fail: those that are left are then largely what its short fits have left undone.
let private grow
    (problem: Problem)
    (update: Update)
    (wanted: int, mayPause: bool, isFutile: FitState -> Path[] -> bool)
    (start: Walk)
    : Result<Walk, Walk> =
    // A cut list is judged as if the paths left out had been found.
    let outlookOf (state: FitState) =
        if state.Paths.Length > problem.Limits.MaxPaths then
            Outlook.Ahead
        else
            Outlook.Measured

    // A `wide` round takes the peaks that stand out most, however weak they are beside others that have failed.
    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec round (walk: Walk) (isWide: bool) =
        let state = walk.Current
        let demands = FitState.demands problem Outlook.Ahead state
        let found = Additions.peaks problem state demands (if isWide then 0.0 else Additions.PeakRange)

        let peaks =
            if isWide then
                found |> Array.sortBy (fun peak -> -peak.Energy / demands[problem.Spectra.BinOf peak.Values])
            else
                found

        let added =
            Additions.take problem state (request demands (wanted - state.Paths.Length) walk.Failed) peaks

        let next =
            Some added
            |> Option.filter (fun some -> some.Accepted.Length > 0)
            |> Option.map (Refit.extend problem update (FitState.levels problem Outlook.Ahead) state)
            |> Option.filter (fun next ->
                state.ResidualEnergy - next.ResidualEnergy > Additions.Masked * Array.min demands)
            |> Option.filter (fun next -> FitState.change problem Outlook.Ahead added.Accepted state next < -1.0)

        match next with
        | Some next ->
            Outcome.report problem next found[0].Energy (Array.min demands)

            let isFull =
                state.Paths.Length + added.Accepted.Length >= wanted
                && next.Paths.Length > min problem.Limits.MaxPaths (wanted - 1)

            let further = stepTo problem (outlookOf next) added.Accepted next walk

            let pauses =
                mayPause
                && further.Ahead.Length = 0
                && next.Paths.Length > Additions.BatchSize
                && next.Paths.Length < problem.Limits.MaxPaths
                && 2 * added.Accepted.Length < added.Tried.Length

            if isFutile next added.Accepted then Error further
            elif isFull || pauses then Ok further
            else round further false
        | None ->
            let further = { walk with Failed = Array.append walk.Failed added.Tried }

            let isExhausted =
                found.Length = 0 || found[0].Energy * Additions.PeakRange < Additions.Masked * Array.min demands

            if isWide || isExhausted then Ok further else round further true

    if start.Current.Paths.Length < wanted then round start false else Ok start

/// Takes the strongest peaks whether or not they pay, a quarter of the remaining room at a time, until there are `wanted`.
[<TailCall>]
let rec private exhaust (problem: Problem) (update: Update) (wanted: int) (walk: Walk) : Walk =
    let state = walk.Current

    let room, demands =
        wanted - state.Paths.Length, Array.create problem.Spectra.Bins (Problem.minEnergy problem state.Energies)

    let peaks =
        if room > 0 then
            Additions.peaks problem state demands Additions.PeakRange
        else
            [||]

    let added = Additions.take problem state (request demands ((room + 3) / 4) [||]) peaks

    let free (next: FitState) =
        FitState.levels problem Outlook.Ahead next
        |> Array.map (fun level -> if level < infinity then 0.0 else level)

    let next =
        if added.Accepted.Length > 0 then
            Refit.extend problem update free state added
        else
            state

    if next.Paths.Length > state.Paths.Length then
        exhaust problem update wanted (stepTo problem Outlook.Measured added.Accepted next walk)
    else
        walk

/// The best state of a walk. A fading path at the threshold explains little more than noise would, so the look ahead takes it in
/// together with paths of noise. What is left of those once they are pruned may be better than the best on the way.
let private backtrack (problem: Problem) (walk: Walk) : FitState =
    if problem.Model.Measured > 1 && walk.Ahead.Length > 1 then
        let state = walk.Current
        let kept = Pruning.prune problem state (FitState.levels problem Outlook.Measured state)

        if kept.Paths.Length > walk.Best.Paths.Length then
            (stepTo problem Outlook.Measured [||] (Refit.adopt problem state kept) walk).Best
        else
            walk.Best
    else
        walk.Best

let private isSmall (problem: Problem) : bool =
    problem.Noise.IsNone && Model.live problem.Model <= MaxExhaustive

/// The best state of a walk that has grown, once it has looked as far ahead as the problem's size allows.
let private bestOf (problem: Problem) (update: Update) (wanted: int) (walk: Walk) : FitState =
    (if isSmall problem then exhaust problem update wanted walk else walk) |> backtrack problem

let private walkFrom (state: FitState, failed: Atom[]) : Walk = {
    Best = state
    Current = state
    Ahead = [||]
    Failed = failed
}

/// The strongest paths after short fits alone: enough to show the noise, for half the cost of a search.
let survey (problem: Problem) : FitState =
    let wanted = min problem.Limits.MaxPaths (Score.capacity problem.Model)

    walkFrom (Refit.resume problem [] [||], [||])
    |> grow problem Refit.unchanged (wanted, false, (fun _ _ -> false))
    |> Result.defaultWith id
    |> bestOf problem Refit.unchanged wanted

/// The peaks that would meet their demands if a neighbour masked them.
let private maskedPeaks (problem: Problem) (state: FitState) : Peak[] =
    let demands =
        FitState.demands problem Outlook.Ahead state
        |> Reals.scaled (Additions.seen problem Additions.Masked)

    Problem.peaks problem (state.Paths, state.Residual) demands Additions.PeakRange

/// A draft of the state after the moves that a fit cannot make, given its `maskedPeaks`.
let private revise (problem: Problem) (state: FitState) (peaks: Peak[]) : Draft =
    let judged = state, FitState.levels problem Outlook.Measured state
    LocalFit.start state |> Revision.relocate problem judged |> Revision.split problem judged peaks

/// The paths in a problem's data, starting from those of `start` that still hold. If `isFutile` says so of a state and its
/// newest paths, that state is returned as it is, as an error.
let attempt
    (problem: Problem)
    (update: Update)
    (isFutile: FitState -> Path[] -> bool)
    (moves: Move list, start: Path[])
    : Result<Outcome, Outcome> =
    let most, capacity = problem.Limits.MaxPaths, Score.capacity problem.Model
    let isSmall = isSmall problem

    let cuts (wanted: int) (best: FitState) =
        best.Paths.Length > most || (wanted = most && best.Paths.Length = most)

    // A long list's joint fits and bounds cost most, and a second revision hardly ever changes it. So it is revised once, after
    // its first thorough fit.
    let revisedOnce (wanted: int) (best: FitState, failed: Atom[]) =
        let kept = Pruning.prune problem best (FitState.levels problem Outlook.Measured best)
        let fitted, ending = Refit.converge problem update false (best, kept)
        let revised = revise problem fitted (maskedPeaks problem fitted)

        let adopted =
            if obj.ReferenceEquals(revised.Paths, fitted.Paths) then
                fitted
            else
                Refit.adopt problem fitted revised

        let grown =
            walkFrom (adopted, failed)
            |> grow problem update (min most wanted, false, (fun _ _ -> false))
            |> Result.defaultWith id
            |> backtrack problem

        if obj.ReferenceEquals(grown, fitted) then
            fitted, Some ending
        else
            let again, ending = Refit.converge problem update false (grown, LocalFit.start grown)
            again, Some ending

    let conclude (isCut: bool) (best: FitState, ending: FitEnd option) =
        let outlook = if isCut then Outlook.Ahead else Outlook.Measured

        let state, ending =
            Refit.settleFrom problem update (FitState.levels problem outlook, isCut) (best, ending)

        let peaks = if isCut then [||] else maskedPeaks problem state

        let reason =
            if isCut then
                StopReason.MaxPaths
            else
                Outcome.reason
                    problem
                    (FitState.demands problem Outlook.Measured state)
                    state
                    peaks
                    StopReason.NoImprovement

        { State = state; Reason = reason; Ending = ending }, peaks

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec cycle (previous: Outcome list) (wanted: int) (state: FitState, failed: Atom[]) =
        let giveUp = if previous.IsEmpty then isFutile else (fun _ _ -> false)

        match grow problem update (wanted, previous.IsEmpty && not isSmall, giveUp) (walkFrom (state, failed)) with
        | Error walk ->
            Error {
                State = walk.Current
                Reason = StopReason.NoImprovement
                Ending = FitEnd.Converged
            }
        | Ok walk ->
            let best = bestOf problem update wanted walk

            let isLong =
                previous.IsEmpty && not isSmall && best.Paths.Length > Additions.BatchSize && not (cuts wanted best)

            let outcome, peaks =
                if isLong then
                    let state, ending = revisedOnce wanted (best, walk.Failed)
                    conclude (cuts (min most wanted) state) (state, ending)
                else
                    conclude (cuts wanted best) (best, None)

            let settled = outcome.State

            match previous with
            | _ when isLong -> Ok outcome
            | last :: _ when
                previous
                |> List.exists (fun known -> FitState.change problem Outlook.Measured [||] known.State settled > -1.0)
                ->
                Ok last
            // A cycle's cost grows with the cube of the paths, and a second one hardly ever changes a long list.
            | _ :: _ when settled.Paths.Length > Additions.BatchSize -> Ok outcome
            | _ ->
                let revised = revise problem settled peaks
                // Paths that went have left room: under the limit, or for a look ahead from elsewhere.
                let hasRoom = settled.Paths.Length < min most best.Paths.Length && (isSmall || best.Paths.Length > most)

                if not (obj.ReferenceEquals(revised.Paths, settled.Paths)) then
                    cycle (outcome :: previous) (min most wanted) (Refit.adopt problem settled revised, walk.Failed)
                elif hasRoom then
                    cycle (outcome :: previous) (min most wanted) (settled, walk.Failed)
                else
                    Ok outcome

    // A path's worth shows only once its neighbours have made room, so the search also looks a quarter beyond the limit.
    cycle
        []
        (min capacity (most + (most + 3) / 4))
        (Refit.resume problem moves (Array.truncate (min most capacity) start), [||])

/// The same without giving up.
let run (problem: Problem) (update: Update) (moves: Move list, start: Path[]) : Outcome =
    attempt problem update (fun _ _ -> false) (moves, start) |> Result.defaultWith id
