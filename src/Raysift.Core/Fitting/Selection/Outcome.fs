namespace Raysift.Core

open System

/// Why an estimate looked for no more paths.
type StopReason =
    /// Nothing in the residual stands out of its surroundings.
    | NoiseFloor = 0
    /// What is left lies further below the strongest path than the dynamic range.
    | DynamicRange = 1
    /// The most paths asked for were found.
    | MaxPaths = 2
    /// The residual still has a peak that stands out, but no move that takes it in improves the fit.
    | NoImprovement = 3
    /// Many candidates in a row were rejected by a paper's criteria.
    | Rejections = 4
    /// More paths would leave too few samples to tell them from noise.
    | TooFewSamples = 5
    /// A method that finds all its paths at once took this many, and the residual still has a peak that stands out.
    | ModelOrder = 6

/// The paths of a problem, why no more were sought, and how their last fit ended.
[<NoComparison; NoEquality>]
type internal Outcome = { State: FitState; Reason: StopReason; Ending: FitEnd }

module internal Outcome =

    /// Why a state has no more paths, going by the state itself and the `peaks` of its residual. `otherwise` is the reason
    /// if one of those still meets the `demands` of its delay bin.
    let reason
        (problem: Problem)
        (demands: float[])
        (state: FitState)
        (peaks: Peak[])
        (otherwise: StopReason)
        : StopReason =
        let least = Problem.minEnergy problem state.Energies
        let demandAt (values: float[]) = max least demands[problem.Spectra.BinOf values]

        // Under a noise model, the search knows the variance at a peak only roughly.
        let standsOut (peak: Peak) =
            let path, explained =
                Candidate.bestPath
                    problem
                    { Steps = 0; Tolerance = 0.0 }
                    (state.Residual, state.ResidualEnergy)
                    (Path.at peak.Values)

            explained > demandAt peak.Values * (Problem.levels problem [| path |]).[0]

        let isOpen =
            peaks |> Array.tryFind (fun peak -> peak.Energy > demandAt peak.Values) |> Option.exists standsOut

        if isOpen && state.Paths.Length >= problem.Limits.MaxPaths then
            StopReason.MaxPaths
        elif state.Paths.Length >= Score.capacity problem.Model then
            StopReason.TooFewSamples
        elif isOpen then
            otherwise
        elif least > Score.threshold problem.Prices (state.Paths.Length + 1) * state.Background.Noise then
            StopReason.DynamicRange
        else
            StopReason.NoiseFloor

    /// Reports the paths so far and a guess of the work done: how far the strongest `peak` has come down, in decibels,
    /// towards the least `demand`.
    let report (problem: Problem) (state: FitState) (peak: float) (demand: float) : unit =
        let byLevel = log (problem.Energy / peak) / log (problem.Energy / min demand peak + 1.0)
        let byCount = float state.Paths.Length / float problem.Limits.MaxPaths
        problem.Limits.Progress state.Paths.Length (Math.Pow(Math.Clamp(max byLevel byCount, 0.0, 1.0), 2.0))
