namespace Raysift.Core

open System

/// Why a decomposition stopped.
type CpdEnd =
    /// An iteration changed the error by less than the tolerance, or nothing but rounding is left.
    | Converged = 0
    /// The limit on the iterations was reached.
    | IterationLimit = 1
    /// No step lowered the error.
    | Stalled = 2

[<NoComparison; NoEquality>]
type internal CpdLimits = { Iterations: int; Tolerance: float }

/// Factors for a tensor of unit norm, with the energy that they leave.
[<NoComparison; NoEquality>]
type internal CpdRun = { Factors: Matrix[]; Misfit: float; Iterations: int; Ending: CpdEnd }

/// Alternating least squares and Gauss-Newton, on a tensor of unit norm. With `blocks`, which has a 1 for each block
/// (row) and term of it, the terms of a block keep the same vector in the last mode.
module internal CpdSolvers =

    /// A misfit that is only rounding.
    [<Literal>]
    let Exact = 1e-22

    /// Below this, a misfit from Gram matrices has lost too many digits, and the residual is formed.
    [<Literal>]
    let private Cancelling = 1e-7

    let private endingOf (limits: CpdLimits) (before: float) (run: CpdRun) : CpdEnd option =
        if run.Misfit <= Exact || before - run.Misfit <= limits.Tolerance * run.Misfit then
            Some CpdEnd.Converged
        elif run.Iterations >= limits.Iterations then
            Some CpdEnd.IterationLimit
        else
            None

    /// Solves one mode's least squares, given the product of the other modes' Gram matrices.
    let private solverOf
        (workers: Workers)
        (blocks: Matrix option)
        (isLast: bool)
        (ridge: float)
        (gram: Matrix)
        : Matrix -> Matrix =
        match blocks with
        | Some sums when isLast ->
            let spread = Matrix.transpose sums
            let solve = Hermitian.solver workers ridge (Products.multiply (Products.multiply sums gram) spread)
            Products.multiply sums >> solve >> Products.multiply spread
        | _ -> Hermitian.solver workers ridge gram

    /// One sweep: each mode's factor in turn by least squares. It gives the new misfit.
    let private sweep (workers: Workers) (tensor: Tensor, blocks: Matrix option) (factors: Matrix[]) : float =
        let grams, misfit = factors |> Array.map (fun factor -> Polyadic.cross factor factor), ref 0.0

        Polyadic.eachMode workers tensor factors (fun mode products ->
            let others = Polyadic.without [| mode |] grams
            let factor = solverOf workers blocks (mode = factors.Length - 1) 0.0 others products

            // The last mode takes up the terms' scales, unless it is tied; then the one before it does.
            if mode < factors.Length - (if blocks.IsSome then 2 else 1) then
                Matrix.normaliseRows factor |> ignore
            elif mode = factors.Length - 1 then
                misfit.Value <-
                    1.0 - 2.0 * Matrix.agreement factor products
                    + Matrix.agreement factor (Products.multiply others factor)

            factors[mode] <- factor
            grams[mode] <- Polyadic.cross factor factor)

        if misfit.Value < Cancelling then
            Polyadic.misfit workers tensor factors
        else
            misfit.Value

    let als (workers: Workers) (limits: CpdLimits) (tensor: Tensor, blocks: Matrix option) (start: Matrix[]) : CpdRun =
        let factors = fst (Polyadic.normalised start)

        let mutable run = {
            Factors = factors
            Misfit = infinity
            Iterations = 0
            Ending = CpdEnd.Converged
        }

        let mutable ending = None

        while ending.IsNone do
            let before = run.Misfit

            run <- {
                run with
                    Misfit = sweep workers (tensor, blocks) factors
                    Iterations = run.Iterations + 1
            }

            ending <- endingOf limits before run

        { run with Ending = ending.Value }

    /// Conjugate-gradient steps for one Gauss-Newton step, and the share of the gradient's energy at which they stop.
    [<Literal>]
    let private InnerSteps = 30

    [<Literal>]
    let private InnerTolerance = 1e-8

    let private inner (a: Matrix[]) (b: Matrix[]) : float = Array.map2 Matrix.agreement a b |> Array.sum

    let private addScaled (factor: float) (source: Matrix[]) (target: Matrix[]) : unit =
        Array.iter2 (Matrix.addScaled factor) source target

    /// The step x with (J^H J + damping I) x = gradient. The product takes only small matrices, and the blocks of
    /// alternating least squares are the preconditioner, which also keeps a step within the blocks' ties.
    let private dampedStep
        (workers: Workers)
        (factors: Matrix[], grams: Matrix[], blocks: Matrix option)
        (damping: float)
        (gradient: Matrix[])
        : Matrix[] =
        let modes = Array.init factors.Length id

        let pairs =
            modes |> Array.map (fun n -> modes |> Array.map (fun m -> Polyadic.without [| n; m |] grams))

        let solvers =
            modes |> Array.map (fun n -> solverOf workers blocks (n = factors.Length - 1) damping pairs[n].[n])

        let multiply (x: Matrix[]) =
            let crossed = Array.map2 Polyadic.cross factors x

            modes
            |> Array.map (fun n ->
                let result, mixing = Products.multiply pairs[n].[n] x[n], Matrix(grams[0].Rows, grams[0].Rows)

                for m in Array.removeAt n modes do
                    let part = Matrix.copy crossed[m]
                    Matrix.multiplyEntries 1.0 pairs[n].[m] part
                    Matrix.addScaled 1.0 part mixing

                Products.multiplyAdd mixing factors[n] result
                Matrix.addScaled damping x[n] result
                result)

        let zeros () =
            factors |> Array.map (fun factor -> Matrix(factor.Rows, factor.Cols))

        let step, residual = zeros (), Array.map Matrix.copy gradient
        let mutable direction = zeros ()
        let mutable previous = infinity
        let mutable first = 0.0
        let mutable left = InnerSteps

        while left > 0 do
            let next = Array.map2 (<|) solvers residual
            let size = inner residual next
            addScaled (size / previous) direction next
            let image = multiply next
            let length = size / inner next image
            let isValid = length > 0.0 && Double.IsFinite length

            if isValid then
                addScaled length next step
                addScaled -length image residual

            direction <- next
            previous <- size
            first <- max first size

            left <- if isValid && size > InnerTolerance * first then left - 1 else 0

        step

    /// Damping, as a share of the largest curvature: at first, and beyond which no step is tried.
    [<Literal>]
    let private FirstDamping = 1e-3

    [<Literal>]
    let private MaxDamping = 1e6

    /// Levenberg-Marquardt on all factors at once. One sweep of `als` first sets their scale.
    let gaussNewton
        (workers: Workers)
        (limits: CpdLimits)
        (tensor: Tensor, blocks: Matrix option)
        (start: Matrix[])
        : CpdRun =
        let mutable run = {
            als workers { limits with Iterations = 1 } (tensor, blocks) start with
                Iterations = 0
        }

        let mutable ending = if run.Misfit <= Exact then Some CpdEnd.Converged else None
        let mutable damping = FirstDamping

        while ending.IsNone do
            let before, factors = run, Polyadic.balanced blocks.IsSome run.Factors

            let grams, gradient =
                factors |> Array.map (fun factor -> Polyadic.cross factor factor), Array.copy factors

            Polyadic.eachMode workers tensor factors (fun mode products ->
                Matrix.addScaled -1.0 (Products.multiply (Polyadic.without [| mode |] grams) factors[mode]) products
                gradient[mode] <- products)

            let curvature = Array.max (Polyadic.without [| 0 |] grams).Re

            while obj.ReferenceEquals(run, before) && damping <= MaxDamping do
                let trial = dampedStep workers (factors, grams, blocks) (damping * curvature) gradient
                addScaled 1.0 factors trial
                let misfit = Polyadic.misfit workers tensor trial

                if misfit <= before.Misfit * (1.0 + 1e-12) then
                    run <- {
                        before with
                            Factors = trial
                            Misfit = misfit
                            Iterations = before.Iterations + 1
                    }

                    damping <- max (damping / 5.0) 1e-14
                else
                    damping <- damping * 10.0

            ending <-
                if obj.ReferenceEquals(run, before) then
                    Some CpdEnd.Stalled
                else
                    endingOf limits before.Misfit run

        { run with Ending = ending.Value }
