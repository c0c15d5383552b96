using Raysift.Core;

namespace Raysift;

/// <summary>A channel's power over delay and angle, diffuse clusters included. What cannot be told is null.</summary>
public sealed record ChannelStatistics
{
    /// <summary>The loss between isotropic antennas, from the power of all paths and clusters.</summary>
    public double? PathLossDb { get; init; }

    /// <summary>The strongest path's power over that of all other paths and clusters.</summary>
    public double? KFactorDb { get; init; }

    /// <summary>The RMS delay spread.</summary>
    public double? DelaySpreadS { get; init; }

    /// <summary>The circular spread of the azimuth of arrival.</summary>
    public double? AoaAzSpreadDeg { get; init; }

    /// <summary>The circular spread of the elevation of arrival.</summary>
    public double? AoaElSpreadDeg { get; init; }

    /// <summary>The circular spread of the azimuth of departure.</summary>
    public double? AodAzSpreadDeg { get; init; }

    /// <summary>The circular spread of the elevation of departure.</summary>
    public double? AodElSpreadDeg { get; init; }

    /// <summary>The RMS Doppler spread.</summary>
    public double? DopplerSpreadHz { get; init; }

    /// <summary>The statistics of a channel as a setup measures it, or null if it has no power.</summary>
    /// <exception cref="InputException">The setup, a path or a cluster cannot be used.</exception>
    public static ChannelStatistics? Of(Setup setup, Channel channel)
    {
        var sounder = setup.ToCore();
        return Of(sounder, channel.PathsFor(sounder), channel.ClustersFor(sounder));
    }

    internal static ChannelStatistics? Of(Sounder sounder, IEnumerable<Core.Path> paths, IEnumerable<Cluster> clusters)
    {
        if (Moments.ofChannel(sounder, paths, clusters)?.Value is not { } moments)
        {
            return null;
        }

        double? Degrees(Parameter angle) => moments.Spread(angle)?.Value * 180 / Math.PI;

        return new()
        {
            PathLossDb = -10 * Math.Log10(moments.Power),
            KFactorDb = moments.KFactor is { } ratio ? 10 * Math.Log10(ratio.Value) : null,
            DelaySpreadS = moments.Spread(Parameter.Delay)?.Value,
            AoaAzSpreadDeg = Degrees(Parameter.ArrivalAzimuth),
            AoaElSpreadDeg = Degrees(Parameter.ArrivalElevation),
            AodAzSpreadDeg = Degrees(Parameter.DepartureAzimuth),
            AodElSpreadDeg = Degrees(Parameter.DepartureElevation),
            DopplerSpreadHz = moments.Spread(Parameter.Doppler)?.Value,
        };
    }
}

/// <summary>A statistic: its name in files and its property.</summary>
internal sealed record StatisticsField(string Name, Func<ChannelStatistics, double?> Get, Func<ChannelStatistics, double, ChannelStatistics> With)
{
    public static readonly StatisticsField[] All =
    [
        new("path_loss_db", s => s.PathLossDb, (s, v) => s with { PathLossDb = v }),
        new("k_factor_db", s => s.KFactorDb, (s, v) => s with { KFactorDb = v }),
        new("delay_spread_s", s => s.DelaySpreadS, (s, v) => s with { DelaySpreadS = v }),
        new("aoa_az_spread_deg", s => s.AoaAzSpreadDeg, (s, v) => s with { AoaAzSpreadDeg = v }),
        new("aoa_el_spread_deg", s => s.AoaElSpreadDeg, (s, v) => s with { AoaElSpreadDeg = v }),
        new("aod_az_spread_deg", s => s.AodAzSpreadDeg, (s, v) => s with { AodAzSpreadDeg = v }),
        new("aod_el_spread_deg", s => s.AodElSpreadDeg, (s, v) => s with { AodElSpreadDeg = v }),
        new("doppler_spread_hz", s => s.DopplerSpreadHz, (s, v) => s with { DopplerSpreadHz = v }),
    ];
}
