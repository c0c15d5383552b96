using System.Globalization;
using System.Text;

namespace Raysift.Files;

/// <summary>A setup for a data file, to fill in. It does not load until that is done, so nothing in it is a guess.</summary>
internal static class SetupDraft
{
    public static void Write(string dataFile, string setupFile)
    {
        var data = ArrayFile.Open(dataFile);
        var candidates = data.Candidates();
        var variable = candidates.MaxBy(entry => StoredArray.Count(entry.Variable.Shape))?.Variable ?? data.Find(null).Variable;
        var relative = Path.GetRelativePath(Path.GetDirectoryName(Path.GetFullPath(setupFile))!, dataFile).Replace(Path.DirectorySeparatorChar, '/');
        var sweep = data.FrequenciesHz is null ? -1 : variable.Shape.Count - 3;
        var axes = variable.Shape.Select((length, i) => i == sweep ? "frequency" : FormattableString.Invariant($"axis_{i + 1}_of_length_{length}"));
        string[] lines =
        [
            "format = 1",
            "",
            "[data]",
            $"file = {Quoted(relative)}",
            .. variable.Name.Length > 0 ? [$"variable = {Quoted(variable.Name)}{(candidates.Count > 1 ? "  # the largest of several" : "")}"] : Array.Empty<string>(),
            $"# Name each axis: {string.Join(", ", NamedAxis.Names)}.",
            "# Of any other, take one index, counted from 0: select = { port = 1 }",
            $"axes = [{string.Join(", ", axes.Select(Quoted))}]",
            "",
            "[frequency]",
            data.FrequenciesHz is null ? "# start_hz = 27.5e9\n# stop_hz = 28.5e9" : "# The frequencies come from the file.",
            "",
            "[rx]  # and [tx]; an empty table is one antenna",
            "# array = \"planar\"  # or linear, circular, custom",
            "# count = [8, 8]",
            "# spacing_m = 0.005",
        ];
        Disk.Write(setupFile, Path.Exists(setupFile)
            ? throw InputException.At(setupFile, $"it exists already, and a draft is not written over a file.")
            : stream => stream.Write(Encoding.UTF8.GetBytes(string.Join('\n', lines) + "\n")));
    }

    private static string Quoted(string text) =>
        $"\"{string.Concat(text.Select(c => c is '"' or '\\' || char.IsControl(c) ? "\\u" + ((int)c).ToString("X4", CultureInfo.InvariantCulture) : c.ToString()))}\"";
}
