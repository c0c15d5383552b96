namespace Raysift.Tests;

public sealed class CampaignTests : Sandbox
{
    [Fact]
    public void OnlyWhatIsMissingOrOutdatedIsMade()
    {
        var setup = WriteScene();
        string[] inputs = [Input("a/scan.npy", 1), Input("b/scan.npy", 2), Input("=1+1 \u00e9.npy", 3), Write("bad.npy", "no data")];
        string Batch(params string[] flags) => Run(["batch", setup, .. inputs, "--out", At("out"), "--method", "sage", .. flags]).Out.Split('.')[0];

        var (exit, _, error) = Run(["batch", setup, .. inputs, "--out", At("out"), "--method", "sage"]);
        Assert.Equal(2, exit);
        Assert.Contains("bad.npy: cannot be read", error);
        Assert.Equal(3, Directory.GetFiles(At("out"), "*.json").Length);
        Run("estimate", setup, "--data", inputs[2], "--method", "sage", "--out", At("alone.json"));
        Assert.Equal(File.ReadAllText(At("alone.json")), File.ReadAllText(At("out/=1+1 \u00e9.npy.json")));
        var summary = File.ReadAllLines(At("out/summary.csv"));
        Assert.Contains(",\"'=1+1 \u00e9.npy.json\",2,0,", summary[3]);
        Assert.Equal(summary[0].Split(',').Length, summary[1].Split(',').Length);

        Assert.Equal("0 made, 3 up to date, 1 failed", Batch("--threads", "1"));
        Assert.Equal(summary, File.ReadAllLines(At("out/summary.csv")));
        File.SetLastWriteTimeUtc(inputs[0], DateTime.UnixEpoch);
        Write("out/=1+1 \u00e9.npy.json", "{");
        Assert.Equal("2 made, 1 up to date, 1 failed", Batch());
        Assert.Equal("3 made, 0 up to date, 1 failed", Batch("--max-paths", "1"));
        File.AppendAllText(setup, "\n[calibration]\nfile = 'through.npy'");
        SaveArray("through.npy", [21], [.. Enumerable.Repeat(Complex.One, 21)]);
        Assert.Equal("3 made, 0 up to date, 1 failed", Batch("--max-paths", "1"));
        File.SetLastWriteTimeUtc(At("through.npy"), DateTime.UnixEpoch);
        Assert.Equal("3 made, 0 up to date, 1 failed", Batch("--max-paths", "1"));
    }

    [Fact]
    public void ACancelledRunGoesOnWhereItStopped()
    {
        var setup = WriteScene();
        string[] inputs = [.. Enumerable.Range(1, 6).Select(i => Input($"in/{i}.npy", i))];
        using var source = new CancellationTokenSource();
        var options = new CampaignOptions { Estimate = new() { Method = Method.Sage, Threads = 1 } };
        Assert.ThrowsAny<OperationCanceledException>(() => Campaign.Run(setup, inputs, At("out"), options, new StopAfterTwo(source), source.Token));
        var status = Campaign.Run(setup, [At("in/*.npy")], At("out"), options);
        Assert.Equal((4, 2, 0), (status.Made, status.Kept, status.Failed));
    }

