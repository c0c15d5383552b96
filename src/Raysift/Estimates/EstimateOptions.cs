using Raysift.Core;

namespace Raysift;

/// <summary>A way of finding paths.</summary>
public enum Method
{
    /// <summary>The best method that fits the setup. Which that is may change from one release to the next.</summary>
    Auto,

    /// <summary>CLEAN: greedy search, with least-squares gains.</summary>
    Clean,

    /// <summary>SAGE: CLEAN, with each path re-estimated against the others.</summary>
    Sage,

    /// <summary>RiMAX: paths and diffuse clusters, each estimated in turn under the other.</summary>
    Rimax,

    /// <summary>Tensor ESPRIT: a polyadic decomposition, then shift invariance along each even axis.</summary>
    Esprit,

    /// <summary>ESPRIT-D: the same for analog beams and samples in time.</summary>
    EspritD,

    /// <summary>Multidimensional orthogonal matching pursuit, a baseline for ESPRIT-D.</summary>
    Momp,

    /// <summary>One path for each user, by a polyadic decomposition.</summary>
    Cpd,

    /// <summary>Any number of paths for each user, by a block term decomposition.</summary>
    Btd,

    /// <summary>Simultaneous orthogonal matching pursuit on the polar codebook, a baseline for those two.</summary>
    Somp,

    /// <summary>The same with its atoms moved off the grid.</summary>
    Sigw,
}

/// <summary>What RiMAX takes diffuse scattering to be.</summary>
public enum DiffuseModel
{
    /// <summary>Any number of clusters, each with its own decay and directions.</summary>
    Clusters,

    /// <summary>One decay, white in angle.</summary>
    White,

    /// <summary>One decay, times a mixture of von Mises densities at each end.</summary>
    Mixture,
}

/// <summary>How an estimate is made. A null limit takes its default.</summary>
public sealed record EstimateOptions
{
    /// <summary>The method.</summary>
    public Method Method { get; init; }

    /// <summary>The most paths to return, up to 2000. The default is 500; their number is estimated either way.</summary>
    public int? MaxPaths { get; init; }

    /// <summary>Whether all paths are fitted jointly. False gives the paper's method alone.</summary>
    public bool Refine { get; init; } = true;

    /// <summary>The probability that white noise alone gives any path. The default is 0.001.</summary>
    public double? FalseAlarmRate { get; init; }

    /// <summary>How far below the strongest path to look, up to 100 dB. The default is 60 dB.</summary>
    public double? DynamicRangeDb { get; init; }

    /// <summary>RiMAX's model of diffuse scattering. The other two are there for comparison.</summary>
    public DiffuseModel DiffuseModel { get; init; }

    /// <summary>Paths and clusters to start from, such as the last snapshot's. They are judged like any others.</summary>
    public Channel? Start { get; init; }

    /// <summary>Each user's number of paths, for <see cref="Method.Btd"/> to start from. By default it finds them.</summary>
    public IReadOnlyList<int>? PathCounts { get; init => field = value is null ? null : ValueList.Of(value); }

    /// <summary>The most threads to use. The default is one for each core; the result does not depend on it.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether the result lists its <see cref="ChannelEstimate.Moves"/>.</summary>
    public bool Explain { get; init; }

    /// <summary>The options that can be checked without a setup.</summary>
    internal Options Limits()
    {
        var options = OptionsModule.withRefine(Refine, OptionsModule.defaults);
        options = MaxPaths is { } paths ? OptionsModule.withMaxPaths(paths, options) : options;
        options = FalseAlarmRate is { } rate ? OptionsModule.withFalseAlarmRate(rate, options) : options;
        options = DynamicRangeDb is { } range ? OptionsModule.withDynamicRange(range, options) : options;
        options = Threads is { } threads ? OptionsModule.withThreads(threads, options) : options;
        return OptionsModule.withPathCounts(PathCounts ?? [], OptionsModule.withDiffuseModel((Core.DiffuseModel)DiffuseModel, options));
    }

    internal Options ToCore(Sounder sounder, IProgress<EstimateProgress>? progress, CancellationToken cancellation)
    {
        var options = OptionsModule.withCancellation(cancellation, Limits());
        options = Start is { } start ? OptionsModule.withStart(start.PathsFor(sounder), start.ClustersFor(sounder), options) : options;
        var done = 0.0;
        return OptionsModule.withProgress(
            (found, share) => progress?.Report(new() { Paths = found, Fraction = done = Math.Max(done, share) }), options);
    }
}

/// <summary>How far an estimate has come.</summary>
public sealed record EstimateProgress
{
    /// <summary>The paths found so far.</summary>
    public int Paths { get; init; }

    /// <summary>A guess of the share of the work done. It never falls, and is 1 at the end.</summary>
    public double Fraction { get; init; }
}
