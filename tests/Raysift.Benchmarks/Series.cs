using System.Numerics;
using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>
/// The default on series at 10 dB, each with three paths: fading sources on 8 elements, unsynchronised packets of 4x114 samples, and
/// moving paths on 8x32 samples. The shorter series have 1,000, 100 and 32 snapshots.
/// </summary>
public class Series
{
    private Measurement? measurement;

    [Params(SnapshotPaths.Fading, SnapshotPaths.Static, SnapshotPaths.Moving)]
    public SnapshotPaths Paths { get; set; }

    [Params(1, 10)]
    public int Length { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        var (elements, tones, count) = Paths switch { SnapshotPaths.Fading => (8, 1, 1000), SnapshotPaths.Static => (4, 114, 100), _ => (8, 32, 32) };
        var unknown = Paths == SnapshotPaths.Static ? SnapshotUnknowns.Phase | SnapshotUnknowns.Gain | SnapshotUnknowns.Clock : SnapshotUnknowns.None;
        var setup = new Setup(new(5e9, 312.5e3, tones) { Model = FrequencyModel.Narrowband })
        {
            Rx = AntennaArray.Linear(elements, 0.029) with { ElevationDeg = 0 },
            Snapshots = new(Paths) { IntervalS = 1e-3, Unknown = unknown },
        };
        var paths = Enumerable.Range(0, 3).Select(i => new ChannelPath
        {
            DelayS = (300 + (500 * i)) * 1e-9,
            AoaAzDeg = (33 * i) - 40,
            DopplerHz = (170 * i) - 210,
            Gain = Complex.FromPolarCoordinates(Math.Pow(0.7, i), i),
        });
        measurement = Measurement.Simulate(setup, new Channel { Paths = [.. paths] }, new() { SnrDb = 10, Snapshots = count * Length });
    }

    [Benchmark]
    public ChannelEstimate Estimate() => measurement!.Estimate();
}
