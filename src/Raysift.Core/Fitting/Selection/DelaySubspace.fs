namespace Raysift.Core

/// The residual around one delay. Within a third of a cell of that, the band's responses lie in a space of three
/// dimensions, so a single path is fitted there at a small share of the cost. The band's mode comes first.
[<NoComparison; NoEquality>]
type internal DelaySubspace = { Model: Model; Residual: Matrix; Delay: float; Reach: float }

module internal DelaySubspace =

    /// The share of a cell that a subspace reaches to either side. Within it, a response loses under a thousandth of its energy.
    [<Literal>]
    let private Reach = 0.35

    /// Whether the model is one outer product of arrays and a band, and large enough for a subspace to save time: the band
    /// shrinks eightfold or more, and a pass over the data costs more than the three responses of the basis.
    let suits (model: Model) : bool =
        let band = Array.last model.Apertures

        model.SubBands.Length = 0
        && Model.gains model * model.Snapshots = 1
        && model.Apertures.Length > 1
        && band.Unknowns.Length = 1
        && band.Unknowns[0] = Parameter.Delay
        && band.Length >= 24
        && Model.samples model >= 128 * band.Length

    /// The delays at a place and to either side, at Chebyshev's nodes.
    let private nodesAt (reach: float) (place: float[]) : float[] =
        Array.init 3 (fun i -> place[int Parameter.Delay] + float (i - 1) * reach * sqrt 0.75)

    /// The band's responses at those, and orthonormal rows that span them.
    let private basisAt (band: Aperture) (reach: float) (place: float[]) : Matrix * Matrix =
        let responses, basis =
            nodesAt reach place
            |> Array.map (fun delay -> Aperture.response (Array.updateAt (int Parameter.Delay) delay place) band)
            |> Matrix.stack,
            Matrix(3, band.Length)

        Bases.extend (ResizeArray()) responses
        |> Array.iteri (fun i row -> Matrix.copyTo (basis.Block(i, 1)) row)

        responses, basis

    /// The residual's coordinates in each basis, from its products with the responses, which `Nufft` has cheaply.
    let private coordinatesBy (workers: Workers) (products: Matrix) (bases: (Matrix * Matrix)[]) : Matrix =
        let all = Scratch.rentMatrix products.Rows products.Cols

        Workers.chunks workers bases.Length 1 (float products.Cols * 36.0) (fun k _ ->
            let (responses, basis), gram, overlaps = bases[k], Matrix(3, 3), Matrix(3, 3)
            InnerProducts.into responses responses gram 0
            InnerProducts.into responses basis overlaps 0
            let mixture = Hermitian.solver Workers.single 0.0 gram overlaps
            Matrix.clear (all.Block(3 * k, 3))

            Products.multiplyAdd
                (Matrix.conjugate (Matrix.transpose mixture))
                (products.Block(3 * k, 3))
                (all.Block(3 * k, 3)))

        Scratch.releaseMatrix products
        all

    let private within (model: Model) (basis: Matrix, coordinates: Matrix) : Model * Matrix =
        let band, arrays = Array.last model.Apertures, model.Apertures[.. model.Apertures.Length - 2]

        {
            model with
                Apertures = Array.append [| Aperture.behind (Some(Matrix.conjugate basis)) band |] arrays
        },
        coordinates.Reshape(coordinates.Size / (Array.last arrays).Length)

    /// The model and a copy of a residual, in scratch storage, for a fit of `paths` that may move each by a cell and miss this
    /// `share` of their energy. They are in a subspace if that makes them a quarter of their size.
    let around (workers: Workers) (model: Model) (residual: Matrix) (share: float) (paths: Path[]) : Model * Matrix =
        let band = Array.last model.Apertures

        let basis =
            if suits model then
                let step = Aperture.Cell / model.Unknowns[Model.indexOf model Parameter.Delay].Rate / 4.0

                let response (node: int) =
                    Aperture.response (Array.updateAt (int Parameter.Delay) (float node * step) paths[0].Values) band

                paths
                |> Array.collect (fun path ->
                    [| -4 .. 4 |] |> Array.map ((+) (int (round (path.Values[int Parameter.Delay] / step)))))
                |> Array.distinct
                // Whole cells first, which leaves the fewest rows.
                |> Array.sortBy (fun node -> -System.Numerics.BitOperations.TrailingZeroCount(node ||| 4))
                |> Array.map response
                |> Matrix.stack
                |> Bases.extendAbove share (ResizeArray())
            else
                [||]

        if basis.Length = 0 || 4 * basis.Length > band.Length then
            model, Scratch.copy residual
        else
            let rows = Matrix.stack basis
            within model (rows, InnerProducts.all workers rows residual)

    /// The subspaces at some places, from one pass over the residual, and the storage that they share.
    let create (workers: Workers) (model: Model) (residual: Matrix) (places: float[][]) : DelaySubspace[] * Matrix =
        let band = Array.last model.Apertures
        let reach = Reach * Aperture.Cell / model.Unknowns[Model.indexOf model Parameter.Delay].Rate
        let bases = Workers.map workers (float band.Length * 100.0) (basisAt band reach) places

        let all =
            match band.Exponentials with
            | Some along when Nufft.pays along residual.Rows (3 * places.Length, 1) ->
                coordinatesBy
                    workers
                    (Nufft.project workers residual (along, Array.collect (nodesAt reach) places))
                    bases
            | _ -> InnerProducts.all workers (Matrix.stack (Array.map snd bases)) residual

        bases
        |> Array.mapi (fun k (_, basis) ->
            let own, coordinates = within model (basis, all.Block(3 * k, 3))

            {
                Model = own
                Residual = coordinates
                Delay = places[k].[int Parameter.Delay]
                Reach = reach
            }),
        all

    let holds (subspace: DelaySubspace) (path: Path) : bool =
        abs (path.Values[int Parameter.Delay] - subspace.Delay) <= subspace.Reach
