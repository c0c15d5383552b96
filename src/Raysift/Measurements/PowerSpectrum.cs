using Raysift.Core;

namespace Raysift;

/// <summary>
/// Power over angle and delay, as Cheng and Molisch compare it. The angles are each end's views times its Fourier
/// beams. There is one delay for each frequency point, a resolution cell apart from zero.
/// For power over steered angles, see <see cref="Measurement.PowerMaps"/>.
/// </summary>
public sealed class PowerSpectrum
{
    private readonly AngleDelaySpectrum spectrum;

    internal PowerSpectrum(AngleDelaySpectrum spectrum) => this.spectrum = spectrum;

    /// <summary>The delay of each column.</summary>
    public IReadOnlyList<double> DelaysS => DiffuseMeasures.delays(spectrum);

    /// <summary>The mean spectrum of diffuse clusters in noise.</summary>
    /// <param name="setup">How they are measured.</param>
    /// <param name="diffuse">The clusters.</param>
    /// <param name="noisePower">The noise power per sample, which is also its power in every bin.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">The setup, a cluster or the noise power cannot be used.</exception>
    public static PowerSpectrum Expected(
        Setup setup, IReadOnlyList<DiffuseCluster> diffuse, double noisePower, CancellationToken cancellation = default)
    {
        var sounder = setup.ToCore();
        var clusters = new Channel { Diffuse = diffuse }.ClustersFor(sounder);
        return new(InputException.Guarding(null, () => DiffuseMeasures.expected(sounder, clusters, noisePower, cancellation)));
    }

    /// <summary>A copy of the powers: a row for each angle, a column for each delay.</summary>
    public double[,] ToArray() => DiffuseMeasures.values(spectrum);

    /// <summary>The correlation with another spectrum of the same setup, and the largest deviations from it.</summary>
    /// <exception cref="InputException">The spectra have different shapes, or no power.</exception>
    public SpectrumComparison Compare(PowerSpectrum other)
    {
        var match = InputException.Guarding(null, () => DiffuseMeasures.compare(spectrum, other.spectrum));
        return new()
        {
            Correlation = match.Correlation,
            LargestDeviationDb = match.LargestDeviation,
            LargestDelayDeviationDb = match.LargestDelayDeviation,
            LargestAngleDeviationDb = match.LargestAngleDeviation,
        };
    }
}

/// <summary>How well two spectra match.</summary>
public sealed record SpectrumComparison
{
    /// <summary>The correlation coefficient of their powers: 1 for the same shape.</summary>
    public double Correlation { get; init; }

    /// <summary>The largest deviation in any bin.</summary>
    public double LargestDeviationDb { get; init; }

    /// <summary>The largest, over delays, of the mean deviation over angles.</summary>
    public double LargestDelayDeviationDb { get; init; }

    /// <summary>The largest, over angles, of the mean deviation over delays.</summary>
    public double LargestAngleDeviationDb { get; init; }
}
