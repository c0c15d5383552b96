module Raysift.Core.Tests.RimaxTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.DiffuseScenes

let private rimax rig snapshots = Estimator.rimax Options.defaults (sounderOf rig) snapshots

let private nearest truth (estimate: Estimate) =
    estimate.Paths
    |> Seq.minBy (fun found ->
        abs (errorOf Parameter.Delay truth found.Path) * 1e9
        + (found.Path.Gain / truth.Gain - 1.0).Magnitude)

/// Each error of the paths over its bound, and each stated error bar over it.
let private overBound rig (paths, clusters, noise) (estimates: Estimate[]) =
    let bounds = Scattering.bound (sounderOf rig) clusters noise paths CancellationToken.None

    Array.unzip [|
        for estimate in estimates do
            for bound in bounds do
                let found = nearest bound.Path estimate

                for parameter in Sounder.observes (sounderOf rig) do
                    let least = (bound.Std parameter).Value
                    errorOf parameter bound.Path found.Path / least, (found.Std parameter).Value / least
    |]

[<Fact>]
let ``the paper's five paths and clusters come back at the bound, without ghosts`` () =
    let rig, paths, clusters, noise = tableOne ()
    let estimates = draw rig paths clusters noise 20 1 |> Array.map (fun samples -> rimax rig [ samples ])
    let errors, stated = overBound rig (paths, clusters, noise) estimates
    close 0.15 1.02 (rms errors)
    // The bound knows the clusters; the error bars allow for their being estimated.
    Assert.InRange(Array.average stated, 1.0, 1.15)
    atMost 3.0 (float (estimates |> Array.sumBy (fun estimate -> abs (estimate.Paths.Count - 5))))
    atMost 3.0 (float (estimates |> Array.sumBy (fun estimate -> abs (estimate.Clusters.Count - 5))))

    atMost
        4.0
        (estimates
         |> Array.averageBy (fun estimate -> (compareWith rig (clusters, noise) estimate).LargestDeviation))

    close 0.03 1.0 (estimates |> Array.averageBy _.NoisePower |> fun mean -> mean / noise)
    close 0.03 1.0 (estimates |> Array.averageBy _.Flatness.Value)
    let diffuse = Scattering.meanPower (sounderOf rig) clusters CancellationToken.None
    let share = diffuse / (diffuse + noise + energy (synthesize rig paths) / 3636.0)
    close 0.15 1.0 (estimates |> Array.averageBy (fun estimate -> estimate.DiffuseShare.Value / share))

[<Theory>]
[<InlineData(true)>]
[<InlineData(false)>]
let ``the four clusters of the paper's Table 2 are paired without ghosts`` refine =
    let rig = paperRig turntable turntable

    let table = [|
        60.0, 3.73, 120.0, 2.70
        65.0, 5.19, 300.0, 3.89
        210.0, 4.56, 40.0, 2.35
        270.0, 2.46, 180.0, 4.21
    |]

    let clusters =
        table
        |> Array.map (fun (arrival, rxKappa, departure, txKappa) ->
            Cluster.create 0.25
            |> Cluster.withDelay 20e-9 3e8
            |> Cluster.withAngle Parameter.ArrivalAzimuth (degrees arrival) rxKappa
            |> Cluster.withAngle Parameter.DepartureAzimuth (degrees departure) txKappa)

    let estimate =
        Estimator.rimax (Options.withRefine refine Options.defaults) (sounderOf rig) (draw rig [] clusters 1e-4 1 7)

    Assert.Equal(4, estimate.Clusters.Count)
    let angles = [ Parameter.ArrivalAzimuth; Parameter.DepartureAzimuth ]

    let offBy truth found angle =
        abs (Math.IEEERemainder(centre angle found - centre angle truth, Math.Tau))

    let slack = if refine then 1.0 else 2.0

    for truth in clusters do
        let found = estimate.Clusters |> Seq.minBy (fun other -> List.sumBy (offBy truth other) angles)
        close (0.05 * slack) 0.25 (Cluster.power found)
        close (0.2e-9 * slack) 20e-9 (centre Parameter.Delay found)

        for angle in angles do
            atMost (degrees 3.0 * slack) (offBy truth found angle)
            close (0.15 * slack) 0.0 (log (concentration angle found / concentration angle truth))

