using System.Numerics;
using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>RiMAX on Table 1 of Cheng and Molisch: five paths, each with a diffuse cluster.</summary>
public class Scattering
{
    private static readonly (double Metres, double AzimuthDeg, double PathDb, double PeakDb, double Decay, double Kappa)[] Table =
    [
        (2.5, 175.2, 10.1, -8.8, 0.3, 5.9),
        (7.7, 4.8, 3.3, -16.6, 0.4, 2.8),
        (14.3, 177.6, 0.1, -15.5, 0.4, 4.4),
        (14.8, -20.9, -2.1, -20.9, 0.3, 4.5),
        (22.1, -55.9, -6.9, -22.4, 0.2, 5.5),
    ];

    private Measurement? measurement;

    /// <summary>The paper's horn in 36 views with 101 frequencies, or a 35x35 panel in three views with 200.</summary>
    [Params("horn", "panel")]
    public string Sounder { get; set; } = "";

    [Params(1, 2)]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        var isHorn = Sounder == "horn";
        var rx = isHorn
            ? AntennaArray.Single with { ViewsDeg = [.. Enumerable.Range(0, 36).Select(i => 10.0 * i)], Pattern = ElementPattern.Gaussian(13) }
            : Estimates.Panel(35);
        var paths = Table.Select(row => new ChannelPath
        {
            Gain = Complex.FromPolarCoordinates(Math.Pow(10, row.PathDb / 20), row.Metres),
            DelayS = row.Metres / 3e8,
            AoaAzDeg = row.AzimuthDeg,
            AoaElDeg = 0,
        });
        var clusters = Table.Select(row => new DiffuseCluster
        {
            Power = Math.Pow(10, row.PeakDb / 10) / row.Decay,
            OnsetS = row.Metres / 3e8,
            DecayPerS = row.Decay * 1e9,
            AoaAzDeg = row.AzimuthDeg,
            AoaKappa = row.Kappa,
            AoaElDeg = isHorn ? null : 0,
            AoaElKappa = isHorn ? null : 20,
        });
        var setup = new Setup(new(27.5e9, 10e6, isHorn ? 101 : 200) { Model = FrequencyModel.Narrowband }) { Rx = rx };
        measurement = Measurement.Simulate(setup, new Channel { Paths = [.. paths], Diffuse = [.. clusters] }, new() { NoisePower = 0.003 });
    }

    [Benchmark]
    public ChannelEstimate Rimax() => measurement!.Estimate(new() { Method = Method.Rimax, Threads = Threads });

    [Benchmark]
    public ChannelEstimate RimaxAlone() => measurement!.Estimate(new() { Method = Method.Rimax, Refine = false, Threads = Threads });
}
