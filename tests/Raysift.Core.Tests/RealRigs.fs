/// Sounders with tilted views, polarised ports, measured patterns and beam squint, and their model written plainly.
module Raysift.Core.Tests.RealRigs

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

/// One port of one element in one view: where it is, and its gain for a frequency, a direction and a field vector.
[<NoComparison; NoEquality>]
type Port = { At: Vector<float>; Gain: float -> Vector<float> -> Vector<float> -> Complex }

[<NoComparison; NoEquality>]
type RealSide = { Built: Antennas; Ports: Port[]; IsPolarised: bool }

[<NoComparison; NoEquality>]
type RealRig = {
    Frequencies: float[]
    Weights: float[]
    IsWide: bool
    Receiver: RealSide
    Sender: RealSide
    Sounder: Sounder
}

let private vector (x: float) y z = CreateVector.Dense [| x; y; z |]

let private about first second (angle: float) =
    let matrix = CreateMatrix.DenseIdentity<float> 3
    matrix[first, first] <- cos angle
    matrix[second, second] <- cos angle
    matrix[second, first] <- sin angle
    matrix[first, second] <- -sin angle
    matrix

/// A direction, and the vertical and horizontal vectors there.
let triad azimuth elevation : Vector<float> * Vector<float>[] =
    let turn = about 0 1 azimuth * about 0 2 elevation
    turn.Column 0, [| turn.Column 2; turn.Column 1 |]

/// Gains in an element's own frame, of a frequency, a direction and a field vector.
let plainGain (amplitude: float -> float) =
    fun (_: float) (u: Vector<float>) (_: Vector<float>) -> Complex(amplitude (acos (Math.Clamp(u[0], -1.0, 1.0))), 0.0)

let slanted slant (gain: float -> Vector<float> -> Vector<float> -> Complex) =
    fun frequency (u: Vector<float>) (field: Vector<float>) ->
        let _, own = triad (atan2 u[1] u[0]) (asin u[2])
        gain frequency u field * (own[0].DotProduct field * cos slant + own[1].DotProduct field * sin slant)

/// A short dipole before a reflector, whose phase centre is ahead of it and whose gain rises with frequency.
let dipole x y z =
    fun frequency (u: Vector<float>) (field: Vector<float>) ->
        Complex.FromPolarCoordinates((1.2 + u[0]) * frequency / carrier, 1.5 * u[0] * frequency / carrier)
        * (vector x y z).DotProduct field

/// Tables every 10 degrees, by element and port.
let tabulate (frequencies: float[]) fields (gains: (float -> Vector<float> -> Vector<float> -> Complex)[][]) =
    let azimuths, elevations =
        [| for i in -18 .. 18 -> degrees (10.0 * float i) |], [| for i in -9 .. 9 -> degrees (10.0 * float i) |]

    Pattern.measured (azimuths, elevations, frequencies) (gains.Length, gains[0].Length, fields) [|
        for frequency in (if frequencies.Length = 0 then [| carrier |] else frequencies) do
            for gain in Array.concat gains do
                for field in 0 .. fields - 1 do
                    for elevation in elevations do
                        for azimuth in azimuths do
                            let u, basis = triad azimuth elevation
                            gain frequency u basis[field]
    |]

/// An array in these (azimuth, tilt, roll) views, with a gain for each element and port.
let mounted
    views
    isPolarised
    ports
    (gainOf: int -> int -> float -> Vector<float> -> Vector<float> -> Complex)
    change
    (side: Side)
    = {
    Built = side.Antennas |> Antennas.withOrientations views |> change
    IsPolarised = isPolarised
    Ports = [|
        for azimuth, tilt, roll in views do
            let turn = about 0 1 azimuth * about 0 2 tilt * about 1 2 roll

            for port in 0 .. ports - 1 do
                for index, element in List.indexed side.Elements do
                    let (x, y, z), own = element.Position, (turn * about 0 1 element.Facing).Transpose()

                    {
                        At = turn * vector x y z
                        Gain = fun frequency u field -> gainOf index port frequency (own * u) (own * field)
                    }
    |]
}

let upright = [ 0.0, 0.0, 0.0 ]

let scalar views (side: Side) =
    mounted views false 1 (fun _ _ -> plainGain side.Amplitude) id side

let withSlants views (slants: float list) (side: Side) =
    mounted
        views
        true
        slants.Length
        (fun _ port -> slanted slants[port] (plainGain side.Amplitude))
        (Antennas.withPorts slants)
        side

let dual = [ 0.0; Math.PI / 2.0 ]
let wholeBand = [| for i in -3 .. 3 -> carrier * (1.0 + 0.04 * float i) |]

