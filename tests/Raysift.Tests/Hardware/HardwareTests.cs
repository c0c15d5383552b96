using System.Text.Json;

namespace Raysift.Tests;

/// <summary>Flaws, backgrounds, windows of delay and other media, from the setup file to the result.</summary>
public sealed class HardwareTests : Sandbox
{
    private string Simulated(string extra, params string[] flags)
    {
        var setup = Write("setup.toml", SetupText + "\n" + extra);
        PathList.Save(At("truth.json"), Truth);
        Assert.Equal((0, ""), Outcome(["simulate", setup, "--paths", At("truth.json"), "--snr-db", "35", "--out", At("data.npy"), .. flags]));
        return setup;
    }

    private static (int Exit, string Error) Outcome(string[] args) => Run(args) is var (exit, _, error) ? (exit, error) : default;

    [Fact]
    public void AFlawIsInTheTableTheResultAndTheReport()
    {
        var setup = Simulated("", "--flaws", "port_gains", "--truth", At("used.json"));
        var output = Run("estimate", setup, "--explain", "--out", At("out.json"), "--report", At("out.html")).Out;
        Assert.Matches(@"Flaw port_gains at -\d\d\.\d dB, rx: the ports differ by", output);
        Assert.Contains("fit flaws", output);
        Assert.Contains("port_gains at the receiver", File.ReadAllText(At("out.html")));

        var (measurement, estimate) = (Measurement.Load(setup), ChannelEstimate.Load(At("out.json")));
        Assert.Equal(measurement.Estimate(new() { Explain = true }), estimate);
        Assert.Equal(Truth.Length, estimate.Moves.Sum(move => move.Paths));
        var (real, found) = (Flaw.Load(At("used.json"))[0].Values["gain_db"], Assert.Single(estimate.Flaws).Values["gain_db"]);
        Assert.All(real.Zip(found), pair => Assert.Equal(pair.First - real.Average(), pair.Second, 0.15));

        static double Energy(Measurement one) => one.ToSamples(Axis.RxElement, Axis.Frequency).Sum(z => z.Magnitude * z.Magnitude);
        Assert.Equal(-35, 10 * Math.Log10(Energy(estimate.Residual(measurement)) / Energy(measurement)), 1.0);
    }

    [Fact]
    public void SoundHardwareHasAnEmptyListAndFitChoosesTheKinds()
    {
        Run("estimate", Simulated(""), "--out", At("out.json"));
        using var result = JsonDocument.Parse(File.ReadAllText(At("out.json")));
        Assert.Equal(0, result.RootElement.GetProperty("flaws").GetArrayLength());

        ChannelEstimate With(string fit) => Measurement.Load(Simulated($"[hardware]\nfit = {fit}", "--flaws", "port_gains")).Estimate();
        Assert.All(With("'none'").Flaws, flaw => Assert.Equal(FlawKind.Unexplained, flaw.Kind));
        var listed = With("['port_gains', 'ripple']");
        Assert.Equal(FlawKind.PortGains, Assert.Single(listed.Flaws).Kind);
        Assert.Contains("flaw_unobservable", Measurement.Load(Simulated("[hardware]\nfit = ['ripple']")).Estimate(new() { Refine = false }).WarningCodes);
    }

    [Fact]
    public void ACalibrationIsSavedAndApplied()
    {
        var flaws = Flaw.Ordinary(Panel, [FlawKind.PortGains], seed: 1);
        for (var i = 0; i < 3; i++)
        {
            var paths = Truth.Select(path => path with { AoaAzDeg = path.AoaAzDeg + (10 * i) }).ToList();
            Measurement.Simulate(Panel, new Channel { Paths = paths, Flaws = flaws }, new() { SnrDb = 35, Seed = i }).Save(At($"scan{i}.npy"));
        }

        var setup = Write("setup.toml", SetupText);
        Assert.Contains("Flaw port_gains", Run("calibrate", setup, At("scan0.npy"), At("scan1.npy"), "--out", At("flaws.json")).Out);
        var estimate = Measurement.Load(Write("known.toml", SetupText + "\n[hardware]\nfile = 'flaws.json'"), At("scan2.npy")).Estimate();
        Assert.Equal((2, 0, 0), (estimate.Paths.Count, estimate.Diffuse.Count, estimate.Flaws.Count));
        Assert.Equal(-35, estimate.NmseDb, 1.0);
    }