[<Theory>]
[<InlineData(0)>]
[<InlineData(1)>]
[<InlineData(2)>]
[<InlineData(3)>]
let ``clusters are found on arrays, at either end or both, in azimuth and elevation`` kind =
    let rx, tx =
        [|
            planar 7 6 0.45, single
            single, circular 13 0.9 |> level
            sectors 5, single
            linear 6 0.45, planar 3 3 0.45
        |][kind]

    let rig = rigOf 64 rx tx
    let paths = separatedPaths (Random kind) 2 rig
    let clusters, noise = paths |> Array.map (around rig 0.15 4.0 8.0), 1e-15
    let estimates = draw rig paths clusters noise 3 kind |> Array.map (fun samples -> rimax rig [ samples ])
    close 0.5 1.1 (rms (fst (overBound rig (paths, clusters, noise) estimates)))

    // The clusters are 30 dB above the noise in their cells, where a small error in a kappa can leave a weak ghost.
    Assert.InRange(estimates |> Array.sumBy (fun estimate -> abs (estimate.Paths.Count - 2)), 0, 1)

    for estimate in estimates do
        Assert.InRange(estimate.Clusters.Count, 2, 3)
        Assert.InRange((compareWith rig (clusters, noise) estimate).Correlation, 0.9, 1.0)

[<Seeded(MaxTest = 60)>]
let ``without diffuse power there are no clusters, and the result is SAGE's`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let clean = synthesize rig truth

    let samples =
        if random.Next 5 = 0 then
            clean
        else
            noisy (uniform random 0.0 40.0) (random.Next()) clean

    let estimate, sage = rimax rig [ samples ], Estimator.sage Options.defaults (sounderOf rig) samples
    Assert.Empty estimate.Clusters
    Assert.Equal(Some 0.0, estimate.DiffuseShare)
    Assert.Equal<Complex>(sage.Paths |> Seq.map _.Path.Gain, estimate.Paths |> Seq.map _.Path.Gain)
    Assert.Equal(sage.NoisePower, estimate.NoisePower)

[<Fact>]
let ``two clusters with like delays and opposite directions do not come out as one wide one`` () =
    let sounder = sounderOf (rigOf 48 horn single)

    let cluster power onset decay azimuth =
        Cluster.create power
        |> Cluster.withDelay (onset / 2.4e8) (decay * 2.4e8)
        |> Cluster.withAngle Parameter.ArrivalAzimuth azimuth 3.5

    let clusters, silence =
        [ cluster 2.3 3.0 0.43 -1.7; cluster 1.0 7.0 0.24 1.5 ], Array.zeroCreate (18 * 48)

    for seed in 1..4 do
        let estimate =
            Estimator.rimax
                Options.defaults
                sounder
                (Scattering.snapshots sounder silence clusters 3e-3 2 seed CancellationToken.None)

        let azimuths =
            estimate.Clusters
            |> Seq.map (Cluster.tryValue Parameter.ArrivalAzimuth >> Option.get)
            |> Seq.sort
            |> Seq.toArray

        Assert.Equal(2, azimuths.Length)
        Assert.InRange(abs (azimuths[0] + 1.7) + abs (azimuths[1] - 1.5), 0.0, 0.5)

[<Fact>]
let ``noise alone gives a cluster no more often than the false-alarm rate`` () =
    for rig in [ rigOf 64 single single; rigOf 24 horn single; rigOf 16 (planar 5 3 0.45) single ] do
        let sounder, options = sounderOf rig, Options.withFalseAlarmRate 0.02 Options.defaults

        let estimates =
            draw rig [] [] 1.0 150 3 |> Array.map (fun samples -> Estimator.rimax options sounder [ samples ])

        atMost 5.0 (float (estimates |> Array.filter (fun estimate -> estimate.Clusters.Count > 0)).Length)

