using System.Globalization;
using System.Text;

namespace Raysift.Tests;

public sealed class SetupFileTests : Sandbox
{
    [Theory]
    [InlineData("spacing_m", "spacing_mm", "line 12: rx.spacing_mm is not a known key. Did you mean spacing_m?")]
    [InlineData("start_hz", "start", "Did you mean start_hz?")]
    [InlineData("[frequency]", "[frequncy]", "line 5: frequncy is not a known key. Did you mean frequency?")]
    [InlineData("format = 1", "format = 2", "newer")]
    [InlineData("step_hz = 10e6", "step_hz = 10 MHz", "line 7: not valid TOML")]
    [InlineData("step_hz = 10e6", "step_hz = '10e6'", "line 7: frequency.step_hz must be a finite number")]
    [InlineData("step_hz = 10e6", "step_hz = nan", "must be a finite number")]
    [InlineData("step_hz = 10e6", "step_hz = -1", "must be above 0")]
    [InlineData("step_hz = 10e6", "", "needs step_hz or stop_hz")]
    [InlineData("step_hz = 10e6", "stop_hz = 1e9", "must be above start_hz")]
    [InlineData("count = 21", "count = 21\nstop_hz = 28.2e9", "21 points")]
    [InlineData("count = 21", "count = 21\ncount = 21", "line 9")]
    [InlineData("count = 21", "count = 20.5", "whole number")]
    [InlineData("count = 21", "count = 20", "axis frequency has length 21 in the data, but the setup gives it 20")]
    [InlineData("count = 21", "count = 2000000000", "number of samples")]
    [InlineData("count = 21", "model = 'wideban'", "Did you mean wideband")]
    [InlineData("[5, 3]", "[3, 5]", "axis rx_y has length 5 in the data, but the setup gives it 3")]
    [InlineData("[5, 3]", "15", "two numbers")]
    [InlineData("\"planar\"", "\"planer\"", "Did you mean planar?")]
    [InlineData("\"planar\"", "\"circular\"", "rx.spacing_m does not apply to a circular array")]
    [InlineData("array = \"planar\"", "", "rx.array is missing")]
    [InlineData("[rx]", "[[rx]]", "write [rx]")]
    [InlineData("[rx]", "[rx]\nviews_deg = [0, 90]", "lack rx_view")]
    [InlineData("[rx]", "[rx]\nelevation_deg = 100", "line 10: the fixed elevation")]
    [InlineData("[rx]", "[rx]\npattern = { kind = 'cardioid', exponent = -1 }", "line 10: in rx.pattern, the cardioid's exponent")]
    [InlineData("[rx]", "[rx]\npattern = { kind = 'gaussian' }", "rx.pattern.beamwidth_deg is missing")]
    [InlineData("\"rx_z\"", "\"rx_y\"", "listed twice")]
    [InlineData("\"rx_z\"", "\"rx_element\"", "count the same elements")]
    [InlineData("\"frequency\"]", "\"frequncy\"]", "Did you mean frequency?")]
    [InlineData("\"rx_z\", ", "", "lack rx_z")]
    [InlineData("[data]", "[data]\nselect = { tilt = 1 }", "is not one of the axes")]
    [InlineData("data.npy", "gone.npy", "line 3: data.file names")]
    [InlineData("data.npy", "C:\\data\\x.npy", "single quotes")]
    public void AMistakeGetsOneMessageAndExitTwo(string old, string replacement, string expected)
    {
        var (exit, output, error) = Run("estimate", WriteScene(old, replacement), "--out", At("out.json"));
        Assert.Equal((2, ""), (exit, output));
        Assert.Contains(expected, error);
        Assert.StartsWith($"error: {Folder}", Assert.Single(error.Split('\n', StringSplitOptions.RemoveEmptyEntries)));
        Assert.False(File.Exists(At("out.json")));
    }

