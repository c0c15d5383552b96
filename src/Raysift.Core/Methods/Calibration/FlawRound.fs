/// One fit of the flaws, the method on the data that they correct, and the score of both against the fit without flaws.
module internal Raysift.Core.FlawRound

/// A method on one measurement's corrected samples, from some paths and any clusters that it has found with them.
type Search = Correction -> int -> Path[] * Cluster[] -> Fitted

/// Flaws, and the method's fit of each measurement that they correct.
[<NoComparison; NoEquality>]
type Round = {
    State: FlawState
    /// The same flaws with the method's paths and scattering.
    Onward: Lazy<FlawState>
    Correction: Correction
    Found: Fitted[]
    /// Whether the method has found clusters that the flaws were fitted without any knowledge of. They may hold a part of those.
    IsBlind: bool
    /// The first measurement's scores, without the flaws and with them; their own price is in neither.
    Scores: Lazy<Score * Score>
    /// What the flaws cost, and the precision of the paths.
    Price: Lazy<float>
    /// The whole score less that of the fit without flaws.
    Change: Lazy<float>
}

/// A state with the bad samples in what its paths would leave if it had none, and without any paths that stood for those.
let withBadSamples (problem: FlawProblem) (state: FlawState) : FlawState =
    let hardware = FlawFit.hardwareOf problem 0.0 { state with BadSamples = [||] }

    let residual (own: Problem) (paths: Path[]) =
        let result = Hardware.weighted hardware 1.0 own.Data
        Model.accumulate problem.Workers (FlawedModel.create hardware FlawedModel.Variant.Itself) -1.0 paths result
        result

    let strongest (count: int) = Array.map (Array.truncate count) state.Paths

    let residuals, all =
        strongest >> Array.map2 residual problem.Problems, state.Paths |> Array.map _.Length |> Array.max

    let found, count =
        if state.Terms.Length + state.BadSamples.Length = 0 then
            BadSamples.findFirst problem (all, residuals) state.Noise
        else
            BadSamples.find problem (residuals all) state.Noise, all

    { state with BadSamples = found; Paths = strongest count }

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
    + Echoes.price problem * float (Array.collect FlawTerm.echoesOf state.Terms).Length

/// What integrating out the paths' unknowns adds to their price, which is set for a path at the threshold: half the logarithm of
/// its excess for each. Without it, a flaw would pay for the precision of its unknowns, and the paths in its place would not.
let private precisionPrice (fitted: Fitted) : float =
    let own = fitted.Snapshot.Problem

    Array.map2 (/) (Atom.energies own.Model fitted.Snapshot.Paths) fitted.Levels
    |> Array.sumBy (fun snr -> float (Model.width own.Model) / 2.0 * log (max 1.0 (snr / Score.threshold own.Prices 1)))

/// The round of some flaws and the method's fits of what they correct, as it compares with the `plain` fit.
let private judged
    (problem: FlawProblem)
    (plain: Fitted)
    (state: FlawState, correction: Correction, found: Fitted[])
    : Round =
    let scores = lazy (Fitted.scores (plain, fun _ -> 0.0) (found[0], correction.Jacobian))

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

    let price =
        lazy (priceOf problem { state with Scattered = onward.Value.Scattered } + precisionPrice found[0])

    let change () =
        let before, after = scores.Value
        after.Total + price.Value - before.Total - precisionPrice plain

    {
        State = state
        Onward = onward
        Correction = correction
        Found = found
        IsBlind = plain.Separation.IsNone && found[0].White.IsNone && state.Scattered.AtPorts = 0.0
        Scores = scores
        Price = price
        Change = lazy (change ())
    }

/// What a round gains over an `other`. How two fits are scored depends on which of them have clusters, so this is not the
/// difference of their changes.
let gain (other: Round) (round: Round) : float =
    let before, after =
        Fitted.scores (other.Found[0], other.Correction.Jacobian) (round.Found[0], round.Correction.Jacobian)

    before.Total + other.Price.Value - after.Total - round.Price.Value

/// The round that goes on from a state, unless no flaw pays and none is known, or no path is left.
let next
    (problem: FlawProblem)
    (search: Search)
    (plain: Fitted)
    (start: FlawState, clusters: Cluster[])
    : Round option =
    // A port whose gain is not fitted yet looks noisy.
    let reweighted (state: FlawState) =
        if state.BadSamples.Length > 0 && state.Terms.Length > 0 then
            FlawSearch.settle problem (withBadSamples problem state)
        else
            state

    let state =
        FlawSearch.settle problem start
        |> FlawSearch.shrink problem
        |> FlawSearch.grow problem
        |> reweighted
        |> FlawSearch.unstretch problem
        |> FlawPruning.prune problem
        |> Gauge.fixedIn problem

    if state.Terms.Length + state.BadSamples.Length + problem.Known.Length = 0 then
        None
    else
        let correction = Correction.create problem state
        let found = state.Paths |> Array.mapi (fun index paths -> search correction index (paths, clusters))

        Some(judged problem plain (state, correction, found))
        |> Option.filter (fun _ -> found |> Array.forall (fun own -> own.Snapshot.Paths.Length > 0))