[<Fact>]
let ``the classic models have one decay, and fit worse than the paper's, and that worse than the joint fit`` () =
    let rig, _, table, noise = tableOne ()
    let clusters = [| table[2]; Cluster.withDelay 51e-9 2e8 table[3] |]
    let snapshots = draw rig [] clusters noise 4 2

    let run change =
        Estimator.rimax (change Options.defaults) (sounderOf rig) snapshots

    let white, mixture =
        run (Options.withDiffuseModel DiffuseModel.White), run (Options.withDiffuseModel DiffuseModel.Mixture)

    let paper, joint = run (Options.withRefine false), run id
    Assert.True((Cluster.tryValue Parameter.ArrivalAzimuth (Assert.Single white.Clusters)).IsNone)
    Assert.Single(mixture.Clusters |> Seq.map (concentration Parameter.Delay) |> Seq.distinct) |> ignore
    Assert.Equal((2, 2, 2), (mixture.Clusters.Count, paper.Clusters.Count, joint.Clusters.Count))

    let deviation estimate =
        (compareWith rig (clusters, noise) estimate).LargestDeviation

    Assert.InRange(deviation paper, deviation joint - 0.5, min (deviation white) (deviation mixture) - 3.0)
    Assert.InRange(joint.Flatness.Value, white.Flatness.Value + 0.005, 1.0)

[<Fact>]
let ``a limit on the paths does not turn the others into clusters`` () =
    let rig, paths, clusters, noise = tableOne ()

    let estimate =
        Estimator.rimax
            (Options.withMaxPaths 2 Options.defaults)
            (sounderOf rig)
            (draw rig paths clusters[..0] noise 1 1)

    Assert.Equal((2, 1, StopReason.MaxPaths), (estimate.Paths.Count, estimate.Clusters.Count, estimate.StopReason))
    close 0.05e-9 0.0 (errorOf Parameter.Delay paths[1] estimate.Paths[1].Path)

[<Fact>]
let ``snapshots sharpen the clusters`` () =
    let rig, paths, clusters, noise = tableOne ()
    let draws = draw rig paths clusters noise 16 3

    let deviation snapshots =
        (compareWith rig (clusters, noise) (rimax rig snapshots)).LargestDeviation

    atMost
        (0.65 * Array.averageBy (Array.singleton >> deviation) draws[..3])
        (Array.averageBy deviation (Array.chunkBySize 8 draws))

[<Fact>]
let ``a result starts the next snapshot, in which paths have moved, gone and come`` () =
    let rig, paths, clusters, noise = tableOne ()
    let first = rimax rig (draw rig paths[..3] clusters noise 1 1)
    let next = paths[1..] |> Array.map (nudge Parameter.Delay 0.2e-9)
    let options = Options.withStart (first.Paths |> Seq.map _.Path) first.Clusters Options.defaults
    let estimate = Estimator.rimax options (sounderOf rig) (draw rig next clusters noise 1 2)
    Assert.Equal((4, 5), (estimate.Paths.Count, estimate.Clusters.Count))

    for truth, found in Array.zip next (byDelay estimate) do
        close (4.0 * (found.Std Parameter.Delay).Value) 0.0 (errorOf Parameter.Delay truth found.Path)

[<Fact>]
let ``a path far weaker than the ghosts that SAGE finds in a cluster is the only one left`` () =
    let rig, _, clusters, noise = tableOne ()
    let weak = pathOf (Complex(0.04, 0.0)) 10e-9 0.0 0.0
    let samples = (draw rig [ weak ] clusters[..0] noise 1 5).[0]

    let isWeak (found: BoundedPath) =
        abs (errorOf Parameter.ArrivalAzimuth weak found.Path) < 0.1

    Assert.InRange((Estimator.sage Options.defaults (sounderOf rig) samples).Paths.Count, 10, 500)
    Assert.True(isWeak (Assert.Single (rimax rig [ samples ]).Paths))

