namespace Raysift.Core

open System

/// One aperture's conjugated unit responses (rows) at a list of directions: for each part of the band, and within it
/// for each field component. A direction's components are orthogonal.
[<NoComparison; NoEquality>]
type internal Probes = { Weights: Matrix[][]; Azimuths: float[]; Elevations: float[] }

/// The search's probes for one aperture: a single table, or one for each probe of the aperture before it.
[<NoComparison; NoEquality>]
type internal Level = { Terminal: Terminal; Tables: Probes[] }

/// The coarse directions of the search, half a resolution cell apart, aperture by aperture.
module internal DirectionGrid =

    /// The most entries in one end's tables: 1 GiB.
    [<Literal>]
    let private MostEntries = 67_108_864.0

    /// The share of a path that the search may lose to beam squint, and the most parts of the band that it takes.
    [<Literal>]
    let MostSquintLoss = 0.25

    [<Literal>]
    let private MostParts = 16

    /// The first index and the frequencies of each part of the band that gets probes of its own.
    let parts (sounder: Sounder) : (int * float[])[] =
        let terminals = sounder.Ends |> Array.map _.Terminal

        Squint.runs
            sounder.Band
            (if Sounder.isWideband sounder then
                 min MostParts (Squint.blocksFor sounder.Band terminals 1 MostSquintLoss)
             else
                 1)

    /// `apertures` has those of each field component for each part of the band.
    let private probes
        (terminal: Terminal)
        (apertures: Aperture[][])
        (azimuths: float[])
        (elevations: float[])
        : Probes =
        let table (fields: Aperture[]) =
            let weights = fields |> Array.map (fun aperture -> Matrix(azimuths.Length, aperture.Length))
            let product = Matrix(1, 1)

            for i in 0 .. azimuths.Length - 1 do
                let rows = weights |> Array.map _.Block(i, 1)

                for field in 0 .. fields.Length - 1 do
                    fields[field].Respond (Terminal.towards terminal azimuths[i] elevations[i]) rows[field]
                    Matrix.scalePlanes 1.0 -1.0 rows[field]
                    let least = 1e-20 * Matrix.energy rows[field] + 1e-300

                    if field > 0 then
                        InnerProducts.into rows[0] rows[field] product 0
                        Matrix.scalePlanes -1.0 -1.0 product
                        Products.multiplyAdd product rows[0] rows[field]

                    let scale = 1.0 / sqrt (max (Matrix.energy rows[field]) least)
                    Matrix.scalePlanes scale scale rows[field]

            weights

        {
            Weights = Array.map table apertures
            Azimuths = azimuths
            Elevations = elevations
        }

    let private ringsOf (side: End) (tables: int) : Ring[] =
        // Between analog beams, a unit response turns faster than the array's size suggests.
        let cells = if Antennas.hasBeams side.Terminal.Given then 0.3 else 0.5
        let step (rate: float) = cells * Aperture.Cell / rate
        let across, up = step side.Coverage.AzimuthRate, step side.Coverage.ElevationRate
        let symmetry = side.Terminal.Symmetry

        let count (seen: bool) (least: float, most: float) (length: float) =
            if seen then ceil ((most - least) / length) else 1.0

        let directions =
            count symmetry.SeesAzimuth (Symmetry.azimuths symmetry 0.0) across
            * count symmetry.SeesElevation (Symmetry.elevations symmetry) up

        Guard.require
            (directions * float tables * float (Array.last side.Terminal.Apertures).Length <= MostEntries)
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

    let private levelsAt (workers: Workers) (frequencies: float[]) (side: End) : Level[] =
        let terminal = side.Terminal
        let rings = ringsOf side (frequencies.Length * terminal.Fields.Length)
        let level (tables: Probes[]) = { Terminal = terminal; Tables = tables }
        let elevationsOf (ring: Ring) = Array.create ring.Azimuths.Length ring.Elevation

        let all =
            frequencies
            |> Array.map (fun frequency -> Array.map (Terminal.at terminal frequency) terminal.Fields)

        let tier = all |> Array.map (Array.map Array.last)

        if terminal.Apertures.Length = 2 then
            let tables = Array.zeroCreate rings.Length

            Workers.chunks
                workers
                rings.Length
                1
                (float (terminal.Apertures[1].Length * rings.Length) * 20.0)
                (fun i _ -> tables[i] <- probes terminal tier rings[i].Azimuths (elevationsOf rings[i]))

            let stack = all |> Array.map (fun fields -> fields[0].[..0])

            [|
                level [| probes terminal stack (Array.zeroCreate rings.Length) (rings |> Array.map _.Elevation) |]
                level tables
            |]
        else
            [|
                level [| probes terminal tier (rings |> Array.collect _.Azimuths) (Array.collect elevationsOf rings) |]
            |]

    /// The levels of both ends, for these parts of the band.
    let levels (workers: Workers) (sounder: Sounder) (parts: (int * float[])[]) : Level[] =
        let middle (_, points: float[]) =
            if Sounder.isWideband sounder then
                (points[0] + Array.last points) / 2.0
            else
                sounder.Band.Carrier

        sounder.Ends |> Array.collect (levelsAt workers (Array.map middle parts))
