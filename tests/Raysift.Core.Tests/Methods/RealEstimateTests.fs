module Raysift.Core.Tests.RealEstimateTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.DiffuseScenes
open Raysift.Core.Tests.RealRigs

let private methods = [|
    Estimator.clean
    Estimator.sage
    fun options sounder samples -> Estimator.rimax options sounder [ samples ]
|]

[<Seeded(MaxTest = 120)>]
let ``noiseless paths come back on every real sounder, by every method`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyRealScene random
    let estimate = methods[random.Next 3] Options.defaults rig.Sounder (plainly rig truth)
    Assert.Equal((truth.Length, 0), (estimate.Paths.Count, estimate.Clusters.Count))

    for expected, found in Array.zip truth (byDelay estimate) do
        for entry in estimated rig do
            atMost 3e-3 (gainOf entry found.Path / gainOf entry expected - 1.0).Magnitude

        for parameter in Sounder.observes rig.Sounder do
            close (if parameter = Parameter.Delay then 1e-12 else 1e-3) 0.0 (errorOf parameter expected found.Path)

/// The RMS, over trials of scenes, of the errors over the bound and of the stated error bars over it; and the mean
/// noise power over the true one.
let private efficiency trials (scene: Random -> RealRig * Path[]) =
    let random, errors, stated, noises = Random 5, ResizeArray(), ResizeArray(), ResizeArray()

    for trial in 1..trials do
        let rig, truth = scene random
        let clean = simulate rig truth
        let noise = Simulation.noisePower 15.0 clean
        let estimate = Estimator.sage Options.defaults rig.Sounder (Simulation.addNoise noise trial clean)
        Assert.Equal(truth.Length, estimate.Paths.Count)
        noises.Add(estimate.NoisePower / noise)

        for bound, found in Array.zip (Bound.compute rig.Sounder noise truth CancellationToken.None) (byDelay estimate) do
            for parameter in Sounder.observes rig.Sounder do
                errors.Add(errorOf parameter bound.Path found.Path / (bound.Std parameter).Value)
                stated.Add((found.Std parameter).Value / (bound.Std parameter).Value)

            for entry in Sounder.polarisations rig.Sounder do
                errors.Add(
                    (gainOf entry found.Path - gainOf entry bound.Path).Magnitude / (bound.PolarisedStd entry).Value
                )

    close 0.08 1.0 (rms errors)
    close 0.03 1.0 (rms stated)
    close 0.03 1.0 (Seq.average noises)

[<Fact>]
let ``errors meet the bound on every real sounder`` () = efficiency 100 anyRealScene

[<Fact>]
let ``a polarimetric link reaches the bound in all four gains`` () =
    let receiver =
        withDipoles [ 0.0, 0.1, 0.2 ] [| dipole 0.0 0.15 1.0; dipole 0.0 1.0 -0.1 |] (planar 3 3 0.45)

    let rig = evenRig 25 0.02 false receiver (withSlants upright [ 0.785; -0.785 ] (planar 2 2 0.45))
    Assert.Equal(4, (Sounder.polarisations rig.Sounder).Length)
    efficiency 25 (fun random -> rig, realPaths random 3 rig)

[<Fact>]
let ``noise alone gives paths at about the false-alarm rate, with four gains a path or gaps in the band`` () =
    let options = Options.withFalseAlarmRate 0.1 Options.defaults
    let gaps = evenly 40 0.05 |> Array.mapi (fun i _ -> if i % 10 < 3 then 0.0 else 1.0)

    for rig in
        [
            evenRig 24 0.01 false (withSlants upright dual (linear 4 0.45)) (withSlants upright dual single)
            realRig (evenly 40 0.05) gaps true (without [ 1; 2 ] (linear 7 0.45)) nothing
        ] do
        let zeros = simulate rig []

        let alarms =
            Array.init 200 (fun seed ->
                min 1 (Estimator.sage options rig.Sounder (Simulation.addNoise 1.0 seed zeros)).Paths.Count)

        Assert.InRange(Array.sum alarms, 5, 32)

[<Fact>]
let ``the false paths that the narrowband model makes of beam squint vanish in the wideband one`` () =
    let panel = scalar upright (planar 16 12 0.45)
    let wide, narrow = evenRig 48 0.1 true panel nothing, evenRig 48 0.1 false panel nothing
    let truth = realPaths (Random 4) 3 wide
    let samples = noisy 20.0 1 (plainly wide truth)

    for method in methods do
        let right, wrong =
            method Options.defaults wide.Sounder samples, method Options.defaults narrow.Sounder samples

        Assert.Equal((3, 0), (right.Paths.Count, right.Clusters.Count))
        Assert.InRange(wrong.Paths.Count + wrong.Clusters.Count, 6, 500)
        Assert.DoesNotContain(right.Warnings, fun warning -> warning.Contains "squint")

[<Fact>]
let ``the wideband model is chosen where the narrowband one's error would show`` () =
    let rigs share = [
        for isWide in [ true; false ] -> evenRig 32 share isWide (scalar upright (planar 8 8 0.45)) nothing
    ]

    let chosen share snrDb index =
        let rig = (rigs share).[index]
        let samples = noisy snrDb 1 (plainly rig (realPaths (Random 3) 3 rig))
        Sounder.isWideband (FrequencyModel.forMeasurement Options.defaults (rigs share).[1].Sounder samples)

    Assert.Equal<bool list>(
        [ true; false; false; false ],
        [ chosen 0.05 15.0 0; chosen 0.002 5.0 0; chosen 0.02 -15.0 0; chosen 0.05 15.0 1 ]
    )

    let narrow = (rigs 0.1).[1]
    let paths = realPaths (Random 3) 3 narrow

    let isWideAt noise =
        Sounder.isWideband (FrequencyModel.forPaths narrow.Sounder paths noise CancellationToken.None)

    let missed = energy (Array.map2 (-) (plainly narrow paths) (plainly (rigs 0.1).[0] paths)) / 2048.0
    Assert.Equal((true, false), (isWideAt (0.9 * missed), isWideAt (1.1 * missed)))

[<Fact>]
let ``a ripple does not pass for evidence of the narrowband model`` () =
    let rig share isWide =
        evenRig 64 share isWide (scalar upright (planar 8 4 1.2)) nothing

    let wide, narrow = rig 0.2 true, rig 0.2 false

    for seed in 1..8 do
        let random = Random seed
        let path = pathOf Numerics.Complex.One 3e-9 (uniform random -0.01 0.01) (uniform random -0.01 0.01)
        let flaws = FlawedSimulation.ordinary wide.Sounder [ FlawKind.Ripple; FlawKind.PortDelays ] seed

        let samples =
            (FlawedSimulation.snapshots wide.Sounder flaws ([ path ], []) (1e-4, 1, seed) CancellationToken.None).[0]

        Assert.True(Sounder.isWideband (FrequencyModel.forMeasurement Options.defaults narrow.Sounder samples))

[<Theory>]
[<InlineData(0.5, 0.6)>]
[<InlineData(1.4, 0.25)>]
let ``over a wide band, paths are found through strong squint and on their own grating lobe`` spacing share =
    let rig = evenRig 96 share true (scalar upright (planar 12 5 spacing)) nothing
    let truth = realPaths (Random 8) 4 rig
    let found = byDelay (Estimator.sage Options.defaults rig.Sounder (noisy 0.0 1 (plainly rig truth)))
    Assert.Equal(4, found.Length)

    for expected, path in Array.zip truth found do
        for parameter in Sounder.observes rig.Sounder do
            close (4.0 * (path.Std parameter).Value) 0.0 (errorOf parameter expected path.Path)

let private clustersAt rig paths =
    let cell = 1.0 / (Array.last rig.Frequencies - rig.Frequencies[0])

    let spread path cluster parameter =
        if parameter = Parameter.Delay then
            Cluster.withDelay (value parameter path) (0.4 / cell) cluster
        else
            Cluster.withAngle parameter (value parameter path) 9.0 cluster

    paths
    |> Array.map (fun path -> Sounder.observes rig.Sounder |> Array.fold (spread path) (Cluster.create 3e-14))

[<Seeded(MaxTest = 25)>]
let ``in diffuse scattering, the bound on a real sounder is that of the plain covariance`` (seed: Seed) =
    let random = seed.Random()
    let frequencies, response = anyBand random 21 0.08

    let receiver =
        [| withSlants upright dual (linear 4 0.4); without [ 2 ] (linear 7 0.4); nothing |][random.Next 3]

    let rig = realRig frequencies response (random.Next 2 = 0) receiver nothing
    let paths = realPaths random 2 rig

    let clusters, atCarrier =
        clustersAt rig paths, { rig with Frequencies = [| carrier |]; Weights = [| 1.0 |] }

    let covarianceOf cluster =
        let azimuths = Array.init 120 (fun i -> Math.Tau * float i / 120.0)

        let weights =
            azimuths
            |> Array.map (fun azimuth ->
                exp (9.0 * cos (azimuth - defaultArg (Cluster.tryValue Parameter.ArrivalAzimuth cluster) 0.0)))

        let grid =
            CreateMatrix.DenseOfColumnVectors [
                for entry in estimated rig do
                    for azimuth, weight in Array.zip azimuths weights ->
                        polarisation atCarrier entry (pathOf Complex.One 0.0 azimuth 0.0)
                        * Complex(sqrt (weight / Array.sum weights), 0.0)
            ]

        let decay = Complex(concentration Parameter.Delay cluster, 0.0)

        CreateMatrix.Dense(
            frequencies.Length,
            frequencies.Length,
            fun k l ->
                let omega = Complex(0.0, Math.Tau * (frequencies[k] - frequencies[l]))

                decay / (decay + omega)
                * Complex.Exp(-omega * centre Parameter.Delay cluster)
                * (3e-14 * rig.Weights[k] * rig.Weights[l])
        )
        |> grid.ConjugateTransposeAndMultiply(grid).KroneckerProduct

    let slopes = slopesOf rig paths

    let covariance =
        clusters
        |> Array.fold
            (fun sum cluster -> sum + covarianceOf cluster)
            (CreateMatrix.DenseIdentity<Complex> slopes.RowCount * Complex(3e-15, 0.0))

    let expected = deviations 2 slopes (covariance.Cholesky().Solve slopes)

    for bound, own in Array.zip (Scattering.bound rig.Sounder clusters 3e-15 paths CancellationToken.None) expected do
        Sounder.observes rig.Sounder
        |> Array.iteri (fun i parameter ->
            close 0.04 1.0 ((bound.Std parameter).Value / own[2 * (estimated rig).Length + i]))

[<Fact>]
let ``RiMAX separates paths from clusters on real sounders`` () =
    let random, errors, ghosts, correlations = Random 2, ResizeArray(), ResizeArray(), ResizeArray()

    for trial in 1..8 do
        let frequencies, response = anyBand random 48 0.08
        let rig = realRig frequencies response (trial % 2 = 0) (anyRealSide random) nothing
        let paths = realPaths random 2 rig
        let clusters, noise = clustersAt rig paths, 2e-15

        let estimate =
            Estimator.rimax
                Options.defaults
                rig.Sounder
                (Scattering.snapshots rig.Sounder (simulate rig paths) clusters noise 3 trial CancellationToken.None)

        let spectrum some power =
            DiffuseMeasures.expected rig.Sounder some power CancellationToken.None

        ghosts.Add(min 1 (abs (estimate.Paths.Count - 2)))

        if estimate.Paths.Count = 2 then
            correlations.Add(
                (DiffuseMeasures.compare (spectrum clusters noise) (spectrum estimate.Clusters estimate.NoisePower))
                    .Correlation
            )
        else
            Assert.Contains(estimate.Warnings, fun warning -> warning.Contains "may stand for a spread of arrivals")

        for bound in
            Scattering.bound
                rig.Sounder
                clusters
                noise
                (if estimate.Paths.Count = 2 then paths else [||])
                CancellationToken.None do
            let found = estimate.Paths |> Seq.minBy (fun path -> abs (errorOf Parameter.Delay bound.Path path.Path))

            errors.AddRange(
                Sounder.observes rig.Sounder
                |> Array.map (fun parameter -> errorOf parameter bound.Path found.Path / (bound.Std parameter).Value)
            )

    // A cluster of few independent samples can come back as a row of paths.
    Assert.InRange(Seq.sum ghosts, 0, 1)
    Assert.InRange(Seq.average correlations, 0.9, 1.0)
    // One that is fitted too narrow in angle pulls its path, which leaves a single error far out.
    let sorted = errors |> Seq.sortBy abs |> Seq.toArray
    Assert.InRange(rms sorted[.. sorted.Length - 2], 0.8, 1.45)
    atMost 7.0 (abs (Array.last sorted))

[<Fact>]
let ``a wideband, polarised estimate is the same on any number of threads`` () =
    let rig = evenRig 64 0.1 true (withSlants upright dual (planar 12 12 0.45)) nothing
    let samples = noisy 10.0 1 (simulate rig (realPaths (Random 1) 20 rig))

    let gains threads =
        (Estimator.sage (Options.withThreads threads Options.defaults) rig.Sounder samples).Paths
        |> Seq.map _.Path.Gain
        |> Seq.toArray

    Assert.Equal<Complex>(gains 1, gains 3)
