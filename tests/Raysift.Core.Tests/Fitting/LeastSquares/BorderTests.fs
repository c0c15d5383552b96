/// Shared blocks, random modes and gains for each snapshot, against dense Jacobians from finite differences.
module Raysift.Core.Tests.BorderTests

open System
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private workers = Workers.all

let private synthesis model paths =
    let tensor = Model.empty model
    Model.accumulate workers model 1.0 paths tensor
    tensor

let private stacked (tensor: Raysift.Core.Matrix) = CreateVector.DenseOfArray(Array.append tensor.Re tensor.Im)

/// The real columns of J for the paths, in the order of `NormalEquations`, and then for the gains of later snapshots.
let private pathColumns (model: Model) (paths: Path[]) =
    let slope step (change: float -> Path -> Path) =
        paths
        |> Array.map (fun path ->
            (stacked (synthesis model [| change step path |]) - stacked (synthesis model [| change -step path |]))
            / (2.0 * step))

    let gain snapshot g (turn: Complex) (step: float) (path: Path) =
        let all =
            Array.init model.Snapshots (fun s ->
                Array.init (Model.gains model) (fun h -> Path.componentGain h (Path.inSnapshot s path)))

        all[snapshot][g] <- all[snapshot][g] + turn * Complex.FromPolarCoordinates(step, all[snapshot].[g].Phase)
        { Path.withComponents all[0] path with Later = all[1..] }

    let gains snapshot = [|
        for g in 0 .. Model.gains model - 1 do
            for turn in [ Complex.One; Complex.ImaginaryOne ] do
                yield! slope 1.0 (gain snapshot g turn)
    |]

    [|
        yield! gains 0
        for unknown in model.Unknowns do
            let slot = int unknown.Parameter

            yield!
                slope (1e-5 / unknown.Rate) (fun step path -> {
                    path with
                        Values = Array.updateAt slot (path.Values[slot] + step) path.Values
                })
        for snapshot in 1 .. model.Snapshots - 1 do
            yield! gains snapshot
    |]

let private blockColumns (block: SharedBlock) = [|
    for g in 0 .. block.Groups.Count - 1 do
        for b in 0 .. SharedBlock.functions block - 1 do
            for factor in block.Factors do
                let tensor = Raysift.Core.Matrix(block.Slope.Rows, block.Slope.Cols)

                for row in Seq.filter (fun row -> block.Groups.OfRow[row] = g) (seq { 0 .. tensor.Rows - 1 }) do
                    for col in 0 .. tensor.Cols - 1 do
                        tensor[row, col] <-
                            factor
                            * block.Slope[row, col]
                            * (block.Basis |> Option.fold (fun _ basis -> basis[b, col]) Complex.One)

                stacked tensor
|]

/// The inverse of J^T J with ridges, equilibrated.
let private inverseOf (slopes: Matrix<float>) (ridges: float[]) =
    let normal = slopes.TransposeThisAndMultiply slopes + CreateMatrix.DenseOfDiagonalArray ridges
    let scale = CreateMatrix.DenseOfDiagonalVector(normal.Diagonal().PointwisePower -0.5)
    scale * (scale * normal * scale).Inverse() * scale

/// Any real sounder's model, with a prior on one unknown, and paths with gains near 1 in each snapshot.
let private scene (random: Random) snapshots =
    let rig, truth = RealRigs.anyRealScene random
    let plain = rig.Sounder.Model
    let last = Array.last plain.Unknowns

    let model = {
        plain with
            Snapshots = snapshots
            Unknowns = Array.updateAt (plain.Unknowns.Length - 1) { last with Ridge = last.Rate ** 2.0 } plain.Unknowns
    }

    let gains () =
        Array.init (Model.gains model) (fun _ -> complex random + Complex(2.0, 0.0))

    model,
    PathConversion.complete rig.Sounder truth
    |> Array.map (fun path -> {
        Path.withComponents (gains ()) path with
            Later = Array.init (snapshots - 1) (ignore >> gains)
    })

let private pathRidges (model: Model) count =
    Array.append (Array.zeroCreate (2 * Model.gains model)) (model.Unknowns |> Array.map _.Ridge)
    |> Array.collect (Array.create count)

let private assertVariances (expected: Matrix<float>) (precisions: Precision[]) =
    for k, precision in Array.indexed precisions do
        precision.Variances
        |> Array.iteri (fun i variance ->
            close 5e-3 1.0 (2.0 * variance / expected[i * precisions.Length + k, i * precisions.Length + k]))

