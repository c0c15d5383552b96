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

    Exchange.complete sounder options.StartPaths |> Array.map adopted

/// The sounder, with a wideband model that is 10 dB better than the dynamic range.
let within (options: Options) (sounder: Sounder) : Sounder =
    let fidelity = options.LeastShare / 10.0

    if Sounder.isWideband sounder && fidelity < 0.9 * Sounder.Fidelity then
        Sounder.revised id fidelity sounder
    else
        sounder

/// The snapshots as the model's matrices, and the scale that they were multiplied by.
let matricesOf (sounder: Sounder) (snapshots: seq<Complex[]>) : float * Matrix[] =
    let given = Seq.toArray snapshots
    Guard.positive "the number of snapshots" (float given.Length)
    let scale = given |> Array.map (Sounder.normaliser sounder) |> Array.min
    scale, given |> Array.map (Sounder.toMatrix sounder scale)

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

let private doubts (users: int) (ending: FitEnd) (paths: BoundedPath[]) : string[] =
    let vague = paths |> Array.filter (fun path -> path.Overall ** 2.0 > Criteria.MostRelativeVariance)

    [|
        if vague.Length > 0 then
            "the gains of "
            + string vague.Length
            + " of the paths are uncertain by 3 dB or more: they lie too close "
            + "to others to be told apart well, and may stand for a spread of arrivals"
        match paths |> Array.indexed |> Array.filter (snd >> _.IsRangeVague) with
        | [||] -> ()
        | unsure ->
            "the data do not determine the range of path "
            + (unsure |> Array.map (fst >> (+) 1 >> string) |> String.concat ", ")
            + ": the wavefront is too flat for the noise, or its source is beyond the setup's limits; the error bar is the whole interval, and there is no position"
        match Array.init users Some |> Array.except (paths |> Array.map (_.Path >> Path.tryUser)) with
        | [||] -> ()
        | silent -> "no path was found for user " + (silent |> Array.map (Option.get >> string) |> String.concat ", ")
        if ending.IsStepLimit then
            "the last fit reached its step limit while closely spaced paths were still moving"
    |]

/// The result for a snapshot of data that were multiplied by `scale`. `precisions` hold in the noise power, or
/// if there is a standing in white noise, in its level at each path.
let report
    (scale: float)
    (snapshot: Snapshot, precisions: Precision[])
    (noise: float, white: Standing option)
    (diffuse: DiffusePart option, warnings: string[])
    : Estimate =
    let space = snapshot.Space

    let describe (path: Path) (precision: Precision) =
        let level = white |> Option.fold (fun _ standing -> Workspace.levelAt space standing path) noise

        Bound.attach space.Sounder level precision path (Exchange.publish space.Sounder (1.0 / scale) path, 1.0 / scale)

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
            doubts (Sounder.users space.Sounder) snapshot.Ending paths
            warnings
        |],
        diffuse
    )
