using System.Numerics;
using BenchmarkDotNet.Attributes;
using Raysift.Tensors;

namespace Raysift.Benchmarks;

/// <summary>The polyadic decomposition of a noisy 8x8x8x8x10 tensor of rank 8, and ESPRIT-D on one link.</summary>
public class Decompositions
{
    private const int Rank = 8;
    private const int Sweeps = 50;
    private static readonly int[] Shape = [8, 8, 8, 8, 10];
    private readonly Random random = new(1);
    private ComplexTensor? tensor;
    private Complex[][,]? start;
    private Measurement? link;

    [Params(1, 2)]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        Complex[][,] Drawn() => [.. Shape.Select(length => Matrix(length, Rank))];
        var terms = Factors.KhatriRao(Drawn()).Cast<Complex>().Chunk(Rank);
        tensor = new(Shape, [.. terms.Select(row => row.Aggregate(0.3 * Phasor(), Complex.Add))]);
        start = Drawn();

        AntennaArray Panel(int side) => AntennaArray.Planar(side, side, 0.0025, 0.0025) with
        {
            BeamsY = Matrix(side, 6),
            BeamsZ = Matrix(side, 6),
        };

        var training = Enumerable.Range(0, 64).Select(_ => Phasor());
        var time = new TimeGrid { CarrierHz = 60e9, SamplePeriodS = 1e-9, Taps = 48, RollOff = 0.2, Training = [.. training] };
        var paths = Enumerable.Range(0, 10).Select(k => new ChannelPath
        {
            Gain = Phasor() * Math.Pow(10, -k / 8.0),
            DelayS = (4 + (40 * random.NextDouble())) * 1e-9,
            AoaAzDeg = random.Next(-45, 45),
            AoaElDeg = random.Next(-30, 30),
            AodAzDeg = random.Next(-45, 45),
            AodElDeg = random.Next(-30, 30),
        });
        link = Measurement.Simulate(Setup.InTime(time) with { Rx = Panel(8), Tx = Panel(16) }, [.. paths], 20);
    }

    /// <summary>One sweep. A run that converges early is started again.</summary>
    [Benchmark(OperationsPerInvoke = Sweeps)]
    public int AlsSweep()
    {
        var done = 0;
        while (done < Sweeps)
        {
            done += tensor!.Decompose(Rank, new() { Solver = CpSolver.Als, Start = start, Tolerance = 0, MaxIterations = Sweeps - done, Threads = Threads }).Iterations;
        }

        return done;
    }

    [Benchmark]
    public CpDecomposition Whole() => tensor!.Decompose(Rank, new() { Threads = Threads });

    [Benchmark]
    public ChannelEstimate EspritD() => link!.Estimate(new() { Method = Method.EspritD, Threads = Threads });

    [Benchmark]
    public ChannelEstimate MompAlone() => link!.Estimate(new() { Method = Method.Momp, Refine = false, Threads = Threads });

    private Complex[,] Matrix(int rows, int cols)
    {
        var matrix = new Complex[rows, cols];
        for (var i = 0; i < matrix.Length; i++)
        {
            matrix[i / cols, i % cols] = Phasor();
        }

        return matrix;
    }

    private Complex Phasor() => Complex.FromPolarCoordinates(1, Math.Tau * random.NextDouble());
}
