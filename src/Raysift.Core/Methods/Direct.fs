/// What the methods that find all their paths at once have in common.
module internal Raysift.Core.Direct

open System.Numerics
open Raysift.Core.Reporting

/// Snapshots count as static if what differs between them holds no more than this many times its share along the paths.
[<Literal>]
let private MaxChange = 2.5

/// The snapshots' mean and their number if the paths are the same in all; or else the first, and 1.
let private combined (workers: Workers) (model: Model) (paths: Path[]) (snapshots: Matrix[]) : Matrix * float =
    let mean, count = Model.empty model, float snapshots.Length
    snapshots |> Array.iter (fun snapshot -> Matrix.addScaled (1.0 / count) snapshot mean)

    let change (snapshot: Matrix) =
        let rest = Matrix.copy snapshot
        Matrix.addScaled -1.0 mean rest

        (Projection.create workers model rest paths).Explained
        - MaxChange * Matrix.energy rest * float (paths.Length + 1) / float rest.Size

    if Array.sumBy change snapshots <= 0.0 && Matrix.energy mean > 0.0 then
        mean, count
    else
        snapshots[0], 1.0

/// As many of the paths as are wanted, the strongest first.
let private strongest (problem: Problem) (paths: Path[]) : Path[] =
    let energies = FitState.energies (Problem.project problem paths)

    Array.zip energies paths
    |> Array.sortBy (fun (energy, _) -> -energy)
    |> Array.truncate problem.Limits.MaxPaths
    |> Array.map snd

/// A method that finds all its paths at once. The shared fit then takes them over; without it they only get their
/// gains.
let run
    (find: Problem -> Matrix[] -> Path[])
    (options: Options)
    (given: Sounder)
    (snapshots: seq<Complex[]>)
    : Estimate =
    let sounder = within options given
    let scale, data = matricesOf sounder snapshots

    let first = Problem.create sounder (Options.limits options) data[0]

    let found =
        if options.StartPaths.Length > 0 then
            startOf options sounder
        else
            find first data |> Array.filter (Sounder.sees sounder)

    let target, count =
        if data.Length = 1 then
            data[0], 1.0
        else
            combined options.Workers sounder.Model found data

    let problem = Problem.withData target first
    let start = strongest problem found

    let outcome =
        if options.Refine then
            PathSearch.run problem Sage.update ([], start)
        else
            let state = Refit.resume problem [] start
            // A path that was left out raises the level at its own delay, so peaks are held against the noise alone.
            let demands =
                Array.create
                    problem.Spectra.Bins
                    (Score.threshold problem.Prices (start.Length + 1) * state.Background.Noise)

            let peaks = Problem.peaks problem (state.Paths, state.Residual) demands 1.0

            {
                State = state
                Reason = Outcome.reason problem demands state peaks StopReason.ModelOrder
                Ending = FitEnd.Converged
            }

    let notes = [|
        if data.Length > 1 && count = 1.0 then
            Warning("gains_change", "the paths' gains change between the snapshots, so the result is the first one's")
    |]

    let fitted =
        (fun () -> Fitted.ofOutcome problem outcome)
        |> SelfCalibration.run options (sounder, target) (SelfCalibration.inWhiteNoise problem.Limits Sage.update)

    let parts =
        report (sounder, scale) options.MaxPaths { fitted with Warnings = Array.append notes fitted.Warnings }

    Estimate { parts with NoisePower = parts.NoisePower * count }
