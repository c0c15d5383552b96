/// The parameter blocks that a sounder gives its paths.
module internal Raysift.Core.PathBlocks

open System

/// The delay, within one period of the band.
let delay (band: Band) : ParameterBlock = {
    ParameterBlock.empty with
        Unknowns = [|
            if band.Count > 1 then
                ParameterBlock.unknown Parameter.Delay (Band.rate band) (Band.period band) (Band.period band)
        |]
        Fold = fun values -> values[int Parameter.Delay] <- Band.fold band values[int Parameter.Delay]
        Looks = if band.Count > 1 then (*) (Band.rate band * Band.period band) else fun _ -> 1.0
}

/// The delay in line of sight, where it also sets an end's range. Of its aliases it is the one nearest to the range's limits.
let delayAndRange (band: Band) (manifold: ArrayManifold) (nearest: float, furthest: float) : ParameterBlock =
    let free, slot, range = delay band, int Parameter.Delay, int manifold.Range
    let first, last, period = nearest / band.Speed, furthest / band.Speed, Band.period band
    let isPeriodic = Band.fineness band = 1 && band.Training.IsNone

    let fold (values: float[]) =
        let turns =
            if isPeriodic then
                round ((values[slot] - (first + last) / 2.0) / period)
            else
                0.0

        values[slot] <- Math.Clamp(values[slot] - turns * period, first, last)
        values[range] <- 1.0 / (values[slot] * band.Speed)

    {
        free with
            Unknowns = [| { free.Unknowns[0] with Limits = Some(first, last) } |]
            Derived = [| range |]
            Assumed = [| range, 1.0 / furthest |]
            Fold = fold
    }

/// An end's direction where it is not estimated: boresight, at the fixed elevation.
let boresight (manifold: ArrayManifold) : ParameterBlock = {
    ParameterBlock.empty with
        Assumed = [|
            int manifold.Azimuth, manifold.Symmetry.Boresight
            int manifold.Elevation, ArrayManifold.assumedElevation manifold
        |]
}

/// The angles that an end observes. The expected number of peaks over them has a term for the field of view and one for its rim.
let direction (manifold: ArrayManifold) (coverage: Coverage) : ParameterBlock =
    let azimuth, elevation = int manifold.Azimuth, int manifold.Elevation

    let unknownOf (angle: Parameter) =
        if angle = manifold.Azimuth then
            ParameterBlock.unknown angle coverage.AzimuthRate Math.PI Math.Tau
        else
            ParameterBlock.unknown angle coverage.ElevationRate (Math.PI / 2.0) Math.Tau

    let fold (values: float[]) =
        let struct (az, el) = Symmetry.fold manifold.Symmetry values[azimuth] values[elevation]
        values[azimuth] <- az
        values[elevation] <- el

    {
        ParameterBlock.empty with
            Unknowns = Array.map unknownOf manifold.Unknowns
            Fold = fold
            Looks =
                fun density ->
                    1.0
                    + coverage.Rim / 2.0 * density
                    + coverage.Volume * Math.Pow(density, float manifold.Unknowns.Length)
    }

/// The curvature of an end's wavefront, 1 / range.
let curvature (manifold: ArrayManifold) (coverage: Coverage) (nearest: float, furthest: float) : ParameterBlock =
    let slot, low, high = int manifold.Range, 1.0 / furthest, 1.0 / nearest
    let span = high - low

    {
        ParameterBlock.empty with
            Unknowns = [|
                {
                    ParameterBlock.unknown manifold.Range (max coverage.CurvatureRate (1.0 / span)) span infinity with
                        Limits = Some(low, high)
                }
            |]
            Assumed = [| slot, low |]
            Fold = fun values -> values[slot] <- Math.Clamp(values[slot], low, high)
            Looks = fun density -> 1.0 + coverage.CurvatureRate * span * density
    }

/// The Doppler, within its range. Where the response does not repeat, a fit may take it a cell further.
let doppler (isSwitched: bool) (timing: Timing) : ParameterBlock =
    let slot, rate, range = int Parameter.Doppler, Timing.rate timing, Timing.range timing
    let repeats, limit = timing.IsOnGrid && not isSwitched, range / 2.0 + Aperture.Cell / rate

    {
        ParameterBlock.empty with
            Unknowns = [|
                if repeats then
                    ParameterBlock.unknown Parameter.Doppler rate range range
                else
                    {
                        ParameterBlock.unknown Parameter.Doppler rate range infinity with
                            Limits = Some(-limit, limit)
                    }
            |]
            Fold =
                fun values ->
                    values[slot] <-
                        if repeats then
                            Math.IEEERemainder(values[slot], range)
                        else
                            Math.Clamp(values[slot], -limit, limit)
            Looks = (*) (rate * range)
    }

/// The user that a path comes from, given a row of pilots for each.
let user (pilots: Matrix) : ParameterBlock = {
    ParameterBlock.empty with
        Derived = [| Path.userSlot |]
        Looks = fun _ -> float pilots.Rows
}

/// The register: every block of a sounder, in the order of the model's unknowns. `ends` are those that take part in the model.
let all
    (band: Band, series: Series)
    (rx: ArrayManifold, tx: ArrayManifold)
    (ends: (ArrayManifold * Coverage)[])
    : ParameterBlock[] = [|
    if rx.IsTied then delayAndRange band rx rx.Antennas.Ranges.Value else delay band
    boresight rx
    boresight tx

    for manifold, coverage in ends do
        direction manifold coverage

        if not manifold.IsTied then
            yield! Option.toArray manifold.Antennas.Ranges |> Array.map (curvature manifold coverage)

    match series with
    | Series.Moving timing -> doppler (rx.Antennas.SwitchTimes.Length + tx.Antennas.SwitchTimes.Length > 0) timing
    | _ -> ()

    yield! Option.toArray tx.Antennas.Pilots |> Array.map user
|]
