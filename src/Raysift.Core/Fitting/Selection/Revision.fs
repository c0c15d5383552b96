/// The moves that a fit cannot make by small steps: splitting a path in two, and taking it to another lobe.
module internal Raysift.Core.Revision

/// The trial of a draft with path `k` of the state replaced by `successors`.
let private attempt
    (state: FitState, levels: float[])
    (draft: Draft)
    (problem: Problem)
    (k: int, successors: Path[])
    : Trial =
    let index = LocalFit.indexOf draft k
    let places = Array.append [| draft.Paths[index] |] successors
    let near = LocalFit.neighbours problem draft index places (levels[k] / state.Energies[k])
    let even = float (1 - successors.Length) * FitState.threshold problem state * levels[k]
    LocalFit.attempt problem draft (levels[k] / 2.0, Some even) (index, near) [| Array.append near successors |]

/// The change of the score by a trial, if it falls by more than the nat to which a local fit is precise.
let private gain (problem: Problem) (state: FitState, levels: float[]) (draft: Draft) (trial: Trial) : float option =
    let change = LocalFit.change problem (state, levels) draft trial

    let moved = Array.append trial.Successors (Array.map snd trial.Neighbours)

    let isInRange =
        Array.min (Atom.energies problem.Sounder.Model moved) > Problem.minEnergy problem state.Energies

    if change < -1.0 && isInRange && Array.forall (Sounder.sees problem.Sounder) moved then
        Some change
    else
        None

/// Splits each path beside which the residual has one of these peaks. Two arrivals that were fitted as one leave a peak
/// on the line through both, so the halves start on that line, a quarter of a cell to either side. The draft is not to be used again.
let split (problem: Problem) (state: FitState, levels: float[]) (peaks: Peak[]) (start: Draft) : Draft =
    let halves (peak: Peak, _: Atom) =
        let couplings =
            state.Atoms
            |> Array.map (Atom.coupling (Atom.Interacting ** 2.0) (Atom.tangents problem.Sounder.Model peak.Values))

        let k = Reals.indexOfMax couplings
        let path = state.Paths[k]
        let offset = Model.offsets problem.Model path.Values peak.Values
        let length = sqrt (Reals.inner offset offset)

        let half (side: float) = {
            path with
                Values = Model.shifted problem.Model (Reals.scaled (side / length) offset) path.Values
        }

        if
            couplings[k] > Atom.Interacting ** 2.0
            && length > 0.0
            && System.Double.IsFinite levels[k]
            && LocalFit.indexOf start k >= 0
        then
            Some(k, [| half -0.25; half 0.25 |])
        else
            None

    let room = min problem.Limits.MaxPaths (Score.capacity problem.Model) - start.Paths.Length

    if state.Paths.Length = 0 || room <= 0 then
        start
    else
        let moves =
            Additions.regions problem Additions.BatchSize (fun _ _ -> false) peaks
            |> Array.choose halves
            |> Array.distinctBy fst
            |> Array.truncate room

        // Few splits hold, so most trials are still good when their turn comes.
        let judge (draft: Draft) (move: int * Path[]) (trial: Trial) =
            let current =
                if LocalFit.isCurrent draft trial then
                    trial
                else
                    attempt (state, levels) draft problem move

            match gain problem (state, levels) draft current with
            | Some change ->
                LocalFit.record problem (MoveKind.SplitPath, change) current draft
                |> LocalFit.synthesised problem state.Residual
            | None -> draft

        Problem.together problem (attempt (state, levels) start) moves |> Array.fold2 judge start moves

/// Whether a place is on another lobe of a path: over a cell away in the metric there, yet as like it as one half a cell away.
let private isRival (model: Model) (path: Path) : Peak -> bool =
    let metric, atom = Aperture.metric model.Apertures path.Values, Atom.create model path.Values

    let table =
        model.Unknowns
        |> Array.map (fun a -> model.Unknowns |> Array.map (fun b -> metric a.Parameter b.Parameter / a.Rate / b.Rate))

    fun peak ->
        let offset = Model.offsets model path.Values peak.Values

        Reals.inner offset (Array.map (Reals.inner offset) table) > 1.0
        && Atom.overlap Atom.HalfCell atom (Atom.create model peak.Values)

