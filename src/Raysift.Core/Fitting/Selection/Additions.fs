namespace Raysift.Core

/// What one search may add to a state.
[<NoComparison; NoEquality>]
type internal AdditionRequest = {
    /// The energy that a path must explain in each delay bin.
    Demands: float[]
    /// The most paths to add.
    Wanted: int
    /// Places that were tried in vain.
    Failed: Atom[]
    /// A method's own test of a candidate, given its atom and those of the paths before it.
    Admits: Candidate -> Atom -> ResizeArray<Atom> -> bool
}

/// The paths that were taken from one search.
[<NoComparison; NoEquality>]
type internal Additions = {
    Accepted: Path[]
    /// The state's residual less those.
    Residual: Matrix
    /// The peaks that were tried, whatever came of them.
    Tried: Atom[]
}

/// CLEAN, (25) in Sayeed et al.: take a peak, move it off the grid, subtract it.
module internal Additions =

    /// Peaks are taken down to this share of the strongest, which is above a uniform aperture's sidelobes of 0.047.
    [<Literal>]
    let PeakRange = 0.1

    /// The peaks tried between two joint fits of a short list. It only sets the cost; they share one pass over the data.
    [<Literal>]
    let BatchSize = 32

    /// A path that has been fitted to two arrivals leaves the second derivative of its response. One path explains 0.47
    /// of that at best, so beside a known path a candidate needs only this share of its demand. The joint fit then decides.
    [<Literal>]
    let Masked = 0.4

    /// The share of its demand that a place shows if it sees only `share` of a path. What fading gains take of the noise is the
    /// same everywhere.
    let seen (problem: Problem) (share: float) : float =
        share + (1.0 - share) * Model.laterGains problem.Model / Score.threshold problem.Prices 1

    /// The peaks that may meet the demands once they are off the grid, down to `range` times the strongest.
    let peaks (problem: Problem) (state: FitState) (demands: float[]) (range: float) : Peak[] =
        // Few peaks suffer the worst of both the grid and their neighbours, hence the root.
        let allowance =
            seen problem (Search.gridLoss problem.Sounder * (if state.Paths.Length > 0 then sqrt Masked else 1.0))

        Problem.peaks problem (state.Paths, state.Residual) (Reals.scaled allowance demands) range

    /// The first peak of each lobe, except those that are `unwanted`.
    let regions (problem: Problem) (most: int) (unwanted: Peak -> Atom -> bool) (peaks: Peak[]) : (Peak * Atom)[] =
        let chosen = ResizeArray<Peak * Atom>()

        let isNew (first: int) (atom: Atom) =
            chosen.FindIndex(first, snd >> Atom.overlap Atom.Interacting atom) < 0

        let screened (peak: Peak) =
            let atom = Atom.create problem.Sounder.Model peak.Values
            if isNew 0 atom && not (unwanted peak atom) then Some(peak, atom) else None

        // Many peaks are screened side by side. That does not change which are chosen.
        let together =
            if problem.Workers.Threads > 1 && peaks.Length > 2 * BatchSize then
                2 * BatchSize
            else
                1

        for group in Seq.chunkBySize together peaks |> Seq.takeWhile (fun _ -> chosen.Count < most) do
            let before = chosen.Count

            for peak, atom in Workers.map problem.Workers (float problem.Data.Size) screened group |> Array.choose id do
                if chosen.Count < most && isNew before atom then
                    chosen.Add((peak, atom))

        chosen.ToArray()

    /// Whether a peak has failed before, or falls short of its demand by more than the grid loses, with no known path to mask it. The
    /// grid is a quarter of a cell off at most, which takes less than half of any coherence that counts. Under a noise model the search
    /// knows a peak's level too roughly for that, and the papers' rules count their rejections.
    let private isHopeless
        (problem: Problem, state: FitState)
        (request: AdditionRequest)
        (peak: Peak)
        (atom: Atom)
        : bool =
        Array.exists (Atom.overlap Atom.HalfCell atom) request.Failed
        || (problem.Noise.IsNone
            && problem.Limits.Refine
            && peak.Energy <
                seen problem (Search.gridLoss problem.Sounder) * request.Demands[problem.Spectra.BinOf peak.Values]
            && not (Array.exists (Atom.overlap (Atom.Interacting / 2.0) atom) state.Atoms))

    /// Whether a candidate that explains `worth`, in units of the background, is worth a joint fit.
    let private isPromising
        (problem: Problem, state: FitState)
        (request: AdditionRequest)
        (known: ResizeArray<Atom>)
        (found: Candidate, atom: Atom, worth: float)
        : bool =
        let share = if known.Exists(Atom.overlap Atom.Interacting atom) then Masked else 1.0

        let isInRange () =
            (Atom.energies problem.Sounder.Model [| found.Path |]).[0] >
                share * Problem.minEnergy problem state.Energies

        worth > seen problem share * request.Demands[problem.Spectra.BinOf found.Path.Values]
        && (problem.Noise.IsNone || isInRange ())
        && Sounder.sees problem.Sounder found.Path
        && request.Admits found atom known

    /// A candidate is fitted again if a path that was accepted meanwhile leaks this share of its energy into it. That is a tenth of what
    /// its own fit may leave.
    [<Literal>]
    let private Leak = 1e-3

    /// A peak's delay subspace, and its candidate there with its atom, as if no path of its group had been accepted.
    type private Early = DelaySubspace * (Candidate * Atom) option

    /// Tries the peaks in turn, each in what those accepted before it leave. Where they have subspaces, a group is first fitted side by side.
    let take (problem: Problem) (state: FitState) (request: AdditionRequest) (peaks: Peak[]) : Additions =
        let accepted, tried, known =
            ResizeArray<Candidate * Atom>(), ResizeArray<Atom>(), ResizeArray state.Atoms

        let residual, subtracted = lazy (Passes.copy problem.Workers state.Residual), ref 0
        // Without the joint fit, a path has to be as exact as the whole band makes it.
        let isClose = problem.Limits.Refine && problem.Noise.IsNone && DelaySubspace.suits problem.Model
        let since (first: int) = accepted.GetRange(first, accepted.Count - first).ToArray()
        let pathsSince (first: int) = since first |> Array.map (fun (found, _) -> found.Path)
        let withAtom (found: Candidate) = found, Atom.create problem.Sounder.Model found.Path.Values

        let levelAt (peak: Peak) =
            FitState.background problem Outlook.Ahead state (problem.Spectra.BinOf peak.Values)

        let present () =
            if accepted.Count > subtracted.Value then
                Model.accumulate problem.Workers problem.Model -1.0 (pathsSince subtracted.Value) residual.Value
                subtracted.Value <- accepted.Count

            if accepted.Count > 0 then residual.Value else state.Residual

        let candidateAt (before: int) (early: Early option) (peak: Peak) =
            let leaksInto (found: Candidate, atom: Atom) (other: Candidate, own: Atom) =
                Atom.overlap (sqrt (Leak * found.Explained / other.Explained)) atom own

            match early with
            | Some(_, Some found) when not (Array.exists (leaksInto found) (since before)) -> Some found
            | Some(subspace, _) ->
                Candidate.inSubspace problem (pathsSince before) (levelAt peak) peak subspace |> Option.map withAtom
            | None -> None
            |> Option.defaultWith (fun () ->
                withAtom (Candidate.inResidual problem (present (), Matrix.energy (present ())) (levelAt peak) peak))

        let attempt (before: int) (early: Early option) (peak: Peak, place: Atom) =
            if accepted.Count < request.Wanted then
                let found, atom = candidateAt before early peak
                let worth = found.Explained / (Problem.levels problem [| found.Path |]).[0]

                // A peak that has lost most of its energy was a sidelobe of a path accepted since the search.
                if accepted.Count = 0 || worth >= 0.5 * peak.Energy then
                    tried.Add place

                    if isPromising (problem, state) request known (found, atom, worth) then
                        accepted.Add((found, atom))
                        known.Add atom

        let inSubspaces (group: (Peak * Atom)[]) =
            let subspaces, storage =
                DelaySubspace.create
                    problem.Workers
                    problem.Model
                    (present ())
                    (group |> Array.map (fun (peak, _) -> peak.Values))

            let early =
                Array.map2 (fun (peak, _) subspace -> levelAt peak, peak, subspace) group subspaces
                |> Problem.together problem (fun own (level, peak, subspace) ->
                    Some(subspace, Candidate.inSubspace own [||] level peak subspace |> Option.map withAtom))

            Array.iter2 (attempt accepted.Count) early group
            Scratch.releaseMatrix storage

        // While every peak holds, a long list grows by half, since each round costs several passes over the data.
        let most = max BatchSize (state.Paths.Length / 2)

        for group in Array.chunkBySize BatchSize (regions problem most (isHopeless (problem, state) request) peaks) do
            if accepted.Count < request.Wanted && (tried.Count < BatchSize || accepted.Count = tried.Count) then
                if isClose then
                    inSubspaces group
                else
                    Array.iter (attempt accepted.Count None) group

        { Accepted = pathsSince 0; Residual = present (); Tried = tried.ToArray() }
