using Raysift.Core;
using Raysift.Files;

namespace Raysift;

/// <summary>A way in which a sounder differs from its setup, with the names of its values.</summary>
public enum FlawKind
{
    /// <summary>Each port's level and phase: <c>gain_db</c>, <c>phase_deg</c>.</summary>
    PortGains,

    /// <summary>Each port's delay, apart from its phase at the carrier: <c>delay_s</c>.</summary>
    PortDelays,

    /// <summary>Each port's displacement in the array's own frame: <c>x_m</c>, <c>y_m</c>, <c>z_m</c>.</summary>
    Positions,

    /// <summary>What an element picks up of each other one at some distances: <c>distance_m</c>, <c>gain_db</c>, <c>phase_deg</c>.</summary>
    Coupling,

    /// <summary>A response that all ports share: <c>frequency_hz</c>, <c>gain_db</c>, <c>phase_deg</c>.</summary>
    Ripple,

    /// <summary>Ports or tones without signal, by their numbers in <c>dead</c>, and the noise of each over the usual: <c>noise_db</c>.</summary>
    BadSamples,

    /// <summary>Curvature where the setup says plane waves: the <c>range_m</c> of the paths at <c>delay_s</c>.</summary>
    Wavefront,

    /// <summary>An error in each path's response that no other kind describes: its RMS at a port, <c>error_db</c>.</summary>
    Unexplained,
}

/// <summary>An end of the link.</summary>
public enum LinkEnd
{
    /// <summary>The receiver.</summary>
    Rx,

    /// <summary>The transmitter.</summary>
    Tx,
}

/// <summary>A flaw of the hardware, with its values. Ports are numbered from 0 by polarisation, then element.</summary>
public sealed record Flaw
{
    private readonly ValueList<(string Name, ValueList<double> Values)> series = ValueList<(string, ValueList<double>)>.Empty;

    /// <summary>What it is.</summary>
    public required FlawKind Kind { get; init; }

    /// <summary>Its end. Ripple and bad tones have none.</summary>
    public LinkEnd? End { get; init; }

    /// <summary>In an estimate: the energy that it explains, over the measurement's.</summary>
    public double? LevelDb { get; init; }

    /// <summary>In an estimate: a sentence on what it is and what to do about it.</summary>
    public string? Advice { get; init; }

    /// <summary>Its values, by the names that <see cref="FlawKind"/> lists. Any that are left out count as zeros.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<double>> Values
    {
        get => series.ToDictionary(one => one.Name, IReadOnlyList<double> (one) => one.Values);
        init => series = ValueList.Of(value.OrderBy(one => one.Key, StringComparer.Ordinal).Select(one => (one.Key, ValueList.Of(one.Value))));
    }

    /// <summary>Random flaws of an ordinary size, to simulate.</summary>
    /// <exception cref="InputException">The setup cannot have a flaw of such a kind.</exception>
    public static IReadOnlyList<Flaw> Ordinary(Setup setup, IReadOnlyList<FlawKind> kinds, int seed = 0) => InputException.Guarding(
        setup.File, () => Array.ConvertAll(FlawedSimulation.ordinary(setup.ToCore(), kinds.Select(kind => (Core.FlawKind)kind), seed), FromCore));

    /// <summary>Reads the flaws of a calibration or a result.</summary>
    /// <exception cref="InputException">The file is missing or wrong.</exception>
    public static IReadOnlyList<Flaw> Load(string file) => JsonFlaws.Load(file);

    /// <summary>Writes flaws as JSON, for <c>[hardware] file</c>, whole or not at all.</summary>
    /// <exception cref="InputException">The file cannot be created.</exception>
    public static void Save(string file, IReadOnlyList<Flaw> flaws) =>
        Disk.Write(file, stream => JsonResultWriter.WriteDocument(stream, json => JsonFlaws.Write(json, flaws)));

    internal static Flaw FromCore(Core.Flaw flaw) => new()
    {
        Kind = (FlawKind)flaw.Kind,
        End = flaw.Place == FlawPlace.Band ? null : (LinkEnd)(flaw.Place - 1),
        LevelDb = flaw.Share > 0 ? 10 * Math.Log10(flaw.Share) : null,
        Advice = flaw.Advice.Length > 0 ? flaw.Advice : null,
        Values = flaw.Names.ToDictionary(name => name, IReadOnlyList<double> (name) => flaw.Values(name)),
    };

    internal Core.Flaw ToCore() => Flaws.create(
        (Core.FlawKind)Kind, End is { } end ? (FlawPlace)(end + 1) : FlawPlace.Band, series.Select(one => Tuple.Create(one.Name, one.Values.ToArray())));
}
