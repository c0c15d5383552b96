namespace Raysift.Core

open System

/// The error bars of a path's gains.
[<NoComparison; NoEquality>]
type internal GainErrors = {
    /// Of the first component's magnitude, as a share of it, and of its phase.
    Magnitude: float
    Phase: float
    /// Of all components' size together, as a share of it.
    Overall: float
    /// Of each entry of the gain matrix that is estimated, as a complex number.
    Entries: ((Polarisation * Polarisation) * float)[]
}

/// The point that a spherical wavefront comes from, relative to the array's origin and along the global axes.
[<Sealed>]
type Source internal (position: float[], covariance: float[,]) =

    /// Its x, y and z.
    member _.Position: float[] = Array.copy position

    /// Their covariance, to first order. An angle that is not estimated adds nothing to it.
    member _.Covariance: float[,] = Array2D.copy covariance

/// A path with the standard deviation of each of its estimated parameters.
[<Sealed>]
type BoundedPath
    internal
    (path: Path, deviations: float[], gains: GainErrors, source: Source option, isVague: bool, evidence: float option) =

    /// The path, which carries these error bars.
    member _.Path: Path = { path with Std = deviations }

    /// The standard deviation of a parameter, in its unit, unless the sounder does not observe it.
    member _.Std(parameter: Parameter) : float option =
        let deviation = deviations[int parameter]
        if Double.IsNaN deviation then None else Some deviation

    /// The standard deviation of the gain's magnitude, as a share of that magnitude.
    member _.MagnitudeStd: float = gains.Magnitude

    /// The standard deviation of the gain's phase, in radians.
    member _.PhaseStd: float = gains.Phase

    /// The RMS error of an entry of the gain matrix, unless the sounder does not observe it.
    member _.PolarisedStd(received: Polarisation, sent: Polarisation) : float option =
        gains.Entries |> Array.tryFind (fst >> (=) (received, sent)) |> Option.map snd

    /// Where a spherical wavefront comes from, if the data determine its range.
    member _.Source: Source option = source

    /// In an estimate, the energy that the fit loses without this path, over the energy that its price asks for. Above 1 it pays.
    member _.Evidence: float option = evidence

    member internal _.WithEvidence(ratio: float) : BoundedPath =
        BoundedPath(path, deviations, gains, source, isVague, Some ratio)

    /// The path with more variance: in each parameter, and in its gain's relative magnitude and phase.
    member internal _.Widened(extra: Parameter -> float, magnitude: float, phase: float) : BoundedPath =
        let wider (deviation: float) (variance: float) = sqrt (deviation * deviation + variance)

        BoundedPath(
            path,
            deviations
            |> Array.mapi (fun slot own -> if Double.IsNaN own then own else wider own (extra (enum slot))),
            {
                gains with
                    Magnitude = wider gains.Magnitude magnitude
                    Phase = min Math.PI (wider gains.Phase phase)
            },
            source,
            isVague,
            evidence
        )

    /// Whether the wavefront is spherical, but its range is not determined.
    member internal _.IsRangeVague: bool = isVague

    member internal _.Overall: float = gains.Overall

/// What the data say about one path among all the others.
[<NoComparison; NoEquality>]
type internal Precision = {
    /// The variances of its real unknowns, in the order of `NormalEquations`, in noise of unit power.
    Variances: float[]
    /// Their covariance, row by row, but for the scale of each.
    Block: float[]
    /// That of the size of its response, as a share of that size squared.
    Relative: float
    /// How much the residual's energy would grow without it, to first order, once the others had been refitted.
    Worth: float
}

