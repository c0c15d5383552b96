using Raysift.Cli;

return NativeCode.TryRun(args) ?? Managed(args);

static int Managed(string[] args)
{
    if (args is ["estimate" or "demo", ..])
    {
        WarmUp.Start(args);
    }

    return Terminal.OnConsole(terminal => Tool.Run(args, terminal));
}
