using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;

namespace Raysift.Files;

/// <summary>An array to write: complex numbers, doubles or bytes, with the last axis fastest.</summary>
internal sealed record OutputArray(string Name, int[] Shape, Array Values)
{
    private const int Run = 1 << 16;

    /// <summary>Writes a file, whole or not at all, in the format of its ending. A <c>.npy</c> file has the first array alone.</summary>
    public static void Save(string file, params OutputArray[] arrays) => Disk.Write(file, Path.GetExtension(file).ToLowerInvariant() switch
    {
        ".npy" => stream => NpyFile.Write(stream, arrays[0]),
        ".npz" => stream => NpzFile.Write(stream, arrays),
        ".mat" => stream => WriteMat(stream, arrays, file),
        _ => throw InputException.At(file, $"arrays are written for NumPy or MATLAB; end the name with .npy, .npz or .mat."),
    });

    /// <summary>Writes the values in this machine's byte order.</summary>
    public void WriteValues(Stream stream)
    {
        for (var first = 0; first < Values.Length; first += Run)
        {
            var count = Math.Min(Run, Values.Length - first);
            stream.Write(Values switch
            {
                Complex[] numbers => MemoryMarshal.AsBytes(numbers.AsSpan(first, count)),
                double[] numbers => MemoryMarshal.AsBytes(numbers.AsSpan(first, count)),
                _ => ((byte[])Values).AsSpan(first, count),
            });
        }
    }

    /// <summary>Level 5 without compression, as <see cref="MatFile"/> describes it.</summary>
    private static void WriteMat(Stream stream, OutputArray[] arrays, string file)
    {
        using var writer = new BinaryWriter(stream, Encoding.ASCII, leaveOpen: true);
        writer.Write([.. Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file, written by Raysift".PadRight(116)), .. new byte[8], 0, 1, .. "IM"u8]);
        foreach (var array in arrays)
        {
            int[] shape = array.Shape.Length < 2 ? [array.Values.Length, 1] : array.Shape;
            var (isComplex, isBytes) = (array.Values is Complex[], array.Values is byte[]);
            var part = (long)array.Values.Length * (isBytes ? 1 : 8);
            static long Size(long data) => 8 + data + (-data & 7);

            void Element(int type, long length, Action write)
            {
                writer.Write(type);
                writer.Write(length <= int.MaxValue ? (int)length : throw InputException.At(file, $"{array.Name} is too large for a MAT file; write .npz."));
                write();
                writer.Write(new byte[-length & 7]);
            }

            void Part(Action<int> write) => Element(isBytes ? 2 : 9, part, () => ByColumns(shape, write));

            Element(14, Size(8) + Size(4 * shape.Length) + Size(array.Name.Length) + (Size(part) * (isComplex ? 2 : 1)), () =>
            {
                Element(6, 8, () => writer.Write(isComplex ? 0x806L : isBytes ? 9L : 6L));
                Element(5, 4 * shape.Length, () => Array.ForEach(shape, writer.Write));
                Element(1, array.Name.Length, () => writer.Write(Encoding.ASCII.GetBytes(array.Name)));
                if (array.Values is Complex[] numbers)
                {
                    Part(i => writer.Write(numbers[i].Real));
                    Part(i => writer.Write(numbers[i].Imaginary));
                }
                else
                {
                    Part(isBytes ? i => writer.Write(((byte[])array.Values)[i]) : i => writer.Write(((double[])array.Values)[i]));
                }
            });
        }
    }

    /// <summary>Visits the flat indices with the first axis fastest.</summary>
    private static void ByColumns(int[] shape, Action<int> visit)
    {
        for (var (i, count) = (0, (int)StoredArray.Count(shape)); i < count; i++)
        {
            var (rest, index) = (i, 0);
            foreach (var length in shape)
            {
                (rest, index) = (rest / length, (index * length) + (rest % length));
            }

            visit(index);
        }
    }
}
