using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>
/// Samples in time of a training sequence behind a raised-cosine pulse. Sample q is the sum over taps d, from 0, of
/// <c>Training[q - d] * pulse(d - delay / SamplePeriodS)</c>.
/// </summary>
public sealed record TimeGrid
{
    /// <summary>The frequency at which gains and array phases are taken.</summary>
    public required double CarrierHz { get; init; }

    /// <summary>The time from one sample, or symbol, to the next.</summary>
    public required double SamplePeriodS { get; init; }

    /// <summary>The channel's taps. Delays run from 0 to the last one.</summary>
    public required int Taps { get; init; }

    /// <summary>The symbols that were sent.</summary>
    public required IReadOnlyList<Complex> Training { get; init => field = ValueList.Of(value); }

    /// <summary>The pulse's roll-off, from 0 to 1.</summary>
    public required double RollOff { get; init; }

    /// <summary>The number of samples. Null is as many as there are symbols.</summary>
    public int? Count { get; init; }

    internal int Samples => Count ?? Training.Count;

    internal Band ToCore() => BandModule.training(CarrierHz, SamplePeriodS, Taps, RollOff, Samples, [.. Training]);
}
