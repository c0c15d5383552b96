namespace Raysift.Core

open System
open System.Numerics

/// All flaws of one end, as numbers for each port.
[<NoComparison; NoEquality>]
type internal EndHardware = {
    Ports: Ports
    Gains: Complex[]
    Delays: float[]
    Offsets: Vec3[]
    Coupling: (Neighbours * Complex)[]
    /// What makes the ports' noise equal.
    Weights: float[]
    /// If each path has a curvature that the setup does not give it: the `Unknown.Ridge` of that.
    Curvature: float option
}

/// A sounder with its flaws. At the frequency f, port p measures
///
///     Ripple[f] * Gains[p] * exp(-j 2 pi (f - carrier) Delays[p]) * ((I + Coupling) (a * exp(j k u.Offsets)))[p]
///
/// of a path whose response by the setup is a, in noise of the amplitude 1 / (Weights[p] * Weights[f]).
[<NoComparison; NoEquality>]
type internal Hardware = { Sounder: Sounder; Ends: EndHardware[]; Ripple: Complex[]; Weights: float[] }

module internal Hardware =

    /// The gain of each port, once its noise is equal to the others'.
    let portGains (own: EndHardware) : Complex[] = Array.map2 (*) own.Gains own.Weights

    /// The same for each tone.
    let toneGains (hardware: Hardware) : Complex[] = Array.map2 (*) hardware.Ripple hardware.Weights

    let private valuesOf (flaw: Flaw) (key: string) (count: int) : float[] =
        match flaw.Values key with
        | [||] -> Array.zeroCreate count
        | given ->
            Guard.require
                (given.Length = count)
                (key
                 + " of "
                 + Flaws.nameOf flaw.Kind
                 + " has "
                 + string given.Length
                 + " values, but needs "
                 + string count)

            given

    let private gainOf (decibels: float) (degrees: float) : Complex =
        Complex.FromPolarCoordinates(exp (decibels / Flaws.decibels), Double.DegreesToRadians degrees)

    let private gainsOf (flaw: Flaw) (count: int) : Complex[] =
        Array.map2 gainOf (valuesOf flaw "gain_db" count) (valuesOf flaw "phase_deg" count)

    /// Gains and weights with a flaw's bad samples.
    let private spoilt (flaw: Flaw) (gains: Complex[], weights: float[]) : Complex[] * float[] =
        let live = Array.copy gains

        for index in flaw.Values "dead" do
            Guard.within "a number in dead of bad_samples" 0.0 (float (gains.Length - 1)) index
            live[int index] <- Complex.Zero

        live,
        Array.map2
            (fun weight level -> weight / exp (level / Flaws.decibels))
            weights
            (valuesOf flaw "noise_db" gains.Length)

    let private addAtEnd (own: EndHardware) (flaw: Flaw) : EndHardware =
        let count = own.Ports.Count
        let values (key: string) = valuesOf flaw key count

        let neighboursAt (distance: float) =
            let found =
                own.Ports.Neighbours.Value
                |> Array.filter (fun one -> abs (one.Distance - distance) <= 1e-3 * distance)

            Guard.require (found.Length > 0) ("coupling: no near elements are " + Guard.show distance + " m apart")
            found |> Array.minBy (fun one -> abs (one.Distance - distance))

        match flaw.Kind with
        | FlawKind.PortGains -> { own with Gains = Array.map2 (*) own.Gains (gainsOf flaw count) }
        | FlawKind.PortDelays -> { own with Delays = Array.map2 (+) own.Delays (values "delay_s") }
        | FlawKind.Positions -> {
            own with
                Offsets =
                    Array.map2
                        Vec3.plus
                        own.Offsets
                        (Array.map3 Vec3.create (values "x_m") (values "y_m") (values "z_m"))
          }
        | FlawKind.Coupling ->
            let distances = flaw.Values "distance_m"

            {
                own with
                    Coupling =
                        Array.append
                            own.Coupling
                            (Array.zip (Array.map neighboursAt distances) (gainsOf flaw distances.Length))
            }
        | FlawKind.BadSamples ->
            let gains, weights = spoilt flaw (own.Gains, own.Weights)
            { own with Gains = gains; Weights = weights }
        | _ -> own

    let private add (hardware: Hardware) (flaw: Flaw) : Hardware =
        let name = Flaws.nameOf flaw.Kind

        if flaw.Kind = FlawKind.Wavefront || flaw.Kind = FlawKind.Unexplained then
            hardware
        elif flaw.Place <> FlawPlace.Band then
            Guard.require
                (hardware.Ends |> Array.exists (fun own -> own.Ports.Place = flaw.Place))
                (name + " needs an end with several elements and no beams")

            {
                hardware with
                    Ends =
                        hardware.Ends
                        |> Array.map (fun own -> if own.Ports.Place = flaw.Place then addAtEnd own flaw else own)
            }
        elif flaw.Kind = FlawKind.BadSamples then
            let ripple, weights = spoilt flaw (hardware.Ripple, hardware.Weights)
            { hardware with Ripple = ripple; Weights = weights }
        else
            let points, band = flaw.Values "frequency_hz", hardware.Sounder.Band
            let frequencies, slack = Band.frequencies band, 1e-3 * band.Step

            Guard.require
                (points.Length > 0 && Array.pairwise points |> Array.forall (fun (low, high) -> low < high))
                "frequency_hz of ripple must rise"

            Guard.require
                (points[0] - slack <= frequencies[0] && Array.last points + slack >= Array.last frequencies)
                "frequency_hz of ripple does not cover the band"

            let isOnBand = MemoryExtensions.SequenceEqual(ReadOnlySpan points, ReadOnlySpan frequencies)

            let along (key: string) =
                let values = valuesOf flaw key points.Length

                if isOnBand then
                    values
                else
                    Array.map (Reals.interpolate points values) frequencies

            {
                hardware with
                    Ripple = Array.map2 (*) hardware.Ripple (Array.map2 gainOf (along "gain_db") (along "phase_deg"))
            }

    /// A sounder, whose ports these are, with some flaws.
    let create (sounder: Sounder) (ports: Ports[]) (flaws: Flaw[]) : Hardware =
        Guard.require (flaws.Length = 0 || sounder.Band.Training.IsNone) "flaws need samples in frequency, not in time"

        let sound (own: Ports) = {
            Ports = own
            Gains = own.IsLive |> Array.map (fun isLive -> if isLive then Complex.One else Complex.Zero)
            Delays = Array.zeroCreate own.Count
            Offsets = Array.create own.Count (Vec3.create 0.0 0.0 0.0)
            Coupling = [||]
            Weights = Array.create own.Count 1.0
            Curvature = None
        }

        let count = sounder.Band.Count

        Array.fold
            add
            {
                Sounder = sounder
                Ends = Array.map sound ports
                Ripple = Array.create count Complex.One
                Weights = Array.create count 1.0
            }
            flaws

    /// The product of its ports' factors, for each of a measurement's `rows`.
    let byRow (hardware: Hardware) (ofPort: EndHardware -> Complex[]) (rows: int) : Complex[] =
        let factors = Array.map ofPort hardware.Ends

        Array.init rows (fun row ->
            Array.fold2
                (fun product own (values: Complex[]) -> product * values[own.Ports.OfRow[row]])
                Complex.One
                hardware.Ends
                factors)

    /// A new matrix: each sample times its ports' and its tone's factor, and advanced by `sign` times its ports' delays.
    let scaled
        (hardware: Hardware)
        (ofPort: EndHardware -> Complex[], ofTone: Complex[], sign: float)
        (tensor: Matrix)
        : Matrix =
        let result, tones, factors = Matrix.copy tensor, Matrix.ofRow ofTone, byRow hardware ofPort tensor.Rows

        let offsets =
            Band.frequencies hardware.Sounder.Band
            |> Array.map (fun point -> Math.Tau * (point - hardware.Sounder.Band.Carrier))

        for row in 0 .. result.Rows - 1 do
            let delay = sign * (hardware.Ends |> Array.sumBy (fun own -> own.Delays[own.Ports.OfRow[row]]))
            let u, v = factors[row].Real, factors[row].Imaginary
            Matrix.multiplyEntries 1.0 tones (result.Block(row, 1))

            for col in 0 .. result.Cols - 1 do
                let struct (sine, cosine) = if delay = 0.0 then struct (0.0, 1.0) else Math.SinCos(offsets[col] * delay)
                let i, re, im = result.Start row + col, u * cosine - v * sine, u * sine + v * cosine
                let x, y = result.Re[i], result.Im[i]
                result.Re[i] <- re * x - im * y
                result.Im[i] <- re * y + im * x

        result

    /// With an `exponent` of 1, samples as `FlawedModel` has them: with equal noise, and without the ports' delays. -1 undoes that.
    let weighted (hardware: Hardware) (exponent: float) : Matrix -> Matrix =
        let raised = Array.map (fun (weight: float) -> Complex(weight ** exponent, 0.0))
        scaled hardware (_.Weights >> raised, raised hardware.Weights, exponent)
