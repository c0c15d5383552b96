using Raysift.Core;

namespace Raysift;

/// <summary>
/// Follows paths along estimates that are evenly spaced in time, and gives each a number that stays with it, also through a crossing
/// or a fade of a few steps. It remembers only the tracks that are alive, and serves one thread at a time.
/// </summary>
public sealed class PathTracker
{
    private readonly Sounder sounder;
    private readonly bool hasOwnClock;
    private Tracks tracks = Tracking.none;
    private Channel? last;

    /// <summary>A tracker without tracks.</summary>
    /// <param name="setup">The setup of every estimate. Its resolution is the measure of how far a path has moved.</param>
    /// <param name="snapshots">The snapshots behind each estimate, if the paths are moving.</param>
    /// <exception cref="InputException">The setup cannot be used.</exception>
    public PathTracker(Setup setup, int snapshots = 1)
    {
        var series = setup.Snapshots is { Paths: SnapshotPaths.Moving } moving ? moving.Window(0, Math.Clamp(snapshots, 0, moving.TimesS?.Count ?? int.MaxValue)) : null;
        sounder = (setup with { Snapshots = series }).SeriesOf(setup.ToCore(), series?.TimesS?.Count ?? snapshots);
        hasOwnClock = setup.Snapshots?.Unknown.HasFlag(SnapshotUnknowns.Clock) ?? false;
    }

    /// <summary>The last estimate with its paths where they should be next, for <see cref="EstimateOptions.Start"/>; null before the first.</summary>
    /// <param name="elapsedS">The time from that estimate's first snapshot to the next one's. It matters only to paths with a Doppler.</param>
    /// <exception cref="InputException">The time is negative.</exception>
    public Channel? Predict(double elapsedS = 0) => last is null
        ? null
        : last with { Paths = [.. InputException.Guarding(null, () => Tracking.predict(sounder, elapsedS, tracks)).Select(path => ChannelPath.FromCore(path) with { Gains = null })] };

    /// <summary>Takes in the next estimate, and returns it with a <see cref="ChannelPath.Track"/> on each path.</summary>
    /// <param name="estimate">The estimate.</param>
    /// <param name="elapsedS">As in <see cref="Predict"/>.</param>
    /// <exception cref="InputException">The time is negative, or a path lacks what the setup observes.</exception>
    public ChannelEstimate Follow(ChannelEstimate estimate, double elapsedS = 0)
    {
        (tracks, var numbers) = InputException.Guarding(
            null, () => Tracking.update(sounder, elapsedS, hasOwnClock, estimate.Paths.Select(path => path.ToWeightedCore()), tracks));
        last = estimate.ToChannel();
        return estimate with { Paths = [.. estimate.Paths.Zip(numbers, (path, number) => path with { Track = number })] };
    }
}
