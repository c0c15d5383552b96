/// Noise that is stronger along one phase than across it: that of unequal I and Q branches, or the sidelobes of a real code.
///
/// With the circularity coefficient rho = |E z^2| / E |z|^2, its power exceeds x times the mean with a probability that falls as
/// exp(-x / (1 + rho)), where circular noise has exp(-x). A threshold therefore has to be 1 + rho times as high.
module internal Raysift.Core.Circularity

open System

/// The band's weights, rolled off over an eighth at each end, so that what lies at a few delays does not leak into most others.
let private tapered (weights: float[]) : float[] =
    let count = float weights.Length

    weights
    |> Array.mapi (fun i weight ->
        let inside = min (float i + 0.5) (count - float i - 0.5) / (count / 8.0)
        weight * sin (Math.PI / 2.0 * min 1.0 inside) ** 2.0)

/// z^2 / |z|^2 at each port (rows) and delay (columns). All delays count alike in it, whatever paths or scattering a few hold.
let private doubledPhases (spectrum: DelaySpectrum) : Matrix =
    let result = Matrix(spectrum.Batches[0].Rows, spectrum.Bins)

    for index, batch in Array.indexed spectrum.Batches do
        for row in 0 .. batch.Rows - 1 do
            for col in 0 .. batch.Cols - 1 do
                let re, im = batch.Re[batch.Start row + col], batch.Im[batch.Start row + col]
                let place, power = result.Start row + index * batch.Cols + col, re * re + im * im + 1e-300
                result.Re[place] <- (re * re - im * im) / power
                result.Im[place] <- 2.0 * re * im / power

    result

/// The independent samples that a port's doubled phases are worth in circular noise. Where z has the squared correlation c between
/// two delays, theirs is 1 + (1 / c - 1) ln(1 - c).
let private independent (spectrum: DelaySpectrum) : float =
    let powers =
        Band.spread
            spectrum.Band
            spectrum.Weights
            (Matrix.ofRow (spectrum.Weights |> Array.map (fun weight -> Numerics.Complex(weight, 0.0))))

    let squares = Matrix.powers (Fourier(spectrum.Bins * Band.fineness spectrum.Band).Forward powers) 0

    let correlation (square: float) =
        let c = Math.Clamp(square / squares[0], 1e-6, 1.0 - 1e-9)
        1.0 + (1.0 / c - 1.0) * log (1.0 - c)

    float spectrum.Bins / (Array.sumBy correlation squares)

/// A sounder's tapered weights, and what `independent` gives for them.
let private known: Memo<Sounder, float[] * float> = Memo()

/// rho for the noise in a residual, or 0 if circular noise would show as much with the probability `rate`. The favoured phase
/// turns with delay at twice the receiver's own frequency, which is sought. Its mean resultant m gives rho = 2 m / (1 + m^2).
/// A beam of many ports adds up their favoured phases at random, and is circular.
let coefficient (sounder: Sounder) (rate: float) (residual: Lazy<Matrix>) : float =
    let band = sounder.Band

    if
        float (Samples.liveRows sounder).Length >= Background.MinRandomSamples
        || Band.live band < Background.Reference
        || band.Training.IsSome
    then
        0.0
    else
        let plain = DelaySpectrum.ofSounder sounder

        let weights, samples =
            known.Of(
                sounder,
                fun () ->
                    let own = tapered plain.Weights
                    own, independent { plain with Weights = own }
            )

        let spectrum = { plain with Weights = weights }
        DelaySpectrum.refresh Workers.single residual.Value spectrum
        let powers = Array.zeroCreate spectrum.Bins
        DelaySpectrum.addColumnEnergies (Fourier(spectrum.Bins).Forward(doubledPhases spectrum)) powers 0
        let sum = Array.max powers / float spectrum.Bins ** 2.0

        let chance =
            float spectrum.Bins
            * MathNet.Numerics.SpecialFunctions.GammaUpperRegularized(spectrum.Ports, samples * sum)

        let square = sum / spectrum.Ports
        if chance < rate then 2.0 * sqrt square / (1.0 + square) else 0.0

/// By how much a threshold rises. A level that is a median is also too low: the power is like a Gamma variable with 1 + rho^2 times
/// fewer degrees of freedom.
let tail (isMedian: bool) (ports: float) (rho: float) : float =
    (1.0 + rho)
    * (if isMedian then
           Background.medianShare ports / Background.medianShare (ports / (1.0 + rho * rho))
       else
           1.0)
