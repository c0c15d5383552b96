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
    /// The clusters that those make of other clusters.
    Shadows: Cluster[]
    /// If the data are corrected ones: the share of the measurement itself that the paths leave, through the flaws.
    Nmse: float option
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
        Shadows = [||]
        Nmse = None
        Warnings = [||]
    }

    let ofSeparation (found: Separation) : Fitted =
        let first = found.Model.Snapshots[0]

        {
            Snapshot = first
            Precisions = found.Precisions
            Levels = found.Levels
            Noise = found.White |> Option.fold (fun _ state -> state.Background.Noise) found.Scatter.Noise
            Residual =
                lazy
                    (found.White
                     |> Option.map _.Residual
                     |> Option.defaultWith (fun () -> Problem.residual first.Problem first.Paths))
            White = found.White
            Separation = Some found
            Flaws = [||]
            Shadows = [||]
            Nmse = None
            Warnings = [||]
        }

    /// Whether the paths were fitted in white noise, and leave that.
    let isEven (fitted: Fitted) : bool =
        fitted.White |> Option.exists (FitState.isUneven fitted.Snapshot.Problem >> not)

    /// The size of each cluster, the compact ones too.
    let clusters (fitted: Fitted) : ClusterSize[] =
        fitted.Separation |> Option.fold (fun _ found -> DiffuseUpdate.sizes found.Setup found.Model) [||]

    /// Whether the clusters describe the residual's spectrum, or there are none.
    let isFlat (fitted: Fitted) : bool =
        fitted.Separation
        |> Option.forall (fun found ->
            found.Scatter.Clusters.Length = 0
            || Clustering.isFlat (Clustering.flatness found.Model.Spectrum found.Scatter))

    /// Whittle's misfit of what the paths leave: under the clusters, and in white noise.
    let private spectralMisfits (found: Separation) : float * float =
        let model, spectrum = found.Model, found.Model.Spectrum

        let flat =
            SpectrumFit.score spectrum { Clusters = [||]; Noise = max (Array.average spectrum.Power) spectrum.Floor }

        let misfit (fit: PricedScatter) =
            let score = DiffuseUpdate.score found.Setup 1.0 { model with Fit = fit }
            (score.Misfit + score.Prices[1]) / spectrum.Repeats

        let white = misfit { Scatter = flat.Scatter; Cost = flat.Cost; Prices = [||] }
        (if model.Clusters.Length > 0 then misfit model.Fit else white), white

    /// The scores of two fits of one measurement, with the clusters' prices in the misfit. A tapered spectrum weighs the noise
    /// unevenly, which cancels only between spectra that are made alike. If the first fit has none, just the clusters' gain is taken from it.
    /// The misfit of corrected samples includes the `Correction.Jacobian` that comes with each.
    let scores
        (first: Fitted, ofFirst: (float[] * float[]) option -> float)
        (second: Fitted, ofSecond: (float[] * float[]) option -> float)
        : Score * Score =
        let noise, hasClusters = min first.Noise second.Noise, first.White.IsNone || second.White.IsNone

        let inOneBand (found: Separation) =
            match first.Separation with
            | Some { Setup = setup } when not (obj.ReferenceEquals(setup.Sounder, found.Setup.Sounder)) -> {
                found with
                    Setup = setup
                    Model = DiffuseUpdate.fit setup OrderTest.follow found.Model.Clusters found.Model.Snapshots
              }
            | _ -> found

        // The overstatement is a credit for the coherence of clusters across the ports, which a spectrum cannot check. It would go
        // to whichever fit has the sharpest, so if both have clusters, neither gets it.
        let alike (given: Separation) =
            let found = inOneBand given

            if first.White.IsNone && second.White.IsNone then
                { found with Setup = { found.Setup with Overstatement = fun _ -> 0.0 } }
            else
                found

        let score (fitted: Fitted) (mapped: (float[] * float[]) option -> float) =
            let snapshot = fitted.Snapshot

            let plain = Score.misfit snapshot.Problem.Prices (Matrix.energy fitted.Residual.Value)

            let misfit =
                match
                    fitted.Separation |> Option.filter (fun _ -> hasClusters) |> Option.map (alike >> spectralMisfits)
                with
                | Some(own, _) when first.Separation.IsSome ->
                    own + mapped (Some(Periodogram.emphasis first.Separation.Value.Setup.Periodogram))
                | Some(own, white) -> plain + own - white + mapped None
                | None -> plain + mapped None

            // A spectrum may not show a path that only just pays under the covariance, and so cannot ask its price.
            let charged =
                Array.zip snapshot.Paths snapshot.Evidence.Value
                |> Array.filter (fun (_, evidence) -> not hasClusters || evidence > 2.0)

            {
                Misfit = misfit
                Prices = [| DiffuseUpdate.pathsPrice noise { snapshot with Paths = Array.map fst charged } |]
            }

        score first ofFirst, score second ofSecond
