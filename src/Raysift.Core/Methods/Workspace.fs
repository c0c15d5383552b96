namespace Raysift.Core

/// A whitened measurement's origin.
[<NoComparison; NoEquality>]
type internal Colour = {
    Whitening: Whitening
    Shade: Lazy<Shade>
    Plain: Matrix
    /// The energy of the strongest path that has been taken out of `Plain`.
    Strongest: float
}

/// One estimate's inputs, and the buffers that its steps overwrite.
[<NoComparison; NoEquality>]
type internal Workspace = {
    Sounder: Sounder
    Options: Options
    /// The sounder's model and the measurement, both whitened if there is a `Colour`.
    Model: Model
    Data: Matrix
    Energy: float
    Colour: Colour option
    /// The measurement's energy before any whitening.
    PlainEnergy: float
    /// The data less the present paths.
    Residual: Matrix
    Spectrum: DelaySpectrum
    /// For the search: the spectra of the parts of the band, which may be just `Spectrum`, and the directions.
    Parts: Lazy<DelaySpectrum[]>
    Levels: Lazy<Level[]>
} with

    member this.Workers: Workers = this.Options.Workers

/// A set of paths and what it leaves of the data.
[<NoComparison; NoEquality>]
type internal Standing = {
    Projection: Projection
    Atoms: Atom[]
    /// The energy that each path puts into the measurement, before any whitening.
    Energies: float[]
    ResidualEnergy: float
    Background: Background
    /// For each path, how many times the background it competes with.
    Shadings: Lazy<float[]>
    /// They cost as much as a step of the fit, and pruning and the result both ask for them.
    Precisions: Lazy<Precision[]>
} with

    member this.Paths: Path[] = this.Projection.Paths

