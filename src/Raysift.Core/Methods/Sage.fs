/// SAGE, (29) and (30) in Sayeed et al.: each path in turn is fitted to the data less all the others.
module internal Raysift.Core.Sage

/// A path starts at its last estimate, so two steps reach its maximum.
let private mStep: Effort = { Steps = 2; Tolerance = 0.01 }

/// One E and M step for each chosen path. The residual must be that of `paths`, and becomes that of the result.
let private sweep (space: Workspace) (chosen: bool[]) (paths: Path[]) : Path[] =
    paths
    |> Array.mapi (fun k path ->
        if chosen[k] then
            Workspace.shift space 1.0 [| path |]
            let improved, _ = Candidate.bestPath space mStep (Matrix.energy space.Residual) path
            Workspace.shift space -1.0 [| improved |]
            improved
        else
            path)

/// Sweeps over the chosen paths until one gains less than the tolerance. The residual must be that of `paths`.
let iterate (space: Workspace) (effort: Effort) (chosen: bool[]) (paths: Path[]) : Path[] * FitEnd =
    let count = float (Array.filter id chosen).Length

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec run (current: Path[]) (energy: float) (sweeps: int) =
        let next = sweep space chosen current
        let left = Matrix.energy space.Residual

        if energy - left <= effort.Tolerance * count * left / float space.Data.Size then
            next, FitEnd.Converged
        elif sweeps >= effort.Steps then
            next, FitEnd.StepLimit
        else
            run next left (sweeps + 1)

    run paths (Matrix.energy space.Residual) 1

/// Marks the paths, of those before `firstNew`, that a new path pulls on, and the new ones that pull.
let private disturbed (space: Workspace) (firstNew: int) (paths: Path[]) : bool[] =
    let atoms = paths |> Array.map (fun path -> Atom.create space.Model path.Values)
    let chosen = Array.create paths.Length false

    for k in firstNew .. paths.Length - 1 do
        for l in 0 .. k - 1 do
            if Atom.overlap Atom.Interacting atoms[k] atoms[l] then
                chosen[k] <- true
                chosen[l] <- true

    chosen

/// SAGE's update after paths from `firstNew` were added, or for the result. Before a joint fit, one sweep over
/// the disturbed paths is enough; alone, it sweeps over all of them until they settle.
let update (space: Workspace) (firstNew: int option) (paths: Path[]) : Path[] * FitEnd =
    let everyPath = Array.create paths.Length true

    match space.Options.Refine, firstNew with
    | true, Some first -> iterate space { Steps = 1; Tolerance = 0.0 } (disturbed space first paths) paths
    | true, None -> paths, FitEnd.Converged
    | false, Some _ -> iterate space { Steps = 10; Tolerance = 0.1 } everyPath paths
    | false, None -> iterate space { Steps = 50; Tolerance = 1e-3 } everyPath paths