/// The deterministic Cramér-Rao bound. Unknown: every path's gain and observed parameters. Known: the number of
/// paths and the sounder. The noise power does not couple with the unknowns, so knowing it makes no difference.
module Bound =

    /// Where the relative error of a gain is capped, so that a path without power has a finite one.
    [<Literal>]
    let private MaxRelativeError = 1e6

    /// Each path's precision, from the factor of a normal matrix that begins with the paths' unknowns.
    let internal ofFactor
        (workers: Workers)
        (model: Model)
        (grams: Grams)
        (paths: Path[])
        (factor: Cholesky)
        : Precision[] =
        let width, order = Model.width model, factor.Order
        use columns = new Scratch.Loan(order * order)
        let inverse = Cholesky.inverse workers factor columns.Storage

        paths
        |> Array.mapi (fun k path ->
            let block =
                Array.init (width * width) (fun i ->
                    inverse (i / width * paths.Length + k) (i % width * paths.Length + k))

            let variances = Array.init width (fun i -> block[i * (width + 1)] / 2.0)
            // The gains in the path's own unknowns, and the slope of its size along each.
            let sizes, slopes = Array.zeroCreate width, Array.zeroCreate width
            let energy = max (Grams.pathEnergy grams paths k) 1e-300

            Grams.overlaps grams paths k
            |> Array.iteri (fun g overlap ->
                let gain = Path.componentGain g path
                let slope = overlap * Numerics.Complex.FromPolarCoordinates(1.0 / energy, -gain.Phase)
                sizes[2 * g] <- gain.Magnitude
                slopes[2 * g] <- slope.Real
                slopes[2 * g + 1] <- slope.Imaginary)

            let relative =
                Reals.inner slopes (Array.init width (fun i -> Reals.dot block (i * width) slopes 0 width)) / 2.0

            {
                Variances = variances
                Block = Array.copy block
                Relative = if energy > 1e-300 then relative else infinity
                Worth = Reals.inner sizes (Cholesky.solve (Cholesky.factorInPlace workers width block) sizes)
            })

    /// For each path, the diagonal of the inverse of `Grams.dense`, summed over its components: the noise in its gains if that many
    /// columns of every path are free in each snapshot.
    let private gainVariances (workers: Workers) (grams: Grams) (columns: int) (count: int) : float[] =
        let all = Grams.dense grams columns

        for i in 0 .. all.Rows - 1 do
            all.Re[all.Start i + i] <- all.Re[all.Start i + i] * (1.0 + 1e-12) + 1e-200

        let inverse = Hermitian.solver workers 0.0 all (Matrix.columns 0 grams.Count (Matrix.identity all.Rows))

        Array.init count (fun k ->
            [| k..count .. grams.Count - 1 |] |> Array.sumBy (fun s -> max inverse[s, s].Real 1e-300))

    /// The precisions of fading paths, whose size and worth are those of all snapshots. The worth errs on the low side: it lets
    /// the other paths move in each snapshot by itself.
    let private overSnapshots
        (workers: Workers)
        (model: Model)
        (grams: Grams)
        (paths: Path[])
        : Precision[] -> Precision[] =
        let held, free =
            gainVariances workers grams 1 paths.Length,
            gainVariances workers grams (1 + model.Unknowns.Length) paths.Length

        Array.mapi (fun k precision -> {
            precision with
                Relative = held[k] / (2.0 * max (Path.power paths[k]) 1e-300)
                Worth = Path.power paths[k] / free[k]
        })

    /// Each path's precision in white noise of unit power, from the inverse of the Fisher matrix 2 Re(J^H J).
    let internal precisions (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) : Precision[] =
        let order = Model.width model * paths.Length
        use matrix = new Scratch.Loan(order * order)

        Cholesky.factorFilled workers order (NormalEquations.fill workers model grams paths) matrix.Storage
        |> ofFactor workers model grams paths
        |> (if model.Snapshots > 1 && paths.Length > 0 then
                overSnapshots workers model grams paths
            else
                id)

    /// A gain, or a wavefront's curvature, is determined if it is three standard deviations from zero. This is its variance
    /// over its square there.
    [<Literal>]
    let internal MaxRelativeVariance = 0.111

    /// The source of a path, given the standard deviations of its parameters in their public units.
    let private sourceOf
        (model: Model)
        (manifold: ArrayManifold)
        (precision: Precision)
        (values: float[])
        (deviations: float[])
        : Source =
        let wave, range =
            Element.wave values[int manifold.Azimuth] values[int manifold.Elevation], 1.0 / values[int manifold.Range]

        let width, indexOf = Model.width model, Model.indexOf model >> (+) (2 * Model.gains model)

        // How far one standard deviation of each unknown moves the source. It comes nearer as the curvature grows.
        let moves = [|
            for angle in manifold.Unknowns do
                indexOf angle,
                Vec3.toArray (
                    Vec3.scale
                        (range * deviations[int angle])
                        (Element.change wave (if angle = manifold.Azimuth then 0 else 1))
                )
            if manifold.IsTied then
                indexOf Parameter.Delay, Vec3.toArray (Vec3.scale deviations[int manifold.Range] wave.Direction)
            else
                indexOf manifold.Range, Vec3.toArray (Vec3.scale -deviations[int manifold.Range] wave.Direction)
        |]

        let correlation (i: int) (j: int) =
            let scale = sqrt precision.Block[i * (width + 1)] * sqrt precision.Block[j * (width + 1)]

            if i = j then
                1.0
            elif scale > 0.0 && Double.IsFinite scale then
                precision.Block[i * width + j] / scale
            else
                0.0

        let entry (row: int) (col: int) =
            Array.allPairs moves moves
            |> Array.sumBy (fun ((i, a), (j, b)) -> a[row] * correlation i j * b[col])

        Source(
            Vec3.toArray (Vec3.scale range wave.Direction),
            Array2D.init 3 3 (fun row col -> entry (min row col) (max row col))
        )

    /// Turns the range's entry of `deviations` into metres, and gives the source if the range is determined. One that is
    /// not, or that the fit left at a limit, gets the whole interval as its error bar.
    let private located
        (model: Model)
        (precision: Precision)
        (values: float[])
        (deviations: float[])
        (manifold: ArrayManifold)
        : Source option =
        let slot, (least, most) = int manifold.Range, manifold.Antennas.Ranges.Value
        let range = 1.0 / values[slot]

        let own =
            if manifold.IsTied then
                manifold.Antennas.Speed * deviations[int Parameter.Delay]
            else
                range * range * deviations[slot]

        let isAtLimit = [| least; most |] |> Array.exists (fun limit -> abs (range - limit) <= 1e-6 * limit)

        let isDetermined =
            own * own < MaxRelativeVariance * range * range && own < most - least && not isAtLimit

        deviations[slot] <- if isDetermined then own else most - least

        if isDetermined then
            Some(sourceOf model manifold precision values deviations)
        else
            None

    /// `shown` with the error bars of `path`, from its unit variances and the noise power around it. The gains of
    /// `shown` are `scale` times its own.
    let internal attach
        (sounder: Sounder)
        (noise: float)
        (precision: Precision)
        (path: Path)
        (shown: Path, scale: float)
        : BoundedPath =
        let variances, model = precision.Variances, sounder.Model
        let capped (most: float) (value: float) = if value < most then value else most
        let deviations = Array.create Path.slots nan

        model.Unknowns
        |> Array.iteri (fun i unknown ->
            deviations[int unknown.Parameter] <-
                capped unknown.Span (sqrt (noise * variances[2 * Model.gains model + i])))

        let relative (variance: float) = sqrt (noise * variance) / path.Gain.Magnitude

        let absolute (g: int) =
            scale
            * capped
                (MaxRelativeError * sqrt (Path.power path))
                (sqrt (noise * (variances[2 * g] + variances[2 * g + 1])))

        let sources =
            Sounder.curved sounder |> Array.map (_.Manifold >> located model precision path.Values deviations)

        BoundedPath(
            shown,
            deviations,
            {
                Magnitude = capped MaxRelativeError (relative variances[0])
                Phase = capped Math.PI (relative variances[1])
                Overall = capped MaxRelativeError (sqrt (noise * precision.Relative))
                Entries = Sounder.polarisations sounder |> Array.mapi (fun g entry -> entry, absolute g)
            },
            Option.flatten (Array.tryHead sources),
            Array.exists Option.isNone sources,
            None
        )

    /// The most paths in one bound or estimate; the normal matrix grows with the square of their number.
    [<Literal>]
    let internal MaxPaths = 2000

    /// The same for paths that have not been projected.
    let internal precisionsOf (workers: Workers) (model: Model) (paths: Path[]) : Precision[] =
        let grams, _ = Projection.products workers model None paths
        let result = precisions workers model grams paths
        Grams.release grams
        result

    /// A caller's paths with error bars. `solve` gets them in units of the noise, so that nothing depends on the scale
    /// of the gains.
    let internal forPaths
        (sounder: Sounder)
        (noisePower: float)
        (paths: seq<Path>)
        (solve: Path[] -> Precision[])
        : BoundedPath[] =
        Guard.positive "the noise power" noisePower
        let given = Seq.toArray paths
        Guard.within "the number of paths" 0.0 (float MaxPaths) (float given.Length)

        let root = sqrt noisePower

        let scaled = PathConversion.complete sounder given |> Array.map (Path.scaled (1.0 / root))

        solve scaled
        |> Array.mapi (fun k precision -> attach sounder 1.0 precision scaled[k] (given[k], root))

    /// The least standard deviations that an unbiased estimator can reach for these paths, in white noise of this
    /// power per sample. A parameter that the data do not determine gets the whole of its range.
    let compute
        (sounder: Sounder)
        (noisePower: float)
        (paths: seq<Path>)
        (cancellation: Threading.CancellationToken)
        : BoundedPath[] =
        forPaths sounder noisePower paths (precisionsOf (Workers.until cancellation) sounder.Model)
