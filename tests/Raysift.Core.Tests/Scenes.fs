/// Seeded sounders and paths for the properties.
module Raysift.Core.Tests.Scenes

open System
open System.Numerics
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference

/// A source of draws, which FsCheck prints as its seed when a property fails.
[<NoComparison>]
type Seed =
    | Seed of int

    member this.Random() =
        let (Seed seed) = this
        Random seed

type Generators =
    static member Seed() = Gen.choose (0, 1_000_000) |> Gen.map Seed |> Arb.fromGen

/// A property with the same draws on every run.
type SeededAttribute() =
    inherit
        PropertyAttribute(
            Replay = "(2024,1357)",
            MaxTest = 40,
            Arbitrary = [| typeof<Generators> |],
            QuietOnSuccess = true
        )

let uniform (random: Random) least most = least + (most - least) * random.NextDouble()

let complex random = Complex(uniform random -1.0 1.0, uniform random -1.0 1.0)

let degrees (angle: float) = Double.DegreesToRadians angle

let carrier = 28e9
let wavelength = lightSpeed / carrier

let private plain antennas positions = {
    Antennas = antennas
    Elements = [ for position in positions -> { Position = position; Facing = 0.0 } ]
    Views = [ 0.0 ]
    Amplitude = fun _ -> 1.0
}

let single = plain Antennas.single [ 0.0, 0.0, 0.0 ]

/// A grid with its spacing in wavelengths.
let planar countY countZ spacing =
    let centred count i = (float i - float (count - 1) / 2.0) * spacing * wavelength

    plain (Antennas.planar countY countZ (spacing * wavelength) (spacing * wavelength)) [
        for z in 0 .. countZ - 1 do
            for y in 0 .. countY - 1 -> 0.0, centred countY y, centred countZ z
    ]

let linear count spacing = {
    planar count 1 spacing with
        Antennas = Antennas.linear count (spacing * wavelength)
}

let circular count radius =
    let element i =
        let angle = Math.Tau * float i / float count

        {
            Position = radius * wavelength * cos angle, radius * wavelength * sin angle, 0.0
            Facing = angle
        }

    {
        single with
            Antennas = Antennas.circular count (radius * wavelength)
            Elements = List.init count element
    }

let custom positions = plain (Antennas.custom positions) positions

let cloud random count =
    let coordinate () = uniform random -0.7 0.7 * wavelength
    custom (List.init count (fun _ -> coordinate (), coordinate (), coordinate ()))

let viewed views side = { side with Antennas = Antennas.withViews views side.Antennas; Views = views }

let cardioid exponent side = {
    side with
        Antennas = Antennas.withPattern (Pattern.cardioid exponent) side.Antennas
        Amplitude = fun psi -> ((1.0 + cos psi) / 2.0) ** exponent
}

let gaussian beamwidth side = {
    side with
        Antennas = Antennas.withPattern (Pattern.gaussian beamwidth) side.Antennas
        Amplitude = fun psi -> exp (-2.0 * log 2.0 * (psi / beamwidth) ** 2.0)
}

let fromFirst side =
    let x0, y0, z0 = side.Elements.Head.Position

    let shifted (element: Element) =
        let x, y, z = element.Position
        { element with Position = x - x0, y - y0, z - z0 }

    {
        side with
            Antennas = Antennas.originAtFirst side.Antennas
            Elements = List.map shifted side.Elements
    }

let level (side: Side) = { side with Antennas = Antennas.withElevation 0.0 side.Antennas }

let horn =
    single |> viewed [ for i in 0..17 -> degrees (20.0 * float i) ] |> gaussian (degrees 30.0) |> level

let sectors count =
    planar count count 0.4 |> viewed [ 0.0; degrees 120.0; degrees 240.0 ] |> cardioid 2.0

let rigOf count rx tx = {
    Start = carrier - 5e6 * float (count / 2)
    Step = 5e6
    Count = count
    Carrier = carrier
    Rx = rx
    Tx = tx
}

/// Every kind of array, with sizes that are no multiple of a vector's width.
let anySide (random: Random) =
    let view = [ uniform random -3.0 3.0 ]

    match random.Next 9 with
    | 0 -> linear 7 0.45 |> viewed view
    | 1 -> planar 5 3 0.45 |> viewed view
    | 2 -> planar 3 5 0.4 |> fromFirst |> viewed view |> gaussian (degrees 110.0)
    | 3 -> sectors 3
    | 4 -> circular 11 0.7
    | 5 -> circular 9 0.6 |> cardioid 1.0 |> level
    | 6 -> cloud random 13 |> viewed view
    | 7 -> horn
    | _ -> single

let anyRig (random: Random) =
    let rx = anySide random
    let tx = if random.Next 3 = 0 then anySide random else single
    let rig = rigOf (random.Next(17, 30)) rx tx
    { rig with Start = rig.Start + uniform random -1e8 1e8 }

let pathOf gain delay azimuth elevation =
    Path.create gain
    |> Path.withValue Parameter.Delay delay
    |> Path.withValue Parameter.ArrivalAzimuth azimuth
    |> Path.withValue Parameter.ArrivalElevation elevation

/// Paths in front of the first view and above the horizon, at least two delay cells apart and within 10 dB, with
/// only the parameters that the rig observes.
let separatedPaths random count rig =
    let observed = Sounder.observes (sounderOf rig)

    Array.init count (fun k ->
        let draw parameter =
            match parameter with
            | Parameter.Delay -> (float k + uniform random 0.2 0.7) / float count / rig.Step
            | Parameter.ArrivalAzimuth -> rig.Rx.Views.Head + uniform random -0.9 0.9
            | Parameter.DepartureAzimuth -> rig.Tx.Views.Head + uniform random -0.9 0.9
            | _ -> uniform random 0.3 0.7

        let gain = Complex.FromPolarCoordinates(1e-6 * uniform random 0.4 1.0, uniform random 0.0 Math.Tau)

        observed
        |> Array.fold (fun path parameter -> Path.withValue parameter (draw parameter) path) (Path.create gain))

/// A rig and up to four separated paths.
let anyScene (random: Random) =
    let rig = anyRig random
    rig, separatedPaths random (random.Next(1, 5)) rig

let noisy snrDb seed samples =
    Simulation.addNoise (Simulation.noisePower snrDb samples) seed samples

/// A parameter's error, with angles wrapped.
let errorOf parameter truth found =
    let difference = value parameter found - value parameter truth

    if parameter = Parameter.Delay then
        difference
    else
        Math.IEEERemainder(difference, Math.Tau)

let byDelay (estimate: Estimate) =
    estimate.Paths |> Seq.sortBy (fun found -> value Parameter.Delay found.Path) |> Seq.toArray

let internal randomMatrix random rows cols =
    let matrix = Matrix(rows + 1, cols).Block(1, rows)

    for row in 0 .. rows - 1 do
        for col in 0 .. cols - 1 do
            matrix[row, col] <- complex random

    matrix

let internal dense (matrix: Matrix) =
    MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(matrix.Rows, matrix.Cols, fun row col -> matrix[row, col])

let close (tolerance: float) (expected: float) (actual: float) =
    Xunit.Assert.InRange(actual, expected - tolerance, expected + tolerance)

let atMost (limit: float) (actual: float) = Xunit.Assert.InRange(actual, -infinity, limit)
