namespace Raysift.Tests;

public sealed class ToolTests : Sandbox
{
    [Fact]
    public void ExplainListsTheMovesAndTheyAreReadBack()
    {
        var setup = Write("setup.toml", SetupText);
        Measurement.Simulate(Setup.Load(setup), Truth, snrDb: 20).Save(At("data.npy"));
        Assert.DoesNotContain("score nats", Run("estimate", setup, "--out", At("plain.json")).Out);
        Assert.Empty(ChannelEstimate.Load(At("plain.json")).Moves);

        Assert.Matches(@"score nats.*\s+1 +add +\+\d +-\d", Run("estimate", setup, "--explain", "--out", At("out.json")).Out);
        var estimate = ChannelEstimate.Load(At("out.json"));
        Assert.Equal(Truth.Length, estimate.Moves.Sum(move => move.Paths));
        Assert.All(estimate.Moves, move => Assert.True(move.ScoreChange < 0));

        // The gains are 8 dB apart, and so is the evidence.
        Assert.Equal(Truth[0].GainDb - Truth[1].GainDb, estimate.Paths[0].EvidenceDb!.Value - estimate.Paths[1].EvidenceDb!.Value, 0.5);
    }

    [Theory]
    [InlineData("estimate setup.toml --method sage --out paths.json", true)]
    [InlineData("batch setup.toml a.npy --out results --chain", true)]
    [InlineData("estimate setup.toml --report page.html", false)]
    [InlineData("estimate --report=page.html setup.toml", false)]
    [InlineData("batch setup.toml a.npy --out results --chain --report:page.html", false)]
    [InlineData("batch setup.toml a.npy --out results --slurm", false)]
    [InlineData("batch-part plan", false)]
    [InlineData("--help", false)]
    public void NativeCodeGetsOnlyWhatItHolds(string line, bool isCovered) => Assert.Equal(isCovered, Cli.NativeCode.Covers(line.Split(' ')));

    [Fact]
    public void TheDemoFindsItsRoomAndLeavesFilesThatWork()
    {
        var (exit, output, error) = Run("demo", "--out", At("demo"));
        Assert.Equal(0, exit);
        Assert.Matches(@"^warning: tx: .*\[mirror_ambiguity\]\s+For the cause.*\s*$", error);
        Assert.All(["6 paths by RiMAX", "1 diffuse cluster", "1 direct, 5 single bounce"], part => Assert.Contains(part, output));
        Assert.StartsWith("Flaw port_gains", Assert.Single(output.Split('\n'), line => line.StartsWith("Flaw ", StringComparison.Ordinal)));
        Assert.All(["Position and map", "Hardware flaws", "Diffuse clusters", "6 associated, 0 missed, 0 ghost"], part => Assert.Contains(part, File.ReadAllText(At("demo/report.html"))));

        // The room's geometry, by way of its true paths.
        var fix = Location.Of(PathList.Load(At("demo/truth.csv")), Cli.DemoRoom.Transmitter).PositionM;
        Assert.Equal(0, double.Hypot(double.Hypot(fix.X - 5.1, fix.Y - 3.2), fix.Z - 1.2), 1e-3);
        Assert.Matches(@"Position 5\.(09|10)\d, 3\.(19|20)\d, 1\.(19|20)\d m", output);
        Assert.Equal(1, Measurement.Load(At("demo/setup.toml")).Snapshots);

        Write("demo/setup.toml", "# mine");
        Assert.Equal(2, Run("demo", "--out", At("demo")).Exit);
        Assert.Equal("# mine", File.ReadAllText(At("demo/setup.toml")));
    }

    [Theory]
    [InlineData("auto", "rimax")]
    [InlineData("sage", "sage")]
    [InlineData("CLEAN", "clean")]
    public void SimulatedDataComeBackThroughTheSameSetup(string method, string ran)
    {
        var setup = WriteScene("[\"rx_y\", \"rx_z\", \"frequency\"]", "['frequency', 'run', 'rx_z', 'rx_y']\nselect.run = 2");
        PathList.Save(At("truth.json"), Truth);
        Assert.Equal(0, Run("simulate", setup, "--paths", At("truth.json"), "--snr-db", "25", "--seed", "3", "--out", At("sim.npy")).Exit);
        Assert.Contains("21 x 3 x 3 x 5  complex128", Run("inspect", At("sim.npy")).Out);
        var (exit, output, error) = Run("estimate", setup, "--data", At("sim.npy"), "--method", method, "--out", At("out.json"));
        Assert.Equal(0, exit);
        Assert.Matches(@"^path +delay ns +\+/- +aoa az deg +\+/- +aoa el deg +\+/- +gain dB +\+/- +evidence dB\s+1 +21\.", output);
        Assert.StartsWith("warning: rx: the array cannot tell front from back", error);
        Assert.Contains($"\"method\": \"{ran}\"", File.ReadAllText(At("out.json")));
        AssertFindsTruth(PathList.Load(At("out.json")));
    }

