using System.Globalization;
using System.Text.RegularExpressions;
using Raysift.Files;

namespace Raysift.Tests;

/// <summary>The test files of SciPy, MAT.jl and scikit-rf, and other files that real programs wrote.</summary>
public sealed class PublicFormatTests : Sandbox
{
    private static string Formats => Path.Combine(DataFactAttribute.Root, "formats");

    [DataFact]
    public void EveryNumericArrayHasTheValuesThatPythonReads()
    {
        ArrayFile? file = null;
        var compared = 0;
        foreach (var line in File.ReadLines(Path.Combine(Formats, "CONTENTS.txt")).Skip(1))
        {
            file = line.StartsWith(' ') ? file : ArrayFile.Open(Path.Combine(Formats, line));
            if (Regex.Match(line, @"^  (\w*) ?(?:\[b'\w+'\] )?[<>|][uifcV]\d+\(([\d, ]*)\) \[(.+)\]$") is not { Success: true } listed)
            {
                continue;
            }

            var variable = file!.Entries.Single(entry => entry.Variable.Name == listed.Groups[1].Value || entry.Variable.Name.Length == 0).Variable;
            if (variable.Type is "logical" or "char" or "structured" || variable.Shape.Contains(0))
            {
                AssertRefused(() => file.Read(variable.Name), variable.Name, variable.IsNumeric ? "empty" : variable.Type);
                continue;
            }

            var array = file.Read(variable.Name);
            Assert.Equal(Numbers(listed.Groups[2].Value), array.Shape.Select(length => (double)length));
            foreach (var (i, text) in Regex.Matches(listed.Groups[3].Value, @"\([^)]*\)|[^, ]+").Select(match => match.Value).Index())
            {
                var parts = Numbers(text);
                Complex expected = parts.Length == 2 ? new Complex(parts[0], parts[1]) : text.EndsWith('j') ? new Complex(0, parts[0]) : parts[0];
                var index = array.ColumnMajor ? i : array.Shape.Aggregate((Left: i, Index: 0), (at, length) => (at.Left / length, (at.Index * length) + (at.Left % length))).Index;
                Assert.True((array.Read(index) - expected).Magnitude <= 1e-7 * expected.Magnitude, $"{array.Place}, entry {i}");
            }

            compared++;
        }

        Assert.InRange(compared, 100, 1000);
    }

    [DataFact]
    public void MembersOfStructsAndCellsHaveMatlabsNames()
    {
        Complex[] Read(string file, string name) => ArrayFile.Open(Path.Combine(Formats, file)).Read(name).ReadAll();
        foreach (var version in new[] { "v6", "v7", "v7.3" })
        {
            Assert.Equal([1, 2, 3], Read($"mat-julia/{version}/struct.mat", "s.c"));
            Assert.Equal([2], Read($"mat-julia/{version}/struct.mat", "s2(2).a"));
            Assert.Equal([2.01], Read($"mat-julia/{version}/cell.mat", "cell{2}"));
            AssertRefused(() => Read($"mat-julia/{version}/sparse.mat", "sparse_eye"), "sparse_eye", "type sparse");
        }

        Assert.Equal([5], Read("mat-scipy/testcellnest_6.1_SOL2.mat", "testcellnest{2}{3}{2}"));
        Assert.Equal(Math.PI, Read("mat-scipy/teststruct_7.4_GLNX86.mat", "teststruct.complexfield")[2].Imaginary, 1e-15);
    }

    [DataFact]
    public void Hdf5ReadsBigEndianNumbers()
    {
        var bytes = File.ReadAllBytes(Path.Combine(Formats, "mat-scipy/testhdf5_7.4_GLNX86.mat"));
        double[] values = [.. Enumerable.Range(0, 9).Select(i => i * Math.PI / 4)];
        SampleFiles.Doubles(values, bigEndian: true).CopyTo(bytes, bytes.AsSpan().IndexOf(SampleFiles.Doubles(values)));
        bytes[bytes.AsSpan().IndexOf(Convert.FromHexString("11203F0008")) + 1] |= 1;
        Assert.Equal(values, ArrayFile.Open(Write("big.mat", bytes)).Read(null).ReadAll().Select(z => z.Real));
    }

    [DataFact]
    public void TouchstoneFilesReadUnlessTheyHaveNoData()
    {
        var files = Directory.GetFiles(Path.Combine(Formats, "touchstone"), "*", SearchOption.AllDirectories).Where(file => !file.EndsWith(".txt", StringComparison.Ordinal));
        var errors = files.Select(file => (file, Error: Record.Exception(() => ArrayFile.Open(file).Entries[0].Load([]).ReadAll())));
        Assert.Equal(["comments.s3p", "ex_1.ts"], errors.Where(pair => pair.Error is not null).Select(pair => Path.GetFileName(pair.file)).Order());
        StoredArray Example(string file, string name) => ArrayFile.Open(Path.Combine(Formats, "touchstone/io/tests/ts", file)).Read(name);
        Assert.Equal([121, 221], Example("ex_3.ts", "S21").ReadAll());
        Assert.Equal([2e9, 22e9], Example("ex_18.s2p", "frequency_hz").ReadAll());
        Assert.Equal(Example("ex_5.ts", "S14").ReadAll(), Example("ex_6.ts", "S14").ReadAll());
    }

    [DataFact]
    public void ARayTracedLinkStartsWithItsDirectPath()
    {
        var direct = PathList.Load(Path.Combine(DataFactAttribute.Root, "nist-qd/L-Room/qdOutput.json#tx=0,step=0"))[0];
        Assert.Equal(double.Hypot(2, 1.8), direct.DelayS!.Value * 3e8, 1e-5);
        Assert.Equal(double.RadiansToDegrees(Math.Atan2(1.8, 2)), direct.AoaElDeg!.Value, 1e-4);
    }

    private static double[] Numbers(string text) =>
        [.. Regex.Matches(text, @"[-+]?[\d.]+(e[-+]?\d+)?").Select(match => double.Parse(match.Value, CultureInfo.InvariantCulture))];
}