module internal Workspace =

    let create (sounder: Sounder) (options: Options) (data: Matrix) : Workspace =
        let energy = Matrix.energy data
        Guard.require (energy > 0.0) "every sample in use is zero"
        Option.iter Pilots.checkDistinct sounder.Tx.Antennas.Pilots
        sounder.Ends |> Array.iter (fun side -> Coverage.checkSearchable side.Terminal)

        let spectrum = DelaySpectrum.ofSounder sounder
        let parts = lazy (DirectionGrid.parts sounder)
        let partOf (first: int, points: float[]) = DelaySpectrum.part first points.Length spectrum

        {
            Sounder = sounder
            Options = options
            Model = sounder.Model
            Data = data
            Energy = energy
            Colour = None
            PlainEnergy = energy
            Residual = Model.empty sounder.Model
            Spectrum = spectrum
            Parts = lazy (if parts.Value.Length = 1 then [| spectrum |] else Array.map partOf parts.Value)
            Levels = lazy (DirectionGrid.levels options.Workers sounder parts.Value)
        }

    /// The workspace for another measurement, which shares the buffers of `space`.
    let reusing (data: Matrix) (space: Workspace) : Workspace =
        let energy = Matrix.energy data
        { space with Data = data; Energy = energy; PlainEnergy = energy }

    /// The plain measurement less some paths.
    let plainResidual (space: Workspace) (paths: Path[]) : Matrix =
        let rest = Matrix.copy (space.Colour |> Option.fold (fun _ colour -> colour.Plain) space.Data)
        Model.accumulate space.Workers space.Sounder.Model -1.0 paths rest
        rest

    /// The measurement less some `others`, under a diffuse covariance. It shares the buffers of `space`.
    let whitened (whitening: Whitening) (shade: Lazy<Shade>) (others: Path[]) (space: Workspace) : Workspace =
        let plain = if others.Length = 0 then space.Data else plainResidual space others
        let data = Whitening.apply space.Workers whitening plain
        let strongest = Array.fold max 0.0 (Atom.energies space.Model others)

        {
            space with
                Options = { space.Options with MaxPaths = space.Options.MaxPaths - others.Length }
                Model = whitening.Model
                Data = data
                Energy = Matrix.energy data
                Colour = Some { Whitening = whitening; Shade = shade; Plain = plain; Strongest = strongest }
        }

    let project (space: Workspace) (paths: Path[]) : Projection =
        Projection.create space.Workers space.Model space.Data paths

    /// The joint fit of all paths.
    let fit (space: Workspace) (effort: Effort) (start: Projection) : Projection * FitEnd =
        Fit.improve space.Workers space.Model effort (space.Data, space.Energy) start

    /// `project`, in place of `old`, of which only the paths may be read afterwards.
    let reproject (space: Workspace) (old: Projection) (paths: Path[]) : Projection =
        Grams.release old.Grams
        Projection.update space.Workers space.Model space.Data old paths

    /// Adds `sign` times the paths to the residual.
    let shift (space: Workspace) (sign: float) (paths: Path[]) : unit =
        Model.accumulate space.Workers space.Model sign paths space.Residual

    /// How many times the background each path competes with: what whitening leaves of the diffuse power around it.
    let shadings (space: Workspace) (paths: Path[]) : float[] =
        match space.Colour with
        | Some colour -> Shading.levels space.Workers colour.Whitening false paths |> Array.map Array.head
        | None -> Array.create paths.Length 1.0

    /// The energy that each path has in the workspace's data.
    let energies (projection: Projection) : float[] =
        Array.init projection.Paths.Length (Grams.pathEnergy projection.Grams projection.Paths)

    /// Makes the residual that of `projection`, and in white noise its spectrum too.
    let adopt (space: Workspace) (projection: Projection) : Standing =
        Matrix.copyTo space.Residual space.Data
        shift space -1.0 projection.Paths
        let energy, paths = Matrix.energy space.Residual, projection.Paths
        let atoms = paths |> Array.map (fun path -> Atom.create space.Sounder.Model path.Values)

        let background =
            match space.Colour with
            | Some colour -> Background.flat space.Spectrum.Bins colour.Whitening.Covariance.Noise
            | None ->
                DelaySpectrum.refresh space.Workers space.Residual space.Spectrum
                Background.measure space.Spectrum energy (Model.freedom space.Model paths.Length)

        {
            Projection = projection
            Atoms = atoms
            Energies =
                if space.Colour.IsSome then
                    Atom.energies space.Sounder.Model paths
                else
                    energies projection
            ResidualEnergy = energy
            Background = background
            Shadings = lazy (shadings space paths)
            Precisions = lazy (Bound.precisions space.Workers space.Model projection.Grams paths)
        }

    /// Makes the parts the spectra to search for what `standing` leaves, and gives their dimming for `Search.peaks`.
    let aim (space: Workspace) (standing: Standing) : float[] -> int -> float =
        match space.Colour with
        | None ->
            if space.Parts.Value.Length > 1 then
                space.Parts.Value |> Array.iter (DelaySpectrum.refresh space.Workers space.Residual)

            fun _ _ -> 1.0
        | Some colour ->
            let weighted = Whitening.weigh space.Workers colour.Whitening (plainResidual space standing.Paths)

            for part in space.Parts.Value do
                DelaySpectrum.refresh space.Workers weighted part
                DelaySpectrum.amplify (colour.Shade.Value.Least |> Array.map (fun level -> 1.0 / level)) part

            colour.Shade.Value.Dimming

    let binOf (space: Workspace) (values: float[]) : int =
        DelaySpectrum.binOf space.Spectrum values[int Parameter.Delay]

    /// The background at a path's delay.
    let levelAt (space: Workspace) (standing: Standing) (path: Path) : float =
        Background.level standing.Background (binOf space path.Values)

    /// The least energy within the dynamic range of paths with these energies: the paper's detection threshold.
    let rangeBelow (space: Workspace) (energies: float[]) : float =
        let others = space.Colour |> Option.fold (fun _ colour -> colour.Strongest) 0.0
        space.Options.LeastShare * min space.PlainEnergy (Array.fold max others energies)

    let leastEnergy (space: Workspace) (standing: Standing) : float = rangeBelow space standing.Energies

    /// Whether the residual is at least twice the noise at some delay, with energy that is within the dynamic range.
    let isUneven (space: Workspace) (standing: Standing) : bool =
        let background = standing.Background
        let highest = Background.highest background
        highest > 2.0 * background.Noise && highest * background.LocalSamples > leastEnergy space standing
