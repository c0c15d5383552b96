using System.CommandLine;
using System.Globalization;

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
        var command = new Command("locate", "Finds the receiver and the surfaces around it from the paths of one transmitter.")
        {
            paths, tx, unknown, method, select, weights, clusters, output,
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
            var location = Location.Of(PathList.LoadGeometry(parsed.GetRequiredValue(paths)), origin, options, terminal.Cancellation);
            Write(terminal.Out, location);
            terminal.Warn(location.Warnings);
            if (parsed.GetValue(output) is { } file)
            {
                location.Save(file);
            }
        });
        return command;
    }

    private static Position Point(string text) =>
        Array.ConvertAll(text.Split(','), part => double.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) ? value : double.NaN)
            is [var x, var y, var z] && double.IsFinite(x + y + z)
            ? new(x, y, z)
            : throw new InputException($"--tx-position takes three numbers between commas, such as 20,0,8.5, not '{text}'.");

    private static string[] Cells(Position point) => [.. new[] { point.X, point.Y, point.Z }.Select(part => (Math.Round(part, 3) + 0.0).ToString("F3", CultureInfo.InvariantCulture))];

    private static void Write(TextWriter writer, Location location)
    {
        void Line(FormattableString text) => writer.WriteLine(FormattableString.Invariant(text));
        int Count(PathRole role) => location.Roles.Count(own => own == role);

        Line($"Position {string.Join(", ", Cells(location.PositionM))} m +/- {location.RmsErrorM:F3} m{(location.IsPlanar ? ", in the plane" : "")}.");
        if (location.ClockOffsetStdS is { } clock)
        {
            Line($"Clock offset {location.ClockOffsetS * 1e9:F3} +/- {clock * 1e9:F3} ns.");
        }

        if (location.HeadingStdDeg is { } heading)
        {
            Line($"Heading {location.HeadingDeg:F2} +/- {heading:F2} deg.");
        }

        Line($"Paths: {Count(PathRole.Direct)} direct, {Count(PathRole.SingleBounce)} single bounce, {Count(PathRole.Unused)} unused.");
        List<string[]> rows =
        [
            ["surface", "points", "x m", "y m", "z m", "spread x", "y", "z", "normal x", "y", "z"],
            .. location.Surfaces.Select<MapSurface, string[]>((surface, i) =>
                [$"{i + 1}", $"{location.Scatterers.Count(s => s.Surface == i)}", .. Cells(surface.CentreM), .. Cells(surface.SpreadM), .. Cells(surface.Normal)]),
        ];
        if (rows.Count > 1)
        {
            TextTable.Write(writer, rows, alignRight: true);
        }
    }
}
