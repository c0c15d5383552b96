namespace Raysift.Reports;

/// <summary>The tracks along a chain of estimates, a plot for each parameter.</summary>
internal sealed class TrackPlots
{
    /// <summary>The strongest paths of each step are kept, and the tracks with the most energy in those are drawn.</summary>
    private const int PathsPerStep = 20;
    private const int MaxTracks = 40;

    private static readonly string[] Colours = [Plot.Blue, Plot.Red, Plot.Green, Plot.Orange, "#CC79A7", "#56B4E9", "#000000"];

    private readonly Dictionary<int, List<(int Step, ChannelPath Path)>> tracks = [];
    private readonly int steps;

    /// <summary>Goes over the estimates once.</summary>
    public TrackPlots(IEnumerable<ChannelEstimate> estimates, CancellationToken cancellation)
    {
        foreach (var estimate in estimates)
        {
            cancellation.ThrowIfCancellationRequested();
            foreach (var path in estimate.Paths.Where(path => path.Track is not null).Take(PathsPerStep))
            {
                tracks.TryAdd(path.Track!.Value, []);
                tracks[path.Track.Value].Add((steps, path with { Std = null, Gains = path.Gains is null ? null : [path.Gain] }));
            }

            steps++;
        }
    }

    public string Summary => FormattableString.Invariant(
        $"{tracks.Count} tracks among the {PathsPerStep} strongest paths of {steps} steps{(tracks.Count > MaxTracks ? $"; the {MaxTracks} with the most energy are drawn" : "")}.");

    public IEnumerable<Plot> Plots()
    {
        var shown = tracks.OrderByDescending(track => track.Value.Sum(point => Math.Pow(10, (Quantity.Gain.Value(point.Path) ?? -1e3) / 10))).Take(MaxTracks).ToArray();
        ChannelPath[] all = [.. shown.SelectMany(track => track.Value.Select(point => point.Path))];
        foreach (var quantity in PathParameter.All.Select(own => Quantity.Of(own.Parameter)).Append(Quantity.Gain).Where(own => all.Any(path => own.Value(path) is not null)))
        {
            var (up, axes) = (quantity.Together(all), new { xaxis = Plot.Axis("step"), yaxis = Plot.Axis(quantity.Title), showlegend = false });
            var plot = new Plot($"Tracks in {quantity.Name}.", "A track has the same colour in all plots, and its number shows under the pointer.", axes);
            foreach (var (rank, (number, points)) in shown.Index())
            {
                var color = Colours[rank % Colours.Length];
                plot.Add("scatter", new
                {
                    name = FormattableString.Invariant($"track {number}"),
                    x = points.Select(point => point.Step),
                    y = Unwrapped(up, points.Select(point => point.Path)).ToArray(),
                    mode = "lines+markers",
                    line = new { color, width = 1 },
                    marker = new { color, size = 3 },
                });
            }

            yield return plot;
        }
    }

    /// <summary>A track's values, with each angle within half a turn of the one before.</summary>
    private static IEnumerable<double?> Unwrapped(Quantity quantity, IEnumerable<ChannelPath> paths)
    {
        double? last = null;
        foreach (var path in paths)
        {
            yield return last = (last is { } known ? quantity.Around(known) : quantity).Value(path);
        }
    }
}
