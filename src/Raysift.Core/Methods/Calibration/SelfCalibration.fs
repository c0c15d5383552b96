/// Finds the hardware's flaws in the measurement itself.
///
///     plain  <- the method, on the setup as it is
///     unless that shows signs of a flaw, return it
///     paths  <- plain's, without those that a flaw could have made
///     repeat
///         find bad samples; add, fit and drop flaws; drop the paths that they explain
///         paths <- the method, on the corrected data
///     until the paths stay
///     return the model with the lower score
module internal Raysift.Core.SelfCalibration

open System

/// A method, from some paths, on one measurement's corrected samples.
type Search = Correction -> int -> Path[] -> Fitted

/// A round uncovers paths 10 dB or more further down, so these span the default dynamic range.
[<Literal>]
let private MaxRounds = 6

let problemOf (options: Options) (problems: Problem[]) : FlawProblem =
    let ports = Ports.ofSounder problems[0].Sounder

    {
        Problems = problems
        Ports = ports
        Partitions =
            Array.append (ports |> Array.map (fun own -> { Count = own.Count; OfRow = own.OfRow })) [|
                SharedBlock.whole problems[0].Data.Rows
            |]
        Known = options.KnownFlaws
    }

/// The kinds that may be fitted. A flaw of the ports takes all that they measure at one delay, so there must be enough others to
/// show the noise.
let kindsOf (options: Options) (sounder: Sounder) : FlawKind[] =
    if
        options.Refine
        && sounder.Band.Training.IsNone
        && Sounder.users sounder = 0
        && float (Band.live sounder.Band) >= Background.MinRandomSamples
    then
        defaultArg options.FlawKinds (Enum.GetValues<FlawKind>())
    else
        [||]

/// The bad samples in what a state's paths would leave if it had none.
let private badSamples (problem: FlawProblem) (state: FlawState) : Flaw[] =
    let hardware = FlawFit.hardwareOf problem 0.0 { state with BadSamples = [||] }

    let residual (own: Problem) (paths: Path[]) =
        let result = Hardware.weighted hardware 1.0 own.Data
        Model.accumulate problem.Workers (FlawedModel.create hardware FlawedModel.Variant.Itself) -1.0 paths result
        result

    BadSamples.find problem (Array.map2 residual problem.Problems state.Paths) state.Noise

/// Whether flaws with a name take the place of nearly all the distortion in a plain fit. They then go first: compact clusters
/// stand for what has no name, and a spectrum says little of how well they fit.
let private names (plain: Fitted) (flawed: Fitted) : bool =
    let distortion (fitted: Fitted) =
        Fitted.clusters fitted |> Array.filter _.IsCompact |> Array.sumBy _.Energy

    distortion flawed < Additions.PeakRange * distortion plain

/// The measurements' fits without flaws, as a state.
let private stateOf (plain: Fitted[]) : FlawState = {
    Terms = [||]
    BadSamples = [||]
    Paths = plain |> Array.map _.Snapshot.Paths
    Noise = plain[0].Noise
    Floor = plain[0].Noise
    Scattered = Fitted.scattered plain[0]
}