    [Fact]
    public void AChainOfSnapshotsStartsEachFromTheLast()
    {
        var setup = WriteScene("[\"rx_y\"", "['snapshot', 'rx_y'");
        string[] inputs = [At("1.npy"), At("2.npy")];
        Array.ForEach(inputs, Measurement.Simulate(Panel, new Channel { Paths = Truth }, new() { SnrDb = 20, Snapshots = 2 }).Save);
        var options = new CampaignOptions { Estimate = new() { Method = Method.Sage }, EachSnapshot = true, Chain = true };
        Assert.Equal(4, Campaign.Run(setup, inputs, At("out"), options).Made);
        var (tracker, expected) = (new PathTracker(Setup.Load(setup)), new ChannelEstimate());
        foreach (var (input, snapshot) in new[] { (0, 0), (0, 1), (1, 0) })
        {
            expected = tracker.Follow(Measurement.Load(setup, inputs[input]).Snapshot(snapshot).Estimate(options.Estimate with { Start = tracker.Predict() }));
        }

        Assert.Equal(expected.Paths, PathList.Load(At("out/2.npy-00000.json")));
        File.SetLastWriteTimeUtc(inputs[1], DateTime.UnixEpoch);
        Assert.Equal(2, Campaign.Run(setup, inputs, At("out"), options).Made);
        File.SetLastWriteTimeUtc(inputs[0], DateTime.UnixEpoch);
        Assert.Equal(4, Campaign.Run(setup, inputs, At("out"), options).Made);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(5)]
    public void APlansPartsTogetherGiveALocalRun(int parts)
    {
        var setup = WriteScene("[\"rx_y\"", "['snapshot', 'rx_y'");
        string[] inputs = [At("1.npy"), Write("bad.npy", "no data"), At("2.npy")];
        Array.ForEach([inputs[0], inputs[2]], Measurement.Simulate(Panel, new Channel { Paths = Truth }, new() { SnrDb = 20, Snapshots = 3 }).Save);
        var options = new CampaignOptions { Estimate = new() { Method = Method.Sage, MaxPaths = 1, Start = new() { Paths = Truth } }, EachSnapshot = true };
        var local = Campaign.Run(setup, inputs, At("local"), options);
        var plan = CampaignPlan.Load(CampaignPlan.Create(setup, inputs, At("out"), parts, options).Folder);
        Assert.Equal(parts, plan.Parts);
        Assert.All(Enumerable.Range(1, parts - 1), part => Assert.Equal(0, plan.Run(part).Kept));
        Assert.InRange(plan.Merge().Failed, 3, 4);
        Assert.Contains("part 0 of the campaign did not finish", File.ReadAllText(At("out/summary.csv")));

        plan.Run(0);
        Assert.Equal(local, plan.Merge());
        Assert.All(Directory.GetFiles(At("local")), file => Assert.Equal(File.ReadAllText(file), File.ReadAllText(At("out/" + Path.GetFileName(file)))));
        Assert.Equal(6, Campaign.Run(setup, inputs, At("out"), options).Kept);
        AssertRefused(() => plan.Run(parts), "the parts run from 0");
    }

    [Theory]
    [InlineData("spacing", "spacing_m", "spacing")]
    [InlineData("the most paths", "format", "format", "--max-paths", "0")]
    [InlineData("need --slurm", "format", "format", "--tasks", "2")]
    [InlineData("--tasks sizes the array", "format", "format", "--slurm", "--sbatch=--array=0-3")]
    [InlineData("give one option", "format", "format", "--slurm", "--sbatch=job.sh")]
    public void WhatAllInputsShareIsRefusedOnce(string cause, string old, string replacement, params string[] flags)
    {
        var (exit, _, error) = Run(["batch", WriteScene(old, replacement), Input("1.npy", 1), Input("2.npy", 2), "--out", At("out"), .. flags]);
        Assert.Equal(2, exit);
        Assert.Contains(cause, Assert.Single(error.TrimEnd().Split('\n')));
        Assert.False(Directory.Exists(At("out")));
    }

    [Fact]
    public void OnlyOldDraftsAreCleared()
    {
        string[] files = [Write(".raysift-old.tmp", "{"), Write(".raysift-new.tmp", "{"), Write(".notes.tmp", "mine")];
        Array.ForEach([files[0], files[2]], file => File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch));
        Campaign.Run(WriteScene(), [At("data.npy")], Folder);
        Assert.Equal([false, true, true], files.Select(File.Exists));
    }

    private string Input(string name, int seed)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(At(name))!);
        Measurement.Simulate(Panel, Truth, 20, seed).Save(At(name));
        return At(name);
    }

    private sealed class StopAfterTwo(CancellationTokenSource source) : IProgress<CampaignStatus>
    {
        public void Report(CampaignStatus value)
        {
            if (value.Made == 2)
            {
                source.Cancel();
            }
        }
    }
}
