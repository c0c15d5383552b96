using System.Text.Encodings.Web;
using System.Text.Json;

namespace Raysift.Files;

/// <summary>Writes results and path lists as JSON. Numbers keep every digit, and lines end alike on every system.</summary>
internal static class JsonResultWriter
{
    public const int Format = 1;

    public static string NameOf(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    public static void Write(
        Stream stream, IReadOnlyList<ChannelPath> paths, IReadOnlyList<DiffuseCluster>? diffuse, Action<Utf8JsonWriter> writeSummary)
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
            if (diffuse is not null)
            {
                WriteClusters(json, diffuse);
            }

            json.WriteEndObject();
        }

        stream.WriteByte((byte)'\n');
    }

    public static void WriteSummary(Utf8JsonWriter json, ChannelEstimate estimate)
    {
        json.WriteString("method", NameOf(estimate.Method));
        json.WriteString("stop_reason", NameOf(estimate.StopReason));
        json.WriteNumber("nmse_db", estimate.NmseDb);
        WriteIfKnown(json, "diffuse_share", estimate.DiffuseShare);
        WriteIfKnown(json, "flatness", estimate.Flatness);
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

    private static void WriteIfKnown(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number)
        {
            json.WriteNumber(name, number);
        }
    }

    private static void WriteClusters(Utf8JsonWriter json, IReadOnlyList<DiffuseCluster> clusters)
    {
        json.WriteStartArray("diffuse");
        foreach (var cluster in clusters)
        {
            json.WriteStartObject();
            json.WriteNumber("power", cluster.Power);
            foreach (var field in ClusterField.All)
            {
                WriteIfKnown(json, field.Centre, field.Get(cluster).Centre);
                WriteIfKnown(json, field.Concentration, field.Get(cluster).Concentration);
            }

            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WritePath(Utf8JsonWriter json, ChannelPath path)
    {
        json.WriteStartObject();
        Array.ForEach(PathField.All, field => WriteIfKnown(json, field.Name, field.Get(path)));
        json.WriteStartArray("gain");
        json.WriteNumberValue(path.Gain.Real);
        json.WriteNumberValue(path.Gain.Imaginary);
        json.WriteEndArray();
        if (path.Std is { } std)
        {
            json.WriteStartObject("std");
            Array.ForEach(StdField.All, field => WriteIfKnown(json, field.Name, field.Get(std)));
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }
}