/// The rounds, from each measurement's fit without flaws. The result is none if no flaw pays and none is known.
let fit
    (problem: FlawProblem)
    (kinds: FlawKind[], search: Search)
    (plain: Fitted[])
    : (FlawState * Correction * Fitted[]) option =
    let candidates = FlawSearch.candidates problem kinds
    let isCleaning = Array.contains FlawKind.BadSamples kinds

    let cleaned (state: FlawState) =
        if isCleaning then
            { state with BadSamples = badSamples problem state }
        else
            state

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec round (left: int) (start: FlawState) =
        let settled = start |> FlawFit.regained problem |> cleaned |> FlawSearch.settle problem

        let state =
            settled
            |> FlawSearch.shrink problem
            |> FlawSearch.grow problem candidates
            |> FlawSearch.unstretch problem
            |> FlawSearch.prune problem

        if state.Terms.Length + state.BadSamples.Length + problem.Known.Length = 0 then
            None
        else
            let correction = Correction.create problem state
            let found = Array.mapi (search correction) state.Paths
            let paths = found |> Array.map _.Snapshot.Paths

            let hasCounts (other: Path[][]) = Array.map Array.length paths = Array.map Array.length other

            // A flaw that spares no path and improves nothing only stood for the paths that were left out.
            let isFutile () =
                let before, after = Fitted.scores plain[0] found[0]

                problem.Known.Length = 0
                && plain.Length = 1
                && paths[0].Length >= plain[0].Snapshot.Paths.Length
                && after.Total + correction.Jacobian > before.Total
                && not (names plain[0] found[0])

            let isSettled () =
                if left = MaxRounds then
                    hasCounts state.Paths && (cleaned state).BadSamples.Length = state.BadSamples.Length
                else
                    hasCounts state.Paths || hasCounts start.Paths

            if Array.exists Array.isEmpty paths || isFutile () then
                None
            elif left = 1 || isSettled () then
                Some({ state with Paths = paths }, correction, found)
            else
                round (left - 1) {
                    state with
                        Paths = paths
                        Floor = found[0].Noise
                        Scattered = Fitted.scattered found[0]
                }

    let first = { stateOf plain with Paths = Array.map (FlawSigns.parents problem true) plain }
    if Array.exists Array.isEmpty first.Paths then None else round MaxRounds first

/// The first measurement's fit, with the paths and error bars of the joint fit. Under clusters the paths stay the method's, and
/// their variances grow by what the flaws add in white noise; so do those of paths too weak to move with the flaws.
let private joint (problem: FlawProblem) (start: FlawState) (found: Fitted) : FlawState * Fitted =
    let workers, model, isWhite = problem.Workers, problem.Sounder.Model, found.White.IsSome
    let sorted = FlawFit.regained problem start
    let state = if isWhite then FlawFit.improve problem sorted else sorted
    // What only a prior determines is a small difference of large products, which a wideband model must then hold exactly.
    let exact =
        if Sounder.isWideband problem.Sounder then
            Sounder.revised id (Sounder.Fidelity ** 2.0) problem.Sounder
        else
            problem.Sounder

    let linear =
        FlawFit.linearise
            {
                problem with
                    Problems = problem.Problems |> Array.map (fun own -> { own with Sounder = exact })
            }
            state

    let bordered =
        Border.precisions
            workers
            linear.System
            (FlawFit.posterior workers linear state.Noise (state.Terms |> Array.map _.Variance)).Reduced

    let paths, width, own = state.Paths[0], Model.width model, found.Snapshot
    let plain = Bound.precisionsOf workers own.Problem.Model (Array.truncate bordered.Length paths)

    let added =
        Array.map2
            (fun (full: Precision) (alone: Precision) ->
                Array.init width (fun i -> max 0.0 (full.Variances[i] - alone.Variances[i]) * state.Noise))
            bordered
            plain

    let usual =
        Array.transpose added
        |> Array.mapi (fun i all -> if i < 2 * Model.gains model then 0.0 else Reals.median all)

    let distance (k: int) (l: int) =
        let cells = Model.offsets model own.Paths[k].Values paths[l].Values
        Reals.inner cells cells

    let ranks = Assignment.solve workers paths.Length paths.Length distance

    let widened (k: int) (precision: Precision) =
        let more = Array.tryItem ranks[k] added |> Option.defaultValue usual

        {
            precision with
                Variances =
                    Array.map2 (fun variance extra -> variance + extra / found.Levels[k]) precision.Variances more
        }

    state,
    {
        found with
            Snapshot = if isWhite then { own with Paths = Array.map (Array.get paths) ranks } else own
            Precisions = Array.mapi widened found.Precisions
            Flaws = FlawReport.ofState problem state
            Nmse =
                Some(
                    linear.ResidualEnergy
                    / Matrix.energy (
                        Hardware.weighted (FlawFit.hardwareOf problem 0.0 state) 1.0 problem.Problems[0].Data
                    )
                )
    }

