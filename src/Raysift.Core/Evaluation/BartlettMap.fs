namespace Raysift.Core

open System
open System.Numerics
open System.Threading

/// The output of a beam that is steered over two parameters, at its largest over the others.
[<NoComparison; NoEquality>]
type internal BartlettMap = {
    Across: Parameter
    Up: Parameter
    Columns: float[]
    Rows: float[]
    /// By row, then column; 0 outside the field of view.
    Power: float[][]
}

/// Bartlett spectra to look at. The beams are the carrier's, focused at the furthest range.
module internal BartlettMap =

    /// The most points along an angle, and along delay.
    [<Literal>]
    let private MaxAngles = 720.0

    [<Literal>]
    let private MaxDelays = 512

    /// The multiply-adds that one map may take. Beyond that, the delays with the least energy are left out.
    [<Literal>]
    let private Budget = 4e9

    /// One end's beams on an even grid. `Probes` has, for each elevation and field component, the conjugated unit response
    /// of the stack, if there is one, and that of the tier at each azimuth.
    [<NoComparison; NoEquality>]
    type private Scan = {
        Manifold: ArrayManifold
        Azimuths: float[]
        Elevations: float[]
        Probes: Matrix[][][]
        Ports: int
    }

    let private scanOf
        (workers: Workers)
        (sounder: Sounder)
        ({ Manifold = manifold; Coverage = coverage }: End)
        : Scan =
        let symmetry, assumed = manifold.Symmetry, Sounder.assumed sounder

        let grid (angle: Parameter) (perCell: float, rate: float) (least: float, most: float) =
            if Array.contains angle manifold.Unknowns then
                let count =
                    Math.Clamp(ceil ((most - least) * rate / Aperture.Cell * perCell), 24.0 * perCell, MaxAngles)

                Array.init (int count) (fun i -> least + (most - least) * (float i + 0.5) / count)
            else
                [| assumed[int angle] |]

        let elevations = grid manifold.Elevation (2.0, coverage.ElevationRate) (Symmetry.elevations symmetry)
        let widest = Symmetry.azimuths symmetry (Array.maxBy abs elevations)
        let azimuths = grid manifold.Azimuth (3.0, coverage.AzimuthRate) widest

        let probes (elevation: float) (apertures: Aperture[]) =
            let least, most = Symmetry.azimuths symmetry elevation
            let values = Array.updateAt (int manifold.Elevation) elevation assumed

            apertures
            |> Array.mapi (fun mode aperture ->
                let isTier = mode = apertures.Length - 1
                let rows = Matrix((if isTier then azimuths.Length else 1), aperture.Length)

                for i in 0 .. rows.Rows - 1 do
                    let isReported = azimuths.Length = 1 || (azimuths[i] >= least && azimuths[i] <= most)

                    if not isTier || (isReported && Coverage.contains coverage manifold azimuths[i] elevation) then
                        values[int manifold.Azimuth] <- azimuths[i]
                        aperture.Respond values (rows.Block(i, 1))

                Matrix.unitRows (Matrix.conjugate rows))

        let all = Array.zeroCreate elevations.Length

        Workers.chunks workers all.Length 1 1e5 (fun i _ -> all[i] <- Array.map (probes elevations[i]) manifold.ByField)

        {
            Manifold = manifold
            Azimuths = azimuths
            Elevations = elevations
            Probes = all
            Ports = manifold.Apertures |> Array.fold (fun count aperture -> count * aperture.Length) 1
        }

    /// For each field component, the beams' outputs at one elevation: a row for each azimuth. `data` has a row for each port.
    let private outputs (scan: Scan) (elevation: int) (data: Matrix) : Matrix[] =
        scan.Probes[elevation]
        |> Array.map (Array.fold (fun (rest: Matrix) probe -> Products.multiply probe (rest.Reshape probe.Cols)) data)

    /// Their power, by azimuth and then by `count` columns, over whose repeats it is summed.
    let private powers (count: int) (fields: Matrix[]) : float[][] =
        Array.init fields[0].Rows (fun row ->
            let sums = Array.zeroCreate count

            for field in fields do
                DelaySpectrum.addColumnEnergies (field.Block(row, 1).Reshape(field.Cols / count)) sums 0

            sums)

    /// The spectrum at some delay bins, with a row for each port of one end, and the other end's ports before delay.
    let private gather (spectrum: DelaySpectrum) (isFirst: bool, ports: int) (bins: int[]) : Matrix =
        let width, others = spectrum.Batches[0].Cols, spectrum.Batches[0].Rows / ports
        let result = Matrix(ports, others * bins.Length)

        for port in 0 .. ports - 1 do
            for other in 0 .. others - 1 do
                let row = if isFirst then port * others + other else other * ports + port

                for i in 0 .. bins.Length - 1 do
                    result[port, other * bins.Length + i] <- spectrum.Batches[bins[i] / width][row, bins[i] % width]

        result

    /// The bins with the most energy that fit the budget at this cost for each.
    let private strongest (spectrum: DelaySpectrum) (cost: float) : int[] =
        Array.init spectrum.Bins id
        |> Array.sortBy (fun bin -> -spectrum.Energy[bin])
        |> Array.truncate (int (Math.Clamp(Budget / cost, 8.0, 1e9)))

    /// The multiply-adds to scan one vector.
    let private costOf (scan: Scan) : float =
        scan.Probes[0]
        |> Array.sumBy (fun probes -> float scan.Elevations.Length * float (scan.Ports + (Array.last probes).Size))

    /// Azimuth, or elevation if the end observes no other; its points; and the point of a pair of indices.
    let private mainAngle (scan: Scan) : Parameter * float[] * (int -> int -> int) =
        if scan.Azimuths.Length > 1 then
            scan.Manifold.Azimuth, scan.Azimuths, (fun azimuth _ -> azimuth)
        else
            scan.Manifold.Elevation, scan.Elevations, (fun _ elevation -> elevation)

    let private blank (across: Parameter, columns: float[]) (up: Parameter, rows: float[]) : BartlettMap = {
        Across = across
        Up = up
        Columns = columns
        Rows = rows
        Power = rows |> Array.map (fun _ -> Array.zeroCreate columns.Length)
    }

    let private lift (map: BartlettMap) (column: int) (row: int) (power: float) : unit =
        map.Power[row][column] <- max map.Power.[row].[column] power

    /// One end's angle over delay, and its elevation over azimuth, as far as they are observed.
    let private ofEnd (workers: Workers) (spectrum: DelaySpectrum) (isFirst: bool) (scan: Scan) : BartlettMap[] =
        let angle, points, pointOf = mainAngle scan
        let run = max 1 (spectrum.Bins / MaxDelays)

        let middle (i: int) =
            (DelaySpectrum.delayOf spectrum (i * run) + DelaySpectrum.delayOf spectrum (i * run + run - 1))
            / 2.0

        let byDelay = blank (Parameter.Delay, Array.init (spectrum.Bins / run) middle) (angle, points)
        let sky = blank (scan.Manifold.Azimuth, scan.Azimuths) (scan.Manifold.Elevation, scan.Elevations)

        let chunks =
            strongest spectrum (costOf scan * float (spectrum.Batches[0].Rows / scan.Ports))
            |> Array.chunkBySize 16

        Workers.chunks workers chunks.Length 1 1e6 (fun index _ ->
            let bins = chunks[index]
            let data = gather spectrum (isFirst, scan.Ports) bins

            for elevation in 0 .. scan.Elevations.Length - 1 do
                let beams = powers bins.Length (outputs scan elevation data)

                lock sky (fun () ->
                    for azimuth in 0 .. beams.Length - 1 do
                        for i in 0 .. bins.Length - 1 do
                            lift byDelay (bins[i] / run) (pointOf azimuth elevation) beams.[azimuth].[i]
                            lift sky azimuth elevation beams.[azimuth].[i]))

        [| byDelay; sky |] |> Array.filter (fun map -> map.Columns.Length > 1 && map.Rows.Length > 1)

    /// Arrival over departure. At each delay, each angle of arrival keeps only its best elevation.
    let private ofBoth (workers: Workers) (spectrum: DelaySpectrum) (rx: Scan) (tx: Scan) : BartlettMap =
        let (arrival, rows, rowOf), (departure, columns, columnOf) = mainAngle rx, mainAngle tx
        let map = blank (departure, columns) (arrival, rows)
        let bins = strongest spectrum (costOf rx * float tx.Ports + costOf tx * float rows.Length)

        Workers.chunks workers bins.Length 1 1e6 (fun index _ ->
            let data = gather spectrum (true, rx.Ports) [| bins[index] |]
            let best = rx.Manifold.Fields |> Array.map (fun _ -> Matrix(rows.Length, tx.Ports))
            let most = Array.zeroCreate<float> rows.Length

            for elevation in 0 .. rx.Elevations.Length - 1 do
                let fields = outputs rx elevation data

                powers 1 fields
                |> Array.iteri (fun azimuth power ->
                    let row = rowOf azimuth elevation

                    if power[0] > most[row] then
                        most[row] <- power[0]

                        for kept, field in Array.zip best fields do
                            Matrix.copyTo (kept.Block(row, 1)) (field.Block(azimuth, 1)))

            let turned = Matrix.transpose (Matrix.stack best)

            for elevation in 0 .. tx.Elevations.Length - 1 do
                let beams = powers rows.Length (outputs tx elevation turned)

                lock map (fun () ->
                    beams |> Array.iteri (fun azimuth -> Array.iteri (lift map (columnOf azimuth elevation)))))

        map

    /// Every map that the sounder allows, of one snapshot.
    let all (sounder: Sounder) (samples: Complex[]) (cancellation: CancellationToken) : BartlettMap[] =
        let workers, spectrum = Workers.until cancellation, DelayProfile.tapered sounder
        DelaySpectrum.refresh workers (Samples.toMatrix sounder 1.0 samples) spectrum
        let ends = sounder.Ends |> Array.filter (fun side -> side.Manifold.Unknowns.Length > 0)
        let scans = Array.map (scanOf workers sounder) ends

        [|
            for side, scan in Array.zip ends scans do
                yield! ofEnd workers spectrum (side.FirstMode = 0) scan

            if scans.Length = 2 then
                ofBoth workers spectrum scans[0] scans[1]
        |]
