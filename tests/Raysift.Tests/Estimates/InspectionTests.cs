namespace Raysift.Tests;

/// <summary>The API for looking inside an estimate.</summary>
public sealed class InspectionTests : Sandbox
{
    private static readonly Axis[] Order = [Axis.RxZ, Axis.RxY, Axis.Frequency];

    private static double Energy(Measurement measurement) => measurement.ToSamples(Order).Sum(sample => sample.Magnitude * sample.Magnitude);

    [Theory]
    [InlineData(FrequencyModel.Narrowband)]
    [InlineData(FrequencyModel.Wideband)]
    public void TheResidualIsThatOfTheModelThatWasFitted(FrequencyModel model)
    {
        // The squint is strong, so a synthesis that chose for itself would be wideband.
        var open = new Setup(new(24e9, 2e8, 41)) { Rx = AntennaArray.Planar(12, 3, 0.005, 0.005) };
        ChannelPath[] truth = [Truth[0] with { DelayS = 2e-9 }];
        var samples = Measurement.Simulate(open with { Frequency = open.Frequency with { Model = model } }, truth, snrDb: 30).ToSamples(Order);
        var measurement = Measurement.FromSamples(open, samples, Order);
        measurement.Estimate().Save(At("result.json"));

        var estimate = ChannelEstimate.Load(At("result.json"));
        Assert.Equal(model, estimate.Model);
        Assert.Equal(estimate.NmseDb, 10 * Math.Log10(Energy(estimate.Residual(measurement)) / Energy(measurement)), 0.01);
        Assert.Equal(estimate.Synthesize(open).ToSamples(Order), Measurement.Simulate(open, Channel.Load(At("result.json"))).ToSamples(Order));
    }

    [Fact]
    public void TheSteeringVectorFollowsTheConventions()
    {
        var line = new Setup(new(28e9, 1e6, 1)) { Rx = AntennaArray.Linear(5, 0.005) };
        var steering = line.Steering(new() { Gain = 7, AoaAzDeg = 30 }, Axis.RxY);
        Assert.All(steering, (z, i) => Assert.Equal(0, (z - Complex.FromPolarCoordinates(1, Math.Tau * 28e9 / 299_792_458 * (i - 2) * 0.005 * 0.5)).Magnitude, 1e-12));
    }

    [Fact]
    public void EveryPowerMapPeaksAtThePathOnItsAxes()
    {
        var measurement = Measurement.Simulate(Panel, [Truth[0]], snrDb: 30);
        var maps = measurement.PowerMaps();
        Assert.Equal(["delay_s ", "delay_s aoa_az_deg", "aoa_az_deg aoa_el_deg"], maps.Select(map => $"{map.Across} {map.Up}"));
        foreach (var map in maps)
        {
            var (row, column) = Math.DivRem(map.ToArray().Cast<double>().Index().MaxBy(entry => entry.Item).Index, map.Columns.Count);
            Assert.Equal(map.Across.Get(Truth[0])!.Value, map.Columns[column], map.Columns[1] - map.Columns[0]);
            Assert.Equal(map.Up?.Get(Truth[0]) ?? 0, map.Rows[row], 4.0);
        }

        Assert.Equal(20 / 210e6, measurement.Spectrum().DelaysS[^1], 1e-18);
    }

    [Fact]
    public void EachWarningHasACodeThatIsSaved()
    {
        var estimate = Measurement.Simulate(Panel, Truth, snrDb: 25).Estimate(new() { MaxPaths = 1 });
        Assert.Equal(["mirror_ambiguity", "peak_without_path"], estimate.WarningCodes);
        Assert.Equal(2, estimate.Warnings.Count);
        Assert.Equal(["mirror_ambiguity"], Panel.Bound(Truth, 10).WarningCodes);
        estimate.Save(At("result.json"));
        Assert.Equal(estimate.WarningCodes, ChannelEstimate.Load(At("result.json")).WarningCodes);
    }

    [Fact]
    public void RecordsThatHoldListsCompareByValue()
    {
        static Setup Built(double weight) => Panel with
        {
            Rx = AntennaArray.Linear(2, 0.005) with { ViewsDeg = [0, 90], Pattern = ElementPattern.Cardioid(2), BeamsY = new Complex[,] { { 1, 1 }, { 1, weight } } },
        };

        Assert.Single(new HashSet<Setup> { Built(-1), Built(-1) });
        Assert.NotEqual(Built(-1), Built(2));
        Assert.NotEqual(AntennaArray.Linear(2, 0.005), AntennaArray.Linear(2, 0.004));
        Assert.Equal(Panel, Setup.Load(WriteScene()));

        var estimate = Measurement.Load(WriteScene()).Estimate(new() { Explain = true });
        estimate.Save(At("result.json"));
        Assert.Equal(estimate, ChannelEstimate.Load(At("result.json")));
        Assert.Equal(estimate.ToChannel(), Channel.Load(At("result.json")));
        Assert.NotEqual(estimate, estimate with { Paths = [estimate.Paths[0]] });
    }
}
