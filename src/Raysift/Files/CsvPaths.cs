using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace Raysift.Files;

/// <summary>Paths as a table: one row each, under a header with the names of <see cref="PathRow"/>.</summary>
internal static class CsvPaths
{
    private static readonly char[] Separators = [',', ';', '\t', '|'];

    public static void Write(Stream stream, IReadOnlyList<ChannelPath> paths)
    {
        var rows = paths.Select(PathRow.Numbers).ToList();
        var columns = Enumerable.Range(0, PathRow.Names.Length).Where(c => rows.Count == 0 || rows.Any(row => row[c] is not null)).ToList();
        using var writer = new StreamWriter(stream, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };
        writer.WriteLine(string.Join(',', columns.Select(c => PathRow.Names[c])));
        foreach (var row in rows)
        {
            writer.WriteLine(string.Join(',', columns.Select(c => row[c]?.ToString(CultureInfo.InvariantCulture))));
        }
    }

    public static List<ChannelPath> Read(string file, string text)
    {
        var lines = text.Split('\n');
        var (above, separator) = FindHeader(file, lines);
        var options = Sep.New(separator).Reader(o => o with { HasHeader = false, Unescape = true, DisableColCountCheck = true, Trim = SepTrim.All });
        using var reader = options.FromText(string.Join('\n', lines.Skip(above)));
        var paths = new List<ChannelPath>();
        var line = above + 1;
        string[]? header = null;
        char? decimalMark = separator == ',' ? '.' : null;
        foreach (var row in reader)
        {
            var cells = row[..].ToStringsArray();
            var place = TextFile.Place(file, line);
            line += 1 + row.Span.Count('\n');
            if (row.Span.Count('"') % 2 == 1)
            {
                throw InputException.At(place, $"a quotation mark is not closed.");
            }

            if (header is null)
            {
                header = ReadHeader(cells, place);
            }
            else if (!cells.All(string.IsNullOrWhiteSpace) && !IsComment(cells, header))
            {
                // A short row has lost a cell, and may have lost it anywhere.
                if (cells.Length <= Array.FindLastIndex(header, PathRow.Names.Contains) || cells.Skip(header.Length).Any(cell => cell.Length > 0))
                {
                    throw InputException.At(place, $"there are {cells.Length} cells, but the header has {header.Length}.");
                }

                paths.Add(PathRow.Build(
                    name => cells.ElementAtOrDefault(Array.IndexOf(header, name)) is { Length: > 0 } cell
                        ? Number(cell, name, ref decimalMark, place)
                        : null,
                    place));
            }
        }

        return paths;
    }

    /// <summary>A row that starts with #, unless it is a full row that starts with a spreadsheet's error, such as #N/A.</summary>
    private static bool IsComment(string[] cells, string[] header) =>
        cells[0].StartsWith('#') && !(cells.Length >= header.Length && cells[0] is [_, '#' or (>= 'A' and <= 'Z'), ..]);

    private static string Normalise(string name) =>
        string.Join('_', name.Replace('"', ' ').Replace('-', ' ').Trim().TrimStart('#').ToLowerInvariant()
            .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));

    /// <summary>The first line with two of our names, and what separates them. Any title above it is skipped.</summary>
    private static (int Line, char Separator) FindHeader(string file, string[] lines)
    {
        for (var line = 0; line < lines.Length; line++)
        {
            foreach (var separator in Separators)
            {
                if (lines[line].Split(separator).Count(cell => PathRow.Names.Contains(Normalise(cell))) > 1)
                {
                    return (line, separator);
                }
            }
        }

        throw InputException.At(
            file, $"no header row was found. A path table has columns such as delay_s, aoa_az_deg, gain_re and gain_im.");
    }

    private static string[] ReadHeader(string[] cells, string place)
    {
        var header = Array.ConvertAll(cells, Normalise);
        PathRow.CheckNames(header, place);
        return PathRow.Names.FirstOrDefault(name => header.Count(cell => cell == name) > 1) is { } twice
            ? throw InputException.At(place, $"there are two columns named {twice}.")
            : header;
    }

    /// <summary>The first mark seen is the file's decimal mark; the other would be a thousands mark, and is refused.</summary>
    private static double Number(string cell, string name, ref char? decimalMark, string place)
    {
        decimalMark ??= cell.Contains(',') ? ',' : cell.Contains('.') ? '.' : null;
        if (cell.Contains(decimalMark == ',' ? '.' : ','))
        {
            throw InputException.At(place, $"{name} is \"{cell}\", but the file's decimal mark is \"{decimalMark}\".");
        }

        var plain = cell.Replace(',', '.').Replace('\u2212', '-').Trim();
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number)
            ? number
            : throw InputException.At(place, $"{name} must be a finite number, not \"{cell}\".");
    }
}
