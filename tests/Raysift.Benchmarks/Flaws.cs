using System.Numerics;
using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>Twelve paths at 100 frequencies and 30 dB, on a panel of 64 ports and one of 640, with and without errors of gain.</summary>
public class Flaws
{
    private Measurement? fitted;
    private Measurement? ignored;

    [Params(64, 640)]
    public int Ports { get; set; }

    [Params(false, true)]
    public bool IsFlawed { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        var random = new Random(1);
        var setup = new Setup(new(27.5e9, 10e6, 100) { Model = FrequencyModel.Narrowband })
        {
            Rx = Ports == 64 ? AntennaArray.Planar(8, 8, 0.005, 0.005) : AntennaArray.Planar(32, 20, 0.005, 0.005),
        };
        var paths = Enumerable.Range(0, 12).Select(i => new ChannelPath
        {
            DelayS = (10 + (6 * i) + (3 * random.NextDouble())) * 1e-9,
            AoaAzDeg = 100 * (random.NextDouble() - 0.5),
            AoaElDeg = 60 * (random.NextDouble() - 0.5),
            Gain = Complex.FromPolarCoordinates(Math.Pow(0.7, i), Math.Tau * random.NextDouble()),
        });
        fitted = Measurement.Simulate(setup, new Channel { Paths = [.. paths], Flaws = IsFlawed ? Flaw.Ordinary(setup, [FlawKind.PortGains]) : [] }, new() { SnrDb = 30 });
        Axis[] axes = [Axis.RxElement, Axis.Frequency];
        ignored = Measurement.FromSamples(setup with { Hardware = new() { Fit = [] } }, fitted.ToSamples(axes), axes);
    }

    [Benchmark(Baseline = true)]
    public ChannelEstimate Ignored() => ignored!.Estimate();

    [Benchmark]
    public ChannelEstimate Fitted() => fitted!.Estimate();
}
