/// Finds the hardware's flaws in the measurement itself.
///
///     plain  <- the method, on the setup as it is
///     unless that shows signs of a flaw, return it
///     flawed <- the rounds of flaws and paths, from plain's paths without those that a flaw could have made
///     return the model with the lower score
module internal Raysift.Core.SelfCalibration

open System
open Raysift.Core.FlawRound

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
        Kinds = kindsOf options problems[0].Sounder
        MaxDegree = FlawTerm.MaxDegree
        IsEarly = false
    }

let private ambiguous (flaws: Flaw[]) (verdict: string) : Warning =
    Warning(
        "flaw_or_paths",
        "the data cannot tell "
        + (flaws |> Array.map (_.Kind >> Flaws.nameOf) |> Array.distinct |> String.concat " and ")
        + " from further paths close to the strongest; "
        + verdict
    )

/// The doubt about echoes that only the strongest path shows.
let private ofLoneEchoes (state: FlawState) : Warning[] =
    match Array.collect FlawTerm.echoesOf state.Terms |> Array.filter (_.IsShared >> not) with
    | [||] -> [||]
    | lone -> [|
        Warning(
            "flaw_or_paths",
            "the data cannot tell echoes in the hardware from paths in the strongest one's own direction, which come "
            + (lone |> Array.map _.Delay |> Array.sort |> Array.map ((*) 1e9 >> Guard.show) |> String.concat ", ")
            + " ns after it; they are taken as ripple, and [hardware] fit = \"none\" lists them as paths"
        )
      |]

/// The better of a `plain` fit and a method's fit with flaws, and the round of the latter. That may go on from an `early` one.
let private improve
    (options: Options)
    (search: Search)
    (isEarly: bool, early: Round option)
    (plain: Fitted)
    : Fitted * Round option =
    let own = plain.Snapshot.Problem

    let kinds, problem =
        kindsOf options own.Sounder, lazy { problemOf options [| own |] with IsEarly = isEarly }

    let orAfresh (afresh: unit -> Round option) =
        early |> Option.bind (FlawRounds.resumed problem.Value search plain) |> Option.orElseWith afresh

    let all () =
        orAfresh (fun () -> FlawRounds.fit problem.Value search [| plain |])

    // Flaws that stay in the beam are far cheaper to fit than all kinds, and real paths there soon show them to be futile.
    let inBeam (some: FlawKind[]) =
        if some.Length > 0 then
            let suspected = Array.append some (Array.filter ((=) FlawKind.BadSamples) kinds)
            orAfresh (fun () -> FlawRounds.after { problem.Value with Kinds = suspected } problem.Value search plain)
        else
            None

    let ofBadSamples () =
        if Array.contains FlawKind.BadSamples kinds && FlawSigns.hasBadSamples problem.Value plain then
            all ()
        else
            None

    let best () =
        if options.KnownFlaws.Length > 0 || (kinds.Length > 0 && options.FlawKinds.IsSome) then
            all ()
        elif kinds.Length = 0 then
            None
        else
            match FlawSigns.find problem.Value plain with
            | FlawSigns.Sign.Clear -> all ()
            | FlawSigns.Sign.Echoes -> inBeam [| FlawKind.Ripple |] |> Option.orElseWith ofBadSamples
            | FlawSigns.Sign.Ghosts ->
                inBeam (FlawRounds.suspects problem.Value plain) |> Option.orElseWith ofBadSamples
            | FlawSigns.Sign.Absent -> ofBadSamples ()

    let unfit = [|
        for kind in defaultArg options.FlawKinds [||] do
            if
                not (Array.contains kind kinds)
                || (kind <> FlawKind.BadSamples
                    && (FlawSearch.candidates { problem.Value with Kinds = [| kind |] }).Length = 0)
            then
                Warning(
                    "flaw_unobservable",
                    Flaws.nameOf kind + " cannot be told from the paths with this setup and method, and is not fitted"
                )
    |]

    let choose ({ Found = found } as round: Round) =
        let state, flawed = FlawBound.joint problem.Value round.Onward.Value found[0]

        let (before, after), change = round.Scores.Value, round.Change.Value

        let paths, clusters =
            flawed.Snapshot.Paths.Length - plain.Snapshot.Paths.Length,
            (Fitted.clusters flawed).Length - (Fitted.clusters plain).Length

        let fitsAlike = paths < 0 && abs (after.Misfit - before.Misfit) < before.Prices[0]

        // Paths that still crowd each other's beams may stand for scattering, of which a ripple can take over a part. It has to gain
        // more than those cost.
        let crowded =
            if
                own.Model.Unknowns.Length > 1
                && state.BadSamples.Length = 0
                && state.Terms |> Array.forall _.Shape.IsRipple
            then
                float (flawed.Snapshot.Paths.Length - (FlawSigns.parents problem.Value false found[0]).Length)
                * Score.threshold own.Prices 1
            else
                0.0

        if
            change < -(max 0.0 crowded)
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
                    Warnings =
                        match ofLoneEchoes state with
                        | [||] when fitsAlike && flawed.Flaws.Length > 0 && flawed.Snapshot.Paths.Length = 1 -> [|
                            ambiguous flawed.Flaws "the flaw is the simpler account, and is taken"
                          |]
                        | warnings -> warnings
            }
        else
            {
                plain with
                    Warnings = [|
                        if change < 0.0 || (fitsAlike && (paths < -1 || change < FlawSearch.price problem.Value)) then
                            ambiguous flawed.Flaws "the paths are kept, and no flaw is fitted"
                    |]
            }

    let round = best ()
    let chosen = round |> Option.fold (fun _ -> choose) plain

    let unexplained = [|
        if
            Array.contains FlawKind.Ripple kinds
            && chosen.Flaws.Length + chosen.Warnings.Length = 0
            && FlawSigns.hasStopband plain
        then
            Warning(
                "flaw_or_paths",
                "the power differs by over 20 dB across the band, and the data cannot tell such a passband from paths and scattering; "
                + "none is fitted, so give a reference sweep under [calibration], or keep to the passband with frequency.use_hz"
            )
    |]

    {
        chosen with
            Warnings = Array.concat [| unfit; chosen.Warnings; unexplained |]
    },
    round

