namespace Raysift.Core

/// What a method found in one measurement.
[<NoComparison; NoEquality>]
type internal Fitted = {
    Snapshot: Snapshot
    /// Each path's precision in noise of unit power, and the noise power that goes with it.
    Precisions: Precision[]
    Levels: float[]
    Noise: float
    /// The data less the paths.
    Residual: Lazy<Matrix>
    /// The search's state, if the paths were fitted in white noise.
    White: FitState option
    /// RiMAX's clusters.
    Separation: Separation option
    Flaws: Flaw[]
    Warnings: Warning[]
}

module internal Fitted =

    /// The outcome of a search in white noise.
    let ofOutcome (problem: Problem) (outcome: Outcome) : Fitted = {
        Snapshot = Specular.ofOutcome problem outcome
        Precisions = outcome.State.Precisions.Value
        Levels = FitState.backgrounds problem outcome.State
        Noise = outcome.State.Background.Noise
        Residual = Lazy<Matrix> outcome.State.Residual
        White = Some outcome.State
        Separation = None
        Flaws = [||]
        Warnings = [||]
    }

    let ofSeparation (found: Separation) : Fitted =
        let first = found.Model.Snapshots[0]

        {
            Snapshot = first
            Precisions = found.Precisions
            Levels = found.Levels
            Noise = found.White |> Option.fold (fun _ state -> state.Background.Noise) found.Scatter.Noise
            Residual = lazy (found.White |> Option.map _.Residual |> Option.defaultWith (fun () -> Problem.residual first.Problem first.Paths))
            White = found.White
            Separation = Some found
            Flaws = [||]
            Warnings = [||]
        }

    /// The size of each cluster, the compact ones too.
    let clusters (fitted: Fitted) : ClusterSize[] =
        fitted.Separation |> Option.fold (fun _ found -> DiffuseUpdate.sizes found.Setup found.Model) [||]

    /// The score of the whole model: that of its paths in white noise, with their parameters integrated out in noise of this
    /// power, and what any clusters take off that.
    let score (noise: float) (fitted: Fitted) : Score =
        let snapshot = fitted.Snapshot
        let white = Score.inWhiteNoise snapshot.Problem.Prices snapshot.Paths (Matrix.energy fitted.Residual.Value)

        let byClusters (found: Separation) =
            let model, spectrum = found.Model, found.Model.Spectrum
            let flat = SpectrumFit.score spectrum { Clusters = [||]; Noise = max (Array.average spectrum.Power) spectrum.Floor }
            let total (some: WholeModel) = (DiffuseUpdate.score found.Setup noise some).Total / spectrum.Repeats
            if model.Clusters.Length = 0 then 0.0 else total model - total { model with Fit = { Scatter = flat.Scatter; Cost = flat.Cost; Prices = [||] } }

        { Misfit = white.Misfit + Array.sumBy byClusters (Option.toArray fitted.Separation); Prices = [| DiffuseUpdate.pathsPrice noise snapshot |] }
