using Spectre.Console;

namespace Raysift.Cli;

/// <summary>The progress of an estimate, drawn while it runs and cleared afterwards.</summary>
internal sealed class ProgressBar(ProgressTask task) : IProgress<EstimateProgress>
{
    public static T Show<T>(TextWriter writer, Func<IProgress<EstimateProgress>, T> work) =>
        AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(writer), Interactive = InteractionSupport.Yes })
            .Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new ElapsedTimeColumn())
            .Start(context => work(new ProgressBar(context.AddTask("Searching", maxValue: 1))));

    public void Report(EstimateProgress value)
    {
        task.Description = $"Paths found: {value.Paths}";

        // A full task stops its clock, and the last fit still has to run.
        task.Value = Math.Min(value.Fraction, 0.99);
    }
}
