namespace Raysift.Core

/// A path's response without its gain: one unit vector for each aperture, and the energy that scaling took out.
[<NoComparison; NoEquality>]
type internal Atom = { Vectors: Matrix[]; Energy: float }

module internal Atom =

    let create (model: Model) (values: float[]) : Atom =
        let vectors = model.Apertures |> Array.map (Aperture.response values)
        let mutable product = 1.0

        for vector in vectors do
            let energy = Matrix.energy vector
            let scale = 1.0 / sqrt (max energy 1e-300)
            Matrix.scalePlanes scale scale vector
            product <- product * energy

        { Vectors = vectors; Energy = product }

    /// Whether the magnitude of the atoms' inner product is above `coherence`. Closeness is measured this way
    /// because it holds for any aperture, near endfire and across aliases too.
    let overlap (coherence: float) (a: Atom) (b: Atom) : bool =
        let product = Matrix(1, 1)
        let mutable squared = 1.0
        let mutable mode = a.Vectors.Length - 1

        while mode >= 0 && squared > coherence * coherence do
            InnerProducts.into a.Vectors[mode] b.Vectors[mode] product 0
            squared <- squared * Matrix.powerAt product 0
            mode <- mode - 1

        squared > coherence * coherence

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

    /// The energy that each path puts into a measurement.
    let energies (model: Model) (paths: Path[]) : float[] =
        paths |> Array.map (fun path -> Matrix.power path.Gain * (create model path.Values).Energy)
