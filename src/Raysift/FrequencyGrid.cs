using Raysift.Core;

namespace Raysift;

/// <summary>The evenly spaced frequencies of a measurement.</summary>
/// <param name="StartHz">The first frequency.</param>
/// <param name="StepHz">The spacing. Delays are unambiguous up to its reciprocal.</param>
/// <param name="Count">The number of frequencies.</param>
public sealed record FrequencyGrid(double StartHz, double StepHz, int Count)
{
    /// <summary>The frequency at which gains and array phases are taken. Null is the band's centre.</summary>
    public double? CarrierHz { get; init; }

    internal Band ToCore()
    {
        var band = BandModule.uniform(StartHz, StepHz, Count);
        return CarrierHz is { } carrier ? BandModule.withCarrier(carrier, band) : band;
    }
}
