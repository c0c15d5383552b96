namespace Raysift.Files;

/// <summary>
/// A result as <c>.mat</c> or <c>.npz</c>: a vector for each column of the path table, and the whole JSON result as the
/// bytes of <c>json</c>, from which it is read back.
/// </summary>
internal static class PathArrays
{
    private const string Json = "json";

    public static bool Suits(string file) => Path.GetExtension(file).ToLowerInvariant() is ".mat" or ".npz";

    public static void Save(string file, IReadOnlyList<ChannelPath> paths, Action<Stream> writeJson)
    {
        using var buffer = new MemoryStream();
        writeJson(buffer);
        using var document = System.Text.Json.JsonDocument.Parse(buffer.ToArray());
        var rows = paths.Select(PathRow.Numbers).ToList();
        var columns = PathRow.Names.Index().Where(column => rows.Any(row => row[column.Index] is not null))
            .Select(column => new OutputArray(column.Item, [rows.Count], rows.Select(row => row[column.Index] ?? double.NaN).ToArray()));
        var figures = document.RootElement.EnumerateObject().Where(member => member.Value.ValueKind == System.Text.Json.JsonValueKind.Number)
            .Select(member => new OutputArray(member.Name, [], new[] { member.Value.GetDouble() }));
        OutputArray[] faded = paths is [{ Gains.Count: var snapshots }, ..] && paths.All(path => path.Gains?.Count == snapshots)
            ? [new("gains", [paths.Count, snapshots], paths.SelectMany(path => path.Gains!).ToArray())]
            : [];
        OutputArray.Save(file, [new("gain", [paths.Count], paths.Select(path => path.Gain).ToArray()), .. faded, .. columns, .. figures, new(Json, [(int)buffer.Length], buffer.ToArray())]);
    }

    /// <summary>The text of a path list or result in any of its formats.</summary>
    public static string ReadText(string file)
    {
        var bytes = Disk.Read(file, TextFile.LargestList);
        if (NpzFile.Matches(bytes) || bytes.AsSpan().StartsWith("MATLAB "u8))
        {
            var opened = ArrayFile.Open(file);
            var array = opened.Entries.Any(entry => entry.Variable.Name == Json)
                ? opened.Read(Json)
                : throw InputException.At(file, $"this binary file is no result of Raysift. Give paths as JSON or CSV.");
            bytes = [.. array.ReadAll().Select(value => (byte)value.Real)];
        }

        return TextFile.Decode(file, bytes);
    }
}
