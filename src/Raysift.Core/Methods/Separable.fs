namespace Raysift.Core

open System

/// A sounder's measurement as a tensor with one coordinate along each mode.
[<NoComparison; NoEquality>]
type internal Separable = {
    /// Each end's z and y, then the band; only those with more than one sample.
    Modes: Harmonic[]
    /// The parameters of a path with these coordinates.
    ValuesOf: float[] -> float[]
}

module internal Separable =

    /// Why the measurement is not such a tensor, if it is not.
    let obstacle (sounder: Sounder) : string option =
        let atEnd ({ Terminal = terminal }: End) =
            let antennas = terminal.Given

            [|
                antennas.Pilots.IsSome, "is a set of users"
                antennas.Ranges.IsSome, "has a spherical wavefront"
                antennas.Rows.Length > 1, "is not a linear or planar array"
                antennas.Views.Length > 1, "has several views"
                Antennas.ports antennas > 1 || terminal.Fields.Length > 1, "has two polarisations"
                Antennas.isIndividual antennas, "has a pattern for each element"
                antennas.Dead.Length > 0, "has dead elements"
            |]
            |> Array.tryPick (fun (applies, why) -> if applies then Some(terminal.Name + " " + why) else None)

        if sounder.Model.Unknowns.Length = 0 then
            Some "the setup observes no delay or angle"
        else
            Array.tryPick atEnd sounder.Ends

    /// A line of elements, whose coordinate is the direction cosine along it.
    let private line (wavelength: float) (count: int, spacing: float, beams: Matrix option) : Harmonic option =
        let rate = Math.Tau * spacing / wavelength
        let reach = min 1.0 (Math.PI / rate)

        let response (cosine: float) =
            let row = Matrix(1, count)
            Aperture.ramp row 0 count 1.0 0.0 (rate * cosine)
            beams |> Option.fold (fun plain weights -> Products.multiply plain (Matrix.transpose weights)) row

        let length = beams |> Option.fold (fun _ weights -> weights.Rows) count
        let cells = max 2 (int (ceil (float count * reach * rate / Math.PI)))

        if length > 1 then
            Some {
                Length = length
                Response = response
                Least = -reach
                Most = reach
                Cells = cells
                Rate = Some rate
                Beams = beams
            }
        else
            None

    let alongBand (band: Band) : Harmonic option =
        let aperture = Band.aperture band

        let harmonic = {
            Length = band.Count
            Response = fun delay -> Aperture.response [| delay |] aperture
            Least = 0.0
            Most = Band.period band
            Cells = Band.cells band
            Rate =
                if band.Uneven.IsNone && band.Training.IsNone then
                    Some(-Math.Tau * band.Step)
                else
                    None
            Beams = None
        }

        if band.Count > 1 then Some harmonic else None

    /// Sets an end's angles from its direction cosines along z and y, where it has them.
    let private place (terminal: Terminal) (up: float option) (along: float option) (values: float[]) : unit =
        let assumed = Terminal.assumedElevation terminal

        let z =
            defaultArg up (if Antennas.isUpright terminal.Given then sin assumed else 0.0)
            |> fun cosine -> Math.Clamp(cosine, -1.0, 1.0)
        // Noise can take the cosines past endfire, where the fit would find no slope.
        let widest = 0.9995 * sqrt (1.0 - z * z)
        let y = Math.Clamp(defaultArg along 0.0, -widest, widest)

        let direction =
            Pose.outer (Antennas.poses terminal.Given).[0] (Vec3.create (sqrt (max 0.0 (1.0 - y * y - z * z))) y z)

        if terminal.Symmetry.SeesAzimuth then
            values[int terminal.Azimuth] <- Vec3.azimuth direction

        if terminal.Symmetry.SeesElevation then
            values[int terminal.Elevation] <- Vec3.elevation direction

    /// The sounder must have no `obstacle`.
    let create (sounder: Sounder) : Separable =
        let lines ({ Terminal = { Given = antennas } }: End) =
            [|
                antennas.Tiers, antennas.TierSpacing, antennas.BeamsZ
                antennas.Rows[0].Count, antennas.Rows[0].Spacing, antennas.BeamsY
            |]
            |> Array.map (line (Band.wavelength sounder.Band))

        let all = Array.append (Array.collect lines sounder.Ends) [| alongBand sounder.Band |]
        let places = all |> Array.scan (fun count mode -> count + Option.count mode) 0

        let valuesOf (coordinates: float[]) =
            let at (i: int) = all[i] |> Option.map (fun _ -> coordinates[places[i]])
            let values = Sounder.assumed sounder

            sounder.Ends
            |> Array.iteri (fun side one -> place one.Terminal (at (2 * side)) (at (2 * side + 1)) values)

            values[int Parameter.Delay] <- defaultArg (at (all.Length - 1)) 0.0
            sounder.Model.Fold values
            values

        { Modes = Array.choose id all; ValuesOf = valuesOf }
