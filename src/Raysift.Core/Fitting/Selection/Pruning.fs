/// The moves that leave a path fewer: dropping one, and merging two.
module internal Raysift.Core.Pruning

open System.Collections.Generic

let private energyOf (problem: Problem) (path: Path) : float = (Atom.energies problem.Model [| path |]).[0] + 1e-300

/// The paths that could take up more than the energy `precision` of the draft's path `index`.
let private around (problem: Problem) (draft: Draft) (precision: float) (index: int) : Path[] =
    LocalFit.neighbours problem draft index [| draft.Paths[index] |] (precision / energyOf problem draft.Paths[index])

/// The draft without its path `index`. The most coupled neighbour starts where it is, or between the two if that fits better.
/// `precision` and `even` are as in `LocalFit.attempt`, but for a factor of two in the first.
let private without
    (problem: Problem)
    (draft: Draft)
    (precision: float, even: float option)
    (index: int)
    : MoveKind * Trial =
    let path, near = draft.Paths[index], around problem draft precision index

    let merged =
        Array.tryHead near
        |> Option.map (fun other -> other, Model.offsets problem.Model other.Values path.Values)
        |> Option.filter (fun (_, offset) -> Reals.inner offset offset < 1.0)
        |> Option.map (fun (other, offset) ->
            let share = 1.0 / (1.0 + sqrt (energyOf problem other / energyOf problem path))

            Array.updateAt
                0
                {
                    other with
                        Values = Model.shifted problem.Model (Reals.scaled share offset) other.Values
                }
                near)

    (if merged.IsSome then MoveKind.MergePaths else MoveKind.DropPath),
    LocalFit.attempt
        problem
        draft
        (precision / 2.0, even)
        (index, near)
        (Array.append [| near |] (Option.toArray merged))

/// For each path of a state, by how much the residual's energy grows without it, if a local fit has shown that; or else NaN.
let private known: Memo<FitState, float[]> = Memo()

let private lossesOf (state: FitState) : float[] =
    known.Of(state, fun () -> Array.create state.Paths.Length nan)

/// Some of a state's paths in waves that can be tried together. Each comes after all earlier ones with which it shares a neighbour.
let private waves (problem: Problem) (state: FitState, levels: float[]) (nominees: int[]) : int[][] =
    let draft, latest = LocalFit.start state, Array.zeroCreate state.Paths.Length

    let waveOf (k: int) =
        let touched =
            around problem draft levels[k] k |> Array.map (LocalFit.find draft) |> Array.append [| k |]

        let wave = 1 + (touched |> Array.map (Array.get latest) |> Array.max)
        touched |> Array.iter (fun other -> latest[other] <- wave)
        wave

    if nominees.Length < 2 || state.Paths.Length <= LocalFit.MaxNeighbours then
        Array.chunkBySize 1 nominees
    else
        Array.groupBy waveOf nominees |> Array.sortBy fst |> Array.map snd

