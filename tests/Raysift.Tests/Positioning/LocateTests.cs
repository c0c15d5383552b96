namespace Raysift.Tests;

public sealed class LocateTests : Sandbox
{
    private const string Street = """
        carrier_hz = 28e9
        tx_position_m = [20, 0, 8]
        rx_position_m = [0, 0, 2]
        direct = false
        [surface.facade]
        centre_m = [10, 10, 5]
        normal = [0, 1, 0]
        size_m = [20, 10]
        scattering = 0.8
        directivity = 10
        scatterers = 8
        [surface.ground]
        centre_m = [10, 0, 0]
        normal = [0, 0, 1]
        size_m = [20, 20]
        scattering = 0.8
        directivity = 10
        scatterers = 8
        """;

    private const string Link = """
        [data]
        file = "data.npy"
        axes = ["rx_element", "tx_element", "frequency"]
        [frequency]
        start_hz = 27.99e9
        step_hz = 2e6
        count = 10
        model = "narrowband"
        [rx]
        array = "planar"
        count = [8, 8]
        spacing_m = 0.005
        [tx]
        array = "planar"
        count = [8, 8]
        spacing_m = 0.005
        views_deg = [180]
        """;

    [Fact]
    public void EnumerationsMatchTheCores()
    {
        Assert.Equal(Enum.GetNames<Core.Role>(), Enum.GetNames<PathRole>());
        Assert.Equal(Enum.GetNames<Core.PathChoice>(), Enum.GetNames<PathSelection>());
        Assert.Equal(Enum.GetNames<Core.Sampling>(), Enum.GetNames<ScattererSampling>());
    }

    [Fact]
    public void AMeasurementOfASceneGivesThePositionInTwoCalls()
    {
        var setup = Write("setup.toml", Link);
        Assert.Equal(0, Run("simulate", setup, "--scene", Write("street.toml", Street), "--snr-db", "20", "--out", At("data.npy")).Exit);
        var location = Measurement.Load(setup).Estimate(new() { Method = Method.Esprit }).Locate(new(20, 0, 8));
        var (x, y, z) = location.PositionM;
        Assert.InRange(Math.Sqrt((x * x) + (y * y) + ((z - 2) * (z - 2))), 0, Math.Min(0.1, 4 * location.RmsErrorM));
        Assert.Contains(location.Surfaces, surface => surface.Normal.Z > 0.99 && Math.Abs(surface.CentreM.Z) < 0.1);
    }

    [Fact]
    public void TheResultFileHoldsEverything()
    {
        var paths = Scene.Load(Write("street.toml", Street)).Paths();
        PathList.Save(At("paths.csv"), [.. paths.Select(path => path with { DelayS = path.DelayS + 2e-8, AoaAzDeg = path.AoaAzDeg - 70 })]);
        var (exit, text, _) = Run("locate", At("paths.csv"), "--tx-position=20,0,8", "--unknown", "clock,heading", "--out", At("out.json"));
        Assert.Equal(0, exit);
        Assert.Contains("Position 0.000, 0.000, 2.000 m", text);
        var location = Location.Load(At("out.json"));
        Assert.Equal(2e-8, location.ClockOffsetS, 1e-14);
        Assert.Equal(70, location.HeadingDeg, 1e-6);
        Assert.Equal((16, 2), (location.Scatterers.Count, location.Surfaces.Count));
        location.Save(At("again.json"));
        Assert.Equal(File.ReadAllText(At("out.json")), File.ReadAllText(At("again.json")));
        Assert.Equal(16, PathCluster.KMeans(paths, 2).Sum(cluster => cluster.Members.Count));
        Assert.Empty(PathCluster.Dbscan(paths, radius: 1e-6));
    }

    [Theory]
    [InlineData("robust")]
    [InlineData("search-free")]
    public void ATableWithoutGainsOrElevationsIsSolvedInThePlane(string method)
    {
        // The receiver is 6 m along x; the scatterers make triangles of 5, 5 and 6 m, and of 6, 8 and 10 m.
        var table = "delay_s;aod_az_deg;aoa_az_deg\n3,335640952e-8;53,13010235;126,86989765\n6,004153714e-8;-90;-126,86989765\n";
        var (exit, text, _) = Run("locate", Write("paths.csv", table), "--tx-position", "0,0,1.5", "--method", method);
        Assert.Equal(0, exit);
        Assert.Contains("Position 6.000, 0.000, 1.500 m", text);
        Assert.Contains("in the plane", text);
        AssertRefused(() => PathList.LoadGeometry(Write("some.csv", "delay_s,gain_db\n1e-8,-60\n2e-8,")), "path 2 has no gain");
    }

    [Theory]
    [InlineData("three numbers", "--tx-position=1,2")]
    [InlineData("not 'compass'", "--tx-position=1,2,3", "--unknown", "compass")]
    [InlineData("search-free fix needs the clock", "--tx-position=1,2,3", "--unknown", "clock", "--method", "search-free")]
    [InlineData("selects and weighs", "--tx-position=1,2,3", "--select", "first-two")]
    [InlineData("paths.json: path 1 has no departure azimuth", "--tx-position=1,2,3")]
    public void WhatCannotBeLocatedIsRefused(string cause, params string[] flags)
    {
        PathList.Save(At("paths.json"), Truth);
        var (exit, _, error) = Run(["locate", At("paths.json"), .. flags]);
        Assert.Equal(2, exit);
        Assert.Contains(cause, error);
    }

    [Theory]
    [InlineData("scattering = 0.8", "scattering = 8", "scattering coefficient")]
    [InlineData("scattering = 0.8", "", "needs scattering, reflection or both")]
    [InlineData("normal = [0, 1, 0]", "normal = [0, 0, 0]", "normal is zero")]
    [InlineData("centre_m", "center_m", "Did you mean centre_m?")]
    public void AWrongSceneIsRefusedAtItsLine(string old, string replacement, string cause) =>
        AssertRefused(() => Scene.Load(Write("street.toml", Street.Replace(old, replacement))), "street.toml, line", cause);
}
