namespace Raysift.Core

open System

/// One mode of the measurement: a map from a path's parameters to a response vector. This is all that
/// synthesis, the fit and the bound know of arrays and bands.
[<NoComparison; NoEquality>]
type internal Aperture = {
    Length: int
    /// The unknowns that the response depends on. Apertures may share one.
    Unknowns: Parameter[]
    /// Given every parameter's value, writes the response to row 0 and, if the matrix has more rows, its
    /// derivative by each of `Unknowns` to those.
    Respond: float[] -> Matrix -> unit
    /// The same response, if it is an exponential of the one unknown. Whatever changes `Respond` has to clear this.
    Exponentials: Exponentials option
}

module internal Aperture =

    [<Literal>]
    let LightSpeed = 299_792_458.0

    /// The entries of a ramp that come from one exact phase, which holds its rounding error near 1e-14.
    [<Literal>]
    let private Refresh = 64

    /// Writes amplitude * exp(j (phase + i step)) to `count` entries of row 0 from `first`. Each run is an earlier one, turned.
    let ramp (target: Matrix) (first: int) (count: int) (amplitude: float) (phase: float) (step: float) : unit =
        let start = target.Offset + first
        let struct (sine, cosine) = Math.SinCos phase
        let mutable turn = Math.SinCos step
        let mutable filled = 1
        target.Re[start] <- amplitude * cosine
        target.Im[start] <- amplitude * sine

        while filled < count do
            let struct (v, u) = if filled < Refresh then turn else Math.SinCos(float filled * step)
            let length = min (min filled Refresh) (count - filled)
            Matrix.turnRun u v target start (start + filled) length
            turn <- struct (2.0 * u * v, u * u - v * v)
            filled <- filled + length

    /// Writes row 0 times (growth + j (phase + i step)) to the same entries of `row`: the derivative of a ramp,
    /// given those of its logarithmic amplitude, phase and step.
    let rampSlope
        (target: Matrix)
        (row: int)
        (first: int)
        (count: int)
        (growth: float)
        (phase: float)
        (step: float)
        : unit =
        let source, start, width = target.Offset + first, target.Start row + first, Simd.Lanes.Count
        let mutable k = 0

        while k + width <= count do
            let re, im = Simd.Lanes(target.Re, source + k), Simd.Lanes(target.Im, source + k)
            let turn = Simd.Lanes phase + (Simd.Lanes.Indices + Simd.Lanes(float k)) * Simd.Lanes step
            (re * Simd.Lanes growth - im * turn).CopyTo(target.Re, start + k)
            (re * turn + im * Simd.Lanes growth).CopyTo(target.Im, start + k)
            k <- k + width

        for i in k .. count - 1 do
            let re, im, turn = target.Re[source + i], target.Im[source + i], phase + float i * step
            target.Re[start + i] <- re * growth - im * turn
            target.Im[start + i] <- re * turn + im * growth

    /// The responses of each of some like apertures in turn to `paths`, each followed by its derivatives if `slopes`,
    /// in scratch storage.
    let factorOf (slopes: bool) (paths: Path[]) (apertures: Aperture[]) : Factor =
        let depth = if slopes then 1 + apertures[0].Unknowns.Length else 1

        let factor = {
            Vectors = Scratch.rentMatrix (apertures.Length * paths.Length * depth) apertures[0].Length
            Depth = depth
        }

        for g in 0 .. apertures.Length - 1 do
            for k in 0 .. paths.Length - 1 do
                apertures[g].Respond paths[k].Values (Factor.block (g * paths.Length + k) 1 factor)

        factor

    /// The same for one aperture.
    let factor (slopes: bool) (paths: Path[]) (aperture: Aperture) : Factor = factorOf slopes paths [| aperture |]

    /// The aperture with each run of its entries multiplied by a matrix, if there is one.
    let behind (matrix: Matrix option) (aperture: Aperture) : Aperture =
        match Option.map Matrix.transpose matrix with
        | None -> aperture
        | Some weights ->
            let runs = aperture.Length / weights.Rows

            let respond (values: float[]) (rows: Matrix) =
                let plain = Matrix(rows.Rows, aperture.Length)
                aperture.Respond values plain
                Matrix.clear rows
                Products.multiplyAdd (plain.Reshape(rows.Rows * runs)) weights (rows.Reshape(rows.Rows * runs))

            {
                aperture with
                    Length = runs * weights.Cols
                    Respond = respond
                    Exponentials = None
            }

    /// An end's apertures as one: the Kronecker product of its stack, if it has one, and its tier.
    let joined (apertures: Aperture[]) : Aperture =
        match apertures with
        | [| stack; tier |] ->
            let respond (values: float[]) (rows: Matrix) =
                let slow, fast =
                    Matrix(min rows.Rows (1 + stack.Unknowns.Length), stack.Length), Matrix(rows.Rows, tier.Length)

                stack.Respond values slow
                tier.Respond values fast
                Matrix.clear rows

                let add (row: int) (slope: int) (other: int) =
                    Products.multiplyAdd
                        (slow.Block(slope, 1).Reshape slow.Cols)
                        (fast.Block(other, 1))
                        (rows.Block(row, 1).Reshape slow.Cols)

                for row in 0 .. rows.Rows - 1 do
                    add row 0 row

                // Elevation is the stack's only unknown, and the tier's last.
                if slow.Rows > 1 then
                    add (rows.Rows - 1) 1 0

            { tier with Length = stack.Length * tier.Length; Respond = respond }
        | _ -> apertures[0]

    /// The aperture with `change` applied to its response and derivatives, in place.
    let changed (change: float[] -> Matrix -> unit) (aperture: Aperture) : Aperture =
        let respond (values: float[]) (rows: Matrix) =
            aperture.Respond values rows
            change values rows

        { aperture with Respond = respond; Exponentials = None }

    /// The aperture with each entry multiplied by that of a row.
    let times (factors: Matrix) (aperture: Aperture) : Aperture =
        let multiply (_: float[]) (rows: Matrix) =
            for row in 0 .. rows.Rows - 1 do
                Matrix.multiplyEntries 1.0 factors (rows.Block(row, 1))

        let weighted (along: Exponentials) = {
            along with
                Weights = Reals.product along.Weights (Array.map sqrt (Matrix.powers factors 0))
                IsTurned = true
        }

        {
            changed multiply aperture with
                Exponentials = Option.map weighted aperture.Exponentials
        }

    /// The aperture with each entry squared.
    let squared (aperture: Aperture) : Aperture =
        aperture
        |> changed (fun _ rows ->
            for row in rows.Rows - 1 .. -1 .. 0 do
                Matrix.multiplyEntries 1.0 (rows.Block(0, 1)) (rows.Block(row, 1))

            Matrix.scalePlanes 2.0 2.0 (rows.Block(1, rows.Rows - 1)))

    /// The response alone, as one row.
    let response (values: float[]) (aperture: Aperture) : Matrix =
        let row = Matrix(1, aperture.Length)
        aperture.Respond values row
        row

    /// How fast the shape of the apertures' joint response changes with two unknowns: the Fubini-Study metric,
    /// which ignores changes of gain and phase. It adds over apertures.
    let metric (apertures: Aperture[]) (values: float[]) : Parameter -> Parameter -> float =
        let grams =
            apertures
            |> Array.map (fun aperture ->
                let rows = Matrix(1 + aperture.Unknowns.Length, aperture.Length)
                let gram = Matrix(rows.Rows, rows.Rows)
                aperture.Respond values rows
                InnerProducts.into rows rows gram 0
                gram)

        fun first second ->
            let mutable total = 0.0

            for m in 0 .. apertures.Length - 1 do
                let gram = grams[m]
                let i = 1 + Array.IndexOf(apertures[m].Unknowns, first)
                let j = 1 + Array.IndexOf(apertures[m].Unknowns, second)
                let energy = gram[0, 0].Real

                if i > 0 && j > 0 && energy > 0.0 then
                    total <- total + (gram[i, j].Real - (gram[i, 0] * gram[0, j]).Real / energy) / energy

            total

    /// One resolution cell (peak to first null of a uniform aperture) as a length in that metric: 2 pi / sqrt 12.
    [<Literal>]
    let Cell = 1.8137993642342178
