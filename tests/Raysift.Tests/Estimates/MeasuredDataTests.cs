namespace Raysift.Tests;

/// <summary>A test on third-party data, which is skipped unless RAYSIFT_DATA or a folder beside the checkout has it.</summary>
public sealed class DataFactAttribute : FactAttribute
{
    public DataFactAttribute()
    {
        Skip = Directory.Exists(Root) ? null : "Set RAYSIFT_DATA to the folder of third-party data.";
    }

    public static string Root { get; } = Environment.GetEnvironmentVariable("RAYSIFT_DATA")
        ?? Path.GetFullPath("../shared/data", Checkout.Root);
}

public sealed class MeasuredDataTests : Sandbox
{
    /// <summary>The impulse response at a delay, given in turns of phase from one tone to the next.</summary>
    private static Complex Tap(Complex[] tones, double turns)
    {
        var step = Complex.FromPolarCoordinates(1, Math.Tau * turns);
        return tones.Reverse().Aggregate(Complex.Zero, (sum, tone) => sum * step + tone);
    }

    /// <summary>An 8x8 scan facing a horn, measured by J. E. Fernández-Aparicio Ortega at the University of Granada.</summary>
    private ChannelEstimate Chamber(int tilt)
    {
        var setup = Write("chamber.toml", $$"""
            [data]
            axes = ["rx_y", "rx_z", "tilt", "roll", "frequency", "port"]
            select = { tilt = {{tilt}}, roll = 1, port = 1 }
            [frequency]
            start_hz = 32e9
            stop_hz = 39e9
            [rx]
            array = "planar"
            count = [8, 8]
            spacing_m = 0.0114286
            """);
        return Measurement.Load(setup, Path.Combine(DataFactAttribute.Root, "granada-chamber/Array_8x8x3x3_32_39.mat")).Estimate();
    }

    [DataFact]
    public void ADistortedPathLeadsTheList()
    {
        var estimate = Chamber(0);
        Assert.Equal(4.69e-9, estimate.Paths[0].DelayS!.Value, 0.1e-9);
        Assert.InRange(estimate.DiffuseShare!.Value, 0, 0.1);
    }

    /// <summary>Impulse responses of a DW1000 chip, recorded by Marcin Kolakowski.</summary>
    [DataFact]
    public void TheStrongestTapOfAnImpulseResponseHasAPath()
    {
        const double rate = 998.4e6;
        for (var record = 0; record < 16; record++)
        {
            var setup = Write("uwb.toml", $$"""
                data = { variable = "taps", axes = ["record", "delay"], select.record = {{record}}, domain = "baseband-impulse" }
                frequency = { start_hz = 3494.4e6, step_hz = 982677.1653543307, use_hz = [3743.6e6, 4243.6e6] }
                """);
            var measurement = Measurement.Load(setup, Path.Combine(DataFactAttribute.Root, "uwb-flat/data.npz"));
            var peak = measurement.ToSamples(Axis.Frequency).Index().MaxBy(tap => tap.Item.Magnitude).Index;
            Assert.Contains(measurement.Estimate().Paths, path => Math.Abs(path.DelayS!.Value * rate - peak) <= 1.5);
        }
    }

    [DataFact]
    public void TheChambersDirectPathLeadsAShortList()
    {
        var estimate = Chamber(1);
        var direct = estimate.Paths[0];
        Assert.Equal(4.69e-9, direct.DelayS!.Value, 0.05e-9);
        Assert.InRange(double.Hypot(direct.AoaAzDeg!.Value, direct.AoaElDeg!.Value), 0, 1);
        Assert.InRange(estimate.Paths.Count, 1, 8);
        Assert.All(estimate.Paths.Skip(1), path => Assert.InRange(direct.GainDb - path.GainDb, 25, 60));
        Assert.DoesNotContain("beam_squint", estimate.WarningCodes);
        Assert.Equal(FlawKind.Ripple, estimate.Flaws[0].Kind);
        Assert.Contains(estimate.Warnings, warning => warning.Contains("grating"));
    }

    /// <summary>Four Wi-Fi ports on one splitter, whose levels jump by 6 dB, recorded by Alejandro Blanco at IMDEA Networks.</summary>
    [DataFact]
    public void PortsOnOneSplitterGiveOnePathFromStraightAhead()
    {
        var file = Path.Combine(DataFactAttribute.Root, "wifi-cabled/data.npz");
        for (var packet = 15; packet < 50; packet++)
        {
            var paths = Measurement.Load(Write("cabled.toml", $$"""
                data = { variable = "csi", axes = ["packet", "frequency", "rx_y"], select.packet = {{packet}} }
                frequency = { start_hz = 5735e6, step_hz = 312.5e3, missing = [0, 1, 2, 3, 4, 5, 127, 128, 129, 251, 252, 253, 254, 255] }
                calibration = { file = '{{file}}', variable = "reference", axes = ["frequency", "rx_y"] }
                rx = { array = "linear", count = 4, spacing_m = 0.026, elevation_deg = 0 }
                """), file).Estimate().Paths;
            Assert.Equal(0, paths[0].AoaAzDeg!.Value, 0.2);
            Assert.All(paths.Skip(1), path => Assert.InRange(paths[0].GainDb - path.GainDb, 25, 100));
        }
    }

