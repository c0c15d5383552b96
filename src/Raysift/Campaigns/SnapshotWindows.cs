using Raysift.Core;
using Raysift.Files;

namespace Raysift;

/// <summary>The windows of snapshots in one input of a campaign. They are read a block at a time, so that a long series need not fit in memory.</summary>
internal sealed class SnapshotWindows
{
    /// <summary>The samples that are read at once, unless a window has more: 16 MiB.</summary>
    private const int BlockSamples = 1 << 20;

    private readonly SetupFile file;
    private readonly Sounder sounder;
    private readonly bool isSeparate;
    private readonly int total;
    private readonly Lock gate = new();
    private (int First, Measurement? Samples) block;

    /// <summary>Reads no sample yet. If the windows do not come out even, the last one ends at the last snapshot.</summary>
    public SnapshotWindows(string setupFile, string dataFile, CampaignOptions options)
    {
        (file, isSeparate) = (new(setupFile, dataFile), options.EachSnapshot);
        (sounder, total) = (file.Setup.ToCore(), AxisLayout.SnapshotsIn(file.Shape, file.Axes, dataFile));
        Length = isSeparate ? 1 : options.Window ?? total;
        var (last, hop) = (total - Length, options.Hop ?? Length);
        Firsts = last >= 0
            ? [.. Enumerable.Range(0, (last / hop) + (last % hop > 0 && hop <= Length ? 2 : 1)).Select(i => (int)Math.Min(last, (long)i * hop))]
            : throw InputException.At(dataFile, $"it has {total} snapshots, fewer than a window of {Length}.");
        InputException.Guarding(setupFile, () => file.Setup.Snapshots?.CheckCount(total));
    }

    public int Length { get; }

    /// <summary>The first snapshot of each window.</summary>
    public int[] Firsts { get; }

    public PathTracker NewTracker() => new(isSeparate ? file.Setup with { Snapshots = null } : file.Setup, Length);

    /// <summary>The time since the window before, or 0 if there is none or the setup gives no times.</summary>
    public double Elapsed(int index) => index > 0 ? file.Setup.Snapshots?.Between(Firsts[index - 1], Firsts[index]) ?? 0 : 0;

    public Measurement Load(int index)
    {
        var first = Firsts[index];
        lock (gate)
        {
            if (block.Samples is null || first < block.First || first + Length > block.First + block.Samples.Snapshots)
            {
                var size = SounderModule.shape(sounder)[..^1].Aggregate(file.Setup.Frequency.Count, (a, b) => a * b);
                block = (first, Read(first, Math.Clamp(BlockSamples / size, Length, total - first)));
            }

            return isSeparate ? block.Samples.Snapshot(first - block.First) : block.Samples.Window(first - block.First, Length);
        }
    }

    /// <summary>A bad sample costs only the windows that hold it.</summary>
    private Measurement Read(int first, int count)
    {
        try
        {
            return Measurement.Load(file, sounder, new(first, count));
        }
        catch (InputException) when (count > Length)
        {
            return Read(first, Math.Max(Length, count / 2));
        }
    }
}
