namespace Raysift.Core

open System

/// One end of the link at a given wavelength: its apertures, and the parameters that belong to it.
[<NoComparison; NoEquality>]
type internal Terminal = {
    /// "rx" or "tx".
    Name: string
    Antennas: Antennas
    Symmetry: Symmetry
    Azimuth: Parameter
    Elevation: Parameter
    Unknowns: Parameter[]
    /// The stack of tiers, if there is more than one, then the tier in all views.
    Apertures: Aperture[]
}

module internal Terminal =

    let create
        (name: string)
        (azimuth: Parameter, elevation: Parameter)
        (wavelength: float)
        (antennas: Antennas)
        : Terminal =
        let symmetry =
            try
                Symmetry.analyse antennas wavelength
            with :? ArgumentException as error ->
                raise (ArgumentException(name + ": " + error.Message))

        let wavenumber = Math.Tau / wavelength

        let unknowns = [|
            if symmetry.SeesAzimuth then
                azimuth
            if symmetry.SeesElevation then
                elevation
        |]

        {
            Name = name
            Antennas = antennas
            Symmetry = symmetry
            Azimuth = azimuth
            Elevation = elevation
            Unknowns = unknowns
            Apertures = [|
                if antennas.Tiers > 1 then
                    ArrayResponse.vertical antennas wavenumber elevation unknowns
                ArrayResponse.horizontal antennas wavenumber (azimuth, elevation) unknowns
            |]
        }

    /// Whether the response is the single number 1, so that the model needs no mode for this end.
    let isTrivial (terminal: Terminal) : bool =
        let antennas = terminal.Antennas

        antennas.Views.Length * Antennas.elements antennas = 1
        && antennas.Pattern.IsIsotropic
        && Vec3.length antennas.Rows[0].First = 0.0

    /// The elevation taken where it is not estimated.
    let assumedElevation (terminal: Terminal) : float = defaultArg terminal.Antennas.Elevation 0.0

    /// Parameter values with this end's direction set.
    let towards (terminal: Terminal) (azimuth: float) (elevation: float) : float[] =
        let values = Array.zeroCreate Path.Slots
        values[int terminal.Azimuth] <- azimuth
        values[int terminal.Elevation] <- elevation
        values

    /// The power that each view's elements, taken together, pick up from a direction.
    let viewPowers (terminal: Terminal) (azimuth: float) (elevation: float) : float[] =
        let antennas = terminal.Antennas
        let powers = Array.zeroCreate antennas.Views.Length

        for view in 0 .. powers.Length - 1 do
            for row in antennas.Rows do
                let cosine = cos elevation * cos (azimuth - antennas.Views[view] - row.Facing)
                let struct (amplitude, _) = Pattern.evaluate antennas.Pattern cosine
                powers[view] <- powers[view] + float row.Count * amplitude * amplitude

        powers
