using System.Numerics;

namespace Raysift.Files;

/// <summary>The <c>[rx]</c> and <c>[tx]</c> tables of a setup file.</summary>
internal static class AntennaTable
{
    private static readonly string[] Sizes = ["count", "spacing_m", "radius_m", "positions_m"];

    public static AntennaArray Read(TomlNode? table)
    {
        if (table is null)
        {
            return AntennaArray.Single;
        }

        table.Allow(["array", .. Sizes, "views_deg", "tilts_deg", "rolls_deg", "polarisation", "pattern", "dead_elements", "beams_y", "beams_z", "noise", "wavefront", "range_m", "spreading", "monostatic", "elevation_deg", "origin", "switch_interval_s", "switch_order"]);
        var (tilts, rolls) = (table["tilts_deg"]?.Numbers() ?? [0], table["rolls_deg"]?.Numbers() ?? [0]);
        var views = table["views_deg"]?.Numbers() ?? [0];
        var array = table.Build(() => ReadGeometry(table)) with
        {
            // One azimuth serves all tilts or rolls.
            ViewsDeg = views.Length == 1 ? [.. Enumerable.Repeat(views[0], Math.Max(tilts.Length, rolls.Length))] : views,
            TiltsDeg = tilts,
            RollsDeg = rolls,
            SlantsDeg = [.. table["polarisation"]?.Items().SelectMany(ReadSlants) ?? []],
            DeadElements = [.. table["dead_elements"]?.Items().Select(element => element.Whole(0)) ?? []],
            BeamsY = table["beams_y"] is { } alongY ? ReadMatrix(alongY, "elements by beams") : null,
            BeamsZ = table["beams_z"] is { } alongZ ? ReadMatrix(alongZ, "elements by beams") : null,
            IsNoiseBeforeBeams = table["noise"]?.Choice("after-beams", "before-beams") == "before-beams",
            RangeM = ReadRanges(table),
            HasSpreading = table["spreading"]?.Flag() ?? false,
            IsMonostatic = table["monostatic"]?.Flag() ?? false,
            Pattern = table["pattern"] is { } pattern ? pattern.Build(() => ReadPattern(pattern)) : ElementPattern.Isotropic,
            ElevationDeg = table["elevation_deg"]?.Number(),
            Origin = table["origin"]?.Choice("centre", "center", "first") == "first" ? ArrayOrigin.First : ArrayOrigin.Centre,
        };
        array = array with { SwitchTimesS = ReadSwitch(table, array.Outputs) };
        InputException.Guarding((table["elevation_deg"] ?? table).Place, array.ToCore);
        return array;
    }

    public static Complex[,] ReadMatrix(TomlNode node, string meaning)
    {
        var array = node.NamedArray();
        var (rows, cols) = array.Shape switch
        {
            [var elements] => (elements, 1),
            [var elements, var count] => (elements, count),
            _ => throw node.Error($"must name a matrix of {meaning}, but {array.Place} has {array.Shape.Count} axes."),
        };
        Limits.Checked(16.0 * rows * cols, array.Place);
        var beams = new Complex[rows, cols];
        for (var i = 0; i < beams.Length; i++)
        {
            beams[i / cols, i % cols] = array.Read(array.ColumnMajor ? (i % cols * rows) + (i / cols) : i);
        }

        return beams;
    }

    /// <summary>Each item of the order is the element that is sampled next, or a list of those that are sampled together.</summary>
    private static double[] ReadSwitch(TomlNode table, int outputs)
    {
        if (table["switch_order"] is not { } order)
        {
            return table["switch_interval_s"]?.Positive() is { } step ? [.. Enumerable.Range(0, outputs).Select(i => i * step)] : [];
        }

        var interval = table.Require("switch_interval_s").Positive();
        var turns = order.List().SelectMany((item, turn) => item.Items().Select(element => (Element: element.Whole(0), Turn: turn))).Order().ToArray();
        return turns.Select(own => own.Element).SequenceEqual(Enumerable.Range(0, outputs))
            ? Array.ConvertAll(turns, own => own.Turn * interval)
            : throw order.Error($"must list each of the elements 0 to {outputs - 1} once, in the order in which they are sampled.");
    }

