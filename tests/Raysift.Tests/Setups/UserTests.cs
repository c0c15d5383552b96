namespace Raysift.Tests;

public sealed class UserTests : Sandbox
{
    private const string Uplink = """
        [data]
        file = "data.npy"
        axes = ["pilot", "frequency", "rx_y"]
        [frequency]
        start_hz = 29.96e9
        step_hz = 2.5e6
        count = 33
        model = "narrowband"
        [users]
        pilots = "pilots.npy"
        line_of_sight = true
        [rx]
        array = "linear"
        count = 128
        spacing_m = 0.005
        origin = "first"
        elevation_deg = 0
        wavefront = "spherical"
        range_m = [10, 100]
        beams_y = "combiner.npy"
        noise = "before-beams"
        """;

    [Theory]
    [InlineData("los", "auto", Method.Cpd)]
    [InlineData("los", "somp", Method.Somp)]
    [InlineData("nlos", "auto", Method.Btd)]
    [InlineData("nlos", "sigw", Method.Sigw)]
    public void AScenarioIsSimulatedEstimatedAndScored(string scenario, string method, Method used)
    {
        var setup = Simulate(scenario);
        Assert.Equal(0, Run("estimate", setup, "--method", method, "--out", At("out.json"), "--channels", At("channels.npy")).Exit);
        var (estimate, truth) = (ChannelEstimate.Load(At("out.json")), PathList.Load(At("truth.json")));
        var score = PathScore.Of(estimate.Paths, truth, new() { Setup = Setup.Load(setup) });
        Assert.Equal(used, estimate.Method);
        Assert.Empty(score.Ghosts);
        Assert.InRange(score.ChannelNmseDb!.Value, -70, -40);
        Assert.Contains("4 x 128 x 33", Run("inspect", At("channels.npy")).Out);
        Assert.Contains("users' channels", Run("score", At("out.json"), "--truth", At("truth.json"), "--setup", setup).Out);
        var mixedUp = PathScore.Of([.. truth.Select(path => path with { User = path.User + 4 })], truth);
        Assert.Empty(mixedUp.Pairs);
    }

    [Theory]
    [InlineData("paths.json")]
    [InlineData("paths.csv")]
    public void PositionsAreAtTheBoundAndSurviveAFile(string file)
    {
        var setup = Simulate("los");
        var (estimate, truth) = (Measurement.Load(setup).Estimate(), PathList.Load(At("truth.json")));
        var bound = Setup.Load(setup).Bound(truth, 25).Paths;
        estimate.Save(At(file));
        Assert.Equal(estimate.Paths, PathList.Load(At(file)));
        Assert.Equal(4, estimate.Paths.Count);
        foreach (var path in estimate.Paths)
        {
            var (found, real) = (path.Source!, bound[path.User!.Value].Source!);
            Assert.Equal(truth[path.User.Value].RangeM!.Value, double.Hypot(real.PositionM.X, real.PositionM.Y), 1e-9);
            Assert.Equal(1, found.RmsErrorM / real.RmsErrorM, 0.1);
            Assert.InRange(double.Hypot(found.PositionM.X - real.PositionM.X, found.PositionM.Y - real.PositionM.Y), 0, 4 * found.RmsErrorM);
        }
    }

    [Theory]
    [InlineData("[10, 100]", "[100, 10]", "least range first")]
    [InlineData("[10, 100]", "[10, 200]", "within the 120 m")]
    [InlineData("wavefront = \"spherical\"", "", "needs wavefront")]
    [InlineData("wavefront = \"spherical\"\nrange_m = [10, 100]", "", "needs a spherical wavefront")]
    [InlineData("[rx]", "[tx]\narray = 'linear'\ncount = 2\nspacing_m = 0.005\n[rx]", "one antenna each")]
    [InlineData("\"pilot\", ", "", "pilot")]
    public void AWrongUplinkIsRefusedWithItsCause(string old, string replacement, string cause)
    {
        Simulate("los");
        var (exit, _, error) = Run("estimate", Write("setup.toml", Uplink.ReplaceLineEndings("\n").Replace(old, replacement)));
        Assert.Equal(2, exit);
        Assert.Contains(cause, error);
    }

    [Fact]
    public void PathsAndCountsMustFitTheUsers()
    {
        var setup = Simulate("los");
        var path = PathList.Load(At("truth.json"))[0];
        AssertRefused(() => Measurement.Simulate(Setup.Load(setup), [path with { User = 4 }]), "user of path 1");
        AssertRefused(() => Measurement.Simulate(Setup.Load(setup), [path with { User = null }]), "has no user");
        AssertRefused(() => Measurement.Simulate(Setup.Load(setup), [path with { RangeM = 11 }]), "not in line of sight");
        AssertRefused(() => PathList.Load(Write("half.csv", "user,gain_re,gain_im\n0.5,1,0")), "line 2", "whole number");
        Assert.Contains("3 path counts for 4 users", Run("estimate", setup, "--path-counts", "1,1,1").Error);
        Assert.Contains("4 paths by BTD", Run("estimate", setup, "--path-counts", "1,1,1,1").Out);
        Assert.Contains("use cpd, btd or sage", Run("estimate", setup, "--method", "rimax").Error);
        Assert.Contains("no users", Run("estimate", WriteScene(), "--method", "cpd").Error);
    }

    private string Simulate(string scenario)
    {
        Assert.Contains("Welch bound is 0.5774", Run("pilots", "--symbols", "2", "--users", "4", "--out", At("pilots.npy")).Out);
        Assert.Equal(0, Run("combiner", "--elements", "128", "--chains", "24", "--out", At("combiner.npy")).Exit);
        var setup = Write("setup.toml", scenario == "los" ? Uplink : Uplink.Replace("true", "false"));
        Assert.Equal(0, Run("simulate", setup, "--scenario", scenario, "--snr-db", "25", "--truth", At("truth.json"), "--out", At("data.npy")).Exit);
        return setup;
    }
}
