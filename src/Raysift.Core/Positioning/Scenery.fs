namespace Raysift.Core

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

/// A rectangle that scatters and reflects on both sides.
[<NoComparison; NoEquality>]
type Wall = internal {
    Centre: Vec3
    Normal: Vec3
    /// Its two edges.
    Width: Vec3
    Height: Vec3
    Scattering: float
    Directivity: float
    Scatterers: int
    Reflection: float
}

/// How scatterers are placed on a surface.
type Sampling =
    /// As densely as the scattered power, all equally strong.
    | Rejection = 0
    /// Evenly, with Rayleigh gains of that power.
    | Uniform = 1

/// Paths from rough surfaces, III-B and Appendix B in Wen et al., with the directive scattering model of Degli-Esposti et
/// al. Paths bounce once at most, and surfaces cast no shadows. Points are (x, y, z).
module Scenery =

    let private point (name: string) (given: float * float * float) : Vec3 =
        let vector = Vec3.create <||| given
        Guard.within ("the length of " + name) 0.0 1e9 (Vec3.length vector)
        vector

    /// A rectangle that does nothing yet. Its width is horizontal; for a floor or ceiling, along x.
    let wall (centre: float * float * float) (normal: float * float * float) (width: float, height: float) : Wall =
        Guard.require (Vec3.length (point "the normal" normal) > 0.0) "the normal is zero"
        Guard.within "the width" 1e-6 1e9 width
        Guard.within "the height" 1e-6 1e9 height
        let facing = Vec3.direction (Vec3.create <||| normal)

        let along =
            if Double.Hypot(facing.X, facing.Y) > 1e-9 then
                Vec3.direction (Vec3.cross Ray.axes[2] facing)
            else
                Ray.axes[0]

        {
            Centre = point "the centre" centre
            Normal = facing
            Width = Vec3.scale width along
            Height = Vec3.scale height (Vec3.cross facing along)
            Scattering = 0.0
            Directivity = 0.0
            Scatterers = 0
            Reflection = 0.0
        }

    /// The surface scatters this share of the amplitude from `count` points, in a lobe ((1 + cos psi) / 2)^directivity
    /// around the specular direction.
    let withScattering (coefficient: float) (directivity: float) (count: int) (wall: Wall) : Wall =
        Guard.within "the scattering coefficient" 0.0 1.0 coefficient
        Guard.within "the directivity" 0.0 1000.0 directivity
        Guard.within "the number of scatterers" 0.0 1e4 (float count)

        {
            wall with
                Scattering = coefficient
                Directivity = directivity
                Scatterers = count
        }

    /// The surface mirrors this share of the amplitude, which may be negative, in a specular path.
    let withReflection (coefficient: float) (wall: Wall) : Wall =
        Guard.within "the reflection coefficient" -1.0 1.0 coefficient
        { wall with Reflection = coefficient }

    /// Nodes of the integrals over the lobe, and along each edge of a surface.
    [<Literal>]
    let private Nodes = 200

    let private middles: float[] = Array.init Nodes (fun i -> (float i + 0.5) / float Nodes)

    /// The lobe's integral over the half space, by the cosine of incidence. A ring at psi around the specular direction is
    /// above the surface for a known share of its length.
    let private lobeIntegral (directivity: float) : float -> float =
        let at (cosine: float) =
            let ring (share: float) =
                let psi = Math.PI * share

                let visible =
                    2.0 * acos (Math.Clamp(-cosine / tan psi / sqrt (max 1e-30 (1.0 - cosine * cosine)), -1.0, 1.0))

                ((1.0 + cos psi) / 2.0) ** directivity * sin psi * visible

            Math.PI * Array.averageBy ring middles

        let nodes = Array.init (Nodes + 1) (fun i -> float i / float Nodes)
        MathNet.Numerics.Interpolate.Linear(nodes, Array.map at nodes).Interpolate

    /// The path by way of a point, which for the direct path is the middle.
    let private pathVia (tx: Vec3, rx: Vec3) (via: Vec3) (gain: Complex) : Path =
        let leaving, arriving = Vec3.minus via tx, Vec3.minus via rx

        [|
            Parameter.Delay, (Vec3.length leaving + Vec3.length arriving) / Aperture.LightSpeed
            Parameter.DepartureAzimuth, Vec3.azimuth leaving
            Parameter.DepartureElevation, Vec3.elevation leaving
            Parameter.ArrivalAzimuth, Vec3.azimuth arriving
            Parameter.ArrivalElevation, Vec3.elevation arriving
        |]
        |> Array.fold (fun path (parameter, value) -> Path.withValue parameter value path) (Path.create gain)

    let private freeSpace (wavelength: float) (length: float) : Complex =
        Complex.FromPolarCoordinates(wavelength / (4.0 * Math.PI * length), -Math.Tau * length / wavelength)

    let private heightOver (wall: Wall) (place: Vec3) : float = Vec3.dot (Vec3.minus place wall.Centre) wall.Normal

    let private specular (wavelength: float) (tx: Vec3, rx: Vec3) (wall: Wall) : Path[] =
        let image = Vec3.minus tx (Vec3.scale (2.0 * heightOver wall tx) wall.Normal)
        let line = Vec3.minus rx image

        let via =
            Vec3.plus image (Vec3.scale (heightOver wall tx / (heightOver wall tx + heightOver wall rx)) line)

        let isWithin (edge: Vec3) =
            abs (Vec3.dot (Vec3.minus via wall.Centre) edge) <= Vec3.dot edge edge / 2.0

        [|
            if wall.Reflection <> 0.0 && isWithin wall.Width && isWithin wall.Height then
                pathVia (tx, rx) via (freeSpace wavelength (Vec3.length line) * wall.Reflection)
        |]

    /// The grid's largest density is taken this many times as the envelope for rejection.
    [<Literal>]
    let private Headroom = 1.5

    let private diffuse
        (wavelength: float)
        (tx: Vec3, rx: Vec3)
        (random: Random, sampling: Sampling, cancellation: CancellationToken)
        (wall: Wall)
        : Path[] =
        let integral, area = lobeIntegral wall.Directivity, Vec3.length wall.Width * Vec3.length wall.Height

        let at (x: float) (y: float) =
            Vec3.plus wall.Centre (Vec3.plus (Vec3.scale (x - 0.5) wall.Width) (Vec3.scale (y - 0.5) wall.Height))

        let density (place: Vec3) =
            let incoming, outgoing = Vec3.minus place tx, Vec3.minus rx place

            let incidence, aim =
                abs (heightOver wall tx) / Vec3.length incoming,
                Vec3.dot (Vec3.mirrored wall.Normal (Vec3.direction incoming)) (Vec3.direction outgoing)

            (wavelength * wall.Scattering / (4.0 * Math.PI * Vec3.length incoming * Vec3.length outgoing))
            ** 2.0
            * incidence
            * (max 0.0 (1.0 + aim) / 2.0) ** wall.Directivity
            / integral incidence

        let grid = Array.allPairs middles middles |> Array.map (fun (x, y) -> density (at x y))
        let envelope, share = Headroom * Array.max grid, area / float wall.Scatterers

        let amplitude, anywhere =
            sqrt (Array.average grid * share), fun _ -> at (random.NextDouble()) (random.NextDouble())

        let draw (_: int) =
            cancellation.ThrowIfCancellationRequested()

            if sampling = Sampling.Uniform then
                let place = anywhere 0
                let deviation = sqrt (density place * share / 2.0)

                pathVia
                    (tx, rx)
                    place
                    (Complex(Normal.Sample(random, 0.0, deviation), Normal.Sample(random, 0.0, deviation)))
            else
                let place =
                    Seq.initInfinite anywhere
                    |> Seq.find (fun candidate -> random.NextDouble() * envelope < density candidate)

                pathVia (tx, rx) place (Complex.FromPolarCoordinates(amplitude, Math.Tau * random.NextDouble()))

        if envelope > 1e-250 then Array.init wall.Scatterers draw else [||]

    /// The direct path if it is wanted, then for each surface with both ends on one side its specular path and its
    /// scatterers. The seed fixes those.
    let paths
        (carrier: float)
        (transmitter: float * float * float, receiver: float * float * float)
        (walls: seq<Wall>)
        (hasDirect: bool, sampling: Sampling)
        (seed: int)
        (cancellation: CancellationToken)
        : Path[] =
        Guard.within "the carrier" 1.0 1e18 carrier
        Guard.require (Enum.IsDefined sampling) "there is no such sampling"

        let tx, rx, wavelength =
            point "the transmitter's position" transmitter,
            point "the receiver's position" receiver,
            Aperture.LightSpeed / carrier

        Guard.require (Vec3.length (Vec3.minus tx rx) > 1e-6) "the transmitter and the receiver are at one place"
        let random = Xoshiro256StarStar(seed + 0x3a11, false)

        [|
            if hasDirect then
                pathVia
                    (tx, rx)
                    (Vec3.scale 0.5 (Vec3.plus tx rx))
                    (freeSpace wavelength (Vec3.length (Vec3.minus tx rx)))
            for wall in walls do
                if heightOver wall tx * heightOver wall rx > 1e-12 then
                    yield! specular wavelength (tx, rx) wall
                    yield! diffuse wavelength (tx, rx) (random, sampling, cancellation) wall
        |]
