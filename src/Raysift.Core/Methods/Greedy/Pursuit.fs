/// The loop in IV-C of Sayeed et al.: search, take candidates, update, reject, until a stopping rule holds.
module internal Raysift.Core.Pursuit

/// The search on its way.
[<NoComparison; NoEquality>]
type private Round = {
    State: FitState
    /// Places that were tried in vain.
    Failed: Atom[]
    /// The candidates rejected since the residual last fell.
    Rejections: int
    /// The share of the strongest peak down to which regions are taken. It falls while searches bring nothing.
    Range: float
}

/// The paper's stopping rules: the number of paths, a whole batch of rejections in a row, and no peak above the threshold.
/// Each round lowers the residual by a detectable path, or else the range, so it ends.
[<TailCall>]
let rec private search (problem: Problem) (update: Update) (round: Round) : FitState * Peak[] * StopReason =
    let state = round.State
    let room = min problem.Limits.MaxPaths (Score.capacity problem.Model) - state.Paths.Length
    let demands = FitState.demands problem Outlook.Ahead state
    let peaks = Additions.peaks problem state demands round.Range

    let request = {
        Demands = demands
        Wanted = room
        Failed = round.Failed
        Admits = Criteria.admits problem demands
    }

    let added = Additions.take problem state request peaks

    let next =
        if added.Accepted.Length > 0 then
            Refit.extend problem update (Criteria.levels problem Outlook.Ahead) state added
        else
            state

    if state.ResidualEnergy - next.ResidualEnergy > Array.min demands then
        Outcome.report problem next peaks[0].Energy (Array.min demands)
        search problem update { round with State = next; Rejections = 0; Range = Additions.PeakRange }
    elif round.Rejections + added.Tried.Length >= Additions.BatchSize then
        state, peaks, StopReason.Rejections
    elif room <= 0 || peaks.Length = 0 || peaks[0].Energy * round.Range < Array.min demands then
        state, peaks, StopReason.NoImprovement
    else
        search problem update {
            State = state
            Failed = Array.append round.Failed added.Tried
            Rejections = round.Rejections + added.Tried.Length
            Range = round.Range * Additions.PeakRange
        }

/// The paths in a problem's data, starting from those of `start` that still hold. With the joint fit they are chosen by
/// the score, and without it by the paper's rules.
let run (problem: Problem) (update: Update) (start: Path[]) : Outcome =
    if problem.Limits.Refine then
        PathSearch.run problem update ([], start)
    else
        let known =
            Refit.resume problem [] (Array.truncate (min problem.Limits.MaxPaths (Score.capacity problem.Model)) start)

        let found, peaks, rule =
            search problem update { State = known; Failed = [||]; Rejections = 0; Range = Additions.PeakRange }

        let reason = Outcome.reason problem (FitState.demands problem Outlook.Measured found) found peaks rule
        let isCut = reason = StopReason.MaxPaths

        let state, ending =
            Refit.settle
                problem
                update
                (Criteria.levels problem (if isCut then Outlook.Ahead else Outlook.Measured), isCut)
                found

        { State = { state with Moves = [] }; Reason = reason; Ending = ending }
