using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>
/// One specular path. Angles are global and point away from the device at both ends. A parameter that was not
/// given, or that the setup cannot observe, is null.
/// </summary>
public sealed record ChannelPath
{
    /// <summary>The complex gain, with its phase at the carrier and at the arrays' origins.</summary>
    public required Complex Gain { get; init; }

    /// <summary>The delay in seconds.</summary>
    public double? DelayS { get; init; }

    /// <summary>The azimuth of arrival, from +x towards +y.</summary>
    public double? AoaAzDeg { get; init; }

    /// <summary>The elevation of arrival, from the horizon.</summary>
    public double? AoaElDeg { get; init; }

    /// <summary>The azimuth of departure, from +x towards +y.</summary>
    public double? AodAzDeg { get; init; }

    /// <summary>The elevation of departure, from the horizon.</summary>
    public double? AodElDeg { get; init; }

    /// <summary>The error bars, on a path from an estimate or a bound.</summary>
    public PathStd? Std { get; init; }

    /// <summary>20 log10 of the gain's magnitude.</summary>
    public double GainDb => 20 * Math.Log10(Gain.Magnitude);

    /// <summary>The gain's phase.</summary>
    public double PhaseDeg => double.RadiansToDegrees(Gain.Phase);

    internal static ChannelPath FromCore(BoundedPath bounded)
    {
        var path = new ChannelPath { Gain = PathModule.gain(bounded.Path) };
        var std = new PathStd
        {
            GainDb = 20 / Math.Log(10) * bounded.MagnitudeStd,
            PhaseDeg = double.RadiansToDegrees(bounded.PhaseStd),
        };
        foreach (var field in PathField.All)
        {
            path = field.With(path, PathModule.tryValue(field.Parameter, bounded.Path)?.Value * field.PerSiUnit);
            std = field.Std.With(std, bounded.Std(field.Parameter)?.Value * field.PerSiUnit);
        }

        return path with { Std = std };
    }

    internal Core.Path ToCore() => PathField.All.Aggregate(
        PathModule.create(Gain),
        (path, field) => field.Get(this) is { } value
            ? PathModule.withValue(field.Parameter, value / field.PerSiUnit, path)
            : path);
}

/// <summary>The standard deviations of a path's parameters, each in the parameter's unit.</summary>
public sealed record PathStd
{
    /// <summary>Of the delay.</summary>
    public double? DelayS { get; init; }

    /// <summary>Of the azimuth of arrival.</summary>
    public double? AoaAzDeg { get; init; }

    /// <summary>Of the elevation of arrival.</summary>
    public double? AoaElDeg { get; init; }

    /// <summary>Of the azimuth of departure.</summary>
    public double? AodAzDeg { get; init; }

    /// <summary>Of the elevation of departure.</summary>
    public double? AodElDeg { get; init; }

    /// <summary>Of the gain in decibels, to first order.</summary>
    public double? GainDb { get; init; }

    /// <summary>Of the gain's phase.</summary>
    public double? PhaseDeg { get; init; }
}
