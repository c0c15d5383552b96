using Raysift.Tensors;

namespace Raysift.Tests;

public sealed class TensorTests : Sandbox
{
    private static readonly int[] Shape = [4, 5, 6];

    private static readonly Complex[][,] Ramps = [.. Shape.Select(length => Ramp(length, 0.3 * length, -1, 2.5))];

    private static readonly ComplexTensor Sum = new(
        Shape, [.. Factors.KhatriRao(Ramps).Cast<Complex>().Chunk(3).Select(terms => (3 * terms[0]) + (2 * terms[1]) + terms[2])]);

    [Fact]
    public void EnumerationsMatchTheCores()
    {
        Assert.Equal(Enum.GetNames<Core.CpdSolver>(), Enum.GetNames<CpSolver>());
        Assert.Equal(Enum.GetNames<Core.CpdEnd>(), Enum.GetNames<CpStopReason>());
    }

    [Theory]
    [InlineData(CpSolver.Als)]
    [InlineData(CpSolver.GaussNewton)]
    public void ASumOfRampsComesApart(CpSolver solver)
    {
        var found = Sum.Decompose(Sum.EstimateRank(), new() { Solver = solver });
        Assert.Equal(CpStopReason.Converged, found.StopReason);
        Assert.Equal([3, 2, 1], found.Weights.Select(weight => Math.Round(weight / Math.Sqrt(120), 6)));
        Assert.Equal([0, 1, 2], Factors.Align(Ramps, found.Factors).Order);
        Assert.True(Factors.MeetKruskalCondition(found.Factors));
        Assert.InRange(Sum.DecomposeInBlocks([1, 1, 1], Ramps[2], new() { Solver = solver }).RelativeError, 0, 1e-6);
        Assert.InRange(Sum.Hosvd([3, 3, 3]).RelativeError, 0, 1e-12);
        Assert.Equal(Sum.Permute(2, 0, 1).Unfold(0), Sum.Unfold(2));
    }

    [Fact]
    public void BadArgumentsAreRefused()
    {
        AssertRefused(() => new ComplexTensor([2, 2], new Complex[3]), "2x2", "3 entries");
        AssertRefused(() => new ComplexTensor([1], [Complex.NaN]), "finite");
        AssertRefused(() => new ComplexTensor([2, 2], new Complex[4]).Decompose(1), "zero");
        AssertRefused(() => Sum.Decompose(21), "rank");
        AssertRefused(() => Sum.Decompose(2, new() { Start = Ramps }), "2 columns");
        AssertRefused(() => Sum.ModeProduct(1, Ramps[0]), "4x5x6");
        Assert.ThrowsAny<OperationCanceledException>(() => Sum.Decompose(3, null, new(canceled: true)));
    }

    private static Complex[,] Ramp(int length, params double[] phases)
    {
        var matrix = new Complex[length, phases.Length];
        for (var i = 0; i < matrix.Length; i++)
        {
            var (row, col) = Math.DivRem(i, phases.Length);
            matrix[row, col] = Complex.FromPolarCoordinates(1, row * phases[col]);
        }

        return matrix;
    }
}
