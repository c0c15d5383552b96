using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>An error bar: its name in files and its property.</summary>
internal sealed record StdField(string Name, Func<PathStd, double?> Get, Func<PathStd, double?, PathStd> With)
{
    public static readonly StdField[] All =
    [
        new("delay_s", s => s.DelayS, (s, v) => s with { DelayS = v }),
        new("aoa_az_deg", s => s.AoaAzDeg, (s, v) => s with { AoaAzDeg = v }),
        new("aoa_el_deg", s => s.AoaElDeg, (s, v) => s with { AoaElDeg = v }),
        new("aod_az_deg", s => s.AodAzDeg, (s, v) => s with { AodAzDeg = v }),
        new("aod_el_deg", s => s.AodElDeg, (s, v) => s with { AodElDeg = v }),
        new("range_m", s => s.RangeM, (s, v) => s with { RangeM = v }),
        new("gain_db", s => s.GainDb, (s, v) => s with { GainDb = v }),
        new("phase_deg", s => s.PhaseDeg, (s, v) => s with { PhaseDeg = v }),
        new("gain_vv", s => s.GainVv, (s, v) => s with { GainVv = v }),
        new("gain_vh", s => s.GainVh, (s, v) => s with { GainVh = v }),
        new("gain_hv", s => s.GainHv, (s, v) => s with { GainHv = v }),
        new("gain_hh", s => s.GainHh, (s, v) => s with { GainHh = v }),
    ];
}

/// <summary>A path's parameter: its name in files, its property, and its counterpart in the core.</summary>
internal sealed record PathField(
    string Name, Parameter Parameter, Func<ChannelPath, double?> Get, Func<ChannelPath, double?, ChannelPath> With)
{
    public static readonly PathField[] All =
    [
        new("delay_s", Parameter.Delay, p => p.DelayS, (p, v) => p with { DelayS = v }),
        new("aoa_az_deg", Parameter.ArrivalAzimuth, p => p.AoaAzDeg, (p, v) => p with { AoaAzDeg = v }),
        new("aoa_el_deg", Parameter.ArrivalElevation, p => p.AoaElDeg, (p, v) => p with { AoaElDeg = v }),
        new("aod_az_deg", Parameter.DepartureAzimuth, p => p.AodAzDeg, (p, v) => p with { AodAzDeg = v }),
        new("aod_el_deg", Parameter.DepartureElevation, p => p.AodElDeg, (p, v) => p with { AodElDeg = v }),
        new("range_m", Parameter.Range, p => p.RangeM, (p, v) => p with { RangeM = v }),
    ];

    public StdField Std { get; } = StdField.All.First(std => std.Name == Name);

    /// <summary>This field's units in one of the core's.</summary>
    public double PerSiUnit => Parameter is Parameter.Delay or Parameter.Range ? 1 : 180 / Math.PI;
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
