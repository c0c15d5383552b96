namespace Raysift.Core

open System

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
        Levels: float[]
        Cost: float
    }

    let private costOf (spectrum: Spectrum) (levels: float[]) : float =
        let mutable total = 0.0
        let mutable product = 1.0

        for i in 0 .. levels.Length - 1 do
            total <- total + spectrum.Power[i] / levels[i]
            product <- product * levels[i]

            // One logarithm serves four bins.
            if i &&& 3 = 3 then
                total <- total + log product
                product <- 1.0

        spectrum.Samples * (total + log product)

    let score (spectrum: Spectrum) (scatter: Scatter) : Scored = {
        Scatter = scatter
        Cost = costOf spectrum (Spectrum.expected spectrum scatter)
    }

    let private evaluate (spectrum: Spectrum) (background: float[]) (moving: Scatter) : Point =
        let axes = Spectrum.axes spectrum

        let profiles =
            moving.Clusters |> Array.map (fun cluster -> axes |> Array.map (fun axis -> axis.Profile cluster))

        let levels = Array.create background.Length moving.Noise
        Reals.addScaled 1.0 background 0 levels 0 levels.Length

        for c in 0 .. profiles.Length - 1 do
            Spectrum.addOuter (Cluster.power moving.Clusters[c]) (Array.map Array.head profiles[c]) levels

        {
            Moving = moving
            Profiles = profiles
            Levels = levels
            Cost = costOf spectrum levels
        }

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

    /// The lower triangle of D^T D, and D^T epsilon, for the Jacobian (24) and the error (26). Sums along delay come
    /// first, one for each beam and pair of rows.
    let private normalEquations
        (workers: Workers)
        (spectrum: Spectrum)
        (levels: float[])
        (unknowns: Unknown[], rows: float[][])
        : float[] * float[] =
        let beams, bins, count = unknowns[0].Beams.Length, spectrum.Delay.Length, rows.Length
        let pair (i: int) (j: int) = max i j * (max i j + 1) / 2 + min i j
        // The error is the last row.
        let sums = Array.init (pair count count) (fun _ -> Array.zeroCreate<float> beams)

        Workers.chunks workers beams 32 (float (count * count * bins) / 8.0) (fun first length ->
            let weights = Array.zeroCreate bins
            let weighted = Array.init (count + 1) (fun _ -> Array.zeroCreate bins)
            let error = weighted[count]

            for beam in first .. first + length - 1 do
                for bin in 0 .. bins - 1 do
                    weights[bin] <- 1.0 / levels[beam * bins + bin]
                    error[bin] <- spectrum.Power[beam * bins + bin] * weights[bin] - 1.0

                for i in 0..count do
                    if i < count then
                        Reals.multiplyInto weighted[i] rows[i] weights

                    for j in 0 .. min i (count - 1) do
                        sums[pair i j][beam] <- Reals.inner weighted[i] weighted[j])

        let matrix, product = Array.zeroCreate (unknowns.Length * unknowns.Length), Array.zeroCreate beams

        for i in 0 .. unknowns.Length - 1 do
            for j in 0..i do
                Reals.multiplyInto product unknowns[i].Beams unknowns[j].Beams
                matrix[i * unknowns.Length + j] <- Reals.inner product sums[pair unknowns[i].Row unknowns[j].Row]

        matrix, unknowns |> Array.map (fun unknown -> Reals.inner unknown.Beams sums[pair count unknown.Row])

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

        let background = Spectrum.expected spectrum { Clusters = Array.map snd others; Noise = 0.0 }

        let moving = {
            Clusters = chosen |> Array.map (fun c -> start.Clusters[c])
            Noise = max start.Noise spectrum.Floor
        }

        let mutable current = evaluate spectrum background moving
        let mutable damping = FirstDamping
        let mutable left = steps

        while left > 0 do
            let unknowns, rows = linearise spectrum current
            let equations = normalEquations workers spectrum current.Levels (unknowns, rows)
            let before = current

            while obj.ReferenceEquals(current, before) && damping <= MostDamping do
                let trial =
                    evaluate spectrum background (stepped workers spectrum unknowns equations damping before.Moving)

                if trial.Cost <= before.Cost then
                    current <- trial
                    damping <- max (damping / 5.0) FirstDamping
                else
                    damping <- damping * 20.0

            left <- if before.Cost - current.Cost < Tolerance then 0 else left - 1

        let clusters = Array.copy start.Clusters
        chosen |> Array.iteri (fun i c -> clusters[c] <- current.Moving.Clusters[i])

        {
            Scatter = { Clusters = clusters; Noise = current.Moving.Noise }
            Cost = current.Cost
        }

    /// The same for all clusters.
    let improveAll (workers: Workers) (spectrum: Spectrum) (steps: int) (start: Scatter) : Scored =
        improve workers spectrum steps (Array.init start.Clusters.Length id) start
