using Raysift.Cli;

if (args is ["estimate" or "demo", ..])
{
    WarmUp.Start(args);
}

using var cancellation = new CancellationTokenSource();

// The first Ctrl-C stops the work in good order; a second one ends the process.
Console.CancelKeyPress += (_, press) =>
{
    press.Cancel = !cancellation.IsCancellationRequested;
    cancellation.Cancel();
};

return Tool.Run(args, new(Console.Out, Console.Error, !Console.IsErrorRedirected, cancellation.Token));
