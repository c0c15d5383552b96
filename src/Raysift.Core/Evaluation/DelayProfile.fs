namespace Raysift.Core

open System
open System.Numerics
open System.Threading

/// Mean power per port over delay. White noise has its power per sample at every delay.
[<NoComparison; NoEquality>]
type internal DelayProfile = {
    Delays: float[]
    Measured: float[]
    Specular: float[]
    Residual: float[]
    /// What the clusters give on average, without the noise.
    Diffuse: float[]
}

module internal DelayProfile =

    /// Storage for spectra under a Hann taper, which keeps a strong path's sidelobes from covering the weak ones.
    let tapered (sounder: Sounder) : DelaySpectrum =
        let band, plain = sounder.Band, DelaySpectrum.ofSounder sounder

        let inUse =
            [| 0 .. band.Count - 1 |]
            |> Array.filter (fun i -> plain.Weights[i] > 0.0)
            |> Array.map (Band.slotOf band)

        let first, span = float inUse[0] - 1.0, float (Array.last inUse - inUse[0] + 2)

        let weights =
            plain.Weights
            |> Array.mapi (fun i weight -> weight * sin (Math.PI * (float (Band.slotOf band i) - first) / span) ** 2.0)

        {
            plain with
                Weights = Reals.scaled (1.0 / sqrt (Reals.inner weights weights)) weights
        }

    /// The clusters' correlation over frequency, times that of the taper, taken to delay.
    let private expected (covariance: Covariance) (spectrum: DelaySpectrum) : float[] =
        let band = covariance.Sounder.Band
        let taper = Matrix(Array.copy spectrum.Weights, Array.zeroCreate band.Count, 0, 1, band.Count)
        let lags = DelayAxis.autocorrelation (Band.spread band (Band.weights band) taper).Re
        let sums = Array.zeroCreate<Complex>(spectrum.Bins * Band.fineness band)

        for term in covariance.Terms[1..] do
            for lag in 0 .. lags.Length - 1 do
                let weight = Covariance.meanPower term * lags[lag] * (if lag = 0 then 1.0 else 2.0)
                sums[lag] <- sums[lag] + Complex.Conjugate term.Generator[0, lag] * weight

        if sums.Length > 1 then
            FftFlat.FastFourierTransform(sums.Length).Forward(sums.AsSpan())

        let perLivePort = float spectrum.Batches[0].Rows / spectrum.Ports
        Array.init spectrum.Bins (fun bin -> max 0.0 (perLivePort * sums[bin].Real))

    /// The profiles of one snapshot, of these paths, of their difference and of these clusters.
    let create
        (sounder: Sounder)
        (samples: Complex[])
        (paths: seq<Path>, clusters: Cluster[])
        (cancellation: CancellationToken)
        : DelayProfile =
        let workers, spectrum = Workers.until cancellation, tapered sounder

        let profile (data: Matrix) =
            DelaySpectrum.refresh workers data spectrum
            Reals.scaled (1.0 / spectrum.Ports) spectrum.Energy

        let data, fitted = Samples.toMatrix sounder 1.0 samples, Model.empty sounder.Model
        Model.accumulate workers sounder.Model 1.0 (PathConversion.complete sounder paths) fitted
        let measured = profile data
        Matrix.addScaled -1.0 fitted data

        {
            Delays = Array.init spectrum.Bins (DelaySpectrum.delayOf spectrum)
            Measured = measured
            Specular = profile fitted
            Residual = profile data
            Diffuse =
                if clusters.Length = 0 then
                    Array.zeroCreate spectrum.Bins
                else
                    expected (Covariance.ofClusters workers sounder clusters 1.0) spectrum
        }
