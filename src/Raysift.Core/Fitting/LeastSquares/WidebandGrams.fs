/// A wideband model's Gram matrices and correlations, summed over its nodes. Within a block, the product of two
/// arrays' responses is interpolated like each of them, so nodes never meet each other.
module internal Raysift.Core.WidebandGrams

open System
open System.Numerics

/// A wideband model has several frequencies, and so delay is its first unknown.
[<Literal>]
let private DelayColumn = 1

/// Up to this many components, a node's products are too small to share out, and the nodes are taken side by side.
[<Literal>]
let private MaxShort = 64

/// Adds `row` times (re + j im), one of which is zero, to a row of `dense` from `start`.
let private addRow (count: int) (re: float, im: float) (row: Matrix) (dense: Matrix) (start: int) : unit =
    if im = 0.0 then
        Reals.addScaled re row.Re 0 dense.Re start count
        Reals.addScaled re row.Im 0 dense.Im start count
    else
        Reals.addScaled -im row.Im 0 dense.Re start count
        Reals.addScaled im row.Re 0 dense.Im start count

/// Adds one node's inner products to the blocks of `dense` on and below the diagonal. In a node, the derivative by
/// delay is the response times -j omega.
let private addGrams (workers: Workers) (columns: int) (omega: float) (grams: Grams) (dense: Matrix) : unit =
    let count = grams.Count

    Workers.chunks workers count 16 (float (count * columns * columns * 6)) (fun first length ->
        let row = Grams.newRow grams

        for k in first .. first + length - 1 do
            for left in 0 .. columns - 1 do
                for right in 0..left do
                    if left <> DelayColumn && right <> DelayColumn then
                        let add (factor: float * float) (i: int) (j: int) =
                            addRow count factor row dense (dense.Start(i * count + k) + j * count)

                        Grams.fillRow grams k left right row
                        add (1.0, 0.0) left right

                        if left = 0 then
                            add (0.0, omega) DelayColumn 0
                            add (omega * omega, 0.0) DelayColumn DelayColumn
                        elif right = 0 then
                            add (0.0, -omega) left DelayColumn)

/// Fills the blocks above the diagonal from those below.
let private mirror (count: int) (dense: Matrix) : unit =
    for i in 0 .. dense.Rows - 1 do
        for j in 0 .. i / count * count - 1 do
            dense.Re[dense.Start j + i] <- dense.Re[dense.Start i + j]
            dense.Im[dense.Start j + i] <- -dense.Im[dense.Start i + j]

/// The paths' Gram matrices, as a single one over all columns, and each component's correlations with each of `snapshots`.
let project (workers: Workers) (model: Model) (snapshots: Matrix[]) (paths: Path[]) : Grams * Matrix[] =
    let count, columns = Model.gains model * paths.Length, 1 + model.Unknowns.Length

    let dense, results =
        Scratch.rentMatrix (count * columns) (count * columns), snapshots |> Array.map (fun _ -> Matrix(count, columns))

    let sweeps = Model.sweeps model paths
    Matrix.clear dense

    for block in model.SubBands do
        let plain = sweeps.Columns(block.First, block.Count)

        let shares, factors =
            block.Nodes
            |> Workers.map workers (Model.NodeCost * float count) (fun node ->
                Model.share block node sweeps, Model.factors true node.Arrays paths)
            |> Array.unzip

        let gramsOf (own: Workers) (i: int) =
            Grams.ofNode own model factors[i] (InnerProducts.all own shares[i] plain)

        let ahead =
            if count <= MaxShort then
                Workers.map
                    workers
                    (Model.NodeCost * float count)
                    (gramsOf (Workers.alone workers))
                    (Array.init shares.Length id)
            else
                [||]

        let outputs =
            snapshots
            |> Array.map (fun tensor ->
                Contraction.atNodes workers (tensor.Columns(block.First, block.Count)) factors shares)

        for i in 0 .. block.Nodes.Length - 1 do
            let omega = Math.Tau * block.Nodes[i].Offset
            let grams = if count <= MaxShort then ahead[i] else gramsOf workers i
            addGrams workers columns omega grams dense

            for output, correlations in Array.zip outputs results do
                for k in 0 .. count - 1 do
                    correlations[k, DelayColumn] <-
                        correlations[k, DelayColumn] + Complex(0.0, omega) * output[i].[k, 0]

                    for term in 0 .. grams.Columns.Length - 1 do
                        correlations[k, grams.Columns[term]] <-
                            correlations[k, grams.Columns[term]] + output[i].[k, term]

            Grams.release grams
            Model.release factors[i]
            Scratch.releaseMatrix shares[i]

    Scratch.releaseMatrix sweeps
    mirror count dense

    {
        Count = count
        Matrices = [| dense |]
        Columns = Array.init columns id
        Slopes = Array.init columns Array.singleton
    },
    results
