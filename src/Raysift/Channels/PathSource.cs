namespace Raysift;

/// <summary>
/// The point that a spherical wavefront comes from, relative to the array's origin and along the global axes. In line of
/// sight it is the user's position. An angle that is not estimated adds nothing to its covariance.
/// </summary>
public sealed record PathSource
{
    /// <summary>The names of its numbers in a table: the position, then the covariance's upper triangle.</summary>
    internal static readonly string[] Names =
        ["position_x_m", "position_y_m", "position_z_m", "cov_xx_m2", "cov_xy_m2", "cov_xz_m2", "cov_yy_m2", "cov_yz_m2", "cov_zz_m2"];

    private readonly (Position X, Position Y, Position Z) rows;

    internal PathSource(double[] n) =>
        (PositionM, rows) = (new(n[0], n[1], n[2]), (new(n[3], n[4], n[5]), new(n[4], n[6], n[7]), new(n[5], n[7], n[8])));

    /// <summary>The point.</summary>
    public Position PositionM { get; }

    /// <summary>The covariance of x, y and z, to first order.</summary>
    public double[,] CovarianceM2 => new[,] { { rows.X.X, rows.X.Y, rows.X.Z }, { rows.Y.X, rows.Y.Y, rows.Y.Z }, { rows.Z.X, rows.Z.Y, rows.Z.Z } };

    /// <summary>The RMS distance from the true point: the root of the covariance's trace.</summary>
    public double RmsErrorM => Math.Sqrt(Math.Max(0, rows.X.X + rows.Y.Y + rows.Z.Z));

    internal double[] Numbers => [PositionM.X, PositionM.Y, PositionM.Z, rows.X.X, rows.X.Y, rows.X.Z, rows.Y.Y, rows.Y.Z, rows.Z.Z];

    internal static PathSource FromCore(Core.Source source)
    {
        var c = source.Covariance;
        return new([.. source.Position, c[0, 0], c[0, 1], c[0, 2], c[1, 1], c[1, 2], c[2, 2]]);
    }
}
