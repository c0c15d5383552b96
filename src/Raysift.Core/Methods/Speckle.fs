/// Tells the peaks of diffuse scattering from specular paths, before there is any model of it. A specular path has
/// a quiet residual around it, and a peak of the speckle has others like it.
module internal Raysift.Core.Speckle

/// The distance, in resolution cells, between the probes around a path.
[<Literal>]
let private Spacing = 1.3

/// Surroundings count only if they are this many times the noise.
[<Literal>]
let private Raised = 2.0

/// The peaks of the speckle reach about the detection threshold over their surroundings. Rays that can be resolved
/// stand several times higher, so the line is drawn at this many thresholds.
[<Literal>]
let private Margin = 2.0

/// The most paths that are looked at, and the fewest that allow a verdict.
[<Literal>]
let private MostLooked = 12

[<Literal>]
let private LeastLooked = 4

/// Places beside a path and after it. Before it there may be an onset.
let private probes (model: Model) (path: Path) : Path[] =
    let moved (cells: float) (from: Path) (unknown: Unknown) =
        let values = Array.copy from.Values
        values[int unknown.Parameter] <- values[int unknown.Parameter] + cells * Aperture.Cell / unknown.Rate
        { from with Values = values }

    let delays, angles =
        model.Unknowns |> Array.partition (fun unknown -> unknown.Parameter = Parameter.Delay)

    let steps = if angles.Length = 0 then 8 else 2

    [|
        for step in 0 .. (if delays.Length = 0 then 0 else steps) do
            let later = delays |> Array.fold (moved (Spacing * float step)) path

            if step > 0 then
                later

            for angle in angles do
                moved Spacing later angle
                moved -Spacing later angle
    |]

/// The residual's mean power around a path.
let private surroundings (space: Workspace) (path: Path) : float =
    let places = probes space.Model path
    let grams, outputs = Projection.products space.Workers space.Model (Some space.Residual) places

    let powers =
        Array.init grams.Count (fun strand ->
            Matrix.powerAt outputs (outputs.Start strand) / max (Grams.energy grams strand) 1e-300)

    Grams.release grams
    Array.average powers

/// Whether most of the weakest paths fail to stand out of their surroundings. The residual must be that of `standing`.
let prevails (space: Workspace) (standing: Standing) : bool =
    let count = standing.Paths.Length
    let threshold = Detection.threshold space.Sounder space.Options.FalseAlarmRate count

    let weakest =
        Array.init count id
        |> Array.sortBy (Array.get standing.Energies)
        |> Array.truncate (min MostLooked (count / 2))

    let isSpeckle (k: int) =
        let level = surroundings space standing.Paths[k]
        level > Raised * standing.Background.Noise && standing.Energies[k] < Margin * threshold * level

    weakest.Length >= LeastLooked && 3 * (Array.filter isSpeckle weakest).Length > 2 * weakest.Length

/// Paths within this many resolution cells of each other belong to one crowd.
[<Literal>]
let private Adjacent = 2.5

/// A crowd of this many paths or more is speckle if it has `Packed` times as many parameters as its region has
/// samples: it could then describe anything there.
[<Literal>]
let private LeastCrowd = 8

[<Literal>]
let private Packed = 1.2

/// A path under this many detection thresholds may be the peak of a weak cluster. Left in the residual, it is too
/// weak to pass for a cluster by itself.
[<Literal>]
let private Marginal = 1.6

/// The offset from one path to another along each unknown, in resolution cells.
let private offsets (model: Model) (from: Path) (other: Path) : float[] =
    model.Unknowns
    |> Array.map (fun unknown ->
        let change = other.Values[int unknown.Parameter] - from.Values[int unknown.Parameter]

        (if unknown.Parameter = Parameter.Delay then change else Angle.wrap change) * unknown.Rate
        / Aperture.Cell)

/// The resolution cells in the box over which evenly spread paths would have the spread of these.
let private volume (model: Model) (crowd: Path[]) : float =
    let side (places: float[]) =
        let mean = Array.average places
        sqrt (1.0 + 12.0 * (places |> Array.averageBy (fun place -> (place - mean) ** 2.0)))

    crowd
    |> Array.map (offsets model crowd[0])
    |> Array.transpose
    |> Array.fold (fun cells places -> cells * side places) 1.0

/// The paths that do not merely stand for a cluster. Given enough of them, paths take out a small cluster so
/// completely that the residual shows no trace of it. Of such a crowd, only those far above the next ones are kept.
let distinct (space: Workspace) (standing: Standing) : Path[] =
    let model, paths = space.Model, standing.Paths
    let threshold = Detection.threshold space.Sounder space.Options.FalseAlarmRate paths.Length

    let isAdjacent (k: int) (l: int) =
        let offset = offsets model paths[k] paths[l]
        Reals.inner offset offset < Adjacent * Adjacent

    let kept (crowd: int[]) =
        let parameters = float (crowd.Length * Model.width model) / 2.0

        if crowd.Length >= LeastCrowd && parameters > Packed * volume model (Array.map (Array.get paths) crowd) then
            let ranked = crowd |> Array.sortBy (fun k -> -standing.Energies[k])

            let leads (rank: int) =
                standing.Energies[ranked[rank]] >
                    threshold * Array.averageBy (Array.get standing.Energies) ranked[rank + 1 .. rank + 4]

            ranked[.. defaultArg (Array.tryFindBack leads [| 0 .. crowd.Length / 3 |]) -1]
        else
            crowd

    let isClear (k: int) =
        standing.Energies[k] > Marginal * threshold * standing.Background.Noise

    Groups.connected paths.Length isAdjacent
    |> Array.collect kept
    |> Array.filter isClear
    |> Array.map (Array.get paths)
