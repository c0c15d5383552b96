using System.Text.Json;

namespace Raysift.Tests;

public sealed class ScoreTests : Sandbox
{
    private static readonly ChannelPath[] Found =
    [
        Truth[1] with { DelayS = 90e-9, AoaAzDeg = 70, Gain = 1e-7 },
        Truth[0] with { DelayS = 21.6e-9, AoaElDeg = -9.25, Gain = Truth[0].Gain * 1.1 },
    ];

    [Fact]
    public void TheToolPrintsAndSavesPairsMissesGhostsAndErrors()
    {
        PathList.Save(At("found.csv"), Found);
        PathList.Save(At("truth.json"), Truth);
        var (exit, output, _) = Run("score", At("found.csv"), "--truth", At("truth.json"), "--setup", WriteScene(), "--out", At("score.json"));
        Assert.Equal(0, exit);
        Assert.StartsWith("1 associated, 1 missed, 1 ghost.", output);
        Assert.Matches(@"delay ns +0\.1000.*\s+aoa deg +1\.0000.*\s+gain dB +0\.8279", output);
        using var saved = JsonDocument.Parse(File.ReadAllText(At("score.json")));
        var root = saved.RootElement;
        Assert.Equal(1, root.GetProperty("pairs")[0].GetProperty("found").GetInt32());
        Assert.Equal((1, 0), (root.GetProperty("missed")[0].GetInt32(), root.GetProperty("ghosts")[0].GetInt32()));
        Assert.Equal(1, root.GetProperty("errors").GetProperty("aoa_deg").GetProperty("p90").GetDouble(), 1e-9);
        Assert.Equal(10 * Math.Log10(4.0 / 29), root.GetProperty("ideal_nmse_db")[0].GetDouble(), 1e-9);
        Assert.Equal(-8.1, root.GetProperty("nmse_db")[0].GetDouble(), 0.3);
        Assert.StartsWith("0 associated", Run("score", At("found.csv"), "--truth", At("truth.json"), "--angle-scale-deg", "1").Out);
        Assert.StartsWith("2 associated", Run("score", At("found.csv"), "--truth", At("truth.json"), "--price", "1000").Out);
    }

    [Fact]
    public void AnEstimatesCurveEndsAtItsNmseAndItsStatisticsAreTheTruths()
    {
        var measurement = Measurement.Simulate(Panel, Truth, 30);
        var estimate = measurement.Estimate();
        Assert.Equal(estimate.NmseDb, measurement.NmseDbByPathCount(estimate.Paths)[^1], 1e-6);
        var (expected, actual) = (ChannelStatistics.Of(Panel, new() { Paths = Truth })!, estimate.Statistics!);
        Assert.Equal(38.5e-9 * 10 / 29, expected.DelaySpreadS!.Value, 1e-15);
        Assert.Equal(20 * Math.Log10(2.5), actual.KFactorDb!.Value, 0.1);
        Assert.Equal(expected.AoaAzSpreadDeg!.Value, actual.AoaAzSpreadDeg!.Value, 0.3);
        Assert.Null(actual.AodAzSpreadDeg);
    }

    [Fact]
    public void EmptyListsScoreAndListsWithNothingInCommonDoNot()
    {
        Assert.Equal([0, 1], PathScore.Of([], Truth).Missed);
        Assert.Null(PathScore.Of(Found, []).DelayS);
        AssertRefused(() => PathScore.Of([new() { Gain = 1, AodAzDeg = 3 }], Truth), "cannot be associated");
        AssertRefused(() => PathScore.Of(Found, Truth, new() { Price = -1 }), "price");
    }
}