/// The price of a state's flaws: each kind's, and what integrating out their unknowns adds to the misfit of their best values. Bad
/// samples have passed a test at the same rate already.
let private priceOf (problem: FlawProblem) (state: FlawState) : float =
    let linear, variances = FlawFit.linearise problem state, state.Terms |> Array.map _.Variance
    let known = FlawFit.posterior problem.Workers linear state.Noise variances

    let absent =
        FlawFit.posterior
            problem.Workers
            linear
            state.Noise
            (Array.init variances.Length (FlawFit.negligible linear state.Noise))

    let occam (some: FlawPosterior) =
        (some.Reduced.LogDeterminant
         - (some.Ridges |> Array.sumBy (fun ridge -> if ridge > 0.0 then log ridge else 0.0)))
        / 2.0

    let prior =
        linear.Priors
        |> Array.sumBy (fun own ->
            Array.fold2 (fun sum index value -> sum + known.Ridges[index] * value * value) 0.0 own.Indices own.Values)

    occam known - occam absent
    + prior / state.Noise
    + FlawSearch.price problem
      * float (state.Terms |> Array.distinctBy (fun term -> FlawTerm.kind term.Shape, term.End)).Length

/// What integrating out the paths' unknowns adds to their price, which is set for a path at the threshold: half the logarithm of
/// its excess for each. Without it, a flaw would pay for the precision of its unknowns, and the paths in its place would not.
let private precisionPrice (fitted: Fitted) : float =
    let own = fitted.Snapshot.Problem

    Array.map2 (/) (Atom.energies own.Model fitted.Snapshot.Paths) fitted.Levels
    |> Array.sumBy (fun snr -> float (Model.width own.Model) / 2.0 * log (max 1.0 (snr / Score.threshold own.Prices 1)))

let private ambiguous (flaws: Flaw[]) (verdict: string) : Warning =
    Warning(
        "flaw_or_paths",
        "the data cannot tell "
        + (flaws |> Array.map (_.Kind >> Flaws.nameOf) |> Array.distinct |> String.concat " and ")
        + " from further paths close to the strongest; "
        + verdict
    )

