namespace Raysift.Core

/// What bounds a search for paths.
[<NoComparison; NoEquality>]
type internal SearchLimits = {
    MaxPaths: int
    /// Whether paths are fitted jointly and chosen by the score, rather than by their paper's rules.
    Refine: bool
    FalseAlarmRate: float
    /// The weakest path's energy as a share of the strongest's.
    MinShare: float
    Workers: Workers
    Progress: int -> float -> unit
}

/// A covariance that is held fixed while paths are chosen. The problem's model and data are whitened for it.
[<NoComparison; NoEquality>]
type internal NoiseModel = {
    /// The white noise's power.
    Power: float
    /// For each path, how many times that power it has to stand out of.
    Levels: Path[] -> float[]
    /// Writes the spectra in which to search for what some paths leave, and gives their variance for `Search.peaks`.
    Prepare: Path[] -> DelaySpectrum[] -> (float[] -> int -> float)
    /// The energy of the strongest cluster, or path that was taken out of the data beforehand.
    Strongest: float
}

/// A measurement in which paths are sought.
[<NoComparison; NoEquality>]
type internal Problem = {
    Sounder: Sounder
    Limits: SearchLimits
    Prices: PathPrices
    /// The sounder's model and the measurement, both whitened if there is a `Noise`.
    Model: Model
    Data: Matrix
    Energy: float
    /// Without one, the noise is measured in the residual.
    Noise: NoiseModel option
    Spectra: SpectrumCache
    Directions: Lazy<Level[]>
} with

    member this.Workers: Workers = this.Limits.Workers

module internal Problem =

    let create (sounder: Sounder) (limits: SearchLimits) (data: Matrix) : Problem =
        let energy = Matrix.energy data
        Guard.require (energy > 0.0) "every sample in use is zero"
        Option.iter Pilots.checkDistinct sounder.Tx.Antennas.Pilots
        sounder.Ends |> Array.iter (fun side -> Coverage.checkSearchable side.Manifold)
        let spectra = SpectrumCache(sounder, Background.Reference)

        {
            Sounder = sounder
            Limits = limits
            Prices =
                Score.prices
                    sounder
                    limits.FalseAlarmRate
                    (min (2 * limits.MaxPaths) (Score.capacity sounder.Model) + 2)
                    energy
            Model = sounder.Model
            Data = data
            Energy = energy
            Noise = None
            Spectra = spectra
            Directions = lazy (DirectionGrid.levels limits.Workers sounder)
        }

    /// The same problem for another measurement.
    let withData (data: Matrix) (problem: Problem) : Problem =
        let energy = Matrix.energy data

        {
            problem with
                Data = data
                Energy = energy
                Prices = { problem.Prices with Energy = energy }
        }

    /// A new matrix: `tensor` plus `sign` times some paths.
    let plus (problem: Problem) (sign: float) (paths: Path[]) (tensor: Matrix) : Matrix =
        let sum = Passes.copy problem.Workers tensor
        Model.accumulate problem.Workers problem.Model sign paths sum
        sum

    /// The data less some paths.
    let residual (problem: Problem) (paths: Path[]) : Matrix = plus problem -1.0 paths problem.Data

    let project (problem: Problem) (paths: Path[]) : Projection =
        Projection.create problem.Workers problem.Model problem.Data paths

    /// The joint fit of all paths.
    let fit (problem: Problem) (effort: Effort) (start: Projection) : Projection * FitEnd =
        Fit.improve problem.Workers problem.Model effort (problem.Data, problem.Energy) start

    /// The paths of a projection of `target`, of this energy, after a fit, and the energy that they explain. Its storage is given back.
    let fitFrom
        (workers: Workers)
        (model: Model)
        (effort: Effort, slack: float -> float)
        (target: Matrix, energy: float)
        (projection: Projection)
        : Path[] * float =
        let fitted =
            if effort.Steps > 0 then
                fst (Fit.improveWithin workers model (effort, slack) (target, energy) projection)
            else
                projection

        Projection.retire fitted projection
        Grams.release fitted.Grams
        fitted.Paths, fitted.Explained

    /// The same from some paths.
    let fitTo
        (workers: Workers)
        (model: Model)
        (effort: Effort)
        (target: Matrix, energy: float)
        (start: Path[])
        : Path[] * float =
        fitFrom workers model (effort, (fun _ -> 0.0)) (target, energy) (Projection.create workers model target start)

    /// The trials of some moves, side by side: a fit of a few paths is too small to share out. A noise model's weights serve one thread.
    let together (problem: Problem) (trial: Problem -> 'Move -> 'Result) (moves: 'Move[]) : 'Result[] =
        if moves.Length < 2 || problem.Noise.IsSome then
            Array.map (trial problem) moves
        else
            let alone = {
                problem with
                    Limits = { problem.Limits with Workers = Workers.alone problem.Workers }
            }

            // A trial is some steps of a few paths, each with its derivatives.
            Workers.map problem.Workers (100.0 * float problem.Data.Size) (trial alone) moves

    /// The background of a residual, with its energy, that `count` paths leave.
    let background (problem: Problem) (count: int) (residual: Matrix, energy: float) : Background =
        Background.measure
            (problem.Spectra.ByDoppler(problem.Workers, residual))
            energy
            (max 0.5 (Model.freedom problem.Model count))

    /// For each path, how many times the background it has to stand out of.
    let levels (problem: Problem) (paths: Path[]) : float[] =
        match problem.Noise with
        | Some noise -> noise.Levels paths
        | None -> Array.create paths.Length 1.0

    /// The least energy within the dynamic range of paths with these energies.
    let minEnergy (problem: Problem) (energies: float[]) : float =
        let others = problem.Noise |> Option.fold (fun _ noise -> noise.Strongest) 0.0
        problem.Limits.MinShare * min problem.Prices.Energy (Array.fold max others energies)

    /// `Search.peaks` in the residual that some paths leave.
    let peaks (problem: Problem) (paths: Path[], residual: Matrix) (floors: float[]) (range: float) : Peak[] =
        let parts, variance =
            match problem.Noise with
            | None -> problem.Spectra.Parts(problem.Workers, residual), (fun _ _ -> 1.0)
            | Some noise ->
                let parts = problem.Spectra.Borrow()
                parts, noise.Prepare paths parts

        Search.peaks
            problem.Workers
            problem.Directions.Value
            (Sounder.assumed problem.Sounder)
            parts
            (floors, variance)
            range
        |> Array.map (fun peak -> { peak with Values = Sounder.tied problem.Sounder peak.Values })
