namespace Raysift;

/// <summary>A file or value that Raysift cannot use. The message names the file, the place and the cause.</summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the exception with a message for the user.</summary>
    public InputException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }

    /// <summary>An error at a file or a place in one, or about values in memory if there is none.</summary>
    internal static InputException At(string? place, FormattableString problem, Exception? cause = null) =>
        new((place is null ? "" : place + ": ") + FormattableString.Invariant(problem), cause);

    /// <summary>Calls the core, and reports an argument that it refuses as bad input at a place.</summary>
    internal static T Guarding<T>(string? place, Func<T> call)
    {
        try
        {
            return call();
        }
        catch (ArgumentException error) when (error.GetType() == typeof(ArgumentException) && error.ParamName is null)
        {
            throw At(place, $"{error.Message}.", error);
        }
    }

    internal static void Guarding(string? place, Action call) => Guarding(place, () =>
    {
        call();
        return true;
    });
}
