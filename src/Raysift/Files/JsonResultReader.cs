using System.Globalization;
using System.Text.Json;

namespace Raysift.Files;

/// <summary>Reads results and path lists from JSON.</summary>
internal static class JsonResultReader
{
    public static List<ChannelPath> ReadPaths(string file, string text)
    {
        using var document = Parse(file, text);
        return Paths(document.RootElement, file);
    }

    public static ChannelEstimate ReadEstimate(string file)
    {
        using var document = Parse(file, TextFile.Read(file, TextFile.LargestList));
        var root = document.RootElement;

        T Named<T>(string key)
            where T : struct, Enum
        {
            var name = Member(root, key, JsonValueKind.String, file).GetString() ?? "";
            var names = Array.ConvertAll(Enum.GetValues<T>(), value => JsonResultWriter.NameOf(value));
            return Array.IndexOf(names, name) is var index and >= 0
                ? Enum.GetValues<T>()[index]
                : throw InputException.At(file, $"{key} cannot be \"{name}\". {Spelling.Hint(name, names)}");
        }

        double Figure(string key) => Number(Member(root, key, JsonValueKind.Number, file), key, file);

        return new()
        {
            Paths = Paths(root, file),
            Method = Named<Method>("method"),
            StopReason = Named<StopReason>("stop_reason"),
            NoisePower = Figure("noise_power"),
            NmseDb = Figure("nmse_db"),
            Warnings = [.. Member(root, "warnings", JsonValueKind.Array, file).EnumerateArray().Select(w => w.ToString())],
        };
    }

    private static JsonDocument Parse(string file, string text)
    {
        try
        {
            return JsonDocument.Parse(
                text,
                new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip, AllowDuplicateProperties = false });
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            var place = error is JsonException { LineNumber: { } line } ? TextFile.Place(file, line + 1) : file;
            throw InputException.At(place, $"not valid JSON: {error.Message.Split(" LineNumber:")[0]}", error);
        }
    }

    private static JsonElement Member(JsonElement parent, string key, JsonValueKind kind, string place) =>
        parent.ValueKind == JsonValueKind.Object && parent.TryGetProperty(key, out var member) && member.ValueKind == kind
            ? member
            : throw InputException.At(place, $"\"{key}\" is missing or is not a JSON {kind.ToString().ToLowerInvariant()}.");

    private static double Number(JsonElement value, string key, string place) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetDouble(out var number) && double.IsFinite(number)
            ? number
            : throw InputException.At(place, $"{key} must be a finite number, not {value.GetRawText()}.");

    private static List<ChannelPath> Paths(JsonElement root, string file)
    {
        if (root.ValueKind != JsonValueKind.Object)
        {
            throw InputException.At(file, $"a path list has the form {{\"format\": 1, \"paths\": [...]}}.");
        }

        if (root.TryGetProperty("format", out var format) && Number(format, "format", file) != JsonResultWriter.Format)
        {
            throw InputException.At(file, $"it has format {format}, but this Raysift reads format {JsonResultWriter.Format}.");
        }

        var items = Member(root, "paths", JsonValueKind.Array, file).EnumerateArray();
        return [.. items.Select((item, i) => ReadPath(item, string.Create(CultureInfo.InvariantCulture, $"{file}, path {i + 1}")))];
    }

    private static ChannelPath ReadPath(JsonElement item, string place)
    {
        var values = new Dictionary<string, JsonElement>();

        void AddAll(JsonElement table, string prefix, string what)
        {
            if (table.ValueKind != JsonValueKind.Object)
            {
                throw InputException.At(place, $"{what} must be a JSON object.");
            }

            foreach (var member in table.EnumerateObject().Where(member => member.Value.ValueKind != JsonValueKind.Null))
            {
                values[prefix + member.Name.Trim().ToLowerInvariant()] = member.Value;
            }
        }

        AddAll(item, "", "a path");
        if (values.Remove("std", out var std))
        {
            AddAll(std, PathRow.StdPrefix, "std");
        }

        if (values.Remove("gain", out var gain))
        {
            (values["gain_re"], values["gain_im"]) = gain.ValueKind == JsonValueKind.Array && gain.GetArrayLength() == 2
                ? (gain[0], gain[1])
                : throw InputException.At(place, $"gain must be two numbers, [real, imaginary].");
        }

        PathRow.CheckNames(values.Keys, place);
        return PathRow.Build(name => values.TryGetValue(name, out var value) ? Number(value, name, place) : null, place);
    }
}
