/// Measurements by a sounder with flaws.
module Raysift.Core.FlawedSimulation

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

/// `Scattering.snapshots` of some paths, through flaws. Diffuse scattering passes through the gains, delays and ripple, but
/// not the displacements and coupling. Wavefronts and unexplained errors are not simulated.
let snapshots
    (sounder: Sounder)
    (flaws: seq<Flaw>)
    (paths: seq<Path>, clusters: seq<Cluster>)
    (noise: float, count: int, seed: int)
    (cancellation: CancellationToken)
    : Complex[][] =
    let exact, complete = PathConversion.exact sounder paths
    let hardware = Hardware.create exact (Ports.ofSounder exact) (Seq.toArray flaws)

    let specular, silence =
        FlawedModel.measured (Workers.until cancellation) hardware complete,
        Array.zeroCreate (Model.samples sounder.Model)

    let draws (some: seq<Cluster>) (power: float) =
        Scattering.snapshots sounder silence some power count seed cancellation
        |> Array.map (Samples.toMatrix sounder 1.0)

    let combine (scattered: Matrix) (white: Matrix) =
        let sum = Hardware.weighted hardware -1.0 white
        Matrix.addScaled 1.0 specular sum
        Matrix.addScaled 1.0 (Hardware.scaled hardware (_.Gains, hardware.Ripple, -1.0) scattered) sum
        Samples.toSamples sounder sum

    Array.map2 combine (draws clusters 0.0) (draws Seq.empty noise)

/// Random flaws of an ordinary size, at each end that can have them: gains of 0.5 dB and 5 degrees RMS, delays of a twentieth of
/// a cell, displacements of a thirtieth of a wavelength, coupling of -20 dB that falls with distance, an echo of -20 dB two cells
/// late as ripple, and as bad samples one port and one tone with 30 dB more noise.
let ordinary (sounder: Sounder) (kinds: seq<FlawKind>) (seed: int) : Flaw[] =
    let random, band = Xoshiro256StarStar(~~~seed, false), sounder.Band

    let normal (count: int) (deviation: float) =
        Array.init count (fun _ -> Normal.Sample(random, 0.0, deviation))

    let oneNoisy (count: int) = [| [||]; Array.updateAt (random.Next count) 30.0 (Array.zeroCreate count) |]
    let cell = Band.period band / float (Band.cells band)

    let atEnd (kind: FlawKind) (ports: Ports) =
        match kind with
        | FlawKind.PortGains -> [| normal ports.Count 0.5; normal ports.Count 5.0 |]
        | FlawKind.PortDelays -> [| normal ports.Count (cell / 20.0) |]
        | FlawKind.Positions -> Array.init 3 (fun _ -> normal ports.Count (Band.wavelength band / 30.0))
        | FlawKind.BadSamples -> oneNoisy ports.Count
        | _ ->
            let distances, phase = ports.Neighbours.Value |> Array.map _.Distance, Math.Tau * random.NextDouble()

            let leak (distance: float) =
                Complex(log (0.1 * distances[0] / distance), phase - Math.Tau * distance / Band.wavelength band)

            Array.append [| distances |] (Flaws.ofLogs (Array.map leak distances))

    let ripple () =
        let points, phase = Band.frequencies band, Math.Tau * random.NextDouble()

        let echo (point: float) =
            Complex.Log(
                Complex.One
                + Complex.FromPolarCoordinates(0.1, phase - Math.Tau * (point - band.Carrier) * 2.0 * cell)
            )

        Array.append [| points |] (Flaws.ofLogs (Array.map echo points))

    let ofKind (kind: FlawKind) =
        Guard.require
            (Enum.IsDefined kind && kind < FlawKind.Wavefront)
            "only flaws of ports, positions, coupling, ripple and bad samples can be simulated"

        let flaws = [|
            if kind = FlawKind.Ripple then
                Flaws.ofValues kind FlawPlace.Band (ripple ())
            else
                yield!
                    Ports.ofSounder sounder
                    |> Array.map (fun ports -> Flaws.ofValues kind ports.Place (atEnd kind ports))
            if kind = FlawKind.BadSamples then
                Flaws.ofValues kind FlawPlace.Band (oneNoisy band.Count)
        |]

        Guard.require (flaws.Length > 0) (Flaws.nameOf kind + " needs an end with several elements and no beams")
        flaws

    kinds |> Seq.distinct |> Seq.toArray |> Array.collect ofKind
