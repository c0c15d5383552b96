using System.CommandLine;
using Raysift.Reports;
using Raysift.Tables;

namespace Raysift.Cli.Commands;

internal static class DemoCommand
{
    private const string SetupName = "setup.toml";

    public static Command Create(Terminal terminal)
    {
        var output = new Option<string>("--out")
        {
            Description = "The folder for the demo's files.",
            HelpName = "DIR",
            DefaultValueFactory = _ => "raysift-demo",
        };
        var command = new Command("demo", "Measures a built-in room, estimates its paths and shows them beside the truth.") { output };
        command.SetAction(parsed =>
        {
            var drafts = Directory.CreateTempSubdirectory("raysift-");
            try
            {
                Run(terminal, drafts, parsed.GetRequiredValue(output));
            }
            finally
            {
                drafts.Delete(recursive: true);
            }
        });
        return command;
    }

    private static void Run(Terminal terminal, DirectoryInfo drafts, string folder)
    {
        string Draft(string name) => Path.Combine(drafts.FullName, name);

        var truth = DemoRoom.Paths();
        File.WriteAllText(Draft(SetupName), DemoRoom.SetupText);
        PathList.Save(Draft("truth.csv"), truth);
        Measurement.Simulate(Setup.Load(Draft(SetupName)), truth, DemoRoom.SnrDb, cancellation: terminal.Cancellation)
            .Save(Draft("measurement.npy"));
        Publish(drafts, folder);

        var measurement = Measurement.Load(Path.Combine(folder, SetupName));
        var estimate = terminal.Estimate(measurement, new());
        terminal.Say($"A simulated room at 28 GHz: {truth.Count} paths, {DemoRoom.SnrDb} dB SNR per sample.");
        terminal.Show(PathTable.Rows(estimate.Paths, [.. estimate.Paths.Select(path => DemoRoom.Nearest(truth, path))]));
        terminal.Say(PathTable.Summary(estimate));
        terminal.Warn(estimate.Warnings);
        new Report { Title = "A simulated room at 28 GHz", Measurement = measurement, Estimate = estimate, Truth = truth }
            .Save(Path.Combine(folder, "report.html"), terminal.Cancellation);
        terminal.Say($"Wrote {SetupName}, measurement.npy, truth.csv and report.html to {Terminal.Printable(folder)}. Open the report in a browser.");
        terminal.Out.WriteLine($"For your own data, edit a copy of {SetupName} and run 'raysift estimate' on it.");
    }

    /// <summary>Moves the files to the folder, unless that would replace one that the user has changed.</summary>
    private static void Publish(DirectoryInfo drafts, string folder)
    {
        try
        {
            var files = drafts.GetFiles().ToDictionary(file => file.FullName, file => Path.Combine(folder, file.Name));
            foreach (var (draft, target) in files)
            {
                if (File.Exists(target) && !File.ReadAllBytes(target).SequenceEqual(File.ReadAllBytes(draft)))
                {
                    throw new InputException($"{target}: it differs from the demo's file, and is kept. Choose another folder with --out.");
                }
            }

            Directory.CreateDirectory(folder);
            foreach (var (draft, target) in files)
            {
                // The drafts may be on another disk, where a move is a copy that could be cut short.
                File.Move(draft, target + ".tmp", overwrite: true);
                File.Move(target + ".tmp", target, overwrite: true);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"--out {folder}: cannot be written: {error.Message}", error);
        }
    }
}
