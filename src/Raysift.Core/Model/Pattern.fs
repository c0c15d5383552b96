namespace Raysift.Core

open System

/// An element's amplitude as a function of the angle psi off its boresight.
[<NoComparison; NoEquality>]
type Pattern =
    internal
    | Isotropic
    | Cardioid of exponent: float
    | Gaussian of beamwidth: float

/// Builds element patterns.
module Pattern =

    /// Amplitude 1 in every direction.
    let isotropic: Pattern = Isotropic

    /// ((1 + cos psi) / 2) ^ exponent.
    let cardioid (exponent: float) : Pattern =
        Guard.within "the cardioid's exponent" 0.0 1e4 exponent
        if exponent = 0.0 then Isotropic else Cardioid exponent

    /// exp(-2 ln 2 (psi / beamwidth)^2), with the half-power beamwidth in radians.
    let gaussian (beamwidth: float) : Pattern =
        Guard.within "the beamwidth in degrees" 0.5 360.0 (Double.RadiansToDegrees beamwidth)
        Gaussian beamwidth

    /// The s with amplitude close to exp(-s psi^2) near boresight.
    let internal sharpness (pattern: Pattern) : float =
        match pattern with
        | Isotropic -> 0.0
        | Cardioid exponent -> exponent / 4.0
        | Gaussian beamwidth -> 2.0 * log 2.0 / (beamwidth * beamwidth)

    /// The amplitude, and the derivative of its logarithm by cos psi.
    let internal evaluate (pattern: Pattern) (cosine: float) : struct (float * float) =
        // Straight behind, the derivative by cos psi is unbounded, but that of cos psi by any angle is zero.
        let cosine = Math.Clamp(cosine, -1.0 + 1e-15, 1.0)

        match pattern with
        | Isotropic -> struct (1.0, 0.0)
        | Cardioid exponent -> struct (Math.Pow((1.0 + cosine) / 2.0, exponent), exponent / (1.0 + cosine))
        | Gaussian _ ->
            let psi = acos cosine
            let stretch = if psi < 1e-6 then 1.0 else psi / sin psi
            struct (exp (-sharpness pattern * psi * psi), 2.0 * sharpness pattern * stretch)
