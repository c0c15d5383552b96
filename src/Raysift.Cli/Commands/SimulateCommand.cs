using System.CommandLine;
using Raysift.Tables;

namespace Raysift.Cli.Commands;

internal static class SimulateCommand
{
    public static Command Create(Terminal terminal)
    {
        var setup = Shared.Setup();
        var paths = Shared.Paths();
        paths.Required = false;
        var random = new Option<bool>("--saleh-valenzuela") { Description = "Adds random diffuse clusters, drawn from the seed." };
        var scenario = Shared.Choice<UplinkScenario>("--scenario", "Adds random paths for the setup's users, drawn from the seed.");
        var scene = new Option<string>("--scene") { Description = "Adds the paths of a scene file, drawn from the seed.", HelpName = "FILE" };
        var flaws = new Option<string>("--flaws") { Description = "Adds random flaws of these kinds, such as port_gains,ripple.", HelpName = "KINDS" };
        var snr = Shared.Number<double>("--snr-db", "The signal-to-noise ratio per sample; no noise by default.");
        var noise = Shared.Number<double>("--noise-power", "The noise power per sample, in place of --snr-db.");
        var seed = Shared.Number<int>("--seed", "Fixes all that is random; 0 by default.");
        var snapshots = Shared.Number<int>("--snapshots", "The number of snapshots; 1 by default, or as many as the setup has times.");
        var truth = Shared.Out("--truth", "Also writes the paths and clusters that were used.", ".json");
        var output = Shared.Out("--out", "The .npy, .npz or .mat file to write, with the setup's axes.", ".npy", ".npz", ".mat");
        output.Required = true;
        var command = new Command("simulate", "Makes the measurement that paths and diffuse clusters would give.")
        {
            setup, paths, random, scenario, scene, flaws, snr, noise, seed, snapshots, truth, output,
        };
        command.SetAction(parsed =>
        {
            var options = new SimulationOptions
            {
                SnrDb = parsed.GetValue(snr),
                NoisePower = parsed.GetValue(noise),
                Seed = parsed.GetValue(seed) ?? 0,
                Snapshots = parsed.GetValue(snapshots) ?? 1,
            };
            var sounder = Setup.Load(parsed.GetRequiredValue(setup));
            var channel = parsed.GetValue(paths) is { } list ? Channel.Load(list)
                : parsed.GetValue(random) || (parsed.GetValue(scenario) ?? parsed.GetValue(scene)) is not null ? new()
                : throw new InputException("there is nothing to simulate. Give --paths LIST, --scene FILE, --saleh-valenzuela or --scenario.");
            if (parsed.GetValue(scene) is { } surfaces)
            {
                channel = channel with { Paths = [.. channel.Paths, .. Scene.Load(surfaces).Paths(options.Seed, terminal.Cancellation)] };
            }

            if (parsed.GetValue(scenario) is not null)
            {
                var drawn = Channel.OfUsers(sounder, Shared.Chosen<UplinkScenario>(parsed, scenario), options.Seed);
                channel = channel with { Paths = [.. channel.Paths, .. drawn.Paths] };
            }

            if (parsed.GetValue(random))
            {
                channel = channel with { Diffuse = [.. channel.Diffuse, .. Channel.SalehValenzuela(sounder, options.Seed).Diffuse] };
            }

            if (parsed.GetValue(flaws) is { } kinds)
            {
                channel = channel with { Flaws = [.. channel.Flaws, .. Flaw.Ordinary(sounder, Array.ConvertAll(kinds.Split(','), KindOf), options.Seed)] };
            }

            var file = parsed.GetRequiredValue(output);
            Measurement.Simulate(sounder, channel, options, terminal.Cancellation).Save(file);
            terminal.Out.WriteLine($"Wrote {Terminal.Printable(file)}.");
            if (parsed.GetValue(truth) is { } used)
            {
                channel.Save(used);
                terminal.Out.WriteLine($"Wrote {Terminal.Printable(used)}.");
            }
        });
        return command;
    }

    private static FlawKind KindOf(string name)
    {
        var kinds = Enum.GetValues<FlawKind>().Where(kind => kind < FlawKind.Wavefront).ToDictionary(kind => FlawTable.Name(new() { Kind = kind }));
        return kinds.TryGetValue(name.Trim().ToLowerInvariant(), out var found)
            ? found
            : throw new InputException($"--flaws {name} is not available. Choose from {string.Join(", ", kinds.Keys)}.");
    }
}
