namespace Raysift.Tests;

/// <summary>The working copy that the tests were built from.</summary>
internal static class Checkout
{
    public static string Root { get; } = Above(new(AppContext.BaseDirectory));

    private static string Above(DirectoryInfo folder) =>
        File.Exists(Path.Combine(folder.FullName, "global.json"))
            ? folder.FullName
            : Above(folder.Parent ?? throw new DirectoryNotFoundException("The tests run from outside a checkout."));
}
