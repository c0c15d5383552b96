using System.Numerics;
using Raysift.Core;

namespace Raysift.Tensors;

/// <summary>How a polyadic decomposition is iterated.</summary>
public enum CpSolver
{
    /// <summary>Levenberg-Marquardt on all factors at once. It takes few steps even where terms are nearly parallel.</summary>
    GaussNewton,

    /// <summary>Alternating least squares, whose steps are far cheaper.</summary>
    Als,
}

/// <summary>Why a decomposition stopped.</summary>
public enum CpStopReason
{
    /// <summary>An iteration changed the error by less than the tolerance, or nothing but rounding is left.</summary>
    Converged,

    /// <summary>The limit on the iterations was reached.</summary>
    IterationLimit,

    /// <summary>No step lowered the error.</summary>
    Stalled,
}

/// <summary>How a polyadic decomposition is made. A null takes its default.</summary>
public sealed record CpOptions
{
    /// <summary>The solver.</summary>
    public CpSolver Solver { get; init; }

    /// <summary>The most iterations of each run; 200 by default.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>A run stops when an iteration lowers the squared error by less than this share of it; 1e-8 by default.</summary>
    public double? Tolerance { get; init; }

    /// <summary>The most starts after the first; 4 by default. They end early once one fits exactly, or two fit alike.</summary>
    public int? Restarts { get; init; }

    /// <summary>Fixes the random starts.</summary>
    public int Seed { get; init; }

    /// <summary>Whether the starts are tried on a truncated HOSVD of the tensor, if that is much smaller.</summary>
    public bool Compress { get; init; } = true;

    /// <summary>Factors to start from alone, such as those of an earlier result.</summary>
    public IReadOnlyList<Complex[,]>? Start { get; init; }

    /// <summary>The most threads to use. The default is one for each core; the result does not depend on it.</summary>
    public int? Threads { get; init; }

    internal CpdOptions ToCore(CancellationToken cancellation)
    {
        var options = Cpd.withCancellation(cancellation, Cpd.withSolver((CpdSolver)Solver, Cpd.defaults));
        options = Cpd.withCompression(Compress, Cpd.withSeed(Seed, options));
        options = MaxIterations is { } iterations ? Cpd.withMaxIterations(iterations, options) : options;
        options = Tolerance is { } tolerance ? Cpd.withTolerance(tolerance, options) : options;
        options = Restarts is { } restarts ? Cpd.withRestarts(restarts, options) : options;
        options = Threads is { } threads ? Cpd.withThreads(threads, options) : options;
        return Start is null ? options : Cpd.withStart(Start, options);
    }
}

/// <summary>A tensor as a sum of rank-one terms, the largest first.</summary>
public sealed class CpDecomposition
{
    private readonly Decomposition core;

    internal CpDecomposition(Decomposition core) => this.core = core;

    /// <summary>For each mode, a copy of the terms' vectors as columns of unit length.</summary>
    public IReadOnlyList<Complex[,]> Factors => core.Factors;

    /// <summary>The norm of each term.</summary>
    public IReadOnlyList<double> Weights => core.Weights;

    /// <summary>The norm of the residual over the tensor's.</summary>
    public double RelativeError => core.RelativeError;

    /// <summary>The iterations of the last run, on the whole tensor.</summary>
    public int Iterations => core.Iterations;

    /// <summary>Why that run stopped.</summary>
    public CpStopReason StopReason => (CpStopReason)core.Ending;

    /// <summary>The sum of the terms.</summary>
    public ComplexTensor ToTensor() => new(core.ToTensor);
}

/// <summary>A core tensor with an orthonormal basis for each mode.</summary>
public sealed class TuckerDecomposition
{
    private readonly Tucker tucker;

    internal TuckerDecomposition(Tucker tucker) => this.tucker = tucker;

    /// <summary>The coordinates of the tensor in the bases.</summary>
    public ComplexTensor Core => new(() => tucker.Core);

    /// <summary>For each mode, a copy of its basis as columns, the strongest first.</summary>
    public IReadOnlyList<Complex[,]> Bases => tucker.Bases;

    /// <summary>The norm of what the truncation loses, over the tensor's.</summary>
    public double RelativeError => tucker.RelativeError;

    /// <summary>The core multiplied by the bases.</summary>
    public ComplexTensor ToTensor() => new(tucker.ToTensor);
}
