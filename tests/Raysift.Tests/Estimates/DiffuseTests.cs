namespace Raysift.Tests;

public sealed class DiffuseTests : Sandbox
{
    private static readonly DiffuseCluster Wall = new()
    {
        Power = 2e-12,
        OnsetS = 21.5e-9,
        DecayPerS = 7e7,
        AoaAzDeg = 25,
        AoaKappa = 6,
        AoaElDeg = -10,
        AoaElKappa = 12,
    };

    private static readonly Channel Room = new() { Paths = Truth, Diffuse = [Wall] };

    [Fact]
    public void DiffuseModelsMatchTheCores() => Assert.Equal(Enum.GetNames<Core.DiffuseModel>(), Enum.GetNames<DiffuseModel>());

    [Fact]
    public void TheToolSimulatesSnapshotsAndFindsTheirCluster()
    {
        var setup = WriteScene("\"frequency\"]", "\"snapshot\", \"frequency\"]");
        Room.Save(At("truth.json"));
        Assert.Equal(0, Run("simulate", setup, "--paths", At("truth.json"), "--noise-power", "2e-14", "--snapshots", "6", "--out", At("data.npy")).Exit);
        Assert.Contains("5 x 3 x 6 x 21", Run("inspect", At("data.npy")).Out);
        var (exit, output, _) = Run("estimate", setup, "--out", At("out.json"));
        Assert.Equal(0, exit);
        Assert.Matches(@"2 paths by RiMAX[^\n]*\ncluster +onset ns[^\n]*\n +1 +21\.[^\n]*\n1 diffuse cluster with \d", output);

        var estimate = ChannelEstimate.Load(At("out.json"));
        var found = Assert.Single(estimate.Diffuse);
        Assert.Equal(25, found.AoaAzDeg!.Value, 8.0);
        Assert.Equal(-10, found.AoaElDeg!.Value, 6.0);
        Assert.Equal(1, found.DecayPerS!.Value / 7e7, 0.3);
        Assert.Equal(1, found.Power / 2e-12, 0.4);
        Assert.Equal(2.0 / 31, estimate.DiffuseShare!.Value, 0.03);
        Assert.Null(found.AodKappa);
        var match = PowerSpectrum.Expected(Panel, estimate.Diffuse, estimate.NoisePower).Compare(PowerSpectrum.Expected(Panel, [Wall], 2e-14));
        Assert.InRange(match.Correlation, 0.97, 1);
        Assert.InRange(match.LargestDeviationDb, match.LargestDelayDeviationDb, 3);

        estimate.Save(At("again.json"));
        Assert.Equal(File.ReadAllText(At("out.json")), File.ReadAllText(At("again.json")));
        Assert.Contains("select = { snapshot = 0 }", Run("estimate", setup, "--method", "sage").Error);
        Assert.Equal(0, Run("estimate", setup, "--diffuse", "white", "--start", At("out.json"), "--out", At("white.json")).Exit);
        Assert.Null(Assert.Single(Channel.Load(At("white.json")).Diffuse).AoaAzDeg);
    }

    [Fact]
    public void ASnapshotIsTheSameFromMemoryAndBySelection()
    {
        Axis[] axes = [Axis.RxY, Axis.RxZ, Axis.Frequency];
        var setup = WriteScene("axes = [", "select.snapshot = 2\naxes = ['snapshot', ");
        var measurement = Measurement.Simulate(Panel, Room, new() { SnrDb = 20, Snapshots = 3 });
        measurement.Save(At("data.npy"));
        var copy = Measurement.FromSamples(Panel, measurement.ToSamples([.. axes, Axis.Snapshot]), [.. axes, Axis.Snapshot]);
        Assert.Equal(3, copy.Snapshots);
        Assert.Equal(Measurement.Load(setup).ToSamples(axes), copy.Snapshot(2).ToSamples(axes));
        Assert.NotEqual(copy.Snapshot(0).ToSamples(axes), copy.Snapshot(2).ToSamples(axes));
        Assert.Equal(1, copy.Spectrum(Truth).ToArray().Cast<double>().Average() / 2.3e-12, 0.5);
        AssertRefused(() => copy.ToSamples(axes), "lack snapshot");
        AssertRefused(() => copy.Snapshot(3), "0 to 2");
    }

