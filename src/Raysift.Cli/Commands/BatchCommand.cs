using System.CommandLine;
using Raysift.Reports;

namespace Raysift.Cli.Commands;

internal static class BatchCommand
{
    /// <summary>Enough tasks to fill a lab's share of a cluster, and few enough for most sites' limits on queued jobs.</summary>
    private const int DefaultTasks = 100;

    public static Command Create(Terminal terminal)
    {
        var (setup, flags) = (Shared.Setup(), new EstimateFlags());
        var files = new Argument<string[]>("FILES") { Description = "The data files, or patterns with * and ?.", Arity = ArgumentArity.OneOrMore };
        var output = new Option<string>("--out") { Description = "The folder for the results.", HelpName = "DIR", Required = true };
        var each = new Option<bool>("--each-snapshot") { Description = "A result for each snapshot in a file." };
        var chain = new Option<bool>("--chain") { Description = "Follows the paths from each estimate to the next, and numbers their tracks." };
        var window = Shared.Number<int>("--window", "A result for each window of this many snapshots.");
        var hop = Shared.Number<int>("--hop", "The snapshots from one window's start to the next; its length by default.");
        var report = Shared.Report();
        var slurm = new Option<bool>("--slurm") { Description = "Submits the campaign as a Slurm job array." };
        var sbatch = new Option<string[]>("--sbatch") { Description = "An option for sbatch, as in --sbatch=--time=60. It may be repeated.", HelpName = "OPTION" };
        var tasks = Shared.Number<int>("--tasks", "The most tasks in the array; 100 by default, within the site's limit.");
        var command = new Command("batch", "Runs one setup over many files, and does only what is missing or outdated.")
        {
            setup, files, output, each, window, hop, chain, report, slurm, sbatch, tasks,
        };
        flags.AddTo(command);
        command.SetAction(parsed =>
        {
            var (inputs, folder) = (parsed.GetRequiredValue(files), parsed.GetRequiredValue(output));
            if (inputs.FirstOrDefault(input => input.StartsWith("--", StringComparison.Ordinal) && !File.Exists(input)) is { } slip)
            {
                throw new InputException($"'{slip}' is not understood here. See 'raysift batch --help'.");
            }

            var options = new CampaignOptions
            {
                Estimate = flags.Read(parsed),
                EachSnapshot = parsed.GetValue(each),
                Window = parsed.GetValue(window),
                Hop = parsed.GetValue(hop),
                Chain = parsed.GetValue(chain),
            };
            if (parsed.GetValue(report) is not null && (!options.Chain || parsed.GetValue(slurm)))
            {
                throw new InputException("--report shows tracks, so it needs --chain. After --slurm, run the command again without that to get it.");
            }

            var (site, most) = (parsed.GetValue(sbatch) ?? [], parsed.GetValue(tasks));
            if (NativeCode.IsManaged && parsed.GetValue(slurm))
            {
                Slurm.Check(site);
                var plan = CampaignPlan.Create(parsed.GetRequiredValue(setup), inputs, folder, Math.Min(most ?? DefaultTasks, Slurm.ArrayLimit()), options);
                var jobs = Slurm.Submit(plan, site);
                terminal.Say($"Submitted job {jobs.Array}, an array of {plan.Parts}. Job {jobs.Summary} then writes {Terminal.Printable(Path.Combine(folder, "summary.csv"))}.");
            }
            else if (site.Length > 0 || most is not null)
            {
                throw new InputException("--sbatch and --tasks need --slurm.");
            }
            else
            {
                var status = Campaign.Run(parsed.GetRequiredValue(setup), inputs, folder, options, new Reporter(terminal), terminal.Cancellation);
                terminal.Error.Write(terminal.Interactive ? "\n" : "");
                if (NativeCode.IsManaged && parsed.GetValue(report) is { } page)
                {
                    new Report { Title = $"Tracks in {folder}", Chain = Campaign.Results(folder) }.Save(page, terminal.Cancellation);
                }

                Conclude(terminal, status, Path.Combine(folder, "summary.csv"));
            }
        });
        return command;
    }

    /// <summary>What the jobs of <c>--slurm</c> run: one part of a plan, or without one the merge.</summary>
    public static Command Part(Terminal terminal)
    {
        var (folder, part, threads) = (new Argument<string>("PLAN"), Shared.Number<int>("--part", ""), Shared.Number<int>("--threads", ""));
        var command = new Command("batch-part") { folder, part, threads };
        command.Hidden = true;
        command.SetAction(parsed =>
        {
            var plan = CampaignPlan.Load(parsed.GetRequiredValue(folder));
            if (parsed.GetValue(part) is { } index)
            {
                terminal.Say(Counts(plan.Run(index, parsed.GetValue(threads), new Reporter(terminal), terminal.Cancellation)));
            }
            else
            {
                Conclude(terminal, plan.Merge(), "summary.csv");
            }
        });
        return command;
    }

    private static string Counts(CampaignStatus status) => $"{status.Made} made, {status.Kept} up to date, {status.Failed} failed.";

    private static void Conclude(Terminal terminal, CampaignStatus status, string summary)
    {
        terminal.Say($"{Counts(status)} Wrote {Terminal.Printable(summary)}.");
        if (status.Failed > 0)
        {
            throw new InputException($"{summary} lists the {status.Failed} that failed, with the causes.");
        }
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
