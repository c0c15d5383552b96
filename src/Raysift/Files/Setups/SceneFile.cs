namespace Raysift.Files;

/// <summary>A scene in TOML.</summary>
internal static class SceneFile
{
    private const int Format = 1;

    public static Scene Read(string file)
    {
        var root = TomlNode.Load(file);
        if (root["format"] is { } format && format.Whole(1) > Format)
        {
            throw format.Error($"{format.Whole(1)} is newer than this Raysift, which reads format {Format}.");
        }

        root.Allow("format", "carrier_hz", "tx_position_m", "rx_position_m", "direct", "sampling", "surface");
        return new()
        {
            CarrierHz = root.Require("carrier_hz").Positive(),
            TxPositionM = Point(root.Require("tx_position_m")),
            RxPositionM = Point(root.Require("rx_position_m")),
            HasDirectPath = root["direct"]?.Flag() ?? true,
            Sampling = root["sampling"]?.Choice("rejection", "uniform") == "uniform" ? ScattererSampling.Uniform : ScattererSampling.Rejection,
            Surfaces = root["surface"] is { } all ? [.. all.Keys.Select(name => Surface(all.Require(name)))] : [],
            File = file,
        };
    }

    private static Position Point(TomlNode node) => Position.Of([.. node.List(3, "three numbers, [x, y, z]").Select(part => part.Number())]);

    private static SceneSurface Surface(TomlNode table)
    {
        table.Allow("centre_m", "normal", "size_m", "scattering", "directivity", "scatterers", "reflection");
        var size = table.Require("size_m").List(2, "two numbers, [width, height]");
        var surface = new SceneSurface
        {
            CentreM = Point(table.Require("centre_m")),
            Normal = Point(table.Require("normal")),
            WidthM = size[0].Positive(),
            HeightM = size[1].Positive(),
            Scattering = table["scattering"]?.Number() ?? (table["reflection"] is null ? throw table.Error($"needs scattering, reflection or both.") : 0),
            Directivity = table["directivity"]?.Number() ?? 0,
            Scatterers = table["scatterers"]?.Whole(0) ?? 100,
            Reflection = table["reflection"]?.Number() ?? 0,
        };
        InputException.Guarding(table.Place, surface.ToCore);
        return surface;
    }
}
