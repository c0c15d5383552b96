/// A caller's samples as the model's matrix, and back.
module internal Raysift.Core.Samples

open System
open System.Numerics

/// For each row of the model's matrix, its place in a measurement: the model has tiers before views.
let private rowOrder (sounder: Sounder) : int[] =
    let ports (antennas: Antennas) =
        let perTier, views = Antennas.outputsY antennas, Antennas.sweeps antennas

        Array.init (views * Antennas.outputs antennas) (fun row ->
            let tier, view = row / (views * perTier), row / perTier % views
            (view * Antennas.outputsZ antennas + tier) * perTier + row % perTier)

    let rx, tx = ports sounder.Rx.Antennas, ports sounder.Tx.Antennas
    let each = rx.Length * tx.Length

    Array.init (Sounder.snapshots sounder * each) (fun row ->
        row - row % each + rx[row % each / tx.Length] * tx.Length + tx[row % tx.Length])

/// Refuses a measurement of another size.
let check (sounder: Sounder) (samples: Complex[]) : unit =
    let expected = Model.samples sounder.Model

    Guard.require
        (samples.Length = expected)
        ("the sounder has " + string expected + " samples, but the measurement " + string samples.Length)

/// A power of two that brings the samples near 1, exactly, so that no result depends on their scale.
let normaliser (sounder: Sounder) (samples: Complex[]) : float =
    check sounder samples
    let mutable largest = 0.0

    for sample in samples do
        largest <- Math.Max(largest, Math.Max(abs sample.Real, abs sample.Imaginary))

    Guard.require (largest <> 0.0) "every sample is zero"
    Guard.within "the largest sample" 1e-100 1e100 largest
    Math.ScaleB(1.0, -Math.ILogB largest)

/// For each row of the model's matrix, whether both its elements work.
let liveRows (sounder: Sounder) : bool[] =
    // An array with dead elements is one tier, so its rows are in the measurement's order.
    let ports (antennas: Antennas) =
        let alive =
            Array.init (Antennas.outputs antennas) (fun element ->
                not (Array.contains element (Antennas.silent antennas)))

        Array.concat (Array.create (Antennas.sweeps antennas) alive)

    Array.allPairs (ports sounder.Rx.Antennas) (ports sounder.Tx.Antennas)
    |> Array.map (fun (rx, tx) -> rx && tx)
    |> Array.create (Sounder.snapshots sounder)
    |> Array.concat

/// The samples times `change` of the square root of the noise's covariance, along the receiver's beams.
let private alongBeams (change: Matrix -> Matrix) (sounder: Sounder) (samples: Complex[]) : Complex[] =
    let antennas = sounder.Rx.Given

    if Array.exists Option.isSome antennas.NoiseRoots then
        let sweeps = Sounder.snapshots sounder * Antennas.sweeps antennas
        let ports = sweeps * Antennas.outputs antennas

        let modes =
            Array.zip
                [| Antennas.outputsZ antennas; Antennas.outputsY antennas |]
                (Array.map (Option.map change) antennas.NoiseRoots)

        let tensor = (Tensor.create [| samples.Length |] samples).Entries.Reshape ports

        let result = ModeProduct.applyAll Workers.single (Array.append [| sweeps, None |] modes) tensor

        Tensor.entries { Shape = [| samples.Length |]; Entries = result.Reshape 1 }
    else
        samples

/// A measurement, times `scale`, as the model's matrix, in which noise is white. Dead elements and missing
/// frequencies become zeros.
let toMatrix (sounder: Sounder) (scale: float) (given: Complex[]) : Matrix =
    let samples = alongBeams (Hermitian.eigen >> Hermitian.map (fun value -> 1.0 / value)) sounder given
    let matrix = Model.empty sounder.Model
    let order, isLive, weights = rowOrder sounder, liveRows sounder, Band.weights sounder.Band

    for row in 0 .. matrix.Rows - 1 do
        for col in 0 .. matrix.Cols - 1 do
            if isLive[row] && weights[col] > 0.0 then
                let sample = samples[order[row] * matrix.Cols + col]
                matrix.Re[matrix.Start row + col] <- scale * sample.Real
                matrix.Im[matrix.Start row + col] <- scale * sample.Imaginary

    matrix

/// The inverse of `toMatrix`. `change` gets the samples while their noise is still white.
let toSamplesWith (change: Complex[] -> Complex[]) (sounder: Sounder) (matrix: Matrix) : Complex[] =
    let samples = Array.zeroCreate matrix.Size
    let order = rowOrder sounder

    for row in 0 .. matrix.Rows - 1 do
        for col in 0 .. matrix.Cols - 1 do
            samples[order[row] * matrix.Cols + col] <- matrix[row, col]

    alongBeams id sounder (change samples)

let toSamples (sounder: Sounder) (matrix: Matrix) : Complex[] = toSamplesWith id sounder matrix
