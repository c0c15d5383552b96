using System.CommandLine;
using System.Globalization;

namespace Raysift.Cli.Commands;

internal static class ScoreCommand
{
    public static Command Create(Terminal terminal)
    {
        var found = new Argument<string>("PATHS") { Description = "The estimated paths: a result, a JSON list or a CSV table." };
        var truth = new Option<string>("--truth") { Description = "The true paths.", HelpName = "LIST", Required = true };
        var setup = new Option<string>("--setup") { Description = "A setup, for the NMSE against the true channel.", HelpName = "FILE" };
        var delay = Shared.Number<double>("--delay-scale-s", "The difference in delay that costs 1; from the lists by default.");
        var angle = Shared.Number<double>("--angle-scale-deg", "The angle that costs 1; from the lists by default.");
        var gain = Shared.Number<double>("--gain-scale-db", "The difference in gain that costs 1; from the lists by default.");
        var price = Shared.Number<double>("--price", "The cost of a path without a partner; 0.1 by default.");
        var output = Shared.Out("--out", "Writes every pair and figure.", ".json");
        var command = new Command("score", "Associates estimated paths with the true ones, and gives their errors.")
        {
            found, truth, setup, delay, angle, gain, price, output,
        };
        command.SetAction(parsed =>
        {
            var options = new ScoreOptions
            {
                DelayScaleS = parsed.GetValue(delay),
                AngleScaleDeg = parsed.GetValue(angle),
                GainScaleDb = parsed.GetValue(gain),
                Price = parsed.GetValue(price),
                Setup = parsed.GetValue(setup) is { } named ? Setup.Load(named) : null,
            };
            var score = PathScore.Of(
                PathList.Load(parsed.GetRequiredValue(found)), PathList.Load(parsed.GetRequiredValue(truth)), options, terminal.Cancellation);
            terminal.Out.WriteLine($"{score.Pairs.Count} associated, {score.Missed.Count} missed, {score.Ghosts.Count} ghost.");
            WriteErrors(terminal.Out, score);
            WriteNmse(terminal.Out, score);
            if (score.ChannelNmseDb is { } channels)
            {
                terminal.Out.WriteLine($"NMSE of the users' channels: {Text(channels, "F1")} dB.");
            }

            if (parsed.GetValue(output) is { } file)
            {
                score.Save(file);
            }
        });
        return command;
    }

    private static string Text(double value, string format) => value.ToString(format, CultureInfo.InvariantCulture);

    private static void WriteErrors(TextWriter writer, PathScore score)
    {
        List<string[]> rows = [["error", "median", "90%", "largest", "scale"]];
        foreach (var (title, errors, unit) in new[] { ("delay ns", score.DelayS, 1e9), ("aoa deg", score.AoaDeg, 1), ("aod deg", score.AodDeg, 1), ("gain dB", score.GainDb, 1) })
        {
            if (errors is not null)
            {
                double[] figures = [errors.Percentile(50), errors.Percentile(90), errors.Percentile(100), errors.Scale];
                rows.Add([title, .. figures.Select(figure => Text(figure * unit, "F4"))]);
            }
        }

        if (rows.Count > 1)
        {
            TextTable.Write(writer, rows, alignRight: true);
        }
    }

    /// <summary>Both curves at 1, 2, 5, 10 and so on paths, and at the last estimate.</summary>
    private static void WriteNmse(TextWriter writer, PathScore score)
    {
        static string At(IReadOnlyList<double> curve, int count) => count <= curve.Count && curve[count - 1] > -300 ? Text(curve[count - 1], "F1") : "";

        int[] round = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000];
        var counts = round.Append(score.NmseDb.Count).Where(count => count > 0 && (count < score.IdealNmseDb.Count || count <= score.NmseDb.Count));
        var columns = score.NmseDb.Count > 0 ? 3 : 2;
        List<string[]> rows =
        [
            ["paths", "ideal NMSE dB", "NMSE dB"],
            .. counts.Distinct().Order().Select(count => new[] { Text(count, "F0"), At(score.IdealNmseDb, count), At(score.NmseDb, count) }),
        ];
        if (rows.Count > 1)
        {
            TextTable.Write(writer, rows.ConvertAll(row => row[..columns]), alignRight: true);
        }
    }
}
