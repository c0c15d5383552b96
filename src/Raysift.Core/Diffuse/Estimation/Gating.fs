/// Algorithm 2 and III-F of Cheng and Molisch: directions for the clusters of the delay profile.
module internal Raysift.Core.Gating

/// Passes over the gates. In the first, later clusters have no directions yet.
[<Literal>]
let private Passes = 2

/// A gate ends after this many time constants, or it would mostly let in noise.
[<Literal>]
let private Lifetime = 4.0

let private onsetOf (cluster: Cluster) : float = cluster.Slots[int Parameter.Delay]

/// The window (29), from a cluster's onset to the next one.
let private gate (spectrum: Spectrum) (cluster: Cluster) (next: float) : float[] =
    let bins = spectrum.Delay.Length
    let length = min (next - onsetOf cluster) (Lifetime / Cluster.concentration Parameter.Delay cluster)
    let first = int (round ((onsetOf cluster - spectrum.FirstDelay) / spectrum.DelayStep))
    let count = max 1.0 (round (length / spectrum.DelayStep))
    Array.init bins (fun bin -> if float (((bin - first) % bins + bins) % bins) < count then 1.0 else 0.0)

/// The standard deviation, in radians, of the smoothing before maxima are sought.
[<Literal>]
let private Smoothing = 0.17

/// (32) starts every mode with this kappa.
[<Literal>]
let private FirstKappa = 5.0

/// (31): the bins at which the smoothed power, less `levels`, has a local maximum that clears the safety margin.
let private maxima (test: OrderTest) (axis: SpectrumAxis) (levels: float[]) : Template[] =
    let bins, power = axis.Templates[axis.Templates.Length - axis.Length ..], test.Spectrum.Power

    let distance (a: Template) (b: Template) =
        Array.map2
            (fun (slot, x) (_, y) -> if slot < Path.slots then Angle.wrap (x - y) ** 2.0 else 0.0)
            a.Slots
            b.Slots
        |> Array.sum
        |> sqrt

    let distances = bins |> Array.map (fun bin -> Array.map (distance bin) bins)
    let windows = distances |> Array.map (Array.map (fun apart -> exp (-0.5 * (apart / Smoothing) ** 2.0)))

    let excess =
        windows
        |> Array.map (fun window -> (Reals.inner window power - Reals.inner window levels) / Array.sum window)

    let isPeak (i: int) =
        let nearest =
            distances[i]
            |> Array.fold (fun least apart -> if apart > 0.0 then min least apart else least) infinity

        let reach = max (2.0 * Smoothing) (1.5 * nearest)
        let ratio = Reals.inner windows[i] power / Reals.inner windows[i] levels

        Spectrum.surprise (test.Spectrum.Samples * Reals.participation windows[i]) ratio > test.MinPrice
        && Array.forall
            (fun j -> distances[i][j] > reach || (excess[j], j) <= (excess[i], i))
            (Array.init bins.Length id)

    Array.init bins.Length id
    |> Array.filter isPeak
    |> Array.sortBy (fun i -> -excess[i])
    |> Array.truncate 8
    |> Array.map (Array.get bins)

/// The fit of the noise and of the clusters after `others`.
let private fitLast (workers: Workers) (spectrum: Spectrum) (others: Scatter) (clusters: Cluster[]) : ScoredScatter =
    let chosen = Array.init clusters.Length ((+) others.Clusters.Length)

    SpectrumFit.improve workers spectrum OrderTest.SettlingSteps chosen {
        others with
            Clusters = Array.append others.Clusters clusters
    }

/// The von Mises mixture at one end of a gated spectrum, (31), (32) and (39). The tails of `others` are part of the
/// model, which removes them as in (30), and a mode has to clear the safety margin of (37).
let private modes (workers: Workers) (gated: Spectrum) (others: Scatter) (parent: Cluster) (side: int) : Cluster[] =
    let marginal = Spectrum.average (1 - side) gated
    let axis, held = (Spectrum.axes marginal).[side], others.Clusters.Length

    if axis.FreeSlots.Length = 0 then
        [| parent |]
    else
        let test, levels =
            OrderTest.byMargin workers Onsets.FalseAlarmRate marginal, Spectrum.expected marginal others

        let peaks = maxima test axis levels

        let initial (peak: Template) =
            let widened =
                Template(
                    peak.Weights,
                    peak.Slots
                    |> Array.map (fun (slot, value) -> slot, (if slot < Path.slots then value else log FirstKappa))
                )

            let rx, tx =
                if side = 0 then
                    widened, marginal.Tx.Templates[0]
                else
                    marginal.Rx.Templates[0], widened

            ExcessPower.cluster marginal levels parent { Surprise = 0.0; Rx = rx; Tx = tx; First = 0; Bins = 1 }

        let kept =
            fitLast workers marginal others (Array.map initial peaks)
            |> OrderTest.priced test
            |> OrderTest.shrink test held

        match kept.Scatter.Clusters[held..] with
        | [||] -> [| Cluster.set axis.Templates[0].Slots parent |]
        | found -> found

