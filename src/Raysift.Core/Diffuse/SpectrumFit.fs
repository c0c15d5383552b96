namespace Raysift.Core

open System
open System.Numerics
open Raysift.Core.Simd

/// Clusters and noise, with their negative log-likelihood in nats.
[<NoComparison; NoEquality>]
type internal Scored = { Scatter: Scatter; Cost: float }

/// The damped Gauss-Newton fit of clusters to a power spectrum, (20) to (27) and (39) in Cheng and Molisch. Bins are
/// taken as independent (Whittle's likelihood). Powers, decays and kappas move as logarithms.
module internal SpectrumFit =

    /// It has converged when a step gains less than this many nats: a move of a third of a standard deviation.
    [<Literal>]
    let private Tolerance = 0.05

    [<Literal>]
    let private FirstDamping = 1e-3

    [<Literal>]
    let private MostDamping = 1e4

    /// One unknown of the fit. The spectrum's derivative by it is the outer product of `Beams` and a row along delay.
    [<NoComparison; NoEquality>]
    type private Unknown = { Owner: int; Knob: Knob; Beams: float[]; Row: int }

    [<NoComparison; NoEquality>]
    type private Point = {
        Moving: Scatter
        /// For each moving cluster and axis, its profile and derivatives.
        Profiles: float[][][][]
        /// In scratch storage.
        Levels: float[]
        Cost: float
    }

    /// Beams in one piece of work.
    [<Literal>]
    let private Run = 64

    /// The sum of power / level + log level over some bins.
    let private misfitOf (power: float[]) (levels: float[]) (first: int) (count: int) : float =
        let mutable lanes = Lanes.Zero
        let mutable i = first

        // One logarithm serves four bins.
        while i + 4 * Lanes.Count <= first + count do
            let mutable product = Lanes.One

            for _ in 1..4 do
                let level = Lanes(levels, i)
                lanes <- lanes + Lanes(power, i) / level
                product <- product * level
                i <- i + Lanes.Count

            lanes <- lanes + Vector.Log product

        let mutable total = Vector.Sum lanes

        for rest in i .. first + count - 1 do
            total <- total + power[rest] / levels[rest] + log levels[rest]

        total

    /// The point of these clusters on top of `background`, which may be empty.
    let private evaluate (workers: Workers) (spectrum: Spectrum) (background: float[]) (moving: Scatter) : Point =
        let axes, bins, clusters = Spectrum.axes spectrum, spectrum.Delay.Length, moving.Clusters
        let beams, profiles = spectrum.Power.Length / bins, Array.zeroCreate<float[][][]> clusters.Length

        Workers.chunks workers clusters.Length 1 (float spectrum.Power.Length) (fun c _ ->
            profiles[c] <- axes |> Array.map (fun axis -> axis.Profile clusters[c]))

        // The noise is one more outer product, and their sum one matrix product.
        let terms = clusters.Length + 1
        let across, along = Array.create (beams * terms) moving.Noise, Array.create (terms * bins) 1.0

        for c in 0 .. clusters.Length - 1 do
            let own = Reals.outer (Reals.scaled (Cluster.power clusters[c]) profiles[c].[0].[0]) profiles[c].[1].[0]
            Array.Copy(profiles[c].[2].[0], 0, along, c * bins, bins)

            for beam in 0 .. beams - 1 do
                across[beam * terms + c] <- own[beam]

        let levels, costs = Scratch.rent spectrum.Power.Length, Array.zeroCreate ((beams + Run - 1) / Run)

        Workers.chunks workers beams Run (float (bins * (terms + 8)) / 8.0) (fun first count ->
            if background.Length > 0 then
                Array.Copy(background, first * bins, levels, first * bins, count * bins)
            else
                Array.Clear(levels, first * bins, count * bins)

            RealProducts.multiplyAdd
                (count, terms, bins)
                (RealProducts.rows across (first * terms) terms)
                (RealProducts.rows along 0 bins)
                (RealProducts.rows levels (first * bins) bins)

            costs[first / Run] <- misfitOf spectrum.Power levels (first * bins) (count * bins))

        {
            Moving = moving
            Profiles = profiles
            Levels = levels
            Cost = spectrum.Samples * Array.sum costs
        }

    let score (spectrum: Spectrum) (scatter: Scatter) : Scored =
        let point = evaluate (Workers.alone Workers.all) spectrum [||] scatter
        Scratch.release point.Levels
        { Scatter = scatter; Cost = point.Cost }

    /// The unknowns, the noise's first with owner -1, and the rows along delay that they refer to.
    let private linearise (spectrum: Spectrum) (point: Point) : Unknown[] * float[][] =
        let logPower = {
            Slot = Cluster.LogPower
            Least = log spectrum.Floor - 20.0
            Most = 100.0
            Reach = 1.5
        }

        let rows = ResizeArray [| Array.create spectrum.Delay.Length 1.0 |]
        let flat = Array.create (spectrum.Rx.Length * spectrum.Tx.Length) point.Moving.Noise

        let unknowns =
            ResizeArray [|
                {
                    Owner = -1
                    Knob = { logPower with Least = log spectrum.Floor }
                    Beams = flat
                    Row = 0
                }
            |]

        point.Moving.Clusters
        |> Array.iteri (fun owner cluster ->
            let profiles, first = point.Profiles[owner], rows.Count
            let rx, tx = profiles[0] |> Array.map (Reals.scaled (Cluster.power cluster)), profiles[1]
            let beams = Reals.outer rx[0] tx[0]
            rows.AddRange profiles[2].[0 .. spectrum.Delay.Knobs.Length]

            let add (knob: Knob) (along: float[]) (row: int) =
                if not (Double.IsNaN cluster.Slots[knob.Slot]) then
                    unknowns.Add { Owner = owner; Knob = knob; Beams = along; Row = first + row }

            add logPower beams 0
            spectrum.Delay.Knobs |> Array.iteri (fun i knob -> add knob beams (1 + i))
            spectrum.Rx.Knobs |> Array.iteri (fun i knob -> add knob (Reals.outer rx[1 + i] tx[0]) 0)
            spectrum.Tx.Knobs |> Array.iteri (fun i knob -> add knob (Reals.outer rx[0] tx[1 + i]) 0))

        unknowns.ToArray(), rows.ToArray()

    /// The place of a pair of rows, in either order, among all pairs.
    let inline private pair (i: int) (j: int) : int = max i j * (max i j + 1) / 2 + min i j

    /// For each pair of rows and each beam, the sum along delay of their product over the squared level. The error (26)
    /// counts as a last row. In scratch storage.
    let private delaySums (workers: Workers) (spectrum: Spectrum) (levels: float[]) (rows: float[][]) : float[] =
        let bins, count = spectrum.Delay.Length, rows.Length
        let beams, pairs = spectrum.Power.Length / bins, pair count 0
        let sums = Scratch.rent ((pairs + count) * beams)
        Array.Clear(sums, 0, (pairs + count) * beams)

        // Few beams fill no vectors, so there the rows are weighted instead, and their products taken one by one.
        let byBeam (beam: int) =
            let weights = Array.init bins (fun bin -> 1.0 / levels[beam * bins + bin])
            let error = Array.init bins (fun bin -> spectrum.Power[beam * bins + bin] * weights[bin] - 1.0)
            let weighted = rows |> Array.map (fun row -> Reals.product row weights)

            for i in 0..count do
                for j in 0 .. min i (count - 1) do
                    sums[pair i j * beams + beam] <- Reals.inner (if i < count then weighted[i] else error) weighted[j]

        if beams < 8 then
            Array.iter byBeam [| 0 .. beams - 1 |]
        else
            use loan = new Scratch.Loan((pairs + count) * bins)
            let products = loan.Storage

            for i in 0..count do
                for j in 0 .. min i (count - 1) do
                    (if i < count then Reals.product rows[i] rows[j] else rows[j]).CopyTo(products, pair i j * bins)

            Workers.chunks workers beams Run (float (bins * (pairs + 40)) / 8.0) (fun first length ->
                use turned = new Scratch.Loan(2 * bins * length)
                let weights = turned.Storage

                for beam in 0 .. length - 1 do
                    for bin in 0 .. bins - 1 do
                        let index = (first + beam) * bins + bin
                        let weight = 1.0 / levels[index]
                        weights[bin * length + beam] <- weight * weight
                        weights[(bins + bin) * length + beam] <- (spectrum.Power[index] * weight - 1.0) * weight

                for top, height, part in [| 0, pairs, 0; pairs, count, 1 |] do
                    RealProducts.multiplyAdd
                        (height, bins, length)
                        (RealProducts.rows products (top * bins) bins)
                        (RealProducts.rows weights (part * bins * length) length)
                        (RealProducts.rows sums (top * beams + first) beams))

        sums

    /// The lower triangle of D^T D, and D^T epsilon, for the Jacobian (24) and the error (26).
    let private normalEquations
        (workers: Workers)
        (spectrum: Spectrum)
        (levels: float[])
        (unknowns: Unknown[], rows: float[][])
        : float[] * float[] =
        let beams, order, sums =
            unknowns[0].Beams.Length, unknowns.Length, delaySums workers spectrum levels rows

        let matrix = Array.zeroCreate (order * order)

        Workers.chunks workers order 8 (float (order * beams) / 4.0) (fun first count ->
            let product = Array.zeroCreate beams

            for i in first .. first + count - 1 do
                for j in 0..i do
                    Reals.multiplyInto product unknowns[i].Beams unknowns[j].Beams

                    matrix[i * order + j] <-
                        Reals.dot product 0 sums (pair unknowns[i].Row unknowns[j].Row * beams) beams)

        let gradient =
            unknowns
            |> Array.map (fun one -> Reals.dot one.Beams 0 sums (pair rows.Length one.Row * beams) beams)

        Scratch.release sums
        matrix, gradient

    /// The clusters after a damped step, each move within its knob's reach and limits.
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
                    moving.Clusters[u.Owner].Slots[u.Knob.Slot])

        for i in 0 .. order - 1 do
            let knob, diagonal = unknowns[i].Knob, i * (order + 1)

            let isHeld =
                if gradient[i] > 0.0 then
                    values[i] >= knob.Most - 1e-9 * knob.Reach
                else
                    values[i] <= knob.Least + 1e-9 * knob.Reach
            // What the data hardly determine, such as the mean of a flat density, moves by no more than its reach.
            let restraint = (0.1 + damping) / (spectrum.Samples * knob.Reach * knob.Reach)
            matrix[diagonal] <- (matrix[diagonal] * (1.0 + damping) + restraint) * (if isHeld then 1e12 else 1.0)

        let step = Cholesky.solve (Cholesky.factorInPlace workers order matrix) gradient
        let slots = moving.Clusters |> Array.map (fun cluster -> Array.copy cluster.Slots)

        let moved (i: int) =
            let knob = unknowns[i].Knob

            let change =
                if Double.IsFinite step[i] then
                    Math.Clamp(step[i], -knob.Reach, knob.Reach)
                else
                    0.0

            Math.Clamp(values[i] + change, knob.Least, knob.Most)

        for i in 1 .. order - 1 do
            slots[unknowns[i].Owner][unknowns[i].Knob.Slot] <- moved i

        {
            Clusters = slots |> Array.map (fun values -> { Cluster.Slots = values })
            Noise = exp (moved 0)
        }

    /// Improves the noise and the `chosen` clusters in at most `steps` steps. The likelihood never falls.
    let improve (workers: Workers) (spectrum: Spectrum) (steps: int) (chosen: int[]) (start: Scatter) : Scored =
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

        let mutable current = evaluate workers spectrum background moving
        let mutable damping = FirstDamping
        let mutable left = steps

        while left > 0 do
            let unknowns, rows = linearise spectrum current
            let equations = normalEquations workers spectrum current.Levels (unknowns, rows)
            let before = current

            while obj.ReferenceEquals(current, before) && damping <= MostDamping do
                let trial =
                    evaluate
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

            left <- if before.Cost - current.Cost < Tolerance then 0 else left - 1

        Scratch.release current.Levels
        let clusters = Array.copy start.Clusters
        chosen |> Array.iteri (fun i c -> clusters[c] <- current.Moving.Clusters[i])

        {
            Scatter = { Clusters = clusters; Noise = current.Moving.Noise }
            Cost = current.Cost
        }

    /// The same for all clusters.
    let improveAll (workers: Workers) (spectrum: Spectrum) (steps: int) (start: Scatter) : Scored =
        improve workers spectrum steps (Array.init start.Clusters.Length id) start
