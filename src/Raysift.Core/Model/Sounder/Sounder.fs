namespace Raysift.Core

open System
open System.Numerics

/// An end that takes part in the model, and where its modes start.
[<NoComparison; NoEquality>]
type internal End = { Manifold: ArrayManifold; Coverage: Coverage; FirstMode: int }

/// A band and the antennas at both ends: everything that decides how a path appears in a measurement.
[<NoComparison; NoEquality>]
type Sounder = internal {
    Band: Band
    Rx: ArrayManifold
    Tx: ArrayManifold
    Ends: End[]
    Blocks: ParameterBlock[]
    Model: Model
}

/// Builds sounders. A measurement is a flat array with the axes of `Sounder.shape`, the last fastest.
module Sounder =

    /// The most samples in one measurement: 2 GiB of complex doubles.
    [<Literal>]
    let internal MaxSamples = 134_217_728.0

    /// The share of a path that the wideband model may miss: 10 dB beyond the default dynamic range.
    [<Literal>]
    let internal Fidelity = 1e-7

    /// Each component's array apertures, given each end's by field component. The last end's component runs fastest.
    let private combinations (byField: Aperture[][][]) : Aperture[][] =
        byField
        |> Array.fold
            (fun components fields ->
                components |> Array.collect (fun polarisation -> Array.map (Array.append polarisation) fields))
            [| [||] |]

    /// The sounder between two ends, wideband if it has a `fidelity`.
    let private assemble
        (band: Band)
        (rx: ArrayManifold, tx: ArrayManifold)
        (coverageOf: ArrayManifold -> Coverage)
        (fidelity: float option)
        : Sounder =
        let manifolds = [| rx; tx |] |> Array.filter (ArrayManifold.isTrivial >> not)

        let ends =
            manifolds
            |> Array.mapi (fun index manifold -> {
                Manifold = manifold
                Coverage = coverageOf manifold
                FirstMode = if index = 0 then 0 else manifolds[0].Apertures.Length
            })

        let blocks = PathBlocks.all band (rx, tx) (ends |> Array.map (fun side -> side.Manifold, side.Coverage))
        let unknowns = blocks |> Array.collect _.Unknowns

        let fold (values: float[]) =
            for block in blocks do
                block.Fold values

        let sweep = [| Band.aperture band |]

        let components =
            combinations (manifolds |> Array.map _.ByField)
            |> Array.map (fun arrays -> Array.append arrays sweep)

        let arraysAt (frequency: float) =
            combinations (manifolds |> Array.map (fun one -> Array.map (ArrayManifold.at one frequency) one.Fields))

        let alive (antennas: Antennas) =
            1.0 - float (Antennas.silent antennas).Length / float (Antennas.outputs antennas)

        let model = {
            Model.create components[0] unknowns fold with
                Others = components[1..]
                SubBands = fidelity |> Option.fold (fun _ share -> Squint.blocks band manifolds share arraysAt) [||]
                Live = alive rx.Antennas * alive tx.Antennas * float (Band.live band) / float band.Count
        }

        { Band = band; Rx = rx; Tx = tx; Ends = ends; Blocks = blocks; Model = model }

    /// The sounder that measures `band` between these antennas. It is narrowband: array phases and patterns are those
    /// of the carrier.
    let create (band: Band) (rx: Antennas) (tx: Antennas) : Sounder =
        let ports (antennas: Antennas) =
            float (Antennas.sweeps antennas) * float (Antennas.outputs antennas)

        Guard.within "the number of samples" 1.0 MaxSamples (ports rx * ports tx * float band.Count)

        Guard.require (not (rx.Monostatic && tx.LineOfSight)) "a monostatic array has no users"
        Guard.require rx.Pilots.IsNone "users transmit, so they cannot be the receiving end"
        Guard.require (not tx.NoiseFirst) "tx: only a receiver has noise before its beams"

        let rxRange, txRange =
            if rx.Ranges.IsNone && tx.Ranges.IsSome then
                Parameter.TransmitRange, Parameter.Range
            else
                Parameter.Range, Parameter.TransmitRange

        if tx.LineOfSight then
            Guard.require
                (rx.Ranges.IsSome && band.Count > 1)
                "line of sight ties delay to range, so it needs a spherical wavefront and a band"

            let reach, (least, most) = band.Speed * Band.period band, rx.Ranges.Value

            Guard.require
                ((if Band.fineness band = 1 && band.Training.IsNone then most - least else most) <= reach)
                ("in line of sight the ranges must fit within the "
                 + Guard.show reach
                 + " m that the band's delays span")

        let receiver =
            ArrayManifold.create
                "rx"
                (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation, rxRange)
                (band, tx.LineOfSight)
                (Antennas.receiving rx)

        let transmitter =
            ArrayManifold.create
                "tx"
                (Parameter.DepartureAzimuth, Parameter.DepartureElevation, txRange)
                (band, false)
                tx

        assemble band (receiver, transmitter) Coverage.survey None

    /// The number of users; 0 if the transmitting end is an array.
    let users (sounder: Sounder) : int =
        sounder.Tx.Antennas.Pilots |> Option.fold (fun _ pilots -> pilots.Rows) 0

    /// The ends with a spherical wavefront.
    let internal curved (sounder: Sounder) : End[] =
        sounder.Ends |> Array.filter _.Manifold.Antennas.Ranges.IsSome

    /// The same receiver and band, with one plain antenna in place of the users.
    let internal withoutUsers (sounder: Sounder) : Sounder =
        let single =
            ArrayManifold.create
                "tx"
                (sounder.Tx.Azimuth, sounder.Tx.Elevation, sounder.Tx.Range)
                (sounder.Band, false)
                Antennas.single

        assemble
            sounder.Band
            (sounder.Rx, single)
            (fun _ -> sounder.Ends[0].Coverage)
            (if sounder.Model.SubBands.Length > 0 then Some Fidelity else None)

    /// Whether array phases and patterns follow the frequency.
    let isWideband (sounder: Sounder) : bool = sounder.Model.SubBands.Length > 0

    /// The sounder with its ends changed but for their coverage, and if it is wideband with another fidelity.
    let internal revised (change: ArrayManifold -> ArrayManifold) (fidelity: float) (sounder: Sounder) : Sounder =
        let coverageOf (manifold: ArrayManifold) =
            (sounder.Ends |> Array.find (fun side -> side.Manifold.Name = manifold.Name)).Coverage

        assemble
            sounder.Band
            (change sounder.Rx, change sounder.Tx)
            coverageOf
            (if isWideband sounder then Some fidelity else None)

    /// The sounder with other weights on its band.
    let internal withWeights (weights: float[]) (sounder: Sounder) : Sounder =
        revised id Fidelity { sounder with Band = { sounder.Band with Weights = Some weights } }

    /// The same sounder with beam squint and frequency-dependent patterns. With one frequency, or without arrays,
    /// nothing changes.
    let wideband (sounder: Sounder) : Sounder =
        Guard.require sounder.Band.Training.IsNone "the wideband model needs samples in frequency, not in time"

        if isWideband sounder || sounder.Band.Count = 1 || sounder.Ends.Length = 0 then
            sounder
        else
            assemble
                sounder.Band
                (ArrayManifold.widened sounder.Rx, ArrayManifold.widened sounder.Tx)
                Coverage.survey
                (Some Fidelity)

    /// The lengths of a measurement's axes: receive view, receive element, transmit view, transmit element, frequency.
    /// With two polarised ports, each view has one entry for each. Beams take the place of elements, and
    /// time that of frequency.
    let shape (sounder: Sounder) : int[] =
        let rx, tx = sounder.Rx.Antennas, sounder.Tx.Antennas

        [|
            Antennas.sweeps rx
            Antennas.outputs rx
            Antennas.sweeps tx
            Antennas.outputs tx
            sounder.Band.Count
        |]

    /// The parameters that this sounder estimates.
    let observes (sounder: Sounder) : Parameter[] = sounder.Model.Unknowns |> Array.map _.Parameter

    /// The entries of a path's gain matrix that this sounder estimates, as (received, transmitted). There are none
    /// unless some end has a polarisation; an end without one is then taken to be vertical.
    let polarisations (sounder: Sounder) : (Polarisation * Polarisation)[] = [|
        if Antennas.isPolarised sounder.Rx.Antennas || Antennas.isPolarised sounder.Tx.Antennas then
            for received in sounder.Rx.Fields do
                for sent in sounder.Tx.Fields -> enum received, enum sent
    |]

    let internal ambiguities (sounder: Sounder) : Warning[] =
        let describe =
            Ambiguities.describe sounder.Band (isWideband sounder) ((polarisations sounder).Length > 0)

        List.toArray (describe sounder.Rx @ describe sounder.Tx)

    /// What the sounder cannot tell apart, and where its model is strained, a sentence each.
    let warnings (sounder: Sounder) : string[] = ambiguities sounder |> Array.map _.Text

    /// For each of `warnings`, a word that does not change between releases.
    let warningCodes (sounder: Sounder) : string[] = ambiguities sounder |> Array.map _.Code

    /// The values taken for parameters that are not estimated: zero delay, boresight, the fixed elevation.
    let internal assumed (sounder: Sounder) : float[] =
        let values = Array.zeroCreate Path.slots

        for block in sounder.Blocks do
            for slot, value in block.Assumed do
                values[slot] <- value

        values

    /// Whether the model's paths each have a value of their own in this slot.
    let internal carries (sounder: Sounder) (slot: int) : bool =
        Model.indexOf sounder.Model (enum slot) >= 0
        || sounder.Blocks |> Array.exists (fun block -> Array.contains slot block.Derived)

    /// A place from the search, which has delay and range apart, with the range that its delay gives in line of sight, or its delay in the window.
    let internal tied (sounder: Sounder) (place: float[]) : float[] =
        if sounder.Rx.IsTied then
            let values = Array.copy place
            sounder.Model.Fold values
            values[int sounder.Rx.Range] <- place[int sounder.Rx.Range]
            ArrayManifold.moveTo sounder.Rx (sounder.Band.Speed * values[int Parameter.Delay]) values
            values
        elif sounder.Band.Window.IsSome then
            Array.updateAt (int Parameter.Delay) (Band.fold sounder.Band place[int Parameter.Delay]) place
        else
            place

    /// Whether a path lies within the field of view at both ends.
    let internal sees (sounder: Sounder) (path: Path) : bool =
        sounder.Ends
        |> Array.forall (fun { Manifold = manifold; Coverage = coverage } ->
            Coverage.contains coverage manifold path.Values[int manifold.Azimuth] path.Values[int manifold.Elevation])

    /// For each row of the model's matrix, its place in a measurement: the model has tiers before views.
    let private rowOrder (sounder: Sounder) : int[] =
        let ports (antennas: Antennas) =
            let perTier, views = Antennas.outputsY antennas, Antennas.sweeps antennas

            Array.init (views * Antennas.outputs antennas) (fun row ->
                let tier, view = row / (views * perTier), row / perTier % views
                (view * Antennas.outputsZ antennas + tier) * perTier + row % perTier)

        let rx, tx = ports sounder.Rx.Antennas, ports sounder.Tx.Antennas
        Array.init (rx.Length * tx.Length) (fun row -> rx[row / tx.Length] * tx.Length + tx[row % tx.Length])

    /// Refuses a measurement of another size.
    let internal check (sounder: Sounder) (samples: Complex[]) : unit =
        let expected = Model.samples sounder.Model

        Guard.require
            (samples.Length = expected)
            ("the sounder has " + string expected + " samples, but the measurement " + string samples.Length)

    /// A power of two that brings the samples near 1, exactly, so that no result depends on their scale.
    let internal normaliser (sounder: Sounder) (samples: Complex[]) : float =
        check sounder samples
        let mutable largest = 0.0

        for sample in samples do
            largest <- Math.Max(largest, Math.Max(abs sample.Real, abs sample.Imaginary))

        Guard.require (largest <> 0.0) "every sample is zero"
        Guard.within "the largest sample" 1e-100 1e100 largest
        Math.ScaleB(1.0, -Math.ILogB largest)

    /// For each row of the model's matrix, whether both its elements work.
    let internal liveRows (sounder: Sounder) : bool[] =
        // An array with dead elements is one tier, so its rows are in the measurement's order.
        let ports (antennas: Antennas) =
            let alive =
                Array.init (Antennas.outputs antennas) (fun element ->
                    not (Array.contains element (Antennas.silent antennas)))

            Array.concat (Array.create (Antennas.sweeps antennas) alive)

        Array.allPairs (ports sounder.Rx.Antennas) (ports sounder.Tx.Antennas)
        |> Array.map (fun (rx, tx) -> rx && tx)

    /// The samples times `change` of the square root of the noise's covariance, along the receiver's beams.
    let private alongBeams (change: Matrix -> Matrix) (sounder: Sounder) (samples: Complex[]) : Complex[] =
        let antennas = sounder.Rx.Given

        if Array.exists Option.isSome antennas.NoiseRoots then
            let ports = Antennas.sweeps antennas * Antennas.outputs antennas

            let modes =
                Array.zip
                    [| Antennas.outputsZ antennas; Antennas.outputsY antennas |]
                    (Array.map (Option.map change) antennas.NoiseRoots)

            let tensor = (Tensor.create [| samples.Length |] samples).Entries.Reshape ports

            let result =
                ModeProduct.applyAll Workers.single (Array.append [| Antennas.sweeps antennas, None |] modes) tensor

            Tensor.entries { Shape = [| samples.Length |]; Entries = result.Reshape 1 }
        else
            samples

    /// A measurement, times `scale`, as the model's matrix, in which noise is white. Dead elements and missing
    /// frequencies become zeros.
    let internal toMatrix (sounder: Sounder) (scale: float) (given: Complex[]) : Matrix =
        let samples = alongBeams (Hermitian.eigen >> Hermitian.map (fun value -> 1.0 / value)) sounder given
        let matrix = Model.empty sounder.Model
        let order, isLive, weights = rowOrder sounder, liveRows sounder, Band.weights sounder.Band

        for row in 0 .. matrix.Rows - 1 do
            for col in 0 .. matrix.Cols - 1 do
                if isLive[row] && weights[col] > 0.0 then
                    let sample = samples[order[row] * matrix.Cols + col]
                    matrix.Re[matrix.Start row + col] <- scale * sample.Real
                    matrix.Im[matrix.Start row + col] <- scale * sample.Imaginary

        matrix

    /// The inverse of `toMatrix`. `change` gets the samples while their noise is still white.
    let internal toSamplesWith (change: Complex[] -> Complex[]) (sounder: Sounder) (matrix: Matrix) : Complex[] =
        let samples = Array.zeroCreate matrix.Size
        let order = rowOrder sounder

        for row in 0 .. matrix.Rows - 1 do
            for col in 0 .. matrix.Cols - 1 do
                samples[order[row] * matrix.Cols + col] <- matrix[row, col]

        alongBeams id sounder (change samples)

    let internal toSamples (sounder: Sounder) (matrix: Matrix) : Complex[] = toSamplesWith id sounder matrix
