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
    Series: Series
    Rx: ArrayManifold
    Tx: ArrayManifold
    Ends: End[]
    Blocks: ParameterBlock[]
    Model: Model
}

/// Builds sounders. A measurement is a flat array with the axes of `Sounder.shape`, the last fastest. That of
/// a fading or moving series has its snapshots one after another.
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
        (band: Band, series: Series)
        (rx: ArrayManifold, tx: ArrayManifold)
        (coverageOf: ArrayManifold -> Coverage)
        (fidelity: float option)
        : Sounder =
        let manifolds = [| rx; tx |] |> Array.filter (ArrayManifold.isTrivial >> not)

        let leading, switch =
            match series with
            | Series.Moving timing -> [| Timing.aperture timing |], Switching.apply
            | _ -> [||], (fun _ -> id)

        let stored, measured =
            match series with
            | Series.Fading(stored, measured) -> stored, measured
            | _ -> 1, 1

        let ends =
            manifolds
            |> Array.mapi (fun index manifold -> {
                Manifold = manifold
                Coverage = coverageOf manifold
                FirstMode = leading.Length + (if index = 0 then 0 else manifolds[0].Apertures.Length)
            })

        let blocks =
            PathBlocks.all (band, series) (rx, tx) (ends |> Array.map (fun side -> side.Manifold, side.Coverage))

        let unknowns = blocks |> Array.collect _.Unknowns

        let fold (values: float[]) =
            for block in blocks do
                block.Fold values

        let sweep = [| Band.aperture band |]

        let arraysOf (byField: ArrayManifold -> Aperture[][]) =
            combinations (manifolds |> Array.map (fun one -> Array.map (switch one) (byField one)))
            |> Array.map (Array.append leading)

        let components = arraysOf _.ByField |> Array.map (fun arrays -> Array.append arrays sweep)

        let arraysAt (frequency: float) =
            arraysOf (fun one -> Array.map (ArrayManifold.at one frequency) one.Fields)

        let alive (antennas: Antennas) =
            1.0 - float (Antennas.silent antennas).Length / float (Antennas.outputs antennas)

        let model = {
            Model.create components[0] unknowns fold with
                Others = components[1..]
                SubBands = fidelity |> Option.fold (fun _ share -> Squint.blocks band manifolds share arraysAt) [||]
                Live = alive rx.Antennas * alive tx.Antennas * float (Band.live band) / float band.Count
                Snapshots = stored
                Measured = measured
        }

        {
            Band = band
            Series = series
            Rx = rx
            Tx = tx
            Ends = ends
            Blocks = blocks
            Model = model
        }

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
                (Mounting.receiving rx)

        let transmitter =
            ArrayManifold.create
                "tx"
                (Parameter.DepartureAzimuth, Parameter.DepartureElevation, txRange)
                (band, false)
                tx

        assemble (band, Series.Single) (receiver, transmitter) Coverage.survey None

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
            (sounder.Band, sounder.Series)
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
            (sounder.Band, sounder.Series)
            (change sounder.Rx, change sounder.Tx)
            coverageOf
            (if isWideband sounder then Some fidelity else None)

    /// The sounder with other weights on its band.
    let internal withWeights (weights: float[]) (sounder: Sounder) : Sounder =
        revised id Fidelity { sounder with Band = { sounder.Band with Weights = Some weights } }

    /// The sounder for another series.
    let internal withSeries (series: Series) (sounder: Sounder) : Sounder =
        revised id Fidelity { sounder with Series = series }

    /// The snapshots in one of the sounder's measurements.
    let snapshots (sounder: Sounder) : int =
        match sounder.Series with
        | Series.Single -> 1
        | Series.Fading(stored, _) -> stored
        | Series.Moving timing -> timing.Times.Length

    /// The sounder for one snapshot.
    let internal single (sounder: Sounder) : Sounder =
        if sounder.Series.IsSingle then sounder else withSeries Series.Single sounder

    let private checkSeries (count: int) (sounder: Sounder) : unit =
        Guard.require (users sounder = 0) "users' paths cannot be fading or moving"

        Guard.within
            "the number of snapshots"
            1.0
            (floor (MaxSamples / float (Model.samples sounder.Model / snapshots sounder)))
            (float count)

    /// The sounder for `count` snapshots that share the paths' delays and directions, and each have gains of their own.
    let fading (count: int) (sounder: Sounder) : Sounder =
        checkSeries count sounder
        let own = withSeries (Series.Fading(count, count)) sounder

        Guard.require
            (own.Model.Unknowns.Length > 0 && Model.live own.Model > float (count * Model.gains own.Model))
            "fading paths need several elements or frequencies: with one sample a snapshot, their gains leave nothing to observe"

        own

    /// The sounder for snapshots at these rising times, in seconds, between which each path turns by its Doppler.
    let moving (times: seq<float>) (sounder: Sounder) : Sounder =
        let timing = Timing.create (Seq.toArray times)
        checkSeries timing.Times.Length sounder

        withSeries
            (Series.Moving(
                Switching.widened (sounder.Ends |> Array.map (fun side -> side.Manifold, side.Coverage)) timing
            ))
            sounder

    /// The timing of a series with moving paths.
    let internal timing (sounder: Sounder) : Timing option =
        match sounder.Series with
        | Series.Moving own -> Some own
        | _ -> None

    let private widened: Memo<Sounder, Sounder> = Memo()

    /// The same sounder with beam squint and frequency-dependent patterns. With one frequency, or without arrays,
    /// nothing changes.
    let wideband (sounder: Sounder) : Sounder =
        Guard.require sounder.Band.Training.IsNone "the wideband model needs samples in frequency, not in time"

        if isWideband sounder || sounder.Band.Count = 1 || sounder.Ends.Length = 0 then
            sounder
        else
            let ends () =
                ArrayManifold.widened sounder.Rx, ArrayManifold.widened sounder.Tx

            widened.Of(
                sounder,
                fun () -> assemble (sounder.Band, sounder.Series) (ends ()) Coverage.survey (Some Fidelity)
            )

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

        Option.toArray (timing sounder)
        |> Array.collect (Switching.ambiguity [| sounder.Rx; sounder.Tx |])
        |> Array.append (List.toArray (describe sounder.Rx @ describe sounder.Tx))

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