let withDipoles views (dipoles: _[]) side =
    mounted
        views
        true
        dipoles.Length
        (fun _ port -> dipoles[port])
        (Antennas.withPattern (tabulate wholeBand 2 [| dipoles |]))
        side

/// Elements that each have their own lopsided pattern.
let individual views (side: Side) =
    let gain element _ (_: float) (u: Vector<float>) (_: Vector<float>) =
        Complex(
            1.5 + u[0] + 0.3 * sin (float element) * u[1],
            0.3 * cos (2.0 * float element) * u[2] + 0.2 * u[0] * sin (3.0 * float element)
        )

    mounted
        views
        false
        1
        gain
        (Antennas.withPattern (tabulate [||] 1 [| for i in 0 .. side.Elements.Length - 1 -> [| gain i 0 |] |]))
        side

let without dead (side: Side) =
    mounted
        upright
        false
        1
        (fun index _ -> plainGain (fun _ -> if List.contains index dead then 0.0 else 1.0))
        (Antennas.withoutElements dead)
        side

let nothing = scalar upright single

let realRig (frequencies: float[]) (response: float[]) isWide receiver sender =
    let frontend =
        Frontend.create (Band.ofFrequencies frequencies)
        |> Frontend.withResponse (response |> Array.map (fun size -> Complex(size, 0.0)))

    let sounder =
        Sounder.create (Frontend.band frontend |> Band.withCarrier carrier) receiver.Built sender.Built

    let live = response |> Array.filter ((<) 0.0)

    {
        Frequencies = frequencies
        Weights = response |> Array.map (fun size -> size / sqrt (live |> Array.averageBy (fun x -> x * x)))
        IsWide = isWide
        Receiver = receiver
        Sender = sender
        Sounder = if isWide then Sounder.wideband sounder else sounder
    }

let evenly count (share: float) =
    Array.init count (fun i -> carrier * (1.0 + share * (float i / float (count - 1) - 0.5)))

let evenRig count share isWide receiver sender =
    realRig (evenly count share) (Array.create count 1.0) isWide receiver sender

let entries =
    List.allPairs [ Polarisation.Vertical; Polarisation.Horizontal ] [ Polarisation.Vertical; Polarisation.Horizontal ]

/// The samples of one path with a unit gain in one entry of its matrix.
let polarisation rig (received: Polarisation, sent: Polarisation) path =
    let atEnd side (azimuth, elevation) (field: Polarisation) =
        let u, basis = triad (value azimuth path) (value elevation path)

        side.Ports
        |> Array.map (fun port ->
            rig.Frequencies
            |> Array.map (fun frequency ->
                let own = if rig.IsWide then frequency else carrier

                let gain =
                    if side.IsPolarised || field = Polarisation.Vertical then
                        port.Gain own u basis[int field]
                    else
                        Complex.Zero

                gain * Complex.FromPolarCoordinates(1.0, Math.Tau * own / lightSpeed * port.At.DotProduct u)))

    let tones =
        rig.Frequencies
        |> Array.mapi (fun i frequency ->
            Complex.FromPolarCoordinates(
                rig.Weights[i],
                -Math.Tau * (frequency - carrier) * value Parameter.Delay path
            ))

    let tx = atEnd rig.Sender (Parameter.DepartureAzimuth, Parameter.DepartureElevation) sent

    CreateVector.DenseOfArray [|
        for r in atEnd rig.Receiver (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation) received do
            for t in tx do
                for i in 0 .. tones.Length - 1 -> r[i] * t[i] * tones[i]
    |]

let gainOf (received, sent) path =
    Path.tryPolarisedGain received sent path
    |> Option.defaultValue (if (received, sent) = entries[0] then Path.gain path else Complex.Zero)

let private whole rig path =
    entries
    |> List.filter (fun entry -> gainOf entry path <> Complex.Zero)
    |> List.map (fun entry -> polarisation rig entry path * gainOf entry path)
    |> List.reduce (+)

let plainly rig paths = (paths |> Seq.map (whole rig) |> Seq.reduce (+)).ToArray()

/// The entries that have a gain to estimate.
let estimated rig =
    match Sounder.polarisations rig.Sounder with
    | [||] -> [| entries[0] |]
    | some -> some

/// For each path: the columns for the real and imaginary part of each gain, then for each observed parameter.
let slopesOf rig paths =
    CreateMatrix.DenseOfColumnVectors [
        for path in paths do
            for entry in estimated rig do
                polarisation rig entry path
                polarisation rig entry path * Complex.ImaginaryOne

            for parameter in Sounder.observes rig.Sounder do
                let step =
                    if parameter = Parameter.Delay then
                        1e-5 / (Array.last rig.Frequencies - rig.Frequencies[0])
                    else
                        1e-6

                (whole rig (nudge parameter step path) - whole rig (nudge parameter -step path))
                / Complex(2.0 * step, 0.0)
    ]

