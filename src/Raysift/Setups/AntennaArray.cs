using System.Numerics;
using Raysift.Core;

namespace Raysift;

/// <summary>The point of an array that gains refer to and that views turn about.</summary>
public enum ArrayOrigin
{
    /// <summary>The array's centre; for a custom array, the zero of its positions.</summary>
    Centre,

    /// <summary>The first element.</summary>
    First,
}

/// <summary>The antennas at one end of the link. An array faces +x in its own frame.</summary>
public sealed record AntennaArray
{
    private readonly Incidental<Antennas> geometry;

    /// <summary>What the geometry was made from, which stands for it in comparisons.</summary>
    private readonly object recipe;
    private readonly int? elementsAlongY;
    private readonly ValueMatrix<Complex>? beamsY;
    private readonly ValueMatrix<Complex>? beamsZ;

    private AntennaArray(Func<Antennas> create, object recipe, int elements, int? alongY)
    {
        (geometry, this.recipe) = (new(InputException.Guarding(null, create)), recipe);
        (Elements, elementsAlongY) = (elements, alongY);
    }

    /// <summary>One element at the origin.</summary>
    public static AntennaArray Single { get; } = new(() => AntennasModule.single, 0, 1, 1);

    /// <summary>The number of elements in one view.</summary>
    public int Elements { get; }

    /// <summary>The azimuths that the array was turned to, one for each view. The default is one view at 0.</summary>
    public IReadOnlyList<double> ViewsDeg { get; init => field = ValueList.Of(value); } = ValueList.Of(0.0);

    /// <summary>How far each view is tilted up before it is turned; one value serves all.</summary>
    public IReadOnlyList<double> TiltsDeg { get; init => field = ValueList.Of(value); } = ValueList.Of(0.0);

    /// <summary>How far each view is first rolled about its boresight, from y towards z; one value serves all.</summary>
    public IReadOnlyList<double> RollsDeg { get; init => field = ValueList.Of(value); } = ValueList.Of(0.0);

    /// <summary>
    /// Each element's one or two polarised ports, as angles from its vertical towards its horizontal: [0, 90] is V and H.
    /// It is empty if polarisation is ignored, or comes from a measured pattern.
    /// </summary>
    public IReadOnlyList<double> SlantsDeg { get; init => field = ValueList.Of(value); } = ValueList<double>.Empty;

    /// <summary>The elements to ignore, counted from 0 with y running fastest.</summary>
    public IReadOnlyList<int> DeadElements { get; init => field = ValueList.Of(value); } = ValueList<int>.Empty;

    /// <summary>The ports of one element.</summary>
    public int Ports => Math.Max(Pattern.Ports, SlantsDeg.Count);

    /// <summary>The elements' pattern.</summary>
    public ElementPattern Pattern { get; init; } = ElementPattern.Isotropic;

    /// <summary>If set, every path is taken to have this elevation and only its azimuth is estimated.</summary>
    public double? ElevationDeg { get; init; }

    /// <summary>The point that gains refer to.</summary>
    public ArrayOrigin Origin { get; init; }

    /// <summary>
    /// Analog beams, a column each, on the elements along y; for a circular or custom array, on all of them. A receiver's
    /// beams W give W^H a, and a transmitter's F give F^T a. The axis along y then counts beams.
    /// </summary>
    public Complex[,]? BeamsY { get => beamsY?.ToArray(); init => beamsY = value is null ? null : new(value); }

    /// <summary>The same on the elements along z.</summary>
    public Complex[,]? BeamsZ { get => beamsZ?.ToArray(); init => beamsZ = value is null ? null : new(value); }

    /// <summary>Whether a receiver's noise is white before its beams W, and so has the covariance W^H W after them.</summary>
    public bool IsNoiseBeforeBeams { get; init; }

    /// <summary>If set, wavefronts are spherical, and their range from the origin is estimated within these limits.</summary>
    public (double Least, double Most)? RangeM { get; init; }

    /// <summary>Whether a spherical wave has the amplitude r / |r u - p| at an element.</summary>
    public bool HasSpreading { get; init; }

    /// <summary>Whether each element also sends. Its response is then squared, and delays are round trips.</summary>
    public bool IsMonostatic { get; init; }

