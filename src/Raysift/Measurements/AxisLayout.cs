using System.Numerics;

namespace Raysift;

/// <summary>One axis of a user's array: one of ours, or any other with the index selected on it.</summary>
internal sealed record NamedAxis(string Name, Axis? Kind, int Selected = 0)
{
    public static readonly string[] Names =
        ["frequency", "rx_y", "rx_z", "rx_element", "rx_view", "tx_y", "tx_z", "tx_element", "tx_view", "snapshot", "rx_pol", "tx_pol", "time", "pilot"];

    public static NamedAxis Of(Axis axis) => new(Names[(int)axis], axis);

    public static Axis? KindOf(string name) => Array.IndexOf(Names, name) is var index and >= 0 ? (Axis)index : null;
}

/// <summary>
/// Maps a user's axes to the core's order: snapshot, receive view, port, z and y, the same for transmit, pilot, then frequency.
/// </summary>
internal sealed class AxisLayout
{
    private readonly NamedAxis[] axes;
    private readonly int[] strides;
    private readonly int size;
    private readonly int snapshots;
    private readonly Lazy<Func<int, bool>> isIgnored;

    /// <summary>Checks that the axes cover the setup, each part once.</summary>
    public AxisLayout(Setup setup, IEnumerable<NamedAxis> order, int snapshots, string? place)
    {
        axes = [.. order];
        size = setup.Rx.ViewsDeg.Count * Extent(setup, Axis.RxView).Stride;
        (this.snapshots, isIgnored) = (snapshots, new(setup.Ignored));
        (int Length, int Stride) Along(Axis axis) => axis == Axis.Snapshot ? (snapshots, size) : Extent(setup, axis);

        Shape = [.. axes.Select(axis => axis.Kind is { } kind ? Along(kind).Length : axis.Selected + 1)];
        strides = [.. axes.Select(axis => axis.Kind is { } kind ? Along(kind).Stride : 0)];

        if (axes.Where((axis, i) => axes.Take(i).Any(other => other.Name == axis.Name)).FirstOrDefault() is { } twice)
        {
            throw InputException.At(place, $"the axis {twice.Name} is listed twice.");
        }

        if (Has(setup.Time is null ? Axis.Time : Axis.Frequency))
        {
            var (own, other) = setup.Time is null ? ("frequency", "time") : ("time", "frequency");
            throw InputException.At(place, $"the setup's samples are in {own}, so there is no axis {other}.");
        }

        CheckElements(setup.Rx, Axis.RxY, Axis.RxZ, Axis.RxElement, place);
        CheckElements(setup.Tx, Axis.TxY, Axis.TxZ, Axis.TxElement, place);

        foreach (var axis in Natural(setup, snapshots))
        {
            var covered = axis switch
            {
                Axis.RxY or Axis.RxZ => Has(axis) || Has(Axis.RxElement),
                Axis.TxY or Axis.TxZ => Has(axis) || Has(Axis.TxElement),
                _ => Has(axis),
            };
            var length = Along(axis).Length;
            if (!covered && length > 1)
            {
                throw InputException.At(
                    place, $"the axes lack {NamedAxis.Of(axis).Name}, along which there are {length} samples.");
            }
        }
    }

    /// <summary>The length of each axis; for a selected one, the least that holds its index.</summary>
    public int[] Shape { get; }

    /// <summary>The axes that a setup needs, in the order snapshot, then view, port, y, z for each end, then frequency.</summary>
    public static Axis[] Natural(Setup setup, int snapshots)
    {
        Axis[] rx = setup.Rx.AlongY is null ? [Axis.RxElement] : [Axis.RxY, Axis.RxZ];
        Axis[] tx = setup.Tx.AlongY is null ? [Axis.TxElement] : [Axis.TxY, Axis.TxZ];
        var sweep = setup.Time is null ? Axis.Frequency : Axis.Time;
        Axis[] all = [Axis.RxView, Axis.RxPol, .. rx, Axis.TxView, Axis.TxPol, .. tx, Axis.Pilot, sweep];
        return [.. snapshots > 1 ? [Axis.Snapshot] : Array.Empty<Axis>(), .. all.Where(axis => axis == sweep || Extent(setup, axis).Length > 1)];
    }

    /// <summary>
    /// A stored shape with one length for each axis. MATLAB drops trailing axes of length 1 and gives every
    /// vector two axes, so such axes are added or dropped as needed; that moves no sample.
    /// </summary>
    public static int[] Align(IReadOnlyList<int> stored, IReadOnlyList<NamedAxis> axes, string? place)
    {
        var shape = stored.ToList();
        while (shape.Count > axes.Count && shape.LastIndexOf(1) is var last and >= 0)
        {
            shape.RemoveAt(last);
        }

        if (shape.Count > axes.Count)
        {
            const string Remedy = "Name every axis, and select an index on those that Raysift does not know.";
            throw InputException.At(place, $"the data have shape {Describe(stored)}, but the only axes are {Describe(axes)}. {Remedy}");
        }

        return [.. shape, .. Enumerable.Repeat(1, axes.Count - shape.Count)];
    }

    /// <summary>The length of the snapshot axis in a stored shape; 1 if there is none.</summary>
    public static int SnapshotsIn(IReadOnlyList<int> stored, NamedAxis[] axes, string? place) =>
        Array.FindIndex(axes, axis => axis.Kind == Axis.Snapshot) is var position and >= 0
            ? Math.Max(1, Align(stored, axes, place)[position])
            : 1;

