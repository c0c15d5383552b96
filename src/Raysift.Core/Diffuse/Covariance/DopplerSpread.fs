namespace Raysift.Core

open System

/// The lags between snapshots, from 0 up, and for some weights on the snapshots the sum of their products at each lag, both ways.
[<NoComparison; NoEquality>]
type internal Lags = { Deltas: float[]; Sums: float[] }

/// A cluster over time. With the mean Doppler m and the spread s, its correlation at the lag d is exp(j 2 pi m d - 2 (pi s d)^2).
module internal DopplerSpread =

    /// Uneven lags are rounded to this share of the usual step, as uneven frequencies are.
    [<Literal>]
    let private Fineness = 16.0

    let deviation (cluster: Cluster) : float =
        1.0 / sqrt (Cluster.concentration Parameter.Doppler cluster)

    /// The step of an even lattice of times, and each snapshot's nearest point on it.
    let private lattice (timing: Timing) : float * int[] =
        let step = if timing.IsOnGrid then timing.Step else timing.Step / Fineness
        step, timing.Times |> Array.map (fun time -> int (round (time / step)))

    /// The lags of some weights of unit energy.
    let lags (timing: Timing) (weights: float[]) : Lags =
        let step, slots = lattice timing
        let sums = Array.zeroCreate<float>(Array.last slots + 1)

        for late in 0 .. slots.Length - 1 do
            for early in 0..late do
                let lag = slots[late] - slots[early]
                sums[lag] <- sums[lag] + (if early = late then 1.0 else 2.0) * weights[late] * weights[early]

        let used = Array.init sums.Length id |> Array.filter (fun lag -> sums[lag] <> 0.0)

        {
            Deltas = used |> Array.map (fun lag -> float lag * step)
            Sums = Array.map (Array.get sums) used
        }

    /// The correlation at some lags, of which the first is 0, and below it its derivatives by the mean and by the logarithm of 1 / spread^2.
    let correlation (deltas: float[]) (cluster: Cluster) : Matrix =
        let rows = Matrix(3, deltas.Length)

        if Cluster.has Parameter.Doppler cluster then
            let turns, spread = Timing.turns deltas cluster.Slots[int Parameter.Doppler], deviation cluster

            for i, delta in Array.indexed deltas do
                let fall = 2.0 * (Math.PI * spread * delta) ** 2.0
                let value = turns[0, i] * exp -fall
                rows[0, i] <- value
                rows[1, i] <- value * Numerics.Complex(0.0, Math.Tau * delta)
                rows[2, i] <- value * fall
        else
            rows.Re[0] <- 1.0

        rows

    /// The row whose inner product with a correlation has, as its real part, the power that the weights pick up at a Doppler.
    let probe (lags: Lags) (doppler: float) : Matrix =
        let row = Timing.turns lags.Deltas doppler
        Matrix.scaleColumns lags.Sums row
        row

    /// The covariance of the snapshots for a sum of clusters with these powers.
    let covariance (timing: Timing) (clusters: Cluster[]) (powers: float[]) : Matrix =
        let times, result = timing.Times, Matrix(timing.Times.Length, timing.Times.Length)

        for early in 0 .. times.Length - 1 do
            let deltas = Array.map ((+) -times[early]) times[early..]
            let sum = Matrix(1, deltas.Length)

            Array.iter2
                (fun cluster power -> Matrix.addScaled power ((correlation deltas cluster).Block(0, 1)) sum)
                clusters
                powers

            for lag in 0 .. deltas.Length - 1 do
                result[early + lag, early] <- sum[0, lag]
                result[early, early + lag] <- Numerics.Complex.Conjugate sum[0, lag]

        result

    /// The function that gives v^H R v for each row v (first index) and each cluster's covariance R, by transforms on the lattice.
    let forms (timing: Timing) (clusters: Cluster[]) : Matrix -> float[][] =
        let step, slots = lattice timing
        let count = Array.last slots + 1
        let size, deltas = Fourier.SizeFor(2 * count), Array.init count (fun lag -> float lag * step)

        let symbol (cluster: Cluster) =
            let both = (correlation deltas cluster).Block(0, 1)
            both.Re[0] <- 0.5
            Reals.scaled (2.0 / float size) (Fourier(size).Forward both).Re

        let symbols = Array.map symbol clusters

        fun vectors ->
            let transform = Fourier size

            Array.init vectors.Rows (fun row ->
                let spread = Matrix(1, count)
                slots |> Array.iteri (fun s slot -> spread[0, slot] <- spread[0, slot] + vectors[row, s])
                let powers = Matrix.powers (transform.Forward spread) 0
                symbols |> Array.map (Reals.inner powers >> max 0.0))

    /// Dopplers, and the share of the power at each, that sum to the cluster's correlation over the series: the trapezoidal rule
    /// out to six standard deviations, with its first alias as far beyond the last lag.
    let nodes (timing: Timing) (cluster: Cluster) : (float * float)[] =
        let spread = deviation cluster
        let step = 1.0 / (Array.last timing.Times * spread + 1.0)

        Guard.within
            "a cluster's Doppler spread times the snapshots' interval"
            0.0
            (float Timing.MaxZones)
            (spread * timing.Step)

        let places = Array.init (2 * int (6.0 / step) + 1) (fun i -> float (i - int (6.0 / step)) * step)
        let weights = places |> Array.map (fun x -> exp (-x * x / 2.0))

        Array.zip
            (places |> Array.map (fun x -> cluster.Slots[int Parameter.Doppler] + x * spread))
            (Reals.scaled (1.0 / Array.sum weights) weights)
