/// Flaws and a method's paths, found in turn.
///
///     repeat
///         find bad samples; add, fit and drop flaws; drop the paths that they explain
///         paths <- the method, on the corrected data, from the last round's clusters
///     until the paths stay, or a round gains less than a path costs
module internal Raysift.Core.FlawRounds

open Raysift.Core.FlawRound

/// A round uncovers paths 10 dB or more further down, so these span the default dynamic range.
[<Literal>]
let private MaxRounds = 6

/// Whether a fit has so many clusters that each round, which fits them all again, takes as long as a whole estimate. It gets just one.
let private isCostly (plain: Fitted[]) : bool = OrderTest.areMany (Fitted.clusters plain[0]).Length

/// Whether a round has found clusters where the fit without flaws has not sought any. The two cannot be compared until that has too.
let private outgrows (problem: FlawProblem) (round: Round) : bool = problem.IsEarly && round.Found[0].White.IsNone

/// The best of up to `most` rounds from a state, given each measurement's fit without flaws and any rounds `before` it.
let private from
    (problem: FlawProblem)
    (search: Search)
    (plain: Fitted[])
    (most: int, before: Round list)
    (first: FlawState)
    : Round option =
    // The worst samples have bent the paths, and so hide the others until those are fitted again.
    let cleaned (state: FlawState) =
        match
            (if Array.contains FlawKind.BadSamples problem.Kinds then
                 withBadSamples problem state
             else
                 state)
        with
        | found when
            found.BadSamples.Length > state.BadSamples.Length && Array.forall (Array.isEmpty >> not) state.Paths
            ->
            withBadSamples problem (FlawSearch.settle problem found)
        | found -> found

    // A flaw that spares no path and improves nothing only stood for the paths that were left out.
    let isFutile (round: Round) =
        problem.Known.Length = 0
        && plain.Length = 1
        && round.Found[0].Snapshot.Paths.Length >= plain[0].Snapshot.Paths.Length
        && (snd round.Scores.Value).Total > (fst round.Scores.Value).Total
        && not (names plain[0] round.Found[0])

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec run (earlier: Round list) (start: FlawState) =
        // Paths, flaws and scattering can stand for each other, and a round may lose what the last one found. The score is that of
        // the first measurement, and so cannot judge flaws that several share.
        let gainOf (round: Round) =
            match earlier with
            | last :: _ when plain.Length = 1 && not last.IsBlind -> gain last round
            | _ -> infinity

        let clusters =
            match earlier with
            | { Found = [| found |] } :: _ -> Fitted.clusters found |> Array.map _.Cluster
            | _ -> [||]

        // A round that is still behind the fit without flaws has to gain enough to draw level in those that are left.
        let isHopeless (round: Round, gained: float) =
            problem.Known.Length = 0
            && gained < infinity
            && round.Change.Value > float (most - 1 - earlier.Length) * gained

        match
            next problem search plain[0] (cleaned (FlawFit.regained problem start), clusters)
            |> Option.map (fun round -> round, (if isFutile round then -infinity else gainOf round))
        with
        | Some(round, gained) when gained > 0.0 ->
            let onward = lazy (Echoes.traded problem round.Found[0] round.Onward.Value)

            // In a long list, a few paths at the threshold come and go in every round, and say nothing of the flaws.
            let hasCounts (state: FlawState) =
                Array.forall2
                    (fun (paths: Path[]) (found: Fitted) ->
                        abs (paths.Length - found.Snapshot.Paths.Length) <= paths.Length / LocalFit.MaxNeighbours)
                    state.Paths
                    round.Found

            // The first round has its scattering from clusters that the flaws have distorted.
            let isSettled =
                if earlier.IsEmpty then
                    hasCounts round.State
                    && RandomModes.size round.Onward.Value.Scattered.Modes = 0
                    && (cleaned round.State).BadSamples.Length = round.State.BadSamples.Length
                else
                    hasCounts round.State || hasCounts start

            if
                (isSettled && obj.ReferenceEquals(onward.Value, round.Onward.Value))
                || isHopeless (round, gained)
                || gained < Score.threshold plain[0].Snapshot.Problem.Prices 1
                || isCostly plain
                || outgrows problem round
                || earlier.Length + 1 = most
            then
                Some round
            else
                run (round :: earlier) onward.Value
        | Some(_, gained) when problem.Sounder.Model.Unknowns.Length = 1 || gained > -infinity -> List.tryHead earlier
        // Scattering can take the place of a ripple, but not of a stopband.
        | None when not earlier.IsEmpty && FlawSigns.hasStopband plain[0] -> List.tryHead earlier
        | _ -> None

    // Bad samples can hide every path.
    let uncovered () =
        match cleaned first with
        | { BadSamples = [||] } -> first
        | state -> {
            state with
                Paths =
                    let correction = Correction.create problem state

                    state.Paths
                    |> Array.mapi (fun index paths -> (search correction index (paths, [||])).Snapshot.Paths)
          }

    let lacksPaths (state: FlawState) = Array.exists Array.isEmpty state.Paths
    let start = if lacksPaths first then uncovered () else first
    if lacksPaths start then None else run before start

