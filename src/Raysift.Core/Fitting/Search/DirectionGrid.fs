namespace Raysift.Core

open System

/// One aperture's conjugated unit responses (rows): for each part of the band, and within it for each field
/// component. A direction's components are orthogonal.
[<NoComparison; NoEquality>]
type internal Probes = {
    Weights: Matrix[][]
    /// For each field component, the parts side by side in single precision.
    Singles: Lazy<SingleMatrix[]>
    /// The slots of a path's values that the rows set, each with its value in every row.
    Settings: (int * float[])[]
    /// For each row, the phases to take off every port before the next aperture: what a Doppler does to a switched array.
    Turns: Matrix option
}

/// The search's probes for one aperture: a single table, or one for each probe of the aperture before it.
[<NoComparison; NoEquality>]
type internal Level = { Tables: Probes[] }

/// The coarse directions of the search, half a resolution cell apart, aperture by aperture.
module internal DirectionGrid =

    /// The most entries in one end's tables: 1 GiB.
    [<Literal>]
    let private MaxEntries = 67_108_864.0

    /// The share of a path that the search may lose to beam squint, and the most parts of the band that it takes.
    [<Literal>]
    let private MaxSquintLoss = 0.25

    [<Literal>]
    let private MaxParts = 16

    let private divisions: Memo<Sounder, (int * float[])[] * float> = Memo()

    let private divided (sounder: Sounder) : (int * float[])[] * float =
        let make () =
            let band, manifolds = sounder.Band, sounder.Ends |> Array.map _.Manifold

            if Sounder.isWideband sounder then
                let count = min MaxParts (Squint.blocksFor band manifolds 1 MaxSquintLoss)
                Squint.runs band count, min MaxSquintLoss (Squint.errorOf band manifolds count 1)
            else
                Squint.runs band 1, 0.0

        divisions.Of(sounder, make)

    /// The first index and the frequencies of each part of the band that gets probes of its own.
    let parts (sounder: Sounder) : (int * float[])[] = fst (divided sounder)

    /// The share of a path that those probes lose to beam squint, in the worst direction.
    let squintLoss (sounder: Sounder) : float = snd (divided sounder)

    let private ofWeights (settings: (int * float[])[]) (weights: Matrix[][]) : Probes = {
        Weights = weights
        Singles = lazy (Array.transpose weights |> Array.map SingleProducts.beside)
        Settings = settings
        Turns = None
    }

    /// `apertures` has those of each field component for each part of the band.
    let private probes (apertures: Aperture[][]) (settings: (int * float[])[]) : Probes =
        let count = (snd settings[0]).Length

        let table (fields: Aperture[]) =
            let weights = fields |> Array.map (fun aperture -> Matrix(count, aperture.Length))
            let product, values = Matrix(1, 1), Array.zeroCreate Path.slots

            for i in 0 .. count - 1 do
                settings |> Array.iter (fun (slot, all) -> values[slot] <- all[i])
                let rows = weights |> Array.map _.Block(i, 1)

                for field in 0 .. fields.Length - 1 do
                    fields[field].Respond values rows[field]
                    Matrix.scalePlanes 1.0 -1.0 rows[field]
                    let least = 1e-20 * Matrix.energy rows[field] + 1e-300

                    if field > 0 then
                        InnerProducts.into rows[0] rows[field] product 0
                        Matrix.scalePlanes -1.0 -1.0 product
                        Products.multiplyAdd product rows[0] rows[field]

                    let scale = 1.0 / sqrt (max (Matrix.energy rows[field]) least)
                    Matrix.scalePlanes scale scale rows[field]

            weights

        ofWeights settings (Array.map table apertures)

    let private admit (manifold: ArrayManifold) (places: float) : unit =
        Guard.require
            (places * float (Array.last manifold.Apertures).Length <= MaxEntries)
            (manifold.Name
             + ": the array is so large that "
             + Guard.show places
             + " directions would have to be searched; check that lengths are in metres and frequencies in hertz"
             + (if manifold.Antennas.Ranges.IsSome then ", or raise the least range" else ""))

    let private curvatureStep (side: End) : float = 0.5 * Aperture.Cell / side.Coverage.CurvatureRate

    /// The curvatures that are searched in each direction.
    let private curvatures (side: End) : float[] =
        match side.Manifold.Antennas.Ranges with
        | Some(least, most) ->
            let span = 1.0 / least - 1.0 / most
            let count = Math.Clamp(ceil (span / curvatureStep side), 1.0, 1e6)
            Array.init (int count) (fun i -> 1.0 / most + span * (float i + 0.5) / count)
        | None -> [||]

    let private ringsOf (side: End) (tables: int) : Ring[] =
        // Between analog beams, a unit response turns faster than the array's size suggests.
        let cells = if Antennas.hasBeams side.Manifold.Given then 0.3 else 0.5
        let step (rate: float) = cells * Aperture.Cell / rate
        let across, up = step side.Coverage.AzimuthRate, step side.Coverage.ElevationRate
        let symmetry = side.Manifold.Symmetry

        let count (seen: bool) (least: float, most: float) (length: float) =
            if seen then ceil ((most - least) / length) else 1.0

        let directions =
            count symmetry.SeesAzimuth (Symmetry.azimuths symmetry 0.0) across
            * count symmetry.SeesElevation (Symmetry.elevations symmetry) up

        admit side.Manifold (directions * float tables)

        Coverage.rings side.Manifold across up
        |> Array.map (fun ring ->
            let inView (azimuth: float) =
                Coverage.contains side.Coverage side.Manifold azimuth ring.Elevation

            { ring with Azimuths = Array.filter inView ring.Azimuths })
        |> Array.filter (fun ring -> ring.Azimuths.Length > 0)

    let private levelsAt (workers: Workers) (frequencies: float[]) (side: End) : Level[] =
        let manifold, bends = side.Manifold, curvatures side
        let rings = ringsOf side (frequencies.Length * manifold.Fields.Length * max 1 bends.Length)
        let level (tables: Probes[]) = { Tables = tables }

        let settingsOf (some: Ring[]) =
            let repeated (values: float[]) = Array.concat (Array.create (max 1 bends.Length) values)
            let azimuths = some |> Array.collect _.Azimuths

            [|
                int manifold.Azimuth, repeated azimuths
                int manifold.Elevation,
                repeated (some |> Array.collect (fun ring -> Array.create ring.Azimuths.Length ring.Elevation))
                if bends.Length > 0 then
                    int manifold.Range, Array.collect (Array.create azimuths.Length) bends
            |]

        let all =
            frequencies
            |> Array.map (fun frequency -> Array.map (ArrayManifold.at manifold frequency) manifold.Fields)

        let tier = all |> Array.map (Array.map Array.last)

        if manifold.Apertures.Length = 2 then
            let tables = Array.zeroCreate rings.Length

            Workers.chunks
                workers
                rings.Length
                1
                (float (manifold.Apertures[1].Length * rings.Length) * 20.0)
                (fun i _ -> tables[i] <- probes tier (settingsOf [| rings[i] |]))

            let stack = all |> Array.map (fun fields -> fields[0].[..0])

            [|
                level [| probes stack [| int manifold.Elevation, rings |> Array.map _.Elevation |] |]
                level tables
            |]
        else
            [| level [| probes tier (settingsOf rings) |] |]

    /// The same for any end: also users, and a line in the near field.
    let private levelsOf (workers: Workers) (frequencies: float[]) (side: End) : Level[] =
        let manifold = side.Manifold

        match manifold.Antennas.Pilots with
        | Some pilots -> [|
            {
                Tables = [|
                    probes (Array.create frequencies.Length manifold.Apertures) [|
                        Path.userSlot, Array.init pilots.Rows float
                    |]
                |]
            }
          |]
        | None when frequencies.Length = 1 && PolarGrid.suits manifold ->
            let table, places =
                PolarGrid.create workers manifold (frequencies[0], curvatureStep side) (admit manifold)

            let settings = [| int manifold.Azimuth, Array.map fst places; int manifold.Range, Array.map snd places |]

            [| { Tables = [| ofWeights settings [| [| table |] |] |] } |]
        | None -> levelsAt workers frequencies side

    /// The filters of the Dopplers that are searched.
    let dopplerProbes (timing: Timing) : Probes =
        let places = Timing.grid timing

        Guard.require
            (float places.Length * float timing.Times.Length <= MaxEntries)
            ("a series of "
             + string timing.Times.Length
             + " snapshots has too many Dopplers to search; take it in windows")

        probes [| [| Timing.aperture timing |] |] [| int Parameter.Doppler, places |]

    let private dopplers (sounder: Sounder) (parts: int) (timing: Timing) : Level =
        let table, places = dopplerProbes timing, Timing.grid timing

        let turns =
            Some(Switching.rowTimes (sounder.Ends |> Array.map _.Manifold))
            |> Option.filter (Array.exists ((<>) 0.0))
            |> Option.map (fun times -> Matrix.stack (places |> Array.map (fun doppler -> Timing.turns times -doppler)))

        {
            Tables = [|
                {
                    ofWeights table.Settings (Array.create parts table.Weights[0]) with
                        Turns = turns
                }
            |]
        }

    /// The levels of any Doppler and of both ends, for these parts of the band.
    let create (workers: Workers) (sounder: Sounder) (parts: (int * float[])[]) : Level[] =
        let middle (_, points: float[]) =
            if Sounder.isWideband sounder then
                (points[0] + Array.last points) / 2.0
            else
                sounder.Band.Carrier

        sounder.Ends
        |> Array.collect (levelsOf workers (Array.map middle parts))
        |> Array.append (Option.toArray (Sounder.timing sounder) |> Array.map (dopplers sounder parts.Length))

    let private known: Memo<Sounder, Level[]> = Memo()

    /// The same for the band's own `parts`, made once for a sounder.
    let levels (workers: Workers) (sounder: Sounder) : Level[] =
        known.Of(sounder, fun () -> create workers sounder (parts sounder))