    [Fact]
    public void TheBoundCountsTheClustersInTheRatioAndInTheErrors()
    {
        Room.Save(At("truth.json"));
        Assert.Equal(0, Run("bound", WriteScene(), "--paths", At("truth.json"), "--snr-db", "30", "--out", At("bound.json")).Exit);
        var (coloured, white) = (Panel.Bound(Room, 30), Panel.Bound(Truth, 30));
        Assert.Equal(coloured.Paths, Channel.Load(At("bound.json")).Paths);
        Assert.Equal([Wall], Channel.Load(At("bound.json")).Diffuse);
        Assert.Equal(2e-15, coloured.NoisePower - white.NoisePower, 1e-20);
        Assert.InRange(coloured.Paths[0].Std!.AoaAzDeg!.Value / white.Paths[0].Std!.AoaAzDeg!.Value, 3, 100);
    }

    [Fact]
    public void RandomClustersAreSavedSoThatTheyGiveTheSameData()
    {
        var setup = WriteScene();
        Assert.Equal(0, Run("simulate", setup, "--saleh-valenzuela", "--seed", "4", "--truth", At("truth.json"), "--out", At("a.npy")).Exit);
        Assert.Equal(0, Run("simulate", setup, "--paths", At("truth.json"), "--seed", "4", "--out", At("b.npy")).Exit);
        Assert.NotEmpty(Channel.Load(At("truth.json")).Diffuse);
        Assert.Equal(File.ReadAllBytes(At("a.npy")), File.ReadAllBytes(At("b.npy")));
        Assert.Contains("nothing to simulate", Run("simulate", setup, "--out", At("a.npy")).Error);
    }

    [Theory]
    [InlineData("\"diffuse\"", "\"difuse\"", "Did you mean diffuse?")]
    [InlineData("\"onset_s\"", "\"onset_ns\"", "diffuse cluster 1: onset_ns is not a known name. Did you mean onset_s?")]
    [InlineData("\"power\": 2E-12,", "", "diffuse cluster 1: power is missing")]
    [InlineData("2E-12", "-3", "diffuse cluster 1: a cluster's power must be")]
    [InlineData("\"aoa_kappa\": 6,", "", "aoa_az_deg and aoa_kappa go together")]
    [InlineData("\"aoa_kappa\": 6", "\"aoa_kappa\": \"6\"", "aoa_kappa must be a finite number")]
    [InlineData("\"aoa_el_deg\": -10,", "\"aoa_el_deg\": 100,", "from the horizon")]
    public void ABadClusterIsRefusedByItsPlace(string old, string replacement, string expected)
    {
        Room.Save(At("truth.json"));
        var text = File.ReadAllText(At("truth.json"));
        Assert.Contains(old, text);
        AssertRefused(() => Channel.Load(Write("bad.json", text.Replace(old, replacement))), "bad.json", expected);
    }

    [Fact]
    public void OptionsThatCannotBeMetAreRefused()
    {
        var flat = new Channel { Diffuse = [Wall with { AoaElDeg = null, AoaElKappa = null }] };
        AssertRefused(() => Measurement.Simulate(Panel, flat), "diffuse cluster 1", "aoa_el_deg");
        AssertRefused(() => Measurement.Simulate(Panel, Room, new() { SnrDb = 3, NoisePower = 1 }), "not both");
        AssertRefused(() => Measurement.Simulate(Panel, Room, new() { Snapshots = 0 }), "snapshots");
        AssertRefused(() => Measurement.Simulate(Panel, Room).Estimate(new() { Method = Method.Sage, DiffuseModel = DiffuseModel.White }), "only RiMAX");
        Assert.Throws<InputException>(() => Room.Save(At("room.csv")));
    }
}
