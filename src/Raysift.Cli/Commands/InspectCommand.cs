using System.CommandLine;

namespace Raysift.Cli.Commands;

internal static class InspectCommand
{
    public static Command Create(Terminal terminal)
    {
        var file = new Argument<string>("FILE") { Description = "A .npy or MAT v5/v7 file." };
        var command = new Command("inspect", "Lists the variables in a data file.") { file };
        command.SetAction(parsed =>
        {
            var contents = DataFile.Inspect(parsed.GetRequiredValue(file));
            var rows = contents.Variables.Select(variable => new[]
            {
                variable.Name.Length == 0 ? "(unnamed)" : Terminal.Printable(variable.Name),
                string.Join(" x ", variable.Shape),
                Terminal.Printable(variable.Type) + (variable.IsNumeric ? "" : " (not usable as data)"),
            });
            terminal.Out.WriteLine(contents.Format);
            TextTable.Write(terminal.Out, [["variable", "shape", "type"], .. rows], alignRight: false);
        });
        return command;
    }
}
