// Wen et al., "5G Positioning and Mapping with Diffuse Multipath": the clusters' errors of Tables I to III, and those of
// the position and the map with and without a direct path.

#load "Study.fsx"

open System
open Raysift.Core
open Study

let transmitter: float * float * float = 20.0, 0.0, 8.0
let runs: int = fullOrQuick 30 2

let sounder: Sounder =
    let panel = Antennas.planar 8 8 (LightSpeed / 56e9) (LightSpeed / 56e9)
    Sounder.create (Band.uniform 27.991e9 2e6 10) panel (Antennas.withViews [ Math.PI ] panel)

/// Any direct path, then 100 scatterers on the facade and 100 on the ground.
let street (hasDirect: bool) (scattering: float, directivity: float) (seed: int) : Path[] =
    let walls = [
        Scenery.wall (10.0, 10.0, 5.0) (0.0, 1.0, 0.0) (20.0, 10.0)
        Scenery.wall (10.0, 0.0, 0.0) (0.0, 0.0, 1.0) (20.0, 20.0)
    ]

    let rough = List.map (Scenery.withScattering scattering directivity 100) walls
    Scenery.paths 28e9 (transmitter, (0.0, 0.0, 2.0)) rough (hasDirect, Sampling.Rejection) seed never

let noiseOf (snrDb: float) (paths: Path[]) : float =
    Simulation.noisePower snrDb (Simulation.synthesize sounder paths never)

let estimate (options: Options) (truth: Path[]) (noise: float) (seed: int) : Estimate =
    Estimator.esprit options sounder [ Simulation.addNoise noise seed (Simulation.synthesize sounder truth never) ]

/// The items in the order, of two, in which they lie nearest to the true ones. A single one stands for both.
let matched (apart: 'Item -> 'Item -> float) (truth: 'Item[]) (found: 'Item[]) : 'Item[] =
    let pair = [| found[0]; Array.last found |]
    [ pair; Array.rev pair ] |> List.minBy (fun order -> Array.sum (Array.map2 apart truth order))

let parameters: Parameter[] = [|
    Parameter.Delay
    Parameter.DepartureAzimuth
    Parameter.DepartureElevation
    Parameter.ArrivalAzimuth
    Parameter.ArrivalElevation
|]

/// The mean of each parameter over some paths, then its spread, in metres and degrees. Departure counts from the panel's boresight.
let moments (weight: Path -> float) (paths: Path[]) : float[] =
    let mean (term: Path -> float) =
        Array.sumBy (fun path -> weight path * term path) paths / Array.sumBy weight paths

    let value (p: Parameter) (path: Path) =
        match p with
        | Parameter.Delay -> LightSpeed * valueOf p path
        | Parameter.DepartureAzimuth -> Double.RadiansToDegrees(Math.IEEERemainder(valueOf p path - Math.PI, Math.Tau))
        | _ -> Double.RadiansToDegrees(valueOf p path)

    let means = parameters |> Array.map (value >> mean)

    Array.append
        means
        (Array.map2 (fun p centre -> sqrt (mean (fun path -> (value p path - centre) ** 2.0))) parameters means)

/// For each surface, the errors of its cluster's moments. If the SNR followed the scattering coefficient, that would make no
/// difference; so the noise is always that for 0.8.
let clusterErrors
    (options: Options, weight: Path -> float)
    (snrDb: float, scattering: float, directivity: float)
    (seed: int)
    : float[][] =
    let truth = street false (scattering, directivity) seed
    let found = pathsOf (estimate options truth (noiseOf snrDb (street false (0.8, directivity) seed)) seed)
    let real = Array.chunkBySize 100 truth |> Array.map (moments weight)

    [|
        for group in PathGroups.kMeans 2 found never -> moments weight [| for k in group.Members -> found[k] |]
    |]
    |> matched distance real
    |> Array.map2 (Array.map2 (-)) real

let methods: (string * Options * LocatorOptions) list = [
    "alone", alone, Locator.withSearchFree PathChoice.All false Locator.defaults
    "default", refined, Locator.defaults
]

