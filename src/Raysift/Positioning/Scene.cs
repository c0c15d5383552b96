using Raysift.Core;
using Raysift.Files;

namespace Raysift;

/// <summary>How scatterers are placed on a surface.</summary>
public enum ScattererSampling
{
    /// <summary>As densely as the scattered power, all equally strong.</summary>
    Rejection,

    /// <summary>Evenly, with Rayleigh gains of that power.</summary>
    Uniform,
}

/// <summary>A rectangle that scatters and reflects on both sides.</summary>
public sealed record SceneSurface
{
    /// <summary>Its middle.</summary>
    public required Position CentreM { get; init; }

    /// <summary>Its normal, of any length.</summary>
    public required Position Normal { get; init; }

    /// <summary>Its horizontal edge; for a floor or ceiling, the one along x.</summary>
    public required double WidthM { get; init; }

    /// <summary>Its other edge.</summary>
    public required double HeightM { get; init; }

    /// <summary>The share of the amplitude that is scattered, from 0 to 1.</summary>
    public double Scattering { get; init; }

    /// <summary>The exponent of the scattering lobe, <c>(1 + cos psi) / 2</c> around the specular direction.</summary>
    public double Directivity { get; init; }

    /// <summary>The number of scatterers.</summary>
    public int Scatterers { get; init; } = 100;

    /// <summary>The share of the amplitude in a specular path, from -1 to 1. There is none at 0.</summary>
    public double Reflection { get; init; }

    internal Wall ToCore() => Scenery.withReflection(Reflection, Scenery.withScattering(
        Scattering, Directivity, Scatterers, Scenery.wall(CentreM.X, CentreM.Y, CentreM.Z, Normal.X, Normal.Y, Normal.Z, WidthM, HeightM)));
}

/// <summary>A link among rough surfaces. Paths bounce once at most, and surfaces cast no shadows.</summary>
public sealed record Scene
{
    /// <summary>The frequency that the gains are for.</summary>
    public required double CarrierHz { get; init; }

    /// <summary>Where the transmitter is.</summary>
    public required Position TxPositionM { get; init; }

    /// <summary>Where the receiver is.</summary>
    public required Position RxPositionM { get; init; }

    /// <summary>Whether there is a direct path.</summary>
    public bool HasDirectPath { get; init; } = true;

    /// <summary>How scatterers are placed.</summary>
    public ScattererSampling Sampling { get; init; }

    /// <summary>The surfaces.</summary>
    public IReadOnlyList<SceneSurface> Surfaces { get; init => field = ValueList.Of(value); } = ValueList<SceneSurface>.Empty;

    /// <summary>The file that this was read from, for messages.</summary>
    internal string? File { get; init; }

    /// <summary>Reads a scene file.</summary>
    /// <exception cref="InputException">The file is missing or wrong.</exception>
    public static Scene Load(string file) => SceneFile.Read(file);

    /// <summary>The direct path, then each surface's specular path and scatterers, which the seed fixes.</summary>
    /// <exception cref="InputException">A value is out of range.</exception>
    public IReadOnlyList<ChannelPath> Paths(int seed = 0, CancellationToken cancellation = default) =>
    [
        .. InputException.Guarding(File, () => Scenery.paths(
            CarrierHz, TxPositionM.ToTuple(), RxPositionM.ToTuple(), Surfaces.Select(surface => surface.ToCore()), HasDirectPath, (Sampling)Sampling, seed, cancellation))
            .Select(ChannelPath.FromCore),
    ];
}
