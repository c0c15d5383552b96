using System.IO.Compression;
using System.Text;

namespace Raysift.Tests;

/// <summary>Writes .npy and MAT files from their specifications, apart from the readers.</summary>
internal static class SampleFiles
{
    public static byte[] Doubles(IEnumerable<double> values, bool bigEndian = false) =>
        [.. values.SelectMany(value => Ordered(BitConverter.GetBytes(value), bigEndian))];

    public static byte[] Ordered(byte[] little, bool bigEndian) => bigEndian ? [.. Enumerable.Reverse(little)] : little;

    public static byte[] Npy(string type, string shape, byte[] data, bool fortran = false, byte version = 1)
    {
        var header = Encoding.ASCII.GetBytes($"{{'descr': {type}, 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
        var length = BitConverter.GetBytes(header.Length)[..(version == 1 ? 2 : 4)];
        return [0x93, .. "NUMPY"u8, version, 0, .. length, .. header, .. data];
    }

    /// <summary>A MAT file of double arrays, with their values in MATLAB's order.</summary>
    public static byte[] Mat(bool compressed, bool bigEndian, params (string Name, int[] Shape, Complex[] Values)[] variables)
    {
        byte[] Word(int value) => Ordered(BitConverter.GetBytes(value), bigEndian);

        byte[] Element(int type, byte[] data) => data.Length <= 4
            ? [.. Word((data.Length << 16) | type), .. data, .. new byte[4 - data.Length]]
            : [.. Word(type), .. Word(data.Length), .. data, .. new byte[-data.Length & 7]];

        byte[] Part(double[] values) => values.All(value => value == (byte)value)
            ? Element(2, [.. values.Select(value => (byte)value)])
            : Element(9, Doubles(values, bigEndian));

        byte[] Variable((string Name, int[] Shape, Complex[] Values) variable)
        {
            var isComplex = variable.Values.Any(value => value.Imaginary != 0);
            var matrix = Element(14,
            [
                .. Element(6, [.. Word(isComplex ? 0x806 : 6), .. Word(0)]),
                .. Element(5, [.. variable.Shape.SelectMany(Word)]),
                .. Element(1, Encoding.ASCII.GetBytes(variable.Name)),
                .. Part([.. variable.Values.Select(value => value.Real)]),
                .. isComplex ? Part([.. variable.Values.Select(value => value.Imaginary)]) : [],
            ]);
            using var packed = new MemoryStream();
            using (var zlib = new ZLibStream(packed, CompressionLevel.Optimal, leaveOpen: true))
            {
                zlib.Write(matrix);
            }

            return compressed ? [.. Word(15), .. Word((int)packed.Length), .. packed.ToArray()] : matrix;
        }

        var header = Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file".PadRight(124));
        return [.. header, .. Ordered([0, 1], bigEndian), .. Ordered([.. "IM"u8], bigEndian), .. variables.SelectMany(Variable)];
    }
}
