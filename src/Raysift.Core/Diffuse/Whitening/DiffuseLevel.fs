namespace Raysift.Core

open System
open System.Numerics

/// The variance of the matched filter's output on a weighted residual, over the noise power, for the search.
[<NoComparison; NoEquality>]
type internal SearchVariance = {
    /// For each delay bin, a value that no direction is below.
    Min: float[]
    /// For parameter values and their delay bin, how many times that it is.
    Ratio: float[] -> int -> float
}

/// What sequential whitening leaves of the diffuse power around a path. Were its weight W the inverse of the
/// covariance R, every level here would be 1. Each term of R is a Kronecker product, so they are cheap and exact.
module internal DiffuseLevel =

    /// The multiply-adds spent on an end's table of directions for the search, at least and for each port.
    [<Literal>]
    let private MinEffort = 5e7

    [<Literal>]
    let private EffortAPort = 2e5

    /// For each path and each of its `depth` rows d: each term's (W d)^H R (W d) over d^H W d. A derivative is first
    /// made orthogonal to the response, since the gain absorbs the rest of it.
    let private shares (forms: Matrix -> float[][]) (depth: int) (plain: Matrix) (weighted: Matrix) : float[][][] =
        let product = Matrix(1, 1)

        let inner (left: int) (right: int) =
            InnerProducts.into (plain.Block(left, 1)) (weighted.Block(right, 1)) product 0
            product[0, 0]

        let norms =
            Array.init plain.Rows (fun row ->
                let first = row - row % depth

                if row > first then
                    product[0, 0] <- -(inner first row) / Complex(max (inner first first).Real 1e-300, 0.0)
                    Products.multiplyAdd product (weighted.Block(first, 1)) (weighted.Block(row, 1))

                max (inner row row).Real 1e-300)

        Array.map2 (fun norm -> Reals.scaled (1.0 / norm)) norms (forms weighted) |> Array.chunkBySize depth

    /// `work` on runs of the items, on all threads.
    let private inRuns
        (workers: Workers)
        (covariance: Covariance)
        (work: 'Item[] -> 'Result[])
        (items: 'Item[])
        : 'Result[] =
        let results = Array.zeroCreate items.Length

        let cost =
            covariance.Grids |> Array.sumBy (fun grid -> float (SteeringGrid.nodes grid * grid.Tiers[0].Rows))

        Workers.chunks workers items.Length 16 cost (fun first count ->
            (work (Array.sub items first count)).CopyTo(results, first))

        results

    /// If paths move: the snapshots' timing, their aperture behind its part of W, and the terms' `DopplerSpread.forms`.
    let private overTime (whitening: Whitening) : (Timing * Aperture * (Matrix -> float[][]))[] =
        let clusters = whitening.Covariance.Terms |> Array.map _.Cluster

        Array.map2
            (fun timing root ->
                timing,
                Timing.aperture timing |> Aperture.behind root |> Aperture.behind root,
                DopplerSpread.forms timing clusters)
            (Option.toArray (Sounder.timing whitening.Covariance.Sounder))
            whitening.TimeRoot

    /// What each term of the covariance adds to `levels`.
    let byTerm (workers: Workers) (whitening: Whitening) (slopes: bool) (paths: Path[]) : float[][][] =
        let covariance = whitening.Covariance

        let behind, inTime =
            Array.init covariance.Grids.Length (Whitening.weighted whitening), overTime whitening

        let atEnd (run: Path[]) (side: int) (grid: SteeringGrid) =
            let depth = if slopes then 1 + ArrayManifold.slopes grid.Manifold else 1

            let steering (byField: Aperture[][]) =
                run
                |> Array.map (fun path ->
                    (SteeringGrid.steering byField[fst (SteeringGrid.mainField grid.Manifold path.Values)] path.Values)
                        .Block(0, depth))
                |> Matrix.stack

            shares (Covariance.atEnd covariance side) depth (steering grid.Manifold.ByField) (steering behind[side])

        paths
        |> inRuns workers covariance (fun run ->
            let fourier = Covariance.fourier covariance.Sounder
            let sweeps = Aperture.factor slopes run (Band.aperture covariance.Sounder.Band)
            let weighted = Matrix.copy sweeps.Vectors
            Predictor.solve fourier whitening.Predictor weighted
            let alongBand = shares (Covariance.alongBand fourier covariance) sweeps.Depth sweeps.Vectors weighted
            Scratch.releaseMatrix sweeps.Vectors

            let overSnapshots (timing: Timing, behind: Aperture, forms: Matrix -> float[][]) =
                let plain, weighted =
                    Aperture.factor slopes run (Timing.aperture timing), Aperture.factor slopes run behind

                let result = shares forms plain.Depth plain.Vectors weighted.Vectors
                Model.release [| plain; weighted |]
                result

            let parts =
                Array.concat [|
                    [| alongBand |]
                    Array.mapi (atEnd run) covariance.Grids
                    Array.map overSnapshots inTime
                |]

            let level (k: int) (chosen: int) (row: int) =
                parts
                |> Array.mapi (fun part rows -> rows[k][if part = chosen then row else 0])
                |> Array.reduce (Array.map2 (*))

            Array.init run.Length (fun k -> [|
                level k 0 0
                for part in 0 .. parts.Length - 1 do
                    for row in 1 .. parts[part].[k].Length - 1 do
                        level k part row
            |]))

    /// For each path, the level of its response, and if `slopes` that of each of the model's unknowns after it.
    let levels (workers: Workers) (whitening: Whitening) (slopes: bool) (paths: Path[]) : float[][] =
        byTerm workers whitening slopes paths |> Array.map (Array.map Array.sum)

    /// Each term's (W a)^H A (W a) for unit responses a on a coarse grid, and the entry nearest to given values.
    let private tableAt (workers: Workers) (whitening: Whitening) (side: int) : float[][] * (float[] -> int) =
        let grid = whitening.Covariance.Grids[side]
        let manifold, behind = grid.Manifold, Whitening.weighted whitening side

        let affordable =
            max MinEffort (EffortAPort * float (SteeringGrid.ports grid))
            / float (grid.Tiers.Length * grid.Tiers[0].Size)

        let stride =
            max
                1.0
                (Math.Pow(float (SteeringGrid.nodes grid) / affordable, 1.0 / float (max 1 manifold.Unknowns.Length)))

        let count (axis: AngleNodes) = max 1 (int (float axis.Even / stride))
        let across, up = count grid.Azimuth, count grid.Elevation

        let angle (axis: AngleNodes) (range: float) (i: int) =
            if axis.Even = 0 then
                axis.Assumed
            else
                range * ((float i + 0.5) / float (count axis) - 0.5)

        let weightedUnit (entry: int) =
            let values =
                ArrayManifold.towards
                    manifold
                    (angle grid.Azimuth Math.Tau (entry % across))
                    (angle grid.Elevation Math.PI (entry / across))

            let field, energy = SteeringGrid.mainField manifold values
            let response = (SteeringGrid.steering behind[field] values).Block(0, 1)
            let scale = 1.0 / sqrt (max energy 1e-300)
            Matrix.scalePlanes scale scale response
            response

        let table =
            Array.init (across * up) id
            |> inRuns
                workers
                whitening.Covariance
                (Array.map weightedUnit >> Matrix.stack >> Covariance.atEnd whitening.Covariance side)

        let nearest (values: float[]) =
            let turn = values[int manifold.Azimuth] / Math.Tau + 0.5
            let row = Math.Clamp(int ((values[int manifold.Elevation] / Math.PI + 0.5) * float up), 0, up - 1)
            row * across + Math.Min(int ((turn - floor turn) * float across), across - 1)

        table, nearest

    /// The same over the Dopplers of the search.
    let private dopplerTable
        (timing: Timing, behind: Aperture, forms: Matrix -> float[][])
        : float[][] * (float[] -> int) =
        let dopplers = Timing.grid timing

        let response (doppler: float) =
            Aperture.response (Array.updateAt (int Parameter.Doppler) doppler (Array.zeroCreate Path.slots)) behind

        forms (Matrix.stack (Array.map response dopplers))
        |> Array.map (Reals.scaled (1.0 / float timing.Times.Length)),
        (fun values -> Timing.nearest timing dopplers.Length values[int Parameter.Doppler])

    /// An approximation for every point of the search: directions from a coarse table, and along delay the exact
    /// mean over the ports, divided among the terms by their smoothed profiles.
    let forSearch (workers: Workers) (whitening: Whitening) : SearchVariance =
        let covariance = whitening.Covariance
        let band, terms = covariance.Sounder.Band, covariance.Terms
        let fourier, isIdle = Covariance.fourier covariance.Sounder, whitening.Predictor.Scales = [| 1.0 |]
        let gains = Reals.scaled (1.0 / sqrt (float (Band.live band))) (Band.powers band)
        // Without whitening, the band's own window gives each cluster's output exactly.
        let window = DelayAxis.autocorrelation (if isIdle then gains else Beams.taper true band.Count)

        let profiles =
            terms |> Array.map (fun term -> Toeplitz.symbol fourier (Array.get window) term.Generator)

        profiles[0] <- Array.create profiles[0].Length 1.0
        let response, means = whitening.Predictor.Response, Array.map Covariance.meanPower terms

        let weights =
            Array.init (profiles[0].Length / Band.fineness band) (fun bin ->
                let n = -bin &&& (profiles[0].Length - 1)
                let powers = profiles |> Array.map (fun profile -> max 0.0 profile[n])

                let scale =
                    if isIdle then
                        1.0
                    else
                        response[n] / float band.Count / Reals.inner means powers

                powers |> Array.mapi (fun t power -> scale * terms[t].Power * power))

        let tables =
            Array.append
                (Array.init covariance.Grids.Length (tableAt workers whitening))
                (Array.map dopplerTable (overTime whitening))

        let lowest =
            Array.init terms.Length (fun t ->
                tables
                |> Array.fold
                    (fun product (table, _) ->
                        product
                        * (table
                           |> Array.filter (fun row -> row[0] > 1e-12)
                           |> Array.fold (fun least row -> min least row[t]) 1e12))
                    1.0)

        let least = weights |> Array.map (Reals.inner lowest)
        let ones = Array.create terms.Length 1.0

        let entry (side: int) (values: float[]) =
            if side < tables.Length then
                (fst tables[side]).[snd tables[side] values]
            else
                ones

        let varianceRatio (values: float[]) (bin: int) =
            let first, second, third, along = entry 0 values, entry 1 values, entry 2 values, weights[bin]
            let mutable total = 0.0

            for t in 0 .. along.Length - 1 do
                total <- total + along[t] * first[t] * second[t] * third[t]

            Math.Max(1.0, total / least[bin])

        { Min = least; Ratio = varianceRatio }
