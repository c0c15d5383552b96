using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.RegularExpressions;

namespace Raysift.Files;

/// <summary>
/// Touchstone 1 and 2: an option line, in version 2 keywords, then for each frequency the pairs of numbers of a matrix.
/// Each frequency starts a line. Values are given as stored, whatever the reference impedance.
/// </summary>
internal sealed partial class TouchstoneFile(string file)
{
    private readonly List<double> frequencies = [];
    private readonly List<Complex> values = [];
    private readonly List<double> record = [];
    private (double Unit, string Letter, string Notation)? options;
    private (int? Ports, int? Frequencies, string Matrix, bool? IsByColumns) declared = (null, null, "full", null);
    private bool isVersion2;
    private int referencesLeft;
    private int line;

    private int Ports => declared.Ports ?? PortsByName(file) ?? throw Error($"the number of ports is not known. End the name like .s2p, or give [Number of Ports].");

    private int Pairs => declared.Matrix == "full" ? Ports * Ports : Ports * (Ports + 1) / 2;

    public static bool Matches(string file, byte[] head) =>
        PortsByName(file) is not null || file.EndsWith(".ts", StringComparison.OrdinalIgnoreCase) || Opening().IsMatch(Encoding.Latin1.GetString(head));

    public static ArrayFile Read(string file, string text)
    {
        var reader = new TouchstoneFile(file);
        var isSkipping = false;
        foreach (var whole in text.AsSpan().EnumerateLines())
        {
            reader.line++;
            var content = (whole.IndexOf('!') is var mark and >= 0 ? whole[..mark] : whole).Trim().ToString().ToLowerInvariant();
            isSkipping = content == "[begin information]" || (isSkipping && content != "[end information]");
            if (!isSkipping && content.Length > 0 && !reader.Take(content))
            {
                break;
            }
        }

        return reader.Finish();
    }

