namespace Raysift.Core

open System
open System.Numerics

/// The path estimators. CLEAN, SAGE and RiMAX follow Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath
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

    /// The snapshots as the model's matrices, and the scale that they were multiplied by.
    let private matricesOf (sounder: Sounder) (snapshots: seq<Complex[]>) : float * Matrix[] =
        let given = Seq.toArray snapshots
        Guard.positive "the number of snapshots" (float given.Length)
        let scale = given |> Array.map (Sounder.normaliser sounder) |> Array.min
        scale, given |> Array.map (Sounder.toMatrix sounder scale)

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
        Guard.require sounder.Band.Training.IsNone "rimax needs samples in frequency, not in time; use esprit-d or sage"
        let sounder = within options sounder
        let scale, data = matricesOf sounder snapshots
        let clusters = Cluster.check sounder options.StartClusters |> Array.map (Cluster.scale (scale * scale))
        let working = { options with MaxPaths = max options.MaxPaths LeastLimit }

        let found = Rimax.run sounder working (startOf options sounder, clusters) data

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

    /// Snapshots count as static if what differs between them holds no more than this many times its share along the paths.
    [<Literal>]
    let private MostChange = 2.5

    /// The snapshots' mean and their number if the paths are the same in all; or else the first, and 1.
    let private combined (workers: Workers) (model: Model) (paths: Path[]) (snapshots: Matrix[]) : Matrix * float =
        let mean, count = Model.empty model, float snapshots.Length
        snapshots |> Array.iter (fun snapshot -> Matrix.addScaled (1.0 / count) snapshot mean)

        let change (snapshot: Matrix) =
            let rest = Matrix.copy snapshot
            Matrix.addScaled -1.0 mean rest

            (Projection.create workers model rest paths).Explained
            - MostChange * Matrix.energy rest * float (paths.Length + 1) / float rest.Size

        if snapshots.Length > 1 && Array.sumBy change snapshots <= 0.0 && Matrix.energy mean > 0.0 then
            mean, count
        else
            snapshots[0], 1.0

    /// A method that finds all its paths at once. The shared fit then takes them over; without it they only get their
    /// gains.
    let private direct
        (find: Options -> Sounder -> Matrix[] -> Path[])
        (options: Options)
        (given: Sounder)
        (snapshots: seq<Complex[]>)
        : Estimate =
        let sounder = within options given
        let scale, data = matricesOf sounder snapshots

        let found =
            if options.StartPaths.Length > 0 then
                startOf options sounder
            else
                find options sounder data |> Array.filter (Sounder.sees sounder)

        let target, count = combined options.Workers sounder.Model found data
        let space = Workspace.create sounder options target

        let outcome =
            if options.Refine then
                Pursuit.run space Sage.update found
            else
                let reason =
                    if found.Length >= options.MaxPaths then
                        StopReason.MaxPaths
                    else
                        StopReason.NoiseFloor

                {
                    Space = space
                    Standing = Refit.resume space (Array.truncate options.MaxPaths found)
                    Reason = reason
                    Ending = FitEnd.Converged
                }

        let standing = outcome.Standing

        let estimate =
            report
                scale
                (Specular.ofOutcome outcome, standing.Precisions.Value)
                (standing.Background.Noise, Some standing)
                (None, [||])

        let notes = [|
            if data.Length > 1 && count = 1.0 then
                "the paths' gains change between the snapshots, so the result is the first one's"
        |]

        Estimate(
            Seq.toArray estimate.Paths,
            estimate.NoisePower * count,
            estimate.Nmse,
            estimate.StopReason,
            Array.append (Seq.toArray estimate.Warnings) notes,
            None
        )

    let private refuse (name: string) (sounder: Sounder) (obstacle: string option) : unit =
        for why in Option.toArray obstacle do
            Guard.require
                false
                (name
                 + " cannot be used, since "
                 + why
                 + "; use "
                 + (if Scattering.supports sounder then "rimax or sage" else "sage"))

    /// Whether `espritD` can take the sounder: one view of linear or planar arrays, and enough axes.
    let suitsEsprit (sounder: Sounder) : bool = (Esprit.obstacle sounder).IsNone

    /// Tensor ESPRIT, after Wen et al., "5G Positioning and Mapping with Diffuse Multipath", for linear and planar
    /// arrays at even frequencies. Snapshots are averaged if their paths are the same.
    let esprit (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        refuse "esprit" sounder (Esprit.obstacle sounder)
        let isEven = sounder.Band.Training.IsNone && sounder.Band.Uneven.IsNone

        Guard.require
            (isEven && not (Antennas.hasBeams sounder.Rx.Given || Antennas.hasBeams sounder.Tx.Given))
            "esprit needs elements and even frequencies; for beams, time or uneven frequencies use esprit-d"

        direct Esprit.paths options sounder snapshots

    /// ESPRIT-D, after Chen et al., "Beamspace ESPRIT-D for Joint 3D Angle and Delay Estimation": the same for analog
    /// beams and for samples in time.
    let espritD (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        refuse "esprit-d" sounder (Esprit.obstacle sounder)
        direct Esprit.paths options sounder snapshots

    /// Multidimensional orthogonal matching pursuit, the baseline of Chen et al., for as many paths as ESPRIT would take.
    let momp (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        refuse "momp" sounder (Separable.obstacle sounder)

        let find (_: Options) (own: Sounder) (data: Matrix[]) =
            let tensor, _ = Esprit.tensorOf own (Separable.create own).Modes data

            Momp.paths
                (Workspace.create own options data[0])
                (Math.Clamp(Esprit.rankOf options.Workers tensor, 0, options.MaxPaths))

        direct find options sounder snapshots
