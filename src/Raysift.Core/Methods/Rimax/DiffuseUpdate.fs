namespace Raysift.Core

/// What stays the same while RiMAX runs.
[<NoComparison; NoEquality>]
type internal RimaxSetup = {
    Sounder: Sounder
    Options: Options
    Grids: SteeringGrid[]
    Periodogram: Periodogram
    Overstatement: Scatter -> float
}

/// A whole model: each snapshot's paths, and the clusters and noise that were fitted to what those leave.
[<NoComparison; NoEquality>]
type internal WholeModel = {
    Snapshots: Snapshot[]
    Spectrum: Spectrum
    Fit: PricedScatter
} with

    member this.Clusters: Cluster[] = this.Fit.Scatter.Clusters

/// RiMAX's diffuse update, and the score of a whole model.
module internal DiffuseUpdate =

    /// Whether clusters are chosen by the score, rather than by the paper's algorithms.
    let isJoint (setup: RimaxSetup) : bool =
        setup.Options.Refine && setup.Options.DiffuseModel = DiffuseModel.Clusters

    /// The energy in a spectrum beyond that of the noise.
    let private scattered (spectrum: Spectrum) : float =
        spectrum.Weight
        * (Array.sum spectrum.Power - Onsets.noise (Onsets.profile spectrum) * float spectrum.Power.Length)

    /// What clusters cost in the `spectrum` of what a snapshot's paths leave. The dynamic range reaches down from the
    /// strongest path, or from all the scattering if that is stronger.
    let orderTest (setup: RimaxSetup) (snapshot: Snapshot) (spectrum: Spectrum) : OrderTest =
        let options, model = setup.Options, setup.Sounder.Model
        let known = snapshot.Paths, Atom.energies model snapshot.Paths
        // A narrower dynamic range than the default's only holds down the paths.
        let limits = {
            snapshot.Problem.Limits with
                MinShare = min snapshot.Problem.Limits.MinShare (Options.limits Options.defaults).MinShare
        }

        let least =
            Problem.minEnergy
                { snapshot.Problem with Limits = limits }
                (Array.append [| scattered spectrum |] (snd known))

        if isJoint setup then
            OrderTest.byEvidence
                options.Workers
                options.FalseAlarmRate
                (least, LeadingPath.size spectrum >> LeadingPath.isAdmissible model known)
                spectrum
        else
            {
                OrderTest.byMargin options.Workers options.FalseAlarmRate spectrum with
                    MinEnergy = least
            }

    /// The price of a snapshot's paths beside clusters, in noise of this power.
    let pathsPrice (noise: float) (snapshot: Snapshot) : float =
        let prices = snapshot.Problem.Prices

        Score.ofPaths prices snapshot.Paths
        + (Atom.energies prices.Sounder.Model snapshot.Paths
           |> Array.sumBy (fun energy -> Score.occam prices (energy / noise)))

    /// The score, with the likelihood of the residual's spectrum. Whittle's sum counts each bin by the independent samples
    /// that tapering leaves it, so it is scaled to all samples, and the clusters' prices with it. The paths' prices are for
    /// the power `noise`, which has to be the same for all models that are compared.
    let score (setup: RimaxSetup) (noise: float) (model: WholeModel) : Score =
        let spectrum = model.Spectrum
        let paths = model.Snapshots |> Array.averageBy (pathsPrice noise)

        {
            Misfit = model.Fit.Cost / spectrum.Efficiency - spectrum.Repeats * setup.Overstatement model.Fit.Scatter
            Prices = [| spectrum.Repeats * paths; Array.sum model.Fit.Prices / spectrum.Efficiency |]
        }

    /// The spectrum of what the snapshots' paths leave.
    let measure (setup: RimaxSetup) (snapshots: Snapshot[]) : Spectrum =
        let residuals =
            snapshots
            |> Array.map (fun { Problem = problem; Paths = paths } ->
                let residual = Scratch.copy problem.Data
                Model.accumulate problem.Workers problem.Model -1.0 paths residual
                residual)

        let spectrum = Periodogram.measure setup.Options.Workers setup.Periodogram residuals
        Array.iter Scratch.releaseMatrix residuals
        spectrum

    /// The clusters for what some paths leave, fitted from `previous` by `refine`, or by the paper's algorithms.
    let fit
        (setup: RimaxSetup)
        (refine: OrderTest -> Scatter -> PricedScatter)
        (previous: Cluster[])
        (snapshots: Snapshot[])
        : WholeModel =
        let options, spectrum = setup.Options, measure setup snapshots
        let test, mean = orderTest setup snapshots[0] spectrum, Array.average spectrum.Power
        let asItIs (scatter: Scatter) = OrderTest.priced test (SpectrumFit.score spectrum scatter)

        let found =
            if mean <= spectrum.Floor || spectrum.Weight * Array.sum spectrum.Power <= test.MinEnergy then
                asItIs { Clusters = [||]; Noise = max mean spectrum.Floor }
            elif isJoint setup then
                refine test {
                    Clusters = Array.map (Clustering.adopted spectrum) previous
                    Noise = Onsets.noise (Onsets.profile spectrum)
                }
                |> Clustering.unaliased setup.Sounder test
            else
                let raw = Periodogram.measure options.Workers setup.Periodogram (snapshots |> Array.map _.Problem.Data)

                let scatter =
                    Clustering.initial options.Workers options.FalseAlarmRate options.DiffuseModel raw spectrum

                asItIs {
                    scatter with
                        Clusters =
                            scatter.Clusters
                            |> Array.filter (fun cluster -> Spectrum.energy spectrum cluster > test.MinEnergy)
                }

        { Snapshots = snapshots; Spectrum = spectrum; Fit = found }

    /// The size of each of a model's clusters. The paper's algorithms take all of them to be random.
    let sizes (setup: RimaxSetup) (model: WholeModel) : ClusterSize[] =
        let own, first = setup.Sounder.Model, model.Snapshots[0]
        let known = lazy (first.Paths, Atom.energies own first.Paths)

        model.Clusters
        |> Array.map (fun cluster ->
            let size = LeadingPath.size model.Spectrum cluster

            let isError () =
                LeadingPath.isError (own, first.Problem.Data.Rows) known.Value size

            { size with IsCompact = isJoint setup && (size.IsCompact || isError ()) })

    /// The weights for a model whose clusters are replaced by `clusters`, one for one.
    let weights (setup: RimaxSetup) (model: WholeModel) (clusters: Cluster[], noise: float) : Weights =
        let first = model.Snapshots[0]

        let tail =
            Circularity.coefficient
                setup.Sounder
                setup.Options.FalseAlarmRate
                (lazy (Problem.residual first.Problem first.Paths))
            |> Circularity.tail false 1.0

        Covariance.create setup.Sounder setup.Grids clusters noise
        |> Specular.weights
            setup.Options.Workers
            setup.Options.Refine
            (sizes setup model, tail, Clustering.isFlat (Clustering.flatness model.Spectrum model.Fit.Scatter))

    /// The weights that set the paths' prices. An onset is known only to a resolution cell: a path just after it takes out
    /// the cluster's first power, and the fitted onset moves past that path. So each onset is taken a cell early.
    let guardedWeights (setup: RimaxSetup) (model: WholeModel) : Weights =
        let band = setup.Periodogram.Window.Segment
        let cell = Band.period band / float band.Count

        // The tail keeps its level. A brief cluster is stretched instead, or its peak would grow without bound.
        let early (cluster: Cluster) =
            let lifetime = max cell (1.0 / Cluster.concentration Parameter.Delay cluster)

            Cluster.withDelay (cluster.Slots[int Parameter.Delay] - cell) (1.0 / lifetime) cluster
            |> Cluster.scale (exp (cell / lifetime))

        weights
            setup
            model
            ((if band.Count = 1 then model.Clusters else Array.map early model.Clusters), model.Fit.Scatter.Noise)
