using System.Numerics;

namespace Raysift.Reports;

/// <summary>The receiver, the scatterers and the surfaces: in space, and from above.</summary>
internal static class LocationPlots
{
    /// <summary>A lone scatterer gives a surface no size, so it is drawn this share of its distance wide.</summary>
    private const float MinHalfWidth = 0.04f;

    private static readonly string[] Colours = [Plot.Green, Plot.Orange, "#CC79A7", "#56B4E9", "#8C6D31", "#5E4FA2"];

    public static IEnumerable<Plot> Of(Location location)
    {
        static object Axis(string name) => new { title = new { text = name + " (m)" } };

        var scene = new { xaxis = Axis("x"), yaxis = Axis("y"), zaxis = Axis("z"), aspectmode = "data", camera = new { eye = new { x = -1, y = -1.8, z = 1.1 } } };
        var space = new Plot("In space.", "Drag to turn. Each surface has a colour.", new { scene, margin = new { l = 0, r = 30, t = 30, b = 0 } });
        var plan = new Plot("From above.", "The ellipse holds the receiver with 90% probability.", new { xaxis = Plot.Axis("x (m)"), yaxis = Plot.Axis("y (m)", scaleanchor: "x") });
        Draw(space, location, isFlat: false);
        Draw(plan, location, isFlat: true);
        var ellipse = Ellipse(location).ToArray();
        plan.Line("90%", ellipse.Select(point => point.X), ellipse.Select(point => point.Y), Plot.Red);
        return location.IsPlanar ? [plan] : [space, plan];
    }

    private static void Draw(Plot plot, Location location, bool isFlat)
    {
        void Add(string? name, IEnumerable<Position?> points, string color, string? symbol = null, double size = 1) => plot.Add(isFlat ? "scatter" : "scatter3d", new
        {
            name = name ?? "",
            showlegend = name is not null,
            x = points.Select(point => point?.X),
            y = points.Select(point => point?.Y),
            z = isFlat ? null : points.Select(point => point?.Z),
            mode = symbol is null ? "lines" : "markers",
            line = new { color, width = isFlat ? size : 2 * size },
            marker = new { color, symbol = symbol ?? "circle", size = isFlat ? size : size / 2 },
        });

        var (tx, rx) = (location.TxPositionM, location.PositionM);
        Add("single bounces", location.Scatterers.SelectMany(scatterer => new Position?[] { tx, scatterer.PositionM, rx, null }), "#C8C8C8", size: 0.7);
        if (location.Roles.Contains(PathRole.Direct))
        {
            Add("direct", [tx, rx], "#000000");
        }

        foreach (var (i, surface) in location.Surfaces.Index())
        {
            var (color, points) = (Colours[i % Colours.Length], location.Scatterers.Where(s => s.Surface == i).Select(s => s.PositionM).ToArray());
            var corners = Corners(surface, points, rx);
            if (isFlat)
            {
                Add(null, [.. corners, corners[0]], color, size: 2);
            }
            else
            {
                var (x, y, z) = (corners.Select(c => c.X), corners.Select(c => c.Y), corners.Select(c => c.Z));
                plot.Add("mesh3d", new { x, y, z, i = new[] { 0, 0 }, j = new[] { 1, 2 }, k = new[] { 2, 3 }, color, opacity = 0.35, name = $"surface {i + 1}" });
            }

            Add(i == 0 ? "scatterers" : null, points.Cast<Position?>(), color, "circle", 7);
        }

        Add("transmitter", [tx], Plot.Blue, "square", 12);
        Add("receiver", [rx], Plot.Red, "diamond", 12);
    }

    /// <summary>The rectangle in a surface's plane around its scatterers.</summary>
    private static Position[] Corners(MapSurface surface, Position[] points, Position receiver)
    {
        var centre = surface.CentreM;
        Vector3 From(Position point) => new((float)(point.X - centre.X), (float)(point.Y - centre.Y), (float)(point.Z - centre.Z));

        var normal = new Vector3((float)surface.Normal.X, (float)surface.Normal.Y, (float)surface.Normal.Z);
        var along = Vector3.Normalize(Vector3.Cross(normal, Math.Abs(normal.Z) < 0.9 ? Vector3.UnitZ : Vector3.UnitY));
        var least = MinHalfWidth * From(receiver).Length();
        Vector3[] Ends(Vector3 axis)
        {
            var offsets = points.Select(point => Vector3.Dot(From(point), axis)).ToArray();
            return [axis * offsets.Append(-least).Min(), axis * offsets.Append(least).Max()];
        }

        var (u, v) = (Ends(along), Ends(Vector3.Cross(normal, along)));
        return Array.ConvertAll([u[0] + v[0], u[1] + v[0], u[1] + v[1], u[0] + v[1]], c => new Position(centre.X + c.X, centre.Y + c.Y, centre.Z + c.Z));
    }

    /// <summary>A circle through the Cholesky factor of the covariance in x and y.</summary>
    private static IEnumerable<(double X, double Y)> Ellipse(Location location)
    {
        var (covariance, radius) = (location.CovarianceM2, Math.Sqrt(-2 * Math.Log(0.1)));
        var a = Math.Sqrt(covariance[0, 0]);
        var b = a > 0 ? covariance[1, 0] / a : 0;
        var c = Math.Sqrt(Math.Max(0, covariance[1, 1] - (b * b)));
        return Enumerable.Range(0, 65).Select(i => Math.SinCos(Math.Tau * i / 64))
            .Select(turn => (location.PositionM.X + (radius * a * turn.Cos), location.PositionM.Y + (radius * ((b * turn.Cos) + (c * turn.Sin)))));
    }
}
