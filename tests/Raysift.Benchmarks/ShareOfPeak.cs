using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;

namespace Raysift.Benchmarks;

/// <summary>The baseline's time over a benchmark's, where there is a baseline.</summary>
internal sealed class ShareOfPeak : BaselineCustomColumn
{
    public override string Id => nameof(ShareOfPeak);

    public override string ColumnName => "Of peak";

    public override int PriorityInCategory => 9;

    public override bool IsNumeric => true;

    public override UnitType UnitType => UnitType.Dimensionless;

    public override string Legend => "The share of the measured multiply-add rate on as many threads";

    public override string GetValue(
        Summary summary,
        BenchmarkCase benchmarkCase,
        BenchmarkDotNet.Mathematics.Statistics baseline,
        IReadOnlyDictionary<string, Metric> baselineMetrics,
        BenchmarkDotNet.Mathematics.Statistics current,
        IReadOnlyDictionary<string, Metric> currentMetrics,
        bool isBaseline) => FormattableString.Invariant($"{100 * baseline.Mean / current.Mean:F0}%");
}
