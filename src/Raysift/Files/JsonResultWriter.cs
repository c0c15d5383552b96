using System.Text.Encodings.Web;
using System.Text.Json;

namespace Raysift.Files;

/// <summary>Writes results and path lists as JSON. Numbers keep every digit, and lines end alike on every system.</summary>
internal static class JsonResultWriter
{
    public const int Format = 1;

    public static string NameOf(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    public static void Write(Stream stream, IReadOnlyList<ChannelPath> paths, Action<Utf8JsonWriter> writeSummary)
    {
        var options = new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using (var json = new Utf8JsonWriter(stream, options))
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            writeSummary(json);
            json.WriteStartArray("paths");
            foreach (var path in paths)
            {
                WritePath(json, path);
            }

            json.WriteEndArray();
            json.WriteEndObject();
        }

        stream.WriteByte((byte)'\n');
    }

    public static void WriteSummary(Utf8JsonWriter json, ChannelEstimate estimate)
    {
        json.WriteString("method", NameOf(estimate.Method));
        json.WriteString("stop_reason", NameOf(estimate.StopReason));
        json.WriteNumber("nmse_db", estimate.NmseDb);
        WriteNoise(json, estimate.NoisePower, estimate.Warnings);
    }

    public static void WriteNoise(Utf8JsonWriter json, double noisePower, IReadOnlyList<string> warnings)
    {
        json.WriteNumber("noise_power", noisePower);
        json.WriteStartArray("warnings");
        foreach (var warning in warnings)
        {
            json.WriteStringValue(warning);
        }

        json.WriteEndArray();
    }

    private static void WritePath(Utf8JsonWriter json, ChannelPath path)
    {
        void WriteIfKnown(string name, double? value)
        {
            if (value is { } number)
            {
                json.WriteNumber(name, number);
            }
        }

        json.WriteStartObject();
        Array.ForEach(PathField.All, field => WriteIfKnown(field.Name, field.Get(path)));
        json.WriteStartArray("gain");
        json.WriteNumberValue(path.Gain.Real);
        json.WriteNumberValue(path.Gain.Imaginary);
        json.WriteEndArray();
        if (path.Std is { } std)
        {
            json.WriteStartObject("std");
            Array.ForEach(StdField.All, field => WriteIfKnown(field.Name, field.Get(std)));
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }
}
