module Raysift.Core.Tests.NearFieldTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.EspritTests

let none = CancellationToken.None

let curved least most (side: Side) = { side with Antennas = Antennas.withRanges least most side.Antennas }

/// The plane wave's ports, each turned by the excess of its exact distance over the plane wave's.
let sphericalPorts rig side path =
    let azimuth, elevation, range =
        value Parameter.ArrivalAzimuth path, value Parameter.ArrivalElevation path, value Parameter.Range path

    let excesses = [
        for view in side.Views do
            for { Position = x, y, z } in side.Elements do
                let u, v, w = cos elevation * cos (azimuth - view), cos elevation * sin (azimuth - view), sin elevation

                sqrt ((range * u - x) ** 2.0 + (range * v - y) ** 2.0 + (range * w - z) ** 2.0) - range
                + u * x
                + v * y
                + w * z
    ]

    List.map2
        (fun port excess -> port * Complex.FromPolarCoordinates(1.0, -Math.Tau * excess / wavelength))
        (ports rig side azimuth elevation)
        excesses

let outer (slow: Complex[]) (fast: Complex[]) = slow |> Array.collect (fun x -> Array.map ((*) x) fast)

let tones rig path =
    (response { rig with Rx = single } path * Path.gain path).ToArray()

let nearSamples rig (paths: Path[]) =
    paths
    |> Array.map (fun path -> outer (List.toArray (sphericalPorts rig rig.Rx path)) (tones rig path))
    |> Array.reduce (Array.map2 (+))

let anyNear (random: Random) =
    let side =
        [|
            linear 24 0.5 |> fromFirst
            planar 9 7 0.5 |> viewed [ 1.0 ]
            circular 24 1.9 |> level
            sectors 6
            linear 12 0.9
        |]
            .[random.Next 5]

    let rig = rigOf 16 (curved 0.15 3.0 side) single

    rig,
    separatedPaths random (random.Next(1, 4)) rig
    |> Array.map (Path.withValue Parameter.Range (uniform random 0.17 0.3))

[<Seeded(MaxTest = 20)>]
let ``a spherical wavefront follows the exact distances, and tends to the plane wave`` (seed: Seed) =
    let rig, paths = anyNear (seed.Random())

    let at range =
        Simulation.synthesize (sounderOf rig) (paths |> Array.map (Path.withValue Parameter.Range range)) none

    atMost 1e-20 (mismatch (nearSamples rig paths) (Simulation.synthesize (sounderOf rig) paths none))
    let errors = [ 1e2; 1e4; 1e6 ] |> List.map (at >> mismatch (synthesize rig paths))
    atMost 1e-3 errors.Head

    for near, far in List.pairwise errors do
        close 0.01 1.0 (far / near * 1e4)

/// The bound from finite differences of plain samples, in noise with this inverse covariance.
let plainBound
    (samples: Path -> Complex[])
    (weigh: Matrix<Complex> -> Matrix<Complex>)
    (moves: (float * (float -> Path -> Path)) list)
    (paths: Path[])
    =
    let vector = samples >> CreateVector.DenseOfArray

    let slopes =
        CreateMatrix.DenseOfColumnVectors [
            for path in paths do
                for step, move in moves ->
                    (vector (move step path) - vector (move -step path)) / Complex(2.0 * step, 0.0)

                yield vector path
                yield vector path * Complex.ImaginaryOne
        ]

    let fisher =
        slopes.ConjugateTransposeThisAndMultiply(weigh slopes).Map(fun (entry: Complex) -> 2.0 * entry.Real)

    let scale = CreateMatrix.DenseOfDiagonalVector(fisher.Diagonal().PointwisePower -0.5)
    scale * (scale * fisher * scale).Inverse() * scale

[<Seeded(MaxTest = 15)>]
let ``the bound on range and angles is that of finite differences`` (seed: Seed) =
    let rig, paths = anyNear (seed.Random())
    let unknowns = Sounder.observes (sounderOf rig)
    let moves = [ for unknown in unknowns -> (if unknown = Parameter.Delay then 1e-13 else 1e-6), nudge unknown ]

    let plain =
        plainBound (Array.singleton >> nearSamples rig) (fun slopes -> slopes * Complex(1e16, 0.0)) moves paths

    let found = (Bound.compute (sounderOf rig) 1e-16 paths none).[0]

    unknowns
    |> Array.iteri (fun i unknown -> close 1e-4 1.0 ((found.Std unknown).Value / sqrt plain[i, i]))

