namespace Raysift.Core

open System

/// A real parameter of a path. Delay is in seconds and range in metres; angles are in radians, in the global frame.
type Parameter =
    | Delay = 0
    | ArrivalAzimuth = 1
    | ArrivalElevation = 2
    | DepartureAzimuth = 3
    | DepartureElevation = 4
    /// From the origin of the array that sees a spherical wavefront; from the receiver's if both do.
    | Range = 5
    /// From the transmitter's origin, if both ends see spherical wavefronts.
    | TransmitRange = 6
    /// In hertz, of a series with moving paths. It is positive for a path that shortens.
    | Doppler = 7

/// What a parameter is, on any sounder.
[<NoComparison; NoEquality>]
type internal ParameterInfo = {
    Name: string
    /// Its unit in messages, and how many of those make the core's.
    Unit: string
    PerSiUnit: float
    /// Whether it is a positive length, of which the model holds the reciprocal: a wavefront's curvature.
    IsReciprocal: bool
}

/// The register of parameters.
module internal Parameters =

    let private angle (name: string) : ParameterInfo = {
        Name = name
        Unit = "degrees"
        PerSiUnit = 180.0 / Math.PI
        IsReciprocal = false
    }

    let private range (name: string) : ParameterInfo = { Name = name; Unit = "m"; PerSiUnit = 1.0; IsReciprocal = true }

    /// In the order of `Parameter`.
    let all: ParameterInfo[] = [|
        { Name = "delay"; Unit = "ns"; PerSiUnit = 1e9; IsReciprocal = false }
        angle "arrival azimuth"
        angle "arrival elevation"
        angle "departure azimuth"
        angle "departure elevation"
        range "range"
        range "range from the transmitter"
        { Name = "Doppler"; Unit = "Hz"; PerSiUnit = 1.0; IsReciprocal = false }
    |]

    /// Takes the value in one of a path's slots from a caller's unit to the model's, or back.
    let convert (slot: int) (value: float) : float =
        if slot < all.Length && all[slot].IsReciprocal then 1.0 / value else value

    /// A value of the model with its name and unit.
    let show (parameter: Parameter) (value: float) : string =
        let info = all[int parameter]
        let number = convert (int parameter) value * info.PerSiUnit

        info.Name
        + " "
        + number.ToString("G5", Globalization.CultureInfo.InvariantCulture)
        + " "
        + info.Unit
