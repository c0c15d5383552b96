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
            Nmse = None
            Warnings = [||]
        }

    /// The size of each cluster, the compact ones too.
    let clusters (fitted: Fitted) : ClusterSize[] =
        fitted.Separation |> Option.fold (fun _ found -> DiffuseUpdate.sizes found.Setup found.Model) [||]

    /// Whether the clusters describe the residual's spectrum, or there are none.
    let isFlat (fitted: Fitted) : bool =
        fitted.Separation
        |> Option.forall (fun found ->
            found.Scatter.Clusters.Length = 0
            || Clustering.flatness found.Model.Spectrum found.Scatter >= Clustering.MinFlatness)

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
    /// unevenly, which cancels only between spectra of one sounder. Otherwise just the clusters' gain is taken from it.
    let scores (first: Fitted) (second: Fitted) : Score * Score =
        let noise, hasClusters = min first.Noise second.Noise, first.White.IsNone || second.White.IsNone

        let isAlike =
            first.Separation.IsSome
            && obj.ReferenceEquals(first.Snapshot.Problem.Sounder, second.Snapshot.Problem.Sounder)

        let score (fitted: Fitted) =
            let snapshot = fitted.Snapshot

            let plain =
                (Score.inWhiteNoise snapshot.Problem.Prices snapshot.Paths (Matrix.energy fitted.Residual.Value)).Misfit

            let misfit =
                match fitted.Separation |> Option.filter (fun _ -> hasClusters) |> Option.map spectralMisfits with
                | Some(own, _) when isAlike -> own
                | Some(own, white) -> plain + own - white
                | None -> plain

            // A spectrum may not show a path that only just pays under the covariance, and so cannot ask its price.
            let charged =
                Array.zip snapshot.Paths snapshot.Evidence.Value
                |> Array.filter (fun (_, evidence) -> not hasClusters || evidence > 2.0)

            {
                Misfit = misfit
                Prices = [| DiffuseUpdate.pathsPrice noise { snapshot with Paths = Array.map fst charged } |]
            }

        score first, score second

    /// The power a cell after the strongest path, in its beam and at a port on average, of the noise and the clusters that are
    /// random and last longer than that. Clusters that fit poorly say nothing of it, and neither do those whose tail is not in
    /// the residual: a tenth of its power or less, which fading gives two cells of one beam once in fifty times.
    let scattered (fitted: Fitted) : float * float =
        let sounder, paths = fitted.Snapshot.Problem.Sounder, fitted.Snapshot.Paths
        let cell = Aperture.Cell / Band.rate sounder.Band

        let lasting =
            clusters fitted
            |> Array.filter (fun size ->
                not size.IsCompact && Cluster.concentration Parameter.Delay size.Cluster * cell < 1.0)

        match fitted.Separation with
        | Some found when lasting.Length > 0 && paths.Length > 0 && isFlat fitted ->
            let strongest = paths[Reals.indexOfMax (Atom.energies sounder.Model paths)]

            let later (cells: float) = {
                strongest with
                    Values =
                        Array.updateAt
                            (int Parameter.Delay)
                            (strongest.Values[int Parameter.Delay] + cells * cell)
                            strongest.Values
            }

            let workers, covariance =
                found.Setup.Options.Workers,
                Covariance.create sounder found.Setup.Grids (lasting |> Array.map _.Cluster) fitted.Noise
            // At whole cells after the path, nothing leaks from its own delay.
            let sweeps =
                Matrix.unitRows (
                    Matrix.stack (
                        [| 1.0; 2.0 |]
                        |> Array.map (fun cells ->
                            Aperture.response (later cells).Values (Array.last sounder.Model.Apertures))
                    )
                )

            let atPorts =
                Covariance.alongBand (Covariance.fourier sounder) covariance sweeps
                |> Array.map (fun byTerm ->
                    fitted.Noise
                    * Array.sum (
                        Array.map2 (fun level (term: Term) -> Array.fold (*) level term.Gains) byTerm covariance.Terms
                    ))

            let residual = fitted.Residual.Value

            if
                Matrix.energy (InnerProducts.all workers sweeps residual) / float residual.Rows >
                    Additions.PeakRange * Array.sum atPorts
            then
                fitted.Noise
                * (DiffuseLevel.levels workers (Whitening.none covariance) false [| later 1.0 |]).[0].[0],
                atPorts[0]
            else
                0.0, 0.0
        | _ -> 0.0, 0.0