[<Seeded(MaxTest = 15)>]
let ``the bordered step and bound are those of the dense equations`` (seed: Seed) =
    let random = seed.Random()
    let model, truth = scene random 1
    let data = synthesis model truth
    let draw () = Matrix.copy (randomMatrix random data.Rows data.Cols)
    Matrix.addScaled 0.1 (draw ()) data
    let projection, residual = Projection.create workers model data truth, Matrix.copy data
    Model.accumulate workers model -1.0 projection.Paths residual
    let partition count = { Count = count; OfRow = Array.init data.Rows (fun _ -> random.Next count) }
    let fine, both = partition 5, [| Complex.One; Complex.ImaginaryOne |]
    let block slope groups basis factors = { Slope = slope; Groups = groups; Basis = basis; Factors = factors }
    let basis count = Some(Matrix.copy (randomMatrix random count data.Cols))

    let blocks = [|
        block data fine None both
        block data (SharedBlock.whole data.Rows) (basis 3) both
        block (draw ()) (partition 3) None [| Complex.ImaginaryOne |]
        block data fine (basis 2) [| Complex.One |]
    |]

    let modes = {
        Arrays = Matrix.copy (randomMatrix random 3 data.Rows)
        Band = Matrix.copy (randomMatrix random 3 data.Cols)
        Rest = 0.0
    }

    let modeColumns =
        Array.init 3 (fun i -> Products.multiply (Matrix.transpose (modes.Arrays.Block(i, 1))) (modes.Band.Block(i, 1)))
        |> Array.collect (fun slope -> blockColumns (block slope (SharedBlock.whole data.Rows) None both))

    let system =
        Border.assemble workers [|
            {
                Model = model
                Projection = projection
                GainRidges = [||]
                Residual = residual
                Blocks = blocks
                Modes = modes
            }
        |]

    let ridges =
        blocks |> Array.map (fun one -> Array.init (SharedBlock.size one) (fun _ -> uniform random 1.0 5.0))

    let reduced = Border.reduce workers system (SharedFit.ridgesOf system 2.0 ridges)
    let own = pathRidges model truth.Length

    let slopes =
        CreateMatrix.DenseOfColumnVectors(
            Array.concat [ pathColumns model projection.Paths; modeColumns; Array.collect blockColumns blocks ]
        )

    let inverse, gradient =
        inverseOf slopes (Array.concat [ own; Array.create 6 2.0; Array.concat ridges ]),
        slopes.TransposeThisAndMultiply(stacked residual)

    let held = int (Array.last model.Unknowns).Parameter

    for k, path in Array.indexed projection.Paths do
        gradient[own.Length - truth.Length + k] <-
            gradient[own.Length - truth.Length + k] - Array.last own * path.Values[held]

    let expected = inverse * gradient

    let step, variances =
        Border.solve system reduced system.Gradient, Border.variances workers system reduced

    assertVariances inverse (Border.precisions workers system reduced)

    for i, index in Array.indexed (Array.concat [ Array.init own.Length id; system.Modes; Array.concat system.Indices ]) do
        close (0.02 * sqrt inverse[i, i] + 5e-3 * abs expected[i]) expected[i] step[index]
        close 5e-3 1.0 (variances[index] / inverse[i, i])

[<Seeded(MaxTest = 15)>]
let ``under random modes, the gains are those of generalised least squares with their priors`` (seed: Seed) =
    let random = seed.Random()
    let model, truth = scene random 1
    let data = synthesis model truth
    let draw cols = Matrix.copy (randomMatrix random 3 cols)
    let modes = { Arrays = draw data.Rows; Band = draw data.Cols; Rest = 0.0 }

    let slopes =
        Array.init 3 (fun i -> Products.multiply (Matrix.transpose (modes.Arrays.Block(i, 1))) (modes.Band.Block(i, 1)))

    Matrix.addScaled 1.0 slopes[0] data
    let ridges = truth |> Array.map (fun _ -> uniform random 1.0 5.0)
    let projection, residual = Projection.withRidges workers model data ridges truth, Matrix.copy data
    Model.accumulate workers model -1.0 projection.Paths residual

    let found =
        SharedFit.underModes workers 2.0 {
            Model = model
            Projection = projection
            GainRidges = ridges
            Residual = residual
            Blocks = [||]
            Modes = modes
        }

    let gainUnknowns = 2 * Model.gains model * truth.Length
    let ofGains = (pathColumns model projection.Paths).[.. gainUnknowns - 1]

    let ofModes =
        slopes
        |> Array.collect (fun slope ->
            blockColumns {
                SharedBlock.ofTensor slope with
                    Factors = [| Complex.One; Complex.ImaginaryOne |]
            })

    let columns = CreateMatrix.DenseOfColumnVectors(Array.append ofGains ofModes)

    let amplitudes =
        inverseOf
            columns
            (Array.append (Array.init gainUnknowns (fun i -> ridges[i % truth.Length])) (Array.create 6 2.0))
        * columns.TransposeThisAndMultiply(stacked data)

    let expected =
        stacked data - CreateMatrix.DenseOfColumnVectors ofGains * amplitudes.SubVector(0, gainUnknowns)

    atMost 1e-3 ((stacked found.Residual - expected).L2Norm() / (stacked residual - expected).L2Norm())

