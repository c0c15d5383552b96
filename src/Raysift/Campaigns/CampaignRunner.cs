using System.Diagnostics;
using System.Runtime.ExceptionServices;
using Raysift.Files;

namespace Raysift;

/// <summary>A line of a campaign's summary, and its place there.</summary>
internal sealed record CampaignRow(int Input, int Snapshot, string Text);

/// <summary>
/// Makes the results of one part of a campaign, which may be its only one. Parts take the inputs in turn, or the
/// snapshots of each if there are fewer inputs than parts.
/// </summary>
internal sealed class CampaignRunner(
    string setupFile, string[] files, string place, CampaignOptions options, IProgress<CampaignStatus>? progress, CancellationToken cancellation)
{
    private readonly CampaignFolder folder = new(place, setupFile, files, options);
    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly int threads = options.Estimate.Threads ?? Environment.ProcessorCount;
    private readonly SemaphoreSlim cores = new(options.Estimate.Threads ?? Environment.ProcessorCount);
    private CampaignStatus status = new();
    private double madeShare;
    private PathTracker? tracker;
    private PreparedSetup? prepared;
    private string previousStamp = "";

    /// <summary>The inputs that a part reads.</summary>
    public static int[] InputsOf(int part, int parts, int inputs) => [.. Enumerable.Range(0, inputs).Where(i => inputs < parts || i % parts == part)];

    public (CampaignStatus Status, CampaignRow[] Rows) Run(int part, int parts)
    {
        var own = InputsOf(part, parts, files.Length);
        var rows = new CampaignRow[own.Length][];
        Each(own.Length, !options.IsSplit, i => rows[i] = RunInput(own[i], own.Length, turn => files.Length >= parts || turn % parts == part));
        return (status with { Fraction = 1, TimeLeft = TimeSpan.Zero, Error = null }, [.. rows.SelectMany(some => some)]);
    }

    /// <summary>There are more workers than may compute at once, so that no core waits while a result goes to the disk.</summary>
    private void Each(int count, bool isShared, Action<int> work)
    {
        var (taken, failure) = (0, default(ExceptionDispatchInfo));
        void Work()
        {
            try
            {
                while (Volatile.Read(ref failure) is null && Interlocked.Increment(ref taken) - 1 is var item && item < count)
                {
                    cancellation.ThrowIfCancellationRequested();
                    work(item);
                }
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
            }
        }

        var others = isShared && !options.Chain ? (int)Math.Clamp((2L * threads) - 2, 0, Math.Max(0, count - 1)) : 0;
        var helpers = Enumerable.Range(0, others).Select(_ => Task.Factory.StartNew(Work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default)).ToArray();
        Work();
        Task.WaitAll(helpers, CancellationToken.None);
        failure?.Throw();
    }

    private CampaignRow[] RunInput(int input, int peers, Func<int, bool> isOwnTurn)
    {
        // The stamp is taken first, so that a file that changes while it is read counts as changed.
        var (file, stamp) = (files[input], folder.StampOf(files[input]));
        if (!options.IsSplit)
        {
            var whole = new Lazy<SnapshotWindows>(() => new(setupFile, file, options));
            return [new(input, 0, RunOne((file, null, stamp), peers, 1.0 / peers, new(() => Load(file), () => whole.Value.NewTracker(), 0)))];
        }

        SnapshotWindows windows;
        try
        {
            windows = new(setupFile, file, options);
        }
        catch (InputException error)
        {
            return isOwnTurn(input) ? [new(input, 0, Refused(file, null, 1.0 / peers, error))] : [];
        }

        var own = Enumerable.Range(0, windows.Firsts.Length).Where(k => isOwnTurn((input * windows.Firsts.Length) + k)).ToArray();
        var rows = new CampaignRow[own.Length];
        Each(own.Length, true, i =>
        {
            var (first, step) = (windows.Firsts[own[i]], new Step(() => windows.Load(own[i]), windows.NewTracker, windows.Elapsed(own[i])));
            rows[i] = new(input, first, RunOne((file, first, stamp), own.Length, 1.0 / peers / own.Length, step));
        });
        return rows;
    }

    /// <summary>An input may bring frequencies or times of its own, so the setup is prepared again whenever it changes.</summary>
    private Measurement Load(string file)
    {
        var own = new SetupFile(setupFile, file);
        var current = prepared = prepared is { } known && known.Setup == own.Setup ? known : own.Setup.Prepare();
        return Measurement.Load(own, current.Sounder, null);
    }

    private string RunOne((string File, int? Snapshot, string Stamp) item, int peers, double share, Step step)
    {
        var (name, stamp) = (folder.NameOf(item.File, item.Snapshot), CampaignFolder.Hash(item.Stamp + previousStamp));
        var estimate = folder.Current(name, stamp);
        var isKept = estimate is not null;
        cores.Wait(cancellation);
        try
        {
            var start = tracker?.Predict(step.ElapsedS) ?? options.Estimate.Start;
            estimate ??= step.Load().Estimate(options.Estimate with { Start = start, Threads = options.Chain ? threads : Math.Max(1, threads / peers) }, null, cancellation);
            if (options.Chain)
            {
                (estimate, previousStamp) = ((tracker ??= step.NewTracker()).Follow(estimate, step.ElapsedS), stamp);
            }
        }
        catch (InputException error)
        {
            return Refused(item.File, item.Snapshot, share, error);
        }
        finally
        {
            cores.Release();
        }

        if (!isKept)
        {
            folder.Save(name, stamp, estimate);
        }

        Report(share, isKept ? 0 : share, now => isKept ? now with { Kept = now.Kept + 1 } : now with { Made = now.Made + 1 });
        return CampaignFolder.Row(item.File, item.Snapshot, name, estimate, null);
    }

    private string Refused(string file, int? snapshot, double share, InputException error)
    {
        var message = error.Message.StartsWith(file, StringComparison.Ordinal) ? error.Message : $"{file}: {error.Message}";
        Report(share, 0, now => now with { Failed = now.Failed + 1, Error = message });
        return CampaignFolder.Row(file, snapshot, null, null, message);
    }

    private void Report(double share, double made, Func<CampaignStatus, CampaignStatus> change)
    {
        lock (gate)
        {
            madeShare += made;
            var done = Math.Min(1, status.Fraction + share);
            status = change(status with { Fraction = done, Error = null, TimeLeft = madeShare > 0 ? clock.Elapsed * ((1 - done) / madeShare) : null });
            progress?.Report(status);
        }
    }

    /// <summary>One estimate's samples, a tracker for a chain that starts with it, and the time since the one before.</summary>
    private sealed record Step(Func<Measurement> Load, Func<PathTracker> NewTracker, double ElapsedS);
}
