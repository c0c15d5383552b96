namespace Raysift.Core

#nowarn "9"

open System.Numerics
open Raysift.Core.Simd

/// The inner products between all paths' responses and derivatives, held as one small Gram matrix an aperture.
///
/// A path has a complex *column* for its response (0) and for each unknown (1 onwards). A column is a sum of
/// rank-one *terms*, one for each aperture that depends on the unknown, and the inner product of two terms is the
/// product of one entry from each Gram matrix.
[<NoComparison; NoEquality>]
type internal Grams = {
    /// The number of components, in the order of `Model.factors`. Below, each counts as a path.
    Count: int
    /// In each, all paths' responses come first, then all their first derivatives, and so on.
    Matrices: Matrix[]
    /// For each term, in the order of `Contraction.withSlopes`: its column.
    Columns: int[]
    /// For each term and aperture: 0 for the response, or which derivative.
    Slopes: int[][]
}

module internal Grams =

    let private gramOf (workers: Workers) (factor: Factor) : Matrix =
        let count = Factor.terms factor
        let sorted = Scratch.rentMatrix factor.Vectors.Rows factor.Vectors.Cols

        for row in 0 .. sorted.Rows - 1 do
            Matrix.copyTo
                (sorted.Block(row % factor.Depth * count + row / factor.Depth, 1))
                (factor.Vectors.Block(row, 1))

        let gram = InnerProducts.gram workers sorted
        Scratch.releaseMatrix sorted
        gram

    /// The terms of apertures with these depths, in the order of `Contraction.withSlopes`.
    let private ofMatrices (model: Model) (depths: int[]) (matrices: Matrix[]) : Grams =
        let modes = depths.Length
        let columns = ResizeArray [| 0 |]
        let slopes = ResizeArray [| Array.zeroCreate modes |]

        for step in 0 .. modes - 1 do
            let mode = (step + modes - 1) % modes

            for slope in 1 .. depths[mode] - 1 do
                columns.Add(1 + Model.indexOf model model.Apertures[mode].Unknowns[slope - 1])
                slopes.Add(Array.init modes (fun other -> if other = mode then slope else 0))

        {
            Count = matrices[0].Rows / depths[0]
            Matrices = matrices
            Columns = columns.ToArray()
            Slopes = slopes.ToArray()
        }

    /// Those of some paths, whose `factors` have derivatives.
    let create (workers: Workers) (model: Model) (paths: Path[], factors: Factor[]) : Grams =
        let band =
            match
                Model.exponentials model (fun along -> Exponentials.pays along (Model.gains model * paths.Length)) paths
            with
            | Some places -> Exponentials.gram workers places
            | None -> gramOf workers (Array.last factors)

        ofMatrices
            model
            (factors |> Array.map _.Depth)
            (Array.append (Array.map (gramOf workers) factors[.. factors.Length - 2]) [| band |])

    /// Those of one node of a wideband model: its arrays' factors, and the band's products without derivatives.
    let ofNode (workers: Workers) (model: Model) (arrays: Factor[]) (band: Matrix) : Grams =
        ofMatrices
            model
            (Array.append (arrays |> Array.map _.Depth) [| 1 |])
            (Array.append (Array.map (gramOf workers) arrays) [| band |])

    /// Gives back the storage of Gram matrices that nothing refers to any more.
    let release (grams: Grams) : unit = Array.iter Scratch.releaseMatrix grams.Matrices

    /// The energy of a component's response.
    let energy (grams: Grams) (k: int) : float =
        let mutable product = 1.0

        for gram in grams.Matrices do
            product <- product * gram.Re[gram.Start k + k]

        product

    /// The inner product of the response of each component of path `k`, out of `paths`, with that of the whole path.
    let overlaps (grams: Grams) (paths: Path[]) (k: int) : Complex[] =
        let gains = grams.Count / paths.Length

        Array.init gains (fun g ->
            let mutable sum = Complex.Zero

            for h in 0 .. gains - 1 do
                sum <-
                    sum
                    + (grams.Matrices
                       |> Array.fold
                           (fun product gram -> product * gram[g * paths.Length + k, h * paths.Length + k])
                           (Path.componentGain h paths[k]))

            sum)

    /// The energy of path `k` with its gains.
    let pathEnergy (grams: Grams) (paths: Path[]) (k: int) : float =
        let inSnapshot (index: int) =
            let own = Path.inSnapshot index paths[k]

            overlaps grams (Array.updateAt k own paths) k
            |> Array.mapi (fun g overlap -> (Complex.Conjugate(Path.componentGain g own) * overlap).Real)
            |> Array.sum

        if grams.Count = paths.Length then
            Path.power paths[k] * energy grams k
        else
            max 0.0 (Array.sumBy inSnapshot [| 0 .. paths[k].Later.Length |])

    /// A buffer for `fillRow`: the result, whose entries past the last path mean nothing, and a row to work in.
    let newRow (grams: Grams) : Matrix = Matrix(2, grams.Count + Lanes.Count)

    let private addTerms (grams: Grams) (k: int) (left: int[]) (right: int[]) (row: Matrix) : unit =
        use rowRe = fixed row.Re
        use rowIm = fixed row.Im
        let workRe, workIm = at rowRe row.Cols, at rowIm row.Cols

        for mode in 0 .. left.Length - 1 do
            let gram = grams.Matrices[mode]
            use gramRe = fixed gram.Re
            use gramIm = fixed gram.Im
            let start = gram.Start(left[mode] * grams.Count + k) + right[mode] * grams.Count
            let isFirst, isLast = mode = 0, mode = left.Length - 1
            let mutable l = 0

            while l < grams.Count do
                let x, y = load gramRe (start + l), load gramIm (start + l)
                let re = if isFirst then x else msub (load workIm l) y (load workRe l * x)
                let im = if isFirst then y else madd (load workIm l) x (load workRe l * y)

                if isLast then
                    store rowRe l (load rowRe l + re)
                    store rowIm l (load rowIm l + im)
                else
                    store workRe l re
                    store workIm l im

                l <- l + Lanes.Count

    /// Writes to `row` the inner products of column `left` of path `k` with column `right` of every path.
    let fillRow (grams: Grams) (k: int) (left: int) (right: int) (row: Matrix) : unit =
        if row.Rows < 2 || row.Cols < grams.Count + Lanes.Count || k < 0 || k >= grams.Count then
            invalidArg (nameof row) "The buffer or the path does not belong to these Gram matrices."

        Matrix.clear row

        for s in 0 .. grams.Columns.Length - 1 do
            for t in 0 .. grams.Columns.Length - 1 do
                if grams.Columns[s] = left && grams.Columns[t] = right then
                    addTerms grams k grams.Slopes[s] grams.Slopes[t] row

    /// The inner products of the first `columns` of all paths, written out: all responses first, then each derivative.
    let dense (grams: Grams) (columns: int) : Matrix =
        let all, row = Matrix(columns * grams.Count, columns * grams.Count), newRow grams

        for i in 0 .. all.Rows - 1 do
            for column in 0 .. columns - 1 do
                fillRow grams (i % grams.Count) (i / grams.Count) column row

                Matrix.copyTo
                    (all.Block(i, 1).Columns(column * grams.Count, grams.Count))
                    (row.Block(0, 1).Columns(0, grams.Count))

        all
