namespace Raysift.Core

open System.Numerics

/// One measurement's part in a fit with shared blocks.
[<NoComparison; NoEquality>]
type internal Observation = {
    Model: Model
    /// The paths that are free to move, projected on the data less any others.
    Projection: Projection
    /// For each of them, the weight of the prior on its gains: `Fit.ridgesOf`. There is no prior if this is empty.
    GainRidges: float[]
    Residual: Matrix
    /// The same blocks in every observation, each with its own slopes.
    Blocks: SharedBlock[]
    Modes: RandomModes
}

/// The normal equations of paths, bordered by shared blocks:
///
///     | Dense  Cross^T |
///     | Cross  Local   |
///
/// `Local` is block diagonal. It has the blocks with the finest partition, of which no two groups meet in any sample. All other
/// unknowns are dense: each observation's paths and modes, then the remaining blocks.
[<NoComparison; NoEquality>]
type internal Bordered = {
    Observations: Observation[]
    /// Where each observation's paths begin, and where the last one's modes end.
    Firsts: int[]
    /// The index of each block's unknowns.
    Indices: int[][]
    /// Those of all modes.
    Modes: int[]
    Order: int
    Groups: int
    Width: int
    /// The lower triangle counts.
    Dense: float[]
    Cross: float[]
    Local: float[]
    Gradient: float[]
}

/// Those equations with the local unknowns eliminated.
[<NoComparison; NoEquality>]
type internal Reduced = {
    /// The factor of the Schur complement, Dense - Cross^T Local^-1 Cross.
    Factor: Cholesky
    /// Local^-1 for each group, and Local^-1 Cross.
    Inverses: float[]
    Solved: float[]
    /// Of the whole matrix.
    LogDeterminant: float
}