[<Fact>]
let ``SAGE and RiMAX reach the bound in the near field of any array`` () =
    let random = Random 2

    let scenes =
        Array.init 20 (fun seed ->
            let rig, paths = anyNear random in sounderOf rig, paths, noisy 25.0 seed (nearSamples rig paths))

    close
        0.2
        1.0
        (rms (
            scenes
            |> Array.collect (fun (sounder, paths, samples) ->
                scores sounder paths (Estimator.sage Options.defaults sounder samples))
        ))

    close
        0.3
        1.0
        (rms (
            scenes[..7]
            |> Array.collect (fun (sounder, paths, samples) ->
                scores sounder paths (Estimator.rimax Options.defaults sounder [ samples ]))
        ))

[<Seeded(MaxTest = 4)>]
let ``RiMAX finds a near path in diffuse scattering`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 64 (linear 32 0.5 |> level |> curved 0.3 5.0) single

    let sounder, path =
        sounderOf rig, pathOf Complex.One 4e-8 (uniform random -0.5 0.5) 0.0 |> Path.withValue Parameter.Range 0.5

    let cluster =
        Cluster.create 0.3
        |> Cluster.withDelay 4e-8 5e7
        |> Cluster.withAngle Parameter.ArrivalAzimuth 0.1 4.0

    let estimate =
        Estimator.rimax
            Options.defaults
            sounder
            (Scattering.snapshots sounder (nearSamples rig [| path |]) [ cluster ] 1e-3 1 (random.Next()) none)

    atMost 2.5 (rms (scores sounder [| path |] estimate))
    Assert.NotEmpty estimate.Clusters

[<Seeded(MaxTest = 10)>]
let ``a plane wave gets no confident range, and its direction all the same`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 16 (linear 16 0.5 |> fromFirst |> curved 0.5 100.0) single
    let path = pathOf Complex.One 5e-8 (uniform random -1.0 1.0) 0.0

    let estimate =
        Estimator.sage Options.defaults (sounderOf rig) (noisy 10.0 (random.Next()) (synthesize rig [ path ]))

    let found = Assert.Single estimate.Paths
    Assert.Equal((Some 99.5, true), (found.Std Parameter.Range, found.Source.IsNone))
    Assert.Contains(estimate.Warnings, fun warning -> warning.Contains "do not determine the range of path 1")
    atMost (4.0 * found.Std(Parameter.ArrivalAzimuth).Value) (abs (errorOf Parameter.ArrivalAzimuth path found.Path))

[<Theory>]
[<InlineData(2, 4, 0.57735)>]
[<InlineData(3, 9, 0.5)>]
[<InlineData(4, 8, 0.37796)>]
[<InlineData(2, 6, 0.70711)>]
[<InlineData(2, 8, 0.79410)>]
[<InlineData(5, 3, 0.0)>]
let ``pilots reach the best known packings`` (symbols: int, users: int, best: float) =
    let pilots = Pilots.design symbols users 0 none
    let columns = CreateMatrix.DenseOfArray pilots
    let cosines = columns.ConjugateTransposeThisAndMultiply columns - CreateMatrix.DenseIdentity users
    close 1e-9 (cosines.Enumerate() |> Seq.map _.Magnitude |> Seq.max) (Pilots.coherence pilots)
    close 2e-3 best (Pilots.coherence pilots)

    if users <= symbols * symbols then
        close 1e-5 best (Pilots.welchBound symbols users)
    else
        atMost best (Pilots.welchBound symbols users)

let line =
    rigOf 32 (linear 128 0.5 |> fromFirst |> level |> curved 5.0 100.0) single
    |> fun rig -> { rig with Step = 2.5e6; Start = carrier - 4e7 }

let combiner = Uplink.randomCombiner 128 24 1

let uplinkWith change pilots isDirect =
    Sounder.create
        (sounderOf line).Band
        (line.Rx.Antennas |> Antennas.withBeamsY combiner |> change)
        (Antennas.users pilots isDirect)

let uplink = uplinkWith id

let received (pilots: Complex[,]) path =
    let chains =
        CreateMatrix
            .DenseOfArray(combiner)
            .ConjugateTransposeThisAndMultiply(CreateVector.DenseOfEnumerable(sphericalPorts line line.Rx path))

    outer (outer (chains.ToArray()) pilots[*, (Path.tryUser path).Value]) (tones line path)

