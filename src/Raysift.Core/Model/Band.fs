namespace Raysift.Core

open System

/// Evenly spaced frequencies, and the carrier at which gains and array phases are taken.
[<NoComparison; NoEquality>]
type Band = internal { Start: float; Step: float; Count: int; Carrier: float }

/// Builds bands. Frequencies are in hertz.
module Band =

    /// `count` frequencies from `start`, with the carrier at their centre.
    let uniform (start: float) (step: float) (count: int) : Band =
        Guard.within "the start frequency" 0.0 1e18 start
        Guard.within "the frequency step" 1e-9 1e18 step
        Guard.positive "the frequency count" (float count)
        let centre = start + step * float (count - 1) / 2.0
        Guard.positive "the band's centre" centre
        { Start = start; Step = step; Count = count; Carrier = centre }

    /// The band with another carrier.
    let withCarrier (carrier: float) (band: Band) : Band =
        Guard.within "the carrier" 1e-9 1e18 carrier
        { band with Carrier = carrier }

    let internal wavelength (band: Band) : float = Aperture.LightSpeed / band.Carrier

    /// The delay after which the response repeats.
    let internal period (band: Band) : float = 1.0 / band.Step

    /// The root of the metric along delay: 2 pi times the RMS bandwidth.
    let internal rate (band: Band) : float =
        Math.Tau * band.Step * sqrt ((float band.Count ** 2.0 - 1.0) / 12.0)

    /// The equivalent delay within one period. It starts half a resolution cell before zero, so that noise
    /// does not throw a path at zero delay to the far end.
    let internal fold (band: Band) (delay: float) : float =
        delay - period band * floor (delay / period band + 0.5 / float band.Count)

    /// exp(-j 2 pi (f - carrier) delay).
    let internal aperture (band: Band) : Aperture =
        let first, step = -Math.Tau * (band.Start - band.Carrier), -Math.Tau * band.Step

        let respond (values: float[]) (rows: Matrix) =
            let delay = values[int Parameter.Delay]
            Aperture.ramp rows 0 band.Count 1.0 (first * delay) (step * delay)

            if rows.Rows > 1 then
                Aperture.rampSlope rows 1 0 band.Count 0.0 first step

        {
            Length = band.Count
            Unknowns = (if band.Count > 1 then [| Parameter.Delay |] else [||])
            Respond = respond
        }
