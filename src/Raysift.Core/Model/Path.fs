namespace Raysift.Core

open System
open System.Numerics

/// A real parameter of a path. Delay is in seconds; angles are in radians, in the global frame.
type Parameter =
    | Delay = 0
    | ArrivalAzimuth = 1
    | ArrivalElevation = 2
    | DepartureAzimuth = 3
    | DepartureElevation = 4

/// One specular path: a complex gain, and those parameters that are known for it.
[<NoComparison; NoEquality>]
type Path = internal {
    Gain: Complex
    /// Indexed by `Parameter`; NaN stands for a parameter that is not given.
    Values: float[]
}

/// Builds and reads paths.
module Path =

    [<Literal>]
    let internal Slots = 5

    let internal describe (parameter: Parameter) : string =
        match parameter with
        | Parameter.Delay -> "delay"
        | Parameter.ArrivalAzimuth -> "arrival azimuth"
        | Parameter.ArrivalElevation -> "arrival elevation"
        | Parameter.DepartureAzimuth -> "departure azimuth"
        | _ -> "departure elevation"

    /// A path with this gain and no parameters yet.
    let create (gain: Complex) : Path =
        Guard.require (Complex.IsFinite gain) "a path's gain must be finite"
        { Gain = gain; Values = Array.create Slots nan }

    /// The path with one parameter set.
    let withValue (parameter: Parameter) (value: float) (path: Path) : Path =
        Guard.within ("a path's " + describe parameter) -1e9 1e9 value
        let values = Array.copy path.Values
        values[int parameter] <- value
        { path with Values = values }

    /// The gain, with its phase at the carrier and at the arrays' origins.
    let gain (path: Path) : Complex = path.Gain

    /// A parameter, unless it was not given or cannot be observed.
    let tryValue (parameter: Parameter) (path: Path) : float option =
        let value = path.Values[int parameter]
        if Double.IsNaN value then None else Some value
