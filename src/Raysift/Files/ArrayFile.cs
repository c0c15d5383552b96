namespace Raysift.Files;

/// <summary>A variable, and how to read its numbers if it is numeric.</summary>
internal sealed record ArrayEntry(DataVariable Variable, Func<StoredArray> Load);

/// <summary>A data file of any format, recognised by its first bytes.</summary>
internal sealed record ArrayFile(string File, string Format, IReadOnlyList<ArrayEntry> Entries)
{
    public static ArrayFile Open(string file)
    {
        var bytes = Disk.Read(file, Array.MaxLength);
        if (NpyFile.Matches(bytes))
        {
            return new(file, "NumPy .npy", [NpyFile.Read(file, bytes)]);
        }

        if (MatFile.Matches(bytes))
        {
            return new(file, "MAT v5/v7", MatFile.Read(file, bytes));
        }

        var advice = bytes switch
        {
            [(byte)'P', (byte)'K', 3, 4, ..] => "it is a zip or .npz archive. Save the array with numpy.save",
            [0x89, (byte)'H', (byte)'D', (byte)'F', ..] => "it is HDF5. Save the array with numpy.save or MATLAB's save -v7",
            _ => "it is neither a NumPy .npy file nor a MAT v5/v7 file (MATLAB's save -v7)",
        };
        throw InputException.At(file, $"cannot be read as data: {advice}.");
    }

    /// <summary>The named variable, or else the only one that can be the measurement.</summary>
    public StoredArray Read(string? name)
    {
        var entry = Entries is [{ Variable.Name: "" } only] ? only : name is null ? OnlyCandidate() : Named(name);
        var variable = entry.Variable;
        var what = variable.Name.Length == 0 ? "the array" : $"variable {variable.Name}";
        return !variable.IsNumeric
            ? throw InputException.At(File, $"{what} is of type {variable.Type}, but the data must be a dense array of numbers.")
            : variable.Shape.Contains(0) ? throw InputException.At(File, $"{what} is empty.")
            : entry.Load();
    }

    private ArrayEntry Named(string name)
    {
        string[] names = [.. Entries.Select(entry => entry.Variable.Name)];
        return Entries.FirstOrDefault(entry => entry.Variable.Name == name)
            ?? throw InputException.At(File, $"there is no variable {name}. {Spelling.Hint(name, names)}");
    }

    private ArrayEntry OnlyCandidate()
    {
        var arrays = Entries.Where(e => e.Variable.IsNumeric && StoredArray.Count(e.Variable.Shape) > 1).ToList();
        var candidates = arrays.Any(e => e.Variable.IsComplex) ? arrays.FindAll(e => e.Variable.IsComplex) : arrays;
        return candidates switch
        {
            [var only] => only,
            [] => throw InputException.At(File, $"it holds no array of numbers outside structs and cells."),
            _ => throw InputException.At(
                File,
                $"several arrays could be the measurement ({string.Join(", ", candidates.Select(e => e.Variable.Name))}). Name one as data.variable."),
        };
    }
}
