/// The spherical wavefront, exp(-j k (|r u - p| - r)), as a correction to an array's plane-wave response. The model
/// holds the curvature q = 1 / r, in which the phase is nearly linear and a plane wave is 0. Patterns stay those
/// at the origin, and so do amplitudes unless the wave spreads.
module internal Raysift.Core.Wavefront

open System

/// `plane`, whose entries lie at `positions`, with curvature. The new unknown is the range or, if `isTied`, the delay,
/// of which the curvature is then a function.
let curved
    (antennas: Antennas)
    (frequency: float, positions: Vec3[])
    (azimuth: Parameter, elevation: Parameter, range: Parameter)
    (isTied: bool)
    (plane: Aperture)
    : Aperture =
    let wavenumber, angles = Antennas.wavenumber antennas frequency, plane.Unknowns.Length

    let respond (values: float[]) (rows: Matrix) =
        plane.Respond values (rows.Block(0, min rows.Rows (1 + angles)))
        let wave, q = Element.wave values[int azimuth] values[int elevation], values[int range]

        let changes =
            plane.Unknowns
            |> Array.map (fun unknown ->
                if unknown = azimuth then Element.change wave 0
                elif unknown = elevation then Element.change wave 1
                else Vec3.create 0.0 0.0 0.0)

        let chain = if isTied then -antennas.Speed * q * q else 1.0

        for i in 0 .. positions.Length - 1 do
            let along, square = Vec3.dot wave.Direction positions[i], Vec3.dot positions[i] positions[i]
            // The distance over r, and the distance less r in a form without cancellation.
            let ratio = sqrt (max (1.0 - 2.0 * q * along + q * q * square) 1e-18)
            let excess = (q * square - 2.0 * along) / (1.0 + ratio)
            let struct (unitSine, unitCosine) = Math.SinCos(-wavenumber * (excess + along))
            // Within a radian of an element, the amplitude stops growing.
            let spreads = antennas.Spreading && ratio * wavenumber > q

            let amplitude =
                if spreads then 1.0 / ratio
                elif antennas.Spreading then wavenumber / q
                else 1.0

            let sine, cosine = amplitude * unitSine, amplitude * unitCosine
            let x, y = rows.Re[rows.Offset + i], rows.Im[rows.Offset + i]

            for row in 0 .. rows.Rows - 1 do
                let here = rows.Start row + i

                let turn =
                    if row = 0 then
                        0.0
                    elif row <= angles then
                        wavenumber * (1.0 / ratio - 1.0) * Vec3.dot changes[row - 1] positions[i]
                    else
                        -wavenumber * chain * (square - excess * (q * square - along) / ratio) / (1.0 + ratio)

                let growth =
                    if row = 0 || not spreads then
                        0.0
                    elif row <= angles then
                        q * Vec3.dot changes[row - 1] positions[i] / (ratio * ratio)
                    else
                        chain * (along - q * square) / (ratio * ratio)

                let re = (if row > angles then 0.0 else rows.Re[here]) - turn * y + growth * x
                let im = (if row > angles then 0.0 else rows.Im[here]) + turn * x + growth * y
                rows.Re[here] <- re * cosine - im * sine
                rows.Im[here] <- re * sine + im * cosine

    {
        plane with
            Unknowns = Array.append plane.Unknowns [| (if isTied then Parameter.Delay else range) |]
            Respond = respond
            Exponentials = None
    }

/// The direction from the origin to the point at `range` that the array's `centre` sees in the same direction as a
/// source with this direction and curvature. Of all points at that range, its response is the most alike.
let slid (centre: Vec3) (direction: Vec3, curvature: float) (range: float) : Vec3 =
    let ray = Vec3.minus direction (Vec3.scale curvature centre)
    let unitRay = Vec3.direction ray
    let along = Vec3.dot centre unitRay
    let reach = sqrt (max 0.0 (along * along + range * range - Vec3.dot centre centre)) - along
    Vec3.scale (1.0 / range) (Vec3.plus centre (Vec3.scale reach unitRay))