let settings: (float * float * float) list = [
    10.0, 0.8, 10.0
    if not arguments.IsQuick then
        yield! [
            -10.0, 0.8, 10.0
            0.0, 0.8, 10.0
            10.0, 0.4, 10.0
            10.0, 0.6, 10.0
            10.0, 0.8, 0.0
            10.0, 0.8, 20.0
        ]
]

table "Tables I to III: RMSE of the clusters' means, then of their spreads" [
    "SNR dB, S, alpha"
    for _ in 1..2 do
        yield! [ "delay m"; "aod az"; "aod el"; "aoa az"; "aoa el" ]
] [
    for snrDb, scattering, directivity as setting in settings do
        // The paper counts every path of a cluster alike. The default finds far weaker ones too, so there they count by power.
        for label, method in [ "alone", (alone, fun _ -> 1.0); "default", (refined, Path.strength) ] do
            let errors = Array.concat (trials runs (clusterErrors method setting))
            $"{snrDb}, {scattering}, {directivity}, {label}", List.ofArray (Array.map rms (Array.transpose errors))
]

/// The errors of the position, and of the two surfaces' centres and spreads, in metres; none if there is no fix.
let mapErrors (options: Options, locator: LocatorOptions) (hasDirect: bool, snrDb: float) (seed: int) : float[] option =
    let truth = street hasDirect (0.6, 10.0) seed
    let locate (how: LocatorOptions) (paths: Path[]) = Locator.locate how transmitter paths never

    let withBars (found: BoundedPath) =
        parameters |> Array.fold (fun path p -> Path.withStd p (found.Std p).Value path) found.Path

    // Exact paths give each surface's true scatterers.
    let real =
        Array.chunkBySize 100 truth[truth.Length - 200 ..]
        |> Array.map (fun paths ->
            (locate (Locator.defaults |> Locator.withSearchFree PathChoice.All false |> Locator.withClusters 1) paths)
                .Surfaces[0])

    try
        let fix =
            (estimate options truth (noiseOf snrDb truth) seed).Paths
            |> Seq.map withBars
            |> Seq.toArray
            |> locate (Locator.withClusters 2 locator)

        let found =
            if fix.Surfaces.Count = 0 then
                [||]
            else
                matched (fun (a: MappedSurface) b -> distance a.Centre b.Centre) real (Seq.toArray fix.Surfaces)

        let error (part: MappedSurface -> float[]) =
            if found.Length = 0 then
                nan
            else
                rms (Array.map2 (fun a b -> distance (part a) (part b)) real found)

        Some [| distance fix.Position [| 0.0; 0.0; 2.0 |]; error _.Centre; error _.Spread |]
    with :? ArgumentException ->
        None

/// The bound on the direct path's length, were it the only path.
let directBound (snrDb: float) : float =
    let truth = street true (0.6, 10.0) arguments.Seed

    LightSpeed
    * ((Bound.compute sounder (noiseOf snrDb truth) truth[..0] never).[0].Std Parameter.Delay).Value

for hasDirect in [ true; false ] do
    let name, snrs =
        (if hasDirect then "with a direct path" else "without a direct path"), fullOrQuick [ -10.0; 0.0; 10.0 ] [ 10.0 ]

    let summary (fixes: float[][]) = [
        for kind in Array.transpose fixes do
            rms (Array.filter Double.IsFinite kind)
        float (runs - fixes.Length)
    ]

    let results = [
        for label, options, locator in methods ->
            label,
            [
                for snrDb in snrs ->
                    snrDb, summary (Array.choose id (trials runs (mapErrors (options, locator) (hasDirect, snrDb))))
            ]
        if hasDirect then
            yield "bound", [ for snrDb in snrs -> snrDb, [ directBound snrDb; nan; nan; nan ] ]
    ]

    table $"RMSE {name}, in metres" [ "SNR dB"; "position"; "centres"; "spreads"; "no fix" ] [
        for label, rows in results do
            for snrDb, row in rows -> $"{snrDb}, {label}", row
    ]

    Plot.curves $"wen position {name}" ("SNR (dB)", false) ("RMSE (m)", true) [
        for label, rows in results -> label, [ for snrDb, row in rows -> snrDb, row.Head ]
    ]

    require "the default is within a metre at 10 dB" ((snd (List.last (snd results[1]))).Head < 1.0)
