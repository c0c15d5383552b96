using System.Globalization;
using System.Numerics;
using System.Text.Json;
using static Raysift.Files.JsonResultReader;

namespace Raysift.Files;

/// <summary>
/// The output of NIST's Q-D ray tracer: a JSON object on a line for each link, with a list of paths for each time step.
/// What follows # in the file's name picks one, as in <c>qdOutput.json#tx=0,rx=1,step=5</c>.
/// </summary>
internal static class QdOutput
{
    private static readonly string[] LinkKeys = ["tx", "rx", "paa_tx", "paa_rx"];
    private static readonly string[] Columns = ["Delay", "Gain", "Phase", "AODAZ", "AODEL", "AOAAZ", "AOAEL"];

    public static bool Matches(string text) => text.AsSpan().TrimStart() is ['{', ..] && text.Contains("\"AOAAZ\"", StringComparison.Ordinal);

    public static List<ChannelPath> Read(string file, string text, string choice)
    {
        var chosen = ReadChoice(file, choice);
        var links = new List<(JsonElement Link, string Place)>();
        foreach (var (own, place) in Objects(file, text))
        {
            double Own(string key) => Number(Member(own, key.ToUpperInvariant(), JsonValueKind.Number, place), key, place);
            if (LinkKeys.All(key => !chosen.TryGetValue(key, out var wanted) || Own(key) == wanted))
            {
                links.Add((own, place));
            }
        }

        if (links is not [var (link, at)])
        {
            throw InputException.At(file, $"{links.Count} of its links match. Pick one after the name, as in {Path.GetFileName(file)}#tx=0,rx=1,step=0; paa_tx and paa_rx pick arrays.");
        }

        var steps = Member(link, "Delay", JsonValueKind.Array, at).GetArrayLength();
        var step = chosen.GetValueOrDefault("step", steps == 1 ? 0 : -1);
        if (!double.IsInteger(step) || step < 0 || step >= steps)
        {
            throw InputException.At(at, $"the link has {steps} time steps, counted from 0. Pick one after the name, as in #tx=0,rx=1,step=0.");
        }

        // One path may stand as a bare number, and none as null.
        double[] Column(string key) => Member(link, key, JsonValueKind.Array, at).EnumerateArray().ElementAtOrDefault((int)step) is var cell && cell.ValueKind == JsonValueKind.Array
            ? [.. cell.EnumerateArray().Select(value => Number(value, key, at))]
            : cell.ValueKind is JsonValueKind.Null or JsonValueKind.Undefined ? [] : [Number(cell, key, at)];

        var c = Array.ConvertAll(Columns, Column);
        if (c.Any(column => column.Length != c[0].Length) || c[1].Any(db => db > 1000) || c[4].Concat(c[6]).Any(zenith => zenith is < 0 or > 180))
        {
            throw InputException.At(at, $"its lists differ in length at this step, or a gain or an angle from the zenith is out of range.");
        }

        return [.. c[0].Select((delay, k) => new ChannelPath
        {
            DelayS = delay,
            Gain = Complex.FromPolarCoordinates(Math.Pow(10, c[1][k] / 20), c[2][k] - (Math.Tau * chosen.GetValueOrDefault("carrier_hz") * delay)),
            AodAzDeg = Math.IEEERemainder(c[3][k], 360),
            AodElDeg = 90 - c[4][k],
            AoaAzDeg = Math.IEEERemainder(c[5][k], 360),
            AoaElDeg = 90 - c[6][k],
        })];
    }

    /// <summary>The values one after another, however they are laid out, each with the line that it starts on.</summary>
    private static List<(JsonElement, string)> Objects(string file, string text)
    {
        var bytes = System.Text.Encoding.UTF8.GetBytes(text);
        var reader = new Utf8JsonReader(bytes, new JsonReaderOptions { AllowMultipleValues = true, AllowTrailingCommas = true, MaxDepth = Limits.MaxNesting });
        var (objects, line, counted) = (new List<(JsonElement, string)>(), 1, 0);
        try
        {
            while (reader.Read())
            {
                (line, counted) = (line + bytes.AsSpan(counted..(int)reader.TokenStartIndex).Count((byte)'\n'), (int)reader.TokenStartIndex);
                objects.Add((JsonElement.ParseValue(ref reader), TextFile.Place(file, line)));
            }
        }
        catch (JsonException error)
        {
            throw Invalid(file, error);
        }

        return objects;
    }

    private static Dictionary<string, double> ReadChoice(string file, string choice)
    {
        string[] keys = [.. LinkKeys, "step", "carrier_hz"];
        var chosen = new Dictionary<string, double>();
        foreach (var part in choice.ToLowerInvariant().Split(',', StringSplitOptions.RemoveEmptyEntries))
        {
            if (part.Split('=', StringSplitOptions.TrimEntries) is not [var key, var text] || !keys.Contains(key)
                || !double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) || !double.IsFinite(value) || !chosen.TryAdd(key, value))
            {
                throw InputException.At(file, $"\"{part}\" after the # must be a name, = and a number. Give each of {string.Join(", ", keys)} once at most.");
            }
        }

        return chosen;
    }
}
