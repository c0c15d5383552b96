using System.CommandLine;
using Raysift.Tables;

namespace Raysift.Cli.Commands;

internal static class CalibrateCommand
{
    public static Command Create(Terminal terminal)
    {
        var setup = Shared.Setup();
        var files = new Argument<string[]>("FILES") { Description = "Data files of one sounder, best of different scenes.", Arity = ArgumentArity.OneOrMore };
        var threads = Shared.Number<int>("--threads", "The most threads to use; all cores by default.");
        var output = Shared.Out("--out", "The .json file to write, for [hardware] file.", ".json");
        output.Required = true;
        var command = new Command("calibrate", "Fits the hardware flaws that many measurements share.") { setup, files, threads, output };
        command.SetAction(parsed =>
        {
            var measurements = Array.ConvertAll(parsed.GetRequiredValue(files), data => Measurement.Load(parsed.GetRequiredValue(setup), data));
            var flaws = Measurement.Calibrate(measurements, new() { Threads = parsed.GetValue(threads) }, terminal.Cancellation);
            terminal.Say(flaws.Count > 0 ? FlawTable.Sentences(flaws).Select(Terminal.Printable) : ["No flaw stands out of the noise."]);
            Flaw.Save(parsed.GetRequiredValue(output), flaws);
            terminal.Say($"Wrote {Terminal.Printable(parsed.GetRequiredValue(output))}. Name it as file under [hardware] in the setup.");
        });
        return command;
    }
}
