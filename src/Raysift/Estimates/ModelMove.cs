namespace Raysift;

/// <summary>A way of changing the model.</summary>
public enum MoveKind
{
    /// <summary>Paths were added. Others may have gone, once those made them needless.</summary>
    AddPaths,

    /// <summary>A path was dropped.</summary>
    DropPath,

    /// <summary>A path became two.</summary>
    SplitPath,

    /// <summary>Two paths became one.</summary>
    MergePaths,

    /// <summary>A path went to another lobe: a grating lobe, or a sidelobe of a band with gaps.</summary>
    OtherLobe,

    /// <summary>All paths were fitted together.</summary>
    FitPaths,

    /// <summary>The clusters were fitted, and added, merged or dropped.</summary>
    FitClusters,

    /// <summary>A crowd of paths became diffuse scattering.</summary>
    PathsToCluster,

    /// <summary>A peak of the diffuse scattering became a path.</summary>
    ClusterToPath,

    /// <summary>Flaws of the hardware were fitted, in place of the paths and clusters that stood for them.</summary>
    FitFlaws,
}

/// <summary>A change to the model that an estimate kept.</summary>
public sealed record ModelMove
{
    /// <summary>What was done.</summary>
    public MoveKind Kind { get; init; }

    /// <summary>The path that was dropped, split or moved, or the strongest of several, as it was then.</summary>
    public ChannelPath? Place { get; init; }

    /// <summary>By how much the number of paths grew.</summary>
    public int Paths { get; init; }

    /// <summary>By how much the number of clusters grew.</summary>
    public int Clusters { get; init; }

    /// <summary>
    /// The change of the score in nats, which is below 0. It is null where a limit forced the move: the most paths, the
    /// dynamic range, the field of view, or too few samples for a cluster.
    /// </summary>
    public double? ScoreChange { get; init; }

    internal static ModelMove FromCore(Core.Move move) => new()
    {
        Kind = (MoveKind)move.Kind,
        Place = move.Place is { } place ? ChannelPath.FromCore(place.Value) : null,
        Paths = move.Paths,
        Clusters = move.Clusters,
        ScoreChange = move.Change?.Value,
    };
}
