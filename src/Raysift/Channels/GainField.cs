using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>An error bar: its name in files and its property.</summary>
internal sealed record StdField(string Name, Func<PathStd, double?> Get, Func<PathStd, double?, PathStd> With)
{
    public static readonly StdField[] All =
    [
        .. PathParameter.All.Select(parameter => parameter.Std),
        new("gain_db", s => s.GainDb, (s, v) => s with { GainDb = v }),
        new("phase_deg", s => s.PhaseDeg, (s, v) => s with { PhaseDeg = v }),
        new("gain_vv", s => s.GainVv, (s, v) => s with { GainVv = v }),
        new("gain_vh", s => s.GainVh, (s, v) => s with { GainVh = v }),
        new("gain_hv", s => s.GainHv, (s, v) => s with { GainHv = v }),
        new("gain_hh", s => s.GainHh, (s, v) => s with { GainHh = v }),
    ];
}

/// <summary>An entry of a path's gain matrix: its name in files, its property, and its place in the core.</summary>
internal sealed record GainField(
    string Name, Polarisation Received, Polarisation Sent, Func<ChannelPath, Complex?> Get, Func<ChannelPath, Complex?, ChannelPath> With)
{
    public static readonly GainField[] All =
    [
        new("gain_vv", Polarisation.Vertical, Polarisation.Vertical, p => p.GainVv, (p, v) => p with { GainVv = v }),
        new("gain_vh", Polarisation.Vertical, Polarisation.Horizontal, p => p.GainVh, (p, v) => p with { GainVh = v }),
        new("gain_hv", Polarisation.Horizontal, Polarisation.Vertical, p => p.GainHv, (p, v) => p with { GainHv = v }),
        new("gain_hh", Polarisation.Horizontal, Polarisation.Horizontal, p => p.GainHh, (p, v) => p with { GainHh = v }),
    ];

    public StdField Std { get; } = StdField.All.First(std => std.Name == Name);
}
