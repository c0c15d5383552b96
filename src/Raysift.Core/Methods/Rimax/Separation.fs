namespace Raysift.Core

/// What RiMAX makes of a set of snapshots.
[<NoComparison; NoEquality>]
type internal Separation = {
    Setup: RimaxSetup
    /// Its first snapshot has the final paths.
    Model: WholeModel
    /// The paths' precisions in noise of unit power, and the noise power that goes with each.
    Precisions: Precision[]
    Levels: float[]
    /// The search's own state, if there are no clusters.
    White: FitState option
    /// The clusters and noise, with their onsets at the paths.
    Scatter: Scatter
}

/// The last fit of a whole model, and its error bars.
module internal Separation =

    /// For each path, by how much its variances grow because the clusters that it leads are only estimates. With n independent
    /// samples, of which the two fits take p, that is Akaike's final prediction error (n + p) / (n - p) on the clusters' share of
    /// the variance. A cluster counts as having 2 p samples at least.
    let private estimationLoss (setup: RimaxSetup) (spectrum: Spectrum) (weights: Weights) (paths: Path[]) : float[] =
        let model = setup.Sounder.Model
        let known = paths, Atom.energies model paths

        let taken =
            float (Model.width model + 1 + (Spectrum.axes spectrum |> Array.sumBy _.FreeSlots.Length)) / 2.0

        let leaders = weights.Sizes |> Array.map (_.Cluster >> LeadingPath.find model known)

        DiffuseLevel.byTerm setup.Options.Workers (Array.last weights.Choices) false paths
        |> Array.mapi (fun k rows ->
            let grown (term: int) (level: float) =
                if term > 0 && leaders[term - 1] = Some k then
                    let samples = max (2.0 * taken) weights.Sizes[term - 1].Samples
                    level * (samples + taken) / (samples - taken)
                else
                    level

            Array.sum (Array.mapi grown rows[0]) / max (Array.sum rows[0]) 1e-300 |> max 1.0)

    /// The last fit: onsets moved to their paths, and the paths fitted under that covariance itself.
    let finish (setup: RimaxSetup) (model: WholeModel) : Separation =
        let workers, sounder, first = setup.Options.Workers, setup.Sounder, model.Snapshots[0]

        let delays =
            Array.zip (Atom.energies sounder.Model first.Paths) first.Paths
            |> Array.sortBy (fst >> (~-))
            |> Array.map (fun (_, path) -> path.Values[int Parameter.Delay])

        let scatter =
            if DiffuseUpdate.isJoint setup then
                Clustering.anchored workers model.Spectrum (Band.period sounder.Band) delays model.Fit.Scatter
            else
                model.Fit.Scatter

        let weights = DiffuseUpdate.weights setup model (scatter.Clusters, scatter.Noise)

        let budget =
            if setup.Options.Refine then
                GeneralisedFit.budget sounder first.Paths.Length
            else
                0.0

        let start = (Specular.refit weights first).Paths

        let paths, precisions =
            GeneralisedFit.improve
                workers
                weights.Choices
                budget
                (Some first.Problem.Data)
                (start, Specular.distorted sounder.Model weights.Sizes start)

        {
            Setup = setup
            Model = {
                model with
                    Snapshots = Array.updateAt 0 { first with Paths = paths } model.Snapshots
            }
            Precisions = precisions
            Levels = Reals.scaled scatter.Noise (estimationLoss setup model.Spectrum weights paths)
            White = None
            Scatter = scatter
        }

    /// The result if there are no clusters: that of the search in white noise.
    let withoutClusters (setup: RimaxSetup) (outcome: Outcome) (model: WholeModel) : Separation =
        let problem, state = model.Snapshots[0].Problem, outcome.State

        {
            Setup = setup
            Model = model
            Precisions = state.Precisions.Value
            Levels = FitState.backgrounds problem state
            White = Some state
            Scatter = { Clusters = [||]; Noise = max state.Background.Noise model.Spectrum.Floor }
        }
