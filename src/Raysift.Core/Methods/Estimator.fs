namespace Raysift.Core

open System
open System.Numerics

/// The methods of Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath
/// Propagation Parameters from Channel Sounder Measurements". The model is a sum of plane waves in white noise of
/// unknown power, to which RiMAX adds diffuse scattering. The number of paths is estimated. Samples have the axes of `Sounder.shape`.
module Estimator =

    /// Rounding leaves about this share of the energy, so no NMSE is reported below it.
    [<Literal>]
    let private LeastNmse = 1e-30

    /// Doubts about a fit in white noise that the residual raises.
    let private unevenness (space: Workspace) (standing: Standing) : string[] = [|
        if Workspace.isUneven space standing then
            "the residual is not white: at some delays it is "
            + Guard.show (10.0 * log10 (Background.highest standing.Background / standing.Background.Noise))
            + " dB above the noise, from diffuse scattering, paths left out or model error; "
            + "error bars there use the higher level, and weak paths next to strong ones may not be physical"
    |]

    let private doubts (ending: FitEnd) (paths: BoundedPath[]) : string[] =
        let vague = paths |> Array.filter (fun path -> path.Overall ** 2.0 > Criteria.MostRelativeVariance)

        [|
            if vague.Length > 0 then
                "the gains of "
                + string vague.Length
                + " of the paths are uncertain by 3 dB or more: they lie too close "
                + "to others to be told apart well, and may stand for a spread of arrivals"
            if ending.IsStepLimit then
                "the last fit reached its step limit while closely spaced paths were still moving"
        |]

    /// The result for a snapshot of data that were multiplied by `scale`. `precisions` hold in the noise power, or
    /// if there is a standing in white noise, in its level at each path.
    let private report
        (scale: float)
        (snapshot: Snapshot, precisions: Precision[])
        (noise: float, white: Standing option)
        (diffuse: DiffusePart option, warnings: string[])
        : Estimate =
        let space = snapshot.Space

        let describe (path: Path) (precision: Precision) =
            let level = white |> Option.fold (fun _ standing -> Workspace.levelAt space standing path) noise

            Bound.attach
                space.Sounder
                level
                precision
                path
                (Exchange.publish space.Sounder (1.0 / scale) path, 1.0 / scale)

        let paths =
            Array.map2 describe snapshot.Paths precisions
            |> Array.sortBy (fun bounded -> -(Path.strength bounded.Path))

        let residual =
            match white with
            | Some standing when standing.Paths.Length = paths.Length -> standing.ResidualEnergy
            | _ -> Matrix.energy (Workspace.plainResidual space snapshot.Paths)

        space.Options.Progress paths.Length 1.0

        Estimate(
            paths,
            (white |> Option.fold (fun _ standing -> standing.Background.Noise) noise) / (scale * scale),
            max LeastNmse (residual / space.Energy),
            snapshot.Reason,
            Array.concat [|
                Sounder.warnings space.Sounder
                Array.collect (unevenness space) (Option.toArray white)
                doubts snapshot.Ending paths
                warnings
            |],
            diffuse
        )

    /// The paths to start from, with what the sounder does not observe set as it assumes.
    let private startOf (options: Options) (sounder: Sounder) : Path[] =
        let assumed = Sounder.assumed sounder

        let adopted (path: Path) =
            let values =
                path.Values
                |> Array.mapi (fun slot value ->
                    if Model.indexOf sounder.Model (enum slot) >= 0 then value else assumed[slot])

            sounder.Model.Fold values
            { path with Values = values }

        Exchange.complete sounder options.StartPaths |> Array.map adopted

    /// The sounder, with a wideband model that is 10 dB better than the dynamic range.
    let private within (options: Options) (sounder: Sounder) : Sounder =
        let fidelity = options.LeastShare / 10.0

        if Sounder.isWideband sounder && fidelity < 0.9 * Sounder.Fidelity then
            Sounder.revised id fidelity sounder
        else
            sounder

    let private greedy (update: Update) (options: Options) (given: Sounder) (samples: Complex[]) : Estimate =
        let sounder = within options given
        let scale = Sounder.normaliser sounder samples
        let space = Workspace.create sounder options (Sounder.toMatrix sounder scale samples)
        let outcome = Pursuit.run space update (startOf options sounder)
        let standing = outcome.Standing

        report
            scale
            (Specular.ofOutcome outcome, standing.Precisions.Value)
            (standing.Background.Noise, Some standing)
            (None, [||])

    /// CLEAN: a path keeps the parameters that it was found with, and all gains are solved by least squares.
    let clean (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        greedy (fun _ _ paths -> paths, FitEnd.Converged) options sounder samples

    /// SAGE: CLEAN, with the paths re-estimated one at a time after every set of new ones.
    let sage (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        greedy Sage.update options sounder samples

    /// Below this flatness, the diffuse model is off by some 3 dB over much of the spectrum.
    [<Literal>]
    let private LeastFlatness = 0.8

    /// RiMAX finds up to this many paths even if fewer are wanted, or it would take the others for clusters.
    [<Literal>]
    let private LeastLimit = 64

    let private diffusePart (scale: float) (found: Separation) : DiffusePart * string[] =
        let space, scatter = found.First.Space, found.Scatter
        let flatness = Clustering.flatness found.Spectrum scatter

        {
            Clusters =
                scatter.Clusters
                |> Array.map (Clustering.folded space.Sounder >> Cluster.scale (1.0 / (scale * scale)))
                |> Array.sortBy (Cluster.power >> (~-))
            Share = min 1.0 (found.DiffusePower * float space.Data.Size / space.PlainEnergy)
            Flatness = flatness
        },
        [|
            if scatter.Clusters.Length > 0 && flatness < LeastFlatness then
                "the diffuse model fits poorly (flatness "
                + Guard.show flatness
                + "), so error bars and weak paths are less sure"
            if Array.min (Spectrum.expected found.Spectrum scatter) > 2.0 * scatter.Noise then
                "diffuse scattering is above the noise at every delay and angle, so the noise power is only a guess"
            if not found.Settled then
                "paths and diffuse clusters were still trading places after the last round"
        |]

    /// RiMAX with the multi-cluster diffuse model of Cheng and Molisch. The snapshots are measurements of one scene.
    /// The clusters come from all of them, and the paths are the first one's.
    let rimax (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        let sounder, given = within options sounder, Seq.toArray snapshots
        Guard.positive "the number of snapshots" (float given.Length)
        let scale = given |> Array.map (Sounder.normaliser sounder) |> Array.min
        let clusters = Cluster.check sounder options.StartClusters |> Array.map (Cluster.scale (scale * scale))
        let working = { options with MaxPaths = max options.MaxPaths LeastLimit }

        let found =
            Rimax.run
                sounder
                working
                (startOf options sounder, clusters)
                (given |> Array.map (Sounder.toMatrix sounder scale))

        let paths = found.First.Paths
        let energies = Atom.energies sounder.Model paths

        let wanted =
            Array.init paths.Length id
            |> Array.sortBy (fun k -> -energies[k])
            |> Array.truncate options.MaxPaths
            |> Array.sort

        let reason = if wanted.Length < paths.Length then StopReason.MaxPaths else found.First.Reason
        let kept = { found.First with Paths = Array.map (Array.get paths) wanted; Reason = reason }
        let diffuse, warnings = diffusePart scale found

        report
            scale
            (kept, Array.map (Array.get found.Precisions) wanted)
            (found.Scatter.Noise, found.White)
            (Some diffuse, warnings)
