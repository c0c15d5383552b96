using Raysift.Core;

namespace Raysift.Reports;

/// <summary>A path's parameter as the axis of a plot.</summary>
/// <param name="Name">What it is called.</param>
/// <param name="Unit">Its unit in plots.</param>
/// <param name="PerSiUnit">How many of those make one of the core's.</param>
/// <param name="Value">A path's value.</param>
/// <param name="Std">Its error bar.</param>
internal sealed record Quantity(string Name, string Unit, double PerSiUnit, Func<ChannelPath, double?> Value, Func<ChannelPath, double?> Std)
{
    public static readonly Quantity Gain = new("gain", "dB", 1, path => path is { Power: > 0, Gains: not null } ? 10 * Math.Log10(path.Power.Value) : path.Gain == 0 ? null : path.GainDb, path => path.Std?.GainDb);

    public string Title => $"{Name} ({Unit})";

    /// <summary>An angle within half a turn of <paramref name="middle"/>; any other quantity as it is.</summary>
    public Quantity Around(double middle) =>
        Unit == "deg" ? this with { Value = path => Value(path) is { } angle ? middle + Math.IEEERemainder(angle - middle, 360) : null } : this;

    /// <summary>An angle from 0 to 360 degrees, if that keeps these paths much closer together.</summary>
    public Quantity Together(IReadOnlyList<ChannelPath> paths)
    {
        double? Span(Quantity quantity) => paths.Max(quantity.Value) - paths.Min(quantity.Value);
        return Span(Around(180)) < Span(this) / 2 ? Around(180) : this;
    }

    public static Quantity Of(Parameter parameter)
    {
        var (own, info) = (PathParameter.Of(parameter), Parameters.all[(int)parameter]);
        var scale = info.PerSiUnit / own.PerSiUnit;
        return new(info.Name, info.Unit == "degrees" ? "deg" : info.Unit, info.PerSiUnit, path => own.Get(path) * scale, path => own.GetStd(path) * scale);
    }
}
