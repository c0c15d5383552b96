module Raysift.Core.Tests.LocatorTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.LinearAlgebra
open MathNet.Numerics.Distributions
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let none = CancellationToken.None

let point (parts: float[]) = CreateVector.DenseOfArray parts

let triple (v: Vector<float>) = v[0], v[1], v[2]

/// The path along some corners, from the transmitter to the receiver.
let along isFlat (corners: Vector<float> list) =
    let aim (azimuth, elevation) (v: Vector<float>) =
        Path.withValue azimuth (atan2 v[1] v[0])
        >> (if isFlat then id else Path.withValue elevation (asin (v[2] / v.L2Norm())))

    let length = corners |> List.pairwise |> List.sumBy (fun (a, b) -> (b - a).L2Norm())

    Path.create (Complex(0.5 ** float corners.Length / length, 0.0))
    |> Path.withValue Parameter.Delay (length / lightSpeed)
    |> aim (Parameter.DepartureAzimuth, Parameter.DepartureElevation) (corners[1] - corners[0])
    |> aim (Parameter.ArrivalAzimuth, Parameter.ArrivalElevation) (corners[corners.Length - 2] - List.last corners)

[<NoComparison; NoEquality>]
type Site = {
    IsFlat: bool
    Tx: Vector<float>
    Rx: Vector<float>
    Points: Vector<float>[]
    Paths: Path[]
    Roles: Role[]
}

/// Seven single bounces, some double ones, and perhaps the direct path.
let anySite (random: Random) doubles =
    let isFlat, hasDirect = random.Next 2 = 0, random.Next 2 = 0

    let near x reach =
        point [|
            x + uniform random -reach reach
            uniform random -reach reach
            (if isFlat then 0.0 else uniform random -reach reach)
        |]

    let tx, rx, points = near -6.0 2.0, near 6.0 2.0, Array.init 7 (fun _ -> near 0.0 15.0)

    let routes = [|
        for scatterer in points -> [ tx; scatterer; rx ], Role.SingleBounce
        for _ in 1..doubles -> [ tx; near 0.0 15.0; near 0.0 15.0; rx ], Role.Unused
        if hasDirect then
            yield [ tx; rx ], Role.Direct
    |]

    {
        IsFlat = isFlat
        Tx = tx
        Rx = rx
        Points = points
        Paths = routes |> Array.map (fst >> along isFlat)
        Roles = Array.map snd routes
    }

/// Options with some unknowns, a clock offset and a heading for those, and the change that they make to a path.
let anyUnknowns (random: Random) =
    let clock, heading =
        float (random.Next 2) * uniform random -1e-7 1e-7, float (random.Next 2) * uniform random -3.0 3.0

    Locator.defaults
    |> Locator.withUnknownClock (clock <> 0.0)
    |> Locator.withUnknownHeading (heading <> 0.0),
    (clock, heading),
    nudge Parameter.Delay clock >> nudge Parameter.ArrivalAzimuth -heading

let angles = [
    Parameter.ArrivalAzimuth
    Parameter.ArrivalElevation
    Parameter.DepartureAzimuth
    Parameter.DepartureElevation
]

let disturb (random: Random) isStated path =
    Parameter.Delay :: angles
    |> List.filter (fun parameter -> (Path.tryValue parameter path).IsSome)
    |> List.fold
        (fun known parameter ->
            let deviation = if parameter = Parameter.Delay then 2e-10 else 0.003

            nudge parameter (Normal.Sample(random, 0.0, deviation)) known
            |> (if isStated then Path.withStd parameter deviation else id))
        path

[<Seeded(MaxTest = 30)>]
let ``exact paths give the exact position, clock, heading, roles and scatterers`` (seed: Seed) =
    let random = seed.Random()
    let site, (options, (clock, heading), measure) = anySite random 3, anyUnknowns random
    let found = Locator.locate options (triple site.Tx) (Array.map measure site.Paths) none
    atMost 1e-6 ((point found.Position - site.Rx).L2Norm())
    close 1e-14 clock found.ClockOffset
    close 1e-7 heading found.Heading
    Assert.Equal<Role>(site.Roles, found.Roles)
    Assert.Equal(site.IsFlat, found.IsFlat)

    site.Points
    |> Array.iteri (fun k truth -> atMost 1e-3 ((point found.Scatterers[k].Value - truth).L2Norm()))

