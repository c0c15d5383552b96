namespace Raysift.Files;

/// <summary>Finds what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    /// <summary>Other tools' names are ignored, unless one looks like a slip for a suggested one that is absent.</summary>
    public static void CheckNames(IReadOnlyCollection<string> given, string[] known, string[] suggested, string place)
    {
        foreach (var name in given.Except(known))
        {
            if (Nearest(name, suggested) is { } meant && !given.Contains(meant) && name != "gain")
            {
                throw InputException.At(place, $"{name} is not a known name. Did you mean {meant}? Mind its unit.");
            }
        }
    }

    /// <summary>The known name that is at most two edits away or lacks only its unit, if there is one.</summary>
    public static string? Nearest(string typed, IEnumerable<string> known)
    {
        var lower = typed.ToLowerInvariant();
        var (nearest, least) = ((string?)null, Math.Min(3, (lower.Length / 2) + 1));
        foreach (var name in known)
        {
            var distance = Math.Abs(name.Length - lower.Length) > 2 ? int.MaxValue : Distance(lower, name);
            if (name.StartsWith(lower + "_", StringComparison.Ordinal))
            {
                distance = Math.Min(distance, 1);
            }

            if (distance < least)
            {
                (nearest, least) = (name, distance);
            }
        }

        return nearest;
    }

    /// <summary>A sentence that offers the nearest name, or else lists them all.</summary>
    public static string Hint(string typed, IReadOnlyCollection<string> known) =>
        Nearest(typed, known) is { } nearest ? $"Did you mean {nearest}?" : $"Choose from {string.Join(", ", known)}.";

    private static int Distance(string a, string b)
    {
        var row = Enumerable.Range(0, b.Length + 1).ToArray();
        for (var i = 1; i <= a.Length; i++)
        {
            var diagonal = row[0];
            row[0] = i;
            for (var j = 1; j <= b.Length; j++)
            {
                var replace = diagonal + (a[i - 1] == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(replace, Math.Min(row[j], row[j - 1]) + 1);
            }
        }

        return row[b.Length];
    }
}
