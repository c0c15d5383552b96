namespace Raysift.Core

open System

/// When the snapshots of moving paths were taken.
[<NoComparison; NoEquality>]
type internal Timing = {
    /// From the first snapshot.
    Times: float[]
    /// The step of the even grid that they lie on, or else the median one.
    Step: float
    IsOnGrid: bool
    /// How many times 1 / `Step` the range of Dopplers is. Only a switched array can make it more than once.
    Zones: int
}

/// The snapshots that make one measurement, and what their paths share.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal Series =
    | Single
    /// Each path has a gain for each snapshot. Those that are stored may stand for more that were measured.
    | Fading of stored: int * measured: int
    /// Each path turns by exp(j 2 pi doppler t).
    | Moving of Timing

module internal Timing =

    /// Times count as on a grid if within this share of its step: a phase of 3e-4 at the highest Doppler.
    [<Literal>]
    let private OnGrid = 1e-4

    /// The widest range of Dopplers, over that of the snapshots' usual rate. It only sets the cost of the search.
    [<Literal>]
    let MaxZones = 16

    let create (given: float[]) : Timing =
        Guard.require (given.Length > 1) "a Doppler needs two snapshots or more"
        given |> Array.iter (Guard.finite "a snapshot's time")
        let times = given |> Array.map (fun time -> time - given[0])
        let gaps = Array.pairwise times |> Array.map (fun (early, late) -> late - early)

        for i in Option.toArray (Array.tryFindIndex (fun gap -> gap <= 0.0) gaps) do
            Guard.require false ("the times must rise, but number " + string (i + 1) + " (counted from 0) does not")

        let span, usual = Array.last times, Reals.median gaps
        let step = span / round (span / Array.min gaps)
        Guard.within "the time between snapshots, in seconds," 1e-12 1e9 usual

        Guard.require
            (span / usual <= 1e3 * float times.Length)
            "the snapshots come in bursts that are too far apart for one Doppler; estimate each burst by itself"

        let isOnGrid =
            usual <= float MaxZones * step
            && times |> Array.forall (fun time -> abs (Math.IEEERemainder(time, step)) <= OnGrid * step)

        {
            Times = times
            Step = (if isOnGrid then step else usual)
            IsOnGrid = isOnGrid
            Zones = 1
        }

    /// The root of the metric along Doppler: 2 pi times the RMS duration.
    let rate (timing: Timing) : float =
        let mean = Array.average timing.Times
        Math.Tau * sqrt (timing.Times |> Array.averageBy (fun time -> (time - mean) ** 2.0))

    /// The width of the range of Dopplers, which is centred on 0.
    let range (timing: Timing) : float = float timing.Zones / timing.Step

    /// The Dopplers of a search, half a cell apart and with 0 among them.
    let grid (timing: Timing) : float[] =
        let half = max 1 (int (ceil (range timing * rate timing / Aperture.Cell)))
        Array.init (2 * half) (fun i -> float (i - half) / float half * range timing / 2.0)

    /// The index in that grid, of `count` Dopplers, that is nearest to one.
    let nearest (timing: Timing) (count: int) (doppler: float) : int =
        let index = int (round (doppler / range timing * float count)) + count / 2

        if timing.IsOnGrid && timing.Zones = 1 then
            (index % count + count) % count
        else
            Math.Clamp(index, 0, count - 1)

    /// exp(j 2 pi doppler t) at some times, as one row.
    let turns (times: float[]) (doppler: float) : Matrix =
        let row = Matrix(1, times.Length)

        for i in 0 .. times.Length - 1 do
            let struct (sine, cosine) = Math.SinCos(Math.Tau * doppler * times[i])
            row.Re[i] <- cosine
            row.Im[i] <- sine

        row

    /// The aperture with each entry sampled at a time of its own. Doppler becomes its last unknown.
    let sampledAt (times: float[]) (aperture: Aperture) : Aperture =
        let last, omegas = 1 + aperture.Unknowns.Length, Reals.scaled Math.Tau times

        let respond (values: float[]) (rows: Matrix) =
            let factors = turns times values[int Parameter.Doppler]
            aperture.Respond values (rows.Block(0, min rows.Rows last))

            for row in 0 .. min rows.Rows last - 1 do
                Matrix.multiplyEntries 1.0 factors (rows.Block(row, 1))

            if rows.Rows > last then
                for i in 0 .. times.Length - 1 do
                    rows.Re[rows.Start last + i] <- -omegas[i] * rows.Im[rows.Offset + i]
                    rows.Im[rows.Start last + i] <- omegas[i] * rows.Re[rows.Offset + i]

        {
            aperture with
                Unknowns = Array.append aperture.Unknowns [| Parameter.Doppler |]
                Respond = respond
                Exponentials = None
        }

    /// The snapshots as an aperture.
    let aperture (timing: Timing) : Aperture =
        let count = timing.Times.Length

        let still (_: float[]) (row: Matrix) =
            Array.Fill(row.Re, 1.0, row.Offset, count)
            Array.Clear(row.Im, row.Offset, count)

        sampledAt timing.Times { Length = count; Unknowns = [||]; Respond = still; Exponentials = None }
