using System.Numerics;
using Raysift.Core;
using Raysift.Files;

namespace Raysift;

/// <summary>Users with one antenna each, who send their pilots at once. They take the place of a transmit array.</summary>
public sealed record Users
{
    private readonly ValueMatrix<Complex> pilots = new(0, 0, ValueList<Complex>.Empty);

    /// <summary>The pilots, symbols by users. They are the same at every frequency.</summary>
    public required Complex[,] Pilots { get => pilots.ToArray(); init => pilots = new(value); }

    /// <summary>Whether each user has one path, whose delay is its range over the speed of light.</summary>
    public bool IsLineOfSight { get; init; }

    internal int Symbols => pilots.Rows;
}

/// <summary>The scenarios of Wang et al., with users from 20 to 80 m away and within 60 degrees of boresight.</summary>
public enum UplinkScenario
{
    /// <summary>A direct path for each user, with the loss of free space and molecular absorption.</summary>
    Los,

    /// <summary>One or two scatterers for each user, with shadowing and Rayleigh fading.</summary>
    Nlos,
}

/// <summary>Pilots and combiners for an uplink.</summary>
public static class UplinkDesign
{
    /// <summary>Pilots of unit length and low coherence, symbols by users.</summary>
    /// <exception cref="InputException">A count is out of range.</exception>
    public static Complex[,] Pilots(int symbols, int users, int seed = 0, CancellationToken cancellation = default) =>
        InputException.Guarding(null, () => Core.Pilots.design(symbols, users, seed, cancellation));

    /// <summary>The largest absolute cosine between two users' pilots.</summary>
    /// <exception cref="InputException">The matrix is empty or not finite.</exception>
    public static double Coherence(Complex[,] pilots) => InputException.Guarding(null, () => Core.Pilots.coherence(pilots));

    /// <summary>Welch's bound on the coherence. It cannot be reached with more users than symbols squared.</summary>
    /// <exception cref="InputException">A count is not positive.</exception>
    public static double WelchBound(int symbols, int users) => InputException.Guarding(null, () => Core.Pilots.welchBound(symbols, users));

    /// <summary>A combiner of random phases, elements by chains, for <see cref="AntennaArray.BeamsY"/>.</summary>
    /// <exception cref="InputException">A count is out of range.</exception>
    public static Complex[,] RandomCombiner(int elements, int chains, int seed = 0) =>
        InputException.Guarding(null, () => Uplink.randomCombiner(elements, chains, seed));

    /// <summary>Writes pilots or a combiner as a <c>.npy</c>, <c>.npz</c> or <c>.mat</c> file, whole or not at all.</summary>
    /// <exception cref="InputException">The name has another ending, or the file cannot be created.</exception>
    public static void Save(string file, Complex[,] matrix) =>
        OutputArray.Save(file, new OutputArray("matrix", [matrix.GetLength(0), matrix.GetLength(1)], matrix.Cast<Complex>().ToArray()));
}
