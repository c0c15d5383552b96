using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>
/// A Bartlett spectrum: the output power of a tapered beam that is steered over two parameters, at its largest over the others. The
/// delay profile has only one parameter, and is the mean power at a port.
/// </summary>
public sealed class PowerMap
{
    private readonly double[][] power;

    private PowerMap(Parameter across, double[] columns, Parameter? up, double[] rows, double[][] power)
    {
        (Across, Up, this.power) = (PathParameter.Of(across), up is { } second ? PathParameter.Of(second) : null, power);
        Columns = ValueList.Of(columns.Select(value => value * Across.PerSiUnit));
        Rows = ValueList.Of(rows.Select(value => value * (Up?.PerSiUnit ?? 1)));
    }

    /// <summary>The parameter along the columns.</summary>
    public PathParameter Across { get; }

    /// <summary>The parameter along the rows. The delay profile has none, and one row.</summary>
    public PathParameter? Up { get; }

    /// <summary>The value of each column, in the unit of the parameter's name.</summary>
    public IReadOnlyList<double> Columns { get; }

    /// <summary>The value of each row, likewise.</summary>
    public IReadOnlyList<double> Rows { get; }

    /// <summary>A copy of the powers, by row and then column. They are 0 outside the field of view.</summary>
    public double[,] ToArray() => new ValueMatrix<double>(Rows.Count, Columns.Count, ValueList.Of(power.SelectMany(row => row))).ToArray();

    internal static PowerMap[] AllOf(Sounder sounder, Complex[] samples, BartlettMap[] further, CancellationToken cancellation)
    {
        var profile = DelayProfileModule.create(sounder, samples, [], [], cancellation);
        PowerMap[] byDelay = profile.Delays.Length > 1 ? [new(Parameter.Delay, profile.Delays, null, [0], [profile.Measured])] : [];
        return [.. byDelay, .. BartlettMapModule.all(sounder, samples, cancellation).Concat(further).Select(map => new PowerMap(map.Across, map.Columns, map.Up, map.Rows, map.Power))];
    }
}
