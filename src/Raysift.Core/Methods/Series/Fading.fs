/// Paths that the snapshots share, each with a gain for every snapshot: the deterministic model of Stoica and Nehorai, "MUSIC,
/// Maximum Likelihood, and Cramer-Rao Bound". It assumes nothing about the gains, so coherent sources need no special care.
///
///     compress the snapshots to as many as one has samples
///     paths <- the shared search
///     if the strongest component of the data shows flaws: fit them, and search again
///     gains <- least squares, in each snapshot
module internal Raysift.Core.Fading

open System.Numerics

/// Rows C with C^H C = Y^H Y, as many as Y has columns: Cholesky's factor, with rows of zeros where it has no pivot.
let private root (workers: Workers) (rows: Matrix) : Matrix =
    let factor = Matrix.copy (InnerProducts.gram workers (Matrix.transpose rows))

    for j in 0 .. factor.Rows - 1 do
        workers.Cancellation.ThrowIfCancellationRequested()

        let row, whole, above =
            factor.Block(j, 1), factor[j, j].Real, Array.init j (fun i -> -(Complex.Conjugate factor[i, j]))

        if j > 0 then
            Products.multiplyAdd (Matrix.ofRow above) (factor.Block(0, j)) row

        // A smaller pivot is rounding.
        let scale = if row[0, j].Real > 1e-14 * whole then 1.0 / sqrt row[0, j].Real else 0.0
        Matrix.scalePlanes scale scale row

    factor

/// The sounder and data with the first snapshot, and in place of the others as few as have the same sums of squares. The
/// likelihood depends on those alone.
let compress (workers: Workers) (sounder: Sounder, data: Matrix) : Sounder * Matrix =
    let rows = data.Reshape sounder.Model.Snapshots

    if rows.Rows <= 1 + rows.Cols then
        sounder, data
    else
        let fewer = Matrix.stack [| rows.Block(0, 1); root workers (rows.Block(1, rows.Rows - 1)) |]
        Sounder.withSeries (Series.Fading(fewer.Rows, rows.Rows)) sounder, fewer.Reshape(fewer.Size / data.Cols)

/// The paths with their least-squares gains in each snapshot of `data`, and with the mean power of those less the noise in them.
let private regained (workers: Workers) (model: Model) (data: Matrix, noise: float) (paths: Path[]) : Path[] =
    let one, gains = { model with Snapshots = 1; Measured = 1 }, Model.gains model

    let response (index: int) =
        let alone = Array.init gains (fun g -> if g = index % gains then Complex.One else Complex.Zero)
        (FlawedModel.synthesis workers one [| Path.withComponents alone paths[index / gains] |]).Reshape 1

    let responses = Matrix.stack (Array.init (gains * paths.Length) response)
    let gram = InnerProducts.gram workers responses
    let solve = Hermitian.solver workers (1e-12 * gram.Re[0]) gram
    let inverse = solve (Matrix.identity gram.Rows)

    let all =
        Products.multiply inverse (InnerProducts.all workers responses (data.Reshape(data.Size / responses.Cols)))

    paths
    |> Array.mapi (fun k path ->
        let inSnapshot (s: int) = Array.init gains (fun g -> all[k * gains + g, s])
        let mean = Matrix.energy (all.Block(k * gains, 1)) / float all.Cols

        {
            Path.withComponents (inSnapshot 0) path with
                Later = Array.init (all.Cols - 1) ((+) 1 >> inSnapshot)
                MeanPower = Some(max 0.0 (mean - noise * inverse[k * gains, k * gains].Real))
        })

/// By how much a path's variances exceed those that its estimated gains give. Those hold a share q of noise, which says nothing
/// of the path and also disturbs it; each costs a factor of 1 / (1 - q).
let private lossOf (model: Model) (level: float) (precision: Precision) : float =
    let share = 2.0 * precision.Relative * level * float (model.Measured - 1)
    1.0 / max Additions.PeakRange (1.0 - share) ** 2.0

/// The most mixtures of the snapshots that flaws are fitted to. It only sets the cost.
[<Literal>]
let private MaxMixtures = 8

/// Orthonormal mixtures of the snapshots that hold the strongest paths whole, each with the noise of one snapshot.
let private mixtures (fitted: Fitted) : Matrix[] =
    let problem, paths = fitted.Snapshot.Problem, fitted.Snapshot.Paths

    Array.zip (Atom.energies problem.Model paths) paths
    |> Array.sortBy (fst >> (~-))
    |> Array.map (snd >> Path.gains >> Matrix.ofRow >> Matrix.conjugate)
    |> Matrix.stack
    |> Bases.extend (ResizeArray())
    |> Array.truncate MaxMixtures
    |> Array.map (fun weights ->
        (Products.multiply weights (problem.Data.Reshape weights.Cols)).Reshape(problem.Data.Rows / weights.Cols))

/// The flaws that all snapshots share, if the first mixture has any by the score, and the doubts about them.
let private flawsOf (options: Options) (update: Update) (plain: Fitted) : Flaw[] * Warning[] =
    let sounder, limits =
        Sounder.single plain.Snapshot.Problem.Sounder, Options.limits { options with Progress = fun _ _ -> () }

    let search = SelfCalibration.inWhiteNoise limits update

    let fit (data: Matrix) =
        let problem = Problem.create sounder limits data
        Fitted.ofOutcome problem (PathSearch.run problem update ([], [||]))

    if plain.Snapshot.Paths.Length = 0 || (Calibration.sharedKinds options sounder).Length = 0 then
        [||], [||]
    else
        let all = mixtures plain
        let first = fit all[0]
        let judged = SelfCalibration.run options (sounder, all[0]) search (fun () -> first)

        if judged.Flaws.Length = 0 then
            [||], judged.Warnings
        else
            Array.append [| first |] (Array.map fit all[1..] |> Array.filter (fun one -> one.Snapshot.Paths.Length > 0))
            |> Calibration.ofFits options search,
            judged.Warnings

/// The paths in a fading series, which was multiplied by `scale`.
let estimate (update: Update) (options: Options) (sounder: Sounder, scale: float) (data: Matrix) : EstimateParts =
    Guard.require options.Refine "fading paths need the joint fit"
    let workers, (short, few) = options.Workers, compress options.Workers (sounder, data)

    let through (flaws: Flaw[]) (own: Sounder, samples: Matrix) =
        if flaws.Length = 0 then
            own, samples
        else
            let hardware = Hardware.create own (Ports.ofSounder own) flaws

            { own with Model = FlawedModel.create hardware FlawedModel.Variant.Itself },
            Hardware.weighted hardware 1.0 samples

    let search (flaws: Flaw[]) =
        let own, samples = through flaws (short, few)
        let problem = Problem.create own (Options.limits options) samples
        Fitted.ofOutcome problem (PathSearch.run problem update ([], Reporting.startOf options short))

    let plain = search [||]
    let found, doubts = flawsOf options update plain
    let flaws = Array.append options.KnownFlaws found
    let fitted = if flaws.Length = 0 then plain else search flaws
    let model, paths = fitted.Snapshot.Problem.Model, fitted.Snapshot.Paths

    Reporting.report (sounder, scale) options.MaxPaths {
        fitted with
            Snapshot = {
                fitted.Snapshot with
                    Paths =
                        if paths.Length = 0 then
                            paths
                        else
                            regained workers model (snd (through flaws (sounder, data)), fitted.Noise) paths
            }
            Levels =
                Array.map2 (fun level precision -> level * lossOf model level precision) fitted.Levels fitted.Precisions
            Flaws = found
            Warnings = doubts
    }
