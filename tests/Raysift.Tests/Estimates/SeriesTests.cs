namespace Raysift.Tests;

public sealed class SeriesTests : Sandbox
{
    private const string Line = """
        [data]
        file = "data.npy"
        axes = ["rx_y", "snapshot", "frequency"]
        [frequency]
        start_hz = 5e9
        step_hz = 1e6
        count = 21
        model = "narrowband"
        [rx]
        array = "linear"
        count = 4
        spacing_m = 0.029
        elevation_deg = 0

        """;

    private static readonly ChannelPath[] Movers =
    [
        new() { Gain = new(1e-6, 0), DelayS = 200e-9, AoaAzDeg = 20, DopplerHz = 130 },
        new() { Gain = new(0, 5e-7), DelayS = 600e-9, AoaAzDeg = -35, DopplerHz = -260 },
    ];

    [Theory]
    [InlineData("[snapshots]\npaths = 'static'\nunknown = ['phase', 'gain', 'clock']", "delay ns")]
    [InlineData("[snapshots]\npaths = 'fading'", "power dB")]
    [InlineData("switch_interval_s = 2e-4\nswitch_order = [2, [0, 3], 1]\n[snapshots]\npaths = 'moving'\ninterval_s = 1e-3", "Doppler spread")]
    [InlineData("[snapshots]\npaths = 'moving'\ntimes_s = [1, 1.001, 1.0023, 1.003, 1.0041, 1.005, 1.0062, 1.0075, 1.008, 1.009]", "doppler Hz")]
    public void ASeriesIsSimulatedBoundedEstimatedScoredAndSaved(string table, string shown)
    {
        var (setup, truth) = (Write("setup.toml", Line + table), At("truth.json"));
        new Channel { Paths = Movers }.Save(truth);
        Assert.Equal(0, Run("simulate", setup, "--paths", truth, "--snr-db", "10", "--snapshots", "10", "--out", At("data.npy")).Exit);
        Assert.Equal(0, Run("bound", setup, "--paths", truth, "--snr-db", "10", "--snapshots", "10", "--out", At("bound.json")).Exit);
        Assert.Contains(shown, Run("estimate", setup, "--out", At("found.json"), "--report", At("report.html")).Out);
        var (estimate, bound) = (ChannelEstimate.Load(At("found.json")), PathList.Load(At("bound.json")));
        Assert.Equal(["mirror_ambiguity"], estimate.WarningCodes);
        Assert.Equal(2, estimate.Paths.Count);
        foreach (var (found, least) in estimate.Paths.OrderBy(path => path.DelayS).Zip(bound))
        {
            foreach (var parameter in PathParameter.All.Where(own => own.GetStd(least) is not null))
            {
                Assert.InRange(Math.Abs(parameter.Get(found)!.Value - parameter.Get(least)!.Value) / parameter.GetStd(found)!.Value, 0, 4);
                Assert.InRange(parameter.GetStd(found)!.Value / parameter.GetStd(least)!.Value, 0.6, 1.6);
            }
        }

        foreach (var name in new[] { "again.json", "again.mat", "again.npz" })
        {
            estimate.Save(At(name));
            Assert.Equal(estimate, ChannelEstimate.Load(At(name)));
        }

        estimate.Save(At("again.csv"));
        Assert.Equal(estimate.Paths.Select(path => path with { Gains = null }), PathList.Load(At("again.csv")));
        var residual = estimate.Residual(Measurement.Load(setup));
        Assert.Equal(table.Contains("static") ? 1 : 10, residual.Snapshots);
        Assert.InRange(residual.ToSamples(Axis.Snapshot, Axis.RxY, Axis.Frequency).Average(z => Math.Pow(z.Magnitude, 2)) / estimate.NoisePower, 0.7, 1.3);
        Assert.Equal(table.Contains("moving"), File.ReadAllText(At("report.html")).Contains("Doppler over delay"));
        Assert.Equal(table.Contains("moving"), Run("score", At("found.json"), "--truth", truth, "--setup", setup).Out.Contains("doppler Hz"));
    }

