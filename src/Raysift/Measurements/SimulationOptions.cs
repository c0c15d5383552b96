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

    /// <summary>
    /// The number of snapshots. They share the paths as the setup says, and get random values of its unknowns. Noise is drawn anew for
    /// each, and so is scattering, unless the scene is static or a cluster has a Doppler spread. With 1 it is the number of the
    /// setup's times or the paths' gains, if there are any.
    /// </summary>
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
    internal Complex[][] Run(Setup setup, Sounder single, Channel channel, CancellationToken cancellation)
    {
        if (SnrDb is not null && NoisePower is not null)
        {
            throw InputException.At(null, $"give the signal-to-noise ratio or the noise power, not both.");
        }

        // One snapshot of moving paths is the first of two.
        var (count, kind) = (setup.CountFor(channel, Snapshots), setup.Snapshots?.Paths);
        var drawn = kind == SnapshotPaths.Moving ? Math.Max(2, count) : count;
        var (plain, frontend) = (setup.SeriesOf(single, drawn), setup.ToFrontend());
        var (given, clusters) = (channel.PathsFor(plain), channel.ClustersFor(plain));
        var paths = kind == SnapshotPaths.Fading ? InputException.Guarding(null, () => Simulation.fade(count, Seed, given)) : given;
        var (sounder, specular, noise) = InputException.Guarding(channel.File, () => Prepare(setup, plain, paths, clusters, cancellation));
        Flaw[] flaws = [.. setup.Hardware.Known, .. channel.Flaws];
        Complex[][] Draw(Core.Path[] some, Cluster[] diffuse, double power, int number) => flaws.Length == 0
            ? InputException.Guarding(null, () => Scattering.snapshots(sounder, some.Length > 0 ? specular : new Complex[specular.Length], diffuse, power, number, Seed, cancellation))
            : InputException.Guarding(
                channel.File ?? setup.File,
                () => FlawedSimulation.snapshots(sounder, flaws.Select(flaw => flaw.ToCore()), some, diffuse, power, number, Seed, cancellation));
        var snapshots = kind switch
        {
            SnapshotPaths.Fading or SnapshotPaths.Moving => [.. Draw(paths, clusters, noise, 1)[0].Chunk(specular.Length / drawn).Take(count)],
            SnapshotPaths.Static => [.. Draw([], [], noise, count).Zip(
                InputException.Guarding(setup.File, () => StaticSeries.disturb(setup.Snapshots!.CoreUnknown, sounder, Seed, Enumerable.Repeat(Draw(paths, clusters, 0, 1)[0], count))),
                (white, scene) => white.Zip(scene, Complex.Add).ToArray())],
            _ => Draw(paths, clusters, noise, count),
        };
        return InputException.Guarding(null, () => Array.ConvertAll(snapshots, samples => setup.WithBackground(FrontendModule.restore(frontend, samples), 1)));
    }
}
