using Raysift.Files;

namespace Raysift;

/// <summary>How a campaign is run.</summary>
public sealed record CampaignOptions
{
    /// <summary>How each estimate is made. Its threads are shared out over the inputs.</summary>
    public EstimateOptions Estimate { get; init; } = new();

    /// <summary>Whether each snapshot in a file gets a result of its own.</summary>
    public bool EachSnapshot { get; init; }

    /// <summary>If set, each window of this many snapshots gets a result, named by its first. The last one ends at the last snapshot.</summary>
    public int? Window { get; init; }

    /// <summary>The snapshots from the start of one window to that of the next. The default is the window's length.</summary>
    public int? Hop { get; init; }

    /// <summary>
    /// Whether paths are followed from one estimate to the next, as along a route: each starts from a <see cref="PathTracker"/>'s
    /// prediction, and its paths get track numbers. The estimates then run one after another.
    /// </summary>
    public bool Chain { get; init; }

    /// <summary>Whether an input has several results.</summary>
    internal bool IsSplit => EachSnapshot || Window is not null;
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
    /// <exception cref="InputException">The setup or an option is wrong, there is no input, or a result cannot be written.</exception>
    public static CampaignStatus Run(
        string setupFile,
        IReadOnlyList<string> inputs,
        string folder,
        CampaignOptions? options = null,
        IProgress<CampaignStatus>? progress = null,
        CancellationToken cancellation = default)
    {
        options ??= new();
        var files = Prepare(setupFile, inputs, folder, options);
        var (status, rows) = new CampaignRunner(setupFile, files, folder, options, progress, cancellation).Run(0, 1);
        CampaignFolder.WriteSummary(folder, rows.Select(row => row.Text));
        return status;
    }

    /// <summary>The results that a campaign's summary lists, in its order. Each is read when it is reached.</summary>
    /// <exception cref="InputException">The folder has no summary, or a result is missing.</exception>
    public static IEnumerable<ChannelEstimate> Results(string folder) => CampaignFolder.Listed(folder).Select(ChannelEstimate.Load);

    /// <summary>The files of a campaign, once all that they have in common has been checked.</summary>
    internal static string[] Prepare(string setupFile, IReadOnlyList<string> inputs, string folder, CampaignOptions options)
    {
        string[] files = [.. inputs.SelectMany(input => FileScan.IsPattern(input) ? FileScan.Matching(input) : [input]).DistinctBy(CampaignFolder.FullName)];
        if (files.Length == 0)
        {
            throw InputException.At(null, $"a campaign needs at least one input.");
        }

        if (options.Window < 1 || options.Hop < 1 || (options.Window is null ? options.Hop is not null : options.EachSnapshot))
        {
            throw InputException.At(null, $"a window and its hop are 1 snapshot or more. A hop needs a window, and a window does not go with a result for each snapshot.");
        }

        SetupFile.Check(setupFile);
        InputException.Guarding(null, options.Estimate.Limits);
        CampaignFolder.Create(folder);
        return files;
    }
}
