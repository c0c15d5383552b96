using System.Numerics;
using System.Text.Encodings.Web;
using System.Text.Json;
using Raysift.Tables;

namespace Raysift.Cli;

/// <summary>
/// Runs a tiny estimate on a spare core while the input is being read, so that the code that estimates and prints is
/// already compiled when it is needed. Its result is thrown away.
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
        var setup = new Setup(new(1e9, 1e6, 16) { Model = FrequencyModel.Narrowband }) { Rx = AntennaArray.Planar(4, 2, 0.1, 0.1), Hardware = new() { Fit = [] } };
        var samples = new Complex[128];
        for (var i = 0; i < samples.Length; i++)
        {
            samples[i] = Complex.FromPolarCoordinates(1, i) + Complex.FromPolarCoordinates(0.5, 1.3 * i) + (0.01 * Math.Sin(i * i));
        }

        var estimate = Measurement.FromSamples(setup, samples, Axis.RxElement, Axis.Frequency).Estimate(new() { Method = method, MaxPaths = 2, Threads = 1 });
        using var json = new Utf8JsonWriter(Stream.Null, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
        json.WriteStringValue(PathTable.Summary(estimate) + PathTable.Statistics(estimate.Statistics) + PathTable.Rows(estimate.Paths)[0][0]);
    }
}