    private static (double, double)? ReadRanges(TomlNode table)
    {
        if (table["wavefront"]?.Choice("plane", "spherical") != "spherical")
        {
            return (table["range_m"] ?? (table["spreading"]?.Flag() == true ? table["spreading"] : null)) is { } unused ? throw unused.Error($"needs wavefront = \"spherical\".") : null;
        }

        var limits = table.Require("range_m").List(2, "two numbers, [least, most]");
        return limits[0].Positive() < limits[1].Positive()
            ? (limits[0].Number(), limits[1].Number())
            : throw limits[1].Error($"must have the least range first.");
    }

    private static double[] ReadSlants(TomlNode port) => !port.IsText ? [port.Number()] : port.Choice("v", "h", "dual") switch
    {
        "v" => [0],
        "h" => [90],
        _ => [0, 90],
    };

    private static AntennaArray ReadGeometry(TomlNode table)
    {
        var sized = Sizes.Any(key => table[key] is not null);
        var kind = (sized ? table.Require("array") : table["array"])?.Choice("single", "linear", "planar", "circular", "custom");

        void Uses(params string[] keys)
        {
            if (Sizes.FirstOrDefault(key => !keys.Contains(key) && table[key] is not null) is { } extra)
            {
                var takes = keys.Length == 0 ? "no size" : string.Join(" and ", keys);
                throw table.Require(extra).Error($"does not apply to a {kind} array, which takes {takes}.");
            }
        }

        TomlNode One(string key) =>
            table.Require(key) is var node && node.IsList ? node.List(1, $"one number for a {kind} array")[0] : node;

        switch (kind)
        {
            case "linear":
                Uses("count", "spacing_m");
                return AntennaArray.Linear(One("count").Whole(1), One("spacing_m").Positive());
            case "planar":
                Uses("count", "spacing_m");
                const string Pair = "two numbers, [along y, along z]";
                var counts = table.Require("count").List(2, Pair);
                var spacing = table.Require("spacing_m");
                var spacings = spacing.IsList ? spacing.List(2, Pair) : [spacing, spacing];
                return AntennaArray.Planar(counts[0].Whole(1), counts[1].Whole(1), spacings[0].Positive(), spacings[1].Positive());
            case "circular":
                Uses("count", "radius_m");
                return AntennaArray.Circular(One("count").Whole(1), One("radius_m").Positive());
            case "custom":
                Uses("positions_m");
                var rows = table.Require("positions_m").List().Select(row => row.List(3, "a list of [x, y, z]"));
                return AntennaArray.Custom([.. rows.Select(p => new Position(p[0].Number(), p[1].Number(), p[2].Number()))]);
            default:
                Uses();
                return AntennaArray.Single;
        }
    }

    private static ElementPattern ReadPattern(TomlNode pattern)
    {
        if (pattern.IsText)
        {
            return pattern.Text() == "isotropic"
                ? ElementPattern.Isotropic
                : throw pattern.Error($"must be a table, such as {{ kind = \"cardioid\", exponent = 2 }}.");
        }

        if (pattern["file"] is not null)
        {
            return ElementPattern.Measured(PatternFile.Read(pattern));
        }

        pattern.Allow("kind", "exponent", "beamwidth_deg", "file");
        switch (pattern.Require("kind").Choice("isotropic", "cardioid", "gaussian"))
        {
            case "cardioid":
                return ElementPattern.Cardioid(pattern.Allow("kind", "exponent").Require("exponent").Number());
            case "gaussian":
                return ElementPattern.Gaussian(pattern.Allow("kind", "beamwidth_deg").Require("beamwidth_deg").Number());
            default:
                pattern.Allow("kind");
                return ElementPattern.Isotropic;
        }
    }
}
