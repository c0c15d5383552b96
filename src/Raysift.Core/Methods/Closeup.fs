namespace Raysift.Core

/// The residual around one delay. Within a third of a cell of that, the band's responses lie in a space of three
/// dimensions, so a single path is fitted there at a small share of the cost. The band's mode comes first.
[<NoComparison; NoEquality>]
type internal Closeup = { Model: Model; Residual: Matrix; Delay: float; Reach: float }

module internal Closeup =

    /// The share of a cell that a close-up reaches to either side. Within it, a response loses under a thousandth of its energy.
    [<Literal>]
    let private Reach = 0.35

    /// The fewest frequencies, and samples, at which close-ups save time.
    [<Literal>]
    let private LeastLength = 24

    [<Literal>]
    let private LeastSamples = 20_000

    /// Whether the model is one outer product of arrays and a band, and large enough.
    let suits (model: Model) : bool =
        let band = Array.last model.Apertures

        model.Blocks.Length = 0
        && Model.gains model = 1
        && model.Apertures.Length > 1
        && band.Unknowns.Length = 1
        && band.Unknowns[0] = Parameter.Delay
        && band.Length >= LeastLength
        && Model.samples model >= LeastSamples

    /// Orthonormal rows that span the band's responses at a place and to either side.
    let private basisAt (band: Aperture) (reach: float) (place: float[]) : Matrix =
        let basis, product, values = Matrix(3, band.Length), Matrix(1, 1), Array.copy place

        for i in 0..2 do
            let row = basis.Block(i, 1)
            // Chebyshev's nodes.
            values[int Parameter.Delay] <- place[int Parameter.Delay] + float (i - 1) * reach * sqrt 0.75
            band.Respond values row

            for j in 0 .. i - 1 do
                InnerProducts.into (basis.Block(j, 1)) row product 0
                Matrix.scalePlanes -1.0 -1.0 product
                Products.multiplyAdd product (basis.Block(j, 1)) row

            Matrix.normaliseRows row |> ignore

        basis

    /// The close-ups at some places, from one pass over the residual, and the storage that they share.
    let create (workers: Workers) (model: Model) (residual: Matrix) (places: float[][]) : Closeup[] * Matrix =
        let band, arrays = Array.last model.Apertures, model.Apertures[.. model.Apertures.Length - 2]
        let reach = Reach * Aperture.Cell / model.Unknowns[Model.indexOf model Parameter.Delay].Rate
        let bases = places |> Array.map (basisAt band reach)
        let all = InnerProducts.all workers (Matrix.stack bases) residual

        bases
        |> Array.mapi (fun k basis -> {
            Model = {
                model with
                    Apertures = Array.append [| Aperture.behind (Some(Matrix.conjugate basis)) band |] arrays
            }
            Residual = all.Block(3 * k, 3).Reshape(3 * all.Cols / (Array.last arrays).Length)
            Delay = places[k].[int Parameter.Delay]
            Reach = reach
        }),
        all

    let holds (closeup: Closeup) (path: Path) : bool =
        abs (path.Values[int Parameter.Delay] - closeup.Delay) <= closeup.Reach
