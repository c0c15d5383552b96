module Raysift.Core.Tests.SimulationTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private simulate rig paths =
    Simulation.synthesize (sounderOf rig) paths CancellationToken.None

let private anywhere random path =
    [
        Parameter.ArrivalAzimuth, 3.1
        Parameter.ArrivalElevation, 1.5
        Parameter.DepartureAzimuth, 3.1
        Parameter.DepartureElevation, 1.5
    ]
    |> List.fold (fun moved (parameter, reach) -> Path.withValue parameter (uniform random -reach reach) moved) path

[<Seeded(MaxTest = 100)>]
let ``synthesis is the plain model, for every array and direction`` (seed: Seed) =
    let random = seed.Random()
    let rig, front = anyScene random
    let paths = Array.map (anywhere random) front
    atMost 1e-20 (mismatch (synthesize rig paths) (simulate rig paths))

[<Fact>]
let ``the worked example of the conventions`` () =
    let sounder =
        Sounder.create (Band.uniform 29_969_245_800.0 10e6 3) (Antennas.linear 2 0.005) Antennas.single

    let samples =
        Simulation.synthesize sounder [ pathOf Complex.One 25e-9 (degrees 30.0) 0.0 ] CancellationToken.None

    let phases = samples |> Array.map (fun sample -> round (Double.RadiansToDegrees sample.Phase))
    Assert.Equal<float>([| 45.0; -45.0; -135.0; 135.0; 45.0; -45.0 |], phases)

[<Seeded(MaxTest = 100)>]
let ``every derivative matches a central difference`` (seed: Seed) =
    let random = seed.Random()
    let rig, paths = anyScene random
    let path = anywhere random paths[0]

    for aperture in (sounderOf rig).Model.Apertures do
        let rows = dense (Aperture.factor true [| path |] aperture).Vectors

        aperture.Unknowns
        |> Array.iteri (fun i parameter ->
            let step = if parameter = Parameter.Delay then 1e-14 else 1e-6

            let at change =
                (dense (Aperture.response (nudge parameter change path).Values aperture)).Row 0

            let slope = (at step - at -step) / Complex(2.0 * step, 0.0)
            atMost (1e-6 * (slope.L2Norm() + rows.Row(0).L2Norm())) ((rows.Row(i + 1) - slope).L2Norm()))

[<Seeded>]
let ``steering vectors are shift invariant along y, z and frequency`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 150 (planar 5 3 0.45) single

    let azimuth, elevation, delay =
        uniform random -3.0 3.0, uniform random -1.5 1.5, uniform random 0.0 2e-7

    let samples = simulate rig [ pathOf Complex.One delay azimuth elevation ]

    for stride, length, turns in
        [
            1, 150, -rig.Step * delay
            150, 5, 0.45 * cos elevation * sin azimuth
            750, 3, 0.45 * sin elevation
        ] do
        for i in 0 .. samples.Length - 1 do
            if i / stride % length > 0 then
                atMost
                    1e-11
                    (samples[i] - samples[i - stride] * Complex.FromPolarCoordinates(1.0, Math.Tau * turns)).Magnitude

[<Fact>]
let ``noise is white, circular, of the stated power and fixed by its seed`` () =
    let silence = Array.create 40_000 Complex.Zero
    let noise = Simulation.addNoise 4e-12 7 silence

    let mean (pick: int -> Complex) =
        (Seq.reduce (+) (Seq.init 39_999 pick) / 39_999.0 / 4e-12).Magnitude

    close 0.02 1.0 (mean (fun i -> noise[i] * Complex.Conjugate noise[i]))
    atMost 0.025 (mean (fun i -> noise[i] * noise[i]))
    atMost 0.02 (mean (fun i -> noise[i] * Complex.Conjugate noise[i + 1]))
    Assert.Equal<Complex>(noise, Simulation.addNoise 4e-12 7 silence)
    Assert.NotEqual<Complex>(noise, Simulation.addNoise 4e-12 8 silence)
    Assert.Equal(0.0, energy silence)

[<Fact>]
let ``a path without an observed parameter is refused by name`` () =
    let path = Path.create Complex.One |> Path.withValue Parameter.Delay 0.0

    let error =
        Assert.Throws<ArgumentException>(fun () -> simulate (rigOf 8 (linear 4 0.5) single) [ path ] |> ignore)

    Assert.Contains("path 1 has no arrival azimuth", error.Message)
