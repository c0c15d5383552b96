/// Chooses between the narrowband and the wideband model, for a sounder that was given neither.
module Raysift.Core.FrequencyModel

open System.Numerics
open System.Threading

/// The paths on which the two models are compared.
[<Literal>]
let private Probes = 10

/// Both models are fitted from the surveyed paths, which are close.
let private refit: Effort = { Steps = 6; Tolerance = 0.1 }

/// Without a noise level, the narrowband model is taken if it is right to 30 dB.
[<Literal>]
let private Noiseless = 1e-3

let private errors: Memo<Sounder, float ref> = Memo()

let private errorOf (sounder: Sounder) : float =
    if sounder.Band.Count = 1 || sounder.Band.Training.IsSome then
        0.0
    else
        errors
            .Of(sounder, fun () -> ref (Squint.narrowbandError sounder.Band (sounder.Ends |> Array.map _.Manifold)))
            .Value

/// The sounder, made wideband unless the narrowband model's error could not be detected in the noise of these
/// samples. It also stays narrowband if their strongest paths clearly are, as they are in many simulations.
let forMeasurement (options: Options) (sounder: Sounder) (samples: Complex[]) : Sounder =
    let error = if Sounder.isWideband sounder then 0.0 else errorOf sounder

    if error <= Sounder.Fidelity then
        sounder
    else
        let given, workers = sounder, options.Workers
        let whole = sounder, Samples.toMatrix sounder (Samples.normaliser sounder samples) samples
        let sounder, data = if sounder.Series.IsFading then Fading.compress workers whole else whole
        let wide = Sounder.wideband sounder

        let threshold = Detection.threshold sounder options.FalseAlarmRate 1 - Model.laterGains sounder.Model

        // A path that is left out counts as noise. Below this share of the energy, that moves the test by under a tenth.
        let negligible = min Noiseless (error * Model.samplesIn sounder.Model data / threshold / 10.0)

        let probing = {
            Options.defaults with
                MaxPaths = Probes
                MinShare = max Options.defaults.MinShare negligible
                Workers = workers
        }

        let problem = Problem.create wide (Options.limits probing) data
        let state = PathSearch.survey problem
        let noise = min state.Background.Noise state.Background.Quiet

        if error * problem.Energy < threshold * noise then
            given
        else
            let fitted (model: Model) (start: Path[]) =
                Problem.fitTo workers model refit (data, problem.Energy) start

            // Both go on from the same paths, or the later fit would win by its further steps.
            let start, _ = fitted wide.Model state.Paths
            let widePaths, wideExplained = fitted wide.Model start
            let narrowPaths, narrowExplained = fitted sounder.Model start
            let gap = Model.empty sounder.Model
            Model.accumulate workers wide.Model 1.0 widePaths gap
            Model.accumulate workers sounder.Model -1.0 narrowPaths gap
            // The right model explains more by the energy of the gap, give or take the root of twice its product with the residual's
            // level. Physics is on the wideband side. So where the error would exceed the noise in each sample, half of the gap is
            // asked, and more than a wideband channel would show at the false-alarm rate.
            let margin =
                if error * problem.Energy > noise * Model.samplesIn sounder.Model data then
                    let apart, level = Matrix.energy gap, Background.highest state.Background
                    max (apart / 2.0) (2.0 * sqrt (apart * level * -log options.FalseAlarmRate) - apart)
                else
                    0.0

            let gain = narrowExplained - wideExplained

            // Several wideband paths can mimic a narrowband one. The models then fit alike, and their prices decide.
            let isCheaper () =
                let searched (own: Problem) (start: Path[]) =
                    let found = (PathSearch.run own Refit.unchanged ([], start)).State
                    found.Paths.Length, (Score.inWhiteNoise own.Prices found.Paths found.ResidualEnergy).Total

                let narrowCount, narrowScore = searched (Problem.create sounder problem.Limits data) narrowPaths

                narrowCount < widePaths.Length
                && (let wideCount, wideScore = searched problem widePaths
                    narrowCount < wideCount && narrowScore < wideScore)

            if
                gain > margin
                || (gain > -(FitState.threshold problem state) * noise * float state.Paths.Length && isCheaper ())
            then
                given
            elif sounder.Series.IsFading then
                Sounder.wideband given
            else
                wide

/// The sounder, made wideband if the narrowband model would miss more of these paths, per sample, than `noisePower`.
/// If that is 0, it may miss a thousandth of their power.
let forPaths (sounder: Sounder) (paths: seq<Path>) (noisePower: float) (cancellation: CancellationToken) : Sounder =
    if Sounder.isWideband sounder || errorOf sounder <= Sounder.Fidelity then
        sounder
    else
        let wide, given = Sounder.wideband sounder, PathConversion.complete sounder paths
        let workers, gap = Workers.until cancellation, Model.empty sounder.Model
        Model.accumulate workers wide.Model 1.0 given gap

        let allowed =
            if noisePower > 0.0 then
                noisePower * sounder.Model.Live * float gap.Size
            else
                Noiseless * Matrix.energy gap

        Model.accumulate workers sounder.Model -1.0 given gap
        if Matrix.energy gap > allowed then wide else sounder
