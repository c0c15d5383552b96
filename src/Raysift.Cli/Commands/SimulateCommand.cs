using System.CommandLine;

namespace Raysift.Cli.Commands;

internal static class SimulateCommand
{
    public static Command Create(Terminal terminal)
    {
        var setup = Shared.Setup();
        var paths = Shared.Paths();
        var snr = Shared.Number<double>("--snr-db", "The signal-to-noise ratio per sample; no noise by default.");
        var seed = Shared.Number<int>("--seed", "Fixes the noise; 0 by default.");
        var output = Shared.Out("The .npy file to write, with the setup's axes.", ".npy");
        output.Required = true;
        var command = new Command("simulate", "Makes the measurement that a list of paths would give.")
        {
            setup, paths, snr, seed, output,
        };
        command.SetAction(parsed =>
        {
            var measurement = Measurement.Simulate(
                Setup.Load(parsed.GetRequiredValue(setup)),
                PathList.Load(parsed.GetRequiredValue(paths)),
                parsed.GetValue(snr),
                parsed.GetValue(seed) ?? 0,
                terminal.Cancellation);
            var file = parsed.GetRequiredValue(output);
            measurement.Save(file);
            terminal.Out.WriteLine($"Wrote {Terminal.Printable(file)}.");
        });
        return command;
    }
}
