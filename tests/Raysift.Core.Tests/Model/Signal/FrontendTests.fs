module Raysift.Core.Tests.FrontendTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private bandOf rig = Band.uniform rig.Start rig.Step rig.Count

let private sounderBehind rig frontend =
    Sounder.create (Frontend.band frontend |> Band.withCarrier rig.Carrier) rig.Rx.Antennas rig.Tx.Antennas

[<Seeded>]
let ``what a frontend stores is the plain product, conjugate and transform, and it takes that back`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf (random.Next(12, 20)) (linear 3 0.45) single
    let paths, count = separatedPaths random 2 rig, rig.Count

    let domain, conjugated, cable =
        enum<SampleDomain>(random.Next 3), random.Next 2 = 0, uniform random 0.0 1e-7

    let response =
        Array.init (count * (if random.Next 2 = 0 then 1 else 3)) (fun _ ->
            Complex.FromPolarCoordinates(uniform random 0.01 0.04, uniform random 0.0 7.0))

    let store (sweeps: Complex[]) =
        sweeps
        |> Array.map (fun z -> if conjugated then Complex.Conjugate z else z)
        |> Array.chunkBySize count
        |> Array.collect (fun sweep ->
            let shift = if domain = SampleDomain.BasebandImpulseResponse then count / 2 else 0

            let tap n =
                sweep
                |> Array.mapi (fun k z ->
                    z
                    * Complex.FromPolarCoordinates(
                        1.0 / float count,
                        Math.Tau * float (n * (k - shift)) / float count
                    ))
                |> Array.reduce (+)

            if domain = SampleDomain.TransferFunction then sweep else Array.init count tap)

    let stored =
        synthesize rig paths
        |> Array.mapi (fun i z ->
            z
            * response[i % response.Length]
            * Complex.FromPolarCoordinates(1.0, -Math.Tau * (rig.Start + rig.Step * float (i % count)) * cable))
        |> store

    let frontend =
        Frontend.create (bandOf rig)
        |> Frontend.withDomain domain
        |> Frontend.withConjugate conjugated
        |> Frontend.withCableDelay cable
        |> Frontend.withResponse (store response)

    let modelled = Simulation.synthesize (sounderBehind rig frontend) paths CancellationToken.None
    atMost 1e-18 (mismatch stored (Frontend.restore frontend modelled))
    atMost 1e-18 (mismatch modelled (Frontend.prepare frontend stored))

[<Fact>]
let ``a response with deep nulls costs only their share of the band, where dividing by it would lose the paths`` () =
    let rig = rigOf 61 (linear 6 0.45) single
    let paths = separatedPaths (Random 1) 3 rig

    let response =
        Array.init 61 (fun i -> 1.0 + Complex.FromPolarCoordinates(0.999, Math.Tau * float i / 20.0))

    let stored = synthesize rig paths |> Array.mapi (fun i z -> z * response[i % 61]) |> noisy 10.0 1
    let frontend = Frontend.create (bandOf rig) |> Frontend.withResponse response

    let found =
        byDelay (Estimator.sage Options.defaults (sounderBehind rig frontend) (Frontend.prepare frontend stored))

    let flat =
        Bound.compute (sounderOf rig) (Simulation.noisePower 10.0 (synthesize rig paths)) paths CancellationToken.None

    Assert.Equal(3, found.Length)

    for bound, path in Array.zip flat found do
        let least = (bound.Std Parameter.Delay).Value
        close 0.3 1.0 ((path.Std Parameter.Delay).Value / least)
        close (4.0 * least) 0.0 (errorOf Parameter.Delay bound.Path path.Path)

    Assert.Empty
        (Estimator.sage
            (Options.withFlawKinds [] Options.defaults)
            (sounderOf rig)
            (stored |> Array.mapi (fun i z -> z / response[i % 61])))
            .Paths

[<Fact>]
let ``a sub-band and missing frequencies hide whatever is there`` () =
    let rig = rigOf 41 (linear 4 0.45) single
    let paths = separatedPaths (Random 2) 2 rig
    let isUsed i = i >= 5 && i <= 33 && i <> 20 && i <> 21

    let stored =
        synthesize rig paths
        |> Array.mapi (fun i z -> if isUsed (i % 41) then z else Complex(1e-3, float i * 1e-3))

    let frontend =
        Frontend.create (bandOf rig)
        |> Frontend.withSubBand (rig.Start + 4.5 * rig.Step) (rig.Start + 33.0 * rig.Step)
        |> Frontend.withMissing [ 1; 20; 21 ]

    let found =
        byDelay (Estimator.sage Options.defaults (sounderBehind rig frontend) (Frontend.prepare frontend stored))

    Assert.Equal(29, (Band.frequencies (Frontend.band frontend)).Length)

    Array.iter2
        (fun (truth: Path) (path: BoundedPath) -> atMost 1e-4 (path.Path.Gain / truth.Gain - 1.0).Magnitude)
        paths
        found

[<Fact>]
let ``listed frequencies find their lattice`` () =
    let period (points: float list) =
        Band.period (Band.ofFrequencies (points |> List.map (fun x -> 1e9 + x * 1e6)))

    Assert.True(Band.isRegular (Band.ofFrequencies [ 1e9; 1.001e9 + 1.0; 1.002e9 ]))
    close 1e-15 1e-6 (period [ 0.0; 1.0; 2.0; 7.0; 8.0 ])
    close 1e-15 0.5e-6 (period [ 0.0; 1.3; 4.1; 6.0 ])
    Assert.Contains("number 2", Assert.Throws<ArgumentException>(fun () -> period [ 0.0; 2.0; 1.0 ] |> ignore).Message)