    private static int? PortsByName(string file) =>
        Ending().Match(file) is { Success: true } match ? int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture) : null;

    private static string[] Words(string text) => text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    [GeneratedRegex(@"\.[syzhg]([1-9][0-9]{0,2})p$", RegexOptions.IgnoreCase)]
    private static partial Regex Ending();

    [GeneratedRegex(@"^[ \t]*(\[version\]|#[ \t]*[kmg]?hz\b)", RegexOptions.IgnoreCase | RegexOptions.Multiline)]
    private static partial Regex Opening();

    private InputException Error(FormattableString problem) => InputException.At(TextFile.Place(file, line), problem);

    /// <summary>Reads one line without its comment, and tells whether network data may follow.</summary>
    private bool Take(string content)
    {
        if (content[0] == '[')
        {
            return content.Split(']', 2) is [var key, var rest] ? TakeKeyword(string.Join(' ', Words(key[1..])), rest.Trim()) : throw Error($"a keyword lacks its ].");
        }

        if (content[0] == '#')
        {
            // Only the first option line counts.
            options ??= ReadOptions(Words(content[1..]));
            return true;
        }

        var words = Words(content);
        if (referencesLeft > 0)
        {
            referencesLeft -= words.Length;
            return true;
        }

        var unit = options?.Unit ?? throw Error($"the option line, such as # GHz S MA R 50, must come before this; comments start with !.");
        var numbers = Array.ConvertAll(words, Number);
        if (record.Count == 0 && frequencies.Count > 0 && numbers[0] * unit <= frequencies[^1])
        {
            // In version 1, that is how a two-port's noise data start.
            return !isVersion2 && Ports == 2 && numbers.Length == 5 ? false : throw Error($"the frequencies do not rise here.");
        }

        record.AddRange(numbers);
        if (record.Count > 1 + (2 * Pairs) || (!isVersion2 && Ports <= 2 && record.Count < 1 + (2 * Pairs)))
        {
            throw Error($"a frequency of a {Ports}-port has {1 + (2 * Pairs)} numbers, but this line brings it to {record.Count}.");
        }

        if (record.Count == 1 + (2 * Pairs))
        {
            AddRecord(options.Value.Unit, options.Value.Notation);
        }

        return true;
    }

    /// <summary>A comma can only be a decimal one, since spaces separate the numbers.</summary>
    private double Number(string word) =>
        double.TryParse(word.Contains('.') ? word : word.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value) ? value
        : word == "-inf" && options?.Notation == "db" ? -1e4
        : throw Error($"\"{word[..Math.Min(40, word.Length)]}\" is not a finite number.");

    private (double, string, string) ReadOptions(string[] words)
    {
        var (unit, letter, notation) = (1e9, "S", "ma");
        for (var i = 0; i < words.Length; i++)
        {
            (unit, letter, notation, i) = words[i] switch
            {
                "hz" or "khz" or "mhz" or "ghz" or "thz" => (Math.Pow(1000, "hkmgt".IndexOf(words[i][0])), letter, notation, i),
                "s" or "y" or "z" or "h" or "g" => (unit, words[i].ToUpperInvariant(), notation, i),
                "ri" or "ma" or "db" => (unit, letter, words[i], i),
                "r" => (unit, letter, notation, i + words.Skip(i + 1).TakeWhile(word => !char.IsLetter(word[0])).Count()),
                var other => throw Error($"\"{other}\" is no unit, parameter or format of the option line."),
            };
        }

        return (unit, letter, notation);
    }

    private bool TakeKeyword(string key, string value)
    {
        int Count(int most) => int.TryParse(value, CultureInfo.InvariantCulture, out var count) && count > 0 && count <= most
            ? count
            : throw Error($"[{key}] must be a whole number from 1 to {most}.");

        if (key is "end" or "noise data")
        {
            return false;
        }

        isVersion2 |= key == "version";
        referencesLeft = key == "reference" ? Ports - Words(value).Length : 0;
        declared = key switch
        {
            _ when frequencies.Count + record.Count > 0 => throw Error($"[{key}] cannot stand within the data."),
            "number of ports" => declared with { Ports = Count(999) },
            "number of frequencies" => declared with { Frequencies = Count(Limits.MaxSamples) },
            "matrix format" when value is "full" or "lower" or "upper" => declared with { Matrix = value },
            "two-port data order" when value is "12_21" or "21_12" => declared with { IsByColumns = value == "21_12" },
            "version" or "reference" or "network data" or "number of noise frequencies" or "mixed-mode order" or "end information" => declared,
            _ => throw Error($"[{key}] {value} is not known to Raysift."),
        };
        return true;
    }

    private void AddRecord(double unit, string notation)
    {
        var (ports, next) = (Ports, 1);
        var isByColumns = ports == 2 && declared.Matrix == "full"
            && (declared.IsByColumns ?? (!isVersion2 ? true : throw Error($"a two-port of version 2 needs [Two-Port Data Order].")));
        Limits.Checked(32.0 * (values.Count + (ports * ports)), file);
        var matrix = new Complex[ports * ports];
        for (var row = 0; row < ports; row++)
        {
            for (var col = declared.Matrix == "upper" ? row : 0; col < (declared.Matrix == "lower" ? row + 1 : ports); col++, next += 2)
            {
                var (a, b) = (record[next], record[next + 1]);
                var value = notation == "ri" ? new(a, b) : Complex.FromPolarCoordinates(notation == "db" ? Math.Pow(10, a / 20) : a, double.DegreesToRadians(b));
                var (own, mirrored) = ((row * ports) + col, (col * ports) + row);
                matrix[isByColumns ? mirrored : own] = value;
                matrix[mirrored] = declared.Matrix == "full" ? matrix[mirrored] : value;
            }
        }

        frequencies.Add(record[0] * unit);
        values.AddRange(matrix);
        record.Clear();
    }

    private ArrayFile Finish()
    {
        if (record.Count > 0 || frequencies.Count == 0 || frequencies.Count != (declared.Frequencies ?? frequencies.Count))
        {
            throw Error($"the data end after {frequencies.Count} whole frequencies{(declared.Frequencies is { } count ? $" of {count}" : "")}; the file is cut off or damaged.");
        }

        var (ports, letter) = (Ports, options!.Value.Letter);
        ArrayEntry Entry(string name, int[] shape, bool isComplex, bool isPart, Func<long, Complex> read) => new(
            new() { Name = name, Shape = shape, Type = isComplex ? "complex double" : "double", IsNumeric = true, IsComplex = isComplex },
            _ => new($"{file}, variable {name}", shape, false, isComplex, read),
            isPart);

        // Beyond nine ports, a name such as S111 would not say which.
        var single = Enumerable.Range(0, ports <= 9 ? ports * ports : 0)
            .Select(k => Entry($"{letter}{(k / ports) + 1}{(k % ports) + 1}", [frequencies.Count], true, true, i => values[((int)i * ports * ports) + k]));
        ArrayEntry[] entries =
        [
            Entry(letter, [frequencies.Count, ports, ports], true, false, i => values[(int)i]),
            .. single,
            Entry("frequency_hz", [frequencies.Count], false, true, i => frequencies[(int)i]),
        ];
        return new(file, isVersion2 ? "Touchstone 2" : "Touchstone 1", entries) { FrequenciesHz = [.. frequencies] };
    }
}
