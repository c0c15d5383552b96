using Raysift;
using Raysift.Reports;

// From a setup file; Measurement.FromArray takes samples that are already in memory.
var measurement = Measurement.Load("raysift-demo/setup.toml");
var channel = measurement.Estimate(new() { Method = Method.Sage, MaxPaths = 5 });
foreach (var path in channel.Paths)
{
    Console.WriteLine($"{path.DelayS * 1e9:F3} ns from {path.AoaAzDeg:F2} ± {path.Std?.AoaAzDeg:F2} degrees");
}

new Report { Measurement = measurement, Estimate = channel }.Save("report.html");

// How well would a smaller panel do on the same paths?
var panel = AntennaArray.Planar(4, 4, 0.005, 0.005) with { ViewsDeg = [0, 120, 240] };
var bound = (measurement.Setup with { Rx = panel }).Bound(channel.Paths, snrDb: 10);
Console.WriteLine($"4x4: ± {bound.Paths[0].Std?.AoaAzDeg:F2} degrees at best");
