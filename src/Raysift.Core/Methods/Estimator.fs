namespace Raysift.Core

open System
open System.Numerics

/// The paths behind a measurement.
[<Sealed>]
type Estimate internal (paths: BoundedPath[], noisePower: float, nmse: float, reason: StopReason, warnings: string[]) =

    /// The paths, the largest gain first, without the parameters that the sounder cannot observe.
    member _.Paths: Collections.Generic.IReadOnlyList<BoundedPath> = paths

    /// The noise power per sample: the residual's mean, or its median over delay if that is clearly lower.
    member _.NoisePower: float = noisePower

    /// The residual's energy over the measurement's, (84) in Sayeed et al.
    member _.Nmse: float = nmse

    /// Why no more paths were sought.
    member _.StopReason: StopReason = reason

    /// The sounder's ambiguities and any doubts about the fit, a sentence each.
    member _.Warnings: Collections.Generic.IReadOnlyList<string> = warnings

/// The methods of Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath
/// Propagation Parameters from Channel Sounder Measurements". The model is a sum of plane waves in white noise of
/// unknown power, and the number of paths is estimated. Samples have the axes of `Sounder.shape`.
module Estimator =

    /// Rounding leaves about this share of the energy, so no NMSE is reported below it.
    [<Literal>]
    let private LeastNmse = 1e-30

    /// A power of two that brings the samples near 1, exactly, so that no result depends on their scale.
    let private normaliser (sounder: Sounder) (samples: Complex[]) : float =
        let expected = Model.samples sounder.Model

        Guard.require
            (samples.Length = expected)
            ("the sounder has " + string expected + " samples, but the measurement " + string samples.Length)

        let mutable largest = 0.0

        for sample in samples do
            largest <- Math.Max(largest, Math.Max(abs sample.Real, abs sample.Imaginary))

        Guard.require (largest <> 0.0) "every sample is zero"
        Guard.within "the largest sample" 1e-100 1e100 largest
        Math.ScaleB(1.0, -Math.ILogB largest)

    let private doubts (space: Workspace) (standing: Standing) (ending: FitEnd) (paths: BoundedPath[]) : string[] =
        let vague = paths |> Array.filter (fun path -> path.MagnitudeStd ** 2.0 > Criteria.MostRelativeVariance)
        let unevenness = Background.highest standing.Background / standing.Background.Noise

        [|
            if Workspace.isUneven space standing then
                "the residual is not white: at some delays it is "
                + Guard.show (10.0 * log10 unevenness)
                + " dB above the noise, from diffuse scattering, paths left out or model error; "
                + "error bars there use the higher level, and weak paths next to strong ones may not be physical"
            if vague.Length > 0 then
                "the gains of "
                + string vague.Length
                + " of the paths are uncertain by 3 dB or more: they lie too close "
                + "to others to be told apart well, and may stand for a spread of arrivals"
            if ending.IsStepLimit then
                "the last fit reached its step limit while closely spaced paths were still moving"
        |]

    let private estimate (update: Update) (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        let scale = normaliser sounder samples
        let space = Workspace.create sounder options (Sounder.toMatrix sounder scale samples)
        let model = sounder.Model
        let standing, reason, ending = Pursuit.run space update
        let precisions = standing.Precisions.Value

        let report (k: int) (path: Path) =
            let observed (slot: int) (value: float) = if Model.indexOf model (enum slot) >= 0 then value else nan
            let bounded = Bound.attach model (Workspace.levelAt space standing path) precisions[k] path
            bounded.Describing { Gain = path.Gain / scale; Values = Array.mapi observed path.Values }

        let paths =
            Array.mapi report standing.Paths
            |> Array.sortWith (fun a b -> b.Path.Gain.Magnitude.CompareTo a.Path.Gain.Magnitude)

        options.Progress paths.Length 1.0
        let nmse = max LeastNmse (standing.ResidualEnergy / space.Energy)
        let warnings = Array.append (Sounder.warnings sounder) (doubts space standing ending paths)
        Estimate(paths, standing.Background.Noise / (scale * scale), nmse, reason, warnings)

    /// CLEAN: a path keeps the parameters that it was found with, and all gains are solved by least squares.
    let clean (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        estimate (fun _ _ paths -> paths, FitEnd.Converged) options sounder samples

    /// SAGE: CLEAN, with the paths re-estimated one at a time after every set of new ones.
    let sage (options: Options) (sounder: Sounder) (samples: Complex[]) : Estimate =
        estimate Sage.update options sounder samples
