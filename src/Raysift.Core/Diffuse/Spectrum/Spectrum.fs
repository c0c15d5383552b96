namespace Raysift.Core

/// A slot of a cluster that the fit moves, its limits, and its longest step.
[<NoComparison; NoEquality>]
type internal FreeSlot = { Slot: int; Min: float; Max: float; Reach: float }

/// A place to look for a new cluster along one axis: a weight for each bin, and the slots that put a cluster there.
[<Sealed>]
type internal Template(weights: float[], slots: (int * float)[]) =
    member _.Weights: float[] = weights
    member _.Slots: (int * float)[] = slots
    member val Total: float = Array.sum weights
    /// The bins that the weighted mean is worth.
    member val Worth: float = Reals.participation weights

/// One axis of a power spectrum: an end's beams, or delay.
[<NoComparison; NoEquality>]
type internal SpectrumAxis = {
    Length: int
    /// The independent resolution cells of scattering to a bin.
    Cells: float
    FreeSlots: FreeSlot[]
    /// A cluster's mean power in each bin, over its own; then the derivative of that by each free slot.
    Profile: Cluster -> float[][]
    /// For an end. Along delay the search uses runs of bins instead.
    Templates: Template[]
}

/// The angle-delay power spectrum of a residual. White noise has its power per sample in every bin, and a cluster
/// adds its power times the outer product of its three profiles.
[<NoComparison; NoEquality>]
type internal Spectrum = {
    Rx: SpectrumAxis
    Tx: SpectrumAxis
    Delay: SpectrumAxis
    /// The delay of the first bin, and the step to the next.
    FirstDelay: float
    DelayStep: float
    /// Receive beam slowest, delay fastest.
    Power: float[]
    /// The independent samples that each bin is worth. It can be under 1, since neighbours are correlated.
    Samples: float
    /// `Samples` over the measured samples behind a bin: what tapers and overlapping beams leave of them.
    Efficiency: float
    /// The energy in one snapshot for unit power in one bin. Tapers weigh the middle of the band most, where real antennas
    /// are best, so it is held to what the snapshots have in all.
    Weight: float
    /// The independent snapshots in the mean.
    Repeats: float
    /// What a bin is worth in a run along delay within one beam, where other beams do not matter.
    InRun: float
    /// The least noise power, which keeps the covariance invertible.
    Floor: float
}

/// Clusters and a noise power.
[<NoComparison; NoEquality>]
type internal Scatter = { Clusters: Cluster[]; Noise: float }