/// The grid's peaks on the rival lobes of a path, the strongest first, in a residual that holds it.
let private rivals (problem: Problem) (others: Path[], residual: Matrix) (path: Path) : Peak[] =
    let range = Atom.HalfCell ** 2.0

    let least =
        range * (Atom.energies problem.Model [| path |]).[0] / (Problem.levels problem [| path |]).[0]

    Problem.peaks problem (others, residual) (Array.create problem.Spectra.Bins least) range
    |> Array.filter (isRival problem.Sounder.Model path)

/// The most rival lobes tried for one path: those to either side of it along two axes.
[<Literal>]
let private MaxRivals = 4

/// Tries each path on its rival lobes. That takes a search for each. So unless the strongest has any, it is done only in a short
/// list, for paths with a weaker neighbour.
let relocate (problem: Problem) (state: FitState, levels: float[]) (start: Draft) : Draft =
    let rivalsOf (draft: Draft) (k: int) =
        let index = LocalFit.indexOf draft k
        let path = draft.Paths[index]

        let found =
            rivals problem (Array.removeAt index draft.Paths, Problem.plus problem 1.0 [| path |] draft.Residual) path

        let isApart (a: Peak) (b: Peak) =
            Model.offsets problem.Model a.Values b.Values |> fun offset -> Reals.inner offset offset > 1.0

        found
        |> Array.fold
            (fun (lobes: Peak[]) peak ->
                if lobes.Length < MaxRivals && Array.forall (isApart peak) lobes then
                    Array.append lobes [| peak |]
                else
                    lobes)
            [||]

    let tryLobes (draft: Draft) (k: int) =
        rivalsOf draft k
        |> Problem.together problem (fun own peak -> attempt (state, levels) draft own (k, [| Path.at peak.Values |]))
        |> Array.choose (fun trial ->
            gain problem (state, levels) draft trial |> Option.map (fun change -> change, trial))
        |> Array.sortBy fst
        |> Array.tryHead
        |> Option.fold (fun _ (change, trial) -> LocalFit.apply problem (MoveKind.OtherLobe, change) trial draft) draft

    // A weaker neighbour may only make up for the wrong lobe. The right one then shows once that neighbour has gone.
    let withoutHelper (draft: Draft) (k: int) (helper: int) =
        let own = [| draft.Paths[LocalFit.indexOf draft k] |]
        let drop = LocalFit.attempt problem draft (levels[k], None) (helper, own) [| own |]
        let loss = LocalFit.change problem (state, levels) draft drop
        let moved = tryLobes { LocalFit.apply problem (MoveKind.DropPath, loss) drop draft with Moves = [] } k
        let change = loss + List.sum (List.choose (fun (move: Move) -> move.Change) moved.Moves)

        if change < -1.0 && not moved.Moves.IsEmpty then
            {
                moved with
                    Moves = Move(MoveKind.OtherLobe, Some state.Paths[k], -1, 0, change) :: draft.Moves
            }
        else
            draft

    let helpers (draft: Draft) (k: int) =
        let index = LocalFit.indexOf draft k

        LocalFit.neighbours problem draft index [| draft.Paths[index] |] (Atom.Interacting ** 2.0)
        |> Array.map (LocalFit.find draft)
        |> Array.filter (fun other ->
            state.Energies[draft.Origins[other]] < state.Energies[k] && levels[draft.Origins[other]] < infinity)
        |> Array.truncate 1

    let move (start: Draft) (k: int) =
        if LocalFit.indexOf start k < 0 then
            start
        else
            let draft = tryLobes start k
            helpers draft k |> Array.fold (fun current -> withoutHelper current k) draft

    let order =
        Array.init state.Paths.Length id
        |> Array.filter (fun k -> System.Double.IsFinite levels[k])
        |> Array.sortBy (fun k -> -state.Energies[k])

    if order.Length > 0 && (rivalsOf start order[0]).Length > 0 then
        Array.fold move start order
    elif order.Length <= LocalFit.MaxNeighbours then
        order
        |> Array.filter (fun k -> (helpers start k).Length > 0 && (rivalsOf start k).Length > 0)
        |> Array.fold move start
    else
        start
