/// Drops the paths that fail the criteria, and any beyond the limit on their number.
module internal Raysift.Core.Pruning

open System.Collections.Generic

/// Paths more coherent than this with a dropped one are refitted to see what its loss costs.
[<Literal>]
let private Neighbouring = 0.15

let private takeOver: Effort = { Steps = 5; Tolerance = 0.5 }

/// The neighbours of a path refitted without it, and by how much the residual's energy then grows.
let private without (space: Workspace) (path: Path) (neighbours: Path[]) : Path[] * float =
    let target, all = space.Residual, Array.append [| path |] neighbours
    let before = Matrix.energy target
    Workspace.shift space 1.0 all
    let energy = Matrix.energy target
    let start = Projection.create space.Workers space.Model target neighbours

    let fitted =
        if space.Options.Refine then
            fst (Fit.improve space.Workers space.Model takeOver (target, energy) start)
        else
            start

    Workspace.shift space -1.0 all
    fitted.Paths, energy - fitted.Explained - before

/// The paths that are kept; the residual is updated to match. Beyond those that fail, the least valuable are
/// dropped until `surplus` are gone, but none worth over twice as much as one that has to wait.
///
/// The bound's first-order worth only nominates a path, as it underrates one of a close pair; a refit of the
/// neighbours decides. Those neighbours then stay until the next round.
let survivors (space: Workspace) (scrutiny: Scrutiny) (surplus: int) (standing: Standing) : Path[] =
    let precisions = standing.Precisions.Value
    let needed = Criteria.demands space scrutiny standing
    let paths = Array.copy standing.Paths
    let dropped = Array.create paths.Length false
    let moved = Array.create paths.Length false
    let trials = Array.create paths.Length None
    let queue = PriorityQueue<int, float>()
    // Failing paths come first, the worst of them leading; the others follow by their worth.
    let enqueue (k: int) (worth: float) =
        queue.Enqueue(k, (if worth >= needed[k] then worth else -1.0 / max worth 1e-300))

    precisions |> Array.iteri (fun k precision -> enqueue k precision.Worth)
    let mutable count = 0
    let mutable k = 0
    let mutable priority = 0.0
    let mutable waiting = infinity

    while queue.TryDequeue(&k, &priority) && (priority < 0.0 || (count < surplus && priority < 2.0 * waiting)) do
        let atom, index = standing.Atoms[k], k

        let near =
            Array.init paths.Length id
            |> Array.filter (fun l -> l <> index && Atom.overlap Neighbouring atom standing.Atoms[l])

        if moved[k] || near |> Array.exists (fun l -> moved[l] || dropped[l]) then
            waiting <- min waiting precisions[k].Worth
        else
            let neighbours = near |> Array.map (fun l -> paths[l])

            match trials[k] with
            | None ->
                // The residual is orthogonal to a fitted path.
                let refitted, loss =
                    if near.Length = 0 then
                        [||], Grams.pathEnergy standing.Projection.Grams standing.Paths k
                    else
                        without space paths[k] neighbours

                trials[k] <- Some refitted
                enqueue k loss
            | Some refitted ->
                Workspace.shift space 1.0 (Array.append [| paths[k] |] neighbours)
                Workspace.shift space -1.0 refitted
                dropped[k] <- true
                count <- count + 1

                for i in 0 .. near.Length - 1 do
                    paths[near[i]] <- refitted[i]
                    moved[near[i]] <- true

    [|
        for l in 0 .. paths.Length - 1 do
            if not dropped[l] then
                paths[l]
    |]
