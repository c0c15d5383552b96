using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;

namespace Raysift.Files;

/// <summary>NumPy's <c>.npy</c>: a magic string, a version, a Python dictionary as the header, then the numbers.</summary>
internal static class NpyFile
{
    private static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static bool Matches(byte[] bytes) => bytes.AsSpan().StartsWith(Magic);

    public static ArrayEntry Read(string file, byte[] bytes)
    {
        var (header, start) = ReadHeader(file, bytes);
        InputException Bad(string key) => InputException.At(file, $"the .npy header has no valid '{key}'; the file is damaged.");

        // The last one, because a structured type, which comes first, may have fields of any name.
        string Entry(string key) =>
            header.LastIndexOf($"'{key}':", StringComparison.Ordinal) is var at and >= 0
                ? header[(at + key.Length + 3)..].TrimStart()
                : throw Bad(key);

        var columnMajor = Entry("fortran_order") switch
        {
            ['T', 'r', 'u', 'e', ..] => true,
            ['F', 'a', 'l', 's', 'e', ..] => false,
            _ => throw Bad("fortran_order"),
        };
        var tuple = Entry("shape").Split(')', 2) is [['(', .. var inside], _] ? inside : throw Bad("shape");
        int[] shape =
        [
            .. tuple.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                .Select(length => Whole(length.TrimEnd('L')) ?? throw Bad("shape")),
        ];
        var code = Entry("descr") switch
        {
            ['\'', .. var rest] => rest.Split('\'')[0],
            ['[', ..] => "structured",
            _ => throw Bad("descr"),
        };

        var size = code is ['<' or '>' or '|' or '=', _, .. var digits] ? Whole(digits) ?? 0 : 0;
        var isComplex = size > 0 && code[1] == 'c';
        var type = size > 0 ? new NumberType(isComplex ? 'f' : code[1], isComplex ? size / 2 : size, code[0] == '>') : null;
        var variable = new DataVariable
        {
            Shape = shape,
            Type = type is { IsSupported: true } ? TypeName(code[1], size) : code is [_, 'O', ..] ? "object (pickled)" : code,
            IsNumeric = type is { IsSupported: true },
            IsComplex = isComplex,
        };
        var (needed, present) = (StoredArray.Count(shape) * size, bytes.Length - start);
        if (variable.IsNumeric && needed > present)
        {
            throw InputException.At(file, $"the file is cut off: shape {string.Join("x", shape)} needs {needed} bytes, but has {present}.");
        }

        NumberRun Part(int offset) => new(bytes, start + offset, size, type!);
        return new(variable, () => new(file, shape, columnMajor, Part(0), isComplex ? Part(size / 2) : null));
    }

    /// <summary>Writes complex doubles in C order.</summary>
    public static void Write(Stream stream, int[] shape, Complex[] samples)
    {
        const int Prefix = 10;
        const int Alignment = 64;
        const int Run = 1 << 16;
        var order = BitConverter.IsLittleEndian ? '<' : '>';
        var header = $"{{'descr': '{order}c16', 'fortran_order': False, 'shape': ({string.Join(", ", shape)},), }}";
        header = header.PadRight(((((Prefix + header.Length) / Alignment) + 1) * Alignment) - Prefix - 1) + "\n";
        stream.Write([.. Magic, 1, 0, (byte)header.Length, (byte)(header.Length >> 8), .. Encoding.ASCII.GetBytes(header)]);
        for (var first = 0; first < samples.Length; first += Run)
        {
            stream.Write(MemoryMarshal.AsBytes(samples.AsSpan(first, Math.Min(Run, samples.Length - first))));
        }
    }

    private static int? Whole(string text) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var value) ? value : null;

    private static string TypeName(char kind, int size) =>
        kind switch { 'c' => "complex", 'f' => "float", 'i' => "int", _ => "uint" }
        + (8 * size).ToString(CultureInfo.InvariantCulture);

    private static (string Header, int DataStart) ReadHeader(string file, byte[] bytes)
    {
        var (start, length) = bytes switch
        {
            { Length: < 12 } => (12, 0u),
            [_, _, _, _, _, _, 1, ..] => (10, BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(8))),
            [_, _, _, _, _, _, 2 or 3, ..] => (12, BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(8))),
            _ => throw InputException.At(file, $"this is version {bytes[6]} of the .npy format; Raysift reads 1 to 3."),
        };
        return (long)start + length > bytes.Length
            ? throw InputException.At(file, $"the file is cut off within its .npy header.")
            : (Encoding.Latin1.GetString(bytes, start, (int)length).Replace('"', '\''), start + (int)length);
    }

    /// <summary>Writes a file, whole or not at all.</summary>
    public static void Save(string file, int[] shape, Complex[] values) => Disk.Write(file, file.EndsWith(".npy", StringComparison.OrdinalIgnoreCase)
        ? stream => Write(stream, shape, values)
        : throw InputException.At(file, $"arrays are written in NumPy's format; end the name with .npy."));
}