    [Fact]
    public void ABackgroundIsSubtracted()
    {
        ChannelPath[] leak = [new() { Gain = 1e-3, DelayS = 2e-9, AoaAzDeg = 0, AoaElDeg = 0 }];
        Measurement.Simulate(Panel, leak).Save(At("empty.npy"));
        Measurement.Simulate(Panel, new Channel { Paths = [.. leak, .. Truth] }, new() { NoisePower = 1e-13 }).Save(At("data.npy"));
        AssertFindsTruth(Measurement.Load(Write("setup.toml", SetupText + "\n[background]\nfile = 'empty.npy'")).Estimate().Paths);

        // A simulation adds it, so that the same setup reads its own file.
        AssertFindsTruth(Measurement.Load(Simulated("[background]\nfile = 'empty.npy'")).Estimate().Paths);
    }

    [Fact]
    public void DelaysAreUnwrappedIntoTheWindowAndOthersLeftOut()
    {
        var grid = Panel with { Frequency = Panel.Frequency with { CarrierHz = 28.003e9 } };
        var early = Truth[1] with { DelayS = -15e-9 };
        var paths = Measurement.Simulate(grid with { DelayWindowS = (-20e-9, 10e-9) }, [Truth[0], early], snrDb: 30).Estimate().Paths;
        Assert.Equal(-15e-9, Assert.Single(paths).DelayS!.Value, 1e-10);
        Assert.Equal(early.PhaseDeg, paths[0].PhaseDeg, 3.0);
    }

    [Fact]
    public void MicrophonesFindASoundWithoutAWarningOfUnits()
    {
        var setup = Setup.Load(Write("sound.toml", """
            frequency = { start_hz = 500, step_hz = 50, count = 60 }
            rx = { array = "linear", count = 8, spacing_m = 0.04, elevation_deg = 0 }
            medium.speed_m_s = 343
            """));
        var samples = Enumerable.Range(0, 8 * 60).Select(i => (Place: ((i / 60) - 3.5) * 0.04, Hz: 500 + (50 * (i % 60))))
            .Select(at => Complex.FromPolarCoordinates(1, Math.Tau * at.Hz * ((at.Place * 0.5 / 343) - 6e-3)));
        var estimate = Measurement.FromSamples(setup, [.. samples], Axis.RxY, Axis.Frequency).Estimate();
        Assert.Equal(30, Assert.Single(estimate.Paths).AoaAzDeg!.Value, 0.01);
        Assert.Equal(["mirror_ambiguity"], estimate.WarningCodes);
    }

    [Theory]
    [InlineData("[hardware]\nfit = ['port_gain']", "line 14", "port_gains")]
    [InlineData("[hardware]\nfile = 'none.json'", "hardware.file", "no such file")]
    [InlineData("[search]\ndelay_s = [0, 400e-9]", "setup.toml", "longer than the 1E-07 s")]
    [InlineData("[search]\ndelay_s = [5e-9, 1e-9]", "setup.toml", "earliest first")]
    [InlineData("[medium]\nspeed_m_s = 3e9", "setup.toml", "speed of waves")]
    [InlineData("spreading = true", "rx.spreading", "spherical")]
    [InlineData("[background]\nfile = 'short.npy'", "short.npy", "has length 20")]
    public void ABadKeyIsNamed(string extra, string place, string cause)
    {
        WriteScene();
        SaveArray("short.npy", [5, 3, 20], new Complex[300]);
        AssertRefused(() => Measurement.Load(Write("setup.toml", SetupText + "\n" + extra)).Estimate(), place, cause);
    }

    [Theory]
    [InlineData("""{"kind": "port_gains", "end": "rx", "gain_db": [1, 2]}""", "needs 15")]
    [InlineData("""{"kind": "port_gains", "gain_db": [1]}""", "needs an end")]
    [InlineData("""{"kind": "port_gains", "end": "tx", "gain_db": [1]}""", "several elements")]
    [InlineData("""{"kind": "port_delays", "end": "rx", "delay_ns": [1]}""", "it takes delay_s")]
    [InlineData("""{"kind": "ripple", "frequency_hz": [1e9, 2e9], "gain_db": [0, 1]}""", "does not cover the band")]
    [InlineData("""{"kind": "coupling", "end": "rx", "distance_m": [1], "gain_db": [-20]}""", "no near elements")]
    [InlineData("""{"kind": "bad_samples", "end": "rx", "dead": [15]}""", "from 0 to 14")]
    public void ACalibrationThatDoesNotFitIsRefused(string flaw, string cause)
    {
        WriteScene();
        Write("flaws.json", $$"""{"format": 1, "flaws": [{{flaw}}]}""");
        AssertRefused(() => Measurement.Load(Write("setup.toml", SetupText + "\n[hardware]\nfile = 'flaws.json'")).Estimate(), cause);
    }
}
