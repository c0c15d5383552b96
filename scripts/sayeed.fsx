// Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath Propagation Parameters
// from Channel Sounder Measurements": the errors of CLEAN, SAGE and RiMAX for four sounders.
//
//     dotnet fsi scripts/sayeed.fsx ['qdOutput.json#tx=0,rx=1,carrier_hz=28e9'...]
//
// Each argument is a channel: a link of NIST Q-D output, or any path list. Without one it takes a built-in room.

#load "Study.fsx"

open System
open Raysift.Core
open Study

/// Six rough walls, each with its reflection and 40 scatterers, and both ends anywhere between them.
let room (seed: int) : Path[] =
    let random = Random seed

    let spot (height: float) =
        1.0 + 8.0 * random.NextDouble(), 1.0 + 4.0 * random.NextDouble(), height

    let walls = [
        for side in [ 0.0; 1.0 ] do
            Scenery.wall (10.0 * side, 3.0, 1.5) (1.0, 0.0, 0.0) (6.0, 3.0)
            Scenery.wall (5.0, 6.0 * side, 1.5) (0.0, 1.0, 0.0) (10.0, 3.0)
            Scenery.wall (5.0, 3.0, 3.0 * side) (0.0, 0.0, 1.0) (10.0, 6.0)
    ]

    let rough = walls |> List.map (Scenery.withReflection -0.5 >> Scenery.withScattering 0.3 4.0 40)
    Scenery.paths 28e9 (spot 2.5, spot 1.2) rough (true, Sampling.Uniform) seed never

let load (file: string) : Path[] = [|
    for path in Raysift.PathList.Load file do
        Path.create path.Gain
        |> Path.withValue Parameter.Delay path.DelayS.Value
        |> Path.withValue Parameter.ArrivalAzimuth (Double.DegreesToRadians path.AoaAzDeg.Value)
        |> Path.withValue Parameter.ArrivalElevation (Double.DegreesToRadians path.AoaElDeg.Value)
|]

/// Only delays within the band's period of 100 ns can be measured.
let channels: Path[][] =
    if arguments.Files.IsEmpty then
        trials (fullOrQuick 4 1) room
    else
        Array.map load (Array.ofList arguments.Files)
    |> Array.map (Array.filter (fun path -> valueOf Parameter.Delay path < 95e-9))

let sounderOf (side: int, points: int) : Sounder =
    let panel =
        Antennas.planar side side 0.00375 0.00375
        |> Antennas.withViews (List.map Double.DegreesToRadians [ 90.0; 210.0; 330.0 ])
        |> Antennas.withPattern (Pattern.cardioid 2.0)

    Sounder.create (Band.uniform (28e9 - 5e6 * float (points - 1)) 10e6 points) panel Antennas.single

let limited: Options -> Options = Options.withMaxPaths (fullOrQuick 100 12)

/// The measurements have beam squint. The paper's methods do not model it, and the default does.
let methods: (string * (Sounder -> Numerics.Complex[] -> Estimate)) list = [
    "CLEAN alone", Estimator.clean (limited alone)
    "SAGE alone", Estimator.sage (limited alone)
    "RiMAX alone", (fun sounder samples -> Estimator.rimax (limited alone) sounder [ samples ])
    "default", (fun sounder samples -> Estimator.rimax (limited refined) (Sounder.wideband sounder) [ samples ])
]

/// For each method and then the bound: azimuth and elevation in degrees, delay in ns and gain in dB, for each associated
/// path. The bound is that of the true paths that the default found, with all the others present.
let errors (sounder: Sounder) (index: int) (truth: Path[]) : float[][] list =
    let clean = Simulation.synthesize (Sounder.wideband sounder) truth never
    let noise = Simulation.noisePower 20.0 clean
    let samples = Simulation.addNoise noise (arguments.Seed + index) clean
    let angles = [ Parameter.ArrivalAzimuth; Parameter.ArrivalElevation ]

    let paired = [
        for _, estimate in methods do
            let found = pathsOf (estimate sounder samples)
            [| for t, f in (Scoring.associate Scoring.defaults truth found never).Pairs -> t, found[f] |]
    ]

    let error (t: int, found: Path) = [|
        for angle in angles -> degreesApart (valueOf angle found) (valueOf angle truth[t])
        yield 1e9 * abs (valueOf Parameter.Delay found - valueOf Parameter.Delay truth[t])
        yield abs (decibels (Path.strength found / Path.strength truth[t]))
    |]

    let bounds, random = Bound.compute sounder noise truth never, Random index

    // One error is drawn from each bound, so that the percentiles compare.
    let drawn (t: int, _: Path) =
        [|
            for angle in angles -> Double.RadiansToDegrees (bounds[t].Std angle).Value
            yield 1e9 * (bounds[t].Std Parameter.Delay).Value
            yield 20.0 / log 10.0 * bounds[t].MagnitudeStd
        |]
        |> Array.map (fun std ->
            std * abs (sqrt (-2.0 * log (1.0 - random.NextDouble())) * cos (Math.Tau * random.NextDouble())))

    List.map (Array.map error) paired @ [ Array.map drawn (List.last paired) ]

for side, points in fullOrQuick [ 17, 100; 17, 200; 35, 100; 35, 200 ] (List.singleton (17, 100)) do
    let name, all =
        $"{side}x{side}, {points / 100} GHz", Array.Parallel.mapi (errors (sounderOf (side, points))) channels

    let byMethod =
        List.map fst methods @ [ "bound" ]
        |> List.mapi (fun m label -> label, all |> Array.collect (List.item m) |> Array.transpose)

    table name [
        "method"
        "paths"
        "az deg 50%"
        "90%"
        "el deg 50%"
        "90%"
        "delay ns 50%"
        "90%"
        "gain dB 50%"
        "90%"
    ] [
        for label, kinds in byMethod ->
            label,
            float kinds[0].Length
            :: [
                for kind in kinds do
                    for percent in [ 50.0; 90.0 ] -> Scoring.percentile percent kind
            ]
    ]

    for k, (kind, unit) in List.indexed [ "azimuth", "deg"; "elevation", "deg"; "delay", "ns"; "gain", "dB" ] do
        Plot.distributions $"sayeed {name}, {kind}" $"{kind} error ({unit})" [
            for label, kinds in byMethod -> label, kinds[k]
        ]

    require "the default's median delay error is under 0.24 ns" (Scoring.percentile 50.0 (snd byMethod[3]).[2] < 0.24)
