// Cheng and Molisch, "Multi-cluster Frequency-angle Diffuse Scattering Model and its Estimation": Tables 3 and 5, and the
// paths' delay error against the diffuse share.

#load "Study.fsx"

open System
open System.Numerics
open Raysift.Core
open Study

let horn: Antennas =
    Antennas.single
    |> Antennas.withViews [ for step in 0..35 -> Double.DegreesToRadians(10.0 * float step) ]
    |> Antennas.withPattern (Pattern.gaussian (Double.DegreesToRadians 13.0))
    |> Antennas.withElevation 0.0

let band: Band = Band.uniform 145e9 10e6 101
let simo: Sounder = Sounder.create band horn Antennas.single
let noise: float = 10.0 ** -2.5

let diffuseOnly (sounder: Sounder) (clusters: seq<Cluster>) (count: int) (seed: int) : Complex[][] =
    Scattering.snapshots sounder (Simulation.synthesize sounder [] never) clusters noise count seed never

let methods: (string * Options) list = [
    "one decay, alone", Options.withDiffuseModel DiffuseModel.Mixture alone
    "clusters, alone", alone
    "default", refined
]

/// Table 3: the four clusters of Table 2, which share their delays, between two horns. Each gets the nearest estimate.
let table3 () : unit =
    let mimo = Sounder.create (fullOrQuick band (Band.uniform 145e9 10e6 16)) horn horn

    let truth = [
        60.0, 3.73, 120.0, 2.70
        65.0, 5.19, 300.0, 3.89
        210.0, 4.56, 40.0, 2.35
        270.0, 2.46, 180.0, 4.21
    ]

    let ends = [ Parameter.ArrivalAzimuth; Parameter.DepartureAzimuth ]

    let clusters = [
        for arrival, arrivalKappa, departure, departureKappa in truth do
            Cluster.create 2.5
            |> Cluster.withDelay 20e-9 (fullOrQuick 3e8 1e8)
            |> Cluster.withAngle ends[0] (Double.DegreesToRadians arrival) arrivalKappa
            |> Cluster.withAngle ends[1] (Double.DegreesToRadians departure) departureKappa
    ]

    let angleOf (angle: Parameter) (cluster: Cluster) = defaultArg (Cluster.tryValue angle cluster) nan
    let snapshots = diffuseOnly mimo clusters 1 arguments.Seed

    let estimates = [
        for label, options in methods.Tail -> label, List.ofSeq (Estimator.rimax options mimo snapshots).Clusters
    ]

    table "Table 3" [ "cluster"; "of"; "aoa deg"; "kappa"; "aod deg"; "kappa"; "weight" ] [
        for i, real in List.indexed clusters do
            for label, found in ("true", clusters) :: estimates do
                let near =
                    found
                    |> List.minBy (fun one ->
                        ends |> List.sumBy (fun e -> degreesApart (angleOf e one) (angleOf e real)))

                $"{i + 1}, {label}",
                [
                    float found.Length
                    for angle in ends do
                        (Double.RadiansToDegrees(angleOf angle near) + 360.0) % 360.0
                        defaultArg (Cluster.tryConcentration angle near) nan
                    Cluster.power near / List.sumBy Cluster.power found
                ]
    ]

/// Table 5: the largest deviations from the true mean spectrum, on random channels without paths, from ten snapshots. A
/// model of one decay would fill what it misses with paths, so those are held down. It is still 20 times slower.
let table5 () : unit =
    let deviations (options: Options) (seed: int) =
        let clusters = Scattering.salehValenzuela simo seed

        let estimate =
            Estimator.rimax
                (options |> Options.withMaxPaths 1 |> Options.withDynamicRange 1.0)
                simo
                (diffuseOnly simo clusters (fullOrQuick 10 2) seed)

        let found = DiffuseMeasures.expected simo estimate.Clusters estimate.NoisePower never
        let fit = DiffuseMeasures.compare found (DiffuseMeasures.expected simo clusters noise never)
        [| fit.LargestDeviation; fit.LargestDelayDeviation; fit.LargestAngleDeviation |]

    let rows = [
        for label, options in methods ->
            label,
            [
                for kind in
                    Array.transpose (
                        trials (fullOrQuick (if label = fst methods[0] then 10 else 100) 2) (deviations options)
                    ) do
                    Array.average kind
                    rms (kind |> Array.map (fun value -> value - Array.average kind))
            ]
    ]

    table "Table 5, in dB" [ "method"; "ADPS"; "std"; "PDP"; "std"; "APS"; "std" ] rows
    require "the default deviates less than the paper's 10.44 dB" ((snd rows[2]).Head < 10.44)

