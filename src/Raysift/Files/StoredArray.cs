using System.Buffers.Binary;
using System.Numerics;

namespace Raysift.Files;

/// <summary>How one real number is stored: 'f' (float), 'i' or 'u' (integer), its bytes and their order.</summary>
internal sealed record NumberType(char Kind, int Size, bool BigEndian)
{
    public bool IsSupported => (Kind, Size) is ('f', 2 or 4 or 8) or ('i' or 'u', 1 or 2 or 4 or 8);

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

/// <summary>Real numbers in a buffer, <paramref name="Stride"/> bytes apart.</summary>
internal sealed record NumberRun(byte[] Bytes, int Start, int Stride, NumberType Type)
{
    public double this[int index] => Type.Read(Bytes.AsSpan(Start + (index * Stride)));
}

/// <summary>A numeric array as its file has it. <paramref name="Place"/> names it in messages.</summary>
internal sealed record StoredArray(string Place, IReadOnlyList<int> Shape, bool ColumnMajor, NumberRun Real, NumberRun? Imaginary)
{
    public const int MostSamples = 1 << 27;

    /// <summary>The number of entries, as a double so that no declared shape can overflow it.</summary>
    public static double Count(IEnumerable<int> shape) => shape.Aggregate(1.0, (product, length) => product * length);

    public Complex Read(int index) => new(Real[index], Imaginary?[index] ?? 0);
}
