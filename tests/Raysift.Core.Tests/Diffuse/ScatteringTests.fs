module Raysift.Core.Tests.ScatteringTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.DiffuseScenes

let private noise = 1e-15

[<Seeded(MaxTest = 20)>]
let ``draws are white under the plain covariance, and have the stated mean power`` (seed: Seed) =
    let random = seed.Random()
    let rig, _, clusters = smallScene random
    let covariance = covarianceOf rig noise clusters
    let count = 20_000 / covariance.RowCount
    let draws = CreateMatrix.DenseOfColumnArrays(draw rig [] clusters noise count (random.Next()))
    // A draw outside the covariance's span would raise this a thousandfold, and a missing part lower it.
    close
        0.04
        1.0
        (draws.ConjugateTransposeThisAndMultiply(covariance.Cholesky().Solve draws).Trace().Real
         / float (count * covariance.RowCount))

    let power = Scattering.meanPower (sounderOf rig) clusters CancellationToken.None
    close 2e-3 1.0 ((power + noise) * float covariance.RowCount / covariance.Trace().Real)

[<Fact>]
let ``draws on a large array have the cluster's correlation between elements`` () =
    let rig, reference = rigOf 8 (planar 18 16 0.5) single, rigOf 8 (planar 2 2 0.5) single
    let cluster = around rig 1.0 50.0 9.0 (pathOf Complex.One 0.0 0.5 -0.3)
    let draws, expected = draw rig [] [ cluster ] 0.0 20 1, covarianceOf reference 0.0 [ cluster ]

    for offset, neighbour in [ 0, 0; 1, 1; 18, 2; 19, 3 ] do
        let products = [|
            for samples in draws do
                for element in 0 .. 15 * 18 - 1 do
                    if element % 18 < 17 then
                        for tone in 0..7 ->
                            samples[(element + offset) * 8 + tone] * Complex.Conjugate samples[element * 8 + tone]
        |]

        atMost 0.04 (Array.reduce (+) products / float products.Length - expected[neighbour * 8, 0]).Magnitude

[<Seeded(MaxTest = 20)>]
let ``the bound is that of the plain covariance`` (seed: Seed) =
    let rig, paths, clusters = smallScene (seed.Random())
    let observed = Sounder.observes (sounderOf rig)
    let slopes = jacobian rig observed paths

    let fisher =
        slopes
            .ConjugateTransposeThisAndMultiply((covarianceOf rig noise clusters).Cholesky().Solve slopes)
            .Map(fun (z: Complex) -> 2.0 * z.Real)

    let scale = CreateMatrix.DenseOfDiagonalVector(fisher.Diagonal().PointwisePower -0.5)
    let expected = (scale * (scale * fisher * scale).Inverse() * scale).Diagonal().PointwiseSqrt()
    let bounds = Scattering.bound (sounderOf rig) clusters noise paths CancellationToken.None
    let white = Bound.compute (sounderOf rig) noise paths CancellationToken.None

    for k in 0 .. paths.Length - 1 do
        let first = k * (2 + observed.Length)
        close 0.01 1.0 (bounds[k].PhaseStd / expected[first + 1])

        for i in 0 .. observed.Length - 1 do
            close 0.01 1.0 ((bounds[k].Std observed[i]).Value / expected[first + 2 + i])
            atMost (bounds[k].Std observed[i]).Value (white[k].Std observed[i]).Value

[<Fact>]
let ``smaller budgets raise the error bars a little, and never lower them`` () =
    let rig = rigOf 48 (planar 8 8 0.45) single
    let paths = separatedPaths (Random 3) 3 rig
    let sounder, clusters = sounderOf rig, paths |> Array.map (around rig 0.2 3.0 6.0)
    let whitening = Whitening.create Workers.all (Covariance.ofClusters Workers.all sounder clusters noise)

    let variances budget =
        snd (
            GeneralisedFit.improve Workers.all [| whitening |] budget None (PathConversion.complete sounder paths, [||])
        )
        |> Array.collect _.Variances

    let exact = variances infinity
    let excess budget = Array.map2 (/) (variances budget) exact
    let grouped, sequential = excess (3.5 * SufficientStatistic.cost whitening.Covariance 6 1), excess 0.0
    Assert.All(Array.append grouped sequential, fun ratio -> Assert.InRange(ratio, 0.95, 3.0))
    Assert.InRange(Array.average grouped, 1.001, 1.15)
    Assert.InRange(Array.average sequential, Array.average grouped + 0.05, 2.0)

[<Seeded(MaxTest = 20)>]
let ``a path's level is the variance of its whitened matched filter`` (seed: Seed) =
    let rig, paths, clusters = smallScene (seed.Random())
    let sounder = sounderOf rig
    let whitening = Whitening.create Workers.all (Covariance.ofClusters Workers.all sounder clusters noise)
    let plain = response rig paths[0]
    let matrix = Samples.toMatrix sounder 1.0 (plain.ToArray())

    let weighted =
        CreateVector.Dense(Samples.toSamples sounder (Whitening.weigh Workers.all whitening matrix))

    let energy, path = plain.ConjugateDotProduct(weighted).Real, (PathConversion.complete sounder paths).[0]
    let variance = weighted.ConjugateDotProduct(covarianceOf rig noise clusters * weighted).Real / noise
    close 0.01 1.0 ((DiffuseLevel.levels Workers.all whitening false [| path |]).[0].[0] * energy / variance)
    close 1e-6 1.0 (Matrix.energy (Whitening.apply Workers.all whitening matrix) / energy)
    close 1e-6 1.0 ((Atom.energies whitening.Model [| Path.at path.Values |]).[0] / energy)

[<Fact>]
let ``Saleh-Valenzuela clusters follow their table`` () =
    let sounder = sounderOf (rigOf 1001 horn single)
    let cell = 1.0 / (1001.0 * 5e6)
    let scenes = Array.init 100 (Scattering.salehValenzuela sounder)
    let clusters = Array.concat scenes

    let gaps =
        scenes
        |> Array.collect (Array.map (centre Parameter.Delay) >> Array.pairwise)
        |> Array.map (fun (a, b) -> (b - a) / cell)

    close 5.0 28.0 (Array.average gaps)
    close 0.01 0.35 (clusters |> Array.averageBy (concentration Parameter.Delay >> (*) cell))
    close 0.1 3.0 (clusters |> Array.averageBy (concentration Parameter.ArrivalAzimuth))
    close 0.1 0.0 (clusters |> Array.averageBy (centre Parameter.ArrivalAzimuth >> cos))
    Assert.Equal(Cluster.power clusters[0], Cluster.power (Scattering.salehValenzuela sounder 0).[0])

[<Fact>]
let ``a cluster must have what the sounder observes`` () =
    let sounder = sounderOf (rigOf 8 (planar 2 2 0.5) single)

    let refusal cluster =
        Assert
            .Throws<ArgumentException>(fun () ->
                Scattering.meanPower sounder [ cluster ] CancellationToken.None |> ignore)
            .Message

    let white = Cluster.create 2.0 |> Cluster.withDelay 0.0 1e8
    close 1e-12 2.0 (Scattering.meanPower sounder [ white ] CancellationToken.None)
    Assert.Contains("onset", refusal (Cluster.create 1.0))
    Assert.Contains("arrival elevation", refusal (Cluster.withAngle Parameter.ArrivalAzimuth 0.0 3.0 white))
