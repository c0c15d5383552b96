namespace Raysift.Core

open System

/// A run of the bins of the tapered delay transform: all of them, or a power of two around the signal. The transform
/// is of the band's whole lattice, or of overlapping segments of it whose powers are averaged (Welch's method).
[<NoComparison; NoEquality>]
type internal DelayWindow = { Band: Band; Segment: Band; Segments: int; First: int; Count: int }

/// Delay as an axis of the power spectrum: (21) to (23) in Cheng and Molisch.
module internal DelayAxis =

    /// The fastest decay, per resolution cell. Such a cluster can hardly be told from one without any delay spread.
    [<Literal>]
    let private MaxDecay = 10.0

    /// Bins that are averaged to tell signal from noise when a window is chosen.
    [<Literal>]
    let private Block = 32

    let size (band: Band) : int = Fourier.SizeFor band.Count

    let whole (band: Band) : DelayWindow =
        let lattice = Band.lattice band

        {
            Band = band
            Segment = lattice
            Segments = 1
            First = 0
            Count = size lattice / Band.fineness band
        }

    /// The sums of products of `values` at each lag.
    let autocorrelation (values: float[]) : float[] =
        let fourier = Fourier(Toeplitz.embedding values.Length)
        let row = Matrix(Array.copy values, Array.zeroCreate values.Length, 0, 1, values.Length)
        let spectrum = fourier.Forward row
        Matrix.multiplyEntries -1.0 spectrum spectrum
        fourier.Inverse(spectrum, row)
        row.Re

    let private startOf (window: DelayWindow) (segment: int) : int =
        int (
            int64 segment * int64 ((Band.lattice window.Band).Count - window.Segment.Count)
            / int64 (max 1 (window.Segments - 1))
        )

    /// The taper, scaled so that noise keeps its power in the sum over segments, and each segment's squared weights.
    let private taperOf (window: DelayWindow) : float[] * float[][] =
        let taper, powers = Beams.taper true window.Segment.Count, Band.powers window.Band

        let segments =
            Array.init window.Segments (fun segment -> Array.sub powers (startOf window segment) taper.Length)

        Reals.scaled (1.0 / sqrt (segments |> Array.sumBy (Array.map2 (*) taper >> Reals.inner taper))) taper, segments

    /// How much each frequency's power counts in the mean of the bins.
    let emphasis (window: DelayWindow) : float[] =
        let taper, onLattice = fst (taperOf window), Array.zeroCreate (Band.lattice window.Band).Count

        for segment in 0 .. window.Segments - 1 do
            Reals.addScaled 1.0 (Reals.product taper taper) 0 onLattice (startOf window segment) taper.Length

        Band.weights window.Band
        |> Array.mapi (fun col weight -> weight * weight * onLattice[Band.slotOf window.Band col])

    /// The weights of the lags in the mean of a cluster's profile.
    let private lagWindow (window: DelayWindow) : float[] =
        let taper, segments = taperOf window
        segments |> Array.map (Array.map2 (*) taper >> autocorrelation) |> Array.reduce (Array.map2 (+))

    /// The same stretch of delay in `bins`, a power of two, from shorter segments of the whole band.
    let coarsened (bins: int) (window: DelayWindow) : DelayWindow =
        let run = window.Count / bins
        let segment = { window.Segment with Count = (window.Segment.Count + run - 1) / run }

        {
            Band = window.Band
            Segment = segment
            Segments = 2 * run - 1
            First = window.First / run
            Count = bins
        }

    /// The frequencies that are measured, to a bin of the whole range of delays.
    let cells (window: DelayWindow) : float =
        float (Band.live window.Band) / float (max 1 (size window.Segment / Band.fineness window.Band))

    /// The independent samples that a bin is worth. Under the sine taper, the powers of segments that overlap by half
    /// have a correlation of 1 / pi^2.
    let worth (window: DelayWindow) : float =
        let taper, segments = taperOf window

        let samples =
            Reals.participation (
                segments |> Array.collect (Array.map2 (fun weight power -> weight * weight * power) taper)
            )

        let overlap = 1.0 + 2.0 / Math.PI ** 2.0 * (1.0 - 1.0 / float window.Segments)
        samples / overlap / float (max 1 (size window.Segment / Band.fineness window.Band))

    /// Each row's power in the window's bins, row after row, in scratch storage.
    let transform (workers: Workers) (window: DelayWindow) (rows: Matrix) : float[] =
        let length, mask = window.Segment.Count, size window.Segment - 1
        let taper, weights = fst (taperOf window), Band.weights window.Band
        let powers, indices = Scratch.rent (rows.Rows * window.Count), Array.init length id

        Workers.chunks workers rows.Rows 128 (10.0 * float (window.Segments * length)) (fun first count ->
            let fourier, sweeps = Fourier(mask + 1), Band.spread window.Band weights (rows.Block(first, count))
            let spectra = Scratch.rentMatrix (min count Simd.Lanes.Count) (mask + 1)
            Array.Clear(powers, first * window.Count, count * window.Count)

            for top in 0 .. spectra.Rows .. count - 1 do
                let some = min spectra.Rows (count - top)

                for index in 0 .. window.Segments - 1 do
                    fourier.Backward(
                        sweeps.Block(top, some).Columns(startOf window index, length),
                        indices,
                        taper,
                        1.0,
                        [| spectra |]
                    )

                    for row in 0 .. some - 1 do
                        let start = (first + top + row) * window.Count

                        for bin in 0 .. window.Count - 1 do
                            powers[start + bin] <-
                                powers[start + bin]
                                + Matrix.powerAt spectra (spectra.Start row + (window.First + bin &&& mask))

            Scratch.releaseMatrix spectra)

        powers

    /// The shortest window that holds all that stands out of `profile`, and as much noise again. A long sweep is
    /// mostly noise, which would cost most of the fit's time.
    let around (band: Band) (samples: float) (profile: float[]) : DelayWindow =
        let levels = profile |> Array.chunkBySize Block |> Array.map Array.average
        let quiet = (Array.sort levels).[levels.Length / 2]
        let margin = log (float levels.Length) + 7.0

        let isLoud (block: int) =
            levels[block] > 1.5 * quiet
            && Spectrum.surprise (samples * float Block) (levels[block] / quiet) > margin

        match Array.filter isLoud [| 0 .. levels.Length - 1 |] with
        | loud when loud.Length > 0 && levels.Length >= 16 ->
            let gap (i: int) =
                (loud[i] - loud[(i + loud.Length - 1) % loud.Length] + levels.Length - 1) % levels.Length

            let opening = Array.maxBy gap [| 0 .. loud.Length - 1 |]
            let span = (levels.Length - gap opening) * Block
            let count = Fourier.SizeFor(2 * span + 4 * Block)

            if count < profile.Length && Band.fineness band = 1 then
                {
                    whole band with
                        First = loud[opening] * Block - (count - span) / 4
                        Count = count
                }
            else
                whole band
        | _ -> whole band

    /// The window as an axis. Taking every n-th lag folds the profile into a window an n-th as long. Gaps in
    /// the band leak power to all delays, so there the whole profile is needed.
    let create (window: DelayWindow) : SpectrumAxis =
        let band = window.Segment
        let stride = if Band.isRegular window.Band then size band / window.Count else 1

        let lags, weights = (band.Count + stride - 1) / stride, lagWindow window

        let step = Band.period band / float (size band)
        let length, cell = step * float window.Count, Band.period band / float band.Count

        let profile (cluster: Cluster) =
            // Several threads make profiles at once, and a transform has a buffer.
            let rows, fourier = Cluster.correlation band stride lags cluster, Fourier(size band / stride)

            let result =
                Array.init rows.Rows (fun row ->
                    let symbol =
                        Toeplitz.symbol fourier (fun lag -> float stride * weights[lag * stride]) (rows.Block(row, 1))

                    Array.init window.Count (fun bin -> symbol[-(window.First + bin) &&& (symbol.Length - 1)]))

            result[0] <- Array.map (max 0.0) result[0]
            result

        let earliest, latest =
            if window.Count = size band then
                -infinity, infinity
            else
                step * float window.First - cell, step * float window.First + length

        let freeSlots = [|
            { Slot = int Parameter.Delay; Min = earliest; Max = latest; Reach = cell }
            {
                Slot = Cluster.sharpness Parameter.Delay
                // A slower tail would wrap round a window, and could not be told from noise in the whole period.
                Min = log ((if stride = 1 then 1.0 else 6.0) / length)
                Max = log (MaxDecay / cell)
                Reach = 1.0
            }
        |]

        if band.Count = 1 then
            Spectrum.point
        else
            {
                Length = window.Count
                Cells = cells window
                FreeSlots = freeSlots
                Profile = profile
                Templates = [||]
            }
