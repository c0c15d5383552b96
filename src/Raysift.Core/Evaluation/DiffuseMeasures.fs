namespace Raysift.Core

open System.Numerics
open System.Threading
open MathNet.Numerics.IntegralTransforms

/// The angle-delay power spectrum, (33) in Cheng and Molisch, without any taper. White noise has its power per sample
/// in every bin.
[<NoComparison; NoEquality>]
type AngleDelaySpectrum = internal { Delays: int; Cell: float; Bins: float[] }

/// How well one spectrum matches another: IV-E in Cheng and Molisch. Deviations are in decibels.
[<Sealed>]
type SpectrumMatch internal (correlation: float, overall: float, byDelay: float, byAngle: float) =

    /// The correlation coefficient (46): 1 for spectra of the same shape.
    member _.Correlation: float = correlation

    /// The largest deviation in any bin.
    member _.LargestDeviation: float = overall

    /// The largest, over delays, of the mean deviation over angles.
    member _.LargestDelayDeviation: float = byDelay

    /// The largest, over angles, of the mean deviation over delays.
    member _.LargestAngleDeviation: float = byAngle

/// Angle-delay power spectra and their comparison. The angles are an end's views times its Fourier beams, or steered
/// beams for a ring or an irregular array. There is one delay for each frequency point, a resolution cell apart.
module DiffuseMeasures =

    /// The sums of a row along the band's lattice with the phases of each delay.
    let private toDelays (band: Band) (row: Matrix) : Complex[] =
        let size = Band.cells band * Band.fineness band
        let padded = Array.init size (fun i -> if i < row.Cols then row[0, i] else Complex.Zero)
        Fourier.Inverse(padded, FourierOptions.NoScaling)
        padded[.. Band.cells band - 1]

    let private beamsOf (workers: Workers) (sounder: Sounder) (clusters: Cluster[]) : Beams[] =
        Guard.require sounder.Band.Training.IsNone "an angle-delay spectrum needs samples in frequency, not in time"
        sounder.Ends |> Array.map (SteeringGrid.create workers clusters >> Beams.create false)

    /// The mean spectrum of these clusters in noise of this power per sample.
    let expected
        (sounder: Sounder)
        (clusters: seq<Cluster>)
        (noisePower: float)
        (cancellation: CancellationToken)
        : AngleDelaySpectrum =
        Guard.positive "the noise power" noisePower
        let workers, given = Workers.until cancellation, Cluster.check sounder clusters

        let axes =
            beamsOf workers sounder given
            |> Array.map (fun beams -> AngleAxis.plain beams (Beams.kernels workers beams))

        let band, count = sounder.Band, Band.cells sounder.Band
        // How often each lag occurs, with its negative.
        let lags =
            DelayAxis.autocorrelation (Band.powers band)
            |> Array.mapi (fun lag sum -> (if lag = 0 then sum else 2.0 * sum) / float (Band.live band))

        let bins = Array.create (axes |> Array.fold (fun size axis -> size * axis.Length) count) noisePower

        for cluster in given do
            let beams = axes |> Array.fold (fun slow axis -> Reals.outer slow (axis.Profile cluster).[0]) [| 1.0 |]
            let correlation = (Cluster.correlation (Band.lattice band) 1 lags.Length cluster).Block(0, 1)
            Matrix.scaleColumns lags correlation
            let profile = toDelays band correlation

            Spectrum.addOuter
                (Cluster.power cluster)
                [| beams; [| 1.0 |]; profile |> Array.map (fun z -> max 0.0 z.Real) |]
                bins

        { Delays = count; Cell = Band.period band / float count; Bins = bins }

    /// The mean spectrum of some snapshots, each less these paths.
    let measured
        (sounder: Sounder)
        (snapshots: seq<Complex[]>)
        (paths: seq<Path>)
        (cancellation: CancellationToken)
        : AngleDelaySpectrum =
        let workers, given = Workers.until cancellation, Seq.toArray snapshots
        Guard.positive "the number of snapshots" (float given.Length)

        let modes, known =
            beamsOf workers sounder [||] |> Array.collect Beams.modes, PathConversion.complete sounder paths

        let powers (samples: Complex[]) =
            Samples.check sounder samples
            let residual = Samples.toMatrix sounder 1.0 samples
            Model.accumulate workers sounder.Model -1.0 known residual
            let weights = Reals.scaled (1.0 / sqrt (float (Band.live sounder.Band))) (Band.weights sounder.Band)
            let outputs = Band.spread sounder.Band weights (ModeProduct.applyAll workers modes residual)

            Array.init outputs.Rows (fun row -> toDelays sounder.Band (outputs.Block(row, 1)))
            |> Array.collect (Array.map Matrix.power)

        {
            Delays = Band.cells sounder.Band
            Cell = Band.period sounder.Band / float (Band.cells sounder.Band)
            Bins =
                given
                |> Array.map powers
                |> Array.reduce (Array.map2 (+))
                |> Reals.scaled (1.0 / float given.Length)
        }

    /// A copy of the bins: one row for each angle, one column for each delay.
    let values (spectrum: AngleDelaySpectrum) : float[,] =
        Array2D.init (spectrum.Bins.Length / spectrum.Delays) spectrum.Delays (fun row col ->
            spectrum.Bins[row * spectrum.Delays + col])

    /// The delay of each column, in seconds.
    let delays (spectrum: AngleDelaySpectrum) : float[] = Array.init spectrum.Delays (float >> (*) spectrum.Cell)

    /// The paper's measures for two spectra of one sounder. Bins count as no more than 300 dB below the strongest.
    let compare (first: AngleDelaySpectrum) (second: AngleDelaySpectrum) : SpectrumMatch =
        Guard.require
            (first.Delays = second.Delays && first.Bins.Length = second.Bins.Length)
            "the spectra belong to different setups"

        let peak = max (Array.max first.Bins) (Array.max second.Bins)
        Guard.positive "the spectra's power" peak

        let relative (spectrum: AngleDelaySpectrum) =
            spectrum.Bins |> Array.map (fun power -> max 1e-30 (power / peak))

        let a, b = relative first, relative second
        let rows = Array.map2 (fun x y -> abs (10.0 * log10 (x / y))) a b |> Array.chunkBySize first.Delays

        SpectrumMatch(
            Reals.inner a b / sqrt (Reals.inner a a * Reals.inner b b),
            rows |> Array.map Array.max |> Array.max,
            Array.transpose rows |> Array.map Array.average |> Array.max,
            rows |> Array.map Array.average |> Array.max
        )
