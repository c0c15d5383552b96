/// Finds the paths that may only be the peaks of diffuse scattering. These are proposals, on which the score decides.
module internal Raysift.Core.Crowds

/// Places beside a path and after it, as before it there may be an onset. At a cell and a half, a uniform aperture's
/// response is orthogonal to the path's derivative and nearly so to the path, so the fit has taken little out there.
let private probes (model: Model) (path: Path) : Path[] = [|
    for unknown in model.Unknowns do
        for cells in (if unknown.Parameter = Parameter.Delay then [| 1.5 |] else [| -1.5; 1.5 |]) do
            let step =
                model.Unknowns
                |> Array.map (fun other -> if other.Parameter = unknown.Parameter then cells else 0.0)

            { path with Values = Model.shifted model step path.Values }
|]

/// Whether the `newest` paths of a long list would not pay their price against the residual right beside them. A search
/// that went on would then fill the scattering with paths, at a cost that grows with the cube of their number.
let prevail (problem: Problem) (state: FitState) (newest: Path[]) : bool =
    let sample = newest[max 0 (newest.Length - int Background.MinRandomSamples) ..]
    let places = Array.collect (probes problem.Model) sample

    if state.Paths.Length < Additions.BatchSize || float places.Length < Background.MinRandomSamples then
        false
    else
        let grams, outputs = Projection.products problem.Workers problem.Model (Some state.Residual) places

        let powers =
            Array.init grams.Count (fun s ->
                Matrix.powerAt outputs (outputs.Start s) / max (Grams.energy grams s) 1e-300)

        Grams.release grams
        let median (values: float[]) = (Array.sort values).[values.Length / 2]
        // The median of an exponential variable is ln 2 times its mean.
        let level = median powers / log 2.0

        Background.clearlyAbove (float powers.Length) state.Background.Noise level
        && median (Atom.energies problem.Model sample) < FitState.threshold problem state * level

/// The resolution cells in the box over which evenly spread paths would have the spread of these.
let private volume (model: Model) (crowd: Path[]) : float =
    let side (places: float[]) =
        let mean = Array.average places
        sqrt (1.0 + 12.0 * (places |> Array.averageBy (fun place -> (place - mean) ** 2.0)))

    crowd
    |> Array.map (fun path -> Model.offsets model crowd[0].Values path.Values)
    |> Array.transpose
    |> Array.fold (fun cells places -> cells * side places) 1.0

/// The paths of a crowd that would stay and go, and by how much that promises to lower the score.
[<NoComparison; NoEquality>]
type Crowd = { Kept: Path[]; Gone: Path[]; Promise: float }

/// The crowds for which a cluster promises a lower score, the most promising first.
/// Paths belong together if their main lobes touch, and `levels` has the power that each stands out of.
///
/// The strongest stays, and so does each next one that would stand out of the rest. A path of energy E that has v cells to
/// itself, over the level s, adds about v ln(1 + E / (v s)) to the misfit once it is scattering. The cluster costs about as
/// much as a path at the threshold.
let find (problem: Problem) (paths: Path[]) (levels: float[]) : Crowd[] =
    let model, threshold = problem.Model, Score.threshold problem.Prices paths.Length
    let energies, pick = Atom.energies model paths, Array.map (Array.get paths)

    let touch (k: int) (l: int) =
        Model.offsets model paths[k].Values paths[l].Values |> Array.forall (fun cells -> abs cells < 2.0)

    let divide (group: int[]) =
        let ranked, cells = group |> Array.sortBy (fun k -> -energies[k]), volume model (pick group)

        let standsOut (rank: int) =
            rank = 0
            || energies[ranked[rank]] > threshold * Array.sumBy (Array.get energies) ranked[rank..] / cells

        let kept, gone = Array.splitAt (Array.takeWhile standsOut (Array.init ranked.Length id)).Length ranked
        let own = cells / float group.Length

        let gain (k: int) =
            threshold + Score.occam problem.Prices (energies[k] / levels[k])
            - own * log (1.0 + energies[k] / (own * levels[k]))

        // Two paths are never a crowd: the second costs no more than the cluster would.
        {
            Kept = pick kept
            Gone = pick gone
            Promise = if gone.Length > 1 then Array.sumBy gain gone - threshold else 0.0
        }

    Groups.connected paths.Length touch
    |> Array.map divide
    |> Array.filter (fun crowd -> crowd.Promise > 0.0)
    |> Array.sortBy (fun crowd -> -crowd.Promise)

/// The paths that lead no cluster and would not stand out of the `levels` of their plain matched filters, as one crowd. They
/// hold only by the details of a covariance that was fitted around them.
let submerged (problem: Problem) (clusters: Cluster[]) (paths: Path[]) (levels: float[]) : Crowd[] =
    let threshold, energies = Score.threshold problem.Prices paths.Length, Atom.energies problem.Model paths
    let leaders = clusters |> Array.choose (LeadingPath.find problem.Model (paths, energies))

    match
        paths
        |> Array.indexed
        |> Array.filter (fun (k, _) -> energies[k] < threshold * levels[k] && not (Array.contains k leaders))
    with
    | [||] -> [||]
    | gone -> [|
        {
            Kept = [||]
            Gone = Array.map snd gone
            Promise = threshold * float gone.Length
        }
      |]
