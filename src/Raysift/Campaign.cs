using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;
using Raysift.Files;

namespace Raysift;

/// <summary>How a campaign is run.</summary>
public sealed record CampaignOptions
{
    /// <summary>How each estimate is made. Its threads are shared out over the inputs.</summary>
    public EstimateOptions Estimate { get; init; } = new();

    /// <summary>Whether each snapshot in a file gets a result of its own.</summary>
    public bool EachSnapshot { get; init; }

    /// <summary>Whether each estimate starts from the one before, as along a route. They then run one after another.</summary>
    public bool Chain { get; init; }
}

/// <summary>How far a campaign has come, or how it ended.</summary>
public sealed record CampaignStatus
{
    /// <summary>The results that were made in this run.</summary>
    public int Made { get; init; }

    /// <summary>Those that were up to date already.</summary>
    public int Kept { get; init; }

    /// <summary>The inputs or snapshots that were refused. The summary has each one's cause.</summary>
    public int Failed { get; init; }

    /// <summary>The share of the work that is done.</summary>
    public double Fraction { get; init; }

    /// <summary>A guess of the time that the rest takes, once a result has been made.</summary>
    public TimeSpan? TimeLeft { get; init; }

    /// <summary>Why the input or snapshot that this report is about was refused, if it was.</summary>
    public string? Error { get; init; }
}

/// <summary>One setup over many files or snapshots.</summary>
public static class Campaign
{
    /// <summary>
    /// Writes a JSON result for each input, and <c>summary.csv</c>. Results that are up to date are kept, so a run that was
    /// cut short goes on where it stopped. A bad input is noted in the summary, and the others go on.
    /// </summary>
    /// <param name="setupFile">The setup, whose own data file is ignored.</param>
    /// <param name="inputs">The data files. A name with * or ? stands for all that match, in natural order.</param>
    /// <param name="folder">Where the results go. It is created if need be.</param>
    /// <param name="options">The estimate's options, and how inputs are split and chained.</param>
    /// <param name="progress">Hears of each result, from one thread at a time.</param>
    /// <param name="cancellation">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="InputException">The setup is no TOML, there is no input, or a result cannot be written.</exception>
    public static CampaignStatus Run(
        string setupFile,
        IReadOnlyList<string> inputs,
        string folder,
        CampaignOptions? options = null,
        IProgress<CampaignStatus>? progress = null,
        CancellationToken cancellation = default)
    {
        string[] files = [.. inputs.SelectMany(input => FileScan.IsPattern(input) ? FileScan.Matching(input) : [input]).DistinctBy(CampaignFolder.FullName)];
        options ??= new();
        return files.Length == 0 || options.Estimate.Threads < 1
            ? throw InputException.At(null, $"a campaign needs at least one input and one thread.")
            : new Runner(setupFile, files, new(folder, setupFile, files, options), options, progress, cancellation).Run();
    }

    private sealed class Runner(
        string setupFile, string[] files, CampaignFolder folder, CampaignOptions options, IProgress<CampaignStatus>? progress, CancellationToken cancellation)
    {
        private readonly Lock gate = new();
        private readonly Stopwatch clock = Stopwatch.StartNew();
        private readonly int threads = options.Estimate.Threads ?? Environment.ProcessorCount;
        private CampaignStatus status = new();
        private double madeShare;
        private (Channel? Channel, string Stamp) previous = (options.Estimate.Start, "");

        public CampaignStatus Run()
        {
            var rows = new string[files.Length][];
            Each(files.Length, !options.EachSnapshot, i => rows[i] = RunInput(files[i]));
            folder.WriteSummary(rows.SelectMany(own => own));
            return status with { Fraction = 1, TimeLeft = TimeSpan.Zero, Error = null };
        }

        private void Each(int count, bool isShared, Action<int> work)
        {
            try
            {
                var limits = new ParallelOptions { MaxDegreeOfParallelism = isShared && !options.Chain ? threads : 1, CancellationToken = cancellation };
                Parallel.ForEach(Partitioner.Create(Enumerable.Range(0, count), EnumerablePartitionerOptions.NoBuffering), limits, work);
            }
            catch (AggregateException errors)
            {
                ExceptionDispatchInfo.Throw(errors.Flatten().InnerExceptions[0]);
            }
        }

        private string[] RunInput(string file)
        {
            // The stamp is taken first, so that a file that changes while it is read counts as changed.
            var stamp = folder.StampOf(file);
            if (!options.EachSnapshot)
            {
                return [RunOne((file, null, stamp), files.Length, 1.0 / files.Length, () => Measurement.Load(setupFile, file))];
            }

            Measurement whole;
            try
            {
                whole = Measurement.Load(setupFile, file);
            }
            catch (InputException error)
            {
                return [Refused(file, null, 1.0 / files.Length, error)];
            }

            var rows = new string[whole.Snapshots];
            Each(rows.Length, true, k => rows[k] = RunOne((file, k, stamp), rows.Length, 1.0 / files.Length / rows.Length, () => whole.Snapshot(k)));
            return rows;
        }

        private string RunOne((string File, int? Snapshot, string Stamp) item, int peers, double share, Func<Measurement> load)
        {
            var (name, stamp) = (folder.NameOf(item.File, item.Snapshot), CampaignFolder.Hash(item.Stamp + previous.Stamp));
            var estimate = folder.Current(name, stamp);
            var isKept = estimate is not null;
            try
            {
                var own = options.Estimate with { Start = previous.Channel, Threads = options.Chain ? threads : Math.Max(1, threads / peers) };
                estimate ??= load().Estimate(own, null, cancellation);
            }
            catch (InputException error)
            {
                return Refused(item.File, item.Snapshot, share, error);
            }

            if (!isKept)
            {
                folder.Save(name, stamp, estimate);
            }

            if (options.Chain)
            {
                previous = (estimate.ToChannel(), stamp);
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
    }
}