/// The shared search for paths, as a method that has no clusters.
let inWhiteNoise (limits: SearchLimits) (update: Update) : Search =
    fun correction index (start, _) ->
        let problem = Problem.create correction.Sounder limits correction.Data[index]

        Fitted.ofOutcome
            problem
            (if limits.Refine then
                 PathSearch.run problem update ([], start)
             else
                 Pursuit.run problem update start)

/// The fit with flaws, from the search in white noise alone, if that leaves nothing for clusters. Fitting clusters to a flaw takes
/// many times as long as fitting the flaw. On a few ports a flaw can also stand for true scattering, so the clusters have to compete.
let private withoutScattering (options: Options) (search: Search) (white: Fitted) : (Fitted * Round option) option =
    let own = white.Snapshot.Problem
    let problem = problemOf options [| own |]

    let confirmed (correction: Correction) (index: int) (start: Path[] * Cluster[]) =
        let found = inWhiteNoise own.Limits Refit.unchanged correction index start

        if Fitted.isEven found || not (FlawSigns.isAtPorts problem found) then
            search correction index (found.Snapshot.Paths, [||])
        else
            found

    if
        not (Array.forall FlawSigns.isSparse problem.Ports)
        && (Fitted.isEven white || FlawSigns.isAtPorts problem white)
    then
        Some(improve options confirmed (true, None) white)
    else
        None

/// The better of a method's plain fit of some data and its fit with flaws. `start` gives the paths in white noise, if the method
/// goes on from those to clusters, and the whole plain fit.
/// A port that gives mostly noise, or a gap in the band, would have the plain fit fill the measurement with paths, so a short list stands in for it if the
/// flaws confirm that.
let inStages
    (options: Options)
    (sounder: Sounder, data: Matrix)
    (search: Search)
    (start: unit -> Fitted option * Lazy<Fitted>)
    : Fitted =
    let kinds = kindsOf options sounder

    let short () =
        let problem =
            Problem.create
                sounder
                (Options.limits { options with MaxPaths = LocalFit.MaxNeighbours; Progress = fun _ _ -> () })
                data

        fst (
            improve
                options
                search
                (false, None)
                (Fitted.ofOutcome problem (PathSearch.run problem Refit.unchanged ([], [||])))
        )

    let isConfirmed (fitted: Fitted) =
        fitted.Flaws
        |> Array.exists (fun flaw ->
            if flaw.Place = FlawPlace.Band then
                (flaw.Values "dead").Length > 0
            else
                flaw.Values "noise_db" |> Array.exists ((<) NoiseLevels.Gross))

    let whole () =
        let white, plain = start ()

        let isUnchanged (first: Fitted) =
            Option.map2 LanguagePrimitives.PhysicalEquality first.White plain.Value.White = Some true

        match white |> Option.filter (fun _ -> kinds.Length > 0) |> Option.bind (withoutScattering options search) with
        | Some(early, _) when early.Separation.IsSome && early.White.IsSome -> early
        | Some(early, _) when isUnchanged early -> { plain.Value with Warnings = early.Warnings }
        | Some(early, round) when early.White.IsNone -> fst (improve options search (false, round) plain.Value)
        | _ -> fst (improve options search (false, None) plain.Value)

    if
        Array.contains FlawKind.BadSamples kinds
        && (BadPorts.hasNoisyPort options.Workers sounder data
            || BadTones.hasGap sounder options.FalseAlarmRate data)
    then
        Some(short ()) |> Option.filter isConfirmed |> Option.defaultWith whole
    else
        whole ()

/// The same for a method that has no clusters.
let run (options: Options) (sounder: Sounder, data: Matrix) (search: Search) (plain: unit -> Fitted) : Fitted =
    inStages options (sounder, data) search (fun () -> None, lazy (plain ()))
