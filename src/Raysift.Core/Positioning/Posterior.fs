/// What the paths say of the states around some optima.
module internal Raysift.Core.Posterior

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra

/// The free entries of a state less those of another.
let offset (puzzle: Puzzle) (from: float[]) (state: float[]) : Vector<float> =
    CreateVector.DenseOfArray(
        puzzle.Free
        |> Array.map (fun entry ->
            if entry = Ray.Heading then
                Angle.wrap (state[entry] - from[entry])
            else
                state[entry] - from[entry])
    )

let covarianceOf (verdict: Verdict) : Matrix<float> =
    let scales = CreateMatrix.DenseOfDiagonalArray verdict.Scales

    scales
    * (verdict.Information + CreateMatrix.DenseIdentity verdict.Scales.Length).Inverse()
    * scales
    * verdict.Inflation

/// The squared distance of a state from a verdict's, in its standard deviations.
let apart (puzzle: Puzzle) (verdict: Verdict) (state: float[]) : float =
    let move = (offset puzzle verdict.State state).PointwiseDivide(CreateVector.DenseOfArray verdict.Scales)
    move * (verdict.Information * move + move) / verdict.Inflation

/// States within this many squared standard deviations of an optimum are the same answer.
[<Literal>]
let Alike = 25.0

/// A state with its free entries moved.
let moved (puzzle: Puzzle) (from: float[]) (move: float[]) : float[] =
    let state = Array.copy from
    puzzle.Free |> Array.iteri (fun i entry -> state[entry] <- state[entry] + move[i])
    state

/// The pairs of opposite draws, which leave the mean uncertain by some twentieth of an error bar, and the degrees of
/// freedom of their distribution.
[<Literal>]
let private Pairs = 300

[<Literal>]
let private Tails = 5.0

/// Student's distribution about an optimum: `Root` takes standard draws to moves of the state.
[<NoComparison; NoEquality>]
type private Proposal = {
    Centre: Verdict
    Root: Matrix<float>
    Inverse: Matrix<float>
    LogHeight: float
    Pairs: int
}

let private proposalOf (pairs: int) (verdict: Verdict) : Proposal =
    // The root is taken along and across the line of sight, so that the draws turn with the scene.
    let struct (sine, cosine) = Math.SinCos(Vec3.azimuth (Ray.positionOf verdict.State))
    let turn = CreateMatrix.DenseIdentity verdict.Scales.Length
    turn.SetSubMatrix(0, 0, CreateMatrix.DenseOfRowArrays [ [| cosine; -sine |]; [| sine; cosine |] ])
    let units = turn * CreateMatrix.DenseOfDiagonalArray verdict.Scales * sqrt verdict.Inflation
    let information = turn.Transpose() * verdict.Information * turn
    let factor = Evidence.factorOf information
    let root = units * factor.Factor.Transpose().Inverse()

    {
        Centre = verdict
        Root = root
        Inverse = root.Inverse()
        LogHeight = log (float pairs) - log (abs (root.Determinant()))
        Pairs = pairs
    }

/// The mean state around some optima, the likeliest first, by importance sampling. Where the geometry is weak, an optimum
/// is not the mean: it ignores the prior, and that paths change roles within its error bars.
let mean (workers: Workers) (puzzle: Puzzle) (optima: Verdict[]) : float[] =
    let best, order = optima[0], puzzle.Free.Length
    let shares = optima |> Array.map (fun one -> exp ((one.LogEvidence - best.LogEvidence) / 2.0))

    let proposals =
        Array.map2 (fun share -> proposalOf (int (ceil (float Pairs * share / Array.sum shares)))) shares optima

    let draws = [|
        for index, proposal in Array.indexed proposals do
            let random = Random index

            for _ in 1 .. proposal.Pairs do
                let widening = sqrt (Tails / ChiSquared.Sample(random, Tails))
                let move = proposal.Root * CreateVector.Dense(order, (fun _ -> Normal.Sample(random, 0.0, widening)))

                for side in [ move; -move ] do
                    let state = moved puzzle proposal.Centre.State (side.ToArray())

                    // Further out no path is explained, and the density is level without end.
                    if optima |> Array.exists (fun one -> apart puzzle one state < Alike) then
                        proposal.Centre.Model, state
    |]

    let logWeight (model: ErrorModel, state: float[]) =
        let logDensity (proposal: Proposal) =
            let standard = proposal.Inverse * offset puzzle proposal.Centre.State state
            proposal.LogHeight - (Tails + float order) / 2.0 * log (1.0 + standard * standard / Tails)

        let own = proposals |> Array.filter (fun one -> obj.ReferenceEquals(one.Centre.Model, model))
        Evidence.logDensity puzzle model state - Evidence.logSum (Array.map logDensity own)

    let logs = Evidence.inParallel workers puzzle logWeight draws
    let total = Evidence.logSum logs

    Array.map2 (fun (_, state) one -> offset puzzle best.State state * exp (one - total)) draws logs
    |> Array.reduce (+)
    |> _.ToArray()
    |> moved puzzle best.State