/// The better of a `plain` fit and a method's fit with flaws.
let private improve (options: Options) (search: Search) (plain: Fitted) : Fitted =
    let own = plain.Snapshot.Problem
    let kinds, problem = kindsOf options own.Sounder, lazy (problemOf options [| own |])

    let showsFlaw () =
        match FlawSigns.find problem.Value plain with
        | FlawSigns.Sign.Absent -> false
        | FlawSigns.Sign.Clear -> true
        // That flaw alone is far cheaper to fit than all kinds, and real paths in the beam soon show it to be futile.
        | FlawSigns.Sign.Ghosts ->
            [| FlawSigns.parents problem.Value false plain |]
            |> FlawSearch.promising problem.Value (FlawSearch.candidates problem.Value kinds) (stateOf [| plain |])
            |> Option.bind (fun term -> fit problem.Value ([| FlawTerm.kind term.Shape |], search) [| plain |])
            |> Option.isSome

    let hasSigns () =
        options.FlawKinds.IsSome
        || showsFlaw ()
        || (Array.contains FlawKind.BadSamples kinds
            && plain.Snapshot.Paths.Length > 0
            && (BadSamples.find problem.Value [| plain.Residual.Value |] plain.Noise).Length > 0)

    let unfit = [|
        for kind in defaultArg options.FlawKinds [||] do
            if
                not (Array.contains kind kinds)
                || (kind <> FlawKind.BadSamples && (FlawSearch.candidates problem.Value [| kind |]).Length = 0)
            then
                Warning(
                    "flaw_unobservable",
                    Flaws.nameOf kind + " cannot be told from the paths with this setup and method, and is not fitted"
                )
    |]

    let choose (start: FlawState, correction: Correction, found: Fitted[]) =
        let state, flawed = joint problem.Value start found[0]
        let before, after = Fitted.scores plain found[0]

        let change =
            after.Total + correction.Jacobian + priceOf problem.Value state + precisionPrice found[0]
            - before.Total
            - precisionPrice plain

        let paths, clusters =
            flawed.Snapshot.Paths.Length - plain.Snapshot.Paths.Length,
            (Fitted.clusters flawed).Length - (Fitted.clusters plain).Length

        let fitsAlike = paths < 0 && abs (after.Misfit + correction.Jacobian - before.Misfit) < before.Prices[0]

        if
            change < 0.0
            || options.KnownFlaws.Length > 0
            || (state.Terms.Length > 0
                && after.Prices[0] < before.Prices[0] + FlawSearch.price problem.Value
                && names plain flawed)
        then
            let move =
                Move(
                    MoveKind.FitFlaws,
                    None,
                    paths - (flawed.Snapshot.Moves |> List.sumBy _.Paths),
                    clusters - (flawed.Snapshot.Moves |> List.sumBy _.Clusters),
                    (if change < 0.0 then change else -infinity)
                )

            {
                flawed with
                    Snapshot = {
                        flawed.Snapshot with
                            Moves = flawed.Snapshot.Moves @ move :: plain.Snapshot.Moves
                    }
                    Warnings = [|
                        if fitsAlike && flawed.Flaws.Length > 0 && flawed.Snapshot.Paths.Length = 1 then
                            ambiguous flawed.Flaws "the flaw is the simpler account, and is taken"
                    |]
            }
        else
            {
                plain with
                    Warnings = [|
                        if fitsAlike && (paths < -1 || change < FlawSearch.price problem.Value) then
                            ambiguous flawed.Flaws "the paths are kept, and no flaw is fitted"
                    |]
            }

    let chosen =
        if options.KnownFlaws.Length > 0 || (kinds.Length > 0 && hasSigns ()) then
            fit problem.Value (kinds, search) [| plain |] |> Option.fold (fun _ -> choose) plain
        else
            plain

    { chosen with Warnings = Array.append unfit chosen.Warnings }

/// The better of a method's `plain` fit of some data and its fit with flaws. A port that gives mostly noise would have the plain
/// fit fill the measurement with paths, so a short list stands in for it if the flaws confirm that.
let run (options: Options) (sounder: Sounder, data: Matrix) (search: Search) (plain: unit -> Fitted) : Fitted =
    let short () =
        let problem =
            Problem.create
                sounder
                (Options.limits { options with MaxPaths = LocalFit.MaxNeighbours; Progress = fun _ _ -> () })
                data

        improve options search (Fitted.ofOutcome problem (PathSearch.run problem Refit.unchanged ([], [||])))

    let isConfirmed (fitted: Fitted) =
        fitted.Flaws
        |> Array.exists (fun flaw ->
            flaw.Place <> FlawPlace.Band && flaw.Values "noise_db" |> Array.exists ((<) BadSamples.Gross))

    if Array.contains FlawKind.BadSamples (kindsOf options sounder) && BadSamples.hasNoisyPort sounder data then
        Some(short ()) |> Option.filter isConfirmed |> Option.defaultWith (plain >> improve options search)
    else
        improve options search (plain ())

/// The shared search for paths, as a method that has no clusters.
let inWhiteNoise (limits: SearchLimits) (update: Update) : Search =
    fun correction index start ->
        let problem = Problem.create correction.Sounder limits correction.Data[index]

        Fitted.ofOutcome
            problem
            (if limits.Refine then
                 PathSearch.run problem update ([], start)
             else
                 Pursuit.run problem update start)