/// Every mode of arrival with every mode of departure, with the product of their weights.
let private combinations (workers: Workers) (gated: Spectrum) (others: Scatter) (parent: Cluster) : Cluster[] = [|
    let departures = modes workers gated others parent 1

    for arrival in modes workers gated others parent 0 do
        for departure in departures do
            Cluster.set
                (gated.Tx.FreeSlots |> Array.map (fun freeSlot -> freeSlot.Slot, departure.Slots[freeSlot.Slot]))
                arrival
            |> Cluster.scale (Cluster.power departure / Cluster.power parent)
|]

/// III-F: a cluster at each peak of the joint spectrum of both ends, so that no ghost pair arises. The paper first takes
/// the peaks at each end alone, but clusters that are apart in the joint spectrum often share one there.
let private paired (workers: Workers) (gated: Spectrum) (others: Scatter) (parent: Cluster) : Cluster[] =
    let test, held = OrderTest.byMargin workers Onsets.FalseAlarmRate gated, others.Clusters.Length
    let grown = OrderTest.grow test parent held (OrderTest.priced test (SpectrumFit.score gated others))

    let kept =
        fitLast workers gated others grown.Scatter.Clusters[held..]
        |> OrderTest.priced test
        |> OrderTest.shrink test held

    kept.Scatter.Clusters[held..]

/// Clusters that shared a gate, each with its delay parameters fitted again on the beams where it is strong.
let private separated (workers: Workers) (spectrum: Spectrum) (others: Scatter) (clusters: Cluster[]) : Cluster[] =
    let result = Array.copy clusters

    if clusters.Length > 1 then
        for c in 0 .. result.Length - 1 do
            let profiles = Spectrum.profiles spectrum result[c]

            let subset (side: int) =
                let half = Array.max profiles[side] / 2.0
                profiles[side] |> Array.map (fun power -> if power >= half then 1.0 else 0.0)

            let isolated = spectrum |> Spectrum.collapse 0 (subset 0) |> Spectrum.collapse 1 (subset 1)

            let rest = {
                others with
                    Clusters = Array.append others.Clusters (Array.removeAt c result)
            }

            result[c] <- Array.last (fitLast workers isolated rest [| result[c] |]).Scatter.Clusters

    result

/// The clusters of `delays`, which are white and in order of onset, split and given their directions.
let run (workers: Workers) (spectrum: Spectrum) (delays: Scatter) : Scatter =
    let parents = delays.Clusters
    let families = parents |> Array.map Array.singleton

    for _ in 1..Passes do
        for i in 0 .. parents.Length - 1 do
            let next = if i + 1 < parents.Length then onsetOf parents[i + 1] else infinity
            let gated = Spectrum.collapse 2 (gate spectrum parents[i] next) spectrum
            let others = { delays with Clusters = Array.concat (Array.removeAt i families) }

            let isDouble = gated.Rx.FreeSlots.Length > 0 && gated.Tx.FreeSlots.Length > 0

            families[i] <-
                (if isDouble then paired else combinations) workers gated others parents[i]
                |> Array.truncate (max 1 (OrderTest.MaxClusters - others.Clusters.Length))
                |> separated workers spectrum others

    { delays with Clusters = Array.concat families }

/// The classic Kronecker model: one decay, times a mixture at each end.
let mixture (workers: Workers) (spectrum: Spectrum) (delay: Scatter) : Scatter =
    let split (parent: Cluster) =
        let gated = Spectrum.collapse 2 (gate spectrum parent infinity) spectrum
        combinations workers gated { delay with Clusters = [||] } parent

    { delay with Clusters = Array.collect split delay.Clusters }