    [Theory]
    [InlineData("[snapshots]\npaths = 'moving'", "snapshots.interval_s is missing")]
    [InlineData("[snapshots]\npaths = 'moving'\ntimes_s = [0, 2, 1]", "snapshots.times_s must rise, but number 2")]
    [InlineData("[snapshots]\npaths = 'moving'\ntimes_s = [0, 1]", "snapshots.times_s has 2 times, but there are 3")]
    [InlineData("[snapshots]\npaths = 'moving'\ninterval_s = 0", "snapshots.interval_s must be above 0")]
    [InlineData("[snapshots]\npaths = 'moving'\ninterval_s = 1\nunknown = ['phase']", "snapshots.unknown has a phase")]
    [InlineData("[snapshots]\nunknown = ['clock']", "snapshots.unknown needs paths")]
    [InlineData("[snapshots]\npaths = 'static'\nunknown = ['clok']", "Did you mean clock?")]
    [InlineData("switch_order = [0, 1, 2, 3]", "rx.switch_interval_s is missing")]
    [InlineData("switch_interval_s = 1e-4\nswitch_order = [0, 1, 1, 3]", "rx.switch_order must list each")]
    public void WhatDoesNotGoTogetherIsRefusedByItsKey(string table, string message)
    {
        SaveArray("data.npy", [4, 3, 21], [.. Enumerable.Repeat(Complex.One, 252)]);
        AssertRefused(() => Measurement.Load(Write("setup.toml", Line + table)).Estimate(), "setup.toml", message);
    }

    [Fact]
    public void UnknownsThatLeaveNothingAreRefused()
    {
        var setup = new Setup(new(5e9, 1, 1)) { Rx = AntennaArray.Linear(4, 0.029), Snapshots = new(SnapshotPaths.Static) { Unknown = SnapshotUnknowns.PortPhases } };
        AssertRefused(() => Measurement.Simulate(setup, Movers), "snapshots.unknown has port_phases");
    }

    [Fact]
    public void SnapshotsThatShareTheirPathsGetAHintUnlessTheSetupSaysOtherwise()
    {
        var setup = Setup.Load(Write("setup.toml", Line));
        IReadOnlyList<string> Codes(Setup own) => Measurement.Simulate(own, new Channel { Paths = Movers }, new() { SnrDb = 10, Snapshots = 5 }).Estimate().WarningCodes;
        Assert.Contains("shared_paths", Codes(setup));
        Assert.DoesNotContain("shared_paths", Codes(setup with { Snapshots = new(SnapshotPaths.Separate) }));
    }

    [Fact]
    public void SubcarriersInTheOrderOfAnFftNeedOnlyAKey()
    {
        var plain = Measurement.Simulate(Setup.Load(Write("plain.toml", Line.Replace("count = 21", "count = 21\nmissing = [10]"))), Movers, 20);
        var rolled = plain.ToSamples(Axis.RxY, Axis.Frequency).Chunk(21).SelectMany(sweep => (Complex[])[Complex.NaN, .. sweep[11..], .. sweep[..10]]);
        SaveArray("data.npy", [4, 1, 21], [.. rolled]);
        var setup = Write("setup.toml", File.ReadAllText(At("plain.toml")).Replace("[frequency]", "fft_order = true\n[frequency]"));
        Assert.All(plain.Estimate().Paths.Zip(Measurement.Load(setup).Estimate().Paths, (a, b) => (a.Gain - b.Gain).Magnitude).DefaultIfEmpty(1), gap => Assert.InRange(gap, 0, 1e-12));
    }

