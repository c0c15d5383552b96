using static Raysift.Tests.SampleFiles;

namespace Raysift.Tests;

public sealed class ArrayFileTests : Sandbox
{
    private static readonly Measurement Scene = Measurement.Simulate(Panel, Truth, snrDb: 20);
    private static readonly Complex[] RowMajor = Scene.ToSamples(Axis.RxY, Axis.RxZ, Axis.Frequency);
    private static readonly Complex[] ColumnMajor = Scene.ToSamples(Axis.Frequency, Axis.RxZ, Axis.RxY);
    private static readonly (string, int[], Complex[]) Channel = ("H", [5, 3, 21], ColumnMajor);

    [Theory]
    [InlineData(false, false, 1)]
    [InlineData(true, false, 2)]
    [InlineData(false, true, 3)]
    public void NpyReadsInEitherOrderOfAxesAndBytes(bool fortran, bool bigEndian, byte version)
    {
        var data = Doubles((fortran ? ColumnMajor : RowMajor).SelectMany(z => new[] { z.Real, z.Imaginary }), bigEndian);
        Assert.Equal(RowMajor, Load(Npy(bigEndian ? "'>c16'" : "'<c16'", "5, 3, 21", data, fortran, version)));
    }

    [Theory]
    [InlineData("<c8", "0000C03F000020C1", 1.5, -10)]
    [InlineData(">f4", "3FC00000", 1.5, 0)]
    [InlineData("<f2", "00C1", -2.5, 0)]
    [InlineData("|i1", "FE", -2, 0)]
    [InlineData(">i2", "FF00", -256, 0)]
    [InlineData("<u2", "00FF", 65280, 0)]
    [InlineData("<i8", "FDFFFFFFFFFFFFFF", -3, 0)]
    public void NpyReadsEveryNumberType(string type, string hex, double real, double imaginary)
    {
        var file = Npy($"'{type}'", "5, 3, 21", Convert.FromHexString(string.Concat(Enumerable.Repeat(hex, 315))));
        Assert.All(Load(file), sample => Assert.Equal(new(real, imaginary), sample));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public void MatReadsItsOneComplexArrayInTheAuthorsOrder(bool compressed, bool bigEndian) =>
        Assert.Equal(RowMajor, Load(Mat(compressed, bigEndian, ("n", [1, 1], [7]), ("frequencies", [1, 2], [1e9, 2e9]), Channel)));

    [Fact]
    public void MatPartsMayBeStoredInSmallerTypes()
    {
        Complex[] values = [.. Enumerable.Range(0, 315).Select(i => new Complex(i % 200, -0.5))];
        Assert.Equal(new(1 + 5 + 30, -0.5), Load(Mat(true, false, ("H", [5, 3, 21], values)))[(1 * 63) + (1 * 21) + 2]);
    }

    [Fact]
    public void SeveralCandidatesNeedAName()
    {
        var file = Write("two.mat", Mat(true, false, ("noise", [1, 2], [Complex.ImaginaryOne, 1]), Channel));
        AssertRefused(() => Measurement.Load(WriteScene(), file), "two.mat", "noise, H", "data.variable");
        AssertRefused(() => Measurement.Load(WriteScene("[data]", "[data]\nvariable = 'nois'"), file), "Did you mean noise?");
        var named = Measurement.Load(WriteScene("[data]", "[data]\nvariable = 'H'"), file);
        Assert.Equal(RowMajor, named.ToSamples(Axis.RxY, Axis.RxZ, Axis.Frequency));
    }

    [Fact]
    public void SelectTakesOneSliceAndIgnoresNanElsewhere()
    {
        Complex[] values = [.. ColumnMajor.Chunk(5).SelectMany(row => Enumerable.Repeat(Complex.NaN, 5).Concat(row))];
        var file = Write("ports.mat", Mat(true, false, ("H", [5, 2, 3, 21], values)));
        string Select(int port) =>
            WriteScene("\"rx_z\", \"frequency\"]", $"\"port\", \"rx_z\", \"frequency\"]\nselect = {{ port = {port} }}");

        Assert.Equal(RowMajor, Measurement.Load(Select(1), file).ToSamples(Axis.RxY, Axis.RxZ, Axis.Frequency));
        AssertRefused(() => Measurement.Load(Select(0), file), "ports.mat, variable H", "rx_y 0, port 0, rx_z 0, frequency 0", "NaN");
        AssertRefused(() => Measurement.Load(Select(2), file), "port has length 2", "count from 0");
    }

    [Theory]
    [InlineData(1, 3)]
    [InlineData(3, 1)]
    public void AMatlabVectorIsOneAxis(int rows, int columns)
    {
        Complex[] values = [new(1, 1), new(2, 2), new(3, 3)];
        Write("v.mat", Mat(false, false, ("H", [rows, columns], values)));
        var setup = Write("v.toml", "data = { file = 'v.mat', axes = ['frequency'] }\nfrequency = { start_hz = 1e9, stop_hz = 2e9 }");
        var measurement = Measurement.Load(setup);
        Assert.Equal(values, measurement.ToSamples(Axis.Frequency));
        Assert.Equal(new(1e9, 5e8, 3), measurement.Setup.Frequency);
    }

    [Fact]
    public void OtherContentIsRefusedByName()
    {
        var v73 = Mat(false, false);
        v73[125] = 2;
        AssertRefused(() => Load(v73), "v7.3", "cut off");
        AssertRefused(() => Load([.. "PK\u0003\u0004 archive"u8]), ".npz");
        AssertRefused(() => Load([.. "1,2,3"u8]), "neither");
        AssertRefused(() => Load([]), "empty");
        AssertRefused(() => Load(Npy("'|O'", "2,", [1, 2, 3])), "pickled");
        AssertRefused(() => Load(Npy("[('shape', '<f8')]", "1,", new byte[8])), "structured");
        AssertRefused(() => Load(Npy("'<c16'", "100000, 100000, 100000", new byte[64])), "cut off");
        AssertRefused(() => Load(Npy("'<c16'", "5, 3, 0", [])), "empty");
    }

    [Fact]
    public void DamagedFilesAreReadOrRefusedAndNeverCrash()
    {
        var random = new Random(1);
        var setup = WriteScene();
        var refused = 0;
        foreach (var whole in new[] { File.ReadAllBytes(At("data.npy")), Mat(false, false, Channel), Mat(true, true, Channel) })
        {
            AssertRefused(() => Load(whole[..^20]), "cut off");
            for (var trial = 0; trial < 400; trial++)
            {
                var damaged = whole[..(trial % 4 == 0 ? random.Next(1, 300) : whole.Length)];
                damaged[random.Next(Math.Min(200, damaged.Length))] = (byte)random.Next(256);
                var error = Record.Exception(() => Measurement.Load(setup, Write("damaged", damaged)));
                refused += error is null ? 0 : Assert.IsType<InputException>(error).Message.Contains("damaged") ? 1 : 0;
            }
        }

        Assert.InRange(refused, 400, 1200);
    }

    [Fact]
    public void AFlippedBitInCompressedNumbersIsCaught()
    {
        var file = Mat(true, false, Channel);
        file[^100] ^= 1;
        AssertRefused(() => Load(file), "damaged");
    }

    private Complex[] Load(byte[] file) =>
        Measurement.Load(Write("setup.toml", SetupText), Write("file", file)).ToSamples(Axis.RxY, Axis.RxZ, Axis.Frequency);
}
