/// An estimate's way in and out: inputs as the model has them, and the result with its doubts.
module internal Raysift.Core.Reporting

open System.Numerics

/// The paths to start from, with what the sounder does not observe set as it assumes.
let startOf (options: Options) (sounder: Sounder) : Path[] =
    let assumed = Sounder.assumed sounder

    let adopted (path: Path) =
        let values =
            path.Values
            |> Array.mapi (fun slot value -> if Sounder.carries sounder slot then value else assumed[slot])

        sounder.Model.Fold values
        { path with Values = values }

    PathConversion.complete sounder options.StartPaths |> Array.map adopted

/// The sounder, with a wideband model that is 10 dB better than the dynamic range.
let within (options: Options) (sounder: Sounder) : Sounder =
    let fidelity = options.MinShare / 10.0

    if Sounder.isWideband sounder && fidelity < 0.9 * Sounder.Fidelity then
        Sounder.revised id fidelity sounder
    else
        sounder

/// The snapshots as the model's matrices, and the scale that they were multiplied by.
let matricesOf (sounder: Sounder) (snapshots: seq<Complex[]>) : float * Matrix[] =
    let given = Seq.toArray snapshots
    Guard.positive "the number of snapshots" (float given.Length)
    let scale = given |> Array.map (Sounder.normaliser sounder) |> Array.min
    scale, given |> Array.map (Sounder.toMatrix sounder scale)

/// Rounding leaves about this share of the energy, so no NMSE is reported below it.
[<Literal>]
let private MinNmse = 1e-30

/// A fit of data that were multiplied by `Scale`, ready to be reported.
[<NoComparison; NoEquality>]
type Fitted = {
    Scale: float
    Snapshot: Snapshot
    /// Each path's precision in noise of unit power, and the noise power that goes with it.
    Precisions: Precision[]
    Levels: float[]
    Noise: float
    /// The search's state, if the paths were fitted in white noise.
    White: FitState option
}

/// The outcome of a search in white noise.
let ofOutcome (scale: float) (problem: Problem) (outcome: Outcome) : Fitted = {
    Scale = scale
    Snapshot = Specular.ofOutcome problem outcome
    Precisions = outcome.State.Precisions.Value
    Levels = FitState.backgrounds problem outcome.State
    Noise = outcome.State.Background.Noise
    White = Some outcome.State
}

/// The result, with the `most` strongest paths, and with any clusters and further warnings.
let report (most: int) (fitted: Fitted) (diffuse: DiffusePart option, warnings: Warning[]) : EstimateParts =
    let all, problem, scale = fitted.Snapshot, fitted.Snapshot.Problem, fitted.Scale

    let energies, publish =
        Atom.energies problem.Model all.Paths, PathConversion.publish problem.Sounder (1.0 / scale)

    let wanted =
        Array.init all.Paths.Length id
        |> Array.sortBy (fun k -> -energies[k])
        |> Array.truncate most
        |> Array.sort

    let isCut = wanted.Length < all.Paths.Length

    let kept = {
        all with
            Paths = Array.map (Array.get all.Paths) wanted
            Reason = (if isCut then StopReason.MaxPaths else all.Reason)
    }

    let describe (k: int) =
        let path = all.Paths[k]

        (Bound.attach problem.Sounder fitted.Levels[k] fitted.Precisions[k] path (publish path, 1.0 / scale))
            .WithEvidence
            all.Evidence.Value[k]

    let paths = Array.map describe wanted |> Array.sortBy (fun bounded -> -(Path.strength bounded.Path))

    let residual =
        match fitted.White with
        | Some state when not isCut -> state.Residual
        | _ -> Problem.residual problem kept.Paths

    problem.Limits.Progress paths.Length 1.0

    {
        Paths = paths
        NoisePower = fitted.Noise / (scale * scale)
        Nmse = max MinNmse (Matrix.energy residual / problem.Energy)
        Reason = kept.Reason
        Sounder = problem.Sounder
        Warnings =
            Array.concat [|
                Sounder.ambiguities problem.Sounder
                FitWarnings.lostPeak kept (residual, fitted.Noise) fitted.White.IsNone
                Array.collect (FitWarnings.unevenness problem) (Option.toArray fitted.White)
                FitWarnings.ofPaths (Sounder.users problem.Sounder) kept.Ending paths
                warnings
            |]
        Diffuse = diffuse
        Moves = List.rev all.Moves |> List.toArray |> Array.map _.WithPlace(publish)
    }
