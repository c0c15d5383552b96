using System.Numerics;

namespace Raysift.Cli;

/// <summary>The demo's scene: an empty box of a room, with every path that bounces at most twice.</summary>
internal static class DemoRoom
{
    public const double SnrDb = 10;

    public const string SetupText = """
        format = 1

        [data]
        file = "measurement.npy"    # or a MAT file; add variable = "H" if it holds several complex arrays
        axes = ["rx_view", "rx_y", "rx_z", "frequency"]    # in the order that NumPy or MATLAB shows

        [frequency]
        start_hz = 27.5e9
        step_hz = 10e6
        count = 101

        [rx]                        # there is no [tx], so it is one isotropic antenna
        array = "planar"
        count = [12, 12]            # along y, along z
        spacing_m = [0.005, 0.005]
        views_deg = [0, 120, 240]   # the panel was turned to three azimuths
        pattern = { kind = "cardioid", exponent = 2 }

        """;

    private const double LightSpeed = 299_792_458;
    private const double Wavelength = LightSpeed / 28e9;
    private const double Reflection = -0.4;
    private const int MaxBounces = 2;

    private static readonly Position Size = new(7, 5, 3);
    private static readonly Position Transmitter = new(1.2, 1.4, 2.1);
    private static readonly Position Receiver = new(5.1, 3.2, 1.2);

    /// <summary>One path from each mirror image of the transmitter, with free-space loss.</summary>
    public static IReadOnlyList<ChannelPath> Paths()
    {
        var orders = Enumerable.Range(-MaxBounces, (2 * MaxBounces) + 1);
        var paths =
            from x in orders
            from y in orders
            from z in orders
            let bounces = Math.Abs(x) + Math.Abs(y) + Math.Abs(z)
            where bounces <= MaxBounces
            select From(
                Image(x, Transmitter.X, Size.X) - Receiver.X,
                Image(y, Transmitter.Y, Size.Y) - Receiver.Y,
                Image(z, Transmitter.Z, Size.Z) - Receiver.Z,
                bounces);
        return [.. paths.OrderByDescending(path => path.GainDb)];
    }

    /// <summary>The true path nearest to an estimate, counting a nanosecond as ten degrees, as the sounder resolves.</summary>
    public static ChannelPath Nearest(IReadOnlyList<ChannelPath> truth, ChannelPath found) => truth.MinBy(path =>
        Math.Abs((path.DelayS - found.DelayS)!.Value * 1e10)
        + Math.Abs(Math.IEEERemainder((path.AoaAzDeg - found.AoaAzDeg)!.Value, 360))
        + Math.Abs((path.AoaElDeg - found.AoaElDeg)!.Value))!;

    private static double Image(int order, double source, double size) =>
        (order * size) + (order % 2 == 0 ? source : size - source);

    private static ChannelPath From(double x, double y, double z, int bounces)
    {
        var length = Math.Sqrt((x * x) + (y * y) + (z * z));
        return new()
        {
            DelayS = length / LightSpeed,
            AoaAzDeg = double.RadiansToDegrees(Math.Atan2(y, x)),
            AoaElDeg = double.RadiansToDegrees(Math.Asin(z / length)),
            Gain = Math.Pow(Reflection, bounces)
                * Complex.FromPolarCoordinates(Wavelength / (4 * Math.PI * length), -Math.Tau * length / Wavelength),
        };
    }
}
