using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>How a measurement is simulated. Without a noise level there is no noise.</summary>
public sealed record SimulationOptions
{
    /// <summary>The mean power of a noiseless sample, paths and diffuse clusters together, over the noise power.</summary>
    public double? SnrDb { get; init; }

    /// <summary>The noise power per sample, in place of <see cref="SnrDb"/>.</summary>
    public double? NoisePower { get; init; }

    /// <summary>Fixes the noise and the draws of the diffuse clusters.</summary>
    public int Seed { get; init; }

    /// <summary>The number of snapshots. They share the paths; diffuse scattering and noise are drawn anew for each.</summary>
    public int Snapshots { get; init; } = 1;

    /// <summary>The noise power that lies <paramref name="snrDb"/> below the specular samples and the clusters.</summary>
    internal static double NoiseBelow(double snrDb, Sounder sounder, Complex[] specular, Cluster[] clusters, CancellationToken cancellation)
    {
        var diffuse = clusters.Length > 0 ? Scattering.meanPower(sounder, clusters, cancellation) : 0;
        return Simulation.noiseBelow(snrDb, specular, diffuse);
    }

    internal Complex[][] Run(Sounder sounder, Channel channel, CancellationToken cancellation)
    {
        if (SnrDb is not null && NoisePower is not null)
        {
            throw InputException.At(null, $"give the signal-to-noise ratio or the noise power, not both.");
        }

        var (paths, clusters) = (channel.PathsFor(sounder), channel.ClustersFor(sounder));
        var specular = InputException.Guarding(channel.File, () => Simulation.synthesize(sounder, paths, cancellation));
        var noise = SnrDb is { } snr
            ? InputException.Guarding(channel.File, () => NoiseBelow(snr, sounder, specular, clusters, cancellation))
            : NoisePower ?? 0;
        return InputException.Guarding(null, () => Scattering.snapshots(sounder, specular, clusters, noise, Snapshots, Seed, cancellation));
    }
}
