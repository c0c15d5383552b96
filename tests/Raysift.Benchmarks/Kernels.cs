using System.Numerics;
using System.Runtime.Intrinsics;
using BenchmarkDotNet.Attributes;
using Raysift.Core;

namespace Raysift.Benchmarks;

/// <summary>
/// The kernels at the sizes of the large room: 100 paths in 35x35x3x200 samples. An operation is one real multiply-add
/// that the result needs, so each time compares with that of the processor's peak.
/// </summary>
public class Kernels
{
    private const int Paths = 100;
    private const int Points = 200;
    private const int Ports = 3675;
    private const int Tier = 105;
    private const int Order = 5 * Paths;
    private const int Chains = 12;
    private const int Rounds = 1 << 22;

    private readonly Matrix data = Drawn(Ports, Points);
    private readonly Matrix slopes = Drawn(3 * Paths, Tier);
    private readonly Matrix[] vectors = [Drawn(Paths, 35), Drawn(Paths, Tier), Drawn(Paths, Points)];
    private readonly Matrix sweeps = Drawn(2 * Paths, Points);
    private readonly Exponentials tones = new(0, 1, [.. Enumerable.Repeat(1.0, Points)], false);
    private readonly double[] places = [.. Enumerable.Range(0, Paths).Select(k => 0.06 * k)];
    private readonly Matrix beams = Drawn(32, Tier);
    private readonly Matrix delays = Drawn(Tier, 16);
    private readonly Matrix outputs = new(32, 16);
    private readonly Complex[] gains = [.. Enumerable.Repeat(new Complex(1e-9, 0), Paths)];
    private readonly double[] normal = [.. Drawn(Order, Order).Re.Select((entry, i) => i % (Order + 1) == 0 ? Order : entry)];
    private readonly double[] lower = new double[Order * Order];
    private readonly double[] columns = new double[Order * Order];
    private readonly DelaySpectrum spectrum = DelaySpectrumModule.create(BandModule.uniform(27e9, 10e6, Points), Ports, Ports);
    private Cholesky? factor;

    [Params(1, 2)]
    public int Threads { get; set; }

    private Workers Workers => new(Threads, CancellationToken.None);

    [GlobalSetup]
    public void Factor() => factor = CholeskyModule.factorInPlace(Workers, Order, [.. normal]);

    /// <summary>Independent multiply-adds on registers, in the widest vectors.</summary>
    [Benchmark(Baseline = true, OperationsPerInvoke = 2 * Rounds * Chains * 8)]
    public void Peak() => Parallel.For(0, 2, new() { MaxDegreeOfParallelism = Threads }, _ => GC.KeepAlive(Vector512.IsHardwareAccelerated ? Wide() : Narrow()));

    /// <summary>The search's product, of which each thread runs its own.</summary>
    [Benchmark(OperationsPerInvoke = 4 * 32 * Tier * 16 * 4000)]
    public void SearchProduct() => Parallel.For(0, 2, new() { MaxDegreeOfParallelism = Threads }, _ =>
    {
        var own = MatrixModule.copy(outputs);
        for (var i = 0; i < 2000; i++)
        {
            Products.multiplyAdd(beams, delays, own);
        }
    });

    [Benchmark(OperationsPerInvoke = 4 * Paths * Ports * Points)]
    public void Synthesis() => OuterSum.addTo(Workers, data, vectors, gains);

    [Benchmark(OperationsPerInvoke = 4 * 2 * Paths * Ports * Points)]
    public void Correlation() => Contraction.withSlopes(Workers, data, [new(vectors[0], 1), new(vectors[1], 1), new(sweeps, 2)]);

    /// <summary>The same two by the nonuniform FFT, counted as the products that it replaces.</summary>
    [Benchmark(OperationsPerInvoke = 4 * Paths * Ports * Points)]
    public void GriddedSynthesis() => Nufft.addTo(Workers, data, [new(vectors[0], 1), new(vectors[1], 1)], tones, places, gains);

