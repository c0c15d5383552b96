using Raysift.Core;

namespace Raysift;

/// <summary>Whether the arrays' phases and patterns follow the frequency.</summary>
public enum FrequencyModel
{
    /// <summary>Wideband where the narrowband model's error would exceed the noise.</summary>
    Auto,

    /// <summary>They are those of the carrier.</summary>
    Narrowband,

    /// <summary>They do, which gives beam squint.</summary>
    Wideband,
}

/// <summary>The frequencies of a measurement: evenly spaced, unless made by <see cref="Of"/>.</summary>
/// <param name="StartHz">The first frequency.</param>
/// <param name="StepHz">The spacing. Delays are unambiguous up to its reciprocal.</param>
/// <param name="Count">The number of frequencies.</param>
public sealed record FrequencyGrid(double StartHz, double StepHz, int Count)
{
    /// <summary>The frequency at which gains and array phases are taken. Null is the centre of what is used.</summary>
    public double? CarrierHz { get; init; }

    /// <summary>The model.</summary>
    public FrequencyModel Model { get; init; }

    /// <summary>If set, lower frequencies are not used.</summary>
    public double? LowestUsedHz { get; init; }

    /// <summary>If set, higher frequencies are not used.</summary>
    public double? HighestUsedHz { get; init; }

    /// <summary>The frequencies to ignore, counted from 0, such as empty subcarriers.</summary>
    public IReadOnlyList<int> Missing { get; init => field = ValueList.Of(value); } = ValueList<int>.Empty;

    private double[]? Listed { get; init; }

    /// <summary>Any rising frequencies. <see cref="StepHz"/> is then their mean spacing.</summary>
    /// <exception cref="InputException">There is none, or they do not rise.</exception>
    public static FrequencyGrid Of(IReadOnlyList<double> frequenciesHz)
    {
        double[] points = [.. frequenciesHz];
        InputException.Guarding(null, () => BandModule.ofFrequencies(points));
        return new(points[0], points.Length > 1 ? (points[^1] - points[0]) / (points.Length - 1) : 1, points.Length) { Listed = points };
    }

    /// <summary>All frequencies, used or not.</summary>
    /// <exception cref="InputException">The grid cannot be used.</exception>
    public double[] ToFrequenciesHz() => InputException.Guarding(null, () => BandModule.frequencies(Whole()));

    internal Frontend ToCore()
    {
        var frontend = FrontendModule.withMissing(Missing, FrontendModule.create(Whole()));
        return (LowestUsedHz ?? HighestUsedHz) is null
            ? frontend
            : FrontendModule.withSubBand(LowestUsedHz ?? 0, HighestUsedHz ?? double.PositiveInfinity, frontend);
    }

    private Band Whole() =>
        Listed is null ? BandModule.uniform(StartHz, StepHz, Count)
        : Listed.Length == Count && Listed[0] == StartHz ? BandModule.ofFrequencies(Listed)
        : throw new ArgumentException("the start and count of listed frequencies cannot be changed; list new ones");
}
