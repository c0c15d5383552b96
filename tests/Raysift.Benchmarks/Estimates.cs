using System.Numerics;
using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>The best 100 of 300 clustered paths, seen by a panel in three views at 20 dB.</summary>
public class Estimates
{
    private Measurement? measurement;
    private Measurement? squinted;

    /// <summary>The panel's side: 17 with 100 frequencies, or 35 with 200.</summary>
    [Params(17, 35)]
    public int Side { get; set; }

    [Params(1, 2)]
    public int Threads { get; set; }

    public static AntennaArray Panel(int side) =>
        AntennaArray.Planar(side, side, 0.00375, 0.00375) with { ViewsDeg = [0, 120, 240], Pattern = ElementPattern.Cardioid(2) };

    [GlobalSetup]
    public void Simulate()
    {
        var random = new Random(1);
        double Between(double least, double most) => least + ((most - least) * random.NextDouble());

        var paths = new List<ChannelPath>();
        for (var cluster = 0; cluster < 25; cluster++)
        {
            var (delay, azimuth, elevation) = (Between(10e-9, 80e-9), Between(-180, 180), Between(-40, 40));
            paths.AddRange(Enumerable.Range(0, 12).Select(ray => new ChannelPath
            {
                DelayS = delay + Between(0, ray * 1e-9),
                AoaAzDeg = azimuth + Between(-2 * ray, 2 * ray),
                AoaElDeg = elevation + Between(-ray, ray),
                Gain = Complex.FromPolarCoordinates(1e-4 * Math.Exp((-delay / 25e-9) - (0.4 * ray)), Between(0, Math.Tau)),
            }));
        }

        Measurement With(FrequencyModel model) =>
            Measurement.Simulate(new(new(27.5e9, 10e6, Side == 17 ? 100 : 200) { Model = model }) { Rx = Panel(Side) }, paths, snrDb: 20);

        (measurement, squinted) = (With(FrequencyModel.Narrowband), With(FrequencyModel.Wideband));
    }

    [Benchmark]
    public ChannelEstimate Sage() => measurement!.Estimate(new() { Method = Method.Sage, MaxPaths = 100, Threads = Threads });

    [Benchmark]
    public ChannelEstimate SageWideband() => squinted!.Estimate(new() { Method = Method.Sage, MaxPaths = 100, Threads = Threads });

    [Benchmark]
    public ChannelEstimate Rimax() => measurement!.Estimate(new() { Method = Method.Rimax, MaxPaths = 100, Threads = Threads });

    [Benchmark]
    public ChannelEstimate CleanAlone() =>
        measurement!.Estimate(new() { Method = Method.Clean, Refine = false, MaxPaths = 100, Threads = Threads });
}
