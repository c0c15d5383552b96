using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Raysift.Reports;

namespace Raysift.Tests;

public sealed class ReportTests : Sandbox
{
    public static TheoryData<string> Sounders => [.. Setups.Keys];

    private static Dictionary<string, Setup> Setups => new()
    {
        ["panel"] = Panel,
        ["one antenna"] = new(Panel.Frequency),
        ["one frequency"] = Panel with { Frequency = new(28e9, 1e6, 1) },
        ["upright line"] = Panel with { Rx = AntennaArray.Planar(1, 8, 0.005, 0.005) },
        ["transmit array"] = new(Panel.Frequency) { Tx = Panel.Rx },
        ["both ends"] = Panel with { Tx = AntennaArray.Planar(6, 1, 0.005, 0.005) },
        ["long sweep"] = new(new(4e9, 1e5, 9000)),
        ["gaps"] = Panel with { Frequency = Panel.Frequency with { Missing = [0, 1, 9] } },
    };

    [Theory]
    [MemberData(nameof(Sounders))]
    public void EveryPlotOfPowerPeaksAtTheStrongestPath(string sounder)
    {
        var truth = Array.ConvertAll(Truth, path => path with { AodAzDeg = -path.AoaAzDeg, AodElDeg = 0 });
        var measurement = Measurement.Simulate(Setups[sounder], truth, snrDb: 25);
        var html = new Report { Measurement = measurement, Estimate = measurement.Estimate() }.ToHtml();
        var figures = Figures(html);
        Assert.All(figures.SelectMany(figure => new[] { "xaxis", "yaxis" }.Select(axis => Title(figure, axis))), title => Assert.Matches(@" \(.+\)$", title));

        var maps = figures.Where(figure => (string?)figure["data"]![0]!["type"] == "heatmap").ToArray();
        Assert.Equal(sounder switch { "one antenna" or "long sweep" => 0, "one frequency" or "upright line" => 1, "both ends" => 4, _ => 2 }, maps.Length);
        foreach (var data in maps.Select(map => map["data"]!))
        {
            var rows = data[0]!["z"]!.AsArray().Select(Numbers).ToArray();
            var top = rows.Index().SelectMany(row => row.Item.Index().Where(cell => cell.Item == 0).Select(cell => (x: cell.Index, y: row.Index))).ToArray();
            foreach (var (axis, places) in new[] { ("x", top.Select(cell => cell.x)), ("y", top.Select(cell => cell.y)) })
            {
                var points = Numbers(data[0]![axis]);
                Assert.Equal(Numbers(data[1]![axis])[0], places.Average(i => points[i]), 1.5 * (points[1] - points[0]));
            }
        }

        if (sounder != "one frequency")
        {
            var profile = figures[0]["data"]![0]!;
            Assert.Equal(21.5, Numbers(profile["x"]).Zip(Numbers(profile["y"])).MaxBy(point => point.Second).First, 1.0);
        }
    }

    [Fact]
    public void TheDiffuseFitIsTheMeanProfileOfItsClusters()
    {
        var setup = new Setup(new(28e9, 10e6, 64)) { Rx = AntennaArray.Planar(1024, 1, 0.005, 0.005) };
        var channel = new Channel { Diffuse = [new() { Power = 2, OnsetS = 30e-9, DecayPerS = 1e8 }] };
        var measurement = Measurement.Simulate(setup with { Frequency = setup.Frequency with { Model = FrequencyModel.Narrowband } }, channel, new() { NoisePower = 0.1 });
        var curves = Figures(new Report { Measurement = measurement, Estimate = new() { Diffuse = channel.Diffuse, NoisePower = 0.1 } }.ToHtml())[0]["data"]!;
        var (measured, fit) = (Numbers(curves[0]!["y"]), Numbers(curves[1]!["y"]));
        Assert.InRange(fit.Max() - fit.Min(), 18, 26);
        Assert.All(measured.Zip(fit), pair => Assert.Equal(pair.Second, pair.First, 0.6));
        Assert.Equal(-10, Numbers(curves[2]!["y"])[0]);
    }

    [Fact]
    public void NoiseAloneGivesAReportThatSaysSo()
    {
        var measurement = Measurement.Simulate(Panel, Truth, snrDb: -60);
        var html = new Report { Measurement = measurement, Estimate = measurement.Estimate(), Truth = Truth }.ToHtml();
        Assert.Contains("<p>0 paths by RiMAX", html);
        Assert.Contains("0 associated, 2 missed", html);
        Assert.DoesNotContain("NaN", string.Concat(Figures(html).Select(figure => figure.ToJsonString())));
    }

    [Fact]
    public void PartsThatDoNotBelongTogetherAreRefused()
    {
        AssertRefused(() => new Report().ToHtml(), "needs a measurement");
        AssertRefused(() => new Report { Paths = Truth[..1], Score = PathScore.Of(Truth, Truth) }.ToHtml(), "another number");
        var (exit, _, error) = Run("estimate", WriteScene(), "--report", At("report.json"));
        Assert.Equal(2, exit);
        Assert.Contains("must end with .html", error);
    }

    private static JsonNode[] Figures(string html) =>
        [.. Regex.Matches(html, "<script type=\"application/json\">(.*?)</script></figure>").Select(match => JsonNode.Parse(match.Groups[1].Value)!)];

    private static string Title(JsonNode figure, string axis) => (string)figure["layout"]![axis]!["title"]!["text"]!;

    private static double[] Numbers(JsonNode? list) => [.. list!.AsArray().Select(item => (double?)item ?? double.NegativeInfinity)];
}