let heard pilots paths =
    paths |> Array.map (received pilots) |> Array.reduce (Array.map2 (+))

let two, three = Pilots.design 2 5 0 none, Pilots.design 3 5 0 none

let further step =
    nudge Parameter.Range step >> nudge Parameter.Delay (step / lightSpeed)

[<Fact>]
let ``the bound on a position holds with noise before the combiner too`` () =
    let paths = Uplink.lineOfSight (uplink two true) 3

    let colour =
        CreateMatrix.DenseOfArray(combiner).ConjugateTransposeThisAndMultiply(CreateMatrix.DenseOfArray combiner)

    let shift (dx, dy) step path =
        let range, azimuth = value Parameter.Range path, value Parameter.ArrivalAzimuth path
        let x, y = range * cos azimuth + dx * step, range * sin azimuth + dy * step
        path |> further (Double.Hypot(x, y) - range) |> Path.withValue Parameter.ArrivalAzimuth (atan2 y x)

    for change, inverse in [ id, CreateMatrix.DenseIdentity 24; Antennas.withNoiseBeforeBeams, colour.Inverse() ] do
        let weigh (slopes: Matrix<Complex>) =
            inverse.KroneckerProduct(CreateMatrix.DenseIdentity 64) * slopes * Complex(1e11, 0.0)

        let plain = plainBound (received two) weigh [ 1e-5, shift (1.0, 0.0); 1e-5, shift (0.0, 1.0) ] paths
        let sounder = uplinkWith change two true
        let source = (Bound.compute sounder 1e-11 paths none).[0].Source.Value
        atMost 1e-18 (mismatch (heard two paths) (Simulation.synthesize sounder paths none))

        atMost
            1e-4
            ((CreateMatrix.DenseOfArray source.Covariance[..1, ..1] - plain.SubMatrix(0, 2, 0, 2)).FrobeniusNorm()
             / (plain[0, 0] + plain[1, 1]))

[<Fact>]
let ``noise drawn before the combiner has its covariance`` () =
    let draws =
        Scattering.snapshots
            (uplinkWith Antennas.withNoiseBeforeBeams two true)
            (Array.zeroCreate 1536)
            []
            2.0
            200
            1
            none

    let sum =
        draws
        |> Array.map (fun draw ->
            let rows = CreateMatrix.DenseOfRowArrays(Array.chunkBySize 64 draw) in
            rows.ConjugateTransposeAndMultiply rows)
        |> Array.reduce (+)

    let weights = CreateMatrix.DenseOfArray combiner

    atMost
        0.04
        ((sum / Complex(2.0 * 64.0 * 200.0, 0.0) - weights.ConjugateTransposeThisAndMultiply weights).Enumerate()
         |> Seq.map _.Magnitude
         |> Seq.max)

[<Fact>]
let ``with two symbols, users' positions lie within their covariance as often as it claims`` () =
    let sounder = uplink two true

    let squares = [|
        for seed in 1..16 do
            let paths = Uplink.lineOfSight sounder seed
            let estimate = Estimator.cpd Options.defaults sounder [ noisy 10.0 seed (heard two paths) ]
            Assert.Equal<int>([ 0..4 ], estimate.Paths |> Seq.choose (_.Path >> Path.tryUser) |> Seq.sort)

            for found in estimate.Paths do
                let truth = paths[(Path.tryUser found.Path).Value]

                let point =
                    Complex.FromPolarCoordinates(value Parameter.Range truth, value Parameter.ArrivalAzimuth truth)

                let error =
                    CreateVector.DenseOfArray found.Source.Value.Position[..1]
                    - CreateVector.DenseOfArray [| point.Real; point.Imaginary |]

                error * CreateMatrix.DenseOfArray(found.Source.Value.Covariance[..1, ..1]).Solve error
    |]

    close 0.5 2.0 (Array.average squares)

