namespace Raysift.Core

open System

/// A path with the standard deviation of each of its estimated parameters.
[<Sealed>]
type BoundedPath internal (path: Path, deviations: float[], magnitude: float, phase: float) =

    /// The path.
    member _.Path: Path = path

    /// The standard deviation of a parameter, in its unit, unless the sounder does not observe it.
    member _.Std(parameter: Parameter) : float option =
        let deviation = deviations[int parameter]
        if Double.IsNaN deviation then None else Some deviation

    /// The standard deviation of the gain's magnitude, as a share of that magnitude.
    member _.MagnitudeStd: float = magnitude

    /// The standard deviation of the gain's phase, in radians.
    member _.PhaseStd: float = phase

    /// The same error bars on a path that differs only in the scale of its gain or in what it leaves out.
    member internal _.Describing(other: Path) : BoundedPath = BoundedPath(other, deviations, magnitude, phase)

/// What the data say about one path among all the others.
[<NoComparison; NoEquality>]
type internal Precision = {
    /// The variances of its real unknowns, in the order of `NormalEquations`, in noise of unit power.
    Variances: float[]
    /// How much the residual's energy would grow without it, to first order, once the others had been refitted.
    Worth: float
}

/// The deterministic Cramér-Rao bound. Unknown: every path's gain and observed parameters. Known: the number of
/// paths and the sounder. The noise power does not couple with the unknowns, so knowing it makes no difference.
module Bound =

    /// Where the relative error of a gain is capped, so that a path without power has a finite one.
    [<Literal>]
    let private MostRelativeError = 1e6

    /// Each path's precision in white noise of unit power, from the inverse of the Fisher matrix 2 Re(J^H J).
    let internal precisions (workers: Workers) (model: Model) (grams: Grams) (paths: Path[]) : Precision[] =
        let width = NormalEquations.width model
        let order = width * paths.Length
        let matrix = Scratch.rent (order * order)
        NormalEquations.fill workers model grams paths matrix
        let inverse = Cholesky.inverse workers (Cholesky.factorInPlace workers order matrix)
        Scratch.release matrix

        paths
        |> Array.mapi (fun k path ->
            // The path's own block, reversed: its last pivot is then the magnitude's variance given the rest.
            let index (i: int) = (width - 1 - i) * paths.Length + k
            let block = Array.zeroCreate (width * width)

            for i in 0 .. width - 1 do
                for j in 0..i do
                    block[i * width + j] <- inverse (index i) (index j)

            let variances = Array.init width (fun i -> block[(width - 1 - i) * (width + 1)] / 2.0)
            let pivot = Array.last (Cholesky.factorInPlace workers width block).Lower
            { Variances = variances; Worth = Matrix.power path.Gain / (pivot * pivot) })

    /// A path with its error bars, from its unit variances and the noise power around it.
    let internal attach (model: Model) (noise: float) (precision: Precision) (path: Path) : BoundedPath =
        let variances = precision.Variances
        let capped (most: float) (value: float) = if value < most then value else most
        let deviations = Array.create Path.Slots nan

        model.Unknowns
        |> Array.iteri (fun i unknown ->
            deviations[int unknown.Parameter] <- capped unknown.Span (sqrt (noise * variances[2 + i])))

        let relative (variance: float) = sqrt (noise * variance) / path.Gain.Magnitude

        BoundedPath(
            path,
            deviations,
            capped MostRelativeError (relative variances[0]),
            capped Math.PI (relative variances[1])
        )

    /// The most paths in one bound or estimate; the normal matrix grows with the square of their number.
    [<Literal>]
    let internal MostPaths = 2000

    /// The same for paths that have not been projected.
    let internal precisionsOf (workers: Workers) (model: Model) (paths: Path[]) : Precision[] =
        precisions
            workers
            model
            (Grams.create workers model (model.Apertures |> Array.map (Aperture.factor true paths)))
            paths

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
        Guard.within "the number of paths" 0.0 (float MostPaths) (float given.Length)

        let scaled =
            Sounder.complete sounder given
            |> Array.map (fun path -> { path with Gain = path.Gain / sqrt noisePower })

        solve scaled
        |> Array.mapi (fun k precision -> (attach sounder.Model 1.0 precision scaled[k]).Describing given[k])

    /// The least standard deviations that an unbiased estimator can reach for these paths, in white noise of this
    /// power per sample. A parameter that the data do not determine gets the whole of its range.
    let compute
        (sounder: Sounder)
        (noisePower: float)
        (paths: seq<Path>)
        (cancellation: Threading.CancellationToken)
        : BoundedPath[] =
        forPaths sounder noisePower paths (precisionsOf { Workers.all with Cancellation = cancellation } sounder.Model)
