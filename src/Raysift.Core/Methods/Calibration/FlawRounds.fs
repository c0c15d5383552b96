/// Flaws and a method's paths, found in turn.
///
///     repeat
///         find bad samples; add, fit and drop flaws; drop the paths that they explain
///         paths <- the method, on the corrected data, from the last round's clusters
///     until the paths stay, or the score no longer falls
module internal Raysift.Core.FlawRounds

open System

/// A method on one measurement's corrected samples, from some paths and any clusters that it has found with them.
type Search = Correction -> int -> Path[] * Cluster[] -> Fitted

/// A round uncovers paths 10 dB or more further down, so these span the default dynamic range.
[<Literal>]
let private MaxRounds = 6

/// Flaws, and the method's fit of each measurement that they correct.
[<NoComparison; NoEquality>]
type Round = {
    State: FlawState
    /// The same flaws with the method's paths and scattering.
    Onward: Lazy<FlawState>
    Correction: Correction
    Found: Fitted[]
    /// The first measurement's scores, without the flaws and with them; their own price is in neither.
    Scores: Lazy<Score * Score>
    /// The whole score less that of the fit without flaws.
    Change: Lazy<float>
}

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
let names (plain: Fitted) (flawed: Fitted) : bool =
    let distortion (fitted: Fitted) =
        Fitted.clusters fitted |> Array.filter _.IsCompact |> Array.sumBy _.Energy

    distortion flawed < Additions.PeakRange * distortion plain

/// Several measurements would each need amplitudes of their own, so theirs counts as noise.
let private scatteredOf (problem: FlawProblem) (fits: Fitted[]) (paths: Path[][]) : NearScattering =
    if fits.Length = 1 then
        NearScattering.ofFit problem.Sounder fits[0] paths[0]
    else
        NearScattering.none

