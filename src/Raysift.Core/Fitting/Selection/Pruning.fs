/// The moves that leave a path fewer: dropping one, and merging two.
module internal Raysift.Core.Pruning

open System.Collections.Generic

/// The draft without its path `index`. The most coupled neighbour starts where it is, or between the two if that fits better.
/// Energies under `precision` do not matter, and the neighbours do not move if the residual grows by less than `enough`.
let private without
    (problem: Problem)
    (draft: Draft)
    (precision: float, enough: float)
    (index: int)
    : MoveKind * Trial =
    let path = draft.Paths[index]
    let energyOf (one: Path) = (Atom.energies problem.Model [| one |]).[0] + 1e-300
    let near = LocalFit.neighbours problem draft index [| path |] (precision / energyOf path)

    let merged =
        Array.tryHead near
        |> Option.map (fun other -> other, Model.offsets problem.Model other.Values path.Values)
        |> Option.filter (fun (_, offset) -> Reals.inner offset offset < 1.0)
        |> Option.map (fun (other, offset) ->
            let share = 1.0 / (1.0 + sqrt (energyOf other / energyOf path))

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
        (precision / 2.0, enough)
        (index, near)
        (Array.append [| near |] (Option.toArray merged))

/// The state without the paths whose level is infinite, and without each whose loss lowers the score.
///
/// The bound's first-order worth only nominates a path, as it underrates one of a close pair. A local fit decides.
let prune (problem: Problem) (state: FitState) (levels: float[]) : Draft =
    let threshold, total = FitState.threshold problem state, Array.sum state.Energies
    let cancellation = Score.cancellation problem.Prices state.Paths

    // The strongest of the paths that cancel bear most of what that costs.
    let price (k: int) =
        let share = state.Energies[k] / max (total - problem.Prices.Energy) state.Energies[k]
        threshold + Score.lobePrice problem.Prices state.Paths[k].Values + share * cancellation

    let evidence (k: int) =
        if System.Double.IsInfinity levels[k] then 0.0
        elif levels[k] = 0.0 then infinity
        else state.Precisions.Value[k].Worth / levels[k] / price k

    let judge (draft: Draft) (k: int) =
        if System.Double.IsInfinity levels[k] then
            LocalFit.advance
                (problem, state)
                (MoveKind.DropPath, -infinity)
                { Origin = k; Successors = [||]; Neighbours = [||]; Growth = 0.0 }
                draft
        else
            let kind, trial =
                without problem draft (levels[k], threshold * levels[k] / 2.0) (LocalFit.indexOf draft k)

            let change = LocalFit.change problem (state, levels) draft trial

            if change < 0.0 then
                LocalFit.advance (problem, state) (kind, change) trial draft
            else
                draft

    Array.init state.Paths.Length id
    |> Array.filter (fun k -> evidence k < 1.0)
    |> Array.sortBy evidence
    |> Array.fold judge (LocalFit.start state)

/// The draft of a state cut to the most paths allowed, each time without the one whose loss leaves the least residual.
let trim (problem: Problem) (state: FitState) (start: Draft) : Draft =
    let queue = PriorityQueue<int * Trial option, float>()
    let mutable draft = start

    if start.Paths.Length > problem.Limits.MaxPaths then
        for k in start.Origins do
            queue.Enqueue((k, None), state.Precisions.Value[k].Worth)

    while draft.Paths.Length > problem.Limits.MaxPaths do
        match queue.Dequeue() with
        | _, Some trial when LocalFit.isCurrent draft trial ->
            draft <- LocalFit.advance (problem, state) (MoveKind.DropPath, -infinity) trial draft
        | k, _ ->
            // The path is resolved as finely as one at the detection threshold would be.
            let precision =
                (Atom.energies problem.Model [| state.Paths[k] |]).[0] / FitState.threshold problem state

            let _, trial = without problem draft (precision, 0.0) (LocalFit.indexOf draft k)
            queue.Enqueue((k, Some trial), trial.Growth)

    draft

/// For each path, the energy that the fit loses without it over the energy that its price asks for. Above 1 it pays.
let evidence (problem: Problem) (state: FitState) : float[] =
    let demand, draft = FitState.threshold problem state * state.Tail.Value, LocalFit.start state

    state.Paths
    |> Array.mapi (fun k path ->
        let level =
            FitState.background problem Outlook.Measured state (problem.Spectra.BinOf path.Values)
            * state.Levels.Value[k]

        let worth = state.Precisions.Value[k].Worth

        let loss =
            if worth >= demand * level then
                worth
            else
                (snd (without problem draft (level, 0.0) k)).Growth

        max (loss / (demand * level)) 1e-30)
