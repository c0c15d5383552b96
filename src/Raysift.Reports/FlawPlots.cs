using Raysift.Tables;

namespace Raysift.Reports;

/// <summary>The fitted values of the hardware's flaws.</summary>
internal static class FlawPlots
{
    private static readonly string[] Colours = [Plot.Blue, Plot.Red, Plot.Green];

    /// <summary>For the ending of a name, the unit that it is shown in, and how many of those make one of its own.</summary>
    private static readonly Dictionary<string, (string Unit, double Scale)> Units = new()
    {
        ["db"] = ("dB", 1),
        ["deg"] = ("deg", 1),
        ["s"] = ("ns", 1e9),
        ["m"] = ("mm", 1e3),
        ["hz"] = ("MHz", 1e-6),
    };

    /// <summary>A plot for each unit among a flaw's values, over its ports, tones, distances or delays.</summary>
    public static IEnumerable<Plot> Of(Flaw flaw)
    {
        var along = flaw.Kind switch { FlawKind.Ripple => "frequency_hz", FlawKind.Coupling => "distance_m", FlawKind.Wavefront => "delay_s", _ => "" };
        var values = flaw.Values;
        var shown = values.Where(one => one.Key != along && one.Value.Count > 1 && Units.ContainsKey(Ending(one.Key)) && one.Value.Any(value => value != 0));
        foreach (var group in shown.GroupBy(one => Ending(one.Key)))
        {
            var across = values.ContainsKey(along) ? Title([along]) : flaw.End is null ? "tone" : "port";
            var plot = new Plot(
                $"{FlawTable.Name(flaw)}{flaw.End switch { LinkEnd.Rx => " at the receiver", LinkEnd.Tx => " at the transmitter", _ => "" }}.",
                "The fitted values. Whatever the paths could also explain is left out of them.",
                new { xaxis = Plot.Axis(across), yaxis = Plot.Axis(Title([.. group.Select(one => one.Key)])) });
            foreach (var (index, (name, series)) in group.Index())
            {
                var x = values.TryGetValue(along, out var places) ? Scaled(along, places) : [.. series.Select((_, i) => (float)i)];
                var color = Colours[index % Colours.Length];
                plot.Add("scatter", new { name = Stem(name), x, y = Scaled(name, series), mode = flaw.End is null ? "lines" : "markers", marker = new { color }, line = new { color } });
            }

            yield return plot;
        }
    }

    private static string Ending(string name) => name[(name.LastIndexOf('_') + 1)..];

    private static string Stem(string name) => name[..name.LastIndexOf('_')];

    private static string Title(string[] names) => $"{string.Join(", ", names.Select(Stem))} ({Units[Ending(names[0])].Unit})";

    private static float[] Scaled(string name, IReadOnlyList<double> values) => [.. values.Select(value => (float)(value * Units[Ending(name)].Scale))];
}
