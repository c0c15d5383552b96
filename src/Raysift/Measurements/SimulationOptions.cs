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

    /// <summary>The sounder with its model chosen, the paths' samples, and the noise power.</summary>
    internal (Sounder Sounder, Complex[] Specular, double NoisePower) Prepare(
        Setup setup, Sounder plain, Core.Path[] paths, Cluster[] clusters, CancellationToken cancellation)
    {
        (Sounder, Complex[], double) With(Sounder sounder)
        {
            var specular = Simulation.synthesize(sounder, paths, cancellation);
            return (sounder, specular, SnrDb is { } snr ? Scattering.noisePower(sounder, snr, specular, clusters, cancellation) : NoisePower ?? 0);
        }

        var first = With(plain);
        var chosen = setup.Frequency.Model == FrequencyModel.Auto ? Core.FrequencyModel.forPaths(plain, paths, first.Item3, cancellation) : plain;
        return ReferenceEquals(chosen, plain) ? first : With(chosen);
    }

    /// <summary>The snapshots, as the setup stores them.</summary>
    internal Complex[][] Run(Setup setup, Sounder plain, Channel channel, CancellationToken cancellation)
    {
        if (SnrDb is not null && NoisePower is not null)
        {
            throw InputException.At(null, $"give the signal-to-noise ratio or the noise power, not both.");
        }

        var (paths, clusters, frontend) = (channel.PathsFor(plain), channel.ClustersFor(plain), setup.ToFrontend());
        var (sounder, specular, noise) = InputException.Guarding(channel.File, () => Prepare(setup, plain, paths, clusters, cancellation));
        Flaw[] flaws = [.. setup.Hardware.Known, .. channel.Flaws];
        var snapshots = flaws.Length == 0
            ? InputException.Guarding(null, () => Scattering.snapshots(sounder, specular, clusters, noise, Snapshots, Seed, cancellation))
            : InputException.Guarding(
                channel.File ?? setup.File,
                () => FlawedSimulation.snapshots(sounder, flaws.Select(flaw => flaw.ToCore()), paths, clusters, noise, Snapshots, Seed, cancellation));
        return InputException.Guarding(null, () => Array.ConvertAll(snapshots, samples => setup.WithBackground(FrontendModule.restore(frontend, samples), 1)));
    }
}
