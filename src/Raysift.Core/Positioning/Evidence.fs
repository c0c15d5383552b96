namespace Raysift.Core

open System
open MathNet.Numerics.LinearAlgebra

/// A model of the paths' errors, up to a common factor that is not known.
[<NoComparison; NoEquality>]
type internal ErrorModel = {
    /// A path's error bars for a factor of 1, given its length.
    Shape: Ray -> float -> float[]
    /// The factors that are considered, and how likely each is at the outset.
    Factors: float[]
    Preference: float -> float
    /// The degrees of freedom of Student's distribution of each path's errors.
    Tails: float
}

/// How well a state explains the paths.
[<NoComparison; NoEquality>]
type internal Verdict = {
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

/// Each path is the direct one, a single bounce, or something else. At the outset the odds are its amplitude over the
/// typical one, since every bounce costs power. Integrating over the
/// state keeps a few paths that fit exactly, because they are no more than the unknowns, from beating many that fit well.
module internal Evidence =

    let private doubling (first: float) (count: int) : float[] = Array.init count (fun i -> Math.ScaleB(first, i))

    /// Errors are likeliest to be about a degree. Larger ones are rare, and far smaller ones come from simulations.
    [<Literal>]
    let private Degree = 0.0175

    /// Errors of angle, and of length as a share of it, that grow as a path's amplitude to the power `-exponent`.
    let private general (typical: float) (exponent: float) : ErrorModel = {
        Shape =
            fun ray length -> Reals.scaled ((typical / ray.Power) ** (exponent / 2.0)) [| length; 1.0; 1.0; 1.0; 1.0 |]
        Factors = doubling (0.1 / 65536.0) 17
        Preference = fun factor -> min (sqrt (factor / Degree)) ((Degree / factor) ** 2.0)
        Tails = 4.0
    }

    let private typicalPower (puzzle: Puzzle) : float = exp (puzzle.Rays |> Array.averageBy (_.Power >> log))

    /// The error bars as they stand, or larger, if all paths have them; and otherwise errors that are the same for all
    /// paths, or that follow their power.
    let models (puzzle: Puzzle) : ErrorModel[] =
        let typical = typicalPower puzzle
        let stated (ray: Ray) (_: float) = ray.Std.Value

        if puzzle.Rays |> Array.forall _.Std.IsSome then
            [|
                {
                    Shape = stated
                    Factors = [| 1.0 |]
                    Preference = (fun _ -> 1.0)
                    Tails = 100.0
                }
                {
                    Shape = stated
                    Factors = doubling 1.0 12
                    Preference = (fun _ -> 1.0)
                    Tails = 4.0
                }
            |]
        else
            [| general typical 0.0; general typical 1.0 |]

    /// The odds of a path that is shorter than the distance.
    [<Literal>]
    let private TooShort = 1e-3

    /// One way to explain a path, with its sums over the free entries.
    [<NoComparison; NoEquality>]
    type private Account = {
        Role: Role
        Count: float
        LogOdds: float
        Square: float
        Normal: float[]
        Gradient: float[]
    }

    let private account (free: int[], scales: float[]) (role: Role) (prior: float) (given: Constraints) : Account =
        let rows =
            given.Slopes |> Array.map (fun row -> Array.init free.Length (fun i -> row[free[i]] * scales[i]))

        let normal, gradient = Array.zeroCreate (free.Length * free.Length), Array.zeroCreate free.Length

        for row, residual in Array.zip rows given.Residuals do
            Reals.addScaled 1.0 (Reals.outer row row) 0 normal 0 normal.Length
            Reals.addScaled residual row 0 gradient 0 free.Length

        {
            Role = role
            Count = float given.Count
            LogOdds = given.LogOdds + log prior
            Square = Reals.inner given.Residuals given.Residuals
            Normal = normal
            Gradient = gradient
        }

    let judge (puzzle: Puzzle) (model: ErrorModel) (state: float[]) : Verdict =
        let distance, order = max (Vec3.length (Ray.positionOf state)) 1e-9, puzzle.Free.Length
        let scales = puzzle.Free |> Array.map (fun entry -> if entry = Ray.Heading then Math.PI else distance)

        let typical = typicalPower puzzle

        let paths =
            puzzle.Rays
            |> Array.mapi (fun k ray ->
                let length = ray.Length - state[Ray.Clock]
                let std = model.Shape ray (max length (0.1 * distance))

                (distance - length) / std[0],
                [|
                    if length > 0.0 then
                        account
                            (puzzle.Free, scales)
                            Role.SingleBounce
                            (sqrt (ray.Power / typical))
                            (Constraints.bounce puzzle.IsFlat state ray std)

                        // A short path that is weak has more likely bent around an obstacle.
                        if Array.contains k puzzle.Leads then
                            account
                                (puzzle.Free, scales)
                                Role.Direct
                                (sqrt (ray.Power / typical) * ray.Power * ray.Power)
                                (Constraints.direct puzzle.IsFlat state ray std)
                |])

        let at (factor: float) =
            let normal, gradient, total = Array.zeroCreate (order * order), Array.zeroCreate order, ref 0.0

            let roles =
                paths
                |> Array.map (fun (shortfall, accounts) ->
                    let spread (one: Account) = model.Tails + one.Square / (factor * factor)

                    let odds =
                        accounts
                        |> Array.map (fun one ->
                            exp (
                                one.LogOdds
                                - one.Count * log factor
                                - (model.Tails + one.Count) / 2.0 * log (spread one / model.Tails)
                            ))

                    let other = if shortfall > 3.0 * factor then TooShort else 1.0
                    let sum = other + Array.sum odds
                    total.Value <- total.Value + log sum

                    for i in 0 .. accounts.Length - 1 do
                        let weight =
                            odds[i] / sum * (model.Tails + accounts[i].Count) / spread accounts[i] / (factor * factor)

                        Reals.addScaled weight accounts[i].Normal 0 normal 0 normal.Length
                        Reals.addScaled weight accounts[i].Gradient 0 gradient 0 order

                    if Array.sum odds > other then
                        accounts[Reals.indexOfMax odds].Role
                    else
                        Role.Unused)

            let information = CreateMatrix.Dense(order, order, normal)

            let solver =
                (information + CreateMatrix.DenseDiagonal(order, 1.0 + 1e-13 * information.Trace())).Cholesky()

            total.Value - solver.DeterminantLn / 2.0 + log (model.Preference factor),
            (factor, roles, information, solver, gradient)

        // At the outset a path's length L has the density D / L^2 beyond the distance D, which sets no scale. Without that, a
        // clock offset could put the receiver next to the transmitter or far away at no cost.
        let lengths =
            if Array.contains Ray.Clock puzzle.Free then
                puzzle.Rays
                |> Array.sumBy (fun ray ->
                    log distance - 2.0 * log (distance + abs (ray.Length - state[Ray.Clock] - distance)))
            else
                0.0

        // The integral over the state is in units of the scales, and the receiver is as likely in one place as in another.
        let volume = Array.sumBy log scales
        let all = Array.map at model.Factors
        let best, (factor, roles, information, solver, gradient) = Array.maxBy fst all
        let weights = all |> Array.map (fun (evidence, _) -> exp (evidence - best))

        {
            State = state
            LogEvidence = best + log (Array.sum weights / Array.sumBy model.Preference model.Factors) + lengths + volume
            Roles = roles
            Information = information
            Scales = scales
            Step =
                solver.Solve(CreateVector.DenseOfArray gradient).ToArray()
                |> Array.map2 (fun scale move -> -scale * move) scales
            Inflation =
                Reals.inner weights (model.Factors |> Array.map (fun one -> (one / factor) ** 2.0))
                / Array.sum weights
                * (1.0 + 2.0 / (model.Tails + float (Ray.dimensions puzzle - 1)))
        }
