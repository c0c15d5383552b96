using System.Numerics;

namespace Raysift.Cli;

/// <summary>
/// Runs a tiny estimate on a spare core while the input is being read, so that the estimator's code is already
/// compiled when the real one starts. Its result is thrown away.
/// </summary>
internal static class WarmUp
{
    public static void Start(string[] args)
    {
        if (Environment.ProcessorCount > 1)
        {
            ThreadPool.UnsafeQueueUserWorkItem(_ => Run(args.Contains("sage") || args.Contains("clean") ? Method.Sage : Method.Auto), null);
        }
    }

    private static void Run(Method method)
    {
        var setup = new Setup(new(1e9, 1e6, 16) { Model = FrequencyModel.Narrowband }) { Rx = AntennaArray.Planar(4, 2, 0.1, 0.1) };
        var samples = new Complex[128];
        for (var i = 0; i < samples.Length; i++)
        {
            samples[i] = Complex.FromPolarCoordinates(1, i) + Complex.FromPolarCoordinates(0.5, 1.3 * i) + (0.01 * Math.Sin(i * i));
        }

        Measurement.FromSamples(setup, samples, Axis.RxElement, Axis.Frequency).Estimate(new() { Method = method, MaxPaths = 2, Threads = 1 });
    }
}
