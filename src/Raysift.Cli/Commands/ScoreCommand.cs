using System.CommandLine;
using Raysift.Reports;
using Raysift.Tables;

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
        var doppler = Shared.Number<double>("--doppler-scale-hz", "The difference in Doppler that costs 1; from the lists by default.");
        var price = Shared.Number<double>("--price", "The cost of a path without a partner; 0.1 by default.");
        var output = Shared.Out("--out", "Writes every pair and figure.", ".json");
        var report = Shared.Report();
        var command = new Command("score", "Associates estimated paths with the true ones, and gives their errors.")
        {
            found, truth, setup, delay, angle, gain, doppler, price, output, report,
        };
        command.SetAction(parsed =>
        {
            var options = new ScoreOptions
            {
                DelayScaleS = parsed.GetValue(delay),
                AngleScaleDeg = parsed.GetValue(angle),
                GainScaleDb = parsed.GetValue(gain),
                DopplerScaleHz = parsed.GetValue(doppler),
                Price = parsed.GetValue(price),
                Setup = parsed.GetValue(setup) is { } named ? Setup.Load(named) : null,
            };
            var (paths, real) = (PathList.Load(parsed.GetRequiredValue(found)), PathList.Load(parsed.GetRequiredValue(truth)));
            var score = PathScore.Of(paths, real, options, terminal.Cancellation);
            terminal.Say(ScoreTable.Summary(score));
            terminal.Show(ScoreTable.Errors(score));
            terminal.Show(ScoreTable.Nmse(score));
            terminal.Say(ScoreTable.Channels(score));
            if (parsed.GetValue(output) is { } file)
            {
                score.Save(file);
            }

            if (parsed.GetValue(report) is { } page)
            {
                var title = $"{parsed.GetRequiredValue(found)} against {parsed.GetRequiredValue(truth)}";
                new Report { Title = title, Paths = paths, Truth = real, Score = score }.Save(page, terminal.Cancellation);
            }
        });
        return command;
    }
}
