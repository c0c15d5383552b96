namespace Raysift.Core

open System

/// How hard a fit tries.
[<NoComparison; NoEquality>]
type internal Effort = {
    Steps: int
    /// It has converged when a step would gain less than this many noise powers a path. A gain of g is a move
    /// of sqrt(2 g) standard deviations.
    Tolerance: float
}

[<RequireQualifiedAccess; NoComparison>]
type internal FitEnd =
    | Converged
    | StepLimit
    /// No step, however short, lowered the residual.
    | Stalled

/// The one fitter: Levenberg-Marquardt over all paths at once, minimising the residual's energy. Gains are
/// solved exactly after every step (variable projection), so the carrier and the origins can lie anywhere.
module internal Fit =

    /// The share of a measurement's energy below which changes of the cost are lost to rounding.
    [<Literal>]
    let private Resolution = 1e-15

    /// Damping is in units of a lone path's curvature. It starts low because fits start near a peak.
    [<Literal>]
    let FirstDamping = 1e-4

    [<Literal>]
    let MaxDamping = 1e4

    /// The residual's power per sample, as far as rounding lets it be known.
    let noiseOf (model: Model) (data: Matrix, energy: float) (projection: Projection) : float =
        max (energy - projection.Explained) (Resolution * energy) / Model.samplesIn model data

    /// Least squares alone lets two paths run together with ever larger, opposite gains. So while the fit moves the paths,
    /// each gain has a Gaussian prior as wide as its starting value, or as the gain that the path would have alone if that
    /// is larger. That costs one noise power a path at most, and shifts a path by its gain's relative error times its own
    /// error bar.
    let widthsOf (start: Projection) : float[] =
        let count = start.Paths.Length

        start.Paths
        |> Array.mapi (fun k path ->
            let components = [| k..count .. start.Grams.Count - 1 |]

            let output =
                components |> Array.sumBy (fun s -> Matrix.powerAt start.Correlations (start.Correlations.Start s))

            let alone = output / max (Array.sumBy (Grams.energy start.Grams) components ** 2.0) 1e-300
            if count = 1 then infinity else max (Path.power path) alone)

    /// The priors' weights against the residual's energy, in noise of this power.
    let ridgesOf (widths: float[]) (noise: float) : float[] =
        widths |> Array.map (fun width -> noise / max width (noise * 1e-100))

    let private merit (model: Model) (ridges: float[]) (projection: Projection) : float =
        let mutable total = projection.Explained - NormalEquations.penalty model projection.Paths

        for k in 0 .. ridges.Length - 1 do
            total <- total - ridges[k] * Path.power projection.Paths[k]

        total

    /// Adds the damping to the diagonal, where the paths begin at `first`. Where a response stops changing (endfire, the poles), Gauss-Newton sees
    /// no curvature at all; the diagonal is then raised to the size of the term that it neglects.
    let damp
        (model: Model)
        (projection: Projection)
        (noise: float)
        (damping: float)
        (matrix: float[], first: int, order: int)
        : unit =
        let count, gains = projection.Paths.Length, 2 * Model.gains model

        for k in 0 .. count - 1 do
            let energy = Grams.pathEnergy projection.Grams projection.Paths k + 1e-300

            for i in 0 .. model.Unknowns.Length - 1 do
                let unknown = model.Unknowns[i]
                let index = first + (gains + i) * count + k
                let mutable seen = matrix[index * order + index]

                for part in 0 .. gains - 1 do
                    let coupling = matrix[index * order + first + part * count + k]

                    seen <-
                        seen - coupling * coupling / max (Grams.energy projection.Grams (part / 2 * count + k)) 1e-300

                let neglected = sqrt (noise * energy) * unknown.Rate / unknown.Span
                let added = damping * energy * unknown.Rate * unknown.Rate + max 0.0 (neglected - max 0.0 seen)
                matrix[index * order + index] <- matrix[index * order + index] + added

    /// By how many times a step raises the gain of path `k`, or 1 if it does not.
    let private growthOf (model: Model) (paths: Path[]) (step: float[]) (k: int) : float =
        let mutable along = 0.0
        let mutable power = 1e-300

        for g in 0 .. Model.gains model - 1 do
            let size = (Path.componentGain g paths[k]).Magnitude
            along <- along + size * step[2 * g * paths.Length + k]
            power <- power + size * size

        1.0 + max 0.0 (along / power)

    /// The paths after a step, each move cut to half a resolution cell, beyond which the linearisation fails. The data ask for the
    /// product of a move and its path's gain, so the move shrinks as that gain grows. A close pair would otherwise overshoot.
    let moved (model: Model) (paths: Path[]) (step: float[]) : Path[] =
        paths
        |> Array.mapi (fun k path ->
            let values, growth = Array.copy path.Values, growthOf model paths step k

            for i in 0 .. model.Unknowns.Length - 1 do
                let unknown = model.Unknowns[i]
                let reach = 0.5 * Aperture.Cell / unknown.Rate
                let change = Math.Clamp(step[(2 * Model.gains model + i) * paths.Length + k] / growth, -reach, reach)
                values[int unknown.Parameter] <- values[int unknown.Parameter] + change

            model.Fold values
            { path with Values = values })

    /// In a list longer than this, a pass over the data costs more than the further steps that `lazily` can cause.
    [<Literal>]
    let private MinLazy = 8

    /// Beyond this many paths, a step's cost goes with their cube, and is most of an estimate's.
    [<Literal>]
    let LongList = 64

    /// Such a list has close pairs, which overshoot with less damping: two steps in three fail at a tenth of this.
    [<Literal>]
    let private CrowdedDamping = 1e-3

    /// `moved`, but the paths that would move least stay, and so need no pass over the data. Together they hold a twentieth
    /// of the energy that the step `promised`.
    let private lazily (model: Model) (current: Projection) (step: float[], promised: float) : Path[] =
        let paths, count = moved model current.Paths step, current.Paths.Length

        if count > MinLazy then
            let size (k: int) =
                let cells = Model.offsets model current.Paths[k].Values paths[k].Values
                Grams.pathEnergy current.Grams current.Paths k * Reals.inner cells cells * Aperture.Cell ** 2.0

            let mutable left = promised / 20.0

            for own, k in Array.sort (Array.init count (fun k -> size k, k)) do
                left <- left - own

                if left > 0.0 then
                    paths[k] <- current.Paths[k]

        paths

    /// The unknowns that a step would take past the model's limits, each with the move that reaches them.
    let private overshoots (model: Model) (paths: Path[]) (step: float[]) : (int * float)[] = [|
        for i in 0 .. model.Unknowns.Length - 1 do
            for least, most in Option.toArray model.Unknowns[i].Limits do
                for k in 0 .. paths.Length - 1 do
                    let index, value =
                        (2 * Model.gains model + i) * paths.Length + k, paths[k].Values[int model.Unknowns[i].Parameter]

                    if value + step[index] < least || value + step[index] > most then
                        index, Math.Clamp(value + step[index], least, most) - value
    |]

    /// An unknown is held to a given move by this many times its own curvature.
    [<Literal>]
    let Stiffness = 1e8

    /// The damped Gauss-Newton step, and the energy that it promises. `matrix` is overwritten.
    let private propose
        (workers: Workers)
        (model: Model)
        (matrix: float[])
        (ridges: float[], noise: float, damping: float)
        (current: Projection)
        : float[] * float =
        let count = current.Paths.Length
        let order = Model.width model * count
        let gradient = NormalEquations.gradient model current

        // The gains are already the best for their ridges, so the cost has no slope along them.
        Array.Clear(gradient, 0, 2 * Model.gains model * count)

        let solve (held: (int * float)[]) =
            let side = Array.copy gradient
            NormalEquations.fill workers model current.Grams current.Paths matrix
            damp model current noise damping (matrix, 0, order)

            for i in 0 .. 2 * Model.gains model * count - 1 do
                matrix[i * (order + 1)] <- matrix[i * (order + 1)] + ridges[i % count]

            for i, move in held do
                matrix[i * (order + 1)] <- Stiffness * matrix[i * (order + 1)]
                side[i] <- matrix[i * (order + 1)] * move

            // Most paths of a long list lie too far apart to pull on each other.
            (if count > LongList && held.Length = 0 then
                 GroupedSolver.trySolve workers (order, matrix) (count, Atom.Interacting) side
             else
                 None)
            |> Option.defaultWith (fun () -> Cholesky.solve (Cholesky.factorInPlace workers order matrix) side)

        let free = solve [||]

        let step =
            match overshoots model current.Paths free with
            | [||] -> free
            | held -> solve held

        let mutable promised = 0.0

        for i in 0 .. order - 1 do
            promised <- promised + gradient[i] * step[i]

        step, promised

    /// The next damping, from the share of its promise that a step kept.
    let adapt (damping: float) (achieved: float) : float =
        if achieved > 0.75 then damping / 10.0
        elif achieved > 0.25 then damping
        elif achieved > 0.0 then max (3.0 * damping) FirstDamping
        else max (10.0 * damping) FirstDamping

    /// A step that promises this share of what a failed one did is nearly the same step, and is not worth a pass over the data.
    [<Literal>]
    let private Alike = 0.9

    /// `improve`, which also stops when a step would gain less than the `slack` of the energy that the paths explain.
    let improveWithin
        (workers: Workers)
        (model: Model)
        (effort: Effort, slack: float -> float)
        (data: Matrix, energy: float)
        (start: Projection)
        : Projection * FitEnd =
        let count = start.Paths.Length
        let order = Model.width model * count
        let matrix, widths = Scratch.rent (order * order), widthsOf start

        // `ridges` were set for the noise power `assumed`, and follow it down once it has halved. `refuted` is
        // what the last step promised, if it failed. In a long list, the few close pairs that made a step fail would do so again at
        // the same damping, so that stays above the `least`.
        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec descend
            (given: Projection)
            (ridges: float[], assumed: float)
            (damping: float, least: float, refuted: float)
            (steps: int)
            =
            let noise = noiseOf model (data, energy) given
            let renew = noise < assumed / 2.0
            let ridges, assumed = if renew then ridgesOf widths noise, noise else ridges, assumed
            let current = if renew then Projection.regain workers model ridges given else given
            let step, promised = propose workers model matrix (ridges, noise, damping) current

            if not (Double.IsFinite promised) then
                current, FitEnd.Stalled
            elif
                promised
                <= max (effort.Tolerance * noise * float count) (max (slack current.Explained) (Resolution * energy))
            then
                current, FitEnd.Converged
            elif promised > Alike * refuted && 10.0 * damping <= MaxDamping then
                descend current (ridges, assumed) (10.0 * damping, least, refuted) steps
            else
                let trial =
                    Projection.update
                        workers
                        model
                        data
                        (current.Paths, current.Correlations)
                        ridges
                        (lazily model current (step, promised))

                let achieved = (merit model ridges trial - merit model ridges current) / promised
                let best, other = if achieved > 0.0 then trial, current else current, trial

                Projection.retire start other

                if steps >= effort.Steps then
                    best, FitEnd.StepLimit
                elif adapt damping achieved > MaxDamping then
                    best, FitEnd.Stalled
                else
                    let least =
                        if count > LongList && achieved <= 0.0 then
                            max least (min (3.0 * damping) (10.0 * CrowdedDamping))
                        else
                            least

                    descend
                        best
                        (ridges, assumed)
                        (max least (adapt damping achieved), least, (if achieved > 0.0 then infinity else promised))
                        (steps + 1)

        if count = 0 || model.Unknowns.Length = 0 || energy = 0.0 then
            start, FitEnd.Converged
        else
            let least = if count > LongList then CrowdedDamping else 0.0
            let fitted, ending = descend start ([||], infinity) (max least FirstDamping, least, infinity) 1
            Scratch.release matrix
            let exact = Projection.regain workers model (Array.zeroCreate count) fitted
            (if merit model [||] exact >= merit model [||] start then exact else start), ending

    /// Improves `start`, a projection of `data`, whose energy is `energy`. The result has least-squares gains, and
    /// its residual is never larger than the start's.
    let improve
        (workers: Workers)
        (model: Model)
        (effort: Effort)
        (data: Matrix, energy: float)
        (start: Projection)
        : Projection * FitEnd =
        improveWithin workers model (effort, (fun _ -> 0.0)) (data, energy) start
