namespace Raysift.Core

/// The part of one end that matters to a few paths, and the covariance there.
[<NoComparison; NoEquality>]
type internal EndSubspace = {
    Terminal: Terminal option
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
    let private seeds (sounder: Sounder) (terminal: Terminal) : Aperture[][] =
        match sounder.Model.Blocks |> Array.collect _.Layers with
        | [||] -> terminal.ByField
        | layers -> [|
            for layer in [| layers[layers.Length / 6]; layers[layers.Length - 1 - layers.Length / 6] |] do
                yield! terminal.Fields |> Array.map (Terminal.at terminal (sounder.Band.Carrier + layer.Offset))
          |]

    /// The most rows in the basis for `count` paths: their responses and derivatives, and `depth - 1` products of
    /// the covariance with each.
    let size (sounder: Sounder) (depth: int) (count: int) (fan: Fan) : int =
        let starts = fan.Terminal.Fields.Length * (if Sounder.isWideband sounder then 2 else 1)
        min (Fan.ports fan) (depth * count * starts * (1 + Terminal.slopes fan.Terminal))

    let private krylov
        (workers: Workers)
        (sounder: Sounder, fan: Fan)
        (density: float[])
        (depth: int)
        (paths: Path[])
        : Matrix =
        let basis, starts = ResizeArray(), seeds sounder fan.Terminal

        let mutable latest =
            Bases.extend
                basis
                (Matrix.stack (
                    Array.allPairs starts paths
                    |> Array.map (fun (apertures, path) -> Fan.steering apertures path.Values)
                ))

        for _ in 2..depth do
            if latest.Length > 0 then
                let amplitudes = Fan.outputs workers fan (Matrix.stack latest)
                Matrix.scaleColumns density amplitudes
                latest <- Bases.extend basis (Fan.radiate workers fan amplitudes)

        if basis.Count > 0 then
            Matrix.stack (basis.ToArray())
        else
            Matrix(1, Fan.ports fan)

    let private atEnd
        (workers: Workers)
        (covariance: Covariance)
        (weights: float[])
        (depth: int)
        (paths: Path[])
        (side: int)
        : EndSubspace =
        if side < covariance.Fans.Length then
            let fan = covariance.Fans[side]
            let density, _ = Covariance.mixture covariance.Terms (side, fan) weights
            let isWhole = size covariance.Sounder depth paths.Length fan = Fan.ports fan

            let basis =
                if isWhole then
                    Matrix.identity (Fan.ports fan)
                else
                    krylov workers (covariance.Sounder, fan) density depth paths

            let outputs = Fan.outputs workers fan basis
            let _, turn = Hermitian.eigen (Fan.compress workers outputs (Some density))
            let turned = Products.multiply turn outputs

            {
                Terminal = Some fan.Terminal
                Basis = Products.multiply turn basis
                Covariances =
                    covariance.Terms |> Array.map (fun term -> Fan.compress workers turned term.Densities[side])
            }
        else
            {
                Terminal = None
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
            side.Basis.Cols, side.Terminal |> Option.map (fun _ -> Matrix.conjugate side.Basis)

        (ModeProduct.applyAll workers [| mode space.Rx; mode space.Tx |] tensor).Reshape 1

    /// The coordinates of a strand's response (a row), and of its derivative by each of the model's unknowns.
    let columns (space: Subspace) (strand: int) (values: float[]) : Matrix =
        let model = space.Covariance.Sounder.Model

        let band, split =
            Array.last model.Apertures, space.Rx.Terminal |> Option.fold (fun _ terminal -> terminal.Apertures.Length) 0

        let sweep, result =
            Matrix(1 + band.Unknowns.Length, band.Length), Matrix(1 + model.Unknowns.Length, rows space * band.Length)

        band.Respond values sweep

        let coordinates (side: EndSubspace) (apertures: Aperture[]) =
            if apertures.Length = 0 then
                side.Basis
            else
                let steering = Fan.steering apertures values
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

        if model.Blocks.Length = 0 then
            add (Model.strands model).[strand].[.. model.Apertures.Length - 2] 0 sweep

        for block in model.Blocks do
            for layer in block.Layers do
                add layer.Arrays[strand] block.First (Model.share block layer sweep)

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

            if space.Tx.Terminal.IsSome then
                Matrix.clear mixed

                for first in 0..width .. x.Rows - 1 do
                    Products.multiplyAdd
                        space.Tx.Covariances[t]
                        (filtered.Block(first, width))
                        (mixed.Block(first, width))

            let source = if space.Tx.Terminal.IsSome then mixed else filtered
            Products.multiplyAdd space.Rx.Covariances[t] (source.Reshape(x.Rows / width)) (sum.Reshape(x.Rows / width))

        fourier.Inverse(sum, spread)
        Band.gather band (Band.weights band) spread target
        Matrix.addScaled 1.0 x target
        Array.iter Scratch.releaseMatrix [| spectrum; filtered; mixed; sum |]
