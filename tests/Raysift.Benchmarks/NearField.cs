using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>The two scenarios of Wang et al. at 10 dB, and their growth to more elements and users.</summary>
public class NearField
{
    private Measurement? measurement;

    public static IEnumerable<Size> Sizes =>
    [
        new(UplinkScenario.Los, 256, 32, 8, 4),
        new(UplinkScenario.Los, 1024, 64, 16, 4),
        new(UplinkScenario.Nlos, 128, 64, 8, 4),
        new(UplinkScenario.Nlos, 512, 64, 16, 4),
    ];

    [ParamsSource(nameof(Sizes))]
    public Size? Scene { get; set; }

    [Params(1, 2)]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        var isDirect = Scene!.Scenario == UplinkScenario.Los;
        var carrier = isDirect ? 100e9 : 30e9;
        var setup = new Setup(new(carrier - 50e6, 1e8 / 64, 64) { Model = FrequencyModel.Narrowband })
        {
            Rx = AntennaArray.Linear(Scene.Elements, 0.5 * 299_792_458 / carrier) with
            {
                ElevationDeg = 0,
                RangeM = (20, 150),
                BeamsY = UplinkDesign.RandomCombiner(Scene.Elements, Scene.Chains),
            },
            Users = new() { Pilots = UplinkDesign.Pilots(Scene.Symbols, Scene.Users), IsLineOfSight = isDirect },
        };
        var truth = Channel.OfUsers(setup, Scene.Scenario).Paths;
        measurement = Measurement.Simulate(setup, truth, 10);
        var score = PathScore.Of(Estimate().Paths, truth, new() { Setup = setup });
        Console.WriteLine($"// {Scene}: {score.Pairs.Count} of {truth.Count} paths, channel NMSE {score.ChannelNmseDb:F1} dB");
    }

    [Benchmark]
    public ChannelEstimate Estimate() => measurement!.Estimate(new() { Threads = Threads });

    [Benchmark]
    public ChannelEstimate SompAlone() => measurement!.Estimate(new() { Method = Method.Somp, Refine = false, Threads = Threads });

    [Benchmark]
    public ChannelEstimate SigwAlone() => measurement!.Estimate(new() { Method = Method.Sigw, Refine = false, Threads = Threads });

    public sealed record Size(UplinkScenario Scenario, int Elements, int Chains, int Users, int Symbols)
    {
        public override string ToString() => $"{Scenario} {Elements}x{Users}";
    }
}
