using System.CommandLine;

namespace Raysift.Cli.Commands;

internal static class EstimateCommand
{
    public static Command Create(Terminal terminal)
    {
        var methods = Array.ConvertAll(Enum.GetNames<Method>(), name => name.ToLowerInvariant());
        var setup = Shared.Setup();
        var data = new Option<string>("--data") { Description = "A data file in place of the setup's.", HelpName = "FILE" };
        var method = new Option<string>("--method") { Description = "The method; auto by default.", HelpName = string.Join('|', methods) };
        var maxPaths = Shared.Number<int>("--max-paths", "The most paths to return; 500 by default.");
        var noRefine = new Option<bool>("--no-refine") { Description = "The paper's method alone, without the joint fit." };
        var falseAlarms = Shared.Number<double>("--false-alarm-rate", "The chance that noise alone gives a path; 0.001 by default.");
        var range = Shared.Number<double>("--dynamic-range-db", "How far below the strongest path to look; 60 by default.");
        var threads = Shared.Number<int>("--threads", "The most threads to use; all cores by default.");
        var output = Shared.Result();
        var command = new Command("estimate", "Finds the paths in a measurement.")
        {
            setup, data, method, maxPaths, noRefine, falseAlarms, range, threads, output,
        };
        command.SetAction(parsed =>
        {
            var name = parsed.GetValue(method) ?? "auto";
            var options = new EstimateOptions
            {
                Method = methods.Contains(name.ToLowerInvariant())
                    ? Enum.Parse<Method>(name, ignoreCase: true)
                    : throw new InputException($"--method {name} is not available. Choose from {string.Join(", ", methods)}."),
                MaxPaths = parsed.GetValue(maxPaths),
                Refine = !parsed.GetValue(noRefine),
                FalseAlarmRate = parsed.GetValue(falseAlarms),
                DynamicRangeDb = parsed.GetValue(range),
                Threads = parsed.GetValue(threads),
            };
            var estimate = terminal.Estimate(Measurement.Load(parsed.GetRequiredValue(setup), parsed.GetValue(data)), options);

            // The table comes first, so that a file that cannot be written does not lose the work.
            PathTable.Write(terminal.Out, estimate.Paths);
            terminal.Out.WriteLine(PathTable.Summary(estimate));
            terminal.Warn(estimate.Warnings);
            if (parsed.GetValue(output) is { } file)
            {
                estimate.Save(file);
            }
        });
        return command;
    }
}
