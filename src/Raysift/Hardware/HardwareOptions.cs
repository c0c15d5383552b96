using Raysift.Core;

namespace Raysift;

/// <summary>What is known of a sounder's flaws, and which further ones an estimate may fit.</summary>
public sealed record HardwareOptions
{
    /// <summary>The kinds to look for; empty for none. Null is all kinds, wherever the fit shows signs of a flaw.</summary>
    public IReadOnlyList<FlawKind>? Fit { get; init => field = value is null ? null : ValueList.Of(value); }

    /// <summary>Flaws that the sounder is known to have, such as those of <see cref="Measurement.Calibrate"/>.</summary>
    public IReadOnlyList<Flaw> Known { get; init => field = ValueList.Of(value); } = ValueList<Flaw>.Empty;

    internal Options AddTo(Options options) => OptionsModule.withKnownFlaws(
        Known.Select(flaw => flaw.ToCore()), Fit is null ? options : OptionsModule.withFlawKinds(Fit.Select(kind => (Core.FlawKind)kind), options));
}