[<Seeded>]
let ``so does the search-free fix, with either weights`` (seed: Seed) =
    let random = seed.Random()

    let site, options =
        anySite random 0, Locator.withSearchFree PathChoice.All (random.Next 2 = 0) Locator.defaults

    let found = Locator.locate options (triple site.Tx) site.Paths none
    let isGrazing = found.Roles |> Seq.take 7 |> Seq.contains Role.Direct
    atMost (if isGrazing then 0.2 else 1e-8) ((point found.Position - site.Rx).L2Norm())

    if not isGrazing then
        Assert.Equal<Role>(site.Roles, found.Roles)

        site.Points
        |> Array.iteri (fun k truth -> atMost 1e-6 ((point found.Scatterers[k].Value - truth).L2Norm()))

[<Seeded(MaxTest = 16)>]
let ``moving and turning a noisy scene moves the answer with it`` (seed: Seed) =
    let random = seed.Random()
    let site, (options, _, measure) = anySite random 1, anyUnknowns random

    let paths, angle, shift =
        site.Paths |> Array.map (measure >> disturb random (random.Next 2 = 0)),
        uniform random -3.0 3.0,
        point [| 1e3; -40.0; 7.0 |]

    let turn =
        CreateMatrix.DenseOfRowArrays [
            [| cos angle; -(sin angle); 0.0 |]
            [| sin angle; cos angle; 0.0 |]
            [| 0.0; 0.0; 1.0 |]
        ]

    let first = Locator.locate options (triple site.Tx) paths none

    let moved =
        Locator.locate
            options
            (triple (turn * site.Tx + shift))
            (paths |> Array.map (nudge Parameter.ArrivalAzimuth angle >> nudge Parameter.DepartureAzimuth angle))
            none

    let covariance = CreateMatrix.DenseOfArray first.Covariance
    atMost (0.02 * sqrt (covariance.Trace())) ((turn * point first.Position + shift - point moved.Position).L2Norm())

    atMost
        (0.05 * covariance.Trace())
        ((turn * covariance * turn.Transpose() - CreateMatrix.DenseOfArray moved.Covariance).FrobeniusNorm())

[<Theory>]
[<InlineData(true, 0.86, 0.95)>]
[<InlineData(false, 0.8, 0.98)>]
let ``the ellipsoid for nine in ten covers the truth that often, with or without error bars``
    (isStated: bool, least: float, most: float)
    =
    let random = Random 5

    let covers _ =
        let site, (options, _, measure) = anySite random 2, anyUnknowns random

        let found =
            Locator.locate options (triple site.Tx) (site.Paths |> Array.map (measure >> disturb random isStated)) none

        let order = if site.IsFlat then 2 else 3
        let error = (point found.Position - site.Rx).SubVector(0, order)

        if
            error * CreateMatrix.DenseOfArray(found.Covariance).SubMatrix(0, order, 0, order).Solve error
            <= ChiSquared.InvCDF(float order, 0.9)
        then
            1.0
        else
            0.0

    Assert.InRange(Array.average (Array.init 120 covers), least, most)

[<Seeded(MaxTest = 10)>]
let ``two bounces between parallel or square walls tell the heading, and stay unused`` (seed: Seed) =
    let random = seed.Random()
    let site = anySite random 0
    let turn = float (random.Next 2) * Math.PI

    let stated deviation =
        List.foldBack (fun parameter -> Path.withStd parameter deviation) angles
        >> Path.withStd Parameter.Delay 2e-10

    let between =
        along site.IsFlat [ site.Tx; point [| -9.0; 30.0; 4.0 |]; point [| 20.0; -30.0; 4.0 |]; site.Rx ]
        |> fun path ->
            Path.withValue Parameter.ArrivalAzimuth (value Parameter.DepartureAzimuth path + turn) path
            |> (if site.IsFlat then
                    id
                else
                    Path.withValue Parameter.ArrivalElevation -(value Parameter.DepartureElevation path))

    let locate (paths: Path[]) =
        Locator.locate
            (Locator.withUnknownHeading true Locator.defaults)
            (triple site.Tx)
            (paths |> Array.map (nudge Parameter.ArrivalAzimuth -1.0))
            none

    let singles = site.Paths |> Array.map (stated 0.02)
    let found = locate (Array.append singles [| stated 0.001 between |])
    close 5e-4 1.0 found.Heading
    atMost (0.5 * (locate singles).HeadingStd.Value) found.HeadingStd.Value
    Assert.Equal(Role.Unused, Seq.last found.Roles)