    [Theory]
    [InlineData("data.npy")]
    [InlineData("data.mat")]
    public void WindowsAreThoseOfTheWholeSeriesAndKeepTheirTracks(string name)
    {
        var setup = Write("setup.toml", Line + "[snapshots]\npaths = 'moving'\ninterval_s = 1e-3");
        Measurement.Simulate(Setup.Load(setup), new Channel { Paths = Movers }, new() { SnrDb = 10, Snapshots = 27 }).Save(At(name));
        var whole = Measurement.Load(setup, At(name));
        Assert.Equal(0, Run("batch", setup, At(name), "--out", At("apart"), "--window", "8").Exit);
        Assert.Equal([whole.Window(0, 8).Estimate(), whole.Window(8, 8).Estimate(), whole.Window(16, 8).Estimate(), whole.Window(19, 8).Estimate()], Campaign.Results(At("apart")));

        string[] chain = ["batch", setup, At(name), "--out", At("chain"), "--window", "8", "--hop", "4", "--chain", "--report", At("tracks.html")];
        Assert.StartsWith("6 made", Run(chain).Out);
        var last = File.ReadAllText(At($"chain/{name}-00019.json"));
        File.Delete(At($"chain/{name}-00019.json"));
        Assert.StartsWith("1 made, 5 up to date", Run(chain).Out);
        Assert.Equal(last, File.ReadAllText(At($"chain/{name}-00019.json")));
        Assert.All(Campaign.Results(At("chain")), estimate => Assert.Equal([0, 1], estimate.Paths.Select(path => path.Track)));
        Assert.Contains("Tracks in Doppler", File.ReadAllText(At("tracks.html")));
        Assert.Contains("fewer than a window of 28", Run("batch", setup, At(name), "--out", At("long"), "--window", "28").Error);
    }

    [Fact]
    public void ASeriesLongerThanABlockIsReadInParts()
    {
        var setup = Write("setup.toml", Line.Replace("count = 21", "count = 2048") + "[snapshots]\npaths = 'static'");
        SaveArray("data.npy", [4, 150, 2048], [.. Enumerable.Range(0, 4 * 150 * 2048).Select(i => new Complex(i, 0))]);
        var windows = new SnapshotWindows(setup, At("data.npy"), new() { Window = 50 });
        var whole = Measurement.Load(setup);
        Axis[] axes = [Axis.Snapshot, Axis.RxY, Axis.Frequency];
        Assert.All([0, 1, 2], i => Assert.True(whole.Window(50 * i, 50).ToSamples(axes).SequenceEqual(windows.Load(i).ToSamples(axes))));
    }

    [Fact]
    public void AListsOwnColumnsNamedPowerAndTrackArePassedOver() =>
        Assert.Equal([new ChannelPath { Gain = 1, DelayS = 1e-9 }], PathList.Load(Write("own.csv", "delay_s,gain_re,gain_im,power,track\n1e-9,1,0,-60,north")));

    /// <summary>Four Wi-Fi ports on one splitter, recorded by Alejandro Blanco at IMDEA Networks. Their levels jump by 6 dB.</summary>
    [DataFact]
    public void CabledPacketsGiveOnePathFromBoresight()
    {
        var file = Path.Combine(DataFactAttribute.Root, "wifi-cabled/data.npz");
        var setup = Write("cabled.toml", $$"""
            data = { file = '{{file}}', variable = "csi", axes = ["snapshot", "frequency", "rx_y"] }
            frequency = { start_hz = 5735e6, step_hz = 312.5e3, missing = [0, 1, 2, 3, 4, 5, 127, 128, 129, 251, 252, 253, 254, 255], model = "narrowband" }
            calibration = { file = '{{file}}', variable = "reference", axes = ["frequency", "rx_y"] }
            rx = { array = "linear", count = 4, spacing_m = 0.026, elevation_deg = 0 }
            snapshots = { paths = "static", unknown = ["phase", "port_levels", "clock"] }
            """);
        var paths = Measurement.Load(setup).Estimate().Paths;
        Assert.InRange(paths[0].AoaAzDeg!.Value, -0.1, 0.1);
        Assert.All(paths.Skip(1), path => Assert.True(path.GainDb < paths[0].GainDb - 25));
    }
}
