using System.Numerics;
using Raysift.Core;

namespace Raysift.Reports;

/// <summary>What a report takes from the measurement itself.</summary>
internal sealed class MeasuredPlots
{
    /// <summary>More points than this are averaged in runs.</summary>
    private const int MaxPoints = 8192;

    private readonly Sounder sounder;
    private readonly Complex[] samples;
    private readonly Core.Path[] paths;
    private readonly ChannelEstimate? estimate;
    private readonly CancellationToken cancellation;
    private readonly DelayProfile profile;
    private readonly double[] window;
    private readonly BartlettMap[] overTime;

    public MeasuredPlots(Measurement measurement, ChannelEstimate? estimate, IReadOnlyList<ChannelPath> shown, CancellationToken cancellation)
    {
        (sounder, samples) = InputException.Guarding(null, () => measurement.Calibrated(estimate?.Model ?? FrequencyModel.Auto));
        (this.estimate, this.cancellation, paths) = (estimate, cancellation, Channel.Of(shown).PathsFor(sounder));
        if (estimate is not null && estimate.Flaws.Count + measurement.Setup.Hardware.Known.Count > 0)
        {
            // What the flaws add to the paths is taken out, so that the residual is the estimate's.
            var sound = measurement.Setup with { Hardware = new() };
            var (flawed, plain) = (estimate.Synthesize(measurement.Setup, cancellation), (estimate with { Flaws = [] }).Synthesize(sound, cancellation));
            samples = [.. samples.Zip(flawed.Calibrated(estimate.Model).Samples, plain.Calibrated(estimate.Model).Samples).Select(own => own.First - own.Second + own.Third)];
        }

        var clusters = estimate?.ToChannel().ClustersFor(sounder) ?? [];
        InputException.Guarding(null, () => Core.Samples.normaliser(sounder, samples));
        profile = InputException.Guarding(null, () => DelayProfileModule.create(sounder, samples, paths, clusters, cancellation));
        (window, overTime) = (Window(), InputException.Guarding(null, () => measurement.DopplerMaps(cancellation)));
    }

    public IReadOnlyList<double> NmseDb() => Array.ConvertAll(Scoring.nmse(sounder, samples, paths, cancellation), share => 10 * Math.Log10(share));

    public (BartlettMap[] Maps, double[] DelaysNs) Maps() => ([.. overTime, .. BartlettMapModule.all(sounder, samples, cancellation)], window);

    public Plot? Profile()
    {
        if (!SounderModule.observes(sounder).Contains(Parameter.Delay))
        {
            return null;
        }

        // A profile too long to draw is cut to its window first.
        var kept = Enumerable.Range(0, profile.Delays.Length)
            .Where(i => profile.Delays.Length <= MaxPoints || (profile.Delays[i] * 1e9 >= window[0] && profile.Delays[i] * 1e9 <= window[1])).ToArray();
        double[] Pooled(double[] values) => [.. kept.Chunk(1 + ((kept.Length - 1) / MaxPoints)).Select(run => run.Average(i => values[i]))];
        double?[] Levels(double[] powers) => Array.ConvertAll(Pooled(powers), Plot.Decibels);

        var delays = Array.ConvertAll(Pooled(profile.Delays), delay => (float)(delay * 1e9));
        var top = 10 * Math.Log10(profile.Measured.Max());
        var floor = Math.Max(top - 120, 10 * Math.Log10(Math.Min(estimate?.NoisePower ?? double.MaxValue, profile.Measured.Order().ElementAt(profile.Measured.Length / 10))));
        var plot = new Plot(
            "Delay profile.",
            "Mean power at a port. A residual that follows the noise, or the diffuse fit, means that no path is missing.",
            new { xaxis = Plot.Axis("delay (ns)", window), yaxis = Plot.Axis("power (dB)", [floor - 10, top + 3]) });
        plot.Line("measurement", delays, Levels(profile.Measured), "#B4B4B4", 4);
        if (paths.Length > 0)
        {
            plot.Line("specular fit", delays, Levels(profile.Specular), Plot.Blue).Line("residual", delays, Levels(profile.Residual), Plot.Red, 1);
        }

        if (estimate is { Diffuse.Count: > 0 })
        {
            plot.Line("diffuse fit + noise", delays, Levels(Array.ConvertAll(profile.Diffuse, power => power + estimate.NoisePower)), Plot.Green, 2);
        }

        var noise = Plot.Decibels(estimate?.NoisePower ?? 0);
        return noise is null ? plot : plot.Line("noise floor", new[] { delays[0], delays[^1] }, new[] { noise, noise }, "#000000", 1, "dash");
    }

    /// <summary>The delays in nanoseconds, with a margin, at which the paths or the clusters stand out of the noise.</summary>
    private double[] Window()
    {
        var delays = Array.ConvertAll(profile.Delays, delay => delay * 1e9);
        var (noise, step) = (estimate?.NoisePower ?? double.MaxValue, delays.Length > 1 ? delays[1] : 1);
        var least = Math.Max(noise, 1e-6 * profile.Measured.Max());

        // A cluster at zero delay also shows at the far end, which is not worth the whole width.
        var busy = delays.Where((_, i) => profile.Diffuse[i] > least && i < delays.Length - 8)
            .Concat(paths.Select(path => (PathModule.tryValue(Parameter.Delay, path)?.Value ?? 0) * 1e9)).DefaultIfEmpty(double.NaN).ToArray();
        var margin = (0.15 * (busy.Max() - busy.Min())) + (24 * step);
        return double.IsNaN(margin) ? [0, delays[^1]] : [Math.Max(-step, busy.Min() - margin), Math.Min(delays[^1], busy.Max() + margin)];
    }
}
