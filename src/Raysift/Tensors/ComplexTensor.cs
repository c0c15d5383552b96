using System.Numerics;
using Raysift.Core;

namespace Raysift.Tensors;

/// <summary>A dense complex array of any order. It is immutable. Modes count from 0, and the last index runs fastest.</summary>
public sealed class ComplexTensor
{
    private readonly Tensor core;

    /// <summary>Copies the entries.</summary>
    /// <exception cref="InputException">They do not fill the shape, or one is not finite.</exception>
    public ComplexTensor(IReadOnlyList<int> shape, ReadOnlySpan<Complex> entries)
    {
        var copy = entries.ToArray();
        core = InputException.Guarding(null, () => TensorModule.create([.. shape], copy));
    }

    internal ComplexTensor(Func<Tensor> create) => core = InputException.Guarding(null, create);

    /// <summary>The length of each mode.</summary>
    public IReadOnlyList<int> Shape => TensorModule.shape(core);

    /// <summary>The Frobenius norm.</summary>
    public double Norm => TensorModule.norm(core);

    /// <summary>The tensor of this shape that has <paramref name="unfolding"/> along a mode.</summary>
    /// <exception cref="InputException">The matrix does not fit the shape.</exception>
    public static ComplexTensor Fold(Complex[,] unfolding, int mode, IReadOnlyList<int> shape) =>
        new(() => TensorModule.fold(mode, [.. shape], unfolding));

    /// <summary>A copy of the entries.</summary>
    public Complex[] ToArray() => TensorModule.entries(core);

    /// <summary>A row for each index of a mode, with columns that run over the other modes in order.</summary>
    /// <exception cref="InputException">There is no such mode.</exception>
    public Complex[,] Unfold(int mode) => InputException.Guarding(null, () => TensorModule.unfold(mode, core));

    /// <summary>The tensor whose mode i is mode <c>order[i]</c> of this one.</summary>
    /// <exception cref="InputException">The order does not name each mode once.</exception>
    public ComplexTensor Permute(params int[] order) => new(() => TensorModule.permute(order, core));

    /// <summary>The tensor with every fibre along a mode multiplied by a matrix.</summary>
    /// <exception cref="InputException">The matrix does not fit the mode.</exception>
    public ComplexTensor ModeProduct(int mode, Complex[,] matrix) => new(() => TensorModule.modeProduct(mode, matrix, core));

    /// <summary>The higher-order SVD, cut to this many singular vectors in each mode.</summary>
    /// <exception cref="InputException">A rank is out of range, or the tensor is zero.</exception>
    public TuckerDecomposition Hosvd(IReadOnlyList<int> ranks, CancellationToken cancellation = default) =>
        new(InputException.Guarding(null, () => Core.Hosvd.truncated([.. ranks], core, cancellation)));

    /// <summary>The rank of the signal in white noise, by the minimum description length of the unfoldings.</summary>
    public int EstimateRank(CancellationToken cancellation = default) => TensorRank.estimate(core, cancellation);

    /// <summary>The canonical polyadic decomposition into this many rank-one terms.</summary>
    /// <exception cref="InputException">The rank or an option is out of range, or the tensor is zero.</exception>
    public CpDecomposition Decompose(int rank, CpOptions? options = null, CancellationToken cancellation = default) =>
        new(InputException.Guarding(null, () => Cpd.decompose((options ?? new()).ToCore(cancellation), rank, core)));

    /// <summary>The decomposition of a tensor of three modes in rank-(L, L, 1) block terms.</summary>
    /// <param name="sizes">The rank L of each block.</param>
    /// <param name="guess">A guess of each block's last vector, a column each, to start from first.</param>
    /// <param name="options">The solver and its limits.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">A rank, the guess or an option does not fit, or the tensor is zero.</exception>
    public BlockDecomposition DecomposeInBlocks(
        IReadOnlyList<int> sizes, Complex[,]? guess = null, CpOptions? options = null, CancellationToken cancellation = default) =>
        new(InputException.Guarding(null, () =>
        {
            var settings = (options ?? new()).ToCore(cancellation);
            return guess is null ? Btd.decompose(settings, [.. sizes], core) : Btd.decomposeFrom(settings, [.. sizes], guess, core);
        }));
}
