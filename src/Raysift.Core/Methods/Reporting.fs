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

    PathConversion.complete sounder (options.StartPaths |> Array.map (fun path -> { path with Later = [||] }))
    |> Array.map adopted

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
    let scale = given |> Array.map (Samples.normaliser sounder) |> Array.min
    scale, given |> Array.map (Samples.toMatrix sounder scale)

/// Rounding leaves about this share of the energy, so no NMSE is reported below it.
[<Literal>]
let private MinNmse = 1e-30

let private diffusePart (scale: float) (shadows: Cluster[]) (found: Separation) : DiffusePart * Warning[] =
    let model, scatter = found.Model, found.Scatter
    let first, flatness = model.Snapshots[0], Clustering.flatness model.Spectrum scatter

    let sounder, sizes = found.Setup.Sounder, DiffuseUpdate.sizes found.Setup model

    let clusters, evidence =
        Array.zip
            scatter.Clusters
            (OrderTest.evidence (DiffuseUpdate.orderTest found.Setup first model.Spectrum) model.Fit)
        |> Array.indexed
        |> Array.filter (fun (c, _) ->
            not (sizes[c].IsCompact || shadows |> Array.exists (LanguagePrimitives.PhysicalEquality sizes[c].Cluster)))
        |> Array.map snd
        |> Array.sortBy (fst >> Cluster.power >> (~-))
        |> Array.unzip

    let power =
        if clusters.Length = 0 then
            0.0
        else
            Covariance.diffusePower (Covariance.create sounder found.Setup.Grids clusters scatter.Noise)

    {
        Clusters = clusters |> Array.map (Clustering.folded sounder >> Cluster.scale (1.0 / (scale * scale)))
        Evidence = evidence
        Share = min 1.0 (power * float first.Problem.Data.Size / first.Problem.Energy)
        Flatness = flatness
    },
    Array.append
        (FitWarnings.distortions sounder first.Paths sizes)
        (FitWarnings.ofScatter model.Spectrum scatter flatness)

/// Compact clusters as an error of no name, in proportion to the paths that they distort.
let private distortion (fitted: Fitted) : Flaw[] =
    let problem, compact = fitted.Snapshot.Problem, Fitted.clusters fitted |> Array.filter _.IsCompact
    let energies = Atom.energies problem.Model fitted.Snapshot.Paths

    let leaders =
        compact
        |> Array.choose (_.Cluster >> LeadingPath.find problem.Model (fitted.Snapshot.Paths, energies))
        |> Array.distinct

    let own = Array.sumBy (Array.get energies) leaders

    [|
        if leaders.Length > 0 then
            FlawReport.unexplained
                FlawPlace.Band
                (Array.sumBy (fun (size: ClusterSize) -> size.Energy) compact / own)
                (own / problem.Energy)
    |]

/// The result on a `sounder`, of data that were multiplied by `scale`. It has the `most` strongest paths in the window of delays.
let report (sounder: Sounder, scale: float) (most: int) (fitted: Fitted) : EstimateParts =
    let all, problem = fitted.Snapshot, fitted.Snapshot.Problem

    let energies, publish =
        Atom.energies problem.Model all.Paths, PathConversion.publish sounder (1.0 / scale)

    let isShown (k: int) =
        sounder.Band.Window
        |> Option.forall (fun (earliest, latest) ->
            all.Paths[k].Values[int Parameter.Delay] >= earliest
            && all.Paths[k].Values[int Parameter.Delay] <= latest)

    let inside, outside = Array.init all.Paths.Length id |> Array.partition isShown
    let wanted = inside |> Array.sortBy (fun k -> -energies[k]) |> Array.truncate most |> Array.sort
    let isCut = wanted.Length < inside.Length

    let kept = {
        all with
            Paths = Array.map (Array.get all.Paths) (Array.append wanted outside)
            Reason = (if isCut then StopReason.MaxPaths else all.Reason)
    }

    let describe (k: int) =
        let path = all.Paths[k]

        let bounded =
            Bound.attach sounder fitted.Levels[k] fitted.Precisions[k] path (publish path, 1.0 / scale)

        bounded.WithEvidence all.Evidence.Value[k]

    let paths = Array.map describe wanted |> Array.sortBy (fun bounded -> -(Path.strength bounded.Path))

    let residual =
        if isCut then
            Problem.plus
                problem
                1.0
                (Array.map (Array.get all.Paths) (Array.except wanted inside))
                fitted.Residual.Value
        else
            fitted.Residual.Value

    let diffuse, flaws =
        fitted.Separation |> Option.map (diffusePart scale fitted.Shadows),
        Array.append fitted.Flaws (distortion fitted)

    problem.Limits.Progress paths.Length 1.0

    {
        Paths = paths
        NoisePower = fitted.Noise / (scale * scale)
        Nmse =
            max
                MinNmse
                (fitted.Nmse
                 |> Option.filter (fun _ -> not isCut)
                 |> Option.defaultValue (Matrix.energy residual / problem.Energy))
        Reason = kept.Reason
        Sounder = sounder
        Warnings =
            Array.concat [|
                Sounder.ambiguities sounder
                FitWarnings.lostPeak kept (residual, fitted.Noise) fitted.White.IsNone
                Array.collect (FitWarnings.unevenness problem) (Option.toArray fitted.White)
                FitWarnings.ofPaths (Sounder.users sounder) kept.Ending paths
                FitWarnings.migration sounder (Array.map (Array.get all.Paths) wanted)
                Array.collect snd (Option.toArray diffuse)
                fitted.Warnings
            |]
        Diffuse = Option.map fst diffuse
        Flaws = flaws
        Moves =
            List.rev all.Moves
            |> List.toArray
            |> Array.map _.WithPlace(fun path -> publish { path with Later = [||] })
    }
