/// Flaws in the model, against a plain version written sample by sample.
module Raysift.Core.Tests.FlawedModelTests

open System
open System.Numerics
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private named = [ FlawKind.PortGains; FlawKind.PortDelays; FlawKind.Positions; FlawKind.Coupling; FlawKind.Ripple ]

let private gainAt (flaw: Flaw) i =
    Complex.FromPolarCoordinates(10.0 ** ((flaw.Values "gain_db").[i] / 20.0), degrees (flaw.Values "phase_deg").[i])

let private silently sounder flaws paths =
    (FlawedSimulation.snapshots sounder flaws (paths, []) (0.0, 1, 0) CancellationToken.None).[0]

[<Seeded(MaxTest = 20)>]
let ``flaws act as their equation says, in every view`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 17 (planar 3 2 0.45 |> viewed [ 0.3; 2.0 ]) single
    let sounder, paths = sounderOf rig, separatedPaths random 2 rig
    let flaws = FlawedSimulation.ordinary sounder named (random.Next())
    let gains, delays, offsets, coupling, ripple = flaws[0], flaws[1], flaws[2], flaws[3], flaws[4]
    let places = rig.Rx.Elements |> List.map _.Position |> List.toArray

    let moved =
        rig.Rx.Elements
        |> List.mapi (fun i element ->
            let (x, y, z), at = element.Position, (fun key -> (offsets.Values key).[i])
            { element with Position = x + at "x_m", y + at "y_m", z + at "z_m" })

    let plain = synthesize { rig with Rx = { rig.Rx with Elements = moved } } paths

    let leak a b =
        let (_, y, z), (_, v, w) = places[a], places[b]

        coupling.Values "distance_m"
        |> Array.tryFindIndex (fun distance -> abs (distance - Double.Hypot(y - v, z - w)) < 1e-7)
        |> Option.fold (fun _ -> gainAt coupling) Complex.One

    let expected =
        Array.init plain.Length (fun i ->
            let view, port, tone = i / (6 * 17), i / 17 % 6, i % 17

            let mixed =
                Array.init 6 (fun other -> leak port other * plain[(view * 6 + other) * 17 + tone])
                |> Array.reduce (+)

            let turn =
                -Math.Tau * (rig.Start + rig.Step * float tone - rig.Carrier) * (delays.Values "delay_s").[port]

            mixed * gainAt gains port * gainAt ripple tone * Complex.FromPolarCoordinates(1.0, turn))

    atMost 1e-20 (mismatch expected (silently sounder flaws paths))

let private assertSlopes (model: Model) (values: float[]) =
    for aperture in Array.concat (Model.components model) do
        let rows = Raysift.Core.Matrix(1 + aperture.Unknowns.Length, aperture.Length)
        aperture.Respond values rows

        for i, parameter in Array.indexed aperture.Unknowns do
            let step = 1e-5 / model.Unknowns[Model.indexOf model parameter].Rate

            let at change =
                Aperture.response (Array.updateAt (int parameter) (values[int parameter] + change) values) aperture

            let difference = at step
            Matrix.addScaled -1.0 (at -step) difference
            Matrix.addScaled (-2.0 * step) (rows.Block(1 + i, 1)) difference
            atMost (1e-17 * Matrix.energy (rows.Block(0, 1))) (Matrix.energy difference)

[<Seeded(MaxTest = 20)>]
let ``the derivatives through flaws are those of finite differences`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 17 (if random.Next 2 = 0 then sectors 3 else cloud random 7) (planar 3 2 0.45)
    let sounder = sounderOf rig

    let flat =
        Hardware.create sounder (Ports.ofSounder sounder) (FlawedSimulation.ordinary sounder named (random.Next()))

    let model =
        FlawedModel.create
            {
                flat with
                    Ends = flat.Ends |> Array.map (fun own -> { own with Curvature = Some 0.0 })
            }
            FlawedModel.Variant.Itself

    let path =
        separatedPaths random 1 rig
        |> Array.map (Path.withValue Parameter.Range 0.3 >> Path.withValue Parameter.TransmitRange 0.2)

    assertSlopes model (PathConversion.complete sounder path).[0].Values

[<Seeded(MaxTest = 20)>]
let ``a monostatic array sees a source within its own length by the round trip and its spreading`` (seed: Seed) =
    let random = seed.Random()

    let speed, range, azimuth =
        (if random.Next 2 = 0 then 343.0 else lightSpeed), uniform random 0.1 0.6, uniform random -1.0 1.0

    let frequency = speed / 0.03

    let rail =
        Antennas.linear 41 0.015
        |> Antennas.withElevation 0.0
        |> Antennas.withRanges 0.05 2.0
        |> Antennas.withSpreading
        |> Antennas.asMonostatic

    let sounder = Sounder.create (Band.uniform frequency 1.0 1 |> Band.withSpeed speed) rail Antennas.single
    let path = [ pathOf Complex.One 0.0 azimuth 0.0 |> Path.withValue Parameter.Range range ]

    let expected =
        Array.init 41 (fun i ->
            let distance = Double.Hypot(range * cos azimuth, range * sin azimuth - 0.015 * float (i - 20))
            Complex.FromPolarCoordinates((range / distance) ** 2.0, -2.0 * Math.Tau / 0.03 * (distance - range)))

    atMost 1e-20 (mismatch expected (Simulation.synthesize sounder path CancellationToken.None))
    assertSlopes sounder.Model (PathConversion.complete sounder path).[0].Values

/// Four elements at one point, each with a measured pattern.
let private coincident (gain: int -> float -> float -> float) =
    let azimuths, elevations =
        [| for i in 0..35 -> degrees (10.0 * float i) |], [| for i in -9 .. 9 -> degrees (10.0 * float i) |]

    let values = [|
        for element in 0..3 do
            for elevation in elevations do
                for azimuth in azimuths -> Complex(gain element azimuth elevation, 0.0)
    |]

    let antennas =
        Antennas.custom (List.replicate 4 (0.0, 0.0, 0.0))
        |> Antennas.withPattern (Pattern.measured (azimuths, elevations, [||]) (4, 1, 1) values)

    Sounder.create (Band.uniform carrier 5e6 16) antennas Antennas.single

[<Fact>]
let ``elements at one point observe the angles in which their patterns differ`` () =
    // An omnidirectional element and a dipole along each axis.
    let vector element azimuth elevation =
        [| 1.0; cos elevation * cos azimuth; cos elevation * sin azimuth; sin elevation |][element]

    let level element (azimuth: float) elevation = cos elevation ** 2.0 * cos (azimuth - float element)
    let angles sounder = Sounder.observes sounder |> Array.tail
    Assert.Equal<Parameter>([| Parameter.ArrivalAzimuth; Parameter.ArrivalElevation |], angles (coincident vector))
    Assert.Equal<Parameter>([| Parameter.ArrivalAzimuth |], angles (coincident level))
    Assert.Empty(angles (coincident (fun _ azimuth elevation -> 2.0 + cos elevation * cos azimuth)))

    let sounder, truth = coincident vector, pathOf Complex.One 5e-8 2.2 -0.5

    let found =
        Assert.Single
            (Automatic.estimate Options.defaults sounder [
                Simulation.synthesize sounder [ truth ] CancellationToken.None |> noisy 30.0 1
            ])
                .Paths

    for parameter in Sounder.observes sounder do
        close (5.0 * (found.Std parameter).Value) 0.0 (errorOf parameter truth found.Path)