    [Fact]
    public void FlagsReachTheEstimateAndThreadsChangeNoByte()
    {
        byte[] Result(params string[] flags)
        {
            Assert.Equal(0, Run(["estimate", WriteScene(), "--out", At("out.json"), .. flags]).Exit);
            return File.ReadAllBytes(At("out.json"));
        }

        Assert.Equal(Result("--threads", "1"), Result("--threads", "4"));
        Assert.NotEqual(Result("--method", "clean"), Result("--method", "clean", "--no-refine"));
        foreach (var (flag, value, reason) in new[] { ("--max-paths", "1", StopReason.MaxPaths), ("--dynamic-range-db", "3", StopReason.DynamicRange) })
        {
            Result(flag, value);
            var estimate = ChannelEstimate.Load(At("out.json"));
            Assert.Equal((1, reason), (estimate.Paths.Count, estimate.StopReason));
        }
    }

    [Fact]
    public void BoundPrintsAndSavesWhatTheApiGives()
    {
        PathList.Save(At("truth.csv"), Truth);
        var (exit, output, _) = Run("bound", WriteScene(), "--paths", At("truth.csv"), "--snr-db", "-3.5", "--out", At("bound.json"));
        Assert.Equal(0, exit);
        Assert.Contains("21.5000", output);
        Assert.Equal(Panel.Bound(Truth, -3.5).Paths, PathList.Load(At("bound.json")));
    }

    [Theory]
    [InlineData("estimate", "Required argument")]
    [InlineData("estimat setup.toml", "'estimat' is not understood")]
    [InlineData("estimate nothing.toml", "nothing.toml: there is no such file")]
    [InlineData("estimate setup.toml --data nothing.npy", "nothing.npy: there is no such file")]
    [InlineData("estimate setup.toml --max-path 3", "'--max-path' is not understood")]
    [InlineData("estimate setup.toml --max-paths 1,5", "--max-paths takes a whole number")]
    [InlineData("estimate setup.toml --max-paths", "--max-paths")]
    [InlineData("estimate setup.toml --max-paths 0", "from 1 to 2000")]
    [InlineData("estimate setup.toml --method music", "auto, clean, sage")]
    [InlineData("estimate setup.toml --out out.xlsx", ".json or .csv")]
    [InlineData("estimate setup.toml --out no/out.json", "does not exist")]
    [InlineData("estimate data.npy", "binary file")]
    [InlineData("inspect setup.toml", "neither")]
    [InlineData("bound setup.toml --paths flat.csv", "--snr-db")]
    [InlineData("bound setup.toml --paths flat.csv --snr-db 3", "flat.csv: path 1 has no aoa_el_deg")]
    [InlineData("simulate setup.toml --paths flat.csv --snr-db NaN --out sim.npy", "--snr-db takes a number")]
    public void BadArgumentsGetOneLineAndExitTwo(string line, string expected)
    {
        WriteScene();
        PathList.Save(At("flat.csv"), [Truth[0] with { AoaElDeg = null }]);
        var (exit, output, error) = Run([.. line.Split(' ').Select(word => word.Contains('.') ? At(word) : word)]);
        Assert.Equal((2, ""), (exit, output));
        Assert.Contains(expected, Assert.Single(error.Split('\n', StringSplitOptions.RemoveEmptyEntries)));
    }

    [Fact]
    public void AnEstimatePrintsAsTheToolPrintsIt()
    {
        var (_, output, error) = Run("estimate", WriteScene());
        var text = Measurement.Load(At("setup.toml")).Estimate().ToString();
        Assert.Equal(output + error.Split('\n')[0].TrimEnd(), text);
    }

    [Fact]
    public void HelpListsTheCommands() =>
        Assert.All(["demo", "inspect", "simulate", "estimate", "score", "bound"], name => Assert.Contains($"  {name} ", Run().Out));

    [Fact]
    public void ProgressGoesToATerminalOnlyAndLeavesTheTableAlone()
    {
        var piped = Run("estimate", WriteScene());
        var watched = RunOn(true, default, "estimate", WriteScene());
        Assert.Equal(piped.Out, watched.Out);
        Assert.DoesNotContain("Paths found", piped.Error);
        Assert.Contains("Paths found", watched.Error);
    }

    [Fact]
    public void CancellingWritesNothing()
    {
        var (exit, _, error) = RunOn(false, new(canceled: true), "estimate", WriteScene(), "--out", At("out.json"));
        Assert.Equal((1, "error: cancelled."), (exit, error.Trim()));
        Assert.False(File.Exists(At("out.json")));
    }

    [Fact]
    public void AVariablesNameCannotSteerTheTerminal()
    {
        var output = Run("inspect", Write("odd.mat", SampleFiles.Mat(false, false, ("a\u001b[2Jb", [1, 1], [1])))).Out;
        Assert.Matches(@"a \[2Jb +1 x 1 +double", output);
    }
}
