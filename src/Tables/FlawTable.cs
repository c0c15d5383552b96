using System.Text.Json;

namespace Raysift.Tables;

/// <summary>Flaws for people.</summary>
internal static class FlawTable
{
    public static string Name(Flaw flaw) => JsonNamingPolicy.SnakeCaseLower.ConvertName(flaw.Kind.ToString());

    /// <summary>A line for each flaw, with its level and its advice.</summary>
    public static IEnumerable<string> Sentences(IReadOnlyList<Flaw> flaws) => flaws.Select(flaw =>
        $"Flaw {Name(flaw)}{(flaw.LevelDb is null ? "" : $" at {Cells.Text(flaw.LevelDb, "F1")} dB")}{(flaw.Advice is null ? "" : ", " + flaw.Advice)}.");
}
