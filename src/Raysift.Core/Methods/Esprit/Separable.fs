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
        let atEnd ({ Manifold = manifold }: End) =
            let antennas = manifold.Given

            [|
                antennas.Pilots.IsSome, "is a set of users"
                antennas.Monostatic, "is monostatic"
                antennas.Ranges.IsSome, "has a spherical wavefront"
                antennas.Rows.Length > 1, "is not a linear or planar array"
                antennas.Views.Length > 1, "has several views"
                Antennas.ports antennas > 1 || manifold.Fields.Length > 1, "has two polarisations"
                Antennas.isIndividual antennas, "has a pattern for each element"
                antennas.Dead.Length > 0, "has dead elements"
            |]
            |> Array.tryPick (fun (applies, why) -> if applies then Some(manifold.Name + " " + why) else None)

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
                Min = -reach
                Max = reach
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
            Min = 0.0
            Max = Band.period band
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
    let private place (manifold: ArrayManifold) (up: float option) (along: float option) (values: float[]) : unit =
        let assumed = ArrayManifold.assumedElevation manifold

        let z =
            defaultArg up (if Antennas.isUpright manifold.Given then sin assumed else 0.0)
            |> fun cosine -> Math.Clamp(cosine, -1.0, 1.0)
        // Noise can take the cosines past endfire, where the fit would find no slope.
        let widest = 0.9995 * sqrt (1.0 - z * z)
        let y = Math.Clamp(defaultArg along 0.0, -widest, widest)

        let direction =
            Pose.outer (Antennas.poses manifold.Given).[0] (Vec3.create (sqrt (max 0.0 (1.0 - y * y - z * z))) y z)

        if manifold.Symmetry.SeesAzimuth then
            values[int manifold.Azimuth] <- Vec3.azimuth direction

        if manifold.Symmetry.SeesElevation then
            values[int manifold.Elevation] <- Vec3.elevation direction

    /// The sounder must have no `obstacle`.
    let create (sounder: Sounder) : Separable =
        let lines ({ Manifold = { Given = antennas } }: End) =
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
            |> Array.iteri (fun side one -> place one.Manifold (at (2 * side)) (at (2 * side + 1)) values)

            values[int Parameter.Delay] <- defaultArg (at (all.Length - 1)) 0.0
            sounder.Model.Fold values
            values

        { Modes = Array.choose id all; ValuesOf = valuesOf }
