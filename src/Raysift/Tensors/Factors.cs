using System.Numerics;
using Raysift.Core;

namespace Raysift.Tensors;

/// <summary>Products and tests of factor matrices, which have a column for each rank-one term.</summary>
public static class Factors
{
    /// <summary>The matrix of blocks <c>a[i, j] * b</c>.</summary>
    /// <exception cref="InputException">A matrix is empty or not finite.</exception>
    public static Complex[,] Kronecker(Complex[,] a, Complex[,] b) => InputException.Guarding(null, () => MatrixProducts.kronecker(a, b));

    /// <summary>The Kronecker product of the matrices' first columns, that of their second, and so on.</summary>
    /// <exception cref="InputException">They differ in their number of columns.</exception>
    public static Complex[,] KhatriRao(params IReadOnlyList<Complex[,]> matrices) =>
        InputException.Guarding(null, () => MatrixProducts.khatriRao(matrices));

    /// <summary>Kruskal's rank: the largest k such that any k columns are independent.</summary>
    /// <exception cref="InputException">There are too many subsets to test, as from some 20 dependent columns.</exception>
    public static int KRank(Complex[,] matrix) => InputException.Guarding(null, () => TensorRank.kRank(matrix));

    /// <summary>Whether the k-ranks of N factors of R columns sum to 2 R + N - 1, which makes the terms unique.</summary>
    /// <exception cref="InputException">They differ in their number of columns, or a k-rank cannot be found.</exception>
    public static bool MeetKruskalCondition(IReadOnlyList<Complex[,]> factors) =>
        InputException.Guarding(null, () => TensorRank.meetsKruskal(factors));

    /// <summary>Matches two sets of factors up to the order and scale of their columns.</summary>
    /// <exception cref="InputException">Their shapes differ, other than by more columns in the second.</exception>
    public static FactorAlignment Align(IReadOnlyList<Complex[,]> reference, IReadOnlyList<Complex[,]> other) =>
        new(InputException.Guarding(null, () => FactorMatching.align(reference, other)));
}

/// <summary>Two sets of factors, matched.</summary>
public sealed class FactorAlignment
{
    private readonly FactorMatch core;

    internal FactorAlignment(FactorMatch core) => this.core = core;

    /// <summary>For each term of the reference, the other set's term.</summary>
    public IReadOnlyList<int> Order => core.Order;

    /// <summary>By mode and reference term, the factor that takes the other set's column nearest to the reference's.</summary>
    public Complex[,] Scales => core.Scales;

    /// <summary>For each term of the reference, the product over the modes of the matched columns' absolute cosines.</summary>
    public IReadOnlyList<double> Congruences => core.Congruences;
}
