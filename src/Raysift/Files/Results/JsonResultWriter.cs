using System.Numerics;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Raysift.Files;

/// <summary>Writes results and path lists as JSON. Numbers keep every digit, and lines end alike on every system.</summary>
internal static class JsonResultWriter
{
    public const int Format = 1;

    public const string Covariance = "position_covariance_m2";

    public static string NameOf(Enum value) =>
        (value is Method ? JsonNamingPolicy.KebabCaseLower : JsonNamingPolicy.SnakeCaseLower).ConvertName(value.ToString());

    /// <summary>Writes an object with the format's number and the members that <paramref name="write"/> adds.</summary>
    public static void WriteDocument(Stream stream, Action<Utf8JsonWriter> write)
    {
        var options = new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using (var json = new Utf8JsonWriter(stream, options))
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            write(json);
            json.WriteEndObject();
        }

        stream.WriteByte((byte)'\n');
    }

    public static void Write(
        Stream stream, IReadOnlyList<ChannelPath> paths, IReadOnlyList<DiffuseCluster>? diffuse, Action<Utf8JsonWriter> writeSummary) =>
        WriteDocument(stream, json =>
        {
            writeSummary(json);
            WriteList(json, "paths", paths, path => WritePath(json, path));
            if (diffuse is not null)
            {
                WriteList(json, "diffuse", diffuse, cluster => WriteCluster(json, cluster));
            }
        });

    public static void WriteList<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> write)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            write(item);
        }

        json.WriteEndArray();
    }

    public static void WriteCovariance(Utf8JsonWriter json, double[,] matrix) => WriteList(json, Covariance, matrix.Cast<double>().Chunk(3), row =>
    {
        json.WriteStartArray();
        Array.ForEach(row, json.WriteNumberValue);
        json.WriteEndArray();
    });

    public static void WriteSummary(Utf8JsonWriter json, ChannelEstimate estimate)
    {
        json.WriteString("method", NameOf(estimate.Method));
        json.WriteString("model", NameOf(estimate.Model));
        json.WriteString("stop_reason", NameOf(estimate.StopReason));
        json.WriteNumber("nmse_db", estimate.NmseDb);
        WriteIfKnown(json, "diffuse_share", estimate.DiffuseShare);
        WriteIfKnown(json, "flatness", estimate.Flatness);
        WriteNoise(json, estimate.NoisePower, estimate.Warnings, estimate.WarningCodes);
        if (estimate.Statistics is { } statistics)
        {
            json.WriteStartObject("statistics");
            Array.ForEach(StatisticsField.All, field => WriteIfKnown(json, field.Name, field.Get(statistics)));
            json.WriteEndObject();
        }

        JsonFlaws.Write(json, estimate.Flaws);
        if (estimate.Moves.Count > 0)
        {
            WriteList(json, "moves", estimate.Moves, move => WriteMove(json, move));
        }
    }

    public static void WriteNoise(Utf8JsonWriter json, double noisePower, IReadOnlyList<string> warnings, IReadOnlyList<string> codes)
    {
        json.WriteNumber("noise_power", noisePower);
        WriteWarnings(json, warnings, codes);
    }

    public static void WriteWarnings(Utf8JsonWriter json, IReadOnlyList<string> warnings, IReadOnlyList<string> codes)
    {
        WriteList(json, "warnings", warnings, json.WriteStringValue);
        if (codes.Count == warnings.Count)
        {
            WriteList(json, "warning_codes", codes, json.WriteStringValue);
        }
    }

    public static void WriteIfKnown(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number)
        {
            json.WriteNumber(name, number);
        }
    }

    private static void WriteMove(Utf8JsonWriter json, ModelMove move)
    {
        json.WriteStartObject();
        json.WriteString("kind", NameOf(move.Kind));
        json.WriteNumber("paths", move.Paths);
        json.WriteNumber("clusters", move.Clusters);
        WriteIfKnown(json, "score_change", move.ScoreChange);
        if (move.Place is { } place)
        {
            json.WritePropertyName("place");
            WritePath(json, place);
        }

        json.WriteEndObject();
    }

    private static void WriteCluster(Utf8JsonWriter json, DiffuseCluster cluster)
    {
        json.WriteStartObject();
        json.WriteNumber("power", cluster.Power);
        foreach (var field in ClusterField.All)
        {
            WriteIfKnown(json, field.Centre, field.Get(cluster).Centre);
            WriteIfKnown(json, field.Concentration, field.Get(cluster).Concentration);
        }

        WriteIfKnown(json, PathRow.Evidence, cluster.EvidenceDb);
        json.WriteEndObject();
    }

    private static void WriteGain(Utf8JsonWriter json, string name, Complex? gain)
    {
        if (gain is { } known)
        {
            WriteList(json, name, [known.Real, known.Imaginary], json.WriteNumberValue);
        }
    }

    private static void WritePath(Utf8JsonWriter json, ChannelPath path)
    {
        json.WriteStartObject();
        Array.ForEach([.. PathParameter.All], field => WriteIfKnown(json, field.Name, field.Get(path)));
        WriteIfKnown(json, "user", path.User);
        WriteIfKnown(json, "track", path.Track);
        WriteGain(json, "gain", path.Gain);
        WriteIfKnown(json, "power", path.Power);
        Array.ForEach(GainField.All, field => WriteGain(json, field.Name, field.Get(path)));
        WriteIfKnown(json, "xpr_v_db", path.XprVDb);
        WriteIfKnown(json, "xpr_h_db", path.XprHDb);
        WriteIfKnown(json, PathRow.Evidence, path.EvidenceDb);
        if (path.Source is { } source)
        {
            WriteList(json, "position_m", source.Numbers[..3], json.WriteNumberValue);
            WriteCovariance(json, source.CovarianceM2);
        }

        if (path.Std is { } std)
        {
            json.WriteStartObject("std");
            Array.ForEach(StdField.All, field => WriteIfKnown(json, field.Name, field.Get(std)));
            json.WriteEndObject();
        }

        if (path.Gains is { } gains)
        {
            // On one line, as there may be thousands.
            json.WritePropertyName("gains");
            json.WriteRawValue($"[{string.Join(", ", gains.Select(gain => FormattableString.Invariant($"[{gain.Real}, {gain.Imaginary}]")))}]");
        }

        json.WriteEndObject();
    }
}
