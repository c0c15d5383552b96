using System.Numerics;

namespace Raysift.Files;

/// <summary>A measured pattern as a table: a row for each direction, and any frequency, element and port, in any order.</summary>
internal static class CsvPattern
{
    /// <summary>In the order of <see cref="MeasuredPattern.Values"/>, which has the field components after the ports.</summary>
    private static readonly string[] Keys = ["frequency_hz", "element", "port", "elevation_deg", "azimuth_deg"];

    private static readonly string[] Parts = ["re", "im", "gain_db", "phase_deg"];

    private static readonly string[] Names = [.. Keys, .. new[] { "", "v_", "h_" }.SelectMany(prefix => Parts.Select(part => prefix + part))];

    private static readonly CsvTable Table = new(
        Names, [.. Keys, "gain_db", "phase_deg"], "A pattern table has columns such as azimuth_deg, elevation_deg, re and im.");

    public static MeasuredPattern Read(string file)
    {
        var rows = Table.Read(file, TextFile.Read(file, TextFile.LargestList), ReadRow);
        if (rows.Count == 0)
        {
            throw InputException.At(file, $"the table has no rows.");
        }

        var first = rows[0];
        if (rows.Find(row => row.Fields.Length != first.Fields.Length || row.Key.Zip(first.Key).Any(p => p.First is null != p.Second is null)) is { } odd)
        {
            throw InputException.At(odd.Place, $"the row fills other columns than the first one does.");
        }

        double[][] grids = [.. Keys.Select((_, k) => rows.Select(row => row.Key[k] ?? 0).Distinct().Order().ToArray())];
        var cells = StoredArray.Count(grids.Select(grid => grid.Length));
        var seen = new HashSet<int>();
        var directions = grids[3].Length * grids[4].Length;
        var values = cells <= rows.Count ? new Complex[(int)cells * first.Fields.Length] : throw Incomplete(file, grids, rows.Count);
        foreach (var row in rows)
        {
            var index = grids.Zip(row.Key).Aggregate(0, (flat, axis) => (flat * axis.First.Length) + Array.BinarySearch(axis.First, axis.Second ?? 0));
            if (!seen.Add(index))
            {
                throw InputException.At(row.Place, $"an earlier row has the same direction, frequency, element and port.");
            }

            var (table, direction) = Math.DivRem(index, directions);
            for (var field = 0; field < row.Fields.Length; field++)
            {
                values[(((table * row.Fields.Length) + field) * directions) + direction] = row.Fields[field];
            }
        }

        return new()
        {
            FrequenciesHz = first.Key[0] is null ? [] : grids[0],
            Elements = grids[1].Length,
            Ports = grids[2].Length,
            IsPolarimetric = first.Fields.Length == 2,
            ElevationsDeg = grids[3],
            AzimuthsDeg = grids[4],
            Values = values,
        };
    }

    private static InputException Incomplete(string file, double[][] grids, int rows)
    {
        var counts = string.Join(" times ", grids.Zip(Keys).Where(axis => axis.First.Length > 1).Select(axis => $"{axis.First.Length} of {axis.Second}"));
        return InputException.At(file, $"the {rows} rows do not fill the grid, which has {counts}.");
    }

    private static Row ReadRow(Func<string, double?> number, string place)
    {
        Complex? Value(string prefix) => Array.ConvertAll(Parts, part => number(prefix + part)) switch
        {
            [{ } re, { } im, _, _] => new(re, im),
            [null, null, { } db, { } phase] => Complex.FromPolarCoordinates(Math.Pow(10, db / 20), double.DegreesToRadians(phase)),
            [null, null, null, null] => null,
            _ => throw InputException.At(place, $"give {prefix}re and {prefix}im, or {prefix}gain_db and {prefix}phase_deg."),
        };

        Complex[] fields = (Value(""), Value("v_"), Value("h_")) switch
        {
            ({ } plain, null, null) => [plain],
            (null, { } vertical, { } horizontal) => [vertical, horizontal],
            _ => throw InputException.At(place, $"give re and im, or gain_db and phase_deg; or those with both v_ and h_ before them."),
        };
        var key = Array.ConvertAll(Keys, name => number(name));
        return key[^1] is null ? throw InputException.At(place, $"azimuth_deg is missing.") : new(key, fields, place);
    }

    private sealed record Row(double?[] Key, Complex[] Fields, string Place);
}
