using System.CommandLine;
using Raysift.Reports;
using Raysift.Tables;

namespace Raysift.Cli.Commands;

internal static class EstimateCommand
{
    public static Command Create(Terminal terminal)
    {
        var setup = Shared.Setup();
        var data = new Option<string>("--data") { Description = "A data file in place of the setup's.", HelpName = "FILE" };
        var flags = new EstimateFlags();
        var channels = Shared.Out("--channels", "Writes the users' channels, as users by elements by frequencies.", ".npy", ".npz", ".mat");
        var (output, report) = (Shared.Result(), Shared.Report());
        var command = new Command("estimate", "Finds the paths and the diffuse scattering in a measurement.") { setup, data, channels, output, report };
        flags.AddTo(command);
        command.SetAction(parsed =>
        {
            var options = flags.Read(parsed);
            var measurement = Measurement.Load(parsed.GetRequiredValue(setup), parsed.GetValue(data));
            if (parsed.GetValue(channels) is not null && measurement.Setup.Users is null)
            {
                throw new InputException("--channels needs a setup with [users].");
            }

            var estimate = terminal.Estimate(measurement, options);

            // The table comes first, so that a file that cannot be written does not lose the work.
            terminal.Say(EstimateText.Of(estimate));
            terminal.Warn(estimate.Warnings, estimate.WarningCodes);
            if (parsed.GetValue(output) is { } file)
            {
                estimate.Save(file);
            }

            if (parsed.GetValue(channels) is { } array)
            {
                estimate.SaveUserChannels(array, measurement.Setup, terminal.Cancellation);
            }

            if (NativeCode.IsManaged && parsed.GetValue(report) is { } page)
            {
                var title = $"Paths in {parsed.GetValue(data) ?? parsed.GetRequiredValue(setup)}";
                new Report { Title = title, Measurement = measurement, Estimate = estimate }.Save(page, terminal.Cancellation);
            }
        });
        return command;
    }
}
