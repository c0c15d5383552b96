/// The plane-wave response of an array, pattern * exp(+j k u.p), as apertures. Turning about z leaves heights
/// alone, so the stack of tiers is a mode of its own, and one tier in all views is the other.
module internal Raysift.Core.ArrayResponse

open System
open System.Numerics

/// The stack of tiers, which sees elevation only.
let vertical (antennas: Antennas) (frequency: float) (elevation: Parameter) (unknowns: Parameter[]) : Aperture =
    let first, step =
        Antennas.wavenumber antennas frequency * antennas.Base,
        Antennas.wavenumber antennas frequency * antennas.TierSpacing

    let respond (values: float[]) (rows: Matrix) =
        let sine, cosine = sin values[int elevation], cos values[int elevation]
        Aperture.ramp rows 0 antennas.Tiers 1.0 (first * sine) (step * sine)

        if rows.Rows > 1 then
            Aperture.rampSlope rows 1 0 antennas.Tiers 0.0 (first * cosine) (step * cosine)

    {
        Length = antennas.Tiers
        Unknowns = unknowns |> Array.filter ((=) elevation)
        Respond = respond
        Exponentials = None
    }

/// One port of a row in one view, in the global frame, with lengths as phases.
[<NoComparison; NoEquality>]
type private TurnedRow = {
    Start: Vec3
    Step: Vec3
    Pose: Pose
    Port: int
    /// The number of its first element, how many it has, and where they are in the aperture.
    Element: int
    Elements: int
    First: int
}

let private turnedRows (antennas: Antennas) (wavenumber: float) : TurnedRow[] =
    let firsts = antennas.Rows |> Array.scan (fun total row -> total + row.Count) 0
    let ports, perTier = Antennas.ports antennas, Array.last firsts

    [|
        for view, pose in Array.indexed (Antennas.poses antennas) do
            for port in 0 .. ports - 1 do
                for index, row in Array.indexed antennas.Rows do
                    {
                        Start = Pose.outer pose (Vec3.scale wavenumber row.First)
                        Step = Pose.outer pose (Vec3.create 0.0 (wavenumber * row.Spacing) 0.0)
                        Pose = Pose.turned row.Facing pose
                        Port = port
                        Element = firsts[index]
                        Elements = row.Count
                        First = (view * ports + port) * perTier + firsts[index]
                    }
    |]

/// Where each entry of `horizontal` lies.
let positions (antennas: Antennas) : Vec3[] =
    turnedRows antennas 1.0
    |> Array.collect (fun row -> Array.init row.Elements (fun i -> Vec3.plus row.Start (Vec3.scale (float i) row.Step)))

/// Multiplies `count` entries from `first` by a gain, with the product rule for the derivative by each of `angles`.
let private amplify (rows: Matrix) (first: int) (count: int) (angles: int[]) (gain: Complex[]) : unit =
    let u, v = gain[0].Real, gain[0].Imaginary

    for row in rows.Rows - 1 .. -1 .. 0 do
        let slope = if row = 0 then Complex.Zero else gain[1 + angles[row - 1]]
        let du, dv = slope.Real, slope.Imaginary

        for i in first .. first + count - 1 do
            let here, plain = rows.Start row + i, rows.Offset + i
            let x, y, re, im = rows.Re[here], rows.Im[here], rows.Re[plain], rows.Im[plain]
            rows.Re[here] <- u * x - v * y + du * re - dv * im
            rows.Im[here] <- u * y + v * x + du * im + dv * re

/// Multiplies a row's entries by its elements' measured or polarised gains.
let private applyGains
    (antennas: Antennas)
    (series: Eadf option)
    (field: int)
    (angles: int[])
    (wave: Element.Wave)
    (row: TurnedRow)
    (rows: Matrix)
    : unit =
    let elements, ports, fields = Pattern.shape antennas.Pattern
    let count = if elements > 1 then row.Elements else 1

    let own =
        match series with
        | Some eadf ->
            Element.ofTables
                eadf
                (if elements > 1 then row.Element * ports * fields else 0)
                (count * ports * fields)
                row.Pose
                wave
        | None -> Element.ofFormula antennas.Pattern row.Pose wave

    let gain, twist = Array.zeroCreate 3, Element.twist row.Pose wave

    for element in 0 .. count - 1 do
        let col = (element * ports + row.Port % ports) * fields

        if fields = 2 then
            Element.project field twist (fun i -> own[i, col]) (fun i -> own[i, col + 1]) gain
        elif antennas.Slants.Length > 0 then
            let struct (sine, cosine) = Math.SinCos antennas.Slants[row.Port]
            Element.project field twist (fun i -> own[i, col] * cosine) (fun i -> own[i, col] * sine) gain
        else
            for i in 0..2 do
                gain[i] <- own[i, col]

        amplify rows (row.First + element) (row.Elements / count) angles gain

/// One tier in every view and port, the views slowest, for one component of the field.
let horizontal
    (antennas: Antennas)
    (frequency: float, field: int)
    (azimuth: Parameter, elevation: Parameter)
    (unknowns: Parameter[])
    : Aperture =
    let table = Pattern.table antennas.Pattern
    let series = table |> Option.map (fun known -> PatternTable.at known frequency)

    let turned =
        turnedRows
            antennas
            (if table |> Option.exists _.AtOrigin then
                 0.0
             else
                 Antennas.wavenumber antennas frequency)
    // A real amplitude that is never zero goes straight into the ramps.
    let isPlain = table.IsNone && antennas.Slants.Length = 0
    let formula = if isPlain then antennas.Pattern else Isotropic
    let angles = unknowns |> Array.map (fun unknown -> if unknown = azimuth then 0 else 1)
    let length = Antennas.sweeps antennas * Antennas.perTier antennas

    let alive =
        if antennas.Dead.Length = 0 then
            None
        else
            Some(
                Array.init length (fun i ->
                    if Array.contains (i % Antennas.perTier antennas) antennas.Dead then
                        0.0
                    else
                        1.0)
            )

    let respond (values: float[]) (rows: Matrix) =
        let wave = Element.wave values[int azimuth] values[int elevation]
        let direction = wave.Direction

        for row in turned do
            let struct (amplitude, logSlope) = Pattern.evaluate formula (Vec3.dot direction row.Pose.Forward)

            Aperture.ramp
                rows
                row.First
                row.Elements
                amplitude
                (Vec3.dot direction row.Start)
                (Vec3.dot direction row.Step)

            for slope in 1 .. rows.Rows - 1 do
                let change = Element.change wave angles[slope - 1]
                let growth = logSlope * Vec3.dot change row.Pose.Forward

                Aperture.rampSlope
                    rows
                    slope
                    row.First
                    row.Elements
                    growth
                    (Vec3.dot change row.Start)
                    (Vec3.dot change row.Step)

            if not isPlain then
                applyGains antennas series field angles (Element.offPole row.Pose wave) row rows

        alive |> Option.iter (fun mask -> Matrix.scaleColumns mask rows)

    { Length = length; Unknowns = unknowns; Respond = respond; Exponentials = None }