/// The cost of a solve grows with the groups, and not with their square or cube.
module internal Border =

    let assemble (workers: Workers) (observations: Observation[]) : Bordered =
        let blocks = observations[0].Blocks

        let finest =
            blocks
            |> Array.map _.Groups
            |> Array.fold
                (fun (best: Partition) own -> if own.Count > best.Count then own else best)
                (SharedBlock.whole 0)

        let isLocal (block: SharedBlock) = obj.ReferenceEquals(block.Groups, finest)

        let firsts =
            observations
            |> Array.scan
                (fun total one ->
                    total + Model.width one.Model * one.Projection.Paths.Length + RandomModes.size one.Modes)
                0

        let starts =
            blocks
            |> Array.scan
                (fun total block -> total + (if isLocal block then 0 else SharedBlock.size block))
                (Array.last firsts)

        let offsets =
            blocks
            |> Array.scan
                (fun total block -> total + (if isLocal block then SharedBlock.size block / finest.Count else 0))
                0

        let order, width = Array.last starts, Array.last offsets

        let indices =
            blocks
            |> Array.mapi (fun b block ->
                let each = offsets[b + 1] - offsets[b]

                Array.init (SharedBlock.size block) (fun i ->
                    if isLocal block then
                        order + i / each * width + offsets[b] + i % each
                    else
                        starts[b] + i))

        let locals = finest.Count * width

        let dense, cross, local =
            Array.zeroCreate (order * order), Array.zeroCreate (locals * order), Array.zeroCreate (locals * width)

        let gradient = Array.zeroCreate (order + locals)

        let add (first: int) (second: int) (value: float) =
            let i, j = max first second, min first second

            let target, place =
                if i < order then dense, i * order + j
                elif j < order then cross, (i - order) * order + j
                else local, (i - order) * width + (j - order) % width

            target[place] <- target[place] + value

        for first, one in Array.zip firsts[.. observations.Length - 1] observations do
            let paths, own = one.Projection.Paths, Model.width one.Model * one.Projection.Paths.Length
            let normal, project = Array.zeroCreate (own * own), NormalEquations.projector one.Model paths
            let terms = lazy (SharedBlock.termsOf one.Model paths, 1 + one.Model.Unknowns.Length)
            NormalEquations.fill workers one.Model one.Projection.Grams paths normal
            (NormalEquations.gradient one.Model one.Projection).CopyTo(gradient, first)

            for i in 0 .. own - 1 do
                System.Array.Copy(normal, i * own, dense, (first + i) * order + first, i + 1)

            for k, ridge in Array.indexed one.GainRidges do
                for part in 0 .. 2 * Model.gains one.Model - 1 do
                    let i = first + part * paths.Length + k
                    add i i ridge

                    if part % 2 = 0 then
                        gradient[i] <- gradient[i] - ridge * (Path.componentGain (part / 2) paths[k]).Magnitude

            if RandomModes.size one.Modes > 0 then
                let start = first + own
                RandomModes.gram workers one.Modes (fun i j value -> add (start + i) (start + j) value)

                RandomModes.against workers one.Modes (SharedBlock.ofTensor one.Residual) (fun i _ value ->
                    gradient[start + i] <- value)

                for b, block in Array.indexed one.Blocks do
                    RandomModes.against workers one.Modes block (fun i j value -> add (start + i) indices[b].[j] value)

                if own > 0 then
                    let products = RandomModes.againstPaths workers one.Modes terms.Value

                    for i in 0 .. RandomModes.size one.Modes - 1 do
                        (project
                            (if i % 2 = 0 then Complex.One else Complex.ImaginaryOne)
                            (products.Block(i / 2, 1).Reshape one.Projection.Grams.Count))
                            .CopyTo(dense, (start + i) * order + first)

            // Each block fills entries of its own.
            let addBlock (inside: Workers) (b: int) =
                let block = one.Blocks[b]

                SharedBlock.correlate block one.Residual
                |> Array.iteri (fun i value -> gradient[indices[b].[i]] <- gradient[indices[b].[i]] + value)

                for c in 0..b do
                    SharedBlock.products block one.Blocks[c] (fun i j value ->
                        if c < b || j <= i then
                            add indices[b].[i] indices[c].[j] value)

                if own > 0 then
                    let products, factors = SharedBlock.against inside terms.Value block, block.Factors.Length

                    for i, index in Array.indexed indices[b] do
                        let row =
                            project
                                block.Factors[i % factors]
                                (products.Block(i / factors, 1).Reshape one.Projection.Grams.Count)

                        if index < order then
                            row.CopyTo(dense, index * order + first)
                        else
                            row.CopyTo(cross, (index - order) * order + first)

            if one.Blocks.Length < workers.Threads then
                Array.iteri (fun b _ -> addBlock workers b) one.Blocks
            else
                Workers.chunks
                    workers
                    one.Blocks.Length
                    1
                    (float one.Residual.Size * float (own + one.Blocks.Length))
                    (fun b _ -> addBlock (Workers.alone workers) b)

        {
            Observations = observations
            Firsts = firsts
            Indices = indices
            Modes =
                observations
                |> Array.mapi (fun i one -> [| firsts[i + 1] - RandomModes.size one.Modes .. firsts[i + 1] - 1 |])
                |> Array.concat
            Order = order
            Groups = finest.Count
            Width = width
            Dense = dense
            Cross = cross
            Local = local
            Gradient = gradient
        }

    /// The diagonal of the whole matrix.
    let diagonal (system: Bordered) : float[] =
        Array.init system.Gradient.Length (fun i ->
            let own = i - system.Order

            if own < 0 then
                system.Dense[i * (system.Order + 1)]
            else
                system.Local[own * system.Width + own % system.Width])

    /// Local unknowns in one product.
    [<Literal>]
    let private Run = 96

    /// The reduced equations, with `ridges` added to the diagonal.
    let reduce (workers: Workers) (system: Bordered) (ridges: float[]) : Reduced =
        let order, width, locals = system.Order, system.Width, system.Groups * system.Width

        let inverses, solved, logs =
            Array.zeroCreate (locals * width), Array.zeroCreate (locals * order), Array.zeroCreate system.Groups

        use complement = new Scratch.Loan(order * order)
        let schur = complement.Storage
        system.Dense.CopyTo(schur, 0)

        Workers.chunks
            workers
            (if width > 0 then system.Groups else 0)
            16
            (float (width * width * (width + order)))
            (fun first count ->
                for g in first .. first + count - 1 do
                    let own, top = Array.sub system.Local (g * width * width) (width * width), g * width

                    for i in 0 .. width - 1 do
                        own[i * (width + 1)] <- own[i * (width + 1)] + ridges[order + top + i]

                    let factor = Cholesky.factorInPlace Workers.single width own
                    logs[g] <- Cholesky.logDeterminant factor

                    for i in 0 .. width - 1 do
                        (Cholesky.solve factor (Array.init width (fun j -> if i = j then 1.0 else 0.0)))
                            .CopyTo(inverses, (top + i) * width)

                    RealProducts.multiplyAdd
                        (width, width, order)
                        (RealProducts.rows inverses (top * width) width)
                        (RealProducts.rows system.Cross (top * order) order)
                        (RealProducts.rows solved (top * order) order))

        // Runs of local unknowns keep both factors in the cache.
        Workers.chunks workers order 32 (float (locals * order)) (fun first count ->
            use loan = new Scratch.Loan(count * Run)
            let turned = loan.Storage

            for top in 0..Run .. locals - 1 do
                let length = min Run (locals - top)

                for i in 0 .. length - 1 do
                    for j in 0 .. count - 1 do
                        turned[j * length + i] <- -system.Cross[(top + i) * order + first + j]

                RealProducts.multiplyAdd
                    (count, length, first + count)
                    (RealProducts.rows turned 0 length)
                    (RealProducts.rows solved (top * order) order)
                    (RealProducts.rows schur (first * order) order))

        let fill (matrix: float[]) =
            System.Array.Copy(schur, matrix, order * order)

            for i in 0 .. order - 1 do
                matrix[i * (order + 1)] <- matrix[i * (order + 1)] + ridges[i]

        let factor =
            Cholesky.factorFilled workers order fill (System.GC.AllocateUninitializedArray(order * order))

        {
            Factor = factor
            Inverses = inverses
            Solved = solved
            LogDeterminant = Cholesky.logDeterminant factor + Array.sum logs
        }

    /// The solution of the whole equations for one side.
    let solve (system: Bordered) (reduced: Reduced) (side: float[]) : float[] =
        let order, width, own = system.Order, system.Width, Array.sub side 0 system.Order

        for i in 0 .. side.Length - order - 1 do
            Reals.addScaled -side[order + i] reduced.Solved (i * order) own 0 order

        let dense = Cholesky.solve reduced.Factor own

        let local (i: int) =
            Reals.dot reduced.Inverses (i * width) side (order + i - i % width) width
            - Reals.dot reduced.Solved (i * order) dense 0 order

        Array.append dense (Array.init (side.Length - order) local)

    /// The diagonal of the whole matrix's inverse.
    let variances (workers: Workers) (system: Bordered) (reduced: Reduced) : float[] =
        let order, width, locals = system.Order, system.Width, system.Groups * system.Width
        use loan = new Scratch.Loan(order * order)
        let columns, local = loan.Storage, Array.zeroCreate locals
        let entry = Cholesky.inverse workers reduced.Factor columns

        // A local unknown's row of `Solved` adds its squared length under the inverse of the factor, which is triangular.
        Workers.chunks workers locals 32 (float (order * order) / 2.0) (fun first count ->
            use spread = new Scratch.Loan(count * order)
            System.Array.Clear(spread.Storage, 0, count * order)

            for left in 0..32 .. order - 1 do
                RealProducts.multiplyAdd
                    (count, min order (left + 32), min 32 (order - left))
                    (RealProducts.rows reduced.Solved (first * order) order)
                    (RealProducts.rows columns left order)
                    (RealProducts.rows spread.Storage left order)

            for i in first .. first + count - 1 do
                let start = (i - first) * order

                local[i] <-
                    reduced.Inverses[i * width + i % width] + Reals.dot spread.Storage start spread.Storage start order)

        Array.append (Array.init order (fun i -> entry i i)) local

    /// The bound on the first observation's paths, with all that the shared blocks leave uncertain.
    let precisions (workers: Workers) (system: Bordered) (reduced: Reduced) : Precision[] =
        let first = system.Observations[0]
        Bound.ofFactor workers first.Model first.Projection.Grams first.Projection.Paths reduced.Factor
