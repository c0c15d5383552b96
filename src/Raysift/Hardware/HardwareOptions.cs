using Raysift.Core;

namespace Raysift;

/// <summary>What is known of a sounder's flaws, and which further ones an estimate may fit.</summary>
public sealed record HardwareOptions
{
    /// <summary>The kinds to look for; empty for none. Null is all kinds, wherever the fit shows signs of a flaw.</summary>
    public IReadOnlyList<FlawKind>? Fit { get; init => field = value is null ? null : ValueList.Of(value); }

    /// <summary>Flaws that the sounder is known to have, such as those of <see cref="Measurement.Calibrate"/>.</summary>
    public IReadOnlyList<Flaw> Known { get; init => field = ValueList.Of(value); } = ValueList<Flaw>.Empty;

    /// <summary>The options with these, of which the known flaws must fit the sounder.</summary>
    internal Options AddTo(Options options, Sounder sounder)
    {
        Core.Flaw[] known = [.. Known.Select(flaw => flaw.ToCore())];
        if (known.Length > 0)
        {
            HardwareModule.create(sounder, PortsModule.ofSounder(sounder), known);
        }

        return OptionsModule.withKnownFlaws(known, Fit is null ? options : OptionsModule.withFlawKinds(Fit.Select(kind => (Core.FlawKind)kind), options));
    }
}
