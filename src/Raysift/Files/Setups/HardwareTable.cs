namespace Raysift.Files;

/// <summary>The <c>[hardware]</c> table of a setup file.</summary>
internal static class HardwareTable
{
    public static HardwareOptions Read(TomlNode? table)
    {
        var kinds = Array.ConvertAll(Enum.GetValues<FlawKind>(), kind => JsonResultWriter.NameOf(kind));
        var fit = table?.Allow("fit", "file")["fit"];
        return new()
        {
            Fit = (fit is null ? "auto" : fit.IsList ? null : fit.Choice(["auto", "none", .. kinds])) switch
            {
                "auto" => null,
                "none" => [],
                _ => [.. fit!.Items().Select(kind => (FlawKind)Array.IndexOf(kinds, kind.Choice(kinds)))],
            },
            Known = table?["file"] is { } file ? Flaw.Load(file.NamedFile()) : [],
        };
    }
}
