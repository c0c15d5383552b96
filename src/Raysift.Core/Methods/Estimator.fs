namespace Raysift.Core

open System.Numerics
open Raysift.Core.Reporting

/// The path estimators. CLEAN, SAGE and RiMAX follow Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath
/// Propagation Parameters from Channel Sounder Measurements". The model is a sum of plane waves in white noise of
/// unknown power, to which RiMAX adds diffuse scattering. The number of paths is estimated. Samples have the axes of `Sounder.shape`.
module Estimator =

    let private greedy (update: Update) (options: Options) (given: Sounder) (samples: Complex[]) : Estimate =
        let sounder = within options given
        let scale = Samples.normaliser sounder samples
        let data = Samples.toMatrix sounder scale samples

        if sounder.Model.Snapshots > 1 then
            Estimate(Fading.estimate update options (sounder, scale) data)
        else
            let problem = Problem.create sounder (Options.limits options) data

            (fun () -> Fitted.ofOutcome problem (Pursuit.run problem update (startOf options sounder)))
            |> SelfCalibration.run options (sounder, data) (SelfCalibration.inWhiteNoise problem.Limits update)
            |> report (sounder, scale) options.MaxPaths
            |> Estimate

    /// CLEAN: a path keeps the parameters that it was found with, and all gains are solved by least squares.
    let clean (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        greedy Refit.unchanged options sounder samples

    /// SAGE: CLEAN, with the paths re-estimated one at a time after every set of new ones.
    let sage (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        greedy Sage.update options sounder samples

    /// RiMAX with the multi-cluster diffuse model of Cheng and Molisch. The snapshots are measurements of one scene.
    /// The clusters come from all of them, and the paths are the first one's.
    let rimax (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        Guard.require sounder.Band.Training.IsNone "rimax needs samples in frequency, not in time; use esprit-d or sage"
        Guard.require (Sounder.users sounder = 0) "rimax has no users; use cpd, btd or sage"
        Guard.require (sounder.Model.Snapshots = 1) "rimax cannot tell fading paths from scattering; use sage"

        Guard.require
            (options.Refine && options.DiffuseModel = DiffuseModel.Clusters || not sounder.Series.IsMoving)
            "the papers' diffuse models have no Doppler, so rimax needs the joint fit and clusters for moving paths"

        let sounder = within options sounder
        let scale, data = matricesOf sounder snapshots
        let clusters = Cluster.check sounder options.StartClusters |> Array.map (Cluster.scale (scale * scale))
        // Paths that a low limit left in the residual would be taken for clusters.
        let working = { options with MaxPaths = max options.MaxPaths Options.defaults.MaxPaths }

        let corrected (correction: Correction) (_: int) (start: Path[], found: Cluster[]) =
            Fitted.ofSeparation (
                (if found.Length > 0 then Rimax.resume else Rimax.run)
                    correction.Sounder
                    working
                    (start, found)
                    (Array.append correction.Data (Array.map correction.Apply data[1..]))
            )

        let plain () =
            let white, whole = Rimax.inStages sounder working (startOf options sounder, clusters) data

            white |> Option.map (fun (problem, outcome) -> Fitted.ofOutcome problem outcome),
            lazy (Fitted.ofSeparation whole.Value)

        plain
        |> SelfCalibration.inStages options (sounder, data[0]) corrected
        |> report (sounder, scale) options.MaxPaths
        |> Estimate

    let private refuse (name: string) (sounder: Sounder) (obstacle: string option) : unit =
        Guard.require sounder.Series.IsSingle (name + " has no fading or moving paths; use sage")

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

        Direct.run (fun problem -> Esprit.paths options problem.Sounder) options sounder snapshots

    /// ESPRIT-D, after Chen et al., "Beamspace ESPRIT-D for Joint 3D Angle and Delay Estimation": the same for analog
    /// beams and for samples in time.
    let espritD (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        refuse "esprit-d" sounder (Esprit.obstacle sounder)
        Direct.run (fun problem -> Esprit.paths options problem.Sounder) options sounder snapshots

    /// Multidimensional orthogonal matching pursuit, the baseline of Chen et al., for as many paths as ESPRIT would take.
    let momp (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        refuse "momp" sounder (Separable.obstacle sounder)

        let find (problem: Problem) (data: Matrix[]) =
            let tensor, _ = Esprit.tensorOf problem.Sounder (Separable.create problem.Sounder).Modes data
            Momp.paths problem (min (Esprit.rankOf options.Workers tensor) options.MaxPaths)

        Direct.run find options sounder snapshots

    let private oneEach (sounder: Sounder) : int[] = Array.create (Sounder.users sounder) 1

    /// Whether `cpd` and `btd` can take the sounder: it has users, and a path for each would be unique.
    let suitsUsers (sounder: Sounder) : bool = (UserTerms.obstacle sounder (oneEach sounder)).IsNone

    let private forUsers
        (name: string)
        (obstacle: Sounder -> string option)
        (find: Problem -> Path[])
        (options: Options)
        (sounder: Sounder)
        : seq<Complex[]> -> Estimate =
        Option.iter Pilots.checkDistinct sounder.Tx.Antennas.Pilots
        refuse name sounder (obstacle sounder)
        Direct.run (fun problem _ -> find problem) options sounder

    /// One path for each user by a polyadic decomposition, after Wang et al., "Integrated Channel Estimation and Sensing
    /// for Near-Field ELAA Systems". In line of sight it is their delay-aided variant, and otherwise the plain one.
    let cpd (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        forUsers
            "cpd"
            (fun own -> UserTerms.obstacle own (oneEach own))
            (UserTerms.cpd options)
            options
            sounder
            snapshots

    /// Any number of paths for each user by a block term decomposition, after the same paper.
    let btd (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        let counts, users = options.PathCounts, Sounder.users sounder

        Guard.require
            (counts.Length = 0 || counts.Length = users)
            ("there are " + string counts.Length + " path counts for " + string users + " users")

        forUsers
            "btd"
            (fun own -> UserTerms.obstacle own (if counts.Length > 0 then counts else oneEach own))
            (UserTerms.btd options)
            options
            sounder
            snapshots

    /// Simultaneous orthogonal matching pursuit on the polar codebook, a baseline of that paper.
    let somp (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        forUsers "somp" Somp.obstacle (Somp.paths false) options sounder snapshots

    /// The same with its atoms moved off the grid: simultaneous iterative gridless weighted estimation.
    let sigw (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
        forUsers "sigw" Somp.obstacle (Somp.paths true) options sounder snapshots