/// A random channel with a path at the start of each cluster, and the clusters scaled to this share of the power. It
/// gives each path's bound in resolution cells, then its error by each method: NaN if nothing is within a cell.
let delayErrors (share: float) (seed: int) : float[][] =
    let drawn, random = Scattering.salehValenzuela simo seed, Random seed
    let at (parameter: Parameter) (cluster: Cluster) = (Cluster.tryValue parameter cluster).Value
    let spread (parameter: Parameter) (cluster: Cluster) = (Cluster.tryConcentration parameter cluster).Value
    let delay, azimuth = Parameter.Delay, Parameter.ArrivalAzimuth

    let truth = [|
        for cluster in drawn do
            Path.create (
                Complex.FromPolarCoordinates(sqrt (10.0 * Cluster.power cluster), Math.Tau * random.NextDouble())
            )
            |> Path.withValue delay (at delay cluster)
            |> Path.withValue azimuth (at azimuth cluster)
    |]

    let clean = Simulation.synthesize simo truth never

    let factor =
        share / (1.0 - share) * (Simulation.noisePower 0.0 clean + noise)
        / Scattering.meanPower simo drawn never

    let clusters = [
        for cluster in drawn do
            Cluster.create (factor * Cluster.power cluster)
            |> Cluster.withDelay (at delay cluster) (spread delay cluster)
            |> Cluster.withAngle azimuth (at azimuth cluster) (spread azimuth cluster)
    ]

    let snapshots = Scattering.snapshots simo clean clusters noise 1 seed never

    let cell =
        Scoring.defaults
        |> Scoring.withScale Difference.Delay 1e-9
        |> Scoring.withScale Difference.Arrival 0.23
        |> Scoring.withPrice 0.5

    let errorsBy (options: Options) =
        let found, errors = pathsOf (Estimator.rimax options simo snapshots), Array.create truth.Length nan

        for t, f in (Scoring.associate cell truth found never).Pairs do
            errors[t] <- 1e9 * (valueOf delay found[f] - valueOf delay truth[t])

        errors

    let bounds =
        Scattering.bound simo clusters noise truth never
        |> Array.map (fun one -> 1e9 * (one.Std delay).Value)

    Array.transpose (bounds :: List.map (snd >> errorsBy) methods)

let figure13 () : unit =
    let labels = "bound" :: List.map fst methods

    let results = [
        for percent in fullOrQuick [ 2.0; 5.0; 10.0; 20.0 ] [ 5.0 ] ->
            percent, Array.transpose (Array.concat (trials (fullOrQuick 30 2) (delayErrors (percent / 100.0))))
    ]

    let error (values: float[]) = rms (Array.filter Double.IsFinite values)

    let missed (values: float[]) =
        100.0 * Array.averageBy (fun value -> if Double.IsNaN value then 1.0 else 0.0) values

    table "RMS delay error in resolution cells" [
        "diffuse share"
        "bound"
        for label, _ in methods do
            label
            "missed %"
    ] [
        for percent, columns in results ->
            $"{percent}%%",
            error columns[0]
            :: [
                for values in columns[1..] do
                    error values
                    missed values
            ]
    ]

    Plot.curves "cheng delay error" ("diffuse share (%)", true) ("RMS delay error (cells)", true) [
        for i, label in List.indexed labels -> label, [ for percent, columns in results -> percent, error columns[i] ]
    ]

table3 ()
table5 ()
figure13 ()