    /// <summary>
    /// If the array is switched: how long after its snapshot's time each element, or each beam, is sampled. It matters to moving paths.
    /// </summary>
    public IReadOnlyList<double> SwitchTimesS { get; init => field = ValueList.Of(value); } = ValueList<double>.Empty;

    /// <summary>The beams or elements in each row along y, unless they make no grid.</summary>
    internal int? AlongY => beamsY?.Columns ?? elementsAlongY;

    /// <summary>The beams or elements in one view and port.</summary>
    internal int Outputs => (AlongY ?? Elements) * (beamsZ?.Columns ?? (Elements / (elementsAlongY ?? Elements)));

    /// <summary>A line of elements along y.</summary>
    /// <exception cref="InputException">The count or the spacing is not positive.</exception>
    public static AntennaArray Linear(int count, double spacingM) =>
        new(() => AntennasModule.linear(count, spacingM), (spacingM, spacingM), count, count);

    /// <summary>A grid of elements in the y-z plane.</summary>
    /// <exception cref="InputException">A count or a spacing is not positive.</exception>
    public static AntennaArray Planar(int countY, int countZ, double spacingYM, double spacingZM) =>
        new(() => AntennasModule.planar(countY, countZ, spacingYM, spacingZM), (spacingYM, spacingZM), countY * countZ, countY);

    /// <summary>A horizontal ring of outward-facing elements, numbered from +x towards +y.</summary>
    /// <exception cref="InputException">The count or the radius is not positive.</exception>
    public static AntennaArray Circular(int count, double radiusM) =>
        new(() => AntennasModule.circular(count, radiusM), radiusM, count, null);

    /// <summary>Elements at any positions, all facing +x.</summary>
    /// <exception cref="InputException">There is no position, or one is not finite.</exception>
    public static AntennaArray Custom(IReadOnlyList<Position> positionsM) =>
        new(() => AntennasModule.custom(positionsM.Select(p => p.ToTuple())), ValueList.Of(positionsM), positionsM.Count, null);

    /// <summary>Whether an output is that of a dead element.</summary>
    internal bool IsSilent(int output) => DeadElements.Contains(output) && (beamsY ?? beamsZ) is null;

    internal Antennas ToCore()
    {
        var antennas = Origin == ArrayOrigin.First ? AntennasModule.originAtFirst(geometry.Value) : geometry.Value;
        double Angle(IReadOnlyList<double> degrees, int view, string what) => degrees.Count == 1 || degrees.Count == ViewsDeg.Count
            ? double.DegreesToRadians(degrees[view % degrees.Count])
            : throw new ArgumentException($"there are {degrees.Count} {what} for {ViewsDeg.Count} views; give one, or one for each");

        antennas = AntennasModule.withOrientations(
            ViewsDeg.Select((_, i) => Tuple.Create(Angle(ViewsDeg, i, "views"), Angle(TiltsDeg, i, "tilts"), Angle(RollsDeg, i, "rolls"))), antennas);
        antennas = SlantsDeg.Count > 0 ? AntennasModule.withPorts(SlantsDeg.Select(double.DegreesToRadians), antennas) : antennas;
        antennas = BeamsY is { } alongY ? AntennasModule.withBeamsY(alongY, antennas) : antennas;
        antennas = BeamsZ is { } alongZ ? AntennasModule.withBeamsZ(alongZ, antennas) : antennas;
        antennas = IsNoiseBeforeBeams ? AntennasModule.withNoiseBeforeBeams(antennas) : antennas;
        antennas = RangeM is var (least, most) ? AntennasModule.withRanges(least, most, antennas) : antennas;
        antennas = HasSpreading ? AntennasModule.withSpreading(antennas) : antennas;
        antennas = IsMonostatic ? AntennasModule.asMonostatic(antennas) : antennas;
        antennas = AntennasModule.withSwitchTimes(SwitchTimesS, AntennasModule.withoutElements(DeadElements, antennas));
        antennas = AntennasModule.withPattern(Pattern.Core, antennas);
        return ElevationDeg is { } elevation
            ? AntennasModule.withElevation(double.DegreesToRadians(elevation), antennas)
            : antennas;
    }
}
