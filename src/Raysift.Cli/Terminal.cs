namespace Raysift.Cli;

/// <summary>Where a command talks to its user: tables go to <paramref name="Out"/>, all else to <paramref name="Error"/>.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool Interactive, CancellationToken Cancellation)
{
    /// <summary>Text from a file on one line, without control characters that a terminal would obey.</summary>
    public static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    public void Warn(IEnumerable<string> warnings)
    {
        foreach (var warning in warnings)
        {
            Error.WriteLine($"warning: {warning}");
        }
    }

    /// <summary>Estimates, with a progress bar if a person is watching.</summary>
    public ChannelEstimate Estimate(Measurement measurement, EstimateOptions options) => Interactive
        ? ProgressBar.Show(Error, progress => measurement.Estimate(options, progress, Cancellation))
        : measurement.Estimate(options, null, Cancellation);
}
