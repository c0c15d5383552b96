namespace Raysift.Core

open System
open MathNet.Numerics.LinearAlgebra

/// How well a state explains the paths.
[<NoComparison; NoEquality>]
type internal Verdict = {
    Model: ErrorModel
    State: float[]
    /// The logarithm of the odds against paths of no particular geometry, with the state and the factor integrated out.
    LogEvidence: float
    Roles: Role[]
    /// At the likeliest factor: the information on the free entries in units of `Scales`, and the Gauss-Newton step.
    Information: Matrix<float>
    Scales: float[]
    Step: float[]
    /// What the covariance is beyond that information's inverse, for doubt about the factor and for Student's tails.
    Inflation: float
}

/// Each path is the direct one, a single bounce, or something else. At the outset the odds are its power over the
/// typical one, since every bounce costs power. Integrating over the state keeps a few paths that fit exactly, because
/// they are no more than the unknowns, from beating many that fit well.
module internal Evidence =

    /// The odds of a path that is shorter than the distance.
    [<Literal>]
    let private TooShort = 1e-3

    /// Of the other paths, the share that went between parallel or square walls: even odds.
    [<Literal>]
    let private BetweenWalls = 0.5

    /// One way to explain a path: `LogOdds` includes those at the outset, and `Square` is that of the residuals.
    [<NoComparison; NoEquality>]
    type private Account = { Role: Role; Given: Constraints; LogOdds: float; Square: float }

    let private account (role: Role) (prior: float) (given: Constraints) : Account = {
        Role = role
        Given = given
        LogOdds = given.LogOdds + log prior
        Square = Reals.inner given.Residuals given.Residuals
    }

    /// A path's accounts, the one between walls first, and how many error bars it is shorter than the distance.
    let private accountsOf (problem: FixProblem) (model: ErrorModel) (state: float[]) : (float * Account[])[] =
        let distance, typical = Ray.distanceOf state, Ray.typicalPower problem

        problem.Rays
        |> Array.mapi (fun k ray ->
            let length, prior = ray.Length - state[Ray.Clock], ray.Power / typical
            let std = model.Shape ray (max length (0.1 * distance))

            (distance - length) / std[0],
            [|
                account Role.Unused BetweenWalls (Constraints.betweenWalls problem.IsFlat state ray std)

                if length > 0.0 then
                    account Role.SingleBounce prior (Constraints.bounce problem.IsFlat state ray std)

                    // A short path that is weak has more likely bent around an obstacle.
                    if Array.contains k problem.Leads then
                        account
                            Role.Direct
                            (prior * ray.Power * ray.Power)
                            (Constraints.direct problem.IsFlat state ray std)
            |])

    let private spread (model: ErrorModel) (factor: float) (one: Account) : float =
        model.Tails + one.Square / (factor * factor)

    /// At one factor of the errors, the odds that a path has no particular geometry, and then those of its accounts.
    let private oddsOf (model: ErrorModel) (factor: float) (shortfall: float, accounts: Account[]) : float[] =
        let possible, logFactor = (if shortfall > 3.0 * factor then TooShort else 1.0), log factor
        let odds = Array.create (1 + accounts.Length) (possible * (1.0 - BetweenWalls))

        for i in 0 .. accounts.Length - 1 do
            let one, count = accounts[i], float accounts[i].Given.Count
            let decay = (model.Tails + count) / 2.0 * log (spread model factor one / model.Tails)

            odds[1 + i] <-
                (if one.Role = Role.Unused then possible else 1.0) * exp (one.LogOdds - count * logFactor - decay)

        odds

    /// The logarithm of all paths' odds at each factor, times how likely that is at the outset.
    let private byFactor (model: ErrorModel) (paths: (float * Account[])[]) : float[] =
        let total = Array.sumBy model.Preference model.Factors

        model.Factors
        |> Array.map (fun factor ->
            (paths |> Array.sumBy (fun path -> log (Array.sum (oddsOf model factor path))))
            + log (model.Preference factor / total))

    let private roleOf (model: ErrorModel) (factor: float) (path: float * Account[]) : Role =
        let odds = oddsOf model factor path

        if Array.sum odds[2..] > odds[0] + odds[1] then
            (snd path).[1 + Reals.indexOfMax odds[2..]].Role
        else
            Role.Unused

    /// The information on the free entries in units of their scales, and the gradient: each account counts by its
    /// chance, and by less the further out in the tails it lies.
    let private normalEquations
        (model: ErrorModel)
        (free: int[], scales: float[])
        (paths: (float * Account[])[])
        (factor: float)
        : Matrix<float> * float[] =
        let order = free.Length
        let normal, gradient = Array.zeroCreate (order * order), Array.zeroCreate order

        for path in paths do
            let odds, accounts = oddsOf model factor path, snd path
            let total = Array.sum odds * factor * factor

            for k in 0 .. accounts.Length - 1 do
                let given = accounts[k].Given
                let weight = odds[1 + k] / total * (model.Tails + float given.Count) / spread model factor accounts[k]

                for r in 0 .. given.Residuals.Length - 1 do
                    let row = given.Slopes[r]

                    for i in 0 .. order - 1 do
                        let own = row[free[i]] * scales[i]
                        gradient[i] <- gradient[i] + weight * own * given.Residuals[r]

                        for j in 0 .. order - 1 do
                            normal[i * order + j] <- normal[i * order + j] + weight * (own * (row[free[j]] * scales[j]))

        CreateMatrix.Dense(order, order, normal), gradient

    /// With the clock unknown, nothing may set a scale: at the outset the distance D is as likely in one octave as in
    /// another, and a path's length L has the density D / L^2 beyond it. Without that, a clock offset could put the
    /// receiver next to the transmitter or far away at no cost.
    let private logPrior (problem: FixProblem) (state: float[]) : float =
        let distance = Ray.distanceOf state

        let ofLength (ray: Ray) =
            log distance - 2.0 * log (distance + abs (ray.Length - state[Ray.Clock] - distance))

        if Array.contains Ray.Clock problem.Free then
            Array.sumBy ofLength problem.Rays - float (Ray.dimensions problem) * log distance
        else
            0.0

    /// The logarithm of the sum of some numbers, from theirs.
    let logSum (logs: float[]) : float =
        let most = Array.max logs
        most + log (logs |> Array.sumBy (fun one -> exp (one - most)))

    /// The Cholesky factor of an information matrix, to which the prior adds one unit.
    let factorOf (information: Matrix<float>) : Factorization.Cholesky<float> =
        (information + CreateMatrix.DenseDiagonal(information.RowCount, 1.0 + 1e-13 * information.Trace())).Cholesky()

    /// `work` for each item, where that takes a verdict or more.
    let inParallel (workers: Workers) (problem: FixProblem) (work: 'Item -> 'Result) (items: 'Item[]) : 'Result[] =
        let results = Array.zeroCreate items.Length
        Workers.chunks workers items.Length 1 (float problem.Rays.Length * 2e4) (fun i _ -> results[i] <- work items[i])
        results

    /// The logarithm of the odds against paths of no particular geometry, with the factor integrated out.
    let logDensity (problem: FixProblem) (model: ErrorModel) (state: float[]) : float =
        logPrior problem state + logSum (byFactor model (accountsOf problem model state))

    /// A factor counts for nothing if the logarithm of its evidence is this far below another's.
    [<Literal>]
    let private Negligible = 15.0

    let judge (problem: FixProblem) (model: ErrorModel) (state: float[]) : Verdict =
        let scales =
            problem.Free
            |> Array.map (fun entry -> if entry = Ray.Heading then Math.PI else Ray.distanceOf state)

        let paths = accountsOf problem model state
        let logs = byFactor model paths

        // The integral over the state, which is in units of the scales, can only lower the odds.
        let integrated (i: int) =
            let information, gradient = normalEquations model (problem.Free, scales) paths model.Factors[i]
            let solver = factorOf information
            logs[i] - solver.DeterminantLn / 2.0, (model.Factors[i], information, solver, gradient)

        let likeliest = Reals.indexOfMax logs
        let first = integrated likeliest

        let all = [|
            first
            for i in 0 .. logs.Length - 1 do
                if i <> likeliest && logs[i] > fst first - Negligible then
                    integrated i
        |]

        let total, (factor, information, solver, gradient) =
            logSum (Array.map fst all), snd (Array.maxBy fst all)

        {
            Model = model
            State = state
            LogEvidence = logPrior problem state + total + Array.sumBy log scales
            Roles = paths |> Array.map (roleOf model factor)
            Information = information
            Scales = scales
            Step =
                solver.Solve(CreateVector.DenseOfArray gradient).ToArray()
                |> Array.map2 (fun scale move -> -scale * move) scales
            Inflation =
                (all
                 |> Array.sumBy (fun (evidence, (one, _, _, _)) -> exp (evidence - total) * (one / factor) ** 2.0))
                * (1.0 + 2.0 / (model.Tails + float (Ray.dimensions problem - 1)))
        }
