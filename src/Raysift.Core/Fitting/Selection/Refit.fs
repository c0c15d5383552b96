namespace Raysift.Core

/// What sets one greedy method apart: how it updates all paths, given their residual. It gets the index of the first new
/// path, or None when every path is to be settled for the result.
type internal Update = Problem -> int option -> Path[] * Matrix -> Path[] * FitEnd

/// Brings a set of paths up to date after some were added or dropped.
module internal Refit =

    /// The update of a method that has none but the joint fit.
    let unchanged: Update = fun _ _ (paths, _) -> paths, FitEnd.Converged

    /// Between searches, the fit need only leave nothing that could pass for a path: it stops when a step would gain less
    /// than the weakest one, than ten noise powers a path, and than a hundredth of the residual. Of a list too long for one local fit, most paths have been
    /// fitted before, and three steps bring a new one from the grid to that precision.
    let private interim (problem: Problem) (start: Projection) : Effort =
        let noise = Fit.noiseOf problem.Model (problem.Data, problem.Energy) start
        let weakest = Array.fold min problem.Energy (FitState.energies start)

        {
            Steps = if start.Paths.Length > LocalFit.MaxNeighbours then 3 else 10
            Tolerance = min 10.0 (min (weakest / noise) (0.01 * float problem.Data.Size) / float start.Paths.Length)
        }

    /// At the end it goes on until the paths move by less than a seventh of their error bars or, where steps cost most, in a long
    /// list, a third. That adds 2% to their variance. In a list that its
    /// limit cuts short, the paths left out disturb the others more than that, and a twentieth of one is enough.
    let private thorough (isCut: bool) (problem: Problem) (start: Projection) : Effort = {
        Steps = 40
        Tolerance =
            let own = if start.Paths.Length > Fit.LongList then 0.05 else 0.01
            if isCut then max own ((interim problem start).Tolerance / 20.0) else own
    }

    /// The joint fit, again while a path then suits another user better. Each change clears the view of others, and
    /// halves the wrong ones or better, so the rounds are limited to the logarithm of the number of paths.
    let private fit
        (problem: Problem)
        (effort: Problem -> Projection -> Effort)
        (start: Projection)
        : Projection * FitEnd =
        let mutable result = Problem.fit problem (effort problem start) start
        let mutable left = 1 + System.Int32.Log2 start.Paths.Length

        while left > 0 do
            match Reassignment.improved problem (fst result).Paths |> Option.map (Problem.project problem) with
            | Some other ->
                result <- Problem.fit problem (effort problem other) other
                left <- left - 1
            | None -> left <- 0

        Projection.retire (fst result) start
        result

    /// The method's update, least-squares gains, and the joint fit if it is wanted, for a draft of `old`.
    let private run
        (problem: Problem)
        (update: Update, firstNew: int option)
        (effort: Problem -> Projection -> Effort)
        (old: FitState, draft: Draft)
        : FitState * FitEnd =
        let updated, ending = update problem firstNew (draft.Paths, draft.Residual)
        let projection = FitState.reproject problem old updated

        let fitted, ending =
            if problem.Limits.Refine then
                fit problem effort projection
            else
                projection, ending

        FitState.ofProjection problem draft.Moves fitted, ending

    /// Takes up paths from elsewhere, with a short fit if that is wanted.
    let resume (problem: Problem) (moves: Move list) (paths: Path[]) : FitState =
        let projection = Problem.project problem paths
        let isFitted = problem.Limits.Refine && paths.Length > 0
        FitState.ofProjection problem moves (if isFitted then fst (fit problem interim projection) else projection)

    /// A draft of `old` as a state.
    let adopt (problem: Problem) (old: FitState) (draft: Draft) : FitState =
        FitState.ofProjection problem draft.Moves (FitState.reproject problem old draft.Paths)

    /// The paths of `known` that stay where they are while others arrive: those that do not pull on any arrival, and
    /// could not take up a detectable part of one. A short list is fitted whole, and so are paths that compete for users.
    let private undisturbed (problem: Problem) (known: FitState) (arrivals: Path[]) : int[] =
        if
            known.Paths.Length <= Additions.BatchSize
            || not problem.Limits.Refine
            || Sounder.users problem.Sounder > 0
        then
            [||]
        else
            let reaches =
                Array.zip arrivals (Atom.energies problem.Model arrivals)
                |> Array.map (fun (path, energy) ->
                    let level = FitState.background problem Outlook.Measured known (problem.Spectra.BinOf path.Values)

                    Atom.tangents problem.Sounder.Model path.Values,
                    min (Atom.Interacting ** 2.0) (FitState.threshold problem known * level / energy))

            let stays =
                known.Atoms
                |> Workers.map problem.Workers (float (arrivals.Length * problem.Data.Cols) * 8.0) (fun atom ->
                    reaches |> Array.forall (fun (tangents, share) -> Atom.coupling share tangents atom < share))

            Array.init known.Paths.Length id |> Array.filter (Array.get stays)

    /// `extend` for a long list, of which some paths are `held`. Passes over the data are most of its cost. So the additions' residual
    /// is overwritten, paths are judged against the background that admitted them, and pruning's local fits stand.
    let private extendPart
        (problem: Problem)
        (judge: FitState -> float[])
        (known: FitState, held: int[])
        (added: Additions)
        : FitState =
        let old = Array.init known.Paths.Length id |> Array.except held |> Array.map (Array.get known.Paths)
        let paths, target = Array.append old added.Accepted, added.Residual
        Model.accumulate problem.Workers problem.Model 1.0 paths target
        let own = { problem with Data = target; Energy = Passes.energy problem.Workers target }

        let part =
            fst (fit own interim (Problem.project own paths)) |> FitState.ofProjectionIn target own known.Moves

        let state = FitState.join problem (known, held) part
        let kept = Pruning.prune own part (judge { state with Measured = known.Measured }).[held.Length ..]

        if kept.Paths.Length = part.Paths.Length then
            state
        else
            let energies = Atom.energies problem.Sounder.Model kept.Paths

            FitState.create own kept.Moves (kept.Paths, kept.Atoms, energies) (kept.Residual, kept.ResidualEnergy)
            |> FitState.join problem (known, held)

    /// Takes in new paths: a short fit of them and those that they disturb, then one round of pruning among these, against
    /// the levels that `judge` gives.
    let extend
        (problem: Problem)
        (update: Update)
        (judge: FitState -> float[])
        (known: FitState)
        (added: Additions)
        : FitState =
        match undisturbed problem known added.Accepted with
        | [||] ->
            let draft = {
                LocalFit.start known with
                    Paths = Array.append known.Paths added.Accepted
                    Residual = added.Residual
            }

            let state, _ = run problem (update, Some known.Paths.Length) interim (known, draft)
            let kept = Pruning.prune problem state (judge state)

            if kept.Paths.Length = state.Paths.Length then
                state
            else
                adopt problem state kept
        | held -> extendPart problem judge (known, held) added

    /// The thorough fit of a draft of `state`. `isCut` says that the limit left paths out.
    let converge (problem: Problem) (update: Update) (isCut: bool) (state: FitState, draft: Draft) : FitState * FitEnd =
        let fitted, ending = run problem (update, None) (thorough isCut) (state, draft)
        let level = max fitted.Background.Noise 1e-300

        let change =
            -Score.change
                problem.Prices
                level
                (fitted.Priced, fitted.Priced)
                (draft.ResidualEnergy - fitted.ResidualEnergy)

        let moves =
            if change < -1.0 then
                Move(MoveKind.FitPaths, None, 0, 0, change) :: fitted.Moves
            else
                fitted.Moves

        { fitted with Moves = moves }, ending

    /// `settle` for a state that may have just been fitted thoroughly, with this `ending`.
    [<TailCall>]
    let rec settleFrom
        (problem: Problem)
        (update: Update)
        (judge: FitState -> float[], isCut: bool)
        (state: FitState, ending: FitEnd option)
        : FitState * FitEnd =
        let kept = Pruning.prune problem state (judge state) |> Pruning.trim problem state

        match ending with
        | Some ending when kept.Paths.Length = state.Paths.Length -> state, ending
        | _ ->
            let fitted, ending = converge problem update isCut (state, kept)
            settleFrom problem update (judge, isCut) (fitted, Some ending)

    /// Prunes and fits thoroughly, in turn, until every path stays and there are no more than the limit. Every round but the
    /// first loses a path, so it ends.
    let settle
        (problem: Problem)
        (update: Update)
        (judge: FitState -> float[], isCut: bool)
        (state: FitState)
        : FitState * FitEnd =
        settleFrom problem update (judge, isCut) (state, None)
