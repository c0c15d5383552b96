using System.Buffers.Binary;
using System.Numerics;

namespace Raysift.Files;

/// <summary>How one real number is stored: 'f' (float), 'i' or 'u' (integer), its bytes and their order.</summary>
internal sealed record NumberType(char Kind, int Size, bool BigEndian)
{
    public bool IsSupported => (Kind, Size) is ('f', 2 or 4 or 8) or ('i' or 'u', 1 or 2 or 4 or 8);

    public string Name => FormattableString.Invariant($"{Kind switch { 'f' => "float", 'i' => "int", _ => "uint" }}{8 * Size}");

    public double Read(ReadOnlySpan<byte> bytes)
    {
        var bits = Size switch
        {
            8 => BinaryPrimitives.ReadUInt64LittleEndian(bytes),
            4 => BinaryPrimitives.ReadUInt32LittleEndian(bytes),
            2 => BinaryPrimitives.ReadUInt16LittleEndian(bytes),
            _ => bytes[0],
        };
        var unused = 64 - (8 * Size);
        bits = BigEndian ? BinaryPrimitives.ReverseEndianness(bits) >> unused : bits;
        return (Kind, Size) switch
        {
            ('f', 8) => BitConverter.UInt64BitsToDouble(bits),
            ('f', 4) => BitConverter.UInt32BitsToSingle((uint)bits),
            ('f', _) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
            ('i', _) => (double)((long)(bits << unused) >> unused),
            _ => (double)bits,
        };
    }
}

/// <summary>Successive indices along an axis.</summary>
internal sealed record IndexRun(int First, int Count);

/// <summary>Real numbers in a buffer, <paramref name="Stride"/> bytes apart.</summary>
internal sealed record NumberRun(byte[] Bytes, int Start, int Stride, NumberType Type)
{
    public double this[long index] => Type.Read(Bytes.AsSpan((int)(Start + (index * Stride))));
}

/// <summary>A numeric array as its file has it, read by flat index. <paramref name="Place"/> names it in messages.</summary>
internal sealed record StoredArray(string Place, IReadOnlyList<int> Shape, bool ColumnMajor, bool IsComplex, Func<long, Complex> Read)
{
    /// <summary>The number of entries, as a double so that no declared shape can overflow it.</summary>
    public static double Count(IEnumerable<int> shape) => shape.Aggregate(1.0, (product, length) => product * length);

    /// <summary>The entries from one index of an axis to the next.</summary>
    public static long Stride(IReadOnlyList<int> shape, bool columnMajor, int axis) => (long)Count(columnMajor ? shape.Take(axis) : shape.Skip(axis + 1));

    public static StoredArray Of(string place, IReadOnlyList<int> shape, bool columnMajor, NumberRun real, NumberRun? imaginary) =>
        new(place, shape, columnMajor, imaginary is not null, index => new(real[index], imaginary?[index] ?? 0));

    public Complex[] ReadAll()
    {
        Limits.Checked(16 * Count(Shape), Place);
        return [.. Enumerable.Range(0, (int)Count(Shape)).Select(index => Read(index))];
    }

    /// <summary>The array whose numbers are only those at the chosen indices of some axes, which alone may be read.</summary>
    public StoredArray HoldingOnly(IndexRun?[] chosen)
    {
        // From the slowest axis. Queries over tuples of numbers would have to be compiled at every start.
        var cuts = new List<long[]>();
        for (var n = 0; n < chosen.Length; n++)
        {
            var axis = ColumnMajor ? chosen.Length - 1 - n : n;
            if (chosen[axis] is { } run)
            {
                var stride = Stride(Shape, ColumnMajor, axis);
                cuts.Add([stride * run.Count, stride * Shape[axis], stride * run.First]);
            }
        }

        var read = Read;
        Complex Within(long index)
        {
            foreach (var cut in cuts)
            {
                var (held, span, skipped) = (cut[0], cut[1], cut[2]);
                index = (index / span * held) + (index % span) - skipped;
            }

            return read(index);
        }

        return cuts.Count == 0 ? this : this with { Read = Within };
    }

    /// <summary>The complex array whose real and imaginary parts lie along one of this one's axes.</summary>
    public StoredArray JoinedAlong(int axis)
    {
        if (IsComplex || axis >= Shape.Count || Shape[axis] != 2)
        {
            throw InputException.At(Place, $"the axis re_im must have length 2 in a real array, but this is {(IsComplex ? "complex" : "real")}, of shape {string.Join("x", Shape)}.");
        }

        var (stride, read) = (Stride(Shape, ColumnMajor, axis), Read);
        Complex Pair(long first) => new(read(first).Real, read(first + stride).Real);
        return new(Place, [.. Shape.Where((_, i) => i != axis)], ColumnMajor, true, index => Pair((index / stride * stride) + index));
    }
}
