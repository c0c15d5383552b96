namespace Raysift.Core

open System
open System.Numerics
open Raysift.Core.Simd

/// Some clusters and noise, with the mean of every bin and the negative log-likelihood.
[<NoComparison; NoEquality>]
type internal WhittlePoint = {
    Moving: Scatter
    /// For each moving cluster and axis, its profile and derivatives.
    Profiles: float[][][][]
    /// In scratch storage.
    Levels: float[]
    Cost: float
}

/// Whittle's likelihood of a power spectrum, whose bins it takes as independent, and the sums that its derivatives need.
module internal Whittle =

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
    let evaluate (workers: Workers) (spectrum: Spectrum) (background: float[]) (moving: Scatter) : WhittlePoint =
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

    /// The place of a pair of rows, in either order, among all pairs.
    let pair (i: int) (j: int) : int = max i j * (max i j + 1) / 2 + min i j

    /// For each pair of rows and each beam, the sum along delay of their product over the squared level. The error (26)
    /// counts as a last row. In scratch storage.
    let delaySums (workers: Workers) (spectrum: Spectrum) (levels: float[]) (rows: float[][]) : float[] =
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