[<Seeded(MaxTest = 6)>]
let ``without noise, CPD alone is exact in both variants, and so is BTD`` (seed: Seed) =
    let draw = seed.Random().Next()

    let direct, scattered =
        Uplink.lineOfSight (uplink three true) draw, Uplink.scattered (uplink three false) draw

    let counts =
        Array.init 5 (fun user -> (scattered |> Array.filter (Path.tryUser >> (=) (Some user))).Length)

    for method, options, isDirect, paths in
        [
            Estimator.cpd, alone, true, direct
            Estimator.cpd, alone, false, direct
            Estimator.btd, Options.withPathCounts counts alone, false, scattered
            Estimator.btd, alone, false, scattered
        ] do
        let estimate = method options (uplink three isDirect) [ heard three paths ]
        atMost 1e-7 (Uplink.nmse (uplink three isDirect) paths (estimate.Paths |> Seq.map _.Path) none)

[<Fact>]
let ``BTD finds the path counts and a silent user, and leads SIGW, which leads SOMP`` () =
    let sounder = uplink two false

    let errors =
        Array.init 9 (fun seed ->
            let paths = Uplink.scattered sounder seed |> Array.filter (Path.tryUser >> (<>) (Some 2))
            let samples = [ noisy 25.0 seed (heard two paths) ]
            let best = Estimator.btd Options.defaults sounder samples
            Assert.Contains("no path was found for user 2", best.Warnings)
            Assert.InRange(best.Paths.Count, paths.Length - 1, paths.Length)

            [| best; Estimator.sigw alone sounder samples; Estimator.somp alone sounder samples |]
            |> Array.map (fun estimate -> Uplink.nmse sounder paths (estimate.Paths |> Seq.map _.Path) none))
        |> Array.transpose

    atMost 2e-4 (Array.average errors[0])
    let medians = errors |> Array.map (Array.sort >> Array.item 4)
    atMost (1.1 * medians[1]) medians[0]
    atMost (0.1 * medians[2]) medians[1]
    atMost 0.1 medians[2]

[<Fact>]
let ``a user's channel is its paths at the elements`` () =
    let paths = Uplink.scattered (uplink two false) 4
    let own = paths |> Array.filter (Path.tryUser >> (=) (Some 3))
    atMost 1e-18 (mismatch (nearSamples line own) (Uplink.channels (uplink two false) paths none).[3])

    let energies =
        Array.init 5 (fun user -> energy (nearSamples line (paths |> Array.filter (Path.tryUser >> (=) (Some user)))))

    close 1e-9 (1.0 - energies[3] / Array.sum energies) (Uplink.nmse (uplink two false) paths own none)

[<Fact>]
let ``the scenarios have the paper's path loss`` () =
    let sounder = uplink two false

    let decibels path =
        20.0 * log10 ((Path.gain path).Magnitude * value Parameter.Range path)

    let direct = (Uplink.lineOfSight sounder 1).[0]
    close 0.01 (-61.39 - 0.04343 * value Parameter.Range direct) (decibels direct)
    let scattered = Array.collect (Uplink.scattered sounder) [| 1..400 |]
    // Rayleigh fading lowers the mean in decibels by 2.5, and adds 5.57 to the deviation.
    close 0.5 -70.9 (Array.averageBy decibels scattered)
    close 0.4 (Double.Hypot(5.8, 5.57)) (rms (scattered |> Array.map (decibels >> (+) 70.9)))
    close 0.05 1.5 (float scattered.Length / 2000.0)

[<Fact>]
let ``noise alone gives no user a path`` () =
    for method in [ Estimator.cpd; Estimator.btd; Estimator.somp; Estimator.sigw ] do
        for isDirect in [ true; false ] do
            Assert.Empty(
                (method Options.defaults (uplink two isDirect) [ Simulation.addNoise 1.0 4 (Array.zeroCreate 1536) ])
                    .Paths
            )

[<Fact>]
let ``users that cannot be told apart are refused with the reason`` () =
    let refusal method (pilots: Complex[,]) =
        let samples = Array.create (24 * 32 * Array2D.length1 pilots) Complex.One

        Assert
            .ThrowsAny<ArgumentException>(fun () ->
                method Options.defaults (uplink pilots false) (Seq.singleton samples) |> ignore)
            .Message

    let alike =
        Array2D.init 3 5 (fun t k -> if k = 4 then three[t, 1] * Complex.ImaginaryOne else three[t, k])

    Assert.Contains("one pilot symbol", refusal Estimator.cpd two[..0, *])
    Assert.Contains("users 1 and 4", refusal Estimator.btd alike)
    Assert.Contains("sum to 56, and 30 users need 62", refusal Estimator.cpd (DecompositionTests.draw (Random 1) 2 30))
