namespace Raysift.Core

/// A patch of the spectrum that holds more power than expected.
[<NoComparison; NoEquality>]
type internal ExcessPower = { Surprise: float; Rx: Template; Tx: Template; First: int; Bins: int }

/// Where a cluster is missing: the smoothed spectrum against its safety margin, (34) to (37) in Cheng and Molisch,
/// with smoothing windows of every size.
module internal ExcessPower =

    /// A cluster has to raise some patch by 1 dB. With enough samples, any flaw of the model would be significant.
    [<Literal>]
    let private MinRatio = 1.26

    /// The most surprising patch that starts outside the runs of delay in `tried`.
    let find (workers: Workers) (spectrum: Spectrum) (levels: float[]) (tried: ExcessPower list) : ExcessPower option =
        let bins, rx, tx = spectrum.Delay.Length, spectrum.Rx.Templates, spectrum.Tx.Templates

        let ratios, after = Reals.quotients spectrum.Power levels, spectrum.Tx.Length * bins
        let txWeights = tx |> Array.map _.Weights

        let isFree = Array.create bins true

        for patch in tried do
            for bin in patch.First - patch.Bins / 2 .. patch.First + patch.Bins - 1 do
                isFree[(bin + bins) % bins] <- false

        let search (r: int, running: float[]) (known: ExcessPower option) =
            let mutable best = known
            let mutable most = known |> Option.fold (fun _ patch -> patch.Surprise) 0.0

            let smoothed = Spectrum.sums [| rx[r].Weights |] after ratios |> Spectrum.sums txWeights bins

            for t in 0 .. tx.Length - 1 do
                let scale = 1.0 / (rx[r].Total * tx[t].Total)

                for bin in 0 .. bins + bins / 2 - 1 do
                    running[bin + 1] <-
                        running[bin] + scale * smoothed[t * bins + (if bin < bins then bin else bin - bins)]

                let mutable length = min 2 bins

                while length <= max (min 2 bins) (bins / 2) do
                    let samples = spectrum.Samples * rx[r].Worth * tx[t].Worth * float length
                    // The surprise is under samples (ratio - 1)^2 / 2, which spares most logarithms.
                    let least = float length * max MinRatio (1.0 + sqrt (2.0 * most / samples))
                    let mutable first = 0

                    while first < bins do
                        let sum = running[first + length] - running[first]

                        if sum > least && isFree[first] && Spectrum.surprise samples (sum / float length) > most then
                            most <- Spectrum.surprise samples (sum / float length)
                            best <- Some { Surprise = most; Rx = rx[r]; Tx = tx[t]; First = first; Bins = length }

                        first <- first + max 1 (length / 2)

                    length <- 2 * length

            best

        let inRun (run: int[]) =
            let running = Array.zeroCreate<float>(2 * bins + 1)
            Array.fold (fun best r -> search (r, running) best) None run

        Array.init rx.Length id
        |> Array.chunkBySize 16
        |> Workers.map workers (float (16 * tx.Length * bins) * 40.0) inRun
        |> Array.choose id
        |> Array.sortWith (fun a b -> b.Surprise.CompareTo a.Surprise)
        |> Array.tryHead

    /// `prototype` moved to the patch, with the power that is missing there: (17) and (32).
    let cluster (spectrum: Spectrum) (levels: float[]) (prototype: Cluster) (patch: ExcessPower) : Cluster =
        let delay = [|
            if spectrum.Delay.FreeSlots.Length > 0 then
                int Parameter.Delay, spectrum.FirstDelay + spectrum.DelayStep * float patch.First
                Cluster.sharpness Parameter.Delay, log (1.5 / (spectrum.DelayStep * float patch.Bins))
        |]

        let placed =
            Cluster.set (Array.concat [| patch.Rx.Slots; patch.Tx.Slots; delay |]) prototype
            |> Spectrum.confine spectrum

        let bins = spectrum.Delay.Length

        let gate =
            Array.init bins (fun bin -> if (bin - patch.First + bins) % bins < patch.Bins then 1.0 else 0.0)

        let window, own =
            Array.zeroCreate levels.Length, Spectrum.expected spectrum { Clusters = [| placed |]; Noise = 0.0 }

        Spectrum.addOuter 1.0 [| patch.Rx.Weights; patch.Tx.Weights; gate |] window
        let weights = Reals.quotients window levels
        let missing = max (Reals.inner weights spectrum.Power - Array.sum window) (0.1 * Array.sum window)
        // A beam that no direction reaches must not ask for unbounded power.
        Cluster.scale
            (min (missing / Reals.inner weights own) (100.0 * Array.max spectrum.Power / Array.max own))
            placed
