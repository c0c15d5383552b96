using Raysift.Core;
using Raysift.Tables;

namespace Raysift.Reports;

/// <summary>Paths as marks over two of their parameters, on the measurement's power if there is a measurement.</summary>
internal static class PathPlots
{
    /// <summary>The levels that a map's colours span.</summary>
    private const double RangeDb = 45;

    private static readonly (Parameter Across, Parameter Up)[] Planes =
    [
        (Parameter.Delay, Parameter.Doppler),
        (Parameter.Delay, Parameter.ArrivalAzimuth),
        (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation),
        (Parameter.Delay, Parameter.DepartureAzimuth),
        (Parameter.DepartureAzimuth, Parameter.DepartureElevation),
        (Parameter.DepartureAzimuth, Parameter.ArrivalAzimuth),
    ];

    public static IEnumerable<Plot> Of(IReadOnlyList<ChannelPath> paths, IReadOnlyList<ChannelPath>? truth, (BartlettMap[] Maps, double[] DelaysNs)? measured)
    {
        var further = PathParameter.All.Select(own => own.Parameter).Where(own => own == Parameter.Doppler || !Planes.Any(plane => plane.Across == own || plane.Up == own))
            .SelectMany(own => new[] { (Parameter.ArrivalAzimuth, own), (Parameter.DepartureAzimuth, own) });
        var bare = (measured is null ? Planes : []).Concat(further)
            .Select(plane => (Quantity.Of(plane.Item1), Quantity.Of(plane.Item2))).Append((Quantity.Of(Parameter.Delay), Quantity.Gain))
            .Where(plane => paths.Any(path => plane.Item1.Value(path) is not null && plane.Item2.Value(path) is not null));
        return
        [
            .. measured?.Maps.Select(map => OnPower(map, measured.Value.DelaysNs, paths, truth)) ?? [],
            .. bare.Select(plane => Bare(plane.Item1, plane.Item2, paths, truth)),
        ];
    }

    private static Plot Bare(Quantity across, Quantity up, IReadOnlyList<ChannelPath> paths, IReadOnlyList<ChannelPath>? truth)
    {
        var plot = new Plot(Title(across, up), "Stronger paths have larger marks. Bars are one standard deviation.", new { xaxis = Plot.Axis(across.Title), yaxis = Plot.Axis(up.Title) });
        return Marked(plot, (across.Together(paths), up.Together(paths)), (paths, truth), (Plot.Blue, Plot.Red), hasBars: true);
    }

    private static Plot OnPower(BartlettMap map, double[] delaysNs, IReadOnlyList<ChannelPath> paths, IReadOnlyList<ChannelPath>? truth)
    {
        var ((across, x, xRange), (up, y, yRange)) = (Axis(map.Across, map.Columns), Axis(map.Up, map.Rows));
        var peak = map.Power.Max(row => row.Max());
        var z = Array.ConvertAll(map.Power, row => Array.ConvertAll(row, power => Plot.Decibels(power / peak)));
        var plot = new Plot(
            Title(across, up),
            "The measurement through a steered beam, with its sidelobes. Stronger paths have larger marks.",
            new { xaxis = Plot.Axis(across.Title, map.Across == Parameter.Delay ? delaysNs : xRange), yaxis = Plot.Axis(up.Title, yRange) });
        var zmin = Math.Clamp(z.SelectMany(row => row).Min() ?? 0, -RangeDb, -3);
        var colorscale = new object[][] { [0, "#FFFFFF"], [0.3, "#E3F0F8"], [0.65, "#93C6E6"], [1, "#2B7BBA"] };
        plot.Add("heatmap", new { x, y, z, zmin, zmax = 0, colorscale, zsmooth = "best", name = "dB", colorbar = new { title = new { text = "dB" }, thickness = 12, len = 0.6, y = 0, yanchor = "bottom" } });
        return Marked(plot, (across, up), (paths, truth), (Plot.Red, "#000000"), hasBars: false);
    }

    /// <summary>A map's axis. Its azimuths may run past 180 degrees, and the paths' then follow them.</summary>
    private static (Quantity Quantity, double[] Points, double[] Range) Axis(Parameter parameter, double[] values)
    {
        var own = Quantity.Of(parameter);
        var points = Array.ConvertAll(values, value => value * own.PerSiUnit);
        var (middle, half) = ((points[0] + points[^1]) / 2, (points[1] - points[0]) / 2);
        return (own.Around(middle), points, [points[0] - half, points[^1] + half]);
    }

    private static string Title(Quantity across, Quantity up) => $"{char.ToUpperInvariant(up.Name[0])}{up.Name[1..]} over {across.Name}.";

    private static Plot Marked(
        Plot plot, (Quantity Across, Quantity Up) axes, (IReadOnlyList<ChannelPath> Found, IReadOnlyList<ChannelPath>? True) lists, (string Found, string True) colours, bool hasBars)
    {
        var strongest = lists.Found.Concat(lists.True ?? []).Max(Quantity.Gain.Value);
        void Add(string name, IReadOnlyList<ChannelPath> paths, string color, string symbol, double scale)
        {
            // A bar that is longer than the paths' whole spread would set the axis, and stays in the table.
            double? Longest(Quantity quantity) => paths.Count > 1 ? paths.Max(quantity.Value) - paths.Min(quantity.Value) : double.MaxValue;
            IEnumerable<double?> Lengths(Quantity quantity, double? longest) => paths.Select(quantity.Std).Select(std => std <= longest ? std : null);
            object Bars(Quantity quantity) => new { array = Lengths(quantity, Longest(quantity)), color, visible = hasBars, thickness = 1, width = 0 };
            var size = paths.Select(path => Math.Round(scale * Math.Max(4, 15 + ((Quantity.Gain.Value(path) - strongest) / 4) ?? 0), 1));
            plot.Add("scatter", new
            {
                name,
                x = paths.Select(axes.Across.Value),
                y = paths.Select(axes.Up.Value),
                text = paths.Select((path, i) => $"path {i + 1}, {Cells.Text(Quantity.Gain.Value(path), "F1")} dB"),
                mode = "markers",
                marker = new { color, symbol, size, opacity = 0.9, line = new { color, width = 1.2 } },
                error_x = Bars(axes.Across),
                error_y = Bars(axes.Up),
            });
        }

        Add("found", lists.Found, colours.Found, "circle-open", 1);
        if (lists.True is not null)
        {
            Add("true", lists.True, colours.True, "cross-thin", 0.6);
        }

        return plot;
    }
}
