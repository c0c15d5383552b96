namespace Raysift.Core

open System

/// One aperture's conjugated unit responses (rows) at a list of directions.
[<NoComparison; NoEquality>]
type internal Probes = { Weights: Matrix; Azimuths: float[]; Elevations: float[] }

/// The search's probes for one aperture: a single table, or one for each probe of the aperture before it.
[<NoComparison; NoEquality>]
type internal Level = { Terminal: Terminal; Tables: Probes[] }

/// The coarse directions of the search, half a resolution cell apart, aperture by aperture.
module internal DirectionGrid =

    /// The most entries in one end's tables: 1 GiB.
    [<Literal>]
    let private MostEntries = 67_108_864.0

    let private probes (terminal: Terminal) (aperture: Aperture) (azimuths: float[]) (elevations: float[]) : Probes =
        let weights = Matrix(azimuths.Length, aperture.Length)

        for i in 0 .. azimuths.Length - 1 do
            let row = weights.Block(i, 1)
            aperture.Respond (Terminal.towards terminal azimuths[i] elevations[i]) row
            let scale = 1.0 / sqrt (Matrix.energy row)
            Matrix.scalePlanes scale -scale row

        { Weights = weights; Azimuths = azimuths; Elevations = elevations }

    let private ringsOf (side: End) : Ring[] =
        let step (rate: float) = 0.5 * Aperture.Cell / rate
        let across, up = step side.Coverage.AzimuthRate, step side.Coverage.ElevationRate
        let symmetry = side.Terminal.Symmetry

        let count (seen: bool) (least: float, most: float) (length: float) =
            if seen then ceil ((most - least) / length) else 1.0

        let directions =
            count symmetry.SeesAzimuth (Symmetry.azimuths symmetry 0.0) across
            * count symmetry.SeesElevation (Symmetry.elevations symmetry) up

        Guard.require
            (directions * float (Array.last side.Terminal.Apertures).Length <= MostEntries)
            (side.Terminal.Name
             + ": the array is so large that "
             + Guard.show directions
             + " directions would have to be searched; check that lengths are in metres and frequencies in hertz")

        Coverage.rings side.Terminal across up
        |> Array.map (fun ring ->
            let inView (azimuth: float) =
                Coverage.contains side.Coverage side.Terminal azimuth ring.Elevation

            { ring with Azimuths = Array.filter inView ring.Azimuths })
        |> Array.filter (fun ring -> ring.Azimuths.Length > 0)

    let levels (workers: Workers) (side: End) : Level[] =
        let terminal = side.Terminal
        let rings = ringsOf side
        let level (tables: Probes[]) = { Terminal = terminal; Tables = tables }
        let elevationsOf (ring: Ring) = Array.create ring.Azimuths.Length ring.Elevation

        match terminal.Apertures with
        | [| stack; tier |] ->
            let tables = Array.zeroCreate rings.Length

            Workers.chunks workers rings.Length 1 (float (tier.Length * rings.Length) * 20.0) (fun i _ ->
                tables[i] <- probes terminal tier rings[i].Azimuths (elevationsOf rings[i]))

            let elevations = rings |> Array.map _.Elevation
            [| level [| probes terminal stack (Array.zeroCreate rings.Length) elevations |]; level tables |]
        | apertures -> [|
            level [|
                probes terminal apertures[0] (rings |> Array.collect _.Azimuths) (Array.collect elevationsOf rings)
            |]
          |]
