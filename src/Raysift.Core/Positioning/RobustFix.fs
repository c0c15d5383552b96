/// The robust fit: the best hypotheses are refined by reweighted Gauss-Newton under each model of the errors, and the
/// answer is the mean around those that agree with the likeliest.
module internal Raysift.Core.RobustFix

open System
open MathNet.Numerics.LinearAlgebra
open Raysift.Core.Posterior

/// The hypotheses that are refined under each model, and the most steps for each.
[<Literal>]
let private Finalists = 24

[<Literal>]
let private MaxSteps = 30

let private refine (problem: FixProblem) (start: Verdict) : Verdict =
    let mutable current = start
    let mutable left = MaxSteps

    while left > 0 do
        let size = Array.map2 (fun move scale -> abs move / scale) current.Step current.Scales |> Array.max
        let state = moved problem current.State (Reals.scaled (min 1.0 (0.2 / size)) current.Step)
        current <- Evidence.judge problem start.Model state
        left <- if size < 1e-10 then 0 else left - 1

    current

/// A state is fixed if no combination of its entries is less sure than a third of their scale.
[<Literal>]
let private MinInformation = 9.0

let private needs (problem: FixProblem) : string =

    let bounces = string (Ray.fewestBounces problem) + " single bounces in different directions"

    "it takes "
    + (if Array.contains Ray.Clock problem.Free then
           "a direct path and a single bounce, or "
       else
           "a direct path, or ")
    + bounces

let private isFixed (verdict: Verdict) : bool =
    let values = (verdict.Information.Evd Symmetricity.Symmetric).EigenValues
    values[0].Real > max MinInformation (1e-11 * values[values.Count - 1].Real)

/// Refuses a verdict that leaves some direction open, and says which.
let private check (problem: FixProblem) (verdict: Verdict) : unit =
    let weakest = (verdict.Information.Evd Symmetricity.Symmetric).EigenVectors.Column 0

    let involves (entry: int) =
        Array.contains entry problem.Free && abs weakest[Array.IndexOf(problem.Free, entry)] > 0.1

    let used = verdict.Roles |> Array.filter ((<>) Role.Unused)

    let missing =
        if involves Ray.Clock then "they cannot tell the clock offset from the position"
        elif involves Ray.Heading then "they cannot tell the heading from the position"
        else "they leave the position open along a line"

    Guard.require
        (isFixed verdict)
        ("the paths do not fix a position: "
         + string used.Length
         + " of "
         + string problem.Rays.Length
         + " are direct or single bounces that agree, and "
         + missing
         + "; "
         + needs problem)

/// The best verdicts under one model, each optimum once.
let private optima (workers: Workers) (problem: FixProblem) (starts: float[][]) (model: ErrorModel) : Verdict[] =
    let ranked (work: 'Item -> Verdict) (items: 'Item[]) =
        Evidence.inParallel workers problem work items
        |> Array.filter (_.LogEvidence >> Double.IsFinite)
        |> Array.sortBy (fun verdict -> -verdict.LogEvidence)

    let distinct (verdicts: Verdict[]) =
        let add (known: Verdict[]) (next: Verdict) =
            if known.Length >= Finalists || known |> Array.exists (fun one -> apart problem one next.State < 1.0) then
                known
            else
                Array.append known [| next |]

        Array.fold add [||] verdicts

    starts |> ranked (Evidence.judge problem model) |> distinct |> ranked (refine problem) |> distinct

/// Another answer is worth a warning from this share of the evidence.
[<Literal>]
let private Notable = 0.05

/// The cosine of 2 degrees, within which azimuths are the same.
[<Literal>]
let private SameAzimuth = 0.9994

/// Whether the single bounces are one above the other at both ends. So are a bounce off a wall and the same by way of the
/// floor or the ceiling, whose lines always meet, but not at the receiver.
let private areStacked (problem: FixProblem) (verdict: Verdict) : bool =
    let used =
        Array.zip problem.Rays verdict.Roles |> Array.filter (snd >> (=) Role.SingleBounce) |> Array.map fst

    let agree (side: Ray -> Element.Wave) =
        used
        |> Array.forall (fun ray -> Vec3.dot (side ray).Horizontal (side used[0]).Horizontal > SameAzimuth)

    agree _.Departure && agree _.Arrival

let solve (workers: Workers) (problem: FixProblem) : Fix =
    let starts = Hypotheses.all workers problem
    let verdicts = ErrorModel.all problem |> Array.collect (optima workers problem starts)
    Guard.require (verdicts.Length > 0) ("the paths do not fix a position; " + needs problem)
    let top = verdicts |> Array.maxBy _.LogEvidence
    let isClose (verdict: Verdict) = exp (verdict.LogEvidence - top.LogEvidence) > Notable
    // An explanation that leaves the state open gives way to one that does not, if that is nearly as likely.
    let best =
        verdicts
        |> Array.filter (fun verdict -> isClose verdict && isFixed verdict)
        |> Array.sortBy (fun verdict -> -verdict.LogEvidence)
        |> Array.tryHead
        |> Option.defaultValue top

    check problem best
    let weightOf (verdict: Verdict) = exp (verdict.LogEvidence - best.LogEvidence)
    let likely = verdicts |> Array.filter (fun verdict -> weightOf verdict > 1e-3)
    let near, far = likely |> Array.partition (fun verdict -> apart problem best verdict.State < Alike)

    let each = Ray.dimensions problem - 1

    let equations =
        best.Roles
        |> Array.sumBy (fun role ->
            if role = Role.Direct then 2 * each + 1
            elif role = Role.SingleBounce then each
            else 0)

    // Paths that are only just enough say nothing of their errors, and have an exact solution.
    let state =
        if equations <= problem.Free.Length then
            best.State
        else
            mean workers problem (near |> Array.sortBy (weightOf >> (~-)))

    let total = Array.sumBy weightOf likely

    // Other answers count in the covariance by their distance.
    let covariance =
        likely
        |> Array.map (fun verdict ->
            let move = offset problem state verdict.State
            (covarianceOf verdict + move.OuterProduct move) * (weightOf verdict / total))
        |> Array.reduce (+)

    let isContested = Array.sumBy weightOf far > Notable * total
    let isMinimal = not (Array.contains Role.Direct best.Roles) && equations < problem.Free.Length + each

    Guard.require
        (not (isContested && isMinimal))
        "the paths do not fix a position: different ones fit different sets of them, and no further single bounce or direct path decides"

    Guard.require
        (not (isMinimal && areStacked problem best))
        ("the paths do not fix a position: those that agree share their azimuths, as a wall's echo and its echo in the floor do; "
         + needs problem)

    {
        State = state
        Covariance = covariance.ToArray()
        Roles = best.Roles
        Warnings = [|
            if equations <= problem.Free.Length then
                Warning(
                    "unchecked_fix",
                    "the paths in use are only just enough, so nothing checks that they bounced no more than once"
                    + (if problem.Rays |> Array.forall _.Std.IsSome then
                           ""
                       else
                           ", and the covariance is a guess")
                )
            elif best.Roles |> Array.forall ((<>) Role.SingleBounce) then
                Warning(
                    "unconfirmed_direct_path",
                    "no other path confirms the direct one; two bounces between parallel walls would look the same"
                )
            if isContested then
                let rival = far |> Array.maxBy _.LogEvidence

                Warning(
                    "rival_position",
                    "another position, "
                    + Guard.show (Vec3.length (Vec3.minus (Ray.positionOf rival.State) (Ray.positionOf state)))
                    + " m away, fits the paths nearly as well; the covariance allows for it"
                )
        |]
    }
