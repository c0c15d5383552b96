namespace Raysift.Cli;

/// <summary>Plain aligned columns, which survive pipes and narrow windows.</summary>
internal static class TextTable
{
    /// <summary>Writes rows, the first being the header. Numbers read best aligned right, and words left.</summary>
    public static void Write(TextWriter writer, IReadOnlyList<string[]> rows, bool alignRight)
    {
        var widths = new int[rows[0].Length];
        foreach (var row in rows)
        {
            for (var i = 0; i < row.Length; i++)
            {
                widths[i] = Math.Max(widths[i], row[i].Length);
            }
        }

        var text = new System.Text.StringBuilder();
        foreach (var row in rows)
        {
            var cells = row.Select((cell, i) => alignRight ? cell.PadLeft(widths[i]) : cell.PadRight(widths[i]));
            text.AppendLine(string.Join("  ", cells).TrimEnd());
        }

        writer.Write(text);
    }
}
