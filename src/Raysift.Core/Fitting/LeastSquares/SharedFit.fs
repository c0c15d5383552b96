namespace Raysift.Core

open System.Numerics

/// The values of shared blocks, and each measurement's paths.
[<NoComparison; NoEquality>]
type internal SharedPoint = { Values: float[][]; Paths: Path[][] }

/// Shared blocks as the fit sees them.
[<NoComparison; NoEquality>]
type internal SharedModel = {
    /// The measurements at a point, with their best gains.
    Observe: SharedPoint -> Observation[]
    /// For each block's unknowns, the noise power over twice the variance of a Gaussian prior about 0.
    Ridges: float[][]
    /// The blocks that are integrated out, rather than fitted. Their values stay 0.
    IsMarginal: bool[]
}

/// The fit with shared blocks: `Fit`'s damped steps, on the bordered equations. Its cost is
///
///     residual energy + the priors of the blocks and the gains - what the marginal blocks and the random modes would take out of the residual.
module internal SharedFit =

    /// A vector over all unknowns with these entries for each block, and 0 for the paths.
    let spread (system: Bordered) (byBlock: float[][]) : float[] =
        let all = Array.zeroCreate system.Gradient.Length
        Array.iter2 (Array.iter2 (fun index entry -> all[index] <- entry)) system.Indices byBlock
        all

    /// The same for the blocks' ridges, with those of the modes in noise of this power.
    let ridgesOf (system: Bordered) (noise: float) (byBlock: float[][]) : float[] =
        let all, rest = spread system byBlock, system.Observations |> Array.map _.Modes.Rest |> Array.max

        for index in system.Modes do
            all[index] <- max noise rest

        all

    /// An observation with the gains that fit best once its modes are integrated out. With those of least squares, the fit would move
    /// the paths to make up for them, and never reach what its steps promise.
    let underModes (workers: Workers) (noise: float) (one: Observation) : Observation =
        let model, paths = one.Model, one.Projection.Paths

        if RandomModes.size one.Modes = 0 || paths.Length = 0 || model.Snapshots > 1 then
            one
        else
            let system, count = Border.assemble workers [| { one with Blocks = [||] } |], one.Projection.Grams.Count
            let ridges, diagonal = ridgesOf system noise [||], Border.diagonal system

            for i in 2 * count .. Model.width model * paths.Length - 1 do
                ridges[i] <- Fit.Stiffness * diagonal[i]

            let step = Border.solve system (Border.reduce workers system ridges) system.Gradient

            let gain (s: int) =
                let g, k = s / paths.Length, s % paths.Length
                let old, along = Path.componentGain g paths[k], 2 * g * paths.Length + k

                old
                + Complex.FromPolarCoordinates(1.0, old.Phase) * Complex(step[along], step[along + paths.Length])

            let projection, residual =
                Projection.withGains workers model (Array.init count gain) one.Projection, Matrix.copy one.Residual

            Model.accumulate workers model 1.0 paths residual
            Model.accumulate workers model -1.0 projection.Paths residual
            { one with Projection = projection; Residual = residual }

    let private penalty (shared: SharedModel) (values: float[][]) : float =
        Array.fold2
            (fun total ridges own -> total + Reals.inner ridges (Reals.product own own))
            0.0
            shared.Ridges
            values

    /// The energy that the marginal blocks and the random modes take out of the residual by themselves.
    let private marginalGain
        (workers: Workers)
        (shared: SharedModel)
        (noise: float)
        (observations: Observation[])
        : float =
        let marginal (all: 'T[]) =
            Array.zip shared.IsMarginal all |> Array.filter fst |> Array.map snd

        if
            Array.contains true shared.IsMarginal
            || observations |> Array.exists (fun one -> RandomModes.size one.Modes > 0)
        then
            let bare (one: Observation) = {
                one with
                    Projection = Projection.create workers one.Model one.Residual [||]
                    GainRidges = [||]
                    Blocks = marginal one.Blocks
            }

            let system = Border.assemble workers (Array.map bare observations)

            Reals.inner
                system.Gradient
                (Border.solve
                    system
                    (Border.reduce workers system (ridgesOf system noise (marginal shared.Ridges)))
                    system.Gradient)
        else
            0.0

    /// The side of the equations at these values, with the priors.
    let side (system: Bordered) (ridges: float[]) (values: float[]) : float[] =
        Array.map3 (fun slope ridge value -> slope - ridge * value) system.Gradient ridges values

    /// The damped step from a point, and the energy that it promises.
    let private propose
        (workers: Workers)
        (shared: SharedModel)
        (noise: float, damping: float)
        (point: SharedPoint, system: Bordered)
        : SharedPoint * float =
        let ridges, diagonal, damped =
            ridgesOf system noise shared.Ridges, Border.diagonal system, Array.copy system.Dense

        let fitted =
            spread
                system
                (Array.map2
                    (fun isMarginal -> Array.map (fun _ -> if isMarginal then 0.0 else damping))
                    shared.IsMarginal
                    shared.Ridges)

        for i, one in Array.indexed system.Observations do
            Fit.damp one.Model one.Projection noise damping (damped, system.Firsts[i], system.Order)

        let own, right = { system with Dense = damped }, side system ridges (spread system point.Values)

        let step =
            Border.solve own (Border.reduce workers own (Array.map2 (+) ridges (Reals.product fitted diagonal))) right

        let advance (b: int) =
            if shared.IsMarginal[b] then
                id
            else
                Array.mapi (fun i value -> value + step[system.Indices[b].[i]])

        {
            Values = Array.mapi advance point.Values
            Paths =
                system.Observations
                |> Array.mapi (fun i one -> Fit.moved one.Model one.Projection.Paths step[system.Firsts[i] ..])
        },
        Reals.inner right step

    /// Improves a point in noise of this power. The result never has a higher cost than the start.
    let improve
        (workers: Workers)
        (shared: SharedModel)
        (effort: Effort)
        (noise: float)
        (start: SharedPoint)
        : SharedPoint =
        let evaluate (point: SharedPoint) =
            let observations = shared.Observe point
            let taken = marginalGain workers shared noise observations

            let own (one: Observation) =
                Matrix.energy one.Residual
                + NormalEquations.penalty one.Model one.Projection.Paths
                + Array.sum (one.GainRidges |> Array.mapi (fun k ridge -> ridge * Path.power one.Projection.Paths[k]))

            {|
                Point = { point with Paths = observations |> Array.map _.Projection.Paths }
                System = lazy (Border.assemble workers observations)
                Taken = taken
                Cost = Array.sumBy own observations + penalty shared point.Values - taken
            |}

        let mutable current = evaluate start
        let mutable damping = 0.0
        let mutable left = effort.Steps

        while left > 0 && damping <= Fit.MaxDamping do
            let next, gain = propose workers shared (noise, damping) (current.Point, current.System.Value)
            let promised = gain - current.Taken

            if promised > effort.Tolerance * noise then
                let trial = evaluate next
                let achieved = (current.Cost - trial.Cost) / promised
                current <- if achieved > 0.0 then trial else current
                damping <- Fit.adapt damping achieved
                // Slopes that are not exact go on promising what no step gains.
                left <-
                    if achieved > 0.0 && achieved * promised < effort.Tolerance * noise then
                        0
                    else
                        left - 1
            else
                left <- 0

        current.Point
