namespace Raysift.Core

/// What CLEAN took from one set of search regions.
[<NoComparison; NoEquality>]
type internal Harvest = {
    Accepted: Path[]
    /// The peaks that were tried, whatever came of them.
    Tried: Atom[]
    Rejected: int
}

/// CLEAN, (25) in Sayeed et al.: take a peak, move it off the grid, subtract it.
module internal Clean =

    /// From a grid point Gauss-Newton is within the noise after two or three steps. If the joint fit follows, it
    /// is enough to leave under a hundredth of the path's energy.
    let private offGrid (space: Workspace) (residualEnergy: float) (peak: Peak) : Effort =
        let snr = peak.Energy / max residualEnergy peak.Energy * float space.Data.Size

        {
            Steps = 6
            Tolerance = if space.Options.Refine then 0.01 * snr else min 1.0 (0.01 * snr)
        }

    /// Regions tried before the paths are updated and the regions worked out again.
    [<Literal>]
    let private RegionsAPass = 32

    /// Tries at one place before it is given up, which keeps a path that is always dropped from coming back.
    [<Literal>]
    let private TriesAPlace = 3

    /// Next to a fitted path, the residual shows only a share of a new one, as that path has moved to absorb the
    /// rest. Such a candidate needs just this share of the threshold; pruning then judges it after the joint fit.
    [<Literal>]
    let Masked = 0.4

    /// The single-path update, (20) and (21): the path near `start` that best fits the residual.
    let bestPath (space: Workspace) (effort: Effort) (energy: float) (start: Path) : Path * float =
        let projection = Projection.create space.Workers space.Model space.Residual [| start |]
        let fitted, _ = Fit.improve space.Workers space.Model effort (space.Residual, energy) projection
        Workspace.retire fitted projection
        Grams.release fitted.Grams
        fitted.Paths[0], fitted.Explained

    /// A grating lobe further from boresight, or an image behind the array, must explain this share of the detection
    /// threshold more.
    [<Literal>]
    let private LobeMargin = 0.3

    /// `bestPath`, on the right grating lobe and side of the array. A wide band or unlike elements tell those apart,
    /// but often by less than the search's grid does.
    let private bestLobe
        (space: Workspace)
        (effort: Effort)
        (energy: float, margin: float)
        (start: float[])
        : Path * float =
        let atEnd (path: Path, explained: float) ({ Terminal = terminal }: End) =
            let azimuth, elevation = int terminal.Azimuth, int terminal.Elevation
            let handicap (rank: int) = if rank = 0 then 0.0 else margin

            match Terminal.rivals terminal path.Values[azimuth] path.Values[elevation] with
            | [| _ |] -> path, explained
            | rivals ->
                rivals
                |> Array.mapi (fun rank (az, el) ->
                    rank, Path.at (path.Values |> Array.updateAt azimuth az |> Array.updateAt elevation el))
                |> Array.sortBy (fun (rank, rival) ->
                    handicap rank - (Projection.create space.Workers space.Model space.Residual [| rival |]).Explained)
                |> Array.truncate 2
                |> Array.map (fun (rank, rival) -> rank, bestPath space { effort with Tolerance = 0.1 } energy rival)
                |> Array.maxBy (fun (rank, (_, fitted)) -> fitted - handicap rank)
                |> snd

        Array.fold atEnd (bestPath space effort energy (Path.at start)) space.Sounder.Ends

    /// The search regions: one for each lobe, strongest first, except where enough tries have been made.
    let private regions (space: Workspace) (history: Atom[]) (peaks: Peak[]) : (Peak * Atom)[] =
        let chosen = ResizeArray<Peak * Atom>()

        for peak in peaks do
            if chosen.Count < RegionsAPass then
                let atom = Atom.create space.Sounder.Model peak.Values
                let isNear (coherence: float) (other: Atom) = Atom.overlap coherence atom other

                if
                    not (chosen.Exists(fun (_, other) -> isNear Atom.Interacting other))
                    && (Array.filter (isNear Atom.HalfCell) history).Length < TriesAPlace
                then
                    chosen.Add((peak, atom))

        chosen.ToArray()

    /// Tries the regions in turn, until `wanted` paths are accepted, and leaves the residual without those.
    /// `needed` is the energy that a path must have in each delay bin.
    let harvest
        (space: Workspace)
        (standing: Standing)
        (history: Atom[])
        (needed: float[])
        (wanted: int)
        (peaks: Peak[])
        : Harvest =
        let accepted = ResizeArray<Path>()
        let tried = ResizeArray<Atom>()
        let known = ResizeArray standing.Atoms
        let mutable energy = standing.ResidualEnergy
        let mutable rejected = 0

        for peak, place in regions space history peaks do
            if accepted.Count < wanted then
                let margin = LobeMargin * needed[Workspace.binOf space peak.Values]
                let path, explained = bestLobe space (offGrid space energy peak) (energy, margin) peak.Values
                let least = needed[Workspace.binOf space path.Values]
                let atom = Atom.create space.Sounder.Model path.Values
                let evidence = explained / (Workspace.shadings space [| path |]).[0]
                // A peak that has lost half its energy was a sidelobe of a path accepted since the search.
                let stale = accepted.Count > 0 && evidence < 0.5 * peak.Energy

                let valid =
                    not stale
                    && evidence >
                        (if known.Exists(Atom.overlap Atom.Interacting atom) then
                             Masked * least
                         else
                             least)
                    && not (known.Exists(Atom.overlap Atom.HalfCell atom))
                    && Sounder.sees space.Sounder path
                    // Whitening mixes the views, which that test compares.
                    && not (
                        space.Colour.IsNone
                        && FieldOfView.violated space.Workers space.Sounder space.Residual least (path, atom)
                    )

                if valid then
                    Workspace.shift space -1.0 [| path |]
                    energy <- max 0.0 (energy - explained)
                    accepted.Add path
                    known.Add atom
                else
                    rejected <- rejected + 1

                if not stale then
                    tried.Add place

        { Accepted = accepted.ToArray(); Tried = tried.ToArray(); Rejected = rejected }
