using System.Numerics;
using Raysift.Core;

namespace Raysift.Tensors;

/// <summary>A tensor of three modes as a sum of blocks, each a matrix of low rank times a vector along the last mode.</summary>
public sealed class BlockDecomposition
{
    private readonly BlockTerms core;

    internal BlockDecomposition(BlockTerms core) => this.core = core;

    /// <summary>
    /// For each mode, a copy of the vectors as columns, block after block. The last mode's are the same within a block, and
    /// only the product of a block's first two is unique.
    /// </summary>
    public IReadOnlyList<Complex[,]> Factors => core.Factors;

    /// <summary>The rank of each block.</summary>
    public IReadOnlyList<int> Sizes => core.Sizes;

    /// <summary>The norm of the residual over the tensor's.</summary>
    public double RelativeError => core.RelativeError;

    /// <summary>The iterations of the best run.</summary>
    public int Iterations => core.Iterations;

    /// <summary>Why that run stopped.</summary>
    public CpStopReason StopReason => (CpStopReason)core.Ending;

    /// <summary>One block, counted from 0.</summary>
    /// <exception cref="InputException">There is no such block.</exception>
    public ComplexTensor Block(int index) => new(() => core.Block(index));

    /// <summary>The sum of the blocks.</summary>
    public ComplexTensor ToTensor() => new(core.ToTensor);
}