[<Seeded(MaxTest = 15)>]
let ``with gains for each snapshot, the bound is that of the dense equations`` (seed: Seed) =
    let random = seed.Random()
    let model, paths = scene random (random.Next(2, 5))

    let slopes, own =
        CreateMatrix.DenseOfColumnVectors(pathColumns model paths), pathRidges model paths.Length

    assertVariances
        (inverseOf slopes (Array.append own (Array.zeroCreate (slopes.ColumnCount - own.Length))))
        (Bound.precisionsOf workers model paths)

let private displaced random (model: Model) (path: Path) = {
    path with
        Values = Model.shifted model (model.Unknowns |> Array.map (fun _ -> uniform random -0.1 0.1)) path.Values
}

[<Seeded(MaxTest = 15)>]
let ``the fit finds paths whose gains change from snapshot to snapshot`` (seed: Seed) =
    let random = seed.Random()
    let withPrior, truth = scene random 3

    let model = {
        withPrior with
            Unknowns = withPrior.Unknowns |> Array.map (fun unknown -> { unknown with Ridge = 0.0 })
    }

    let data = synthesis model truth

    let found, _ =
        Problem.fitTo
            workers
            model
            { Steps = 30; Tolerance = 1e-6 }
            (data, Matrix.energy data)
            (Array.map (displaced random model) truth)

    atMost 1e-3 ((stacked (synthesis model found) - stacked data).L2Norm() / (stacked data).L2Norm())

[<Seeded(MaxTest = 15)>]
let ``the fit with a shared block finds it and the paths of two measurements`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 20 (linear 6 0.5 |> level) single
    let model = (sounderOf rig).Model

    let truth, levels =
        Array.init 2 (fun _ -> PathConversion.complete (sounderOf rig) (separatedPaths random 2 rig)),
        Array.init 6 (fun _ -> uniform random -0.3 0.3)

    let scaled (logs: float[]) =
        let respond values rows =
            model.Apertures[0].Respond values rows
            Matrix.scaleColumns (Array.map exp logs) rows

        {
            model with
                Apertures = Array.updateAt 0 { model.Apertures[0] with Respond = respond } model.Apertures
        }

    let ports = { Count = 6; OfRow = Array.init 6 id }

    let observe (own: Model) (data: Raysift.Core.Matrix) paths =
        let projection, residual = Projection.create workers own data paths, Matrix.copy data
        let fitted = synthesis own projection.Paths
        Matrix.addScaled -1.0 fitted residual

        {
            Model = own
            Projection = projection
            GainRidges = [||]
            Residual = residual
            Blocks = [| { Slope = fitted; Groups = ports; Basis = None; Factors = [| Complex.One |] } |]
            Modes = RandomModes.none
        }

    let shared = {
        Observe =
            fun point ->
                Array.map2 (observe (scaled point.Values[0])) (Array.map (synthesis (scaled levels)) truth) point.Paths
        Ridges = [| Array.create 6 1e-18 |]
        IsMarginal = [| false |]
    }

    let start = {
        Values = [| Array.zeroCreate 6 |]
        Paths = Array.map (Array.map (displaced random model)) truth
    }

    let found = SharedFit.improve workers shared { Steps = 30; Tolerance = 1e-3 } 1e-22 start
    // The mean level belongs to the paths' gains.
    Array.iter2
        (fun level own -> close 1e-4 (level - Array.average levels) (own - Array.average found.Values[0]))
        levels
        found.Values[0]

    Assert.All(
        Array.zip (Array.concat truth) (Array.concat found.Paths),
        fun (real, own) -> close 1e-5 0.0 (errorOf Parameter.ArrivalAzimuth real own)
    )
