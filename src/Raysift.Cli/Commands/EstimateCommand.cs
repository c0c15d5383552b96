using System.CommandLine;

namespace Raysift.Cli.Commands;

internal static class EstimateCommand
{
    public static Command Create(Terminal terminal)
    {
        var setup = Shared.Setup();
        var data = new Option<string>("--data") { Description = "A data file in place of the setup's.", HelpName = "FILE" };
        var method = Shared.Choice<Method>("--method", "The method; auto by default.");
        var diffuse = Shared.Choice<DiffuseModel>("--diffuse", "RiMAX's model of diffuse scattering; clusters by default.");
        var start = new Option<string>("--start") { Description = "A result to start from, such as the last snapshot's.", HelpName = "FILE" };
        var maxPaths = Shared.Number<int>("--max-paths", "The most paths to return; 500 by default.");
        var noRefine = new Option<bool>("--no-refine") { Description = "The paper's method alone, without the joint fit." };
        var falseAlarms = Shared.Number<double>("--false-alarm-rate", "The chance that noise alone gives a path; 0.001 by default.");
        var range = Shared.Number<double>("--dynamic-range-db", "How far below the strongest path to look; 60 by default.");
        var threads = Shared.Number<int>("--threads", "The most threads to use; all cores by default.");
        var counts = new Option<string>("--path-counts") { Description = "Each user's number of paths, for btd; found by default.", HelpName = "N,N,..." };
        var channels = Shared.Out("--channels", "Writes the users' channels, as users by elements by frequencies.", ".npy", ".npz", ".mat");
        var output = Shared.Result();
        var command = new Command("estimate", "Finds the paths and the diffuse scattering in a measurement.")
        {
            setup, data, method, diffuse, start, maxPaths, noRefine, falseAlarms, range, threads, counts, channels, output,
        };
        command.SetAction(parsed =>
        {
            var options = new EstimateOptions
            {
                Method = Shared.Chosen<Method>(parsed, method),
                DiffuseModel = Shared.Chosen<DiffuseModel>(parsed, diffuse),
                Start = parsed.GetValue(start) is { } known ? Channel.Load(known) : null,
                MaxPaths = parsed.GetValue(maxPaths),
                Refine = !parsed.GetValue(noRefine),
                FalseAlarmRate = parsed.GetValue(falseAlarms),
                DynamicRangeDb = parsed.GetValue(range),
                PathCounts = parsed.GetValue(counts)?.Split(',').Select(Count).ToArray(),
                Threads = parsed.GetValue(threads),
            };
            var measurement = Measurement.Load(parsed.GetRequiredValue(setup), parsed.GetValue(data));
            if (parsed.GetValue(channels) is not null && measurement.Setup.Users is null)
            {
                throw new InputException("--channels needs a setup with [users].");
            }

            var estimate = terminal.Estimate(measurement, options);

            // The table comes first, so that a file that cannot be written does not lose the work.
            PathTable.Write(terminal.Out, estimate.Paths);
            terminal.Out.WriteLine(PathTable.Summary(estimate));
            ClusterTable.Write(terminal.Out, estimate);
            PathTable.WriteStatistics(terminal.Out, estimate.Statistics);
            terminal.Warn(estimate.Warnings);
            if (parsed.GetValue(output) is { } file)
            {
                estimate.Save(file);
            }

            if (parsed.GetValue(channels) is { } array)
            {
                estimate.SaveUserChannels(array, measurement.Setup, terminal.Cancellation);
            }
        });
        return command;
    }

    private static int Count(string text) => int.TryParse(text, System.Globalization.CultureInfo.InvariantCulture, out var count)
        ? count
        : throw new InputException($"--path-counts takes whole numbers between commas, such as 1,2,0, not '{text}'.");
}