    [Theory]
    [InlineData("count = 21", "")]
    [InlineData("step_hz = 10e6\ncount = 21", "stop_hz = 28.1e9")]
    [InlineData("count = 21", "stop_hz = 28_100_000_000\ncarrier_hz = 28e9\nmodel = 'narrowband'")]
    [InlineData("[rx]", "[rx]\nviews_deg = 0\norigin = 'centre'\npattern.kind = 'isotropic'")]
    [InlineData("[rx]", "[tx]\narray = 'single'\n[rx]")]
    [InlineData("\"rx_z\", ", "\"rx_z\", \"frequency\", \"rx_view\"] # ")]
    public void EquivalentSetupsGiveTheSamePaths(string old, string replacement) =>
        Assert.Equal(Measurement.Load(WriteScene()).Estimate().Paths, Measurement.Load(WriteScene(old, replacement)).Estimate().Paths);

    [Fact]
    public void EveryKindOfArrayReadsAsItsCounterpartInMemory()
    {
        (string Table, AntennaArray Array)[] cases =
        [
            ("array = 'linear'\ncount = 4\nspacing_m = 0.005\norigin = 'first'", AntennaArray.Linear(4, 0.005) with { Origin = ArrayOrigin.First }),
            ("array = 'circular'\ncount = 6\nradius_m = 0.004\npattern = { kind = 'cardioid', exponent = 1.5 }", AntennaArray.Circular(6, 0.004) with { Pattern = ElementPattern.Cardioid(1.5) }),
            ("array = 'custom'\npositions_m = [[0, 0, 0], [0.001, 0.002, 0], [0, 0, 0.003]]", AntennaArray.Custom([new(0, 0, 0), new(0.001, 0.002, 0), new(0, 0, 0.003)])),
            ("views_deg = [0, 40]\nelevation_deg = 5\npattern = { kind = 'gaussian', beamwidth_deg = 50 }", AntennaArray.Single with { ViewsDeg = [0, 40], ElevationDeg = 5, Pattern = ElementPattern.Gaussian(50) }),
        ];
        ChannelPath[] paths = [Truth[0] with { AodAzDeg = 12, AodElDeg = 7 }];
        foreach (var (table, array) in cases)
        {
            var read = Setup.Load(Write("kind.toml", $"{SetupText}\n[tx]\n{table}"));
            Complex[] Samples(Setup setup) =>
                Measurement.Simulate(setup, paths).ToSamples(Axis.RxElement, Axis.TxView, Axis.TxElement, Axis.Frequency);
            Assert.Equal(Samples(Panel with { Tx = array }), Samples(read));
        }
    }

    [Fact]
    public void EncodingLineEndsAndLocaleChangeNothing()
    {
        var expected = Measurement.Load(WriteScene()).Estimate().Paths;
        var text = "# Messung bei 20 °C\n" + SetupText;
        var culture = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = new("") { NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." } };
        try
        {
            foreach (var encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.Latin1 })
            {
                foreach (var (mark, end) in new[] { (encoding.GetPreamble(), "\r\n"), ([], "\r") })
                {
                    var setup = Write("saved.toml", [.. mark, .. encoding.GetBytes(text.ReplaceLineEndings(end))]);
                    Assert.Contains("21.", Run("estimate", setup, "--false-alarm-rate", "0.001", "--out", At("out.csv")).Out);
                    Assert.Equal(expected, PathList.Load(At("out.csv")));
                }
            }
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    [Fact]
    public void DeepNestingAndHugeFilesAreRefused()
    {
        AssertRefused(() => Setup.Load(Write("deep.toml", "a = " + new string('[', 100_000))), "deep.toml");
        AssertRefused(() => Setup.Load(Write("huge.toml", new string('#', 2 << 20))), "larger than 1 MiB");
    }

    [Theory]
    [InlineData("[0.005, 0.004]", "[0.008, 0.004]", "grating lobes")]
    [InlineData("27.9e9\nstep_hz = 10e6", "27.9\nstep_hz = 0.01", "28 GHz is 28e9")]
    [InlineData("count = 21", "carrier_hz = 2.8e9", "outside the band")]
    public void ADoubtfulSetupIsWarnedOf(string old, string replacement, string expected)
    {
        Assert.DoesNotContain(expected, Run("estimate", WriteScene()).Error);
        var (exit, _, error) = Run("estimate", WriteScene(old, replacement), "--out", At("out.json"));
        Assert.Equal(0, exit);
        Assert.Contains(expected, error);
        Assert.Contains(ChannelEstimate.Load(At("out.json")).Warnings, warning => warning.Contains(expected));
    }
}
