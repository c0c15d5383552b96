/// The Kaiser-Bessel window I0(beta sqrt(1 - (t / m)^2)), which interpolates a transform that is sampled twice as finely as it has to be.
module internal Raysift.Core.KaiserBessel

open System
open Raysift.Core.Simd

/// The points under the window, 2 m. Its error is about exp(-pi Taps / sqrt 2), which is that of rounding.
[<Literal>]
let Taps = 16

/// 3 pi m / 2: the window's transform ends where the first alias begins.
[<Literal>]
let private Beta = 37.699111843077517

/// The terms of the series of I0(beta sqrt u) in u, down to the rounding of their sum.
[<Literal>]
let private Terms = 52

/// Writes the window's `Taps` weights for the place x to `target`, and then their derivatives by x. It returns the first one's point.
let weights (x: float) (target: float[]) (start: int) : int =
    let half = float (Taps / 2)
    let first = floor x - half + 1.0

    for tap in 0 .. Lanes.Count .. Taps - 1 do
        let t = (Lanes(x - first - float tap) - Lanes.Indices) * Lanes(1.0 / half)
        let u = (Lanes.One - t) * (Lanes.One + t)
        let mutable value = Lanes.One
        let mutable slope = Lanes.Zero

        for k in Terms .. -1 .. 1 do
            let ratio = Lanes(Beta * Beta / 4.0 / float (k * k))
            slope <- ratio * madd u slope value
            value <- madd (ratio * u) value Lanes.One

        value.CopyTo(target, start + tap)
        (slope * t * Lanes(-2.0 / half)).CopyTo(target, start + Taps + tap)

    int first

/// The window's Fourier transform, at up to pi / 2 radians a point.
let transform (frequency: float) : float =
    let root = sqrt (Beta * Beta - Math.Pow(float (Taps / 2) * frequency, 2.0))
    float Taps * sinh root / root
