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
    /// Several searches in a row did not lower the residual.
    | NoImprovement = 3
    /// Many candidates in a row were rejected.
    | Rejections = 4
    /// More paths would leave too few samples to tell them from noise.
    | TooFewSamples = 5

/// The paths in a workspace's data, why no more were sought, and how their last fit ended.
[<NoComparison; NoEquality>]
type internal Outcome = { Space: Workspace; Standing: Standing; Reason: StopReason; Ending: FitEnd }

/// The loop in IV-C of Sayeed et al.: search, take candidates, update, prune, until a stopping rule holds.
module internal Pursuit =

    /// Regions are the peaks within 10 dB of the strongest. The paper has 15 to 20 dB, which takes in sidelobes.
    [<Literal>]
    let private PeakRange = 0.1

    /// Candidates rejected, and searches without gain, in a row before the loop ends.
    [<Literal>]
    let private MostRejections = 24

    [<Literal>]
    let private MostStalls = 3

    /// Far more searches than the most paths need, each of which takes dozens.
    [<Literal>]
    let private MostSearches = 1000

    /// With a limit on the paths, this many times as many are found and the least valuable dropped again: a greedy
    /// choice is not the best one, as a path's worth shows only once its neighbours have made room.
    [<Literal>]
    let private Overshoot = 1.1

    [<NoComparison; NoEquality>]
    type private Round = {
        Standing: Standing
        /// Every place tried so far.
        History: Atom[]
        /// The number of paths at which the search ends.
        Wanted: int
        Searches: int
        Rejections: int
        Stalls: int
        /// The share of the strongest peak down to which regions are taken. It falls while searches bring nothing.
        Range: float
    }

    /// The most paths that leave a third of the samples for judging the noise.
    let private capacity (model: Model) : int =
        4 * (int (model.Live * float (Model.samples model)) / 3) / Model.width model

    /// How many more paths may be taken.
    let private room (space: Workspace) (round: Round) : int =
        min round.Wanted (capacity space.Model) - round.Standing.Paths.Length

    let private stoppingRule (space: Workspace) (round: Round) : StopReason option =
        let isFull = round.Standing.Paths.Length >= space.Options.MaxPaths

        if room space round <= 0 then
            Some(if isFull then StopReason.MaxPaths else StopReason.TooFewSamples)
        elif round.Rejections >= MostRejections then
            Some StopReason.Rejections
        elif round.Stalls >= MostStalls || round.Searches >= MostSearches then
            Some StopReason.NoImprovement
        else
            None

    /// A guess of the work done: how far the peaks have come down, in decibels, towards the threshold.
    let private shareDone (space: Workspace) (standing: Standing) (peak: float) (goal: float) : float =
        let byLevel = log (space.Energy / peak) / log (space.Energy / min goal peak + 1.0)
        let byCount = float standing.Paths.Length / float space.Options.MaxPaths
        Math.Pow(Math.Clamp(max byLevel byCount, 0.0, 1.0), 2.0)

    /// One search and what follows from it: the next round, or why there is none.
    let private advance
        (space: Workspace)
        (update: Update)
        (levels: Level[])
        (round: Round)
        : Result<Round, StopReason> =
        let standing = round.Standing

        let threshold =
            Detection.threshold space.Sounder space.Options.FalseAlarmRate (standing.Paths.Length + 1)

        let byRange, byNoise = Workspace.leastEnergy space standing, threshold * standing.Background.Noise

        let neededAt (bin: int) =
            // Whitening changes a path's energy, so there the dynamic range is left to each candidate.
            max
                (if space.Colour.IsSome then 0.0 else byRange)
                (threshold * Background.hopefulLevel standing.Background threshold bin)

        let needed = Array.init space.Spectrum.Bins neededAt
        // Few peaks suffer the worst of both the grid and their neighbours, hence the root.
        let allowance =
            Search.gridLoss space.Model * (if standing.Paths.Length > 0 then sqrt Clean.Masked else 1.0)

        let floors = needed |> Array.map (fun energy -> energy * allowance)

        let peaks =
            Search.peaks
                space.Workers
                levels
                (Sounder.assumed space.Sounder)
                space.Parts.Value
                (floors, Workspace.aim space standing)
                round.Range
            |> Array.map (fun peak -> { peak with Values = Sounder.tied space.Sounder peak.Values })

        let harvest = Clean.harvest space standing round.History needed (room space round) peaks

        // The overshoot is made once. What is pruned from it need not be found again.
        let hasOvershot = harvest.Accepted.Length = room space round

        let after = {
            round with
                Wanted =
                    if hasOvershot then
                        min round.Wanted (space.Options.MaxPaths + 1)
                    else
                        round.Wanted
                History = Array.append round.History harvest.Tried
                Searches = round.Searches + 1
                Range = round.Range * PeakRange
        }

        if harvest.Accepted.Length > 0 then
            let next = Refit.extend space update standing harvest.Accepted
            space.Options.Progress next.Paths.Length (shareDone space next peaks[0].Energy (max byRange byNoise))

            if standing.ResidualEnergy - next.ResidualEnergy > Array.min needed then
                Ok { after with Standing = next; Rejections = 0; Stalls = 0; Range = PeakRange }
            else
                Ok { after with Standing = next; Stalls = round.Stalls + 1 }
        elif peaks.Length > 0 && peaks[0].Energy * round.Range > Array.min floors then
            // These regions are exhausted, but weaker ones may lie above the threshold.
            Ok { after with Rejections = round.Rejections + max 1 harvest.Rejected }
        else
            Error(if byRange > byNoise then StopReason.DynamicRange else StopReason.NoiseFloor)

    [<TailCall>]
    let rec private search
        (space: Workspace)
        (update: Update)
        (levels: Level[], isFutile: Standing -> bool)
        (round: Round)
        : Standing * StopReason option =
        match stoppingRule space round with
        | Some reason -> round.Standing, Some reason
        | None ->
            match advance space update levels round with
            | Ok next when next.Standing.Paths.Length > round.Standing.Paths.Length && isFutile next.Standing ->
                next.Standing, None
            | Ok next -> search space update (levels, isFutile) next
            | Error reason -> round.Standing, Some reason

    /// The paths in the workspace's data, starting from those of `start` that still hold. If `isFutile` says so of
    /// the paths after a search, they are returned as they are, as an error.
    let attempt
        (space: Workspace)
        (update: Update)
        (isFutile: Standing -> bool)
        (start: Path[])
        : Result<Outcome, Outcome> =
        let most = space.Options.MaxPaths

        let searchFrom (standing: Standing) (wanted: int) (giveUp: Standing -> bool) =
            search space update (space.Levels.Value, giveUp) {
                Standing = standing
                History = [||]
                Wanted = wanted
                Searches = 0
                Rejections = 0
                Stalls = 0
                Range = PeakRange
            }

        let known = Refit.resume space (Array.truncate (min most (capacity space.Model)) start)

        match searchFrom known (int (ceil (float most * Overshoot))) isFutile with
        | found, None ->
            Error {
                Space = space
                Standing = found
                Reason = StopReason.NoiseFloor
                Ending = FitEnd.Converged
            }
        | found, Some reason ->
            let isCut = found.Paths.Length > most
            let scrutiny = if isCut then Scrutiny.Interim else Criteria.scrutinyOf space found
            let settled = Refit.settle space update scrutiny found

            // A path that fails after the surplus has gone leaves a place, which is filled once.
            let standing, ending =
                if isCut && (fst settled).Paths.Length < most then
                    Refit.settle space update scrutiny (fst (searchFrom (fst settled) most (fun _ -> false)))
                else
                    settled

            Ok {
                Space = space
                Standing = standing
                Reason = (if isCut then StopReason.MaxPaths else reason)
                Ending = ending
            }

    /// The same without giving up.
    let run (space: Workspace) (update: Update) (start: Path[]) : Outcome =
        attempt space update (fun _ -> false) start |> Result.defaultWith id