/// The state without the paths whose level is infinite, and without each whose loss lowers the score.
///
/// The bound's first-order worth only nominates a path, as it underrates one of a close pair. A local fit decides.
let prune (problem: Problem) (state: FitState) (levels: float[]) : Draft =
    let threshold, total = FitState.threshold problem state, Array.sum state.Energies
    let cancellation = Score.cancellation problem.Prices state.Paths.Length total

    // The strongest of the paths that cancel bear most of what that costs.
    let price (k: int) =
        let share = state.Energies[k] / max (total - problem.Prices.Energy) state.Energies[k]
        threshold + Score.lobePrice problem.Prices state.Paths[k].Values + share * cancellation

    let evidence (k: int) =
        if System.Double.IsInfinity levels[k] then 0.0
        elif levels[k] = 0.0 then infinity
        else state.Precisions.Value[k].Worth / levels[k] / price k

    let drop (draft: Draft) (k: int) =
        LocalFit.record
            problem
            (MoveKind.DropPath, -infinity)
            {
                Origin = k
                Subject = draft.Paths[LocalFit.indexOf draft k]
                Successors = [||]
                Neighbours = [||]
                Growth = 0.0
                OwnGrowth = -state.Energies[k]
            }
            draft

    let attempt (draft: Draft) (own: Problem) (k: int) =
        without own draft (levels[k], Some(threshold * levels[k])) (LocalFit.indexOf draft k)

    let synthesised = LocalFit.synthesised problem state.Residual

    let judge (given: Draft) (move: MoveKind * Trial) =
        let isCurrent = LocalFit.isCurrent given (snd move)
        let draft = if isCurrent then given else synthesised given
        let kind, trial = if isCurrent then move else attempt draft problem (snd move).Origin
        let change = LocalFit.change problem (state, levels) draft trial

        if change < 0.0 then
            LocalFit.record problem (kind, change) trial draft
        else
            if obj.ReferenceEquals(draft.Paths, state.Paths) then
                (lossesOf state).[trial.Origin] <- trial.Growth

            draft

    let outside, nominees =
        Array.init state.Paths.Length id
        |> Array.filter (fun k -> evidence k < 1.0)
        |> Array.sortBy evidence
        |> Array.partition (fun k -> System.Double.IsInfinity levels[k])

    waves problem (state, levels) nominees
    |> Array.fold
        (fun draft wave -> Problem.together problem (attempt draft) wave |> Array.fold judge draft |> synthesised)
        (synthesised (Array.fold drop (LocalFit.start state) outside))

/// The draft of a state cut to the most paths allowed, each time without the one whose loss leaves the least residual.
let trim (problem: Problem) (state: FitState) (start: Draft) : Draft =
    let queue = PriorityQueue<int * Trial option, float>()
    let mutable draft = start

    if start.Paths.Length > problem.Limits.MaxPaths then
        for k in start.Origins do
            queue.Enqueue((k, None), state.Precisions.Value[k].Worth)

    // A path is resolved as finely as one at the detection threshold would be.
    let attempt (from: Draft) (own: Problem) (k: int) =
        let precision = energyOf own state.Paths[k] / FitState.threshold own state
        snd (without own from (precision, None) (LocalFit.indexOf from k))

    let isReady (now: Draft) =
        snd (queue.Peek()) |> Option.exists (LocalFit.isCurrent now)

    while draft.Paths.Length > problem.Limits.MaxPaths do
        if isReady draft then
            draft <- LocalFit.record problem (MoveKind.DropPath, -infinity) (snd (queue.Dequeue())).Value draft
        else
            // As many as have to go will be tried in any case.
            let next = ResizeArray()

            while next.Count < draft.Paths.Length - problem.Limits.MaxPaths && queue.Count > 0 && not (isReady draft) do
                next.Add(fst (queue.Dequeue()))

            draft <- LocalFit.synthesised problem state.Residual draft

            for trial in Problem.together problem (attempt draft) (next.ToArray()) do
                queue.Enqueue((trial.Origin, Some trial), trial.Growth)

    LocalFit.synthesised problem state.Residual draft

/// For each path, the energy that the fit loses without it over the energy that its price asks for. Above 1 it pays.
let evidence (problem: Problem) (state: FitState) : float[] =
    let demand, draft = FitState.threshold problem state * state.Tail.Value, LocalFit.start state

    let levels =
        state.Paths
        |> Array.mapi (fun k path ->
            FitState.background problem Outlook.Measured state (problem.Spectra.BinOf path.Values)
            * state.Levels.Value[k])

    let losses = state.Paths |> Array.mapi (fun k _ -> state.Precisions.Value[k].Worth)
    let doubtful = Array.init losses.Length id |> Array.filter (fun k -> losses[k] < demand * levels[k])

    let loss (own: Problem) (k: int) =
        match (lossesOf state).[k] with
        | growth when System.Double.IsNaN growth -> (snd (without own draft (levels[k], None) k)).Growth
        | growth -> growth

    for k, growth in Array.zip doubtful (Problem.together problem loss doubtful) do
        losses[k] <- growth

    Array.map2 (fun loss level -> max (loss / (demand * level)) 1e-30) losses levels
