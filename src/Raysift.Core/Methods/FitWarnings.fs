/// The warnings that a fit gives rise to.
module internal Raysift.Core.FitWarnings

let private decibels (ratio: float) : string = Guard.show (System.Math.Round(10.0 * log10 ratio, 1))

/// Of a fit in white noise whose residual is not white.
let unevenness (problem: Problem) (state: FitState) : Warning[] = [|
    if FitState.isUneven problem state then
        Warning(
            "residual_not_white",
            "the residual is not white: at some delays it is "
            + decibels (Background.highest state.Background / state.Background.Noise)
            + " dB above the noise, from diffuse scattering, paths left out or model error; "
            + "error bars there use the higher level, and weak paths next to strong ones may not be physical"
        )
|]

/// Of the paths themselves.
let ofPaths (users: int) (ending: FitEnd) (paths: BoundedPath[]) : Warning[] =
    let vague = paths |> Array.filter (fun path -> path.Overall ** 2.0 > Bound.MaxRelativeVariance)

    [|
        if vague.Length > 0 then
            Warning(
                "uncertain_gains",
                "the gains of "
                + string vague.Length
                + " of the paths are uncertain by 3 dB or more: they lie too close "
                + "to others to be told apart well, and may stand for a spread of arrivals"
            )
        match paths |> Array.indexed |> Array.filter (snd >> _.IsRangeVague) with
        | [||] -> ()
        | unsure ->
            Warning(
                "range_undetermined",
                "the data do not determine the range of path "
                + (unsure |> Array.map (fst >> (+) 1 >> string) |> String.concat ", ")
                + ": the wavefront is too flat for the noise, or its source is beyond the setup's limits; the error bar is the whole interval, and there is no position"
            )
        match Array.init users Some |> Array.except (paths |> Array.map (_.Path >> Path.tryUser)) with
        | [||] -> ()
        | silent ->
            Warning(
                "silent_user",
                "no path was found for user " + (silent |> Array.map (Option.get >> string) |> String.concat ", ")
            )
        if ending.IsStepLimit then
            Warning("step_limit", "the last fit reached its step limit while closely spaced paths were still moving")
    |]

/// The place of a path, for a message.
let describe (sounder: Sounder) (values: float[]) : string =
    Sounder.observes sounder
    |> Array.map (fun parameter -> Parameters.show parameter values[int parameter])
    |> String.concat ", "

/// A path that drifts by this share of a cell leaves 1.7% of its energy outside the model, which can pass for further paths.
[<Literal>]
let private MaxDrift = 0.25

/// Of a moving path whose delay does not stay put, since it changes by -doppler / carrier a second.
let migration (sounder: Sounder) (paths: Path[]) : Warning[] = [|
    match Sounder.timing sounder with
    | Some timing when paths.Length > 0 && sounder.Band.Count > 1 ->
        let fastest = paths |> Array.maxBy (fun path -> abs path.Values[int Parameter.Doppler])

        let speed =
            abs fastest.Values[int Parameter.Doppler] / sounder.Band.Carrier * Band.rate sounder.Band
            / Aperture.Cell

        let duration = Array.last timing.Times

        if speed * duration > MaxDrift then
            Warning(
                "path_migrates",
                "the path at "
                + describe sounder fastest.Values
                + " moves by "
                + Guard.show (speed * duration)
                + " resolution cells in delay within the series, and may come out as several; the model holds for windows of "
                + Guard.show (MaxDrift / speed)
                + " s, which is "
                + string (1 + int (MaxDrift / speed / duration * float (timing.Times.Length - 1)))
                + " snapshots"
            )
    | _ -> ()
|]

/// Of a strong peak that has no path: one in the `residual` that stands out of the noise, and is within the search's range of
/// 10 dB below the strongest path.
let lostPeak (snapshot: Snapshot) (residual: Matrix, noise: float) (hasClusters: bool) : Warning[] =
    let problem = snapshot.Problem
    let strongest = min problem.Energy (Array.fold max 0.0 (Atom.energies problem.Model snapshot.Paths))
    let threshold = Score.threshold problem.Prices (snapshot.Paths.Length + 1)
    let floor = Array.max [| threshold * noise; Additions.PeakRange * strongest; 1e-12 * problem.Energy |]

    let peaks =
        if Matrix.energy residual > floor then
            Problem.peaks problem (snapshot.Paths, residual) (Array.create problem.Spectra.Bins floor) 1.0
        else
            [||]

    let cause =
        match snapshot.Reason with
        | StopReason.MaxPaths -> "the limit on the number of paths was reached"
        | StopReason.TooFewSamples -> "there are too few samples for another path"
        | StopReason.ModelOrder -> "the method's own count of paths leaves it out"
        | StopReason.DynamicRange when problem.Limits.MinShare > Additions.PeakRange -> "it is beyond the dynamic range"
        | _ when hasClusters -> "it does not stand out of the diffuse scattering, whose fading makes such peaks"
        | StopReason.NoImprovement
        | StopReason.Rejections -> "no path within the setup's field of view fits it"
        | _ -> "it does not stand out of the residual around it"

    peaks
    |> Array.truncate 1
    |> Array.map (fun peak ->
        let path, energy =
            Candidate.bestPath
                problem
                { Steps = 4; Tolerance = 1.0 }
                (residual, Matrix.energy residual)
                (Path.at peak.Values)

        Warning(
            "peak_without_path",
            "a peak with "
            + Guard.show (100.0 * energy / problem.Energy)
            + "% of the energy, at "
            + describe problem.Sounder path.Values
            + ", has no path: "
            + cause
        ))

/// Of each path that leads compact clusters.
let distortions (sounder: Sounder) (paths: Path[]) (sizes: ClusterSize[]) : Warning[] =
    let energies = Atom.energies sounder.Model paths

    sizes
    |> Array.filter _.IsCompact
    |> Array.choose (fun size ->
        LeadingPath.find sounder.Model (paths, energies) size.Cluster
        |> Option.map (fun k -> k, size.Energy))
    |> Array.groupBy fst
    |> Array.sortBy (fun (k, _) -> -energies[k])
    |> Array.map (fun (k, own) ->
        Warning(
            "distorted_path",
            "the path at "
            + describe sounder paths[k].Values
            + " is distorted, by antennas that the setup does not describe or by arrivals too close to resolve: what it leaves is at "
            + decibels (Array.sumBy snd own / energies[k])
            + " dB, which widens its error bars and can hide weaker paths beside it"
        ))

/// Of the clusters.
let ofScatter (spectrum: Spectrum) (scatter: Scatter) (flatness: float) : Warning[] = [|
    if scatter.Clusters.Length > 0 && not (Clustering.isFlat flatness) then
        Warning(
            "poor_diffuse_fit",
            "the diffuse model fits poorly (flatness "
            + Guard.show flatness
            + "), so error bars and weak paths are less sure"
        )
    if Array.min (Spectrum.expected spectrum scatter) > 2.0 * scatter.Noise then
        Warning(
            "noise_hidden",
            "diffuse scattering is above the noise at every delay and angle, so the noise power is only a guess"
        )
|]
