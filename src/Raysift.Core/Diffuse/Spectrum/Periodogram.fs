namespace Raysift.Core

/// How one sounder's residuals become spectra: beams at each end, a window along delay, and their pooling.
[<NoComparison; NoEquality>]
type internal Periodogram = {
    /// If paths move.
    Doppler: DopplerFilters option
    Beams: Beams[]
    Window: DelayWindow
    /// The axes, and the samples that a bin of one snapshot is worth; no power yet.
    Empty: Spectrum
}

/// The angle-delay power spectrum, (33) in Cheng and Molisch.
module internal Periodogram =

    /// Neighbouring bins are pooled until there are no more than this. A cluster has at most 11 parameters, and
    /// pooling loses no samples.
    [<Literal>]
    let private MaxBins = 100_000

    /// The most bins at one end, whose templates grow with the square.
    [<Literal>]
    let private MaxBeams = 1024

    /// The most bins along delay, where every step of the fit takes transforms.
    [<Literal>]
    let private MaxDelays = 4096

    /// An onset is sharper than a spread in angle, and so is what stands still, so delay and Doppler keep this many times as many bins.
    [<Literal>]
    let private DelayFavour = 16

    /// The noise is taken to be no more than 90 dB below the strongest bin.
    [<Literal>]
    let private Contrast = 1e-9

    /// The bins along each end's three modes, Doppler and delay, after halving the longest until they are few enough.
    let private pooling
        (doppler: DopplerFilters option, beams: Beams[])
        (delays: int)
        : DopplerFilters option * Beams[] * int =
        let counts =
            Array.append (beams |> Array.collect _.Bins) [|
                Option.fold (fun _ own -> min own.Bins MaxBeams) 1 doppler
                min delays MaxDelays
            |]

        let last = counts.Length - 1

        let halveLongest (modes: int[]) =
            let longest =
                modes
                |> Array.filter (fun i -> counts[i] > 1)
                |> Array.maxBy (fun i -> if i >= last - 1 then counts[i] / DelayFavour else counts[i])

            counts[longest] <- (counts[longest] + 1) / 2

        let ends = Array.init beams.Length (fun i -> [| 3 * i .. 3 * i + 2 |], MaxBeams)

        for modes, most in Array.append ends [| [| 0..last |], MaxBins |] do
            while modes |> Array.fold (fun bins i -> bins * float counts[i]) 1.0 > float most do
                halveLongest modes

        doppler |> Option.map (fun own -> { own with Bins = counts[last - 1] }),
        beams |> Array.mapi (fun i one -> { one with Bins = counts[3 * i .. 3 * i + 2] }),
        counts[last]

    let private modes (doppler: DopplerFilters option, beams: Beams[]) : (int * Matrix option)[] =
        Array.append
            (Option.toArray doppler |> Array.map (fun own -> own.Weights.Cols, Some own.Weights))
            (Array.collect Beams.modes beams)

    /// How much the power in each row and in each column of a measurement counts in the mean of the bins, up to a factor.
    let emphasis (periodogram: Periodogram) : float[] * float[] =
        let along (length: int, weights: Matrix option) =
            let energies = Array.create length (if weights.IsSome then 0.0 else 1.0)
            weights |> Option.iter (fun own -> DelaySpectrum.addColumnEnergies own energies 0)
            energies

        modes (periodogram.Doppler, periodogram.Beams)
        |> Array.map along
        |> Array.fold Reals.outer [| 1.0 |],
        DelayAxis.emphasis periodogram.Window

    /// The mean power of the beams in each bin (rows) and at each of the window's delays, flattened.
    let private powers
        (workers: Workers)
        (doppler: DopplerFilters option, beams: Beams[])
        (window: DelayWindow)
        (tensor: Matrix)
        : float[] =
        let bins = window.Count
        let outputs, release = ModeProduct.borrowAll workers (modes (doppler, beams)) tensor

        let binOf =
            if doppler.IsNone && beams.Length = 0 then
                Array.zeroCreate tensor.Rows
            else
                beams
                |> Array.fold
                    (fun slow one -> Beams.combined slow (Beams.length one) (Beams.binOf one))
                    (Option.fold (fun _ -> DopplerAxis.binOf) [| 0 |] doppler)

        let counts = Array.zeroCreate<float>(Array.last binOf + 1)
        binOf |> Array.iter (fun bin -> counts[bin] <- counts[bin] + 1.0)
        let result = Array.zeroCreate (counts.Length * bins)

        let each = DelayAxis.transform workers window outputs

        for row in 0 .. outputs.Rows - 1 do
            Reals.addScaled (1.0 / counts[binOf[row]]) each (row * bins) result (binOf[row] * bins) bins

        Scratch.release each
        release ()
        result

    /// The axis, remembering each cluster's profile for as long as the cluster lives: most stay as they are while
    /// others are tried.
    let private remembering (axis: SpectrumAxis) : SpectrumAxis =
        let known = System.Runtime.CompilerServices.ConditionalWeakTable<Cluster, float[][]>()
        { axis with Profile = fun cluster -> known.GetValue(cluster, axis.Profile) }

    /// An end's axis for each pooling of its beams, kept for as long as its grid.
    let private axes: KeyedMemo<SteeringGrid, int[], SpectrumAxis> = KeyedMemo()

    /// The periodogram for `data`, whose delay profile decides the window.
    let create (workers: Workers) (sounder: Sounder) (grids: SteeringGrid[]) (data: Matrix) : Periodogram =
        let band = sounder.Band
        let whole = DelayAxis.whole band
        let fine = DelayAxis.around band (DelayAxis.worth whole) (powers workers (None, [||]) whole data)
        let single = grids |> Array.map (Beams.create true)

        let doppler, beams, delays =
            pooling (Option.map DopplerAxis.filters (Sounder.timing sounder), single) fine.Count

        let window = DelayAxis.coarsened delays fine
        let step = Band.period window.Segment / float (DelayAxis.size window.Segment)

        let overlaps = single |> Array.map (Beams.overlap workers)

        let axisOf (manifold: ArrayManifold) =
            match sounder.Ends |> Array.tryFindIndex (fun side -> side.Manifold.Name = manifold.Name) with
            | Some index ->
                let cells = float (Beams.length single[index]) / float (Beams.length beams[index]) / snd overlaps[index]

                let axis =
                    axes.Of(
                        grids[index],
                        beams[index].Bins,
                        fun () -> AngleAxis.create workers sounder.Ends[index] beams[index]
                    )

                remembering { axis with Cells = cells }
            | None -> Spectrum.point

        let product (values: float[]) = Array.fold (*) 1.0 values
        let count (all: Beams[]) = product (all |> Array.map (Beams.length >> float))
        let inTime (figure: DopplerFilters -> float) = Option.fold (fun _ -> figure) 1.0 doppler
        let ports = Model.live sounder.Model / float (Band.live band) / inTime (_.Bins >> float)

        let pooled =
            DelayAxis.worth window * count single / count beams
            * inTime (fun own -> float own.Dopplers.Length / float own.Bins / DopplerAxis.overlap own)

        {
            Doppler = doppler
            Beams = beams
            Window = window
            Empty = {
                Rx =
                    doppler |> Option.fold (fun axis own -> remembering (DopplerAxis.join own axis)) (axisOf sounder.Rx)
                Tx = axisOf sounder.Tx
                Delay = remembering (DelayAxis.create window)
                FirstDelay = step * float window.First
                DelayStep = step
                Power = [||]
                Samples = pooled / product (Array.map snd overlaps)
                Efficiency = pooled / product (Array.map snd overlaps) / (DelayAxis.cells window * ports / count beams)
                Weight = DelayAxis.cells window * ports / count beams
                Repeats = 1.0
                InRun = max (DelayAxis.worth window) (pooled / product (Array.map fst overlaps))
                Floor = 0.0
            }
        }

    /// The number of independent snapshots that these are worth: a static scene repeats its diffuse part.
    let private independent (snapshots: Matrix[]) : float =
        let rows = Matrix.stack (snapshots |> Array.map (fun snapshot -> snapshot.Reshape 1))
        let gram = InnerProducts.gram Workers.single rows
        let trace = Array.sum (Array.init rows.Rows (fun i -> gram[i, i].Real))
        max 1.0 (trace * trace / max (Matrix.energy gram) 1e-300)

    /// The mean spectrum of some snapshots.
    let measure (workers: Workers) (periodogram: Periodogram) (snapshots: Matrix[]) : Spectrum =
        let empty = periodogram.Empty
        let mean = Array.zeroCreate (empty.Rx.Length * empty.Tx.Length * empty.Delay.Length)

        for snapshot in snapshots do
            let one = powers workers (periodogram.Doppler, periodogram.Beams) periodogram.Window snapshot
            Reals.addScaled (1.0 / float snapshots.Length) one 0 mean 0 mean.Length

        let repeats = if snapshots.Length > 1 then independent snapshots else 1.0

        {
            empty with
                Power = mean
                Samples = empty.Samples * repeats
                InRun = empty.InRun * repeats
                Weight = min empty.Weight (Array.averageBy Matrix.energy snapshots / max (Array.sum mean) 1e-300)
                Repeats = repeats
                Floor = max (Contrast * Array.max mean) 1e-60
        }