    [Benchmark(OperationsPerInvoke = 4 * 2 * Paths * Ports * Points)]
    public void GriddedCorrelation() => Nufft.correlate(Workers, data, [new(vectors[0], 1), new(vectors[1], 1)], tones, places);

    [Benchmark(OperationsPerInvoke = 2 * 3 * Paths * 3 * Paths * Tier)]
    public void Gram() => Scratch.releaseMatrix(InnerProducts.gram(Workers, slopes));

    [Benchmark(OperationsPerInvoke = Order * Order * Order / 6)]
    public void Factorisation()
    {
        normal.CopyTo(lower, 0);
        CholeskyModule.factorInPlace(Workers, Order, lower);
    }

    [Benchmark(OperationsPerInvoke = Order * Order * Order / 6)]
    public void Inverse() => CholeskyModule.inverse(Workers, factor!, columns);

    /// <summary>Transforms of 512 points, counted as 2.5 N log2 N multiply-adds.</summary>
    [Benchmark(OperationsPerInvoke = Ports * 1280 * 9)]
    public void DelayTransform() => DelaySpectrumModule.refresh(Workers, data, spectrum);

    private static Matrix Drawn(int rows, int cols)
    {
        var random = new Random(rows);
        double[] Plane() => [.. Enumerable.Range(0, rows * cols).Select(_ => random.NextDouble() - 0.5)];
        return new(Plane(), Plane(), 0, rows, cols);
    }

    private static double Wide()
    {
        Vector512<double> x = Vector512.Create(1e-9), y = Vector512.Create(0.5), a = x, b = a + x, c = b + x, d = c + x, e = d + x, f = e + x;
        Vector512<double> g = f + x, h = g + x, i = h + x, j = i + x, k = j + x, l = k + x;
        for (var round = 0; round < Rounds; round++)
        {
            (a, b, c) = (Vector512.MultiplyAddEstimate(x, y, a), Vector512.MultiplyAddEstimate(x, y, b), Vector512.MultiplyAddEstimate(x, y, c));
            (d, e, f) = (Vector512.MultiplyAddEstimate(x, y, d), Vector512.MultiplyAddEstimate(x, y, e), Vector512.MultiplyAddEstimate(x, y, f));
            (g, h, i) = (Vector512.MultiplyAddEstimate(x, y, g), Vector512.MultiplyAddEstimate(x, y, h), Vector512.MultiplyAddEstimate(x, y, i));
            (j, k, l) = (Vector512.MultiplyAddEstimate(x, y, j), Vector512.MultiplyAddEstimate(x, y, k), Vector512.MultiplyAddEstimate(x, y, l));
        }

        return Vector512.Sum(a + b + c + d + e + f + g + h + i + j + k + l);
    }

    private static double Narrow()
    {
        Vector<double> x = new(1e-9), y = new(0.5), a = x, b = a + x, c = b + x, d = c + x, e = d + x, f = e + x;
        Vector<double> g = f + x, h = g + x, i = h + x, j = i + x, k = j + x, l = k + x;
        for (var round = 0; round < Rounds * 8 / Vector<double>.Count; round++)
        {
            (a, b, c) = (Vector.MultiplyAddEstimate(x, y, a), Vector.MultiplyAddEstimate(x, y, b), Vector.MultiplyAddEstimate(x, y, c));
            (d, e, f) = (Vector.MultiplyAddEstimate(x, y, d), Vector.MultiplyAddEstimate(x, y, e), Vector.MultiplyAddEstimate(x, y, f));
            (g, h, i) = (Vector.MultiplyAddEstimate(x, y, g), Vector.MultiplyAddEstimate(x, y, h), Vector.MultiplyAddEstimate(x, y, i));
            (j, k, l) = (Vector.MultiplyAddEstimate(x, y, j), Vector.MultiplyAddEstimate(x, y, k), Vector.MultiplyAddEstimate(x, y, l));
        }

        return Vector.Sum(a + b + c + d + e + f + g + h + i + j + k + l);
    }
}
