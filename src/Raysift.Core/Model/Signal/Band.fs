namespace Raysift.Core

open System

/// Uneven frequencies, and an even lattice near them on which transforms are taken.
[<NoComparison; NoEquality>]
type internal Uneven = {
    Frequencies: float[]
    /// Each frequency's nearest lattice point.
    Slots: int[]
    /// Lattice points to a `Step`: 1 if the frequencies lie on the lattice.
    Fineness: int
}

/// The frequencies of a measurement, and the carrier at which gains and array phases are taken.
[<NoComparison; NoEquality>]
type Band = internal {
    Start: float
    /// The reciprocal of the range of delays.
    Step: float
    Count: int
    Carrier: float
    /// That of waves in the medium.
    Speed: float
    /// The delays at which paths are reported, if not all are.
    Window: (float * float) option
    Uneven: Uneven option
    /// The sounder's own amplitude at each frequency, with a mean square of 1 where it is not 0; 0 for a missing one.
    Weights: float[] option
    /// If the samples are in time instead. `Count` is then their number, and the frequencies only span the band.
    Training: Training option
}

/// Builds bands. Frequencies are in hertz.
module Band =

    /// Frequencies count as on a lattice if within this share of its step: a phase of 6e-5 at the longest delay.
    [<Literal>]
    let private OnLattice = 1e-5

    /// Any others are put on one this much finer than their mean step, but only for the search and the diffuse model.
    [<Literal>]
    let private Fineness = 16

    /// `count` frequencies from `start`, with the carrier at their centre.
    let uniform (start: float) (step: float) (count: int) : Band =
        Guard.within "the start frequency" 0.0 1e18 start
        Guard.within "the frequency step" 1e-9 1e18 step
        Guard.positive "the frequency count" (float count)
        let centre = start + step * float (count - 1) / 2.0
        Guard.positive "the band's centre" centre

        {
            Start = start
            Step = step
            Count = count
            Carrier = centre
            Speed = Aperture.LightSpeed
            Window = None
            Uneven = None
            Weights = None
            Training = None
        }

    /// Any rising frequencies, with the carrier midway between the first and the last. If they are an even grid with
    /// gaps, delays reach the reciprocal of its step; otherwise that of their mean step.
    let ofFrequencies (frequencies: seq<float>) : Band =
        let points = Seq.toArray frequencies
        Guard.within "the frequency count" 1.0 4e6 (float points.Length)
        points |> Array.iter (Guard.within "a frequency" 0.0 1e18)
        let gaps = Array.pairwise points |> Array.map (fun (low, high) -> high - low)

        match Array.tryFindIndex (fun gap -> gap <= 0.0) gaps with
        | Some i ->
            Guard.require
                false
                ("the frequencies must rise, but number " + string (i + 1) + " (counted from 0) does not")
        | None -> ()

        if points.Length = 1 then
            uniform points[0] 1.0 1
        else
            let span = Array.last points - points[0]
            let steps = round (span / Array.min gaps)

            let places (step: float) =
                points |> Array.map (fun point -> (point - points[0]) / step)

            let isOn =
                steps <= float (Fineness * gaps.Length)
                && places (span / steps) |> Array.forall (fun x -> abs (x - round x) <= OnLattice)

            let step, fineness = if isOn then span / steps, 1 else span / float gaps.Length, Fineness

            let uneven = {
                Frequencies = points
                Slots = places (step / float fineness) |> Array.map (round >> int)
                Fineness = fineness
            }

            {
                uniform points[0] step points.Length with
                    Carrier = points[0] + span / 2.0
                    Uneven = if isOn && int steps = gaps.Length then None else Some uneven
            }

    /// `count` samples in time, `period` seconds apart, of a training sequence through `taps` taps of a raised-cosine
    /// pulse. Delays run from 0 to the last tap.
    let training
        (carrier: float, period: float)
        (taps: int, rollOff: float)
        (count: int)
        (sequence: Numerics.Complex[])
        : Band =
        Guard.within "the sample period" 1e-18 1e9 period
        Guard.within "the carrier" (0.5 / period) 1e18 carrier
        Guard.within "the roll-off" 0.0 1.0 rollOff
        Guard.within "the number of samples in time" 2.0 1e6 (float count)
        Guard.within "the number of taps" 2.0 (min (float count) (1.6e7 / float count)) (float taps)
        Guard.require (sequence |> Array.forall (fun z -> z.Magnitude < 1e30)) "the training sequence must be finite"

        Guard.require
            (sequence |> Array.truncate (count - taps + 1) |> Array.exists (fun z -> z.Magnitude > 1e-30))
            "the training sequence is zero, or starts too late for the last tap to be seen"

        let shifts = Matrix(taps, count)

        for tap in 0 .. taps - 1 do
            for i in 0 .. min sequence.Length (count - tap) - 1 do
                shifts[tap, tap + i] <- sequence[i]

        {
            Start = carrier - 0.5 / period
            Step = 1.0 / (period * float taps)
            Count = count
            Carrier = carrier
            Speed = Aperture.LightSpeed
            Window = None
            Uneven = None
            Weights = None
            Training = Some { Period = period; RollOff = rollOff; Shifts = shifts }
        }

    /// The band with another carrier.
    let withCarrier (carrier: float) (band: Band) : Band =
        Guard.within "the carrier" 1e-9 1e18 carrier
        { band with Carrier = carrier }

    /// The band in a medium where waves have this speed, in metres a second.
    let withSpeed (speed: float) (band: Band) : Band =
        Guard.within "the speed of waves" 1e-3 (1.001 * Aperture.LightSpeed) speed
        { band with Speed = speed }

    /// Half a second of light, in metres: further than by way of a geostationary satellite and back.
    [<Literal>]
    let private LongestPath = 1.5e8

    /// Refuses a delay that no measured path has, and that the band would only alias.
    let internal checkDelayUnit (name: string) (band: Band) (delay: float) : unit =
        if abs delay * band.Speed > LongestPath && abs delay * band.Step > 1.0 then
            Guard.require
                false
                (name
                 + " is "
                 + Guard.show delay
                 + " s, which looks like nanoseconds; delays are in seconds, so write "
                 + Guard.show delay
                 + "e-9")

    /// Reports only the paths from `earliest` to `latest`, and unwraps delays into that window. Others are still fitted.
    let withDelayWindow (earliest: float) (latest: float) (band: Band) : Band =
        let period = 1.0 / band.Step
        checkDelayUnit "the earliest delay" band earliest
        checkDelayUnit "the latest delay" band latest
        Guard.require (band.Count > 1) "a window of delays needs more than one frequency"
        Guard.within "the earliest delay" (-1e3 * period) (1e3 * period) earliest
        Guard.require (latest > earliest) "the window of delays must have the earliest first"

        Guard.require
            (latest - earliest <= period * (1.0 + 1e-9))
            ("the window of delays is longer than the " + Guard.show period + " s after which delays repeat")

        Guard.require
            ((band.Training.IsNone && band.Uneven |> Option.forall (fun uneven -> uneven.Fineness = 1))
             || (earliest >= 0.0 && latest <= period))
            ("these samples give delays only from 0 to "
             + Guard.show period
             + " s; shift them there with a cable delay")

        { band with Window = Some(earliest, latest) }

    let internal frequency (band: Band) (index: int) : float =
        match band.Uneven, band.Training with
        | Some uneven, _ -> uneven.Frequencies[index]
        | _, Some training -> band.Start + float index / float (band.Count - 1) / training.Period
        | _ -> band.Start + band.Step * float index

    /// The frequencies, rising.
    let frequencies (band: Band) : float[] = Array.init band.Count (frequency band)

    let internal weights (band: Band) : float[] =
        band.Weights |> Option.defaultWith (fun () -> Array.create band.Count 1.0)

    /// The number of frequencies that are not missing.
    let internal live (band: Band) : int =
        band.Weights
        |> Option.fold (fun _ -> Array.sumBy (fun weight -> if weight > 0.0 then 1 else 0)) band.Count

    /// Whether the frequencies are even and all count the same, so that a diffuse covariance is Toeplitz.
    let internal isRegular (band: Band) : bool =
        band.Uneven.IsNone && band.Weights.IsNone && band.Training.IsNone

    let internal fineness (band: Band) : int =
        band.Uneven |> Option.fold (fun _ uneven -> uneven.Fineness) 1

    /// The even band on which transforms are taken.
    let internal lattice (band: Band) : Band = {
        band with
            Step = band.Step / float (fineness band)
            Count = band.Uneven |> Option.fold (fun _ uneven -> Array.last uneven.Slots + 1) band.Count
            Uneven = None
            Weights = None
    }

    /// The resolution cells in the range of delays.
    let internal cells (band: Band) : int =
        band.Training
        |> Option.fold (fun _ training -> training.Shifts.Rows) (((lattice band).Count - 1) / fineness band + 1)

    let internal slotOf (band: Band) (index: int) : int =
        match band.Uneven with
        | Some uneven -> uneven.Slots[index]
        | None -> index

    /// Rows along the band, times `factors`, moved to the lattice.
    let internal spread (band: Band) (factors: float[]) (rows: Matrix) : Matrix =
        let result = Matrix(rows.Rows, (lattice band).Count)

        for row in 0 .. rows.Rows - 1 do
            for col in 0 .. rows.Cols - 1 do
                let place = result.Start row + slotOf band col
                result.Re[place] <- result.Re[place] + factors[col] * rows.Re[rows.Start row + col]
                result.Im[place] <- result.Im[place] + factors[col] * rows.Im[rows.Start row + col]

        result

    /// The adjoint of `spread`, written to `target`.
    let internal gather (band: Band) (factors: float[]) (source: Matrix) (target: Matrix) : unit =
        for row in 0 .. target.Rows - 1 do
            for col in 0 .. target.Cols - 1 do
                let place = source.Start row + slotOf band col
                target.Re[target.Start row + col] <- factors[col] * source.Re[place]
                target.Im[target.Start row + col] <- factors[col] * source.Im[place]

    /// The squared weights on the lattice.
    let internal powers (band: Band) : float[] =
        let own = weights band
        (spread band own (Matrix(own, Array.zeroCreate band.Count, 0, 1, band.Count))).Re

    let internal wavelength (band: Band) : float = band.Speed / band.Carrier

    /// The range of delays, after which the response repeats if the frequencies lie on a lattice.
    let internal period (band: Band) : float = 1.0 / band.Step

    /// The root of the metric along delay: 2 pi times the RMS bandwidth.
    let internal rate (band: Band) : float =
        if isRegular band then
            Math.Tau * band.Step * sqrt ((float band.Count ** 2.0 - 1.0) / 12.0)
        else
            let shares = weights band |> Array.map (fun weight -> weight * weight / float (live band))
            let offsets = frequencies band |> Array.map (fun point -> point - band.Start)
            let mean = Reals.inner shares offsets
            Math.Tau * sqrt (Reals.inner shares (offsets |> Array.map (fun offset -> (offset - mean) ** 2.0)))

    /// The equivalent delay within one period, which is centred on the window. Without one it starts half a resolution cell before zero, so that noise
    /// does not throw a path at zero delay to the far end.
    let internal fold (band: Band) (delay: float) : float =
        if fineness band > 1 then
            delay
        elif band.Training.IsSome then
            Math.Clamp(delay, -period band / float (cells band), period band)
        else
            match band.Window with
            | Some(earliest, latest) -> delay - period band * round ((delay - (earliest + latest) / 2.0) / period band)
            | None -> delay - period band * floor (delay / period band + 0.5 / float (cells band))

    /// weight * exp(-j 2 pi (f - carrier) delay).
    let private tones (band: Band) : Aperture =
        let first, step = -Math.Tau * (band.Start - band.Carrier), -Math.Tau * band.Step

        let respond (values: float[]) (rows: Matrix) =
            let delay = values[int Parameter.Delay]

            match band.Uneven with
            | None ->
                Aperture.ramp rows 0 band.Count 1.0 (first * delay) (step * delay)

                if rows.Rows > 1 then
                    Aperture.rampSlope rows 1 0 band.Count 0.0 first step
            | Some uneven ->
                for i in 0 .. band.Count - 1 do
                    let turn = -Math.Tau * (uneven.Frequencies[i] - band.Carrier)
                    let struct (sine, cosine) = Math.SinCos(turn * delay)
                    rows.Re[rows.Offset + i] <- cosine
                    rows.Im[rows.Offset + i] <- sine

                    if rows.Rows > 1 then
                        Aperture.rampSlope rows 1 i 1 0.0 turn 0.0

            band.Weights |> Option.iter (fun own -> Matrix.scaleColumns own rows)

        {
            Length = band.Count
            Unknowns = (if band.Count > 1 then [| Parameter.Delay |] else [||])
            Respond = respond
            Exponentials =
                if band.Uneven.IsNone && band.Count > 1 then
                    Some { First = first; Step = step; Weights = weights band; IsTurned = false }
                else
                    None
        }

    let internal aperture (band: Band) : Aperture =
        band.Training |> Option.fold (fun _ -> Training.aperture) (tones band)
