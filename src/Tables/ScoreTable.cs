using static Raysift.Tables.Cells;

namespace Raysift.Tables;

/// <summary>A score, for people.</summary>
internal static class ScoreTable
{
    public static string Summary(PathScore score) => $"{score.Pairs.Count} associated, {score.Missed.Count} missed, {score.Ghosts.Count} ghost.";

    public static string? Channels(PathScore score) => score.ChannelNmseDb is { } nmse ? $"NMSE of the users' channels: {Text(nmse, "F1")} dB." : null;

    /// <summary>The kinds of error that the score has, each with its units in one of the score's.</summary>
    public static IEnumerable<(string Title, PathErrors Errors, double Unit)> Kinds(PathScore score) =>
        from kind in new[] { ("delay ns", score.DelayS, 1e9), ("aoa deg", score.AoaDeg, 1), ("aod deg", score.AodDeg, 1), ("gain dB", score.GainDb, 1), ("doppler Hz", score.DopplerHz, 1) }
        where kind.Item2 is not null
        select (kind.Item1, kind.Item2!, kind.Item3);

    public static List<string[]> Errors(PathScore score) =>
    [
        ["error", "median", "90%", "largest", "scale"],
        .. from kind in Kinds(score)
           let figures = new[] { kind.Errors.Percentile(50), kind.Errors.Percentile(90), kind.Errors.Percentile(100), kind.Errors.Scale }
           select figures.Select(figure => Text(figure * kind.Unit, "F4")).Prepend(kind.Title).ToArray(),
    ];

    /// <summary>Both curves at 1, 2, 5, 10 and so on paths, and at the last estimate.</summary>
    public static List<string[]> Nmse(PathScore score)
    {
        static string At(IReadOnlyList<double> curve, int count) => count <= curve.Count && curve[count - 1] > -300 ? Text(curve[count - 1], "F1") : "";

        int[] round = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000];
        var counts = round.Append(score.NmseDb.Count).Where(count => count > 0 && (count < score.IdealNmseDb.Count || count <= score.NmseDb.Count));
        var columns = score.NmseDb.Count > 0 ? 3 : 2;
        List<string[]> rows =
        [
            ["paths", "ideal NMSE dB", "NMSE dB"],
            .. counts.Distinct().Order().Select(count => new[] { Text(count, "F0"), At(score.IdealNmseDb, count), At(score.NmseDb, count) }),
        ];
        return rows.ConvertAll(row => row[..columns]);
    }
}
