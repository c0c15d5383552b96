namespace Raysift.Core

open System

/// Clusters and noise, with their negative log-likelihood in nats.
[<NoComparison; NoEquality>]
type internal ScoredScatter = { Scatter: Scatter; Cost: float }

/// The damped Gauss-Newton fit of clusters to a power spectrum, (20) to (27) and (39) in Cheng and Molisch.
/// Powers, decays and kappas move as logarithms.
module internal SpectrumFit =

    /// It has converged when a step gains less than this many nats: a move of a third of a standard deviation.
    [<Literal>]
    let private Tolerance = 0.05

    [<Literal>]
    let private FirstDamping = 1e-3

    [<Literal>]
    let private MaxDamping = 1e4

    /// One unknown of the fit. The spectrum's derivative by it is the outer product of `Beams` and a row along delay.
    [<NoComparison; NoEquality>]
    type private Unknown = { Owner: int; FreeSlot: FreeSlot; Beams: float[]; Row: int }

    let score (spectrum: Spectrum) (scatter: Scatter) : ScoredScatter =
        let point = Whittle.evaluate Workers.single spectrum [||] scatter
        Scratch.release point.Levels
        { Scatter = scatter; Cost = point.Cost }

    /// The unknowns, the noise's first with owner -1, and the rows along delay that they refer to.
    let private linearise (spectrum: Spectrum) (point: WhittlePoint) : Unknown[] * float[][] =
        let logPower = {
            Slot = Cluster.logPower
            Min = log spectrum.Floor - 20.0
            Max = 100.0
            Reach = 1.5
        }

        let rows = ResizeArray [| Array.create spectrum.Delay.Length 1.0 |]
        let flat = Array.create (spectrum.Rx.Length * spectrum.Tx.Length) point.Moving.Noise

        let unknowns =
            ResizeArray [|
                {
                    Owner = -1
                    FreeSlot = { logPower with Min = log spectrum.Floor }
                    Beams = flat
                    Row = 0
                }
            |]

        point.Moving.Clusters
        |> Array.iteri (fun owner cluster ->
            let profiles, first = point.Profiles[owner], rows.Count
            let rx, tx = profiles[0] |> Array.map (Reals.scaled (Cluster.power cluster)), profiles[1]
            let beams = Reals.outer rx[0] tx[0]
            rows.AddRange profiles[2].[0 .. spectrum.Delay.FreeSlots.Length]

            let add (freeSlot: FreeSlot) (along: float[]) (row: int) =
                if not (Double.IsNaN cluster.Slots[freeSlot.Slot]) then
                    unknowns.Add { Owner = owner; FreeSlot = freeSlot; Beams = along; Row = first + row }

            add logPower beams 0
            spectrum.Delay.FreeSlots |> Array.iteri (fun i freeSlot -> add freeSlot beams (1 + i))

            spectrum.Rx.FreeSlots
            |> Array.iteri (fun i freeSlot -> add freeSlot (Reals.outer rx[1 + i] tx[0]) 0)

            spectrum.Tx.FreeSlots
            |> Array.iteri (fun i freeSlot -> add freeSlot (Reals.outer rx[0] tx[1 + i]) 0))

        unknowns.ToArray(), rows.ToArray()

    /// The lower triangle of D^T D, and D^T epsilon, for the Jacobian (24) and the error (26).
    let private normalEquations
        (workers: Workers)
        (spectrum: Spectrum)
        (levels: float[])
        (unknowns: Unknown[], rows: float[][])
        : float[] * float[] =
        let beams, order, sums =
            unknowns[0].Beams.Length, unknowns.Length, Whittle.delaySums workers spectrum levels rows

        let matrix = Array.zeroCreate (order * order)

        Workers.chunks workers order 8 (float (order * beams) / 4.0) (fun first count ->
            let product = Array.zeroCreate beams

            for i in first .. first + count - 1 do
                for j in 0..i do
                    Reals.multiplyInto product unknowns[i].Beams unknowns[j].Beams

                    matrix[i * order + j] <-
                        Reals.dot product 0 sums (Whittle.pair unknowns[i].Row unknowns[j].Row * beams) beams)

        let gradient =
            unknowns
            |> Array.map (fun one -> Reals.dot one.Beams 0 sums (Whittle.pair rows.Length one.Row * beams) beams)

        Scratch.release sums
        matrix, gradient

    /// For each chosen cluster, the logarithm of the volume that its parameters may take over the volume that the data
    /// leave them: ln det(I + D F D / 2 pi) / 2, for the Fisher matrix F and the widths D of flat priors. This is the Laplace
    /// approximation of what integrating them out takes from the likelihood.
    let occam (workers: Workers) (spectrum: Spectrum) (scatter: Scatter) (chosen: int[]) : float[] =
        let point = Whittle.evaluate workers spectrum [||] scatter

        let width (freeSlot: FreeSlot) =
            if freeSlot.Slot = Cluster.logPower then
                log (Array.max spectrum.Power / spectrum.Floor + Math.E)
            elif Double.IsFinite(freeSlot.Max - freeSlot.Min) then
                freeSlot.Max - freeSlot.Min
            elif freeSlot.Slot = int Parameter.Delay then
                spectrum.DelayStep * float spectrum.Delay.Length
            else
                Math.Tau

        let ofCluster (c: int) =
            let unknowns, rows =
                linearise spectrum {
                    point with
                        Moving = { scatter with Clusters = [| scatter.Clusters[c] |] }
                        Profiles = [| point.Profiles[c] |]
                }

            let own = unknowns[1..]
            let normal, _ = normalEquations workers spectrum point.Levels (own, rows)

            let entry (index: int) (value: float) =
                let i, j = index / own.Length, index % own.Length

                (if i = j then 1.0 else 0.0)
                + spectrum.Samples * value * width own[i].FreeSlot * width own[j].FreeSlot / Math.Tau

            Cholesky.logDeterminant (Cholesky.factorInPlace workers own.Length (Array.mapi entry normal)) / 2.0

        let result = Array.map ofCluster chosen
        Scratch.release point.Levels
        result

    /// The clusters after a damped step, each move within its slot's reach and limits.
    let private stepped
        (workers: Workers)
        (spectrum: Spectrum)
        (unknowns: Unknown[])
        (normal: float[], gradient: float[])
        (damping: float)
        (moving: Scatter)
        : Scatter =
        let order, matrix = unknowns.Length, Array.copy normal

        let values =
            unknowns
            |> Array.map (fun u ->
                if u.Owner < 0 then
                    log moving.Noise
                else
                    moving.Clusters[u.Owner].Slots[u.FreeSlot.Slot])

        for i in 0 .. order - 1 do
            let freeSlot, diagonal = unknowns[i].FreeSlot, i * (order + 1)

            let isHeld =
                if gradient[i] > 0.0 then
                    values[i] >= freeSlot.Max - 1e-9 * freeSlot.Reach
                else
                    values[i] <= freeSlot.Min + 1e-9 * freeSlot.Reach
            // What the data hardly determine, such as the mean of a flat density, moves by no more than its reach.
            let restraint = (0.1 + damping) / (spectrum.Samples * freeSlot.Reach * freeSlot.Reach)
            matrix[diagonal] <- (matrix[diagonal] * (1.0 + damping) + restraint) * (if isHeld then 1e12 else 1.0)

        let step = Cholesky.solve (Cholesky.factorInPlace workers order matrix) gradient
        let slots = moving.Clusters |> Array.map (fun cluster -> Array.copy cluster.Slots)

        let moved (i: int) =
            let freeSlot = unknowns[i].FreeSlot

            let change =
                if Double.IsFinite step[i] then
                    Math.Clamp(step[i], -freeSlot.Reach, freeSlot.Reach)
                else
                    0.0

            Math.Clamp(values[i] + change, freeSlot.Min, freeSlot.Max)

        for i in 1 .. order - 1 do
            slots[unknowns[i].Owner][unknowns[i].FreeSlot.Slot] <- moved i

        {
            Clusters = slots |> Array.map (fun values -> { Cluster.Slots = values })
            Noise = exp (moved 0)
        }

    /// Improves the noise and the `chosen` clusters in at most `steps` steps, and only while the square of that many steps
    /// like the last would reach the cost `wanted`. The likelihood never falls.
    let improveTowards
        (workers: Workers)
        (spectrum: Spectrum)
        (steps: int, wanted: float)
        (chosen: int[])
        (start: Scatter)
        : ScoredScatter =
        let others =
            start.Clusters |> Array.indexed |> Array.filter (fun (c, _) -> not (Array.contains c chosen))

        let background =
            if others.Length = 0 then
                [||]
            else
                Spectrum.expected spectrum { Clusters = Array.map snd others; Noise = 0.0 }

        let moving = {
            Clusters = chosen |> Array.map (fun c -> start.Clusters[c])
            Noise = max start.Noise spectrum.Floor
        }

        let mutable current = Whittle.evaluate workers spectrum background moving
        let mutable damping = FirstDamping
        let mutable left = steps

        while left > 0 do
            let unknowns, rows = linearise spectrum current
            let equations = normalEquations workers spectrum current.Levels (unknowns, rows)
            let before = current

            while obj.ReferenceEquals(current, before) && damping <= MaxDamping do
                let trial =
                    Whittle.evaluate
                        workers
                        spectrum
                        background
                        (stepped workers spectrum unknowns equations damping before.Moving)

                if trial.Cost <= before.Cost then
                    Scratch.release before.Levels
                    current <- trial
                    damping <- max (damping / 5.0) FirstDamping
                else
                    Scratch.release trial.Levels
                    damping <- damping * 20.0

            left <-
                if before.Cost - current.Cost < max Tolerance ((current.Cost - wanted) / float steps / float steps) then
                    0
                else
                    left - 1

        Scratch.release current.Levels
        let clusters = Array.copy start.Clusters
        chosen |> Array.iteri (fun i c -> clusters[c] <- current.Moving.Clusters[i])

        {
            Scatter = { Clusters = clusters; Noise = current.Moving.Noise }
            Cost = current.Cost
        }

    /// The same without a cost to reach.
    let improve (workers: Workers) (spectrum: Spectrum) (steps: int) (chosen: int[]) (start: Scatter) : ScoredScatter =
        improveTowards workers spectrum (steps, infinity) chosen start

    /// The same for all clusters.
    let improveAll (workers: Workers) (spectrum: Spectrum) (steps: int) (start: Scatter) : ScoredScatter =
        improve workers spectrum steps (Array.init start.Clusters.Length id) start
