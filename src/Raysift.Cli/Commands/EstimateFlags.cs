using System.CommandLine;

namespace Raysift.Cli.Commands;

/// <summary>The flags that say how an estimate is made.</summary>
internal sealed class EstimateFlags
{
    private readonly Option<string> method = Shared.Choice<Method>("--method", "The method; auto by default.");
    private readonly Option<string> diffuse = Shared.Choice<DiffuseModel>("--diffuse", "RiMAX's model of diffuse scattering; clusters by default.");
    private readonly Option<string> start = new("--start") { Description = "A result to start from, such as the last snapshot's.", HelpName = "FILE" };
    private readonly Option<int?> maxPaths = Shared.Number<int>("--max-paths", "The most paths to return; 500 by default.");
    private readonly Option<bool> noRefine = new("--no-refine") { Description = "The paper's method alone, without the joint fit." };
    private readonly Option<double?> falseAlarms = Shared.Number<double>("--false-alarm-rate", "The chance that noise alone gives a path; 0.001 by default.");
    private readonly Option<double?> range = Shared.Number<double>("--dynamic-range-db", "How far below the strongest path to look; 60 by default.");
    private readonly Option<int?> threads = Shared.Number<int>("--threads", "The most threads to use; all cores by default.");
    private readonly Option<string> counts = new("--path-counts") { Description = "Each user's number of paths, for btd; found by default.", HelpName = "N,N,..." };
    private readonly Option<bool> explain = new("--explain") { Description = "Lists the moves that led to the result, with their change in score." };

    public void AddTo(Command command) =>
        Array.ForEach<Option>([method, diffuse, start, maxPaths, noRefine, falseAlarms, range, threads, counts, explain], command.Add);

    public EstimateOptions Read(ParseResult parsed) => new()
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
        Explain = parsed.GetValue(explain),
    };

    private static int Count(string text) => int.TryParse(text, System.Globalization.CultureInfo.InvariantCulture, out var count)
        ? count
        : throw new InputException($"--path-counts takes whole numbers between commas, such as 1,2,0, not '{text}'.");
}
