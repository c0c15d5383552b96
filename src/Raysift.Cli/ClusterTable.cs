using System.Globalization;

namespace Raysift.Cli;

/// <summary>Diffuse clusters as a table for people.</summary>
internal static class ClusterTable
{
    private static readonly (string Title, string Format, Func<DiffuseCluster, double?> Value)[] Columns =
    [
        ("onset ns", "F3", c => c.OnsetS * 1e9),
        ("1/decay ns", "F3", c => 1e9 / c.DecayPerS),
        ("aoa az deg", "F1", c => c.AoaAzDeg),
        ("kappa", "F1", c => c.AoaKappa),
        ("aoa el deg", "F1", c => c.AoaElDeg),
        ("kappa", "F1", c => c.AoaElKappa),
        ("aod az deg", "F1", c => c.AodAzDeg),
        ("kappa", "F1", c => c.AodKappa),
        ("aod el deg", "F1", c => c.AodElDeg),
        ("kappa", "F1", c => c.AodElKappa),
        ("power dB", "F1", c => 10 * Math.Log10(c.Power)),
    ];

    /// <summary>Writes the clusters of an estimate and a line about them, if it has any.</summary>
    public static void Write(TextWriter writer, ChannelEstimate estimate)
    {
        var clusters = estimate.Diffuse;
        if (clusters.Count == 0)
        {
            return;
        }

        var shown = Array.FindAll(Columns, column => clusters.Any(cluster => column.Value(cluster) is not null));
        var rows = clusters.Select<DiffuseCluster, string[]>((cluster, i) =>
        [
            (i + 1).ToString(CultureInfo.InvariantCulture),
            .. shown.Select(column => column.Value(cluster)?.ToString(column.Format, CultureInfo.InvariantCulture) ?? ""),
        ]);
        TextTable.Write(writer, [["cluster", .. shown.Select(column => column.Title)], .. rows], alignRight: true);
        writer.WriteLine(FormattableString.Invariant(
            $"{clusters.Count} diffuse {(clusters.Count == 1 ? "cluster" : "clusters")} with {100 * estimate.DiffuseShare:G3}% of the power; flatness {estimate.Flatness:F3}."));
    }
}
