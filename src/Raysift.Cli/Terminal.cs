using Raysift.Tables;

namespace Raysift.Cli;

/// <summary>Where a command talks to its user: tables go to <paramref name="Out"/>, all else to <paramref name="Error"/>.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool Interactive, CancellationToken Cancellation)
{
    /// <summary>Does some work on the process's console.</summary>
    public static int OnConsole(Func<Terminal, int> work)
    {
        using var cancellation = new CancellationTokenSource();

        // The first Ctrl-C stops the work in good order; a second one ends the process.
        Console.CancelKeyPress += (_, press) =>
        {
            press.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
        };

        return work(new(Console.Out, Console.Error, !Console.IsErrorRedirected, cancellation.Token));
    }

    /// <summary>Text from a file on one line, without control characters that a terminal would obey.</summary>
    public static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    /// <summary>Writes the sentences that there are, a line each.</summary>
    public void Say(params IEnumerable<string?> sentences)
    {
        foreach (var sentence in sentences.OfType<string>())
        {
            Out.WriteLine(sentence);
        }
    }

    /// <summary>Writes a table of numbers, unless it has only its header.</summary>
    public void Show(IReadOnlyList<string[]> rows) => Say(TextTable.Of(rows));

    /// <summary>Writes each warning with its code, and then where the codes are explained.</summary>
    public void Warn(IReadOnlyList<string> warnings, IReadOnlyList<string> codes)
    {
        foreach (var line in Troubleshooting.Lines(warnings, codes))
        {
            Error.WriteLine(line);
        }

        if (codes.Count > 0)
        {
            Error.WriteLine($"For the cause and the remedy, run 'raysift troubleshoot {codes[0]}', or see docs/troubleshooting.md.");
        }
    }

    /// <summary>Estimates, with a progress bar if a person is watching.</summary>
    public ChannelEstimate Estimate(Measurement measurement, EstimateOptions options) => Interactive
        ? ProgressBar.Show(Error, progress => measurement.Estimate(options, progress, Cancellation))
        : measurement.Estimate(options, null, Cancellation);
}
