/// Seeded diffuse clusters, and their covariance written plainly as dense matrices.
module Raysift.Core.Tests.DiffuseScenes

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let centre parameter cluster = (Cluster.tryValue parameter cluster).Value

let concentration parameter cluster = (Cluster.tryConcentration parameter cluster).Value

/// Angles and their weights: a fine midpoint rule over six standard deviations each way, or the whole range.
let private density half fallback parameter cluster =
    match Cluster.tryValue parameter cluster with
    | None -> [ fallback, 1.0 ]
    | Some mean ->
        let kappa = concentration parameter cluster
        let reach = if kappa > 20.0 then 6.5 / sqrt kappa else Math.PI

        let least, most =
            if half > 2.0 then
                mean - reach, mean + reach
            else
                max -half (mean - reach), min half (mean + reach)

        let angles = List.init 60 (fun i -> least + (most - least) * (float i + 0.5) / 60.0)
        let weights = angles |> List.map (fun angle -> exp (kappa * (cos (angle - mean) - 1.0)))
        List.zip angles (weights |> List.map (fun weight -> weight / List.sum weights))

let private endCovariance rig (side: Side) (azimuth, elevation) cluster =
    if (Cluster.tryValue azimuth cluster).IsNone && (Cluster.tryValue elevation cluster).IsNone then
        CreateMatrix.DenseIdentity<Complex>(side.Elements.Length * side.Views.Length)
    else
        let responses =
            CreateMatrix.DenseOfColumns [
                for az, across in density Math.PI side.Views.Head azimuth cluster do
                    for el, up in density (Math.PI / 2.0) 0.0 elevation cluster ->
                        ports rig side az el |> Seq.map (fun port -> port * sqrt (across * up))
            ]

        responses.ConjugateTransposeAndMultiply responses

/// The covariance of the clusters and the noise, in the order of a measurement's samples.
let covarianceOf rig (noise: float) clusters =
    let term cluster =
        let onset, decay = centre Parameter.Delay cluster, Complex(concentration Parameter.Delay cluster, 0.0)

        let band =
            CreateMatrix.Dense(
                rig.Count,
                rig.Count,
                fun k l ->
                    let omega = Complex(0.0, Math.Tau * rig.Step * float (k - l))
                    decay / (decay + omega) * Complex.Exp(-omega * onset) * Cluster.power cluster
            )

        let rx = endCovariance rig rig.Rx (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation) cluster
        let tx = endCovariance rig rig.Tx (Parameter.DepartureAzimuth, Parameter.DepartureElevation) cluster
        rx.KroneckerProduct(tx).KroneckerProduct band

    let sum = clusters |> Seq.map term |> Seq.reduce (+)
    sum + CreateMatrix.DenseIdentity<Complex> sum.RowCount * Complex(noise, 0.0)

/// A cluster that starts at a path and lies around it, with `share` of its power and this kappa in every angle.
let around rig share lifetimeCells kappa path =
    let spread cluster parameter =
        if parameter = Parameter.Delay then
            Cluster.withDelay (value parameter path) (rig.Step * float rig.Count / lifetimeCells) cluster
        else
            Cluster.withAngle parameter (value parameter path) kappa cluster

    Sounder.observes (sounderOf rig)
    |> Array.fold spread (Cluster.create (share * (Path.gain path).Magnitude ** 2.0))

/// A rig of at most 400 samples, and two paths with a cluster at each. One cluster in four is very narrow.
let smallScene (random: Random) =
    let sides = [|
        linear 7 0.45, single
        single, planar 3 3 0.45
        planar 2 3 0.4 |> viewed [ 0.3; 2.0 ] |> cardioid 2.0, single
        circular 7 0.5, single
        horn, single
        linear 3 0.45, planar 2 3 0.45
        single, single
    |]

    let rx, tx = sides[random.Next sides.Length]
    let rig = rigOf (random.Next(13, 22)) rx tx
    let paths = separatedPaths random 2 rig

    let kappa () =
        if random.Next 4 = 0 then 2000.0 else uniform random 1.0 15.0

    rig, paths, paths |> Array.map (fun path -> around rig 0.1 (uniform random 0.7 3.0) (kappa ()) path)

let draw rig paths clusters noise count seed =
    Scattering.snapshots (sounderOf rig) (synthesize rig paths) clusters noise count seed CancellationToken.None

/// The sounder of Cheng and Molisch: 101 points over 1 GHz, and horns of 13 degrees turned in steps of 10.
let turntable =
    single |> viewed [ for i in 0..35 -> degrees (10.0 * float i) ] |> gaussian (degrees 13.0) |> level

let paperRig rx tx = { rigOf 101 rx tx with Step = 1e7; Start = carrier - 5e8 }

/// Their Table 1, with the noise power.
let tableOne () =
    let rows = [|
        2.5, 175.2, 10.1, -8.8, 0.3, 5.9
        7.7, 4.8, 3.3, -16.6, 0.4, 2.8
        14.3, 177.6, 0.1, -15.5, 0.4, 4.4
        14.8, -20.9, -2.1, -20.9, 0.3, 4.5
        22.1, -55.9, -6.9, -22.4, 0.2, 5.5
    |]

    let paths, clusters =
        rows
        |> Array.map (fun (metres, azimuth, pathDb, peakDb, decay, kappa) ->
            let delay = metres / lightSpeed

            Path.create (Complex.FromPolarCoordinates(10.0 ** (pathDb / 20.0), metres))
            |> Path.withValue Parameter.Delay delay
            |> Path.withValue Parameter.ArrivalAzimuth (degrees azimuth),
            Cluster.create (10.0 ** (peakDb / 10.0) / decay)
            |> Cluster.withDelay delay (decay * 1e9)
            |> Cluster.withAngle Parameter.ArrivalAzimuth (degrees azimuth) kappa)
        |> Array.unzip

    paperRig turntable single, paths, clusters, 10.0 ** -2.5

let compareWith rig (clusters, noise) (estimate: Estimate) =
    let spectrum some power =
        DiffuseMeasures.expected (sounderOf rig) some power CancellationToken.None

    DiffuseMeasures.compare (spectrum clusters noise) (spectrum estimate.Clusters estimate.NoisePower)

let rms (values: seq<float>) = sqrt (Seq.averageBy (fun x -> x * x) values)
