namespace Raysift.Tests;

public sealed class BeamTests : Sandbox
{
    private const string Link = """
        [data]
        file = "data.npy"
        axes = ["time", "rx_z", "rx_y"]
        [time]
        carrier_hz = 28e9
        sample_period_s = 5e-9
        taps = 16
        training = "training.npy"
        pulse = { kind = "raised-cosine", roll_off = 0.2 }
        [rx]
        array = "planar"
        count = [6, 4]
        spacing_m = 0.005
        beams_y = { file = "beams.mat", variable = "W" }
        """;

    private static readonly Complex[] Training = [.. Enumerable.Range(0, 31).Select(i => Complex.FromPolarCoordinates(1, Math.PI * i * (i + 1) / 31))];

    [Theory]
    [InlineData("auto", "esprit-d")]
    [InlineData("esprit-d", "esprit-d")]
    [InlineData("momp", "momp")]
    [InlineData("sage", "sage")]
    public void FilesOfBeamsAndTrainingMeanWhatTheApiDoes(string method, string used)
    {
        Assert.Equal(0, Run("estimate", WriteLink(), "--method", method, "--out", At("out.json")).Exit);
        Assert.Contains($"\"method\": \"{used}\"", File.ReadAllText(At("out.json")));
        AssertFindsTruth(ChannelEstimate.Load(At("out.json")).Paths);
    }

    [Fact]
    public void EspritTakesAPlainPanel()
    {
        Assert.Equal(0, Run("estimate", WriteScene(), "--method", "esprit", "--out", At("out.json")).Exit);
        Assert.Equal(Method.Esprit, ChannelEstimate.Load(At("out.json")).Method);
        AssertFindsTruth(ChannelEstimate.Load(At("out.json")).Paths);
    }

    [Theory]
    [InlineData("[6, 4]", "[7, 4]", "auto", "6 rows")]
    [InlineData("taps = 16", "taps = 32", "auto", "number of taps")]
    [InlineData("roll_off = 0.2", "roll_off = 20", "auto", "roll-off")]
    [InlineData("\"training.npy\"", "'beams.mat'", "auto", "must name a vector")]
    [InlineData("[rx]", "[frequency]\nstart_hz = 1e9\n[rx]", "auto", "one or the other")]
    [InlineData("[rx]", "[calibration]\ncable_delay_s = 1e-9\n[rx]", "auto", "no calibration")]
    [InlineData("[rx]", "[rx]", "rimax", "use esprit-d or sage")]
    [InlineData("[rx]", "[rx]", "esprit", "use esprit-d")]
    public void AWrongLinkIsRefusedWithItsCause(string old, string replacement, string method, string cause)
    {
        WriteLink();
        var (exit, _, error) = Run("estimate", Write("setup.toml", Link.Replace(old, replacement)), "--method", method);
        Assert.Equal(2, exit);
        Assert.Contains(Folder, error);
        Assert.Contains(cause, error);
    }

    private string WriteLink()
    {
        var beams = new Complex[6, 5];
        var byColumns = new Complex[beams.Length];
        for (var i = 0; i < beams.Length; i++)
        {
            byColumns[i] = beams[i % 6, i / 6] = Complex.FromPolarCoordinates(1, i % 6 * ((i / 6) - 2.3));
        }

        var time = new TimeGrid { CarrierHz = 28e9, SamplePeriodS = 5e-9, Taps = 16, RollOff = 0.2, Training = Training };
        var setup = Setup.InTime(time) with { Rx = AntennaArray.Planar(6, 4, 0.005, 0.005) with { BeamsY = beams } };
        SaveArray("data.npy", [31, 4, 5], Measurement.Simulate(setup, Truth, 25).ToSamples([Axis.Time, Axis.RxZ, Axis.RxY]));
        SaveArray("training.npy", [31], Training);
        Write("beams.mat", SampleFiles.Mat(false, false, ("W", [6, 5], byColumns)));
        return Write("setup.toml", Link);
    }
}