[<Fact>]
let ``the mean of a weak fix is that of its density on a grid`` () =
    let tx, rx = point [| 0.0; 0.0; 0.0 |], point [| 10.0; 0.0; 0.0 |]

    let paths =
        [| 3.0, 6.0; 6.0, 5.0; 8.0, 7.0 |]
        |> Array.map (fun (x, y) -> along true [ tx; point [| x; y; 0.0 |]; rx ])

    let problem = {
        Rays = Ray.ofPaths true paths
        IsFlat = true
        Free = [| 0; 1 |]
        Leads = [||]
    }

    let model = {
        Shape = (fun _ length -> [| 0.02 * length; 0.05; 0.05; 0.05; 0.05 |])
        Factors = [| 1.0 |]
        Preference = (fun _ -> 1.0)
        Tails = 4.0
    }

    let at x y = [| x; y; 0.0; 0.0; 0.0 |]
    let start = Evidence.judge problem model (at 10.4 0.3)

    let grid =
        Array.allPairs [| 4.0..0.1..16.0 |] [| -6.0 .. 0.1..6.0 |]
        |> Array.filter (fun (x, y) -> Posterior.apart problem start (at x y) < Posterior.Alike)
        |> Array.map (fun (x, y) -> point [| x; y |], exp (Evidence.logDensity problem model (at x y)))

    let expected =
        (grid |> Array.map (fun (at, density) -> at * density) |> Array.reduce (+)) / Array.sumBy snd grid

    let found = point (Posterior.mean Workers.all problem [| start |]).[..1]
    atMost 0.05 ((found - expected).L2Norm() / sqrt ((Posterior.covarianceOf start).Trace()))
    Assert.True((expected - point start.State[..1]).L2Norm() > 0.4)

[<Fact>]
let ``geometry that fixes no position is refused with what is missing`` () =
    let tx, rx = point [| 0.0; 0.0; 3.0 |], point [| 10.0; 2.0; 1.0 |]
    let direct, bounce = along false [ tx; rx ], along false [ tx; point [| 4.0; 8.0; 2.0 |]; rx ]

    let refusal options (paths: Path list) =
        Assert.ThrowsAny<ArgumentException>(fun () -> Locator.locate options (triple tx) paths none |> ignore).Message

    Assert.Contains("open along a line; it takes a direct path, or 2", refusal Locator.defaults [ bounce; bounce ])

    Assert.Contains(
        "open along a line",
        refusal (Locator.withSearchFree PathChoice.All false Locator.defaults) [ bounce ]
    )

    let wall = along false [ tx; point [| 5.0; 9.0; 2.0 |]; rx ]

    Assert.Contains(
        "share their azimuths",
        refusal Locator.defaults [ wall; along false [ tx; point [| 5.0; 9.0; 8.0 |]; rx ] ]
    )

    Assert.Contains("clock offset", refusal (Locator.withUnknownClock true Locator.defaults) [ direct ])

    Assert.Contains(
        "path 2 has no departure azimuth",
        refusal Locator.defaults [ direct; pathOf Complex.One 1e-7 0.0 0.0 ]
    )

    Assert.Contains(
        "no other path confirms",
        Assert.Single (Locator.locate Locator.defaults (triple tx) [ direct ] none).Warnings
    )

let facade = Scenery.wall (10.0, 10.0, 5.0) (0.0, 1.0, 0.0) (20.0, 10.0)

let ground = Scenery.wall (10.0, 0.0, 0.0) (0.0, 0.0, 1.0) (20.0, 20.0)

let street walls sampling seed =
    Scenery.paths 28e9 ((20.0, 0.0, 8.0), (0.0, 0.0, 2.0)) walls (false, sampling) seed none

let rough directivity count =
    List.map (Scenery.withScattering 0.8 directivity count) [ facade; ground ]

