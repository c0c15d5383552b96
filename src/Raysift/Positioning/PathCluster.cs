using Raysift.Core;

namespace Raysift;

/// <summary>
/// A cluster of paths. Distances are the multipath component distance: half the chord between two paths' directions at
/// each end, and their difference in delay times the delays' standard deviation over their span squared.
/// </summary>
public sealed class PathCluster
{
    private PathCluster(PathGroup group)
    {
        (Members, Mean) = (group.Members, ChannelPath.FromCore(group.Mean));
        Spread = PathParameter.All.Aggregate(new PathStd(), (std, field) => field.Std.With(std, group.Spread(field.Parameter)?.Value * field.PerSiUnit));
    }

    /// <summary>The paths' indices in the list, from 0.</summary>
    public IReadOnlyList<int> Members { get; }

    /// <summary>The unweighted mean of the delay and of each angle, the angles' on the circle, with the total power.</summary>
    public ChannelPath Mean { get; }

    /// <summary>The RMS differences from that mean.</summary>
    public PathStd Spread { get; }

    /// <summary>Clusters by k-means, the strongest first. Without a count, the silhouette chooses one up to 12.</summary>
    /// <exception cref="InputException">The count is out of range, or the paths share no delay or angle.</exception>
    public static IReadOnlyList<PathCluster> KMeans(IReadOnlyList<ChannelPath> paths, int? count = null, CancellationToken cancellation = default) =>
        Of(paths, core => count is { } given ? PathGroups.kMeans(given, core, cancellation) : PathGroups.kMeansChosen(core, cancellation));

    /// <summary>Clusters by DBSCAN, whose cores have so many paths within a radius. Stray paths are in none.</summary>
    /// <exception cref="InputException">An argument is out of range, or the paths share no delay or angle.</exception>
    public static IReadOnlyList<PathCluster> Dbscan(
        IReadOnlyList<ChannelPath> paths, double radius = 0.1, int leastPaths = 3, CancellationToken cancellation = default) =>
        Of(paths, core => PathGroups.dbscan(radius, leastPaths, core, cancellation));

    private static PathCluster[] Of(IReadOnlyList<ChannelPath> paths, Func<IEnumerable<Core.Path>, PathGroup[]> find) =>
        [.. InputException.Guarding(PathList.FileOf(paths), () => find(paths.Select(path => path.ToCore()))).Select(group => new PathCluster(group))];
}
