using static Raysift.Tables.Cells;

namespace Raysift.Tables;

/// <summary>The moves of an estimate as a table for people.</summary>
internal static class MoveTable
{
    /// <summary>Each move with its change of the score, and the path that it concerns.</summary>
    public static List<string[]> Rows(IReadOnlyList<ModelMove> moves)
    {
        var places = PathTable.Rows([.. moves.Select(move => move.Place).OfType<ChannelPath>()]);
        List<string[]> rows = [["move", "what", "paths", "clusters", "score nats", .. places[0][1..]]];
        var next = 1;
        foreach (var move in moves)
        {
            var place = move.Place is null ? [.. places[0].Select(_ => "")] : places[next++];
            var change = move.ScoreChange is null ? "a limit" : Text(move.ScoreChange, "F1");
            rows.Add([Text(rows.Count, "F0"), Name(move.Kind), Growth(move.Paths), Growth(move.Clusters), change, .. place[1..]]);
        }

        return rows;
    }

    private static string Growth(int count) => count == 0 ? "" : Text(count, "+0;-0");

    private static string Name(MoveKind kind) => kind switch
    {
        MoveKind.AddPaths => "add",
        MoveKind.DropPath => "drop",
        MoveKind.SplitPath => "split",
        MoveKind.MergePaths => "merge",
        MoveKind.OtherLobe => "other lobe",
        MoveKind.FitPaths => "fit paths",
        MoveKind.FitClusters => "fit clusters",
        MoveKind.FitFlaws => "fit flaws",
        MoveKind.PathsToCluster => "paths to cluster",
        _ => "cluster to path",
    };
}