[<Fact>]
let ``neither the thread count nor the data's scale changes the result`` () =
    let rig, paths, clusters, noise = tableOne ()
    let samples = (draw rig paths clusters noise 1 9).[0]

    let figures threads (scale: float) =
        let estimate =
            Estimator.rimax (Options.withThreads threads Options.defaults) (sounderOf rig) [
                samples |> Array.map (fun z -> z * scale)
            ]

        estimate.Paths |> Seq.map (fun found -> found.Path.Gain.Real / scale) |> Seq.toArray,
        estimate.Clusters |> Seq.map (centre Parameter.Delay) |> Seq.toArray

    Assert.Equal(figures 1 1.0, figures 3 (2.0 ** -70.0))

[<Seeded(MaxTest = 60)>]
let ``any sounder, however small, gives finite results in any scattering`` (seed: Seed) =
    let random = seed.Random()

    let sides = [|
        single
        single |> cardioid 2.0
        planar 1 5 0.45
        linear 2 0.5
        linear 6 1.7
        planar 4 4 0.5
        circular 3 0.3
        cloud random 5
        horn
    |]

    let rig =
        rigOf [| 1; 2; 3; 9; 33 |].[random.Next 5] sides[random.Next sides.Length] sides[random.Next 4]

    let paths = separatedPaths random 2 rig

    let clusters =
        paths
        |> Array.map (
            around
                rig
                (10.0 ** uniform random -2.0 1.0)
                (10.0 ** uniform random -1.0 1.0)
                (10.0 ** uniform random -1.0 3.0)
        )

    let snapshots = draw rig paths clusters (if random.Next 3 = 0 then 0.0 else 1e-15) (random.Next(1, 3)) 1

    let options =
        Options.defaults
        |> Options.withDiffuseModel (enum (random.Next 5 % 3))
        |> Options.withRefine (random.Next 4 > 0)
        |> Options.withMaxPaths 12

    let estimate = Estimator.rimax options (sounderOf rig) snapshots

    let figures = [
        estimate.NoisePower
        estimate.Nmse
        estimate.Flatness.Value
        estimate.DiffuseShare.Value
        for found in estimate.Paths do
            found.MagnitudeStd
            found.Path.Gain.Magnitude
        for cluster in estimate.Clusters do
            Cluster.power cluster

            yield!
                Sounder.observes (sounderOf rig)
                |> Array.choose (fun parameter -> Cluster.tryConcentration parameter cluster)
    ]

    Assert.All(figures, fun figure -> Assert.InRange(figure, 0.0, 1e30))

[<Fact>]
let ``paths beyond the limit are neither clusters, nor do they bias those that are reported`` () =
    let random, sounder = Random 5, sounderOf (rigOf 64 (sectors 10) single)

    let truth =
        Array.init 110 (fun k ->
            let gain = Numerics.Complex.FromPolarCoordinates(0.97 ** float k, uniform random 0.0 Math.Tau)
            pathOf gain (uniform random 1e-8 9e-8) (uniform random -3.0 3.0) (uniform random -0.5 0.5))

    let samples = noisy 40.0 1 (Simulation.synthesize sounder truth Threading.CancellationToken.None)
    let estimate = Estimator.rimax (Options.withMaxPaths 70 Options.defaults) sounder [ samples ]
    Assert.Equal(StopReason.MaxPaths, estimate.StopReason)
    Assert.Equal((70, 0), (estimate.Paths.Count, estimate.Clusters.Count))
    let found = [| for one in estimate.Paths -> one.Path |]

    let scores = [|
        for t, f in (Scoring.associate Scoring.defaults truth found Threading.CancellationToken.None).Pairs ->
            abs (errorOf Parameter.Delay truth[t] found[f]) / (estimate.Paths[f].Std Parameter.Delay).Value
    |]

    Assert.InRange(scores.Length, 60, 70)
    atMost 2.3 (Scoring.percentile 90.0 scores)
