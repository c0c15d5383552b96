using Raysift.Core;

namespace Raysift;

/// <summary>A real parameter of a path, for code that goes over all of them. Files, tables and reports do.</summary>
public sealed class PathParameter
{
    private readonly Func<ChannelPath, double?> get;

    private PathParameter(
        string name,
        Parameter parameter,
        Func<ChannelPath, double?> get,
        Func<ChannelPath, double?, ChannelPath> with,
        Func<PathStd, double?> getStd,
        Func<PathStd, double?, PathStd> withStd)
    {
        (Name, Parameter, this.get, With, Std) = (name, parameter, get, with, new(name, getStd, withStd));
    }

    /// <summary>Every parameter. Later releases may have more.</summary>
    public static IReadOnlyList<PathParameter> All { get; } =
    [
        new("delay_s", Parameter.Delay, p => p.DelayS, (p, v) => p with { DelayS = v }, s => s.DelayS, (s, v) => s with { DelayS = v }),
        new("aoa_az_deg", Parameter.ArrivalAzimuth, p => p.AoaAzDeg, (p, v) => p with { AoaAzDeg = v }, s => s.AoaAzDeg, (s, v) => s with { AoaAzDeg = v }),
        new("aoa_el_deg", Parameter.ArrivalElevation, p => p.AoaElDeg, (p, v) => p with { AoaElDeg = v }, s => s.AoaElDeg, (s, v) => s with { AoaElDeg = v }),
        new("aod_az_deg", Parameter.DepartureAzimuth, p => p.AodAzDeg, (p, v) => p with { AodAzDeg = v }, s => s.AodAzDeg, (s, v) => s with { AodAzDeg = v }),
        new("aod_el_deg", Parameter.DepartureElevation, p => p.AodElDeg, (p, v) => p with { AodElDeg = v }, s => s.AodElDeg, (s, v) => s with { AodElDeg = v }),
        new("range_m", Parameter.Range, p => p.RangeM, (p, v) => p with { RangeM = v }, s => s.RangeM, (s, v) => s with { RangeM = v }),
        new("tx_range_m", Parameter.TransmitRange, p => p.TxRangeM, (p, v) => p with { TxRangeM = v }, s => s.TxRangeM, (s, v) => s with { TxRangeM = v }),
        new("doppler_hz", Parameter.Doppler, p => p.DopplerHz, (p, v) => p with { DopplerHz = v }, s => s.DopplerHz, (s, v) => s with { DopplerHz = v }),
    ];

    /// <summary>Its key in files, which ends in its unit: <c>aoa_az_deg</c>.</summary>
    public string Name { get; }

    internal Parameter Parameter { get; }

    internal Func<ChannelPath, double?, ChannelPath> With { get; }

    internal StdField Std { get; }

    /// <summary>Its units in one of the core's.</summary>
    internal double PerSiUnit => Name.EndsWith("_deg", StringComparison.Ordinal) ? 180 / Math.PI : 1;

    /// <summary>A path's value, in the unit of <see cref="Name"/>.</summary>
    public double? Get(ChannelPath path) => get(path);

    /// <summary>Its error bar, in the same unit.</summary>
    public double? GetStd(ChannelPath path) => path.Std is { } std ? Std.Get(std) : null;

    /// <inheritdoc/>
    public override string ToString() => Name;

    internal static PathParameter Of(Parameter parameter) => All.First(own => own.Parameter == parameter);
}
