namespace Raysift.Core

open System
open System.Numerics

/// Fixed beams of unit norm that cover an end, and how neighbouring ones are pooled into bins.
[<NoComparison; NoEquality>]
type internal Beams = {
    Grid: SteeringGrid
    /// A row of weights for each beam of the stack, and for each of one tier in one view. Views and ports stay apart.
    Stack: Matrix
    Tier: Matrix
    /// The number of bins along the stack, the views and the tier.
    Bins: int[]
}

module internal Beams =

    /// Shorter apertures cannot spare the resolution that a taper costs.
    [<Literal>]
    let private MinTapered = 5

    /// Unit weights along an aperture. Without the sine taper, a strong cluster's leakage would be one random
    /// variable spread over all the quiet bins, and would look like another cluster whenever it faded up.
    let taper (tapered: bool) (count: int) : float[] =
        let weight (i: int) =
            if tapered && count >= MinTapered then
                sin (Math.PI * float (i + 1) / float (count + 1))
            else
                1.0

        let weights = Array.init count weight
        Reals.scaled (1.0 / sqrt (Reals.inner weights weights)) weights

    let private fourierBeams (tapered: bool) (count: int) : Matrix =
        let beams = Matrix(count, count)

        for beam in 0 .. count - 1 do
            Aperture.ramp (beams.Block(beam, 1)) 0 count 1.0 0.0 (Math.Tau * float (count / 2 - beam) / float count)

        Matrix.scaleColumns (taper tapered count) beams
        beams

    /// For a ring or an irregular array: beams steered at about two directions an element, then made as nearly
    /// orthogonal as they can be.
    let private steeredBeams (grid: SteeringGrid) : Matrix =
        let manifold = grid.Manifold
        let elements = Antennas.perTier manifold.Antennas
        let wanted = 2.0 * float elements

        let step =
            if manifold.Unknowns.Length = 2 then
                sqrt (4.0 * Math.PI / wanted)
            else
                Math.Tau / wanted

        let beams =
            Matrix.stack [|
                for ring in Coverage.rings manifold step step do
                    for azimuth in ring.Azimuths do
                        let response =
                            Aperture.response
                                (ArrayManifold.towards manifold azimuth ring.Elevation)
                                manifold.Apertures[0]

                        Matrix.conjugate (Matrix(response.Re, response.Im, 0, 1, elements))
            |]

        let frame =
            if elements <= Hermitian.MaxOrder then
                let values, vectors = Hermitian.eigen (InnerProducts.gram Workers.single (Matrix.transpose beams))
                let floor = 0.01 * Array.max values + 1e-300
                Products.multiply beams (Hermitian.map (fun value -> 1.0 / sqrt (abs value + floor)) (values, vectors))
            else
                beams

        frame

    /// The beams without weight on dead elements, and of unit norm. One that is left with nothing gets a working element.
    let private normalised (antennas: Antennas) (beams: Matrix) : Matrix =
        let alive =
            Array.init beams.Cols (fun element -> if Array.contains element antennas.Dead then 0.0 else 1.0)

        Matrix.scaleColumns alive beams

        for row in 0 .. beams.Rows - 1 do
            let scale = 1.0 / sqrt (Matrix.energy (beams.Block(row, 1)))

            if Double.IsFinite scale then
                Matrix.scalePlanes scale scale (beams.Block(row, 1))
            else
                beams[row, Array.IndexOf(alive, 1.0)] <- Complex.One

        beams

    /// The beams, each in a bin of its own.
    let create (tapered: bool) (grid: SteeringGrid) : Beams =
        let antennas, given = grid.Manifold.Antennas, grid.Manifold.Given

        let tier =
            // Analog beams are left as they are.
            if antennas.BeamsY.IsSome then
                Matrix.identity (Antennas.outputsY antennas)
            elif given.Rows.Length > 1 then
                normalised antennas (steeredBeams grid)
            else
                normalised
                    antennas
                    (MatrixProducts.kroneckerOf
                        (fourierBeams tapered (given.Tiers / antennas.Tiers))
                        (fourierBeams tapered given.Rows[0].Count))

        {
            Grid = grid
            Stack =
                if antennas.BeamsZ.IsSome then
                    Matrix.identity (Antennas.outputsZ antennas)
                else
                    fourierBeams tapered antennas.Tiers
            Tier = tier
            Bins = [| Antennas.outputsZ antennas; Antennas.sweeps antennas; tier.Rows |]
        }

    let private views (beams: Beams) : int = Antennas.sweeps beams.Grid.Manifold.Antennas

    let length (beams: Beams) : int = Array.reduce (*) beams.Bins

    /// The beams as products along the modes of a measurement.
    let modes (beams: Beams) : (int * Matrix option)[] =
        let mode (matrix: Matrix) =
            matrix.Cols, (if matrix.Size > 1 then Some matrix else None)

        [| mode beams.Stack; views beams, None; mode beams.Tier |]

    /// The bin of each of `count` beams, when there are `bins` of them.
    let pooled (bins: int) (count: int) : int[] =
        Array.init count (fun i -> int (int64 i * int64 bins / int64 count))

    /// The bins of all combinations of two sets of beams, the second having `bins` of them and running fastest.
    let combined (slow: int[]) (bins: int) (fast: int[]) : int[] =
        slow |> Array.collect (fun outer -> fast |> Array.map (fun inner -> outer * bins + inner))

    let private tierBins (beams: Beams) : int[] =
        combined (pooled beams.Bins[1] (views beams)) beams.Bins[2] (pooled beams.Bins[2] beams.Tier.Rows)

    /// The bin of each beam.
    let binOf (beams: Beams) : int[] =
        combined (pooled beams.Bins[0] beams.Stack.Rows) (beams.Bins[1] * beams.Bins[2]) (tierBins beams)

    /// The mean squared magnitude of the rows in each bin.
    let private pool (bins: int[]) (outputs: Matrix) : float[][] =
        let result = Array.init (Array.last bins + 1) (fun _ -> Array.zeroCreate outputs.Cols)
        let counts = Array.zeroCreate<float> result.Length
        bins |> Array.iter (fun bin -> counts[bin] <- counts[bin] + 1.0)

        for row in 0 .. outputs.Rows - 1 do
            Reals.addScaled (1.0 / counts[bins[row]]) (Matrix.powers outputs row) 0 result[bins[row]] 0 outputs.Cols

        result

    let private tierOutputs (workers: Workers) (beams: Beams) (ring: int) : Matrix =
        ModeProduct.apply workers (Matrix.conjugate beams.Tier) (views beams) beams.Grid.Tiers[ring]

    let private stackOutputs (beams: Beams) : Matrix =
        Products.multiply beams.Stack (Matrix.transpose beams.Grid.Stack)

    /// The power in the bins from each node of the grid: by stack bin and elevation, and by elevation, tier bin and
    /// azimuth.
    let kernels (workers: Workers) (beams: Beams) : float[][] * float[][][] =
        let tiers = Array.zeroCreate beams.Grid.Tiers.Length
        let bins = tierBins beams

        Workers.chunks workers tiers.Length 1 (float beams.Grid.Tiers[0].Size * float beams.Tier.Rows) (fun ring _ ->
            tiers[ring] <- pool bins (tierOutputs (Workers.alone workers) beams ring))

        pool (pooled beams.Bins[0] beams.Stack.Rows) (stackOutputs beams), tiers

    /// The mean, over some rows, of the sum of each one's squared correlations with all rows.
    let private redundancy (rows: Matrix) : float =
        let energies = Array.init rows.Rows (fun row -> Matrix.energy (rows.Block(row, 1)))
        // A beam that points at nothing picks up mostly noise, which is its own.
        let floor = 0.01 * Array.average energies + 1e-300

        [| 0 .. 1 + rows.Rows / 64 .. rows.Rows - 1 |]
        |> Array.averageBy (fun row ->
            let products = Matrix(1, rows.Rows)
            InnerProducts.into (rows.Block(row, 1)) rows products 0

            Matrix.powers products 0
            |> Array.mapi (fun other power ->
                if other = row then
                    1.0
                else
                    power / (energies[row] + floor) / (energies[other] + floor))
            |> Array.sum)

    /// How many beams it takes to make one independent sample: in noise, and at most that or in scattering from all
    /// around.
    let overlap (workers: Workers) (beams: Beams) : float * float =
        let elevations = beams.Grid.Elevation.Nodes
        let horizon = Array.IndexOf(elevations, Array.minBy abs elevations)
        let stack, tier = redundancy beams.Stack, redundancy beams.Tier

        stack * tier,
        max stack (redundancy (stackOutputs beams))
        * max tier (redundancy (tierOutputs workers beams horizon))
