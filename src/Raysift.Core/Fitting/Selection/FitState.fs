namespace Raysift.Core

/// A set of paths and what it leaves of the data. No step changes one.
[<NoComparison; NoEquality>]
type internal FitState = {
    Paths: Path[]
    /// Paths with their `Projection.Correlations`, which spare the next projection a pass over the data.
    Projected: Path[] * Matrix
    Atoms: Atom[]
    /// The energy that each path puts into the measurement, before any whitening.
    Energies: float[]
    Residual: Matrix
    ResidualEnergy: float
    /// It takes the residual's delay spectrum, which a state that is soon replaced never needs.
    Measured: Lazy<Background>
    /// `Circularity.tail` of the residual. A noise model has it in its levels.
    Tail: Lazy<float>
    /// For each path, how many times the background it has to stand out of.
    Levels: Lazy<float[]>
    /// They cost as much as a step of the fit, and pruning and the result both ask for them.
    Precisions: Lazy<Precision[]>
    /// The moves that led here, the last first.
    Moves: Move list
} with

    member this.Background: Background = this.Measured.Value

    /// The paths with the sum of their energies, as `Score.change` takes them.
    member this.Priced: Path[] * float = this.Paths, Array.sum this.Energies

/// Which level of the residual paths are judged against.
[<RequireQualifiedAccess; NoComparison>]
type internal Outlook =
    /// The level as it is measured. The false-alarm rate holds.
    | Measured
    /// What may be left of it once the missing paths are found.
    | Ahead

