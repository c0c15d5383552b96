namespace Raysift.Core

open System

/// A known sequence, sent through a raised-cosine pulse and sampled once a symbol.
[<NoComparison; NoEquality>]
type internal Training = {
    Period: float
    RollOff: float
    /// The sequence delayed by each tap (rows), at each sample (columns).
    Shifts: Matrix
}

module internal Training =

    /// sin(pi x) / (pi x) and its derivative.
    let private sinc (x: float) : struct (float * float) =
        let angle = Math.PI * x

        if abs angle < 1e-3 then
            struct (1.0 - angle * angle / 6.0 * (1.0 - angle * angle / 20.0),
                    -Math.PI * angle / 3.0 * (1.0 - angle * angle / 10.0))
        else
            let struct (sine, cosine) = Math.SinCos angle
            struct (sine / angle, (cosine - sine / angle) / x)

    /// The pulse at t periods and its derivative. The factor cos(pi b t) / (1 - (2 b t)^2) is written as two sincs,
    /// which have no points of 0 / 0.
    let pulse (rollOff: float) (t: float) : struct (float * float) =
        let struct (main, mainSlope) = sinc t
        let struct (early, earlySlope) = sinc (rollOff * t + 0.5)
        let struct (late, lateSlope) = sinc (rollOff * t - 0.5)
        let taper = Math.PI / 4.0 * (early + late)
        struct (main * taper, mainSlope * taper + main * Math.PI / 4.0 * rollOff * (earlySlope + lateSlope))

    /// Sample q is the sum over taps d of sequence[q - d] * pulse(d - delay / period).
    let aperture (training: Training) : Aperture =
        let respond (values: float[]) (rows: Matrix) =
            let taps = Matrix(rows.Rows, training.Shifts.Rows)

            for tap in 0 .. taps.Cols - 1 do
                let struct (value, slope) =
                    pulse training.RollOff (float tap - values[int Parameter.Delay] / training.Period)

                taps.Re[tap] <- value

                if rows.Rows > 1 then
                    taps.Re[taps.Cols + tap] <- -slope / training.Period

            Matrix.clear rows
            Products.multiplyAdd taps training.Shifts rows

        {
            Length = training.Shifts.Cols
            Unknowns = [| Parameter.Delay |]
            Respond = respond
            Exponentials = None
        }
