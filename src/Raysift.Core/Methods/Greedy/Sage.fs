/// SAGE, (29) and (30) in Sayeed et al.: each path in turn is fitted to the data less all the others.
module internal Raysift.Core.Sage

/// A path starts at its last estimate, so two steps reach its maximum.
let private mStep: Effort = { Steps = 2; Tolerance = 0.01 }

/// One E and M step for each chosen path. `residual` is that of `paths`, and is overwritten with that of the result.
let private sweep (problem: Problem) (chosen: bool[]) (residual: Matrix) (paths: Path[]) : Path[] =
    paths
    |> Array.mapi (fun k path ->
        if chosen[k] then
            Model.accumulate problem.Workers problem.Model 1.0 [| path |] residual
            let improved, _ = Candidate.bestPath problem mStep (residual, Matrix.energy residual) path
            Model.accumulate problem.Workers problem.Model -1.0 [| improved |] residual
            improved
        else
            path)

/// Sweeps over the chosen paths, given the residual of all, until one sweep gains less than the tolerance.
let iterate (problem: Problem) (effort: Effort) (chosen: bool[]) (paths: Path[], left: Matrix) : Path[] * FitEnd =
    let count, residual = float (Array.filter id chosen).Length, Scratch.copy left

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec run (current: Path[]) (energy: float) (sweeps: int) =
        let next = sweep problem chosen residual current
        let left = Matrix.energy residual

        if energy - left <= effort.Tolerance * count * left / Model.samplesIn problem.Model residual then
            next, FitEnd.Converged
        elif sweeps >= effort.Steps then
            next, FitEnd.StepLimit
        else
            run next left (sweeps + 1)

    let result = run paths (Matrix.energy residual) 1
    Scratch.releaseMatrix residual
    result

/// Marks the paths, of those before `firstNew`, that a new path pulls on, and the new ones that pull.
let private disturbed (problem: Problem) (firstNew: int) (paths: Path[]) : bool[] =
    let atoms = paths |> Array.map (fun path -> Atom.create problem.Model path.Values)
    let chosen = Array.create paths.Length false

    for k in firstNew .. paths.Length - 1 do
        for l in 0 .. k - 1 do
            if Atom.overlap Atom.Interacting atoms[k] atoms[l] then
                chosen[k] <- true
                chosen[l] <- true

    chosen

/// SAGE's update after paths from `firstNew` were added, or for the result. Before a joint fit, one sweep over
/// the disturbed paths is enough; alone, it sweeps over all of them until they settle.
let update (problem: Problem) (firstNew: int option) (paths: Path[], residual: Matrix) : Path[] * FitEnd =
    let everyPath = Array.create paths.Length true

    match problem.Limits.Refine, firstNew with
    | true, Some first ->
        iterate problem { Steps = 1; Tolerance = 0.0 } (disturbed problem first paths) (paths, residual)
    | true, None -> paths, FitEnd.Converged
    | false, Some _ -> iterate problem { Steps = 10; Tolerance = 0.1 } everyPath (paths, residual)
    | false, None -> iterate problem { Steps = 50; Tolerance = 1e-3 } everyPath (paths, residual)