/// Whether a round wins, and leaves no distortion. Flaws that have taken up a true path leave some of it, as a distortion of its neighbours.
let private isGood (problem: FlawProblem) (round: Round) : bool =
    round.Change.Value < 0.0
    && (problem.Ports.Length = 0 || not (Array.exists _.IsCompact (Fitted.clusters round.Found[0])))

/// The kinds that stay in a path's beam and may have made some of a fit's paths. Each is judged without its own ghosts only, since a true
/// path among those of another kind would outweigh them.
let suspects (problem: FlawProblem) (fitted: Fitted) : FlawKind[] =
    let whole = stateOf problem [| fitted |] [| fitted.Snapshot.Paths |]

    let among (kinds: FlawKind[]) =
        let own = {
            problem with
                Kinds = Array.filter (fun kind -> Array.contains kind problem.Kinds) kinds
        }

        FlawSearch.promising own whole [| FlawSigns.parents own false fitted |]

    [|
        [| FlawKind.Ripple |]
        [|
            FlawKind.Wavefront
            if FlawSigns.mayCouple problem fitted then
                FlawKind.Coupling
        |]
    |]
    |> Array.collect among

/// A round, or an `other` that gains over it.
let private bestOf (round: Round) (other: Round option) : Round option =
    other |> Option.filter (fun own -> gain round own > 0.0) |> Option.orElse (Some round)

/// A round, or a better one from its own fit without what may still stand for a flaw: clusters, if the residual follows the signal at
/// the ports, or paths that a further kind could have made.
let private completed (problem: FlawProblem) (search: Search) (plain: Fitted) (round: Round) : Round option =
    let found = round.Found[0]

    let again (own: FlawProblem, isSpread: bool) (scattered: NearScattering) =
        from problem search [| plain |] (MaxRounds, []) {
            round.Onward.Value with
                Paths = [| FlawSigns.parents own isSpread found |]
                Scattered = scattered
        }
        |> bestOf round

    let further = {
        problem with
            Problems = [| found.Snapshot.Problem |]
            Known = [||]
            Kinds = Array.except (round.State.Terms |> Array.map (_.Shape >> FlawTerm.kind)) problem.Kinds
    }

    if isCostly [| plain |] || outgrows problem round || Array.forall FlawSigns.isSparse problem.Ports then
        Some round
    elif found.White.IsNone && FlawSigns.isAtPorts problem found then
        again (problem, true) NearScattering.none
    elif
        (FlawSigns.parents further false found).Length < found.Snapshot.Paths.Length
        && round.Change.Value < 0.0
    then
        match suspects further found with
        | [||] -> Some round
        | kinds -> again ({ further with Kinds = kinds }, false) round.Onward.Value.Scattered
    else
        Some round

