namespace Raysift.Files;

/// <summary>The <c>[snapshots]</c> table of a setup file.</summary>
internal static class SnapshotTable
{
    private static readonly string[] Unknowns = ["phase", "gain", "clock", "port_levels", "port_phases"];

    /// <summary>Times may lie in the data file, which <paramref name="data"/> opens.</summary>
    public static SnapshotSeries? Read(TomlNode? table, Func<ArrayFile> data) => table?.Allow("paths", "interval_s", "times_s", "unknown") is null
        ? null
        : new(Enum.Parse<SnapshotPaths>(table["paths"]?.Choice("separate", "static", "fading", "moving") ?? "separate", true))
        {
            IntervalS = table["interval_s"]?.Positive(),
            TimesS = table["times_s"]?.Numbers(data),
            Unknown = (table["unknown"] is { IsEmptyList: false } listed ? listed.Items() : [])
                .Aggregate(SnapshotUnknowns.None, (all, item) => all | (SnapshotUnknowns)(1 << Array.IndexOf(Unknowns, item.Choice(Unknowns)))),
        };
}