    /// <summary>Each snapshot's samples in the core's order. <paramref name="read"/> gives the one at a flat index.</summary>
    public Complex[][] Gather(IReadOnlyList<int> stored, bool columnMajor, Func<long, Complex> read, string? place, Files.IndexRun? window = null)
    {
        var shape = Align(stored, axes, place);
        for (var i = 0; i < axes.Length; i++)
        {
            if (axes[i].Kind is null ? shape[i] < Shape[i] : shape[i] != Shape[i])
            {
                FormattableString wanted = axes[i].Kind is null
                    ? (FormattableString)$"index {axes[i].Selected} is selected (indices count from 0)"
                    : $"the setup gives it {Shape[i]}";
                var remedy = $"The data have shape {Describe(stored)} and the axes are {Describe(axes)}; check their order and the counts.";
                throw InputException.At(place, $"axis {axes[i].Name} has length {shape[i]} in the data, but {wanted}. {remedy}");
            }
        }

        window ??= new(0, snapshots);
        Files.Limits.CheckSamples((double)size * window.Count, place ?? "the samples");
        Files.Limits.Checked(8.0 * size * window.Count, place ?? "the samples");
        var samples = new Complex[window.Count][];
        Walk(shape, columnMajor, window, (ours, theirs, index) =>
        {
            var (snapshot, offset) = Math.DivRem(ours, size);
            var sample = read(theirs);
            (samples[snapshot] ??= new Complex[size])[offset] = Complex.IsFinite(sample) ? sample : 0;
            if (!Complex.IsFinite(sample) && !isIgnored.Value(offset))
            {
                var at = string.Join(", ", axes.Select((axis, i) => $"{axis.Name} {index[i]}"));
                var what = double.IsNaN(sample.Real) || double.IsNaN(sample.Imaginary) ? "NaN" : "infinite";
                throw InputException.At(
                    place, $"the sample at {at} (counted from 0) is {what}. Every sample in use must be a finite number.");
            }
        });
        return samples;
    }

    /// <summary>The samples with these axes, the last fastest. Indices that are not selected hold zeros.</summary>
    public Complex[] Scatter(Complex[][] samples, string? place)
    {
        var total = Files.StoredArray.Count(Shape);
        if (total > Files.Limits.MaxSamples)
        {
            throw InputException.At(place, $"an array of shape {Describe(Shape)} is too large to write.");
        }

        var arranged = new Complex[(int)total];
        Walk(Shape, false, new(0, snapshots), (ours, theirs, _) => arranged[theirs] = samples[ours / size][ours % size]);
        return arranged;
    }

    private static string Describe(IEnumerable<int> shape) => string.Join("x", shape);

    private static string Describe(IEnumerable<NamedAxis> axes) => string.Join(", ", axes.Select(axis => axis.Name));

    private static (int Length, int Stride) Extent(Setup setup, Axis axis)
    {
        var isRx = axis is Axis.RxY or Axis.RxZ or Axis.RxElement or Axis.RxView or Axis.RxPol;
        var array = isRx ? setup.Rx : setup.Tx;
        var stride = setup.Frequency.Count * setup.Symbols * (isRx ? setup.Tx.ViewsDeg.Count * setup.Tx.Ports * setup.Tx.Outputs : 1);
        var alongY = array.AlongY ?? array.Outputs;
        return axis switch
        {
            Axis.Frequency or Axis.Time => (setup.Frequency.Count, 1),
            Axis.Pilot => (setup.Symbols, setup.Frequency.Count),
            Axis.RxY or Axis.TxY => (alongY, stride),
            Axis.RxZ or Axis.TxZ => (array.Outputs / alongY, stride * alongY),
            Axis.RxElement or Axis.TxElement => (array.Outputs, stride),
            Axis.RxPol or Axis.TxPol => (array.Ports, stride * array.Outputs),
            _ => (array.ViewsDeg.Count, stride * array.Outputs * array.Ports),
        };
    }

    private bool Has(Axis kind) => axes.Any(axis => axis.Kind == kind);

    private void CheckElements(AntennaArray array, Axis y, Axis z, Axis element, string? place)
    {
        if ((Has(y) || Has(z)) && (Has(element) || array.AlongY is null))
        {
            var (grid, flat) = (NamedAxis.Of(Has(y) ? y : z).Name, NamedAxis.Of(element).Name);
            throw array.AlongY is null
                ? InputException.At(place, $"a circular or custom array has no axis {grid}; use {flat}.")
                : InputException.At(place, $"the axes {grid} and {flat} count the same elements; use one of them.");
        }
    }

    /// <summary>Visits each sample of some snapshots with its flat index among those in our order, that in theirs, and its index on each axis.</summary>
    private void Walk(int[] shape, bool columnMajor, Files.IndexRun window, Action<int, long, int[]> visit)
    {
        var steps = new long[shape.Length];
        var firsts = Array.ConvertAll(axes, axis => axis.Kind == Axis.Snapshot ? window.First : axis.Selected);
        int[] ends = [.. axes.Select((axis, i) => axis.Kind == Axis.Snapshot ? window.First + window.Count : shape[i])];
        var index = new int[shape.Length];
        var (ours, theirs, step) = (0, 0L, 1L);
        for (var n = 0; n < shape.Length; n++)
        {
            var i = columnMajor ? n : shape.Length - 1 - n;
            (steps[i], index[i]) = (step, firsts[i]);
            theirs += step * index[i];
            step *= shape[i];
        }

        for (var count = 0; count < size * window.Count; count++)
        {
            visit(ours, theirs, index);
            for (var i = shape.Length - 1; i >= 0; i--)
            {
                if (axes[i].Kind is null)
                {
                    continue;
                }

                var move = index[i] + 1 < ends[i] ? 1 : firsts[i] - index[i];
                index[i] += move;
                ours += move * strides[i];
                theirs += move * steps[i];
                if (move == 1)
                {
                    break;
                }
            }
        }
    }
}
