using Raysift.Core;

namespace Raysift;

/// <summary>A way of finding a position.</summary>
public enum LocateMethod
{
    /// <summary>A weighted fit that sets aside paths which bounced more than once.</summary>
    Robust,

    /// <summary>The least-squares fix of Wen et al., which takes every chosen path for a single bounce.</summary>
    SearchFree,
}

/// <summary>The paths that the search-free fix takes from each cluster, besides any direct one.</summary>
public enum PathSelection
{
    /// <summary>All of them.</summary>
    All,

    /// <summary>Their mean.</summary>
    Mean,

    /// <summary>The shortest.</summary>
    Shortest,

    /// <summary>The two shortest.</summary>
    FirstTwo,
}

/// <summary>The weights of the search-free fix.</summary>
public enum PathWeights
{
    /// <summary>The same for all paths.</summary>
    Equal,

    /// <summary>Each path's power.</summary>
    Power,
}

/// <summary>How a position is found.</summary>
public sealed record LocateOptions
{
    /// <summary>The method.</summary>
    public LocateMethod Method { get; init; }

    /// <summary>Whether an offset of all delays is solved for.</summary>
    public bool IsClockUnknown { get; init; }

    /// <summary>Whether an offset of all arrival azimuths is solved for.</summary>
    public bool IsHeadingUnknown { get; init; }

    /// <summary>The paths that the search-free fix takes.</summary>
    public PathSelection Selection { get; init; }

    /// <summary>The weights that it gives them.</summary>
    public PathWeights Weights { get; init; }

    /// <summary>The number of surfaces, and of the clusters that paths are selected from. By default both are found.</summary>
    public int? Clusters { get; init; }

    internal LocatorOptions ToCore()
    {
        var options = Locator.withUnknownClock(IsClockUnknown, Locator.withUnknownHeading(IsHeadingUnknown, Locator.defaults));
        options = Clusters is { } count ? Locator.withClusters(count, options) : options;
        return Method == LocateMethod.SearchFree ? Locator.withSearchFree((PathChoice)Selection, Weights == PathWeights.Power, options)
            : Selection == PathSelection.All && Weights == PathWeights.Equal ? options
            : throw new ArgumentException("the robust fit selects and weighs the paths itself; choose the search-free method, or leave those out");
    }
}