module internal FitState =

    /// No level counts as lower than this share of the measurement's energy, which is the precision of the normal matrix.
    [<Literal>]
    let private Rounding = 1e-12

    /// The energy that each path has in the problem's data.
    let energies (projection: Projection) : float[] =
        Array.init projection.Paths.Length (Grams.pathEnergy projection.Grams projection.Paths)

    let private measure (problem: Problem) (count: int) (residual: Matrix, energy: float) : Background =
        match problem.Noise with
        | Some noise -> Background.flat problem.Spectra.Bins noise.Power
        | None -> Problem.background problem count (residual, energy)

    /// The state of paths with these atoms and energies that leave a residual of this energy.
    let create
        (problem: Problem)
        (moves: Move list)
        (paths: Path[], atoms: Atom[], energies: float[])
        (residual: Matrix, energy: float)
        : FitState =
        let background = lazy (measure problem paths.Length (residual, energy))

        let tail () =
            Circularity.coefficient problem.Sounder problem.Prices.Rate (Lazy<Matrix> residual)
            |> Circularity.tail (background.Value.Noise = background.Value.Quiet) (float residual.Rows)

        {
            Paths = paths
            Projected = [||], Matrix(0, 0)
            Atoms = atoms
            Energies = energies
            Residual = residual
            ResidualEnergy = energy
            Measured = background
            Tail = lazy (if problem.Noise.IsSome then 1.0 else tail ())
            Levels = lazy (Problem.levels problem paths)
            Precisions = lazy (Bound.precisionsOf problem.Workers problem.Model paths)
            Moves = moves
        }

    /// The state of a projection, whose storage it gives back. `data` is a copy of the problem's, and becomes the residual.
    let ofProjectionIn (data: Matrix) (problem: Problem) (moves: Move list) (projection: Projection) : FitState =
        let paths, plain = projection.Paths, problem.Sounder.Model
        let own = if problem.Noise.IsSome then Atom.energies plain paths else energies projection
        let atoms = paths |> Array.map (fun path -> Atom.create plain path.Values)
        Grams.release projection.Grams
        Model.accumulate problem.Workers problem.Model -1.0 paths data

        {
            create problem moves (paths, atoms, own) (data, Passes.energy problem.Workers data) with
                Projected = paths, projection.Correlations
        }

    let ofProjection (problem: Problem) (moves: Move list) (projection: Projection) : FitState =
        ofProjectionIn (Passes.copy problem.Workers problem.Data) problem moves projection

    /// The paths of `old` that were `held`, followed by those of `part`, which was fitted to the data less them.
    let join (problem: Problem) (old: FitState, held: int[]) (part: FitState) : FitState =
        let joined (field: FitState -> 'T[]) =
            Array.append (Array.map (Array.get (field old)) held) (field part)

        {
            create
                problem
                part.Moves
                (joined _.Paths, joined _.Atoms, joined _.Energies)
                (part.Residual, part.ResidualEnergy) with
                Projected = old.Projected
        }

    /// Other paths projected on the data, of which some may be those of `state`.
    let reproject (problem: Problem) (state: FitState) (paths: Path[]) : Projection =
        Projection.update
            problem.Workers
            problem.Model
            problem.Data
            state.Projected
            (Array.zeroCreate paths.Length)
            paths

    /// The detection threshold of one of the state's paths, in noise powers.
    let threshold (problem: Problem) (state: FitState) : float = Score.threshold problem.Prices state.Paths.Length

    /// The background's power in a delay bin.
    let background (problem: Problem) (outlook: Outlook) (state: FitState) (bin: int) : float =
        match outlook with
        | Outlook.Measured -> Background.level state.Background bin
        | Outlook.Ahead ->
            Background.hopefulLevel state.Background (threshold problem state - Model.laterGains problem.Model) bin
        |> max (Rounding * problem.Energy)

    /// The background's power at each path, as it is measured.
    let backgrounds (problem: Problem) (state: FitState) : float[] =
        state.Paths
        |> Array.map (fun path -> Background.level state.Background (problem.Spectra.BinOf path.Values))

    /// `Background.caution` for a path whose level is a local one. The paths among its samples take their unknowns.
    let private caution (problem: Problem) (state: FitState) (path: Path) : float =
        let background, delay = state.Background, int Parameter.Delay
        let struct (_, samples) = Background.measured background (problem.Spectra.BinOf path.Values)

        if samples >= background.Samples then
            1.0
        else
            let band, threshold = problem.Sounder.Band, threshold problem state
            let reach = samples / background.Ports / 2.0 * Band.period band / float (Band.cells band)

            let sharesDoppler (other: Path) =
                problem.Spectra.Dopplers = 1
                || abs
                    (Model.offsets problem.Model path.Values other.Values)
                        .[Model.indexOf problem.Model Parameter.Doppler]
                    <
                    1.0

            let among =
                state.Paths
                |> Array.filter (fun other ->
                    abs (other.Values[delay] - path.Values[delay]) <= reach && sharesDoppler other)

            Background.caution (samples, float (among.Length * Model.width problem.Model) / 2.0) threshold

    /// The power that each path has to stand out of. It is infinite, and so is the path's price, outside the model: beyond
    /// the dynamic range or the field of view, or as a user's second path in line of sight.
    let levels (problem: Problem) (outlook: Outlook) (state: FitState) : float[] =
        let least = Problem.minEnergy problem state.Energies

        state.Paths
        |> Array.mapi (fun k path ->
            let isStronger (energy: float) (other: Path) =
                energy > state.Energies[k] && Path.tryUser other = Path.tryUser path

            let isSecond = problem.Sounder.Rx.IsTied && Array.exists2 isStronger state.Energies state.Paths

            if state.Energies[k] > least && Sounder.sees problem.Sounder path && not isSecond then
                background problem outlook state (problem.Spectra.BinOf path.Values)
                * state.Levels.Value[k]
                * (if outlook.IsMeasured then
                       state.Tail.Value * caution problem state path
                   else
                       1.0)
            else
                infinity)

    /// The energy that one more path must explain in each delay bin. Whitening changes a path's energy, so under a noise
    /// model the dynamic range is left to each candidate.
    let demands (problem: Problem) (outlook: Outlook) (state: FitState) : float[] =
        let least = if problem.Noise.IsSome then 0.0 else Problem.minEnergy problem state.Energies

        let threshold =
            Score.threshold problem.Prices (state.Paths.Length + 1)
            * (if outlook.IsMeasured then state.Tail.Value else 1.0)

        Array.init problem.Spectra.Bins (fun bin -> max least (threshold * background problem outlook state bin))

    /// The change of the score from `before` to `after`, which differ near some `places`. Both are judged against the
    /// lowest level that `after` leaves there.
    let change (problem: Problem) (outlook: Outlook) (places: Path[]) (before: FitState) (after: FitState) : float =
        let level =
            if places.Length = 0 then
                max after.Background.Noise (Rounding * problem.Energy)
            else
                Array.map2
                    (fun (path: Path) factor ->
                        factor * background problem outlook after (problem.Spectra.BinOf path.Values))
                    places
                    (Problem.levels problem places)
                |> Array.min

        -Score.change problem.Prices level (after.Priced, before.Priced) (before.ResidualEnergy - after.ResidualEnergy)

    /// Whether the residual is at least twice the noise at some delay, with energy that is within the dynamic range.
    let isUneven (problem: Problem) (state: FitState) : bool =
        let highest = Background.highest state.Background

        highest > 2.0 * state.Background.Noise
        && highest * state.Background.LocalSamples > Problem.minEnergy problem state.Energies
