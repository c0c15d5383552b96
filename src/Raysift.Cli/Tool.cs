using System.CommandLine;
using Raysift.Cli.Commands;

namespace Raysift.Cli;

/// <summary>The command line: parsing, and what each kind of failure prints and returns.</summary>
internal static class Tool
{
    private const int Failure = 1;
    private const int BadInput = 2;

    public static int Run(string[] args, Terminal terminal)
    {
        var root = new Command("raysift", "Finds the paths behind a radio channel measurement, with error bars.")
        {
            new System.CommandLine.Help.HelpOption(),
            new VersionOption(),
        };
        Array.ForEach(NativeCode.IsManaged ? Commands(terminal) : [EstimateCommand.Create(terminal), BatchCommand.Create(terminal)], root.Add);

        // A file name that starts with @ is a file name, not a list of arguments.
        var parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
        try
        {
            if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
            {
                var command = parsed.CommandResult.Command;
                var cause = parsed.UnmatchedTokens is [var token, ..] ? $"'{token}' is not understood here." : parsed.Errors[0].Message;
                throw new InputException($"{cause} See 'raysift {(command == root ? "" : command.Name + " ")}--help'.");
            }

            return parsed.Invoke(new() { Output = terminal.Out, Error = terminal.Error, EnableDefaultExceptionHandler = false });
        }
        catch (Exception error)
        {
            var message = error switch
            {
                InputException or IOException or UnauthorizedAccessException => error.Message,
                OperationCanceledException => "cancelled.",
                OutOfMemoryException => "there is not enough memory for a measurement of this size.",
                _ => $"an internal error, please report it: {error}",
            };
            terminal.Error.WriteLine($"error: {Terminal.Printable(message)}");
            return error is InputException ? BadInput : Failure;
        }
    }

    private static Command[] Commands(Terminal terminal) =>
    [
        DemoCommand.Create(terminal),
        InspectCommand.Create(terminal),
        SimulateCommand.Create(terminal),
        EstimateCommand.Create(terminal),
        BatchCommand.Create(terminal),
        BatchCommand.Part(terminal),
        CalibrateCommand.Create(terminal),
        LocateCommand.Create(terminal),
        TrackCommand.Create(terminal),
        ScoreCommand.Create(terminal),
        BoundCommand.Create(terminal),
        DesignCommands.Pilots(terminal),
        DesignCommands.Combiner(terminal),
        TroubleshootCommand.Create(terminal),
        NativeCode.Target(terminal),
    ];
}
