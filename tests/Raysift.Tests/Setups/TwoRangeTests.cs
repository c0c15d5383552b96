namespace Raysift.Tests;

/// <summary>Spherical wavefronts at both ends at once.</summary>
public sealed class TwoRangeTests : Sandbox
{
    private static readonly ChannelPath[] Near =
    [
        new() { Gain = 1, DelayS = 20e-9, AoaAzDeg = 20, AodAzDeg = -35, RangeM = 0.6, TxRangeM = 1.1 },
        new() { Gain = new(0, 0.5), DelayS = 55e-9, AoaAzDeg = -10, AodAzDeg = 15, RangeM = 1.4, TxRangeM = 0.5 },
    ];

    [Theory]
    [InlineData("json")]
    [InlineData("csv")]
    [InlineData("mat")]
    public void BothRangesAreFoundShownAndSaved(string ending)
    {
        static Complex Wave(int element, int count, double? azimuth, double? range)
        {
            var (sine, cosine) = Math.SinCos(double.DegreesToRadians(azimuth!.Value));
            var distance = double.Hypot(range!.Value * cosine, (range.Value * sine) - ((element - ((count - 1) / 2.0)) * 0.005));
            return Complex.FromPolarCoordinates(1, -Math.Tau * 28e9 / 299_792_458 * (distance - range.Value));
        }

        var random = new Random(1);
        var samples = Enumerable.Range(0, 24 * 20 * 9).Select(i => Near.Aggregate(
            0.05 * new Complex(random.NextDouble() - 0.5, random.NextDouble() - 0.5),
            (sum, path) => sum + (path.Gain * Wave(i / 180, 24, path.AoaAzDeg, path.RangeM) * Wave(i / 9 % 20, 20, path.AodAzDeg, path.TxRangeM)
                * Complex.FromPolarCoordinates(1, -Math.Tau * ((i % 9) - 4) * 1e7 * path.DelayS!.Value))));
        SaveArray("data.npy", [24, 20, 9], [.. samples]);
        const string Line = "array = 'linear', spacing_m = 0.005, elevation_deg = 0, wavefront = 'spherical', range_m = [0.3, 10]";
        var setup = Write("setup.toml", $$"""
            data = { file = "data.npy", axes = ["rx_y", "tx_y", "frequency"] }
            frequency = { start_hz = 27.96e9, step_hz = 1e7, model = "narrowband" }
            rx = { count = 24, {{Line}} }
            tx = { count = 20, {{Line}} }
            """);

        Assert.Matches(@"range m +\+/- +tx range m", Run("estimate", setup, "--out", At("out." + ending)).Out);
        var found = PathList.Load(At("out." + ending));
        Assert.Equal(2, found.Count);
        foreach (var (truth, path) in Near.Zip(found))
        {
            Assert.All(PathParameter.All, parameter => Assert.Equal(parameter.Get(truth) ?? 0, parameter.Get(path) ?? 0, 5 * parameter.GetStd(path) ?? 0));
            Assert.InRange(path.Std!.TxRangeM!.Value, 1e-5, 0.02);
        }
    }
}