/// The measurements' fits without flaws, as a state.
let stateOf (problem: FlawProblem) (plain: Fitted[]) (paths: Path[][]) : FlawState = {
    Terms = [||]
    BadSamples = [||]
    Paths = paths
    Noise = plain[0].Noise
    Floor = plain[0].Noise
    Scattered = scatteredOf problem plain paths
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

/// The round that goes on from a state, unless no flaw pays and none is known, or no path is left.
let private next
    (problem: FlawProblem)
    (candidates: FlawTerm[], search: Search)
    (plain: Fitted)
    (start: FlawState, clusters: Cluster[])
    : Round option =
    let state =
        FlawSearch.settle problem start
        |> FlawSearch.shrink problem
        |> FlawSearch.grow problem candidates
        |> FlawSearch.unstretch problem
        |> FlawSearch.prune problem

    if state.Terms.Length + state.BadSamples.Length + problem.Known.Length = 0 then
        None
    else
        let correction = Correction.create problem state
        let found = state.Paths |> Array.mapi (fun index paths -> search correction index (paths, clusters))
        let scores = lazy (Fitted.scores plain (found[0], correction.Jacobian))

        let onward () =
            let paths = found |> Array.map _.Snapshot.Paths
            let scattered = scatteredOf problem found paths

            {
                state with
                    Paths = paths
                    Floor = found[0].Noise
                    Scattered = {
                        scattered with
                            Modes = NearScattering.through (FlawFit.hardwareOf problem 0.0 state) scattered
                    }
            }

        let onward = lazy (onward ())

        let change () =
            let before, after = scores.Value

            after.Total
            + priceOf problem { state with Scattered = onward.Value.Scattered }
            + precisionPrice found[0]
            - before.Total
            - precisionPrice plain

        Some {
            State = state
            Onward = onward
            Correction = correction
            Found = found
            Scores = scores
            Change = lazy (change ())
        }
        |> Option.filter (fun _ -> found |> Array.forall (fun own -> own.Snapshot.Paths.Length > 0))

/// Whether a fit has so many clusters that each round, which fits them all again, takes as long as a whole estimate. It gets just one.
let private isCostly (plain: Fitted[]) : bool = OrderTest.areMany (Fitted.clusters plain[0]).Length

/// Whether a round has found clusters where the fit without flaws has not sought any. The two cannot be compared until that has too.
let outgrows (plain: Fitted[]) (round: Round) : bool =
    plain.Length = 1 && plain[0].Separation.IsNone && round.Found[0].White.IsNone

/// The best round from a state, given each measurement's fit without flaws.
let from
    (problem: FlawProblem)
    (kinds: FlawKind[], search: Search)
    (plain: Fitted[])
    (first: FlawState)
    : Round option =
    let candidates = FlawSearch.candidates problem kinds

    let withBadSamples (state: FlawState) = { state with BadSamples = badSamples problem state }

    // The worst samples have bent the paths, and so hide the others until those are fitted again.
    let cleaned (state: FlawState) =
        match (if Array.contains FlawKind.BadSamples kinds then withBadSamples state else state) with
        | found when
            found.BadSamples.Length > state.BadSamples.Length && Array.forall (Array.isEmpty >> not) state.Paths
            ->
            withBadSamples (FlawSearch.settle problem found)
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
        let improves (round: Round) =
            match earlier with
            | last :: _ when plain.Length = 1 -> round.Change.Value < last.Change.Value
            | _ -> true

        let clusters =
            match earlier with
            | { Found = [| found |] } :: _ -> Fitted.clusters found |> Array.map _.Cluster
            | _ -> [||]

        // A round that is still behind the fit without flaws has to gain enough to draw level in those that are left.
        let isHopeless (round: Round) =
            match earlier with
            | last :: _ when plain.Length = 1 && problem.Known.Length = 0 ->
                round.Change.Value > float (MaxRounds - 1 - earlier.Length) * (last.Change.Value - round.Change.Value)
            | _ -> false

        match next problem (candidates, search) plain[0] (cleaned (FlawFit.regained problem start), clusters) with
        | Some round when not (isFutile round) && improves round ->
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
                isSettled
                || isHopeless round
                || isCostly plain
                || outgrows plain round
                || earlier.Length + 1 = MaxRounds
            then
                Some round
            else
                run (round :: earlier) round.Onward.Value
        | Some round when problem.Sounder.Model.Unknowns.Length = 1 || not (isFutile round) -> List.tryHead earlier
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
    if lacksPaths start then None else run [] start

/// The same from the paths of the fits without flaws, less those that a flaw could have made. Without directions, nothing tells
/// an arrival within a cell of another from half of a pulse, so it is put back if no flaw pays without it. With them, so is a strong one.
let fit (problem: FlawProblem) (kinds: FlawKind[], search: Search) (plain: Fitted[]) : Round option =
    let isHeldByClusters (round: Round) =
        round.Found[0].White.IsNone
        && not (Array.forall FlawSigns.isSparse problem.Ports)
        && FlawSigns.isAtPorts problem round.Found[0]

    // Clusters that were fitted over a flaw can hold all of it. The residual then has to say what is scattering, for one round.
    let attempt (first: FlawState) =
        match from problem (kinds, search) plain first with
        | None when first.Scattered.AtStrongest > 0.0 && problem.Ports.Length > 0 && not (isCostly plain) ->
            from problem (kinds |> Array.filter FlawTerm.isAtPorts, search) plain {
                first with
                    Scattered = NearScattering.none
            }
        // They can also hold a part of it, which then still shows at the ports.
        | Some round when plain.Length = 1 && not (isCostly plain || outgrows plain round) && isHeldByClusters round ->
            from problem (kinds, search) plain {
                round.Onward.Value with
                    Paths = Array.map (FlawSigns.parents problem true) round.Found
                    Scattered = NearScattering.none
            }
            |> Option.filter (fun other -> other.Change.Value < round.Change.Value)
            |> Option.orElse (Some round)
        | found -> found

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

    // Flaws that have taken up a true path leave some of it, as a distortion of its neighbours.
    let isGood (round: Round) =
        round.Change.Value < 0.0
        && (problem.Ports.Length = 0 || not (Array.exists _.IsCompact (Fitted.clusters round.Found[0])))

    let better (best: Round option) (paths: Path[][]) =
        match best with
        | Some round when isGood round || outgrows plain round -> best
        | Some round when round.Change.Value < 0.0 ->
            attempt (stateOf problem plain paths)
            |> Option.filter (fun other -> other.Change.Value < round.Change.Value)
            |> Option.orElse best
        | _ -> attempt (stateOf problem plain paths) |> Option.orElse best

    starts |> Array.distinctBy (Array.map Array.length) |> Array.fold better None
