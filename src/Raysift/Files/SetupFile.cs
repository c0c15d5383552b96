namespace Raysift.Files;

/// <summary>A setup file and the data that it points to, which are read when first needed.</summary>
internal sealed class SetupFile
{
    private const int Format = 1;

    /// <summary>How far, in steps, a stop frequency that was rounded when typed may be from the grid.</summary>
    private const double StopTolerance = 0.01;

    private readonly string file;
    private readonly string? dataFile;
    private readonly TomlNode root;
    private readonly NamedAxis[]? axes;

    /// <summary>Reads and checks the setup. <paramref name="dataFile"/> stands in for the one that it names.</summary>
    public SetupFile(string file, string? dataFile)
    {
        (this.file, this.dataFile) = (file, dataFile);
        root = TomlNode.Load(file);
        if (root["format"] is { } format && format.Whole(1) != Format)
        {
            throw format.Error($"{format.Whole(1)} is newer than this Raysift, which reads format {Format}.");
        }

        root.Allow("format", "data", "frequency", "rx", "tx");
        var data = root["data"]?.Allow("file", "variable", "axes", "select");
        axes = data?["axes"] is { } names ? ReadAxes(names, data["select"]) : null;
        var (rx, tx) = (AntennaTable.Read(root["rx"]), AntennaTable.Read(root["tx"]));
        Setup = new(ReadFrequency(root.Require("frequency"))) { Rx = rx, Tx = tx, File = file, Axes = axes };
    }

    public Setup Setup { get; }

    public NamedAxis[] Axes =>
        axes ?? throw InputException.At(AxesPlace, $"data.axes is missing. It names the data's axes in order.");

    public string AxesPlace => (root["data"]?["axes"] ?? root["data"] ?? root).Place;

    public StoredArray Data => field ??= ArrayFile.Open(dataFile ?? NamedDataFile()).Read(root["data"]?["variable"]?.Text());

    private static NamedAxis[] ReadAxes(TomlNode names, TomlNode? select)
    {
        string[] listed = [.. names.List().Select(name => name.Text().Trim())];
        foreach (var name in select?.Keys ?? [])
        {
            if (!listed.Contains(name))
            {
                throw select!.Require(name).Error($"is not one of data.axes. {Spelling.Hint(name, listed)}");
            }

            if (NamedAxis.KindOf(name) is not (null or Axis.Snapshot))
            {
                throw select!.Require(name).Error($"selects on an axis that Raysift uses whole. Rename the axis to take one index of it.");
            }
        }

        NamedAxis Resolve(string name)
        {
            if (NamedAxis.KindOf(name) is { } kind && select?[name] is null)
            {
                return NamedAxis.Of(kind);
            }

            var hint = Spelling.Nearest(name, NamedAxis.Names) is { } nearest ? $"Did you mean {nearest}? Otherwise take" : "Take";
            return select?[name] is { } index
                ? new(name, null, index.Whole(0))
                : throw names.Error($"has \"{name}\", which Raysift cannot estimate over. {hint} one index of it: select = {{ {name} = 0 }}.");
        }

        return [.. listed.Select(Resolve)];
    }

    private string NamedDataFile()
    {
        var node = root.Require("data").Require("file");
        var named = Path.Combine(Path.GetDirectoryName(file) ?? "", node.Text());
        var uncounted = root["frequency"]?["count"] is null ? " To simulate without data, set frequency.count." : "";
        return Path.Exists(named)
            ? named
            : throw node.Error($"names {named}, but there is no such file. Names are relative to the setup's folder.{uncounted}");
    }

    private FrequencyGrid ReadFrequency(TomlNode table)
    {
        table.Allow("start_hz", "step_hz", "stop_hz", "count", "carrier_hz", "model");
        if (table["model"] is { } model && model.Choice("narrowband", "wideband") != "narrowband")
        {
            throw model.Error($"\"wideband\" is not available in this version; use \"narrowband\".");
        }

        var start = table.Require("start_hz").Number();
        var (step, stop, count) = (table["step_hz"]?.Positive(), table["stop_hz"], table["count"]?.Whole(1));
        if (stop is null)
        {
            count ??= CountInData(table);
            step ??= count == 1 ? 1 : throw table.Error($"needs step_hz or stop_hz.");
        }
        else if (step is { } given)
        {
            var steps = (stop.Number() - start) / given;
            count ??= (int)Math.Clamp(Math.Round(steps) + 1, 1, int.MaxValue);
            if (Math.Abs(steps + 1 - count.Value) > StopTolerance)
            {
                throw stop.Error($"is {stop.Number():G9}, but {count} points from start_hz at step_hz end at {start + (given * (count - 1)):G9}.");
            }
        }
        else
        {
            count ??= CountInData(table);
            step = count == 1 && stop.Number() == start ? 1
                : count > 1 && stop.Number() > start ? (stop.Number() - start) / (count - 1)
                : throw stop.Error($"must be above start_hz for several points, and equal to it for one; there are {count}.");
        }

        var grid = new FrequencyGrid(start, step.Value, count.Value) { CarrierHz = table["carrier_hz"]?.Positive() };
        InputException.Guarding(table.Place, grid.ToCore);
        return grid;
    }

    private int CountInData(TomlNode table)
    {
        if (dataFile is null && root["data"]?["file"] is null)
        {
            throw table.Error($"needs count, as there is no data.file to take it from.");
        }

        var position = Array.FindIndex(Axes, axis => axis.Kind == Axis.Frequency);
        return position < 0
            ? throw InputException.At(AxesPlace, $"data.axes lacks frequency. For one frequency, set frequency.count = 1.")
            : AxisLayout.Align(Data.Shape, Axes, Data.Place)[position];
    }
}
