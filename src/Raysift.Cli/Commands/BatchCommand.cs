using System.CommandLine;

namespace Raysift.Cli.Commands;

internal static class BatchCommand
{
    public static Command Create(Terminal terminal)
    {
        var (setup, flags) = (Shared.Setup(), new EstimateFlags());
        var files = new Argument<string[]>("FILES") { Description = "The data files, or patterns with * and ?.", Arity = ArgumentArity.OneOrMore };
        var output = new Option<string>("--out") { Description = "The folder for the results.", HelpName = "DIR", Required = true };
        var each = new Option<bool>("--each-snapshot") { Description = "A result for each snapshot in a file." };
        var chain = new Option<bool>("--chain") { Description = "Starts each estimate from the one before, as along a route." };
        var command = new Command("batch", "Runs one setup over many files, and does only what is missing or outdated.") { setup, files, output, each, chain };
        flags.AddTo(command);
        command.SetAction(parsed =>
        {
            var (inputs, folder) = (parsed.GetRequiredValue(files), parsed.GetRequiredValue(output));
            if (inputs.FirstOrDefault(input => input.StartsWith("--", StringComparison.Ordinal) && !File.Exists(input)) is { } slip)
            {
                throw new InputException($"'{slip}' is not understood here. See 'raysift batch --help'.");
            }

            var options = new CampaignOptions { Estimate = flags.Read(parsed), EachSnapshot = parsed.GetValue(each), Chain = parsed.GetValue(chain) };
            var status = Campaign.Run(parsed.GetRequiredValue(setup), inputs, folder, options, new Reporter(terminal), terminal.Cancellation);
            terminal.Error.Write(terminal.Interactive ? "\n" : "");
            var summary = Path.Combine(folder, "summary.csv");
            terminal.Out.WriteLine($"{status.Made} made, {status.Kept} up to date, {status.Failed} failed. Wrote {Terminal.Printable(summary)}.");
            if (status.Failed > 0)
            {
                throw new InputException($"{summary} lists the {status.Failed} that failed, with the causes.");
            }
        });
        return command;
    }

    /// <summary>Rewrites one line for a person, and gives a log a line for each tenth of the work.</summary>
    private sealed class Reporter(Terminal terminal) : IProgress<CampaignStatus>
    {
        private int tenths;

        public void Report(CampaignStatus value)
        {
            var restart = terminal.Interactive ? "\r" : "";
            if (value.Error is { } error)
            {
                terminal.Error.WriteLine($"{restart}failed: {Terminal.Printable(error).PadRight(terminal.Interactive ? 48 : 0)}");
            }

            var left = value.TimeLeft is { } time ? FormattableString.Invariant($", {(int)time.TotalHours}:{time:mm\\:ss} left") : "";
            var line = FormattableString.Invariant($"{100 * value.Fraction:F0}%, {value.Made + value.Kept + value.Failed} done{left}");
            if (terminal.Interactive || (int)(10 * value.Fraction) > tenths)
            {
                terminal.Error.Write(terminal.Interactive ? restart + line.PadRight(48) : line + Environment.NewLine);
            }

            tenths = (int)(10 * value.Fraction);
        }
    }
}
