namespace Raysift.Core

open System
open System.Numerics

/// A measurement correlated with the band's unit response on a grid of delays, at least two to a resolution
/// cell. White noise keeps its power per sample. The storage is reused from one residual to the next.
[<NoComparison; NoEquality>]
type internal DelaySpectrum = {
    Band: Band
    /// The unit response's magnitude at each frequency.
    Weights: float[]
    /// For samples in time, which no FFT serves: the conjugated unit response (rows) at each bin (columns).
    Dictionary: Matrix option
    /// The ports that work, in all snapshots that were measured.
    Ports: float
    /// The fading snapshots that follow each other down the rows, and the measured ones that they stand for.
    Snapshots: int
    Measured: int
    Bins: int
    /// Runs of neighbouring delay bins (columns), each with all ports (rows).
    Batches: Matrix[]
    /// The energy in each bin, summed over ports.
    Energy: float[]
    /// The same at each Doppler of the search, if that is known.
    AtDopplers: float[][]
}

module internal DelaySpectrum =

    /// Delay bins in a batch: narrow enough to skip empty stretches, wide enough to fill the vectors.
    [<Literal>]
    let private Batch = 16

    let create (band: Band) (ports: int) (live: float) : DelaySpectrum =
        let bins =
            if band.Training.IsSome then
                Toeplitz.embedding (Band.cells band)
            else
                Toeplitz.embedding (Band.lattice band).Count / Band.fineness band

        let dictionary (training: Training) =
            let atoms =
                Matrix.stack (
                    Array.init bins (fun bin ->
                        Aperture.response [| Band.period band * float bin / float bins |] (Training.aperture training))
                )

            Matrix.normaliseRows atoms |> ignore
            Matrix.transpose (Matrix.conjugate atoms)

        // With few ports, wider batches keep the work in each well above its overhead.
        let width = min bins (max Batch (int (BitOperations.RoundUpToPowerOf2(uint (1024 / ports)))))

        {
            Band = band
            Weights = Reals.scaled (1.0 / sqrt (float (Band.live band))) (Band.weights band)
            Dictionary = Option.map dictionary band.Training
            Ports = live
            Snapshots = 1
            Measured = 1
            Bins = bins
            Batches = Array.init (bins / width) (fun _ -> Matrix(ports, width))
            Energy = Array.zeroCreate bins
            AtDopplers = [||]
        }

    let ofSounder (sounder: Sounder) : DelaySpectrum =
        let rows = Samples.liveRows sounder
        let model = sounder.Model

        {
            create
                sounder.Band
                rows.Length
                (float ((Array.filter id rows).Length / model.Snapshots) * float model.Measured) with
                Snapshots = model.Snapshots
                Measured = model.Measured
        }

    /// New storage for what `count` frequencies from `first` add to the spectrum.
    let part (first: int) (count: int) (spectrum: DelaySpectrum) : DelaySpectrum = {
        create spectrum.Band spectrum.Batches[0].Rows spectrum.Ports with
            Snapshots = spectrum.Snapshots
            Measured = spectrum.Measured
            Weights =
                spectrum.Weights
                |> Array.mapi (fun i weight -> if i >= first && i < first + count then weight else 0.0)
    }

    let delayOf (spectrum: DelaySpectrum) (bin: int) : float =
        Band.period spectrum.Band * float bin / float spectrum.Bins

    let binOf (spectrum: DelaySpectrum) (delay: float) : int =
        int (round (delay / Band.period spectrum.Band * float spectrum.Bins)) &&& (spectrum.Bins - 1)

    let private transformRows (spectrum: DelaySpectrum) (data: Matrix) : int -> int -> unit =
        let slots = Array.init data.Cols (Band.slotOf spectrum.Band)

        fun first count ->
            Fourier(spectrum.Bins * Band.fineness spectrum.Band)
                .Backward(
                    data.Block(first, count),
                    slots,
                    spectrum.Weights,
                    1.0,
                    spectrum.Batches |> Array.map _.Block(first, count)
                )

    let private correlateRows
        (spectrum: DelaySpectrum)
        (dictionary: Matrix)
        (data: Matrix)
        (first: int)
        (count: int)
        : unit =
        spectrum.Batches
        |> Array.iteri (fun index batch ->
            Matrix.clear (batch.Block(first, count))

            Products.multiplyAdd
                (data.Block(first, count))
                (dictionary.Columns(index * batch.Cols, batch.Cols))
                (batch.Block(first, count)))

    /// Adds each column's energy in `matrix` to `energy`, from `first`.
    let addColumnEnergies (matrix: Matrix) (energy: float[]) (first: int) : unit =
        let whole = matrix.Cols - matrix.Cols % Simd.Lanes.Count

        for row in 0 .. matrix.Rows - 1 do
            let start = matrix.Start row
            let mutable col = 0

            while col < whole do
                let re, im = Simd.Lanes(matrix.Re, start + col), Simd.Lanes(matrix.Im, start + col)
                (Simd.madd re re (Simd.madd im im (Simd.Lanes(energy, first + col)))).CopyTo(energy, first + col)
                col <- col + Simd.Lanes.Count

            for rest in whole .. matrix.Cols - 1 do
                energy[first + rest] <- energy[first + rest] + Matrix.powerAt matrix (start + rest)

    /// Multiplies the power in each bin by its factor.
    let amplify (factors: float[]) (spectrum: DelaySpectrum) : unit =
        Reals.multiplyInto spectrum.Energy spectrum.Energy factors

        spectrum.Batches
        |> Array.iteri (fun index batch ->
            Matrix.scaleColumns (Array.init batch.Cols (fun col -> sqrt factors[index * batch.Cols + col])) batch)

    /// Overwrites the spectrum with that of `data`.
    let refresh (workers: Workers) (data: Matrix) (spectrum: DelaySpectrum) : unit =
        let width = spectrum.Batches[0].Cols

        let fill =
            match spectrum.Dictionary with
            | Some dictionary -> correlateRows spectrum dictionary data
            | None -> transformRows spectrum data

        // Each run sums its energies while its rows are in the cache.
        let run = 64
        let sums = Array.init ((data.Rows + run - 1) / run) (fun _ -> Array.zeroCreate<float> spectrum.Bins)

        Workers.chunks workers data.Rows run (float spectrum.Bins * 10.0) (fun first count ->
            fill first count

            for index in 0 .. spectrum.Batches.Length - 1 do
                addColumnEnergies (spectrum.Batches[index].Block(first, count)) sums[first / run] (index * width))

        Array.Clear spectrum.Energy

        for sum in sums do
            Reals.addScaled 1.0 sum 0 spectrum.Energy 0 spectrum.Bins
