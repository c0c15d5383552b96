namespace Raysift.Cli;

/// <summary>
/// Runs a tiny estimate on a spare core while the input is being read, so that the estimator's code is already
/// compiled when the real one starts. Its result is thrown away.
/// </summary>
internal static class WarmUp
{
    public static void Start()
    {
        if (Environment.ProcessorCount > 1)
        {
            new Thread(Run) { IsBackground = true }.Start();
        }
    }

    private static void Run()
    {
        var setup = new Setup(new(1e9, 1e6, 8) { Model = FrequencyModel.Narrowband }) { Rx = AntennaArray.Planar(4, 2, 0.1, 0.1) };
        var path = new ChannelPath { Gain = 1, DelayS = 1e-7, AoaAzDeg = 10, AoaElDeg = 10 };
        Measurement.Simulate(setup, [path, path with { DelayS = 5e-7 }]).Estimate(new() { Threads = 1 });
    }
}
