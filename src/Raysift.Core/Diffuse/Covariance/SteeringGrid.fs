namespace Raysift.Core

open System

/// An end's responses a on a grid of directions, azimuth fastest. A cluster's covariance there is the weighted sum of
/// a a^H, (10) in Cheng and Molisch, and is applied through the grid without being written out.
[<NoComparison; NoEquality>]
type internal SteeringGrid = {
    Manifold: ArrayManifold
    Azimuth: AngleNodes
    Elevation: AngleNodes
    /// The stack's response at each elevation (rows); ones if there is no stack.
    Stack: Matrix
    /// For each elevation, the conjugate of the tier's response (rows) at each azimuth (columns), for one
    /// field component after the other. Scattering is unpolarised: the components are equally strong and independent.
    Tiers: Matrix[]
}

module internal SteeringGrid =

    /// Even a small array gets nodes 5 degrees apart, so that the density itself is resolved. Over a single angle,
    /// 2 degrees cost nothing.
    [<Literal>]
    let private WidestStep = 0.0873

    [<Literal>]
    let private WidestSingleStep = 0.035

    /// At this step the nodes are too many already, and counting them must not take long.
    [<Literal>]
    let private MinStep = 1e-6

    /// The most entries in one end's tables: 512 MiB.
    [<Literal>]
    let private MaxEntries = 33_554_432.0

    let private axesOf (clusters: Cluster[]) (side: End) : AngleNodes * AngleNodes =
        let manifold = side.Manifold
        let symmetry = manifold.Symmetry
        let spread = clusters |> Array.filter (Cluster.isWhite manifold >> not)
        let widest = if manifold.Unknowns.Length = 1 then WidestSingleStep else WidestStep

        let step (rate: float) =
            min (0.5 * Aperture.Cell / rate) (min widest (0.5 / sqrt (Pattern.sharpness manifold.Antennas.Pattern)))
            |> max MinStep

        AngleNodes.create
            (manifold.Azimuth, symmetry.Boresight, symmetry.SeesAzimuth)
            Math.PI
            (step side.Coverage.AzimuthRate)
            spread,
        AngleNodes.create
            (manifold.Elevation, ArrayManifold.assumedElevation manifold, symmetry.SeesElevation)
            (Math.PI / 2.0)
            (step side.Coverage.ElevationRate)
            spread

    /// Whether an end is small enough for its grid, and for beams across a tier.
    let fits (clusters: Cluster[]) (side: End) : bool =
        let azimuth, elevation = axesOf clusters side
        let tier = float ((Array.last side.Manifold.Apertures).Length * side.Manifold.Fields.Length)
        let longest = float (max (Antennas.perTier side.Manifold.Antennas) side.Manifold.Antennas.Tiers)

        float azimuth.Nodes.Length * float elevation.Nodes.Length * max tier 16.0 <= MaxEntries
        && longest * longest <= MaxEntries

    /// The grid for the angles that the end observes, half a resolution cell apart, and for those of `clusters`.
    let create (workers: Workers) (clusters: Cluster[]) (side: End) : SteeringGrid =
        let manifold = side.Manifold
        Guard.require manifold.Antennas.Pilots.IsNone "the diffuse model has no users; use cpd, btd or sage"

        Guard.require
            (fits clusters side)
            (manifold.Name
             + ": the array is too large for the diffuse model; check its lengths, or use SAGE, which has none")

        let azimuth, elevation = axesOf clusters side
        let tier = Array.last manifold.Apertures
        let rings, spokes = elevation.Nodes.Length, azimuth.Nodes.Length

        let stack = Matrix(rings, Antennas.outputsZ manifold.Antennas)
        let tiers = Array.zeroCreate rings

        Workers.chunks workers rings 1 (float (spokes * tier.Length) * 20.0) (fun ring _ ->
            let towards (angle: float) = ArrayManifold.towards manifold angle elevation.Nodes[ring]
            let responses = Matrix(manifold.Fields.Length * spokes, tier.Length)

            for row in 0 .. responses.Rows - 1 do
                (Array.last manifold.ByField[row / spokes]).Respond
                    (towards azimuth.Nodes[row % spokes])
                    (responses.Block(row, 1))

            Matrix.scalePlanes 1.0 -1.0 responses
            tiers[ring] <- Matrix.transpose responses

            if manifold.Apertures.Length > 1 then
                manifold.Apertures[0].Respond (towards 0.0) (stack.Block(ring, 1))
            else
                stack.Re[ring] <- 1.0)

        {
            Manifold = manifold
            Azimuth = azimuth
            Elevation = elevation
            Stack = stack
            Tiers = tiers
        }

    let ports (grid: SteeringGrid) : int = grid.Stack.Cols * grid.Tiers[0].Rows

    let nodes (grid: SteeringGrid) : int = grid.Tiers.Length * grid.Tiers[0].Cols

    /// `AngleNodes.weights` along the columns of the tables.
    let across (grid: SteeringGrid) (cluster: Cluster) : float[][] =
        AngleNodes.weights grid.Azimuth cluster
        |> Array.map (Array.create grid.Manifold.Fields.Length >> Array.concat)

    /// A cluster's weight at each node, unless it is white at this end.
    let density (grid: SteeringGrid) (cluster: Cluster) : float[] option =
        if Cluster.isWhite grid.Manifold cluster then
            None
        else
            Some(Reals.outer (AngleNodes.weights grid.Elevation cluster).[0] (across grid cluster).[0])

    /// The mean power over the ports, from each node.
    let gains (grid: SteeringGrid) : float[] =
        let gains = Array.zeroCreate (nodes grid)

        grid.Tiers
        |> Array.iteri (fun ring table -> DelaySpectrum.addColumnEnergies table gains (ring * table.Cols))

        Reals.scaled (1.0 / float grid.Tiers[0].Rows) gains

    /// Copies part `from` of every row of `source` to part `start` of that row of `target`; parts are `length` long.
    let private copyParts (length: int) (source: Matrix, from: int) (target: Matrix, start: int) : unit =
        for row in 0 .. source.Rows - 1 do
            let first, place = source.Start row + from * length, target.Start row + start * length
            Array.Copy(source.Re, first, target.Re, place, length)
            Array.Copy(source.Im, first, target.Im, place, length)

    /// a^H v at each node (columns), for each row v, in scratch storage.
    let outputs (workers: Workers) (grid: SteeringGrid) (vectors: Matrix) : Matrix =
        let count, tier, spokes = vectors.Rows, grid.Tiers[0].Rows, grid.Tiers[0].Cols
        let byRing = (ModeProduct.apply workers (Matrix.conjugate grid.Stack) count vectors).Reshape count
        let result = Scratch.rentMatrix count (nodes grid)

        Workers.chunks workers grid.Tiers.Length 1 (float (count * tier * spokes)) (fun ring _ ->
            let rows = Matrix(count, tier)
            copyParts tier (byRing, ring) (rows, 0)
            copyParts spokes (Products.multiply rows grid.Tiers[ring], 0) (result, ring))

        result

    /// The nodes for which `isLive` holds, as a ring and its runs of spokes, each a first one and a count.
    let support (grid: SteeringGrid) (isLive: int -> bool) : (int * (int * int)[])[] =
        // Runs begin at multiples of the widest vector.
        let spokes, block = grid.Tiers[0].Cols, 8

        let runsOf (ring: int) =
            let runs = ResizeArray<int * int>()

            for first in 0..block .. spokes - 1 do
                let count = min block (spokes - first)

                if Array.exists isLive (Array.init count ((+) (ring * spokes + first))) then
                    if runs.Count > 0 && fst runs[runs.Count - 1] + snd runs[runs.Count - 1] = first then
                        runs[runs.Count - 1] <- (fst runs[runs.Count - 1], snd runs[runs.Count - 1] + count)
                    else
                        runs.Add((first, count))

            ring, runs.ToArray()

        Array.init grid.Tiers.Length runsOf |> Array.filter (fun (_, runs) -> runs.Length > 0)

    /// For each row v and each density, the sum over a `support` of the density times |a^H v|^2.
    let forms
        (grid: SteeringGrid)
        (live: (int * (int * int)[])[])
        (densities: float[][])
        (vectors: Matrix)
        : float[][] =
        let count, tier, spokes = vectors.Rows, grid.Tiers[0].Rows, grid.Tiers[0].Cols
        let sums = Array.init count (fun _ -> Array.zeroCreate<float> densities.Length)

        if live.Length > 0 then
            let stack = Matrix.conjugate (Matrix.pick (Array.map fst live) grid.Stack)
            let byRing, outputs = Scratch.rentMatrix count (live.Length * tier), Scratch.rentMatrix count spokes
            let powers = Array.zeroCreate spokes
            Matrix.clear byRing

            for row in 0 .. count - 1 do
                Products.multiplyAdd
                    stack
                    (vectors.Block(row, 1).Reshape stack.Cols)
                    (byRing.Block(row, 1).Reshape live.Length)

            for index in 0 .. live.Length - 1 do
                let ring, runs = live[index]

                for first, length in runs do
                    let run = Matrix(outputs.Re, outputs.Im, 0, count, length)
                    Matrix.clear run

                    Products.multiplyAdd
                        (byRing.Columns(index * tier, tier))
                        (grid.Tiers[ring].Columns(first, length))
                        run

                    for row in 0 .. count - 1 do
                        Array.Clear(powers, 0, length)
                        DelaySpectrum.addColumnEnergies (run.Block(row, 1)) powers 0

                        for t in 0 .. densities.Length - 1 do
                            sums[row][t] <-
                                sums[row][t] + Reals.dot densities[t] (ring * spokes + first) powers 0 length

            Scratch.releaseMatrix byRing
            Scratch.releaseMatrix outputs

        sums

    /// The sum over the nodes of a times its amplitude, for each row of amplitudes: the adjoint of `outputs`.
    let radiate (workers: Workers) (grid: SteeringGrid) (amplitudes: Matrix) : Matrix =
        let count, tier, spokes = amplitudes.Rows, grid.Tiers[0].Rows, grid.Tiers[0].Cols
        let byRing = Matrix(count, grid.Tiers.Length * tier)

        Workers.chunks workers grid.Tiers.Length 1 (float (count * tier * spokes)) (fun ring _ ->
            let rows, sums = Matrix(count, spokes), Matrix(tier, count)
            copyParts spokes (amplitudes, ring) (rows, 0)
            InnerProducts.into grid.Tiers[ring] rows sums 0
            copyParts tier (Matrix.transpose sums, 0) (byRing, ring))

        (ModeProduct.apply workers (Matrix.transpose grid.Stack) count byRing).Reshape count

    /// v_i^H A v_j for the covariance A with this density, given the `outputs` of orthonormal rows v.
    let compress (workers: Workers) (outputs: Matrix) (density: float[] option) : Matrix =
        match density with
        | None -> Matrix.identity outputs.Rows
        | Some weights ->
            // A narrow cluster has few nodes whose weight would not be lost in rounding.
            let least = 1e-16 * Array.max weights
            let live = Array.init weights.Length id |> Array.filter (fun node -> weights[node] >= least)
            let weighted = Scratch.rentMatrix outputs.Rows live.Length

            for row in 0 .. outputs.Rows - 1 do
                let source, target = outputs.Start row, weighted.Start row

                for i in 0 .. live.Length - 1 do
                    weighted.Re[target + i] <- outputs.Re[source + live[i]]
                    weighted.Im[target + i] <- outputs.Im[source + live[i]]

            Matrix.scaleColumns (live |> Array.map (fun node -> sqrt weights[node])) weighted
            let gram = InnerProducts.gram workers weighted
            Scratch.releaseMatrix weighted
            gram

    /// The covariance along each of the end's apertures, averaged over the other, for these weights at the nodes.
    let marginals (workers: Workers) (grid: SteeringGrid) (weights: float[]) : Matrix[] =
        let spokes = grid.Tiers[0].Cols
        let tier = Matrix(grid.Tiers[0].Rows, grid.Tiers[0].Rows)
        let stack = Matrix.transpose (Matrix.conjugate grid.Stack)
        let powers = Array.zeroCreate grid.Tiers.Length

        for ring in 0 .. grid.Tiers.Length - 1 do
            let weighted = Matrix.copy grid.Tiers[ring]
            Matrix.scaleColumns (Array.init spokes (fun spoke -> sqrt weights[ring * spokes + spoke])) weighted
            powers[ring] <- sqrt (Matrix.energy weighted / float weighted.Rows)

            if powers[ring] > 0.0 then
                let gram = InnerProducts.gram workers weighted
                Matrix.addScaled 1.0 gram tier
                Scratch.releaseMatrix gram

        Matrix.scaleColumns powers stack

        [|
            if grid.Manifold.Apertures.Length > 1 then
                InnerProducts.gram workers stack
            tier
        |]

    /// The response of an end's apertures to a path, and below it its derivative by each of the end's unknowns.
    let steering (apertures: Aperture[]) (values: float[]) : Matrix =
        let whole = Aperture.joined apertures
        let rows = Matrix(1 + whole.Unknowns.Length, whole.Length)
        whole.Respond values rows
        rows

    /// The field component that the end picks up best from a path, and the energy of that response.
    let mainField (manifold: ArrayManifold) (values: float[]) : int * float =
        manifold.ByField
        |> Array.map (
            Array.fold (fun energy aperture -> energy * Matrix.energy (Aperture.response values aperture)) 1.0
        )
        |> Array.indexed
        |> Array.maxBy snd
