/// The plane-wave response of an array, pattern * exp(+j k u.p), as apertures. Turning about z leaves heights
/// alone, so the stack of tiers is a mode of its own, and one tier in all views is the other.
module internal Raysift.Core.ArrayResponse

/// The stack of tiers, which sees elevation only.
let vertical (antennas: Antennas) (wavenumber: float) (elevation: Parameter) (unknowns: Parameter[]) : Aperture =
    let first, step = wavenumber * antennas.Base, wavenumber * antennas.TierSpacing

    let respond (values: float[]) (rows: Matrix) =
        let sine, cosine = sin values[int elevation], cos values[int elevation]
        Aperture.ramp rows 0 antennas.Tiers 1.0 (first * sine) (step * sine)

        if rows.Rows > 1 then
            Aperture.rampSlope rows 1 0 antennas.Tiers 0.0 (first * cosine) (step * cosine)

    {
        Length = antennas.Tiers
        Unknowns = unknowns |> Array.filter ((=) elevation)
        Respond = respond
    }

/// A row in one view, in the global frame, with lengths as phases.
[<NoComparison; NoEquality>]
type private TurnedRow = { Start: Vec3; Step: Vec3; Boresight: Vec3; Elements: int }

/// One tier in every view, the views slowest, with the element pattern.
let horizontal
    (antennas: Antennas)
    (wavenumber: float)
    (azimuth: Parameter, elevation: Parameter)
    (unknowns: Parameter[])
    : Aperture =
    let turned = [|
        for view in antennas.Views do
            for row in antennas.Rows do
                {
                    Start = Vec3.turn view (Vec3.scale wavenumber row.First)
                    Step = Vec3.turn view (Vec3.create 0.0 (wavenumber * row.Spacing) 0.0)
                    Boresight = Vec3.ofAngles (view + row.Facing) 0.0
                    Elements = row.Count
                }
    |]

    let respond (values: float[]) (rows: Matrix) =
        let az, el = values[int azimuth], values[int elevation]
        let direction = Vec3.ofAngles az el
        let byAzimuth = Vec3.create -direction.Y direction.X 0.0
        let byElevation = Vec3.turn az (Vec3.create -direction.Z 0.0 (cos el))
        let mutable first = 0

        for row in turned do
            let struct (amplitude, logSlope) = Pattern.evaluate antennas.Pattern (Vec3.dot direction row.Boresight)
            Aperture.ramp rows first row.Elements amplitude (Vec3.dot direction row.Start) (Vec3.dot direction row.Step)

            for slope in 1 .. rows.Rows - 1 do
                let change = if unknowns[slope - 1] = azimuth then byAzimuth else byElevation
                let growth = logSlope * Vec3.dot change row.Boresight

                Aperture.rampSlope
                    rows
                    slope
                    first
                    row.Elements
                    growth
                    (Vec3.dot change row.Start)
                    (Vec3.dot change row.Step)

            first <- first + row.Elements

    {
        Length = antennas.Views.Length * Antennas.perTier antennas
        Unknowns = unknowns
        Respond = respond
    }
