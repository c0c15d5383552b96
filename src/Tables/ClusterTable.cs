namespace Raysift.Tables;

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
        ("doppler Hz", "F1", c => c.DopplerHz),
        ("spread Hz", "F1", c => c.DopplerSpreadHz),
        ("power dB", "F1", c => 10 * Math.Log10(c.Power)),
        ("evidence dB", "F1", c => c.EvidenceDb),
    ];

    public static List<string[]> Rows(IReadOnlyList<DiffuseCluster> clusters)
    {
        var shown = Array.FindAll(Columns, column => clusters.Any(cluster => column.Value(cluster) is not null));
        var rows = clusters.Select<DiffuseCluster, string[]>((cluster, i) =>
            [Cells.Text(i + 1, "F0"), .. shown.Select(column => Cells.Text(column.Value(cluster), column.Format))]);
        return [["cluster", .. shown.Select(column => column.Title)], .. rows];
    }

    /// <summary>A sentence about an estimate's clusters, if it has any.</summary>
    public static string? Summary(ChannelEstimate estimate) => estimate.Diffuse.Count is > 0 and var count
        ? FormattableString.Invariant(
            $"{count} diffuse {(count == 1 ? "cluster" : "clusters")} with {100 * estimate.DiffuseShare:G3}% of the power; flatness {estimate.Flatness:F3}.")
        : null;
}