    /// <summary>An indoor sweep of 40,000 points, measured by Maarten Baert, whose first arrival is at 11.37 m.</summary>
    [DataFact]
    public void AnIndoorSweepIsOneDiffuseTailAndEchoesThatOtherSweepsRepeat()
    {
        Measurement Sweep(int repeat) => Measurement.Load(
            Write("sweep.toml", $"data = {{ axes = ['snapshot', 'frequency'], select.snapshot = {repeat} }}\nfrequency = {{ start_hz = 4e9, stop_hz = 8e9 }}"),
            Path.Combine(DataFactAttribute.Root, "vna-indoor/data01.mat"));

        var estimate = Sweep(0).Estimate();
        Assert.Equal(11.37, estimate.Paths[0].DelayS!.Value * 299_792_458, 0.05);
        Assert.Equal(estimate.Paths[0].DelayS!.Value, estimate.Diffuse[0].OnsetS!.Value, 3e-9);
        Assert.InRange(estimate.DiffuseShare!.Value, 0.7, 1);
        Assert.InRange(estimate.Flatness!.Value, 0.85, 1);

        // Over 100 taps, noise reaches a coherence of 0.35 with a probability of 2e-6.
        var (second, third) = (Sweep(1).ToSamples(Axis.Frequency), Sweep(2).ToSamples(Axis.Frequency));
        Assert.All(estimate.Diffuse, cluster =>
        {
            var taps = Enumerable.Range(0, 100).Select(cell => cluster.OnsetS!.Value * 4e9 / 39_999 + cell / 40_000.0)
                .Select(turns => (A: Tap(second, turns), B: Tap(third, turns))).ToList();
            var cross = taps.Aggregate(Complex.Zero, (sum, tap) => sum + tap.A * Complex.Conjugate(tap.B));
            var (a, b) = (taps.Sum(tap => Math.Pow(tap.A.Magnitude, 2)), taps.Sum(tap => Math.Pow(tap.B.Magnitude, 2)));
            Assert.InRange(cross.Magnitude / Math.Sqrt(a * b), 0.35, 1);
        });
    }

    /// <summary>Liu, Blumenstein, Perović, Di Renzo and Springer's 60 GHz channels come in both forms.</summary>
    [DataFact]
    public void ImpulseResponsesGiveThePathsOfTheirTransferFunctions()
    {
        ChannelPath Strongest(string file, string domain)
        {
            var setup = Write("link.toml", $"[data]\naxes = ['a', 'b', 'frequency']\nselect = {{ a = 0, b = 0 }}\ndomain = '{domain}'\n[frequency]\nstart_hz = 55e9\nstop_hz = 65e9");
            return Measurement.Load(setup, Path.Combine(DataFactAttribute.Root, "brno-60ghz", file)).Estimate().Paths[0];
        }

        var (expected, actual) = (Strongest("CTF.mat", "frequency"), Strongest("CIR.mat", "impulse"));
        Assert.Equal(2.49, actual.DelayS!.Value * 299_792_458, 0.01);
        Assert.Equal(expected.DelayS!.Value, actual.DelayS.Value, 1e-12);
    }

    /// <summary>SciPy's test files, which MATLAB versions 6 and 7 wrote on machines of both byte orders.</summary>
    [DataFact]
    public void FilesThatMatlabWroteGiveTheirKnownValues()
    {
        var folder = Path.Combine(DataFactAttribute.Root, "formats/mat-scipy");
        var line = Write("line.toml", "data.axes = ['frequency']\nfrequency = { start_hz = 1, step_hz = 1 }");
        var cube = Write("cube.toml", "data.axes = ['rx_y', 'rx_z', 'frequency']\nfrequency = { start_hz = 1, step_hz = 1 }\nrx = { array = 'planar', count = [2, 3], spacing_m = 1 }");
        foreach (var version in new[] { "6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86" })
        {
            var circle = Measurement.Load(line, Path.Combine(folder, $"testcomplex_{version}.mat")).ToSamples(Axis.Frequency);
            Assert.Equal(9, circle.Length);
            Assert.All(circle, (z, i) => Assert.Equal(0, (z - Complex.FromPolarCoordinates(1, i * Math.PI / 4)).Magnitude, 1e-12));
            var counted = Measurement.Load(cube, Path.Combine(folder, $"test3dmatrix_{version}.mat"));
            Assert.Equal(Enumerable.Range(1, 24).Select(i => (Complex)i), counted.ToSamples(Axis.Frequency, Axis.RxZ, Axis.RxY));
            Assert.Equal("struct", DataFile.Inspect(Path.Combine(folder, $"teststruct_{version}.mat")).Variables[0].Type);
        }
    }
}
