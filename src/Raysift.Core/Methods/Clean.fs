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

    /// Whether a candidate is a new path, given the `known` paths' atoms, the energy that it needs, and the least that is
    /// within the dynamic range before any whitening.
    let private isValid
        (space: Workspace)
        (known: ResizeArray<Atom>)
        (least: float, faintest: float)
        (found: Candidate, atom: Atom, evidence: float)
        : bool =
        let share = if known.Exists(Atom.overlap Atom.Interacting atom) then Masked else 1.0

        evidence > share * least
        && (space.Colour.IsNone || (Atom.energies space.Sounder.Model [| found.Path |]).[0] > share * faintest)
        && not (known.Exists(Atom.overlap Atom.HalfCell atom))
        && Sounder.sees space.Sounder found.Path
        // Whitening mixes the views, which that test compares.
        && not (space.Colour.IsNone && FieldOfView.violated space.Sounder found.Along least (found.Path, atom))

    /// Regions whose close-ups are made together.
    [<Literal>]
    let private CloseupsAPass = 16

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
        let waiting = ResizeArray<Path>()
        // Without the joint fit, a path has to be as exact as the whole band makes it.
        let isClose = space.Options.Refine && space.Colour.IsNone && Closeup.suits space.Model

        let subtract () =
            Workspace.shift space -1.0 (waiting.ToArray())
            waiting.Clear()

        for group in Array.chunkBySize CloseupsAPass (regions space history peaks) do
            subtract ()

            let closeups, storage =
                if isClose && accepted.Count < wanted then
                    Closeup.create
                        space.Workers
                        space.Model
                        space.Residual
                        (group |> Array.map (fun (peak, _) -> peak.Values))
                else
                    [||], Matrix(0, 0)

            let before = accepted.Count

            for index in 0 .. group.Length - 1 do
                if accepted.Count < wanted then
                    let peak, place = group[index]
                    let margin = Candidate.LobeMargin * needed[Workspace.binOf space peak.Values]
                    let since = accepted.GetRange(before, accepted.Count - before).ToArray()

                    let found =
                        match
                            Array.tryItem index closeups |> Option.bind (Candidate.inCloseup space since margin peak)
                        with
                        | Some found -> found
                        | None ->
                            subtract ()
                            Candidate.inResidual space (energy, margin) peak

                    let atom = Atom.create space.Sounder.Model found.Path.Values
                    let evidence = found.Explained / (Workspace.shadings space [| found.Path |]).[0]
                    // A peak that has lost half its energy was a sidelobe of a path accepted since the search.
                    let stale = accepted.Count > 0 && evidence < 0.5 * peak.Energy

                    if
                        not stale
                        && isValid
                            space
                            known
                            (needed[Workspace.binOf space found.Path.Values], Workspace.leastEnergy space standing)
                            (found, atom, evidence)
                    then
                        energy <- max 0.0 (energy - found.Explained)
                        accepted.Add found.Path
                        waiting.Add found.Path
                        known.Add atom
                    else
                        rejected <- rejected + 1

                    if not stale then
                        tried.Add place

            if closeups.Length > 0 then
                Scratch.releaseMatrix storage

        subtract ()
        { Accepted = accepted.ToArray(); Tried = tried.ToArray(); Rejected = rejected }
