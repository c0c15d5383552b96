namespace Raysift.Core

open System.Numerics

/// A measurement projected on a set of paths, with everything that a step of the fit needs.
[<NoComparison; NoEquality>]
type internal Projection = {
    /// The paths, with the gains that fit best.
    Paths: Path[]
    Grams: Grams
    /// The inner product of each component's (row) terms with the measurement, snapshot by snapshot.
    Correlations: Matrix
    /// The inner product of each component's (row) columns with the residual.
    Misfit: Matrix
    /// The energy that the paths take out of the measurement.
    Explained: float
}

module internal Projection =

    /// In some directions the ports cannot tell a path's components apart. This share of its energy, added to each, then
    /// picks the smallest gains.
    [<Literal>]
    let private ComponentRidge = 1e-10

    /// Writes A^H A as a real matrix of twice the order.
    let private gainNormal (grams: Grams) (ridges: float[]) (matrix: float[]) : unit =
        let order = 2 * grams.Count
        let row = Grams.newRow grams

        for k in 0 .. grams.Count - 1 do
            Grams.fillRow grams k 0 0 row
            row.Re[k] <- row.Re[k] + ridges[k % ridges.Length]

            if grams.Count > ridges.Length then
                for polarisation in k % ridges.Length .. ridges.Length .. grams.Count - 1 do
                    row.Re[k] <- row.Re[k] + ComponentRidge * Grams.energy grams polarisation

            for l in 0..k do
                let corner = 2 * k * order + 2 * l
                matrix[corner] <- row.Re[l]
                matrix[corner + 1] <- -row.Im[l]
                matrix[corner + order] <- row.Im[l]
                matrix[corner + order + 1] <- row.Re[l]

    /// J^H (y - A g), from J^H y and the Gram matrices: the residual itself is not needed.
    let private misfitOf
        (workers: Workers)
        (grams: Grams)
        (columns: int)
        (correlations: Matrix)
        (gains: Matrix)
        : Matrix =
        let misfit = Matrix(grams.Count, columns)

        Workers.chunks workers grams.Count 16 (float (4 * columns * grams.Count)) (fun first count ->
            let row = Grams.newRow grams
            let dot (a: float[]) (b: float[]) = Reals.dot a 0 b 0 grams.Count

            for k in first .. first + count - 1 do
                for column in 0 .. columns - 1 do
                    Grams.fillRow grams k column 0 row
                    misfit.Re[k * columns + column] <- dot row.Im gains.Im - dot row.Re gains.Re
                    misfit.Im[k * columns + column] <- -(dot row.Re gains.Im + dot row.Im gains.Re)

                for term in 0 .. grams.Columns.Length - 1 do
                    misfit[k, grams.Columns[term]] <- misfit[k, grams.Columns[term]] + correlations[k, term])

        misfit

    let private solve
        (workers: Workers)
        (model: Model)
        (ridges: float[])
        (paths: Path[], grams: Grams, correlations: Matrix)
        : Projection =
        let normal =
            Cholesky.factorFilled
                workers
                (2 * grams.Count)
                (gainNormal grams ridges)
                (Scratch.rent (4 * grams.Count * grams.Count))

        let inSnapshot (index: int) =
            let own = Model.snapshot model index correlations
            let side, gains = Array.zeroCreate (2 * grams.Count), Matrix(1, grams.Count)

            for k in 0 .. grams.Count - 1 do
                side[2 * k] <- own.Re[own.Start k]
                side[2 * k + 1] <- own.Im[own.Start k]

            let parts = Cholesky.solve normal side

            for k in 0 .. grams.Count - 1 do
                gains[0, k] <- Complex(parts[2 * k], parts[2 * k + 1])

            let misfit = misfitOf workers grams (1 + model.Unknowns.Length) own gains
            let mutable explained = 0.0

            for k in 0 .. grams.Count - 1 do
                explained <- explained + (Complex.Conjugate gains[0, k] * (own[k, 0] + misfit[k, 0])).Real

            gains, misfit, explained

        let gains, misfits, explained = Array.unzip3 (Array.init model.Snapshots inSnapshot)
        Scratch.release normal.Lower

        let withGains (k: int) (path: Path) =
            let own (row: Matrix) =
                Array.init (Model.gains model) (fun g -> row[0, g * paths.Length + k])

            {
                Path.withComponents (own gains[0]) path with
                    Later = Array.map own gains[1..]
            }

        {
            Paths = Array.mapi withGains paths
            Grams = grams
            Correlations = correlations
            Misfit = if misfits.Length = 1 then misfits[0] else Matrix.stack misfits
            Explained = Array.sum explained
        }

    /// The paths' Gram matrices, and their correlations with `data` if it is given.
    let products (workers: Workers) (model: Model) (data: Matrix option) (paths: Path[]) : Grams * Matrix =
        let snapshots =
            data
            |> Option.fold (fun _ all -> Array.init model.Snapshots (fun index -> Model.snapshot model index all)) [||]

        let grams, correlations =
            if model.SubBands.Length > 0 && paths.Length > 0 then
                WidebandGrams.project workers model snapshots paths
            else
                let factors = Model.factors true (Model.components model) paths
                let correlations = snapshots |> Array.map (Model.correlate workers model (paths, factors))
                let grams = Grams.create workers model (paths, factors)
                Model.release factors
                grams, correlations

        match correlations with
        | [||] -> grams, Matrix(0, 0)
        | [| one |] -> grams, one
        | _ -> grams, Matrix.stack correlations

    /// The gains that minimise the residual's energy plus the sum of ridges[k] |gains of k|^2. It costs one pass over
    /// the data.
    let withRidges (workers: Workers) (model: Model) (data: Matrix) (ridges: float[]) (paths: Path[]) : Projection =
        let grams, correlations = products workers model (Some data) paths
        solve workers model ridges (paths, grams, correlations)

    /// Least-squares gains for the paths' parameters: (28) in Sayeed et al.
    let create (workers: Workers) (model: Model) (data: Matrix) (paths: Path[]) : Projection =
        withRidges workers model data (Array.zeroCreate paths.Length) paths

    /// `withRidges`, given the paths and correlations of an earlier projection of the same data. The paths that have kept their
    /// parameters since then need no pass over the data.
    let update
        (workers: Workers)
        (model: Model)
        (data: Matrix)
        (old: Path[], known: Matrix)
        (ridges: float[])
        (paths: Path[])
        : Projection =
        let places =
            paths
            |> Array.map (fun path ->
                System.Array.FindIndex(old, fun other -> obj.ReferenceEquals(other.Values, path.Values)))

        if
            model.SubBands.Length > 0
            || Model.gains model * model.Snapshots > 1
            || Array.forall (fun place -> place < 0) places
        then
            withRidges workers model data ridges paths
        else
            let changed = ResizeArray()

            for k in 0 .. paths.Length - 1 do
                if places[k] < 0 then
                    changed.Add paths[k]

            let factors = Model.factors true (Model.components model) (changed.ToArray())
            let fresh = Model.correlate workers model (changed.ToArray(), factors) data
            let correlations = Matrix(paths.Length, fresh.Cols)
            let mutable next = 0
            Model.release factors

            for k in 0 .. paths.Length - 1 do
                if places[k] < 0 then
                    Matrix.copyTo (correlations.Block(k, 1)) (fresh.Block(next, 1))
                    next <- next + 1
                else
                    Matrix.copyTo (correlations.Block(k, 1)) (known.Block(places[k], 1))

            solve workers model ridges (paths, fst (products workers model None paths), correlations)

    /// A projection of one snapshot with other gains, as another weighting has them. `Explained` stays that of the best.
    let withGains (workers: Workers) (model: Model) (gains: Complex[]) (projection: Projection) : Projection =
        let count = projection.Paths.Length

        {
            projection with
                Paths =
                    projection.Paths
                    |> Array.mapi (fun k ->
                        Path.withComponents (Array.init (Model.gains model) (fun g -> gains[g * count + k])))
                Misfit =
                    misfitOf
                        workers
                        projection.Grams
                        (1 + model.Unknowns.Length)
                        projection.Correlations
                        (Matrix.ofRow gains)
        }

    /// Gives back the storage of a projection unless `kept` shares it. Its Gram matrices may not be read again.
    let retire (kept: Projection) (old: Projection) : unit =
        if not (obj.ReferenceEquals(old.Grams, kept.Grams)) then
            Grams.release old.Grams

    /// The same paths with their gains solved for other ridges, without a pass over the data.
    let regain (workers: Workers) (model: Model) (ridges: float[]) (projection: Projection) : Projection =
        solve workers model ridges (projection.Paths, projection.Grams, projection.Correlations)
