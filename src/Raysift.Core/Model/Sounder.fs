namespace Raysift.Core

open System
open System.Numerics

/// An end that takes part in the model, and where its modes start.
[<NoComparison; NoEquality>]
type internal End = { Terminal: Terminal; Coverage: Coverage; FirstMode: int }

/// A band and the antennas at both ends: everything that decides how a path appears in a measurement.
[<NoComparison; NoEquality>]
type Sounder = internal { Band: Band; Rx: Terminal; Tx: Terminal; Ends: End[]; Model: Model }

/// Builds sounders. A measurement is a flat array with the axes of `Sounder.shape`, the last fastest.
module Sounder =

    /// The most samples in one measurement: 2 GiB of complex doubles.
    [<Literal>]
    let internal MostSamples = 134_217_728.0

    let private unknownsOf (side: End) : Unknown[] =
        side.Terminal.Unknowns
        |> Array.map (fun parameter ->
            let isAzimuth = parameter = side.Terminal.Azimuth

            {
                Parameter = parameter
                Rate = if isAzimuth then side.Coverage.AzimuthRate else side.Coverage.ElevationRate
                Span = if isAzimuth then Math.PI else Math.PI / 2.0
            })

    let private modelOf (band: Band) (ends: End[]) : Model =
        let fold (values: float[]) =
            values[int Parameter.Delay] <- Band.fold band values[int Parameter.Delay]

            for { Terminal = terminal } in ends do
                let azimuth, elevation = int terminal.Azimuth, int terminal.Elevation
                let struct (az, el) = Symmetry.fold terminal.Symmetry values[azimuth] values[elevation]
                values[azimuth] <- az
                values[elevation] <- el

        {
            Apertures = Array.append (ends |> Array.collect _.Terminal.Apertures) [| Band.aperture band |]
            Unknowns = [|
                if band.Count > 1 then
                    { Parameter = Parameter.Delay; Rate = Band.rate band; Span = Band.period band }
                yield! Array.collect unknownsOf ends
            |]
            Fold = fold
        }

    /// The sounder that measures `band` between these antennas.
    let create (band: Band) (rx: Antennas) (tx: Antennas) : Sounder =
        let ports (antennas: Antennas) =
            float antennas.Views.Length * float (Antennas.elements antennas)

        Guard.within "the number of samples" 1.0 MostSamples (ports rx * ports tx * float band.Count)
        let wavelength = Band.wavelength band
        let receiver = Terminal.create "rx" (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation) wavelength rx

        let transmitter =
            Terminal.create "tx" (Parameter.DepartureAzimuth, Parameter.DepartureElevation) wavelength tx

        let terminals = [| receiver; transmitter |] |> Array.filter (Terminal.isTrivial >> not)

        let ends =
            terminals
            |> Array.mapi (fun index terminal -> {
                Terminal = terminal
                Coverage = Coverage.survey terminal
                FirstMode = if index = 0 then 0 else terminals[0].Apertures.Length
            })

        {
            Band = band
            Rx = receiver
            Tx = transmitter
            Ends = ends
            Model = modelOf band ends
        }

    /// The lengths of a measurement's axes: receive view, receive element, transmit view, transmit element, frequency.
    let shape (sounder: Sounder) : int[] =
        let rx, tx = sounder.Rx.Antennas, sounder.Tx.Antennas

        [|
            rx.Views.Length
            Antennas.elements rx
            tx.Views.Length
            Antennas.elements tx
            sounder.Band.Count
        |]

    /// The parameters that this sounder estimates.
    let observes (sounder: Sounder) : Parameter[] = sounder.Model.Unknowns |> Array.map _.Parameter

    /// What the sounder cannot tell apart, and where its model is strained, a sentence each.
    let warnings (sounder: Sounder) : string[] =
        Ambiguities.describe sounder.Band sounder.Rx @ Ambiguities.describe sounder.Band sounder.Tx
        |> List.toArray

    /// The values taken for parameters that are not estimated: zero delay, boresight, the fixed elevation.
    let internal assumed (sounder: Sounder) : float[] =
        let values = Array.zeroCreate Path.Slots

        for terminal in [| sounder.Rx; sounder.Tx |] do
            values[int terminal.Azimuth] <- terminal.Symmetry.Boresight
            values[int terminal.Elevation] <- Terminal.assumedElevation terminal

        values

    /// A caller's paths with every parameter filled in. Those that the sounder observes must be given.
    let internal complete (sounder: Sounder) (paths: seq<Path>) : Path[] =
        let fallback = assumed sounder

        let fill (index: int) (path: Path) =
            for parameter in observes sounder do
                if (Path.tryValue parameter path).IsNone then
                    let number = string (index + 1)

                    Guard.require
                        false
                        ("path " + number + " has no " + Path.describe parameter + ", which the setup observes")

            {
                path with
                    Values =
                        Array.map2 (fun given other -> if Double.IsNaN given then other else given) path.Values fallback
            }

        paths |> Seq.toArray |> Array.mapi fill

    /// Whether a path lies within the field of view at both ends.
    let internal sees (sounder: Sounder) (path: Path) : bool =
        sounder.Ends
        |> Array.forall (fun { Terminal = terminal; Coverage = coverage } ->
            Coverage.contains coverage terminal path.Values[int terminal.Azimuth] path.Values[int terminal.Elevation])

    /// For each row of the model's matrix, its place in a measurement: the model has tiers before views.
    let private rowOrder (sounder: Sounder) : int[] =
        let ports (antennas: Antennas) =
            let perTier, views = Antennas.perTier antennas, antennas.Views.Length

            Array.init (views * Antennas.elements antennas) (fun row ->
                let tier, view = row / (views * perTier), row / perTier % views
                (view * antennas.Tiers + tier) * perTier + row % perTier)

        let rx, tx = ports sounder.Rx.Antennas, ports sounder.Tx.Antennas
        Array.init (rx.Length * tx.Length) (fun row -> rx[row / tx.Length] * tx.Length + tx[row % tx.Length])

    /// Refuses a measurement of another size.
    let internal check (sounder: Sounder) (samples: Complex[]) : unit =
        let expected = Model.samples sounder.Model

        Guard.require
            (samples.Length = expected)
            ("the sounder has " + string expected + " samples, but the measurement " + string samples.Length)

    /// A measurement, times `scale`, as the model's matrix.
    let internal toMatrix (sounder: Sounder) (scale: float) (samples: Complex[]) : Matrix =
        let matrix = Model.empty sounder.Model
        let order = rowOrder sounder

        for row in 0 .. matrix.Rows - 1 do
            for col in 0 .. matrix.Cols - 1 do
                let sample = samples[order[row] * matrix.Cols + col]
                matrix.Re[matrix.Start row + col] <- scale * sample.Real
                matrix.Im[matrix.Start row + col] <- scale * sample.Imaginary

        matrix

    let internal toSamples (sounder: Sounder) (matrix: Matrix) : Complex[] =
        let samples = Array.zeroCreate matrix.Size
        let order = rowOrder sounder

        for row in 0 .. matrix.Rows - 1 do
            for col in 0 .. matrix.Cols - 1 do
                samples[order[row] * matrix.Cols + col] <- matrix[row, col]

        samples
