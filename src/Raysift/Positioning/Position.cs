namespace Raysift;

/// <summary>A point or an offset in metres, in right-handed axes with z up.</summary>
/// <param name="X">Along x, which an array faces in its own frame.</param>
/// <param name="Y">Along y.</param>
/// <param name="Z">Upwards.</param>
public readonly record struct Position(double X, double Y, double Z)
{
    internal static Position Of(double[] parts) => new(parts[0], parts[1], parts[2]);

    internal Tuple<double, double, double> ToTuple() => Tuple.Create(X, Y, Z);
}
