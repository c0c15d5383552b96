using System.CommandLine;

namespace Raysift.Cli.Commands;

/// <summary>The commands that write an uplink's pilots and its combiner.</summary>
internal static class DesignCommands
{
    public static Command Pilots(Terminal terminal)
    {
        var (symbols, users) = (Count("--symbols", "The length of a pilot."), Count("--users", "The number of users."));
        return Create(new("pilots", "Designs pilots of low coherence, symbols by users.") { symbols, users }, terminal, (parsed, seed) =>
        {
            var (rows, cols) = (parsed.GetRequiredValue(symbols)!.Value, parsed.GetRequiredValue(users)!.Value);
            var pilots = UplinkDesign.Pilots(rows, cols, seed, terminal.Cancellation);
            var reach = cols > rows * rows ? ", which no set of this size reaches" : "";
            terminal.Out.WriteLine(FormattableString.Invariant(
                $"Coherence {UplinkDesign.Coherence(pilots):F4}; the Welch bound is {UplinkDesign.WelchBound(rows, cols):F4}{reach}."));
            return pilots;
        });
    }

    public static Command Combiner(Terminal terminal)
    {
        var (elements, chains) = (Count("--elements", "The array's elements."), Count("--chains", "The receive chains."));
        return Create(
            new("combiner", "Draws a combiner of random phases, elements by chains.") { elements, chains },
            terminal,
            (parsed, seed) => UplinkDesign.RandomCombiner(parsed.GetRequiredValue(elements)!.Value, parsed.GetRequiredValue(chains)!.Value, seed));
    }

    private static Option<int?> Count(string name, string description)
    {
        var option = Shared.Number<int>(name, description);
        option.Required = true;
        return option;
    }

    private static Command Create(Command command, Terminal terminal, Func<ParseResult, int, System.Numerics.Complex[,]> make)
    {
        var seed = Shared.Number<int>("--seed", "Fixes all that is random; 0 by default.");
        var output = Shared.Out("--out", "The .npy, .npz or .mat file to write.", ".npy", ".npz", ".mat");
        output.Required = true;
        command.Add(seed);
        command.Add(output);
        command.SetAction(parsed =>
        {
            var file = parsed.GetRequiredValue(output);
            UplinkDesign.Save(file, make(parsed, parsed.GetValue(seed) ?? 0));
            terminal.Out.WriteLine($"Wrote {Terminal.Printable(file)}.");
        });
        return command;
    }
}