module internal Spectrum =

    /// The axis of an end with one port, or of a band with one point.
    let point: SpectrumAxis = {
        Length = 1
        Cells = 1.0
        FreeSlots = [||]
        Profile = fun _ -> [| [| 1.0 |] |]
        Templates = [| Template([| 1.0 |], [||]) |]
    }

    let axes (spectrum: Spectrum) : SpectrumAxis[] = [| spectrum.Rx; spectrum.Tx; spectrum.Delay |]

    /// A cluster's profile along each axis.
    let profiles (spectrum: Spectrum) (cluster: Cluster) : float[][] =
        axes spectrum |> Array.map (fun axis -> (axis.Profile cluster).[0])

    /// Adds `power` times the outer product of three profiles to `levels`.
    let addOuter (power: float) (profiles: float[][]) (levels: float[]) : unit =
        let beams, delay = Reals.outer profiles[0] profiles[1], profiles[2]

        for beam in 0 .. beams.Length - 1 do
            Reals.addScaled (power * beams[beam]) delay 0 levels (beam * delay.Length) delay.Length

    /// The mean of every bin.
    let expected (spectrum: Spectrum) (scatter: Scatter) : float[] =
        let levels = Array.create spectrum.Power.Length scatter.Noise

        for cluster in scatter.Clusters do
            addOuter (Cluster.power cluster) (profiles spectrum cluster) levels

        levels

    /// The log-likelihood, in nats, that the mean of `samples` exponential variables gains if it is allowed to be
    /// `ratio` times what was expected. Chance exceeds it with a probability under exp(-surprise).
    let surprise (samples: float) (ratio: float) : float =
        if ratio > 1.0 then samples * (ratio - 1.0 - log ratio) else 0.0

    /// Weighted sums of `values` along the axis that has `weights`' length and `after` faster bins, one for each row.
    let sums (weights: float[][]) (after: int) (values: float[]) : float[] =
        let length = weights[0].Length
        let before = values.Length / (length * after)
        let result = Array.zeroCreate (before * weights.Length * after)

        for slab in 0 .. before - 1 do
            for row in 0 .. weights.Length - 1 do
                let start = (slab * weights.Length + row) * after

                if after = 1 then
                    result[start] <- Reals.dot weights[row] 0 values (slab * length) length
                else
                    for i in 0 .. length - 1 do
                        if weights[row][i] <> 0.0 then
                            Reals.addScaled (weights[row][i]) values ((slab * length + i) * after) result start after

        result

    /// The weighted mean along axis 0, 1 or 2. Clusters keep their profile along it, but no longer move there.
    let collapse (index: int) (weights: float[]) (spectrum: Spectrum) : Spectrum =
        let all = axes spectrum
        let shares = Reals.scaled (1.0 / Array.sum weights) weights
        let after = all[index + 1 ..] |> Array.fold (fun count axis -> count * axis.Length) 1
        let original = all[index]
        // Power that lies in a few bins makes their mean worth only a few samples.
        let along = Array.zeroCreate weights.Length

        for run in 0 .. spectrum.Power.Length / after - 1 do
            let bin = run % weights.Length

            for i in run * after .. (run + 1) * after - 1 do
                along[bin] <- along[bin] + shares[bin] * spectrum.Power[i]

        all[index] <- {
            point with
                Profile = fun cluster -> [| [| Reals.inner shares (original.Profile cluster).[0] |] |]
        }

        {
            spectrum with
                Rx = all[0]
                Tx = all[1]
                Delay = all[2]
                Power = sums [| shares |] after spectrum.Power
                Samples = spectrum.Samples * max 1.0 (Reals.participation along)
        }

    /// The plain mean along an axis.
    let average (index: int) (spectrum: Spectrum) : Spectrum =
        collapse index (Array.create (axes spectrum).[index].Length 1.0) spectrum

    /// The cluster with its slots within their limits.
    let confine (spectrum: Spectrum) (cluster: Cluster) : Cluster =
        let limited (freeSlot: FreeSlot) =
            freeSlot.Slot, System.Math.Clamp(cluster.Slots[freeSlot.Slot], freeSlot.Min, freeSlot.Max)

        Cluster.set (axes spectrum |> Array.collect _.FreeSlots |> Array.map limited) cluster

    /// The energy that a cluster puts into one snapshot, within the spectrum's delays.
    let energy (spectrum: Spectrum) (cluster: Cluster) : float =
        Array.fold
            (fun power profile -> power * Array.sum profile)
            (spectrum.Weight * Cluster.power cluster)
            (profiles spectrum cluster)

    /// The independent samples of a cluster, (tr R)^2 / tr R^2, over all snapshots. Along each axis, its profile is as
    /// wide as its own spread and the taper's together. Those add as squares, and the taper's alone is one sample.
    let independent (spectrum: Spectrum) (cluster: Cluster) : float =
        let along (axis: SpectrumAxis) =
            let sharpest =
                axis.FreeSlots
                |> Array.filter (fun freeSlot -> freeSlot.Slot >= Path.slots)
                |> Array.map (fun freeSlot -> freeSlot.Slot, freeSlot.Max)

            let width (one: Cluster) = axis.Cells * Reals.participation (axis.Profile one).[0]
            sqrt (1.0 + max 0.0 (width cluster ** 2.0 - width (Cluster.set sharpest cluster) ** 2.0))

        axes spectrum |> Array.fold (fun count axis -> count * along axis) spectrum.Repeats
