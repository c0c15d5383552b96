namespace Raysift.Core

open System.Numerics

/// A path's response at the carrier, without its gain: one unit vector for each aperture, with those of all components
/// joined end to end.
[<NoComparison; NoEquality>]
type internal Atom = { Vectors: Matrix[] }

module internal Atom =

    let private storage (model: Model) : Matrix[] =
        model.Apertures |> Array.map (fun aperture -> Matrix(Model.gains model, aperture.Length))

    /// For each mode, the components' responses as rows, written to some `storage`.
    let private responses (model: Model) (values: float[]) (all: Matrix[]) : Matrix[] =
        for mode in 0 .. all.Length - 1 do
            for g in 0 .. all[mode].Rows - 1 do
                (if g = 0 then model.Apertures else model.Others[g - 1]).[mode].Respond values (all[mode].Block(g, 1))

        all

    let create (model: Model) (values: float[]) : Atom =
        let unitVector (rows: Matrix) =
            let scale = 1.0 / sqrt (max (Matrix.energy rows) 1e-300)
            Matrix.scalePlanes scale scale rows
            rows.Reshape 1

        { Vectors = Array.map unitVector (responses model values (storage model)) }

    /// The energy that each path puts into a measurement, going by the arrays' response at the carrier.
    let energies (model: Model) (paths: Path[]) : float[] =
        let gains = Model.gains model
        let gram, product, all = Matrix(gains, gains), Matrix(gains, gains), storage model

        paths
        |> Array.map (fun path ->
            for i in 0 .. product.Size - 1 do
                product[i / gains, i % gains] <-
                    path.Later
                    |> Array.fold
                        (fun sum own -> sum + Complex.Conjugate own[i / gains] * own[i % gains])
                        (Complex.Conjugate(Path.componentGain (i / gains) path) * Path.componentGain (i % gains) path)

            for rows in responses model path.Values all do
                InnerProducts.into rows rows gram 0
                Matrix.multiplyEntries 1.0 gram product

            max 0.0 (Array.sum product.Re))

    /// Whether the magnitude of the atoms' inner product is above `coherence`. Closeness is measured this way
    /// because it holds for any aperture, near endfire and across aliases too.
    let overlap (coherence: float) (a: Atom) (b: Atom) : bool =
        let mutable squared = 1.0
        let mutable mode = a.Vectors.Length - 1

        while mode >= 0 && squared > coherence * coherence do
            squared <- squared * InnerProducts.power a.Vectors[mode] b.Vectors[mode]
            mode <- mode - 1

        squared > coherence * coherence

    /// For each mode, orthonormal rows that span a path's response and its derivatives.
    let tangents (model: Model) (values: float[]) : Matrix[][] =
        Array.init model.Apertures.Length (fun mode ->
            let components = Model.components model |> Array.map (fun polarisation -> polarisation[mode])
            let factor = Aperture.factorOf true [| Path.at values |] components

            let joined (slope: int) =
                (Matrix.pick (Array.init components.Length (fun g -> g * factor.Depth + slope)) factor.Vectors).Reshape
                    1

            let rows = Matrix.stack (Array.init factor.Depth joined)
            Scratch.releaseMatrix factor.Vectors
            Bases.extend (ResizeArray()) rows)

    /// The largest share of an atom's energy that a path with these `tangents` could take up by a small change. Unlike
    /// the coherence, it is not zero for paths that lie in each other's nulls.
    /// A share under `least` may come out larger, but stays under that.
    let coupling (least: float) (tangents: Matrix[][]) (atom: Atom) : float =
        let mutable share = 1.0

        for mode in 0 .. tangents.Length - 1 do
            if share >= least then
                let mutable sum = 0.0

                for row in tangents[mode] do
                    sum <- sum + InnerProducts.power atom.Vectors[mode] row

                share <- share * sum

        share

    /// The coherence of two paths half a resolution cell apart: 2 / pi.
    [<Literal>]
    let HalfCell = 0.6366

    /// Above this coherence two paths pull on each other's estimates. It is just over a uniform aperture's
    /// highest sidelobe, 0.217.
    [<Literal>]
    let Interacting = 0.25

    /// The sets of paths that pull on each other, directly or through others.
    let groups (model: Model) (paths: Path[]) : int[][] =
        let atoms = paths |> Array.map (fun path -> create model path.Values)
        Groups.connected paths.Length (fun k l -> overlap Interacting atoms[k] atoms[l])
