using Raysift.Core;

namespace Raysift;

/// <summary>
/// A cluster of diffuse scattering: an exponential decay in delay times a von Mises spread in each angle, with a
/// density proportional to <c>exp(kappa cos(angle - mean))</c>. What the setup cannot observe is null. At an end
/// without any angle the cluster is white: equally strong and uncorrelated at all ports.
/// </summary>
public sealed record DiffuseCluster
{
    /// <summary>The mean power per sample at isotropic antennas.</summary>
    public required double Power { get; init; }

    /// <summary>The delay at which it starts.</summary>
    public double? OnsetS { get; init; }

    /// <summary>The rate at which its power falls with delay.</summary>
    public double? DecayPerS { get; init; }

    /// <summary>The mean azimuth of arrival.</summary>
    public double? AoaAzDeg { get; init; }

    /// <summary>The concentration in azimuth of arrival: 0 is uniform, and a large one is 1 / variance in radians.</summary>
    public double? AoaKappa { get; init; }

    /// <summary>The mean elevation of arrival.</summary>
    public double? AoaElDeg { get; init; }

    /// <summary>The concentration in elevation of arrival.</summary>
    public double? AoaElKappa { get; init; }

    /// <summary>The mean azimuth of departure.</summary>
    public double? AodAzDeg { get; init; }

    /// <summary>The concentration in azimuth of departure.</summary>
    public double? AodKappa { get; init; }

    /// <summary>The mean elevation of departure.</summary>
    public double? AodElDeg { get; init; }

    /// <summary>The concentration in elevation of departure.</summary>
    public double? AodElKappa { get; init; }

    /// <summary>The mean Doppler, in a series with moving paths. Without one, the cluster is drawn anew in every snapshot.</summary>
    public double? DopplerHz { get; init; }

    /// <summary>The standard deviation of its Gaussian spectrum of Doppler.</summary>
    public double? DopplerSpreadHz { get; init; }

    /// <summary>In an estimate: how far the log-likelihood that the fit would lose without this cluster lies above its price. At 0 it just pays.</summary>
    public double? EvidenceDb { get; init; }

    internal static DiffuseCluster FromCore(Cluster cluster) => ClusterField.All.Aggregate(
        new DiffuseCluster { Power = ClusterModule.power(cluster) },
        (result, field) => field.With(
            result,
            ClusterModule.tryValue(field.Parameter, cluster)?.Value * field.PerSiUnit,
            ClusterModule.tryConcentration(field.Parameter, cluster)?.Value is { } own ? (field.Parameter == Parameter.Doppler ? 1 / Math.Sqrt(own) : own) : null));

    internal Cluster ToCore() => ClusterField.All.Aggregate(
        ClusterModule.create(Power),
        (cluster, field) => field.Get(this) switch
        {
            (null, null) => cluster,
            ({ } onset, { } decay) when field.Parameter == Parameter.Delay => ClusterModule.withDelay(onset, decay, cluster),
            ({ } mean, { } spread) when field.Parameter == Parameter.Doppler => ClusterModule.withDoppler(mean, spread, cluster),
            ({ } mean, _) when field.IsElevation && Math.Abs(mean) > 90 =>
                throw new ArgumentException($"{field.Centre} must be from -90 to 90; it is measured from the horizon"),
            ({ } mean, { } kappa) => ClusterModule.withAngle(field.Parameter, mean / field.PerSiUnit, kappa, cluster),
            _ => throw new ArgumentException($"{field.Centre} and {field.Concentration} go together, but only one is given"),
        });
}

/// <summary>A cluster's place and concentration along one parameter: their names in files, and their properties.</summary>
internal sealed record ClusterField(
    string Centre,
    string Concentration,
    Parameter Parameter,
    Func<DiffuseCluster, (double? Centre, double? Concentration)> Get,
    Func<DiffuseCluster, double?, double?, DiffuseCluster> With)
{
    public static readonly ClusterField[] All =
    [
        new("onset_s", "decay_per_s", Parameter.Delay, c => (c.OnsetS, c.DecayPerS), (c, a, b) => c with { OnsetS = a, DecayPerS = b }),
        new("aoa_az_deg", "aoa_kappa", Parameter.ArrivalAzimuth, c => (c.AoaAzDeg, c.AoaKappa), (c, a, b) => c with { AoaAzDeg = a, AoaKappa = b }),
        new("aoa_el_deg", "aoa_el_kappa", Parameter.ArrivalElevation, c => (c.AoaElDeg, c.AoaElKappa), (c, a, b) => c with { AoaElDeg = a, AoaElKappa = b }),
        new("aod_az_deg", "aod_kappa", Parameter.DepartureAzimuth, c => (c.AodAzDeg, c.AodKappa), (c, a, b) => c with { AodAzDeg = a, AodKappa = b }),
        new("aod_el_deg", "aod_el_kappa", Parameter.DepartureElevation, c => (c.AodElDeg, c.AodElKappa), (c, a, b) => c with { AodElDeg = a, AodElKappa = b }),
        new("doppler_hz", "doppler_spread_hz", Parameter.Doppler, c => (c.DopplerHz, c.DopplerSpreadHz), (c, a, b) => c with { DopplerHz = a, DopplerSpreadHz = b }),
    ];

    public bool IsElevation => Parameter is Parameter.ArrivalElevation or Parameter.DepartureElevation;

    /// <summary>The centre's units in one of the core's.</summary>
    public double PerSiUnit => Parameter is Parameter.Delay or Parameter.Doppler ? 1 : 180 / Math.PI;
}
