using Raysift.Core;

namespace Raysift;

/// <summary>What the paths in a measurement's snapshots have in common.</summary>
public enum SnapshotPaths
{
    /// <summary>Nothing: each snapshot has its own, and an estimate has the first one's.</summary>
    Separate,

    /// <summary>Everything, apart from <see cref="SnapshotSeries.Unknown"/>. Gains and delays refer to the first snapshot.</summary>
    Static,

    /// <summary>Delays and directions. Each path has a gain for every snapshot.</summary>
    Fading,

    /// <summary>Everything. Each path turns by its Doppler, from the first snapshot on.</summary>
    Moving,
}

/// <summary>What changes from one snapshot of a still scene to the next, and is not known. The values add up.</summary>
[Flags]
public enum SnapshotUnknowns
{
    /// <summary>Only the noise changes.</summary>
    None = 0,

    /// <summary>A phase of all ports.</summary>
    Phase = 1,

    /// <summary>A level of all ports.</summary>
    Gain = 2,

    /// <summary>A delay of all paths.</summary>
    Clock = 4,

    /// <summary>The level of each receive port; of each transmit port if there is one receiver.</summary>
    PortLevels = 8,

    /// <summary>The phase of each of those ports.</summary>
    PortPhases = 16,
}

/// <summary>How a measurement's snapshots belong together.</summary>
/// <param name="Paths">What their paths share.</param>
public sealed record SnapshotSeries(SnapshotPaths Paths)
{
    /// <summary>The time from one snapshot to the next. Moving paths need this or <see cref="TimesS"/>.</summary>
    public double? IntervalS { get; init; }

    /// <summary>The time of each snapshot, if they are uneven. They must rise.</summary>
    public IReadOnlyList<double>? TimesS { get; init => field = value is null ? null : ValueList.Of(value); }

    /// <summary>What each snapshot of static paths has of its own.</summary>
    public SnapshotUnknowns Unknown { get; init; }

    /// <summary>Whether the snapshots together are one measurement of the core.</summary>
    internal bool IsJoint => Paths is SnapshotPaths.Fading or SnapshotPaths.Moving;

    internal Core.SnapshotUnknowns CoreUnknown => (Core.SnapshotUnknowns)Unknown;

    /// <summary>Refuses parts that do not go together, by their keys in a setup file.</summary>
    internal void Check(Sounder single)
    {
        const SnapshotUnknowns InGains = SnapshotUnknowns.Phase | SnapshotUnknowns.Gain;
        var fault = !Enum.IsDefined(Paths) ? "snapshots.paths has no such value"
            : IntervalS is not null && TimesS is not null ? "snapshots.interval_s does not go with snapshots.times_s; give one of them"
            : IntervalS is { } step && !(step > 0 && double.IsFinite(step)) ? "snapshots.interval_s must be above 0"
            : Paths == SnapshotPaths.Moving && (IntervalS ?? TimesS?.Count) is null ? "snapshots.interval_s is missing; moving paths need it, or snapshots.times_s"
            : Paths == SnapshotPaths.Moving && (Unknown & (SnapshotUnknowns.Phase | SnapshotUnknowns.PortPhases)) != 0 ? "snapshots.unknown has a phase, which leaves no Doppler to observe"
            : Paths != SnapshotPaths.Static && (Paths == SnapshotPaths.Fading ? Unknown & ~InGains : Unknown) != 0 ? "snapshots.unknown needs paths = \"static\"; fading paths may have phase and gain"
            : Enumerable.Range(1, Math.Max(0, (TimesS?.Count ?? 0) - 1)).FirstOrDefault(i => !(TimesS![i] > TimesS[i - 1])) is > 0 and var late
                ? FormattableString.Invariant($"snapshots.times_s must rise, but number {late} (counted from 0) does not")
            : null;
        if (fault is not null)
        {
            throw new ArgumentException(fault);
        }

        if (Paths == SnapshotPaths.Static)
        {
            StaticSeries.check(CoreUnknown, single);
        }
    }

    /// <summary>Refuses a number of snapshots that is not that of the times.</summary>
    internal void CheckCount(int count)
    {
        if (TimesS is { } times && times.Count != count)
        {
            throw new ArgumentException(FormattableString.Invariant($"snapshots.times_s has {times.Count} times, but there are {count} snapshots"));
        }
    }

    /// <summary>The sounder for <paramref name="count"/> snapshots, given that for one.</summary>
    internal Sounder ToCore(Sounder single, int count) => Paths switch
    {
        SnapshotPaths.Moving when count < 2 => throw new ArgumentException("snapshots.paths is \"moving\", which needs two snapshots or more"),
        SnapshotPaths.Moving => SounderModule.moving(TimesS ?? [.. Enumerable.Range(0, count).Select(i => i * IntervalS!.Value)], single),
        SnapshotPaths.Fading when count > 1 => SounderModule.fading(count, single),
        _ => single,
    };

    /// <summary>The series of <paramref name="count"/> snapshots from <paramref name="first"/>.</summary>
    internal SnapshotSeries Window(int first, int count) => TimesS is null ? this : this with { TimesS = [.. Enumerable.Range(first, count).Select(i => TimesS[i])] };

    /// <summary>The time from one snapshot to another, or 0 if no times are given.</summary>
    internal double Between(int first, int second) => TimesS is null ? (second - first) * (IntervalS ?? 0) : TimesS[second] - TimesS[first];
}
