namespace Raysift.Core

/// The paths of a state after some local moves, before the next joint fit.
[<NoComparison; NoEquality>]
type internal Draft = {
    Paths: Path[]
    Atoms: Atom[]
    /// For each path, the one of the state that it comes from.
    Origins: int[]
    /// The sum of the paths' own energies.
    OwnEnergy: float
    Residual: Matrix
    /// The paths that are still to be added to the residual. Its energy already counts them, as their trials had it.
    Pending: Path[]
    ResidualEnergy: float
    Moves: Move list
}

/// A move that has been fitted but not yet made: one path is replaced by none, one or two, and its neighbours make room.
[<NoComparison; NoEquality>]
type internal Trial = {
    Origin: int
    /// That path, as the draft had it.
    Subject: Path
    Successors: Path[]
    /// Each neighbour as it was, and refitted.
    Neighbours: (Path * Path)[]
    /// By how much the residual's energy grows, and the sum of the paths' own.
    Growth: float
    OwnGrowth: float
}

/// Moves are scored by refitting only the paths near them, so that their cost does not grow with the number of paths.
module internal LocalFit =

    /// The most neighbours that are refitted. It only sets the cost: leaving one out can only make a move look worse.
    [<Literal>]
    let MaxNeighbours = 16

    let start (state: FitState) : Draft = {
        Paths = state.Paths
        Atoms = state.Atoms
        Origins = Array.init state.Paths.Length id
        OwnEnergy = Array.sum state.Energies
        Residual = state.Residual
        Pending = [||]
        ResidualEnergy = state.ResidualEnergy
        Moves = state.Moves
    }

    /// The place in a draft of the state's path number `origin`, or -1 if it has gone.
    let indexOf (draft: Draft) (origin: int) : int = System.Array.IndexOf(draft.Origins, origin)

    /// The paths that could take up more than `share` of the energy at some places, the most coupled first.
    let neighbours (problem: Problem) (draft: Draft) (index: int) (places: Path[]) (share: float) : Path[] =
        let tangents = places |> Array.map (fun place -> Atom.tangents problem.Sounder.Model place.Values)

        draft.Atoms
        |> Array.mapi (fun other atom ->
            other, tangents |> Array.fold (fun most own -> max most (Atom.coupling share own atom)) 0.0)
        |> Array.filter (fun (other, coupling) -> other <> index && coupling > share)
        |> Array.sortBy (snd >> (~-))
        |> Array.truncate MaxNeighbours
        |> Array.map (fun (other, _) -> draft.Paths[other])

    /// The draft with its path `index` replaced. Each of `starts` holds the neighbours and then the successors, and the one
    /// that fits best as it is gets fitted, until a step would gain less than `precision` in energy. If the trial is only to decide a move, `even`
    /// is the growth of the residual at which that just pays. The fit then also stops when ten such steps would not reach that from
    /// either side, and a drop that pays twice over needs none.
    let attempt
        (problem: Problem)
        (draft: Draft)
        (precision: float, even: float option)
        (index: int, neighbours: Path[])
        (starts: Path[][])
        : Trial =
        let old = Array.append [| draft.Paths[index] |] neighbours
        let share = 0.1 * precision / (Array.sum (Atom.energies problem.Model old) + precision)

        let model, target =
            DelaySubspace.around problem.Workers problem.Model draft.Residual share (Array.append old starts[0])

        let left = Matrix.energy target
        Model.accumulate problem.Workers model 1.0 old target
        let energy, count = Matrix.energy target, starts[0].Length
        let noise = max (left / Model.samplesIn model target) 1e-300

        let fitted, explained =
            if count = 0 then
                [||], 0.0
            else
                let projections = starts |> Array.map (Projection.create problem.Workers model target)
                let best = projections |> Array.maxBy _.Explained
                Array.iter (Projection.retire best) projections

                let growth (explained: float) = energy - explained - left
                let isClear = even |> Option.exists (fun own -> own > 0.0 && growth best.Explained < own / 2.0)

                let effort = {
                    Steps = if problem.Limits.Refine && not isClear then 20 else 0
                    Tolerance = precision / noise / float count
                }

                let slack (explained: float) =
                    even |> Option.fold (fun _ own -> abs (growth explained - own) / 10.0) 0.0

                Problem.fitFrom problem.Workers model (effort, slack) (target, energy) best

        Scratch.releaseMatrix target
        let own (paths: Path[]) = Array.sum (Atom.energies problem.Sounder.Model paths)

        {
            Origin = draft.Origins[index]
            Subject = draft.Paths[index]
            Successors = fitted[neighbours.Length ..]
            Neighbours = Array.zip neighbours fitted[.. neighbours.Length - 1]
            Growth = energy - explained - left
            OwnGrowth = own fitted - own old
        }

    /// The place of one of a draft's paths, or -1.
    let find (draft: Draft) (path: Path) : int =
        System.Array.FindIndex(draft.Paths, fun other -> obj.ReferenceEquals(other, path))

    /// Whether no move since the trial has touched its path or its neighbours.
    let isCurrent (draft: Draft) (trial: Trial) : bool =
        find draft trial.Subject >= 0
        && trial.Neighbours |> Array.forall (fun (before, _) -> find draft before >= 0)

    /// The paths after a trial. The successors come last.
    let pathsAfter (draft: Draft) (trial: Trial) : Path[] =
        let paths = Array.copy draft.Paths

        for before, after in trial.Neighbours do
            paths[find draft before] <- after

        Array.append (Array.removeAt (indexOf draft trial.Origin) paths) trial.Successors

    /// The change of the score by a trial, given the state that the draft began as and the level of each of its paths.
    let change (problem: Problem) (state: FitState, levels: float[]) (draft: Draft) (trial: Trial) : float =
        let power (energy: float) (paths: Path[]) =
            max energy 1e-300 / max 0.5 (Model.freedom problem.Model paths.Length)

        // A measured level follows the residual as the moves change it.
        let level (energy: float) (paths: Path[]) =
            levels[trial.Origin]
            * (if problem.Noise.IsSome then
                   1.0
               else
                   power energy paths / power state.ResidualEnergy state.Paths)

        let before, after =
            (draft.Paths, draft.OwnEnergy), (pathsAfter draft trial, draft.OwnEnergy + trial.OwnGrowth)

        if trial.Growth >= 0.0 then
            Score.change problem.Prices (level draft.ResidualEnergy draft.Paths) (before, after) trial.Growth
        else
            -Score.change
                problem.Prices
                (level (draft.ResidualEnergy + trial.Growth) (fst after))
                (after, before)
                -trial.Growth

    /// The draft after a move of this kind and change of the score. Its residual has to be `synthesised` before the next trial.
    let record (problem: Problem) (kind: MoveKind, change: float) (trial: Trial) (draft: Draft) : Draft =
        let index, paths = indexOf draft trial.Origin, pathsAfter draft trial
        let before, after = Array.unzip trial.Neighbours

        let atomOf (path: Path) =
            match find draft path with
            | -1 -> Atom.create problem.Sounder.Model path.Values
            | known -> draft.Atoms[known]

        {
            Paths = paths
            Atoms = Array.map atomOf paths
            Origins =
                Array.append (Array.removeAt index draft.Origins) (Array.create trial.Successors.Length trial.Origin)
            OwnEnergy = draft.OwnEnergy + trial.OwnGrowth
            Residual = draft.Residual
            Pending =
                Array.concat [|
                    draft.Pending
                    [| draft.Paths[index] |]
                    before
                    Array.map (Path.scaled -1.0) (Array.append after trial.Successors)
                |]
            ResidualEnergy = draft.ResidualEnergy + trial.Growth
            Moves = Move(kind, Some draft.Paths[index], trial.Successors.Length - 1, 0, change) :: draft.Moves
        }

    /// The draft with all its moves in its residual, for one pass over the data. That is overwritten, unless it is the one to be `kept`.
    let synthesised (problem: Problem) (kept: Matrix) (draft: Draft) : Draft =
        if draft.Pending.Length = 0 then
            draft
        else
            let residual =
                if obj.ReferenceEquals(draft.Residual, kept) then
                    Passes.copy problem.Workers kept
                else
                    draft.Residual

            Model.accumulate problem.Workers problem.Model 1.0 draft.Pending residual

            {
                draft with
                    Residual = residual
                    Pending = [||]
                    ResidualEnergy = Passes.energy problem.Workers residual
            }

    /// The draft after a move, with a residual of its own.
    let apply (problem: Problem) (kind: MoveKind, change: float) (trial: Trial) (draft: Draft) : Draft =
        record problem (kind, change) trial draft |> synthesised problem draft.Residual