/// The bound's standard deviations for each path, from the slopes and the same divided by the noise's covariance.
let deviations count (slopes: Matrix<Complex>) (weighted: Matrix<Complex>) =
    let fisher = slopes.ConjugateTransposeThisAndMultiply(weighted).Map(fun (z: Complex) -> 2.0 * z.Real)
    let scale = CreateMatrix.DenseOfDiagonalVector(fisher.Diagonal().PointwisePower -0.5)

    (scale * (scale * fisher * scale).Inverse() * scale).Diagonal().PointwiseSqrt().ToArray()
    |> Array.splitInto count

/// Paths in front of the first view, well apart in delay, with a gain for each entry that the rig observes.
let realPaths random count rig =
    let span = float (rig.Frequencies.Length - 1) / (Array.last rig.Frequencies - rig.Frequencies[0])

    Array.init count (fun k ->
        let draw parameter =
            match parameter with
            | Parameter.Delay -> (float k + uniform random 0.2 0.6) / float count * span
            | Parameter.ArrivalAzimuth
            | Parameter.DepartureAzimuth -> uniform random -0.8 0.8
            | _ -> uniform random 0.2 0.6

        let gain () =
            Complex.FromPolarCoordinates(1e-6 * uniform random 0.4 1.0, uniform random 0.0 Math.Tau)

        let path =
            Sounder.observes rig.Sounder
            |> Array.fold
                (fun known parameter -> Path.withValue parameter (draw parameter) known)
                (Path.create (gain ()))

        Sounder.polarisations rig.Sounder
        |> Array.fold (fun known (received, sent) -> Path.withPolarisedGain received sent (gain ()) known) path)

let private crossedDipoles =
    lazy (withDipoles [ 0.1, 0.2, 0.3 ] [| dipole 0.0 0.1 1.0; dipole 0.1 1.0 0.0 |] (planar 3 3 0.4))

let private lopsided = lazy (individual upright (planar 3 3 0.4))

let anyRealSide (random: Random) =
    match random.Next 10 with
    | 0 -> planar 5 3 0.4 |> scalar [ 0.1, uniform random -0.3 0.3, uniform random -3.0 3.0 ]
    | 1 -> planar 3 3 0.4 |> cardioid 1.0 |> scalar [ 0.0, 0.3, 0.0; 2.0, -0.2, 0.4; -2.0, 0.0, 1.0 ]
    | 2 ->
        single
        |> gaussian (degrees 50.0)
        |> scalar [
            for i in 0..8 do
                for tilt in [ -0.5; 0.1; 0.7 ] -> 0.7 * float i, tilt, 0.0
        ]
    | 3 -> planar 3 4 0.4 |> withSlants upright dual
    | 4 -> planar 3 3 0.4 |> cardioid 1.0 |> withSlants [ 0.0, 0.2, 0.5 ] [ 0.78; -0.78 ]
    | 5 -> planar 3 3 0.4 |> withSlants [ 0.0, 0.0, 0.0; 0.0, 0.0, 1.2 ] [ 0.0 ]
    | 6 -> crossedDipoles.Value
    | 7 -> lopsided.Value
    | 8 -> planar 5 4 0.4 |> without [ 0; 7; 13 ]
    | _ -> planar 7 5 0.42 |> scalar upright

/// Even frequencies, those with gaps, or any; with or without a response that has nulls.
let anyBand (random: Random) least share =
    let count = random.Next(least, least + 13)
    let even = evenly count share

    let frequencies =
        match random.Next 4 with
        | 0 -> even |> Array.removeManyAt 7 2 |> Array.removeAt 14
        | 1 ->
            even
            |> Array.mapi (fun i f ->
                if i = 0 || i = count - 1 then
                    f
                else
                    f + uniform random -0.4 0.4 * (even[1] - even[0]))
        | _ -> even

    let isFlat = random.Next 2 = 0

    frequencies,
    frequencies
    |> Array.mapi (fun i _ ->
        if isFlat then 1.0
        elif i % 9 = 4 then 0.0
        else 1.2 + sin (float i))

let anyRealScene (random: Random) =
    let frequencies, response = anyBand random 21 (uniform random 0.02 0.2)

    let sender =
        [| nothing; nothing; single |> withSlants upright dual; linear 3 0.4 |> scalar upright |][random.Next 4]

    let rig = realRig frequencies response (random.Next 2 = 0) (anyRealSide random) sender
    rig, realPaths random (random.Next(1, 4)) rig

let simulate rig paths =
    Simulation.synthesize rig.Sounder paths CancellationToken.None