[<Seeded(MaxTest = 6)>]
let ``a street's scatterers give its two planes, and every choice of paths the position`` (seed: Seed) =
    let paths = street (rough 10.0 40) Sampling.Rejection (seed.Random().Next())

    let surfaces =
        (Locator.locate Locator.defaults (20.0, 0.0, 8.0) paths none).Surfaces
        |> Seq.sortBy _.Centre[2]
        |> Seq.toArray

    Assert.Equal(2, surfaces.Length)
    close 0.01 1.0 surfaces[0].Normal[2]
    close 0.01 -1.0 surfaces[1].Normal[1]
    close 0.05 10.0 surfaces[1].Centre[1]

    for choice, used, limit in
        [
            PathChoice.All, 80, 1e-8
            PathChoice.Shortest, 2, 1e-8
            PathChoice.FirstTwo, 4, 1e-8
            PathChoice.Mean, 80, 4.0
        ] do
        let found =
            Locator.locate
                (Locator.defaults |> Locator.withSearchFree choice false |> Locator.withClusters 2)
                (20.0, 0.0, 8.0)
                paths
                none

        atMost limit ((point found.Position - point [| 0.0; 0.0; 2.0 |]).L2Norm())
        Assert.Equal(used, found.Roles |> Seq.filter ((=) Role.SingleBounce) |> Seq.length)

[<Fact>]
let ``a specular path comes from the transmitter's image`` () =
    let path = Assert.Single(street [ Scenery.withReflection -0.5 ground ] Sampling.Rejection 0)
    let length = Double.Hypot(20.0, 10.0)
    close 1e-9 length (value Parameter.Delay path * lightSpeed)
    close 1e-12 -(atan 0.5) (value Parameter.ArrivalElevation path)
    close 1e-12 (0.5 * wavelength / (4.0 * Math.PI * length)) (Path.gain path).Magnitude

    Assert.Empty(
        street
            [ Scenery.wall (5.0, 30.0, 0.0) (0.0, 0.0, 1.0) (2.0, 2.0) |> Scenery.withReflection 1.0 ]
            Sampling.Rejection
            0
    )

[<Fact>]
let ``both samplings give the same power and delay, and a small patch its closed form`` () =
    let moments sampling =
        let paths = street (rough 4.0 10000) sampling 1
        let power = Array.sumBy Path.strength paths
        power, (paths |> Array.sumBy (fun path -> Path.strength path * value Parameter.Delay path)) / power

    let (power, delay), (evenPower, evenDelay) = moments Sampling.Rejection, moments Sampling.Uniform
    close 0.05 1.0 (evenPower / power)
    close 0.005 1.0 (evenDelay / delay)

    // For a directivity of 1 the lobe's integral over the half space is pi (1 + cos(incidence) / 2).
    let patch =
        Scenery.wall (4.0, 0.0, 0.0) (0.0, 0.0, 1.0) (0.01, 0.01) |> Scenery.withScattering 0.8 1.0 3

    let cosine = 8.0 / sqrt 320.0

    let expected =
        (wavelength * 0.8 / (4.0 * Math.PI)) ** 2.0 * cosine
        / (Math.PI * (1.0 + cosine / 2.0))
        / 320.0
        / 20.0
        * 1e-4

    close 1e-3 1.0 (Array.sumBy Path.strength (street [ patch ] Sampling.Rejection 0) / expected)

[<Seeded(MaxTest = 15)>]
let ``clusters are found across the seam of the azimuth, with their mean and spread`` (seed: Seed) =
    let random = seed.Random()
    let centres = [| Math.PI; -1.0; 1.0 |]

    let paths =
        Array.init 60 (fun i ->
            pathOf
                (Complex(float (3 - i % 3), 0.0))
                5e-8
                (Math.IEEERemainder(centres[i % 3] + Normal.Sample(random, 0.0, 0.05), Math.Tau))
                0.0)

    let withStray = Array.append paths [| pathOf Complex.One 5e-8 0.0 1.2 |]

    for groups in
        [
            PathGroups.kMeans 3 paths none
            PathGroups.kMeansChosen paths none
            PathGroups.dbscan 0.1 3 withStray none
        ] do
        Assert.Equal(3, groups.Length)
        Assert.Equal<int>([| 0..3..59 |], groups[0].Members)
        close 0.05 Math.PI (abs (value Parameter.ArrivalAzimuth groups[0].Mean))
        close 0.03 0.05 (groups[0].Spread Parameter.ArrivalAzimuth).Value
        Assert.Equal(60, groups |> Array.sumBy _.Members.Count)
