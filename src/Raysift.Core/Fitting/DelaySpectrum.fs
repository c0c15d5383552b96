namespace Raysift.Core

open System
open System.Numerics

/// A measurement correlated with the band's unit response on a grid of delays, at least two to a resolution
/// cell. White noise keeps its power per sample. The storage is reused from one residual to the next.
[<NoComparison; NoEquality>]
type internal DelaySpectrum = {
    Band: Band
    Bins: int
    /// Runs of neighbouring delay bins (columns), each with all ports (rows).
    Batches: Matrix[]
    /// The energy in each bin, summed over ports.
    Energy: float[]
}

module internal DelaySpectrum =

    /// Delay bins in a batch: narrow enough to skip empty stretches, wide enough to fill the vectors.
    [<Literal>]
    let private Batch = 16

    let create (band: Band) (ports: int) : DelaySpectrum =
        let bins =
            if band.Count = 1 then
                1
            else
                int (BitOperations.RoundUpToPowerOf2(uint (2 * band.Count)))
        // With few ports, wider batches keep the work in each well above its overhead.
        let width = min bins (max Batch (int (BitOperations.RoundUpToPowerOf2(uint (1024 / ports)))))

        {
            Band = band
            Bins = bins
            Batches = Array.init (bins / width) (fun _ -> Matrix(ports, width))
            Energy = Array.zeroCreate bins
        }

    let ports (spectrum: DelaySpectrum) : int = spectrum.Batches[0].Rows

    let delayOf (spectrum: DelaySpectrum) (bin: int) : float =
        Band.period spectrum.Band * float bin / float spectrum.Bins

    let binOf (spectrum: DelaySpectrum) (delay: float) : int =
        int (round (delay / Band.period spectrum.Band * float spectrum.Bins)) &&& (spectrum.Bins - 1)

    let private transformRows (spectrum: DelaySpectrum) (data: Matrix) (first: int) (count: int) : unit =
        let transform = FftFlat.FastFourierTransform spectrum.Bins
        let buffer = Array.zeroCreate<Complex> spectrum.Bins
        let scale = 1.0 / sqrt (float data.Cols)
        let parts = Runtime.InteropServices.MemoryMarshal.Cast<Complex, float>(buffer.AsSpan())

        for row in first .. first + count - 1 do
            parts.Clear()

            // The transform of the conjugate is the conjugate of the correlation.
            for col in 0 .. data.Cols - 1 do
                parts[2 * col] <- scale * data.Re[data.Start row + col]
                parts[2 * col + 1] <- -scale * data.Im[data.Start row + col]

            if spectrum.Bins > 1 then
                transform.Forward(buffer.AsSpan())

            for index in 0 .. spectrum.Batches.Length - 1 do
                let batch = spectrum.Batches[index]

                for col in 0 .. batch.Cols - 1 do
                    batch.Re[batch.Start row + col] <- parts[2 * (index * batch.Cols + col)]
                    batch.Im[batch.Start row + col] <- -parts[2 * (index * batch.Cols + col) + 1]

    /// Adds each column's energy in `matrix` to `energy`, from `first`.
    let addColumnEnergies (matrix: Matrix) (energy: float[]) (first: int) : unit =
        for row in 0 .. matrix.Rows - 1 do
            for col in 0 .. matrix.Cols - 1 do
                energy[first + col] <- energy[first + col] + Matrix.powerAt matrix (matrix.Start row + col)

    /// Multiplies the power in each bin by its factor.
    let amplify (factors: float[]) (spectrum: DelaySpectrum) : unit =
        Reals.multiplyInto spectrum.Energy spectrum.Energy factors

        spectrum.Batches
        |> Array.iteri (fun index batch ->
            Matrix.scaleColumns (Array.init batch.Cols (fun col -> sqrt factors[index * batch.Cols + col])) batch)

    /// Overwrites the spectrum with that of `data`.
    let refresh (workers: Workers) (data: Matrix) (spectrum: DelaySpectrum) : unit =
        let width = spectrum.Batches[0].Cols
        Workers.chunks workers data.Rows 128 (float spectrum.Bins * 10.0) (transformRows spectrum data)
        Array.Clear spectrum.Energy

        Workers.chunks workers spectrum.Batches.Length 1 (float (data.Rows * width) * 4.0) (fun index _ ->
            addColumnEnergies spectrum.Batches[index] spectrum.Energy (index * width))
