using System.Numerics;

namespace Raysift.Files;

/// <summary>A path as named numbers: what a CSV row and a JSON object have in common.</summary>
internal static class PathRow
{
    public const string StdPrefix = "std_";

    private static readonly string[] Values =
        [.. PathField.All.Select(field => field.Name), "gain_re", "gain_im", "gain_db", "phase_deg"];

    public static string[] Names { get; } = [.. Values, .. StdField.All.Select(field => StdPrefix + field.Name)];

    /// <summary>The number under each of <see cref="Names"/>.</summary>
    public static double?[] Numbers(ChannelPath path) =>
    [
        .. PathField.All.Select(field => field.Get(path)),
        path.Gain.Real,
        path.Gain.Imaginary,
        path.Gain == 0 ? null : path.GainDb,
        path.PhaseDeg,
        .. StdField.All.Select(field => path.Std is null ? null : field.Get(path.Std)),
    ];

    /// <summary>Other tools' names are ignored, unless one looks like a slip for one of ours that is absent.</summary>
    public static void CheckNames(IReadOnlyCollection<string> given, string place) => CheckNames(given, Names, Values, place);

    /// <summary>The same for any set of known names, of which some are worth suggesting.</summary>
    public static void CheckNames(IReadOnlyCollection<string> given, string[] known, string[] suggested, string place)
    {
        foreach (var name in given.Except(known))
        {
            if (Spelling.Nearest(name, suggested) is { } meant && !given.Contains(meant) && name != "gain")
            {
                throw InputException.At(place, $"{name} is not a known name. Did you mean {meant}? Mind its unit.");
            }
        }
    }

    public static ChannelPath Build(Func<string, double?> number, string place)
    {
        var gain = (number("gain_re"), number("gain_im"), number("gain_db"), number("phase_deg")) switch
        {
            ({ } re, { } im, _, _) => new Complex(re, im),
            (_, _, { } db, { } phase) => Complex.FromPolarCoordinates(Math.Pow(10, db / 20), double.DegreesToRadians(phase)),
            _ => throw InputException.At(
                place, $"the gain is missing. Give gain_re and gain_im, or gain_db and phase_deg, or in JSON \"gain\": [re, im]."),
        };
        var std = StdField.All.Aggregate(new PathStd(), (s, field) => field.With(s, number(StdPrefix + field.Name)));
        var path = PathField.All.Aggregate(
            new ChannelPath { Gain = gain, Std = std == new PathStd() ? null : std },
            (p, field) => field.With(p, number(field.Name)));
        return !(gain.Magnitude < 1e100) ? throw InputException.At(place, $"the gain is too large to compute with.")
            : Math.Abs(path.AoaElDeg ?? 0) > 90 || Math.Abs(path.AodElDeg ?? 0) > 90
                ? throw InputException.At(place, $"an elevation is outside -90 to 90 degrees. It is measured from the horizon, not the zenith.")
            : path;
    }
}
