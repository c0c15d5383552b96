namespace Raysift.Core

/// One snapshot's paths, with the workspace of its plain data.
[<NoComparison; NoEquality>]
type internal Snapshot = { Space: Workspace; Paths: Path[]; Reason: StopReason; Ending: FitEnd }

/// The weights for one covariance, and what the search needs of each.
[<NoComparison; NoEquality>]
type internal Weights = { Choices: Whitening[]; Shades: Lazy<Shade>[] }

/// RiMAX's specular update: the shared fit, pruning and search under a fixed diffuse covariance.
module internal Specular =

    let private centring: Effort = { Steps = 8; Tolerance = 0.1 }

    /// The joint fit is RiMAX's own update, so a path needs no other.
    let private unchanged: Update = fun _ _ paths -> paths, FitEnd.Converged

    let ofOutcome (outcome: Outcome) : Snapshot = {
        Space = outcome.Space
        Paths = outcome.Standing.Paths
        Reason = outcome.Reason
        Ending = outcome.Ending
    }

    let weights (options: Options) (covariance: Covariance) : Weights =
        let choices = Weighting.choices options.Workers options.Refine covariance

        {
            Choices = choices
            Shades = choices |> Array.map (fun choice -> lazy (Shading.forSearch options.Workers choice))
        }

    /// Runs `work` under each weight in turn, on the paths that it suits and on the data less all others.
    let private byWeight (weights: Weights) (work: Workspace -> Snapshot -> Snapshot) (start: Snapshot) : Snapshot =
        let space = start.Space

        let parts =
            Weighting.split space.Workers weights.Choices start.Paths
            |> Array.map (Array.map (Array.get start.Paths))

        let step (current: Snapshot) (index: int) =
            let others = Array.concat (Array.removeAt index parts)

            if others.Length < space.Options.MaxPaths then
                let done' =
                    work (Workspace.whitened weights.Choices[index] weights.Shades[index] others space) {
                        current with
                            Paths = parts[index]
                    }

                parts[index] <- done'.Paths
                // The first weight's reason for stopping stands, unless a later one ran into the limit.
                let isTelling = index = 0 || done'.Reason = StopReason.MaxPaths

                {
                    current with
                        Reason = (if isTelling then done'.Reason else current.Reason)
                        Ending = (if current.Ending.IsStepLimit && index > 0 then current.Ending else done'.Ending)
                }
            else
                current

        let last = Array.fold step start (Array.init parts.Length id)
        { last with Paths = Array.concat parts }

    /// Fits the paths, and drops those that fail.
    let judge (weights: Weights) (snapshot: Snapshot) : Snapshot =
        let settle (space: Workspace) (part: Snapshot) =
            let standing, ending = Refit.settle space unchanged Scrutiny.Strict (Refit.resume space part.Paths)
            { part with Paths = standing.Paths; Ending = ending }

        byWeight weights (fun space part -> if part.Paths.Length = 0 then part else settle space part) snapshot

    /// The same, and looks for more.
    let search (weights: Weights) (snapshot: Snapshot) : Snapshot =
        byWeight weights (fun space part -> ofOutcome (Pursuit.run space unchanged part.Paths)) snapshot

    /// Adds the path that best fits the residual near the centre of each cluster, unless there is one already.
    let addAt (clusters: Cluster[]) (snapshot: Snapshot) : Snapshot =
        let space = snapshot.Space
        let atomOf (path: Path) = Atom.create space.Model path.Values
        let known = ResizeArray(Array.map atomOf snapshot.Paths)
        Matrix.copyTo space.Residual space.Data
        Workspace.shift space -1.0 snapshot.Paths

        let tryAt (cluster: Cluster) =
            let centre (slot: int) (other: float) =
                if Cluster.has (enum slot) cluster then cluster.Slots[slot] else other

            let start = Path.at (Array.mapi centre (Sounder.assumed space.Sounder))
            let path, _ = Candidate.bestPath space centring (Matrix.energy space.Residual) start

            if known.Exists(Atom.overlap Atom.HalfCell (atomOf path)) then
                None
            else
                known.Add(atomOf path)
                Some path

        let added =
            clusters |> Array.truncate (space.Options.MaxPaths - snapshot.Paths.Length) |> Array.choose tryAt

        { snapshot with Paths = Array.append snapshot.Paths added }
