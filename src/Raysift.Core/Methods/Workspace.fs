namespace Raysift.Core

/// One estimate's inputs, and the buffers that its steps overwrite.
[<NoComparison; NoEquality>]
type internal Workspace = {
    Sounder: Sounder
    Options: Options
    Data: Matrix
    Energy: float
    /// The data less the present paths.
    Residual: Matrix
    Spectrum: DelaySpectrum
} with

    member this.Model: Model = this.Sounder.Model
    member this.Workers: Workers = this.Options.Workers

/// A set of paths and what it leaves of the data.
[<NoComparison; NoEquality>]
type internal Standing = {
    Projection: Projection
    Atoms: Atom[]
    ResidualEnergy: float
    Background: Background
    /// They cost as much as a step of the fit, and pruning and the result both ask for them.
    Precisions: Lazy<Precision[]>
} with

    member this.Paths: Path[] = this.Projection.Paths

module internal Workspace =

    let create (sounder: Sounder) (options: Options) (data: Matrix) : Workspace = {
        Sounder = sounder
        Options = options
        Data = data
        Energy = Matrix.energy data
        Residual = Model.empty sounder.Model
        Spectrum = DelaySpectrum.create sounder.Band data.Rows
    }

    let project (space: Workspace) (paths: Path[]) : Projection =
        Projection.create space.Workers space.Model space.Data paths

    /// The joint fit of all paths.
    let fit (space: Workspace) (effort: Effort) (start: Projection) : Projection * FitEnd =
        Fit.improve space.Workers space.Model effort (space.Data, space.Energy) start

    /// Adds `sign` times the paths to the residual.
    let shift (space: Workspace) (sign: float) (paths: Path[]) : unit =
        Model.accumulate space.Workers space.Model sign paths space.Residual

    /// Makes the residual and its spectrum those of `projection`.
    let adopt (space: Workspace) (projection: Projection) : Standing =
        Matrix.copyTo space.Residual space.Data
        shift space -1.0 projection.Paths
        DelaySpectrum.refresh space.Workers space.Residual space.Spectrum
        let energy = Matrix.energy space.Residual

        {
            Projection = projection
            Atoms = projection.Paths |> Array.map (fun path -> Atom.create space.Model path.Values)
            ResidualEnergy = energy
            Background = Background.measure space.Spectrum energy (Model.freedom space.Model projection.Paths.Length)
            Precisions = lazy (Bound.precisions space.Workers space.Model projection.Grams projection.Paths)
        }

    let binOf (space: Workspace) (values: float[]) : int =
        DelaySpectrum.binOf space.Spectrum values[int Parameter.Delay]

    /// The power that a path competes with at its delay.
    let levelAt (space: Workspace) (standing: Standing) (path: Path) : float =
        Background.level standing.Background (binOf space path.Values)

    /// The energy that each path puts into the measurement.
    let energies (projection: Projection) : float[] =
        projection.Paths
        |> Array.mapi (fun k path -> Matrix.power path.Gain * Grams.energy projection.Grams k)

    /// The least energy within the dynamic range: the paper's detection threshold.
    let leastEnergy (space: Workspace) (standing: Standing) : float =
        space.Options.LeastShare * min space.Energy (Array.fold max 0.0 (energies standing.Projection))

    /// Whether the residual is at least twice the noise at some delay, with energy that is within the dynamic range.
    let isUneven (space: Workspace) (standing: Standing) : bool =
        let background = standing.Background
        let highest = Background.highest background
        highest > 2.0 * background.Noise && highest * background.LocalSamples > leastEnergy space standing
