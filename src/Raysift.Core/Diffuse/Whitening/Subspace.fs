namespace Raysift.Core

/// The part of one end that matters to a few paths, and the covariance there.
[<NoComparison; NoEquality>]
type internal EndSubspace = {
    Manifold: ArrayManifold option
    /// Orthonormal rows, in which the covariance around the paths is diagonal.
    Basis: Matrix
    /// For each term of the covariance.
    Covariances: Matrix[]
}

/// A measurement cut down to a subspace at each end. It keeps all frequencies.
[<NoComparison; NoEquality>]
type internal Subspace = { Covariance: Covariance; Rx: EndSubspace; Tx: EndSubspace }

module internal Subspace =

    /// An end's apertures whose responses start the basis: each field component's, and in a wideband model those near
    /// both ends of the band rather than at the carrier.
    let private seeds (sounder: Sounder) (manifold: ArrayManifold) : Aperture[][] =
        match sounder.Model.SubBands |> Array.collect _.Nodes with
        | [||] -> manifold.ByField
        | byNode -> [|
            for node in [| byNode[byNode.Length / 6]; byNode[byNode.Length - 1 - byNode.Length / 6] |] do
                yield! manifold.Fields |> Array.map (ArrayManifold.at manifold (sounder.Band.Carrier + node.Offset))
          |]

    /// The most rows in the basis for `count` paths: their responses and derivatives, and `depth - 1` products of
    /// the covariance with each.
    let size (sounder: Sounder) (depth: int) (count: int) (grid: SteeringGrid) : int =
        let starts = grid.Manifold.Fields.Length * (if Sounder.isWideband sounder then 2 else 1)
        min (SteeringGrid.ports grid) (depth * count * starts * (1 + ArrayManifold.slopes grid.Manifold))

    let private krylov
        (workers: Workers)
        (sounder: Sounder, grid: SteeringGrid)
        (density: float[])
        (depth: int)
        (paths: Path[])
        : Matrix =
        let basis, starts = ResizeArray(), seeds sounder grid.Manifold

        let mutable latest =
            Bases.extend
                basis
                (Matrix.stack (
                    Array.allPairs starts paths
                    |> Array.map (fun (apertures, path) -> SteeringGrid.steering apertures path.Values)
                ))

        for _ in 2..depth do
            if latest.Length > 0 then
                let amplitudes = SteeringGrid.outputs workers grid (Matrix.stack latest)
                Matrix.scaleColumns density amplitudes
                latest <- Bases.extend basis (SteeringGrid.radiate workers grid amplitudes)

        if basis.Count > 0 then
            Matrix.stack (basis.ToArray())
        else
            Matrix(1, SteeringGrid.ports grid)

    let private atEnd
        (workers: Workers)
        (covariance: Covariance)
        (weights: float[])
        (depth: int)
        (paths: Path[])
        (side: int)
        : EndSubspace =
        if side < covariance.Grids.Length then
            let grid = covariance.Grids[side]
            let density, _ = Covariance.mixture covariance.Terms (side, grid) weights
            let isWhole = size covariance.Sounder depth paths.Length grid = SteeringGrid.ports grid

            let basis =
                if isWhole then
                    Matrix.identity (SteeringGrid.ports grid)
                else
                    krylov workers (covariance.Sounder, grid) density depth paths

            let outputs = SteeringGrid.outputs workers grid basis
            let _, turn = Hermitian.eigen (SteeringGrid.compress workers outputs (Some density))
            let turned = Products.multiply turn outputs

            {
                Manifold = Some grid.Manifold
                Basis = Products.multiply turn basis
                Covariances =
                    covariance.Terms
                    |> Array.map (fun term -> SteeringGrid.compress workers turned term.Densities[side])
            }
        else
            {
                Manifold = None
                Basis = Matrix.identity 1
                Covariances = Array.create covariance.Terms.Length (Matrix.identity 1)
            }

    /// The subspace around some paths. Terms of the covariance count by their power at the paths' delays.
    let create (workers: Workers) (whitening: Whitening) (depth: int) (paths: Path[]) : Subspace =
        let covariance = whitening.Covariance
        let fourier = Covariance.fourier covariance.Sounder
        let sweeps = (Aperture.factor true paths (Band.aperture covariance.Sounder.Band)).Vectors
        Predictor.solve fourier whitening.Predictor sweeps

        let weights =
            Covariance.alongBand fourier covariance sweeps
            |> Array.map (fun powers -> Reals.scaled (1.0 / max (Array.sum powers) 1e-300) powers)
            |> Array.reduce (Array.map2 (+))

        let side = atEnd workers covariance weights depth paths
        { Covariance = covariance; Rx = side 0; Tx = side 1 }

    let rows (space: Subspace) : int = space.Rx.Basis.Rows * space.Tx.Basis.Rows

    /// A measurement's coordinates, as one row.
    let project (workers: Workers) (space: Subspace) (tensor: Matrix) : Matrix =
        let mode (side: EndSubspace) =
            side.Basis.Cols, side.Manifold |> Option.map (fun _ -> Matrix.conjugate side.Basis)

        (ModeProduct.applyAll workers [| mode space.Rx; mode space.Tx |] tensor).Reshape 1

    /// The coordinates of a component's response (a row), and of its derivative by each of the model's unknowns.
    let columns (space: Subspace) (polarisation: int) (values: float[]) : Matrix =
        let model = space.Covariance.Sounder.Model

        let band, split =
            Array.last model.Apertures, space.Rx.Manifold |> Option.fold (fun _ manifold -> manifold.Apertures.Length) 0

        let sweep, result =
            Matrix(1 + band.Unknowns.Length, band.Length), Matrix(1 + model.Unknowns.Length, rows space * band.Length)

        band.Respond values sweep

        let coordinates (side: EndSubspace) (apertures: Aperture[]) =
            if apertures.Length = 0 then
                side.Basis
            else
                let steering = SteeringGrid.steering apertures values
                let products = Matrix(side.Basis.Rows, steering.Rows)
                InnerProducts.into side.Basis steering products 0
                Matrix.transpose products

        // Adds the outer products of some array apertures with a part of the sweep that starts at `first`.
        let add (arrays: Aperture[]) (first: int) (part: Matrix) =
            let rx, tx = coordinates space.Rx arrays[.. split - 1], coordinates space.Tx arrays[split..]

            Array.concat [|
                Array.init part.Rows (fun s -> 0, 0, s)
                Array.init (rx.Rows - 1) (fun r -> r + 1, 0, 0)
                Array.init (tx.Rows - 1) (fun t -> 0, t + 1, 0)
            |]
            |> Array.iteri (fun column (r, t, s) ->
                let ports = Products.multiply (rx.Block(r, 1).Reshape rx.Cols) (tx.Block(t, 1))
                let target = (result.Block(column, 1).Reshape ports.Size).Columns(first, part.Cols)
                Products.multiplyAdd (ports.Reshape ports.Size) (part.Block(s, 1)) target)

        if model.SubBands.Length = 0 then
            add (Model.components model).[polarisation].[.. model.Apertures.Length - 2] 0 sweep

        for block in model.SubBands do
            for node in block.Nodes do
                add node.Arrays[polarisation] block.First (Model.share block node sweep)

        result

    /// The Toeplitz generator of each row's own covariance along the band's lattice. Where that has gaps, a
    /// cluster counts by the share that is measured.
    let generators (space: Subspace) : Matrix[] =
        let terms, width = space.Covariance.Terms, space.Tx.Basis.Rows

        let band = space.Covariance.Sounder.Band
        let filled = float (Band.live band) / float (Band.lattice band).Count

        Array.init (rows space) (fun row ->
            let r, t = row / width, row % width

            let weights =
                terms
                |> Array.mapi (fun i term ->
                    (if i = 0 then 1.0 else filled)
                    * term.Power
                    * space.Rx.Covariances[i].[r, r].Real
                    * space.Tx.Covariances[i].[t, t].Real)

            Toeplitz.combine weights (terms |> Array.map _.Generator))

    /// target <- R x, in units of the noise power. Both have a row for each coordinate.
    let multiply (fourier: Fourier) (space: Subspace) (x: Matrix) (target: Matrix) : unit =
        let terms, width = space.Covariance.Terms, space.Tx.Basis.Rows
        let buffer () = Scratch.rentMatrix x.Rows terms[0].Symbol.Length
        let spectrum, filtered, mixed, sum = buffer (), buffer (), buffer (), buffer ()
        let band = space.Covariance.Sounder.Band
        let spread = Band.spread band (Band.weights band) x
        fourier.Forward(spread, spectrum)
        Matrix.clear sum

        for t in 1 .. terms.Length - 1 do
            Matrix.copyTo filtered spectrum
            Matrix.scaleColumns (Reals.scaled (terms[t].Power) terms[t].Symbol) filtered

            if space.Tx.Manifold.IsSome then
                Matrix.clear mixed

                for first in 0..width .. x.Rows - 1 do
                    Products.multiplyAdd
                        space.Tx.Covariances[t]
                        (filtered.Block(first, width))
                        (mixed.Block(first, width))

            let source = if space.Tx.Manifold.IsSome then mixed else filtered
            Products.multiplyAdd space.Rx.Covariances[t] (source.Reshape(x.Rows / width)) (sum.Reshape(x.Rows / width))

        fourier.Inverse(sum, spread)
        Band.gather band (Band.weights band) spread target
        Matrix.addScaled 1.0 x target
        Array.iter Scratch.releaseMatrix [| spectrum; filtered; mixed; sum |]
