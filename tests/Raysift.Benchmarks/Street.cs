using BenchmarkDotNet.Attributes;

namespace Raysift.Benchmarks;

/// <summary>The street of Wen et al. at 10 dB: 200 scatterers between two 8x8 panels, at ten frequencies.</summary>
public class Street
{
    private static readonly Position Transmitter = new(20, 0, 8);
    private Measurement? measurement;
    private ChannelEstimate? estimate;

    [Params(1, 2)]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Simulate()
    {
        var facade = new SceneSurface { CentreM = new(10, 10, 5), Normal = new(0, 1, 0), WidthM = 20, HeightM = 10, Scattering = 0.8, Directivity = 10 };
        var ground = facade with { CentreM = new(10, 0, 0), Normal = new(0, 0, 1), HeightM = 20 };
        var scene = new Scene { CarrierHz = 28e9, TxPositionM = Transmitter, RxPositionM = new(0, 0, 2), HasDirectPath = false, Surfaces = [facade, ground] };
        var panel = AntennaArray.Planar(8, 8, 0.00535, 0.00535);
        var band = new FrequencyGrid(28e9, 2e6, 10) { Model = FrequencyModel.Narrowband };
        measurement = Measurement.Simulate(new(band) { Rx = panel, Tx = panel with { ViewsDeg = [180] } }, scene.Paths(), snrDb: 10);
        estimate = Esprit();
    }

    [Benchmark]
    public ChannelEstimate Esprit() => measurement!.Estimate(new() { Method = Method.Esprit, Threads = Threads });

    [Benchmark]
    public ChannelEstimate EspritAlone() => measurement!.Estimate(new() { Method = Method.Esprit, Refine = false, Threads = Threads });

    /// <summary>It always takes all cores.</summary>
    [Benchmark]
    public Location Locate() => estimate!.Locate(Transmitter);
}
