namespace Raysift.Core

/// A tapered Fourier transform over the snapshots of moving paths, and how neighbouring Dopplers are pooled into bins.
[<NoComparison; NoEquality>]
type internal DopplerFilters = { Timing: Timing; Dopplers: float[]; Weights: Matrix; Bins: int }

/// Doppler in the power spectrum. It is joined to the receiver's axis, of which it is the slowest part.
module internal DopplerAxis =

    /// One filter for each resolution cell within the snapshots' rate, but no more than two for each snapshot.
    let filters (timing: Timing) : DopplerFilters =
        let count = min (2 * timing.Times.Length) (int (round (Array.last timing.Times / timing.Step)) + 1)
        let dopplers = Array.init count (fun i -> float (i - count / 2) / float count / timing.Step)
        let weights = Matrix.stack (dopplers |> Array.map (fun doppler -> Timing.turns timing.Times -doppler))
        Matrix.scaleColumns (Beams.taper true timing.Times.Length) weights
        { Timing = timing; Dopplers = dopplers; Weights = weights; Bins = count }

    let binOf (own: DopplerFilters) : int[] = Beams.pooled own.Bins own.Dopplers.Length

    /// The number of filters that share one's noise: the sum of its squared correlations with all.
    let overlap (own: DopplerFilters) : float =
        Array.init own.Weights.Rows (fun row ->
            InnerProducts.power (own.Weights.Block(0, 1)) (own.Weights.Block(row, 1)))
        |> Array.sum

    /// The whole range, runs of a quarter and of a sixteenth of it that overlap by half, and the bin of what stands still. A
    /// cluster that is narrower still is found by the run that holds it.
    let private templates (own: DopplerFilters) : Template[] =
        let width = 1.0 / own.Timing.Step / float own.Bins

        let run (length: int) (first: int) =
            let centre =
                own.Dopplers[0] - 0.5 / own.Timing.Step / float own.Dopplers.Length
                + width * (float first + float length / 2.0)

            Template(
                Array.init own.Bins (fun bin -> if (bin - first + own.Bins) % own.Bins < length then 1.0 else 0.0),
                [|
                    int Parameter.Doppler, centre
                    Cluster.sharpness Parameter.Doppler, -2.0 * log (width * float length / sqrt 12.0)
                |]
            )

        [|
            run own.Bins 0
            for length in [| own.Bins / 4; own.Bins / 16 |] |> Array.filter ((<) 0) do
                yield! Array.map (run length) [| 0 .. max 1 (length / 2) .. own.Bins - 1 |]
            run 1 (binOf own).[own.Dopplers.Length / 2]
        |]

    /// The axis of Doppler alone. A spread runs from a twentieth of a cell, which widens a filter by under a hundredth, to the
    /// snapshots' rate, at which they are uncorrelated.
    let private create (own: DopplerFilters) : SpectrumAxis =
        let lags, rate =
            DopplerSpread.lags own.Timing (Beams.taper true own.Timing.Times.Length), 1.0 / own.Timing.Step

        let kernels, bins, cell =
            Matrix(own.Bins, lags.Deltas.Length), binOf own, Aperture.Cell / Timing.rate own.Timing

        for bin, dopplers in Array.zip bins own.Dopplers |> Array.groupBy fst do
            for _, doppler in dopplers do
                Matrix.addScaled
                    (1.0 / float dopplers.Length)
                    (DopplerSpread.probe lags doppler)
                    (kernels.Block(bin, 1))

        let profile (cluster: Cluster) =
            let products = Matrix(3, own.Bins)
            InnerProducts.into (DopplerSpread.correlation lags.Deltas cluster) kernels products 0

            Array.chunkBySize own.Bins products.Re
            |> Array.mapi (fun row -> if row = 0 then Array.map (max 0.0) else id)

        {
            Length = own.Bins
            Cells = float own.Dopplers.Length / float own.Bins / overlap own
            FreeSlots = [|
                {
                    Slot = int Parameter.Doppler
                    Min = -rate
                    Max = rate
                    Reach = max cell (rate / 16.0)
                }
                {
                    Slot = Cluster.sharpness Parameter.Doppler
                    Min = -2.0 * log rate
                    Max = -2.0 * log (cell / 20.0)
                    Reach = 2.0
                }
            |]
            Profile = profile
            Templates = templates own
        }

    /// An end's axis at every Doppler.
    let join (own: DopplerFilters) (fast: SpectrumAxis) : SpectrumAxis =
        let slow = create own

        let profile (cluster: Cluster) =
            let first, second = slow.Profile cluster, fast.Profile cluster

            Array.append
                (first |> Array.map (fun row -> Reals.outer row second[0]))
                (Array.map (Reals.outer first[0]) second[1..])

        {
            Length = slow.Length * fast.Length
            Cells = slow.Cells * fast.Cells
            FreeSlots = Array.append slow.FreeSlots fast.FreeSlots
            Profile = profile
            Templates =
                Array.allPairs slow.Templates fast.Templates
                |> Array.map (fun (a, b) -> Template(Reals.outer a.Weights b.Weights, Array.append a.Slots b.Slots))
        }