/// The best round from the paths of the fits without flaws, less those that a flaw could have made. Without directions, nothing tells
/// an arrival within a cell of another from half of a pulse, so it is put back if no flaw pays without it. With them, so is a strong one.
let private fromStarts (problem: FlawProblem) (search: Search) (plain: Fitted[]) (most: int) : Round option =
    // Clusters that were fitted over a flaw can hold all of it. The residual then has to say what is scattering, for one round.
    let attempt (first: FlawState) =
        match from problem search plain (most, []) first with
        | None when first.Scattered.AtStrongest > 0.0 && problem.Ports.Length > 0 && not (isCostly plain) ->
            from { problem with Kinds = Array.filter FlawTerm.isAtPorts problem.Kinds } search plain (most, []) {
                first with
                    Scattered = NearScattering.none
            }
        | Some round when most > 1 && plain.Length = 1 -> completed problem search plain[0] round
        | found -> found

    // Bad tones give every path the same echoes.
    let hasBadSamples =
        lazy (Array.contains FlawKind.BadSamples problem.Kinds && FlawSigns.hasBadSamples problem plain[0])

    let withEchoes (state: FlawState) =
        let traded = Echoes.traded problem plain[0] state

        if obj.ReferenceEquals(traded, state) || hasBadSamples.Value then
            state
        else
            traded

    let parents = Array.map (FlawSigns.parents problem true) plain

    let starts =
        // In a long list one path more says little of the flaws, and a second start would double the cost.
        if
            plain.Length > 1
            || isCostly plain
            || (problem.Ports.Length > 0 && parents[0].Length > LocalFit.MaxNeighbours)
        then
            [| parents |]
        elif problem.Sounder.Model.Unknowns.Length = 1 then
            [| parents; [| FlawSigns.parents problem false plain[0] |] |]
        else
            [| parents; [| FlawSigns.withStrongGhosts problem plain[0] |] |]

    let better (best: Round option) (paths: Path[][]) =
        let afresh () = attempt (withEchoes (stateOf problem plain paths))

        match best with
        | Some round when isGood problem round || outgrows problem round -> best
        | Some round when round.Change.Value < 0.0 -> bestOf round (afresh ())
        | _ -> afresh () |> Option.orElse best

    starts |> Array.distinctBy (Array.map Array.length) |> Array.fold better None

/// The rounds that go on from a `first` one.
let private onFrom (problem: FlawProblem) (search: Search) (plain: Fitted) (first: Round) : Round option =
    from problem search [| plain |] (MaxRounds, [ first ]) (Echoes.traded problem first.Found[0] first.Onward.Value)
    |> Option.bind (completed problem search plain)

/// The rounds that go on from a single one in a `simpler` problem, unless that is futile.
let after (simpler: FlawProblem) (problem: FlawProblem) (search: Search) (plain: Fitted) : Round option =
    fromStarts simpler search [| plain |] 1
    |> Option.bind (fun round -> if outgrows problem round then Some round else onFrom problem search plain round)

/// The best round for some kinds of flaw. Without directions, a ripple of high degree also takes up the true paths that were set aside,
/// at a higher price than theirs. So a smooth one goes first.
let fit (problem: FlawProblem) (search: Search) (plain: Fitted[]) : Round option =
    (if plain.Length = 1 && problem.Sounder.Model.Unknowns.Length = 1 then
         after { problem with MaxDegree = 2 * FlawTerm.MinDegree } problem search plain[0]
     else
         None)
    |> Option.filter (isGood problem)
    |> Option.orElseWith (fun () -> fromStarts problem search plain MaxRounds)

/// The rounds that go on from an `early` one, fitted before the `plain` fit had clusters, if they are as good as a start afresh could be.
let resumed (problem: FlawProblem) (search: Search) (plain: Fitted) (early: Round) : Round option =
    onFrom problem search plain early
    |> Option.filter (fun round -> not round.IsBlind && isGood problem round)
