using System.Text.Json;
using static Raysift.Files.JsonResultReader;
using static Raysift.Files.JsonResultWriter;

namespace Raysift.Files;

/// <summary>A position and its map as JSON.</summary>
internal static class JsonLocation
{
    public static void Write(Stream stream, Location location) => WriteDocument(stream, json =>
    {
        void Point(string name, Position point) => WriteList(json, name, [point.X, point.Y, point.Z], json.WriteNumberValue);

        Point("position_m", location.PositionM);
        WriteCovariance(json, location.CovarianceM2);
        Point("tx_position_m", location.TxPositionM);
        json.WriteNumber("dimensions", location.IsPlanar ? 2 : 3);
        json.WriteNumber("clock_offset_s", location.ClockOffsetS);
        WriteIfKnown(json, "std_clock_offset_s", location.ClockOffsetStdS);
        json.WriteNumber("heading_deg", location.HeadingDeg);
        WriteIfKnown(json, "std_heading_deg", location.HeadingStdDeg);
        WriteWarnings(json, location.Warnings, location.WarningCodes);
        WriteList(json, "roles", location.Roles, role => json.WriteStringValue(NameOf(role)));
        WriteList(json, "scatterers", location.Scatterers, scatterer =>
        {
            json.WriteStartObject();
            json.WriteNumber("path", scatterer.Path);
            Point("position_m", scatterer.PositionM);
            json.WriteNumber("surface", scatterer.Surface);
            json.WriteEndObject();
        });
        WriteList(json, "surfaces", location.Surfaces, surface =>
        {
            json.WriteStartObject();
            Point("centre_m", surface.CentreM);
            Point("spread_m", surface.SpreadM);
            Point("normal", surface.Normal);
            json.WriteEndObject();
        });
    });

    public static Location Read(string file)
    {
        using var document = Parse(file, TextFile.Read(file, TextFile.LargestList));
        var root = document.RootElement;
        JsonElement[] Items(string key) => [.. Member(root, key, JsonValueKind.Array, file).EnumerateArray()];
        double Figure(JsonElement table, string key) => Number(Member(table, key, JsonValueKind.Number, file), key, file);
        double? Optional(string key) => root.TryGetProperty(key, out _) ? Figure(root, key) : null;
        double[] Numbers(JsonElement list, string key) => Array.ConvertAll(Three(list, key, file), part => Number(part, key, file));
        Position Point(JsonElement table, string key) => Position.Of(Numbers(Member(table, key, JsonValueKind.Array, file), key));

        var position = Point(root, "position_m");
        CheckFormat(root, file);
        var c = Array.ConvertAll(Three(Member(root, Covariance, JsonValueKind.Array, file), Covariance, file), row => Numbers(row, Covariance));
        return new()
        {
            PositionM = position,
            CovarianceM2 = new[,] { { c[0][0], c[0][1], c[0][2] }, { c[1][0], c[1][1], c[1][2] }, { c[2][0], c[2][1], c[2][2] } },
            TxPositionM = Point(root, "tx_position_m"),
            IsPlanar = Figure(root, "dimensions") == 2,
            ClockOffsetS = Figure(root, "clock_offset_s"),
            ClockOffsetStdS = Optional("std_clock_offset_s"),
            HeadingDeg = Figure(root, "heading_deg"),
            HeadingStdDeg = Optional("std_heading_deg"),
            Warnings = [.. Items("warnings").Select(warning => warning.ToString())],
            WarningCodes = WarningCodes(root, file),
            Roles = [.. Items("roles").Select(role => ValueOf<PathRole>(role.ToString(), "a role", file))],
            Scatterers = [.. Items("scatterers").Select(s => new Scatterer((int)Figure(s, "path"), Point(s, "position_m"), (int)Figure(s, "surface")))],
            Surfaces = [.. Items("surfaces").Select(s => new MapSurface(Point(s, "centre_m"), Point(s, "spread_m"), Point(s, "normal")))],
        };
    }
}
