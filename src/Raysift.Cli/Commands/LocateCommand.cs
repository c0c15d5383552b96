using System.CommandLine;
using System.Globalization;
using Raysift.Reports;
using Raysift.Tables;

namespace Raysift.Cli.Commands;

internal static class LocateCommand
{
    public static Command Create(Terminal terminal)
    {
        var paths = new Argument<string>("PATHS") { Description = "The paths: a result, a JSON list or a CSV table." };
        var tx = new Option<string>("--tx-position") { Description = "The transmitter, in metres.", HelpName = "X,Y,Z", Required = true };
        var unknown = new Option<string>("--unknown") { Description = "What to solve for besides the position.", HelpName = "clock,heading" };
        var method = Shared.Choice<LocateMethod>("--method", "The method; robust by default.");
        var select = Shared.Choice<PathSelection>("--select", "The paths of each cluster that search-free takes; all by default.");
        var weights = Shared.Choice<PathWeights>("--weights", "The weights of search-free; equal by default.");
        var clusters = Shared.Number<int>("--clusters", "The number of surfaces and clusters; found by default.");
        var output = Shared.Out("--out", "Writes the position and the map.", ".json");
        var report = Shared.Report();
        var command = new Command("locate", "Finds the receiver and the surfaces around it from the paths of one transmitter.")
        {
            paths, tx, unknown, method, select, weights, clusters, output, report,
        };
        command.SetAction(parsed =>
        {
            var unknowns = parsed.GetValue(unknown)?.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries) ?? [];
            if (unknowns.Except(["clock", "heading"]).FirstOrDefault() is { } other)
            {
                throw new InputException($"--unknown takes clock, heading or clock,heading, not '{other}'.");
            }

            var options = new LocateOptions
            {
                Method = Shared.Chosen<LocateMethod>(parsed, method),
                IsClockUnknown = unknowns.Contains("clock"),
                IsHeadingUnknown = unknowns.Contains("heading"),
                Selection = Shared.Chosen<PathSelection>(parsed, select),
                Weights = Shared.Chosen<PathWeights>(parsed, weights),
                Clusters = parsed.GetValue(clusters),
            };
            var origin = Point(parsed.GetRequiredValue(tx));
            var list = PathList.LoadGeometry(parsed.GetRequiredValue(paths));
            var location = Location.Of(list, origin, options, terminal.Cancellation);
            terminal.Say(LocationTable.Summary(location));
            terminal.Show(LocationTable.Surfaces(location));
            terminal.Warn(location.Warnings);
            if (parsed.GetValue(output) is { } file)
            {
                location.Save(file);
            }

            if (parsed.GetValue(report) is { } page)
            {
                new Report { Title = $"Position from {parsed.GetRequiredValue(paths)}", Paths = list, Location = location }.Save(page, terminal.Cancellation);
            }
        });
        return command;
    }

    private static Position Point(string text) =>
        Array.ConvertAll(text.Split(','), part => double.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) ? value : double.NaN)
            is [var x, var y, var z] && double.IsFinite(x + y + z)
            ? new(x, y, z)
            : throw new InputException($"--tx-position takes three numbers between commas, such as 20,0,8.5, not '{text}'.");
}
