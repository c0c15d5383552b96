using System.Text.Json;

namespace Raysift.Files;

/// <summary>The <c>flaws</c> of a result, a path list or a calibration.</summary>
internal static class JsonFlaws
{
    public const string Key = "flaws";

    private static readonly string[] Fixed = ["kind", "end", "level_db", "advice"];

    public static void Write(Utf8JsonWriter json, IReadOnlyList<Flaw> flaws) => JsonResultWriter.WriteList(json, Key, flaws, flaw =>
    {
        json.WriteStartObject();
        json.WriteString("kind", JsonResultWriter.NameOf(flaw.Kind));
        if (flaw.End is { } end)
        {
            json.WriteString("end", JsonResultWriter.NameOf(end));
        }

        JsonResultWriter.WriteIfKnown(json, "level_db", flaw.LevelDb);
        if (flaw.Advice is { } advice)
        {
            json.WriteString("advice", advice);
        }

        foreach (var (name, values) in flaw.Values)
        {
            JsonResultWriter.WriteList(json, name, values, json.WriteNumberValue);
        }

        json.WriteEndObject();
    });

    public static Flaw[] Load(string file)
    {
        using var document = JsonResultReader.Parse(file, PathArrays.ReadText(file));
        JsonResultReader.Member(document.RootElement, Key, JsonValueKind.Array, file);
        JsonResultReader.CheckFormat(document.RootElement, file);
        return Read(document.RootElement, file);
    }

    public static Flaw[] Read(JsonElement root, string file) =>
        root.TryGetProperty(Key, out _) ? [.. JsonResultReader.Items(root, Key, "flaw", file, ReadOne)] : [];

    private static Flaw ReadOne(JsonElement item, string place)
    {
        string Text(string key) => JsonResultReader.Member(item, key, JsonValueKind.String, place).GetString() ?? "";

        IReadOnlyList<double> Numbers(JsonProperty member) =>
            [.. JsonResultReader.Member(item, member.Name, JsonValueKind.Array, place).EnumerateArray().Select(value => JsonResultReader.Number(value, member.Name, place))];

        var flaw = new Flaw
        {
            Kind = JsonResultReader.ValueOf<FlawKind>(Text("kind"), "kind", place),
            End = item.TryGetProperty("end", out _) ? JsonResultReader.ValueOf<LinkEnd>(Text("end"), "end", place) : null,
            LevelDb = item.TryGetProperty("level_db", out var level) ? JsonResultReader.Number(level, "level_db", place) : null,
            Advice = item.TryGetProperty("advice", out _) ? Text("advice") : null,
            Values = item.EnumerateObject().Where(member => !Fixed.Contains(member.Name)).ToDictionary(member => member.Name, Numbers),
        };
        InputException.Guarding(place, flaw.ToCore);
        return flaw;
    }
}
