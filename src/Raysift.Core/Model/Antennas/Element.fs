/// What one port of one element picks up of a plane wave, with its derivatives by the wave's azimuth and elevation.
module internal Raysift.Core.Element

open System
open System.Numerics

/// A direction u with its vertical (towards +z) and horizontal (towards greater azimuth) unit vectors, which are the
/// basis of polarisation.
[<Struct; NoComparison; NoEquality>]
type Wave = {
    Direction: Vec3
    Vertical: Vec3
    Horizontal: Vec3
    Sine: float
    Cosine: float
}

let wave (azimuth: float) (elevation: float) : Wave =
    let struct (sine, cosine) = Math.SinCos elevation

    {
        Direction = Vec3.turn azimuth (Vec3.create cosine 0.0 sine)
        Vertical = Vec3.turn azimuth (Vec3.create -sine 0.0 cosine)
        Horizontal = Vec3.turn azimuth (Vec3.create 0.0 1.0 0.0)
        Sine = sine
        Cosine = cosine
    }

/// The change of the direction with azimuth (0) or elevation (1).
let change (wave: Wave) (angle: int) : Vec3 =
    if angle = 0 then Vec3.scale wave.Cosine wave.Horizontal else wave.Vertical

/// A formula's amplitude and its two derivatives, as a column.
let ofFormula (pattern: Pattern) (pose: Pose) (wave: Wave) : Matrix =
    let struct (amplitude, logSlope) = Pattern.evaluate pattern (Vec3.dot wave.Direction pose.Forward)
    let column = Matrix(3, 1)
    column.Re[0] <- amplitude

    for angle in 0..1 do
        column.Re[1 + angle] <- amplitude * logSlope * Vec3.dot (change wave angle) pose.Forward

    column

/// This near an element's pole, its own azimuth and vertical mean nothing.
[<Literal>]
let private NearPole = 1e-6

/// The wave, moved off the element's pole if it is there.
let offPole (pose: Pose) (given: Wave) : Wave =
    if Vec3.length (Vec3.cross pose.Up given.Direction) < NearPole then
        wave (atan2 -given.Horizontal.X given.Horizontal.Y) (atan2 given.Sine given.Cosine + 2.0 * NearPole)
    else
        given

/// `ofFormula` for `count` measured tables from `first`, a column each.
let ofTables (eadf: Eadf) (first: int) (count: int) (pose: Pose) (wave: Wave) : Matrix =
    let local = Pose.local pose wave.Direction
    let own = Eadf.evaluate eadf first count (Vec3.azimuth local) (Vec3.elevation local)
    let squared = local.X * local.X + local.Y * local.Y
    let chain = Matrix(3, 3)
    chain.Re[0] <- 1.0

    for angle in 0..1 do
        let move = Pose.local pose (change wave angle)
        chain.Re[4 + 3 * angle] <- (local.X * move.Y - local.Y * move.X) / squared

        chain.Re[5 + 3 * angle] <-
            move.Z * sqrt squared - local.Z * (local.X * move.X + local.Y * move.Y) / sqrt squared

    Products.multiply chain own

/// The angle from the wave's vertical to the element's, towards the horizontal, and its two derivatives.
let twist (pose: Pose) (wave: Wave) : struct (float * float * float) =
    let up = pose.Up
    let a, b, along = Vec3.dot up wave.Vertical, Vec3.dot up wave.Horizontal, Vec3.dot up wave.Direction
    let squared = a * a + b * b
    let outwards = along * wave.Cosine - a * wave.Sine
    struct (atan2 b a, (wave.Sine * b * b - a * outwards) / squared, b * along / squared)

/// Writes to `target` the wave's `field` component (0 vertical, 1 horizontal) of a response whose parts along the
/// element's own vertical and horizontal are `vertical` and `horizontal`. Each has a value and two derivatives.
let project
    (field: int)
    (struct (angle: float, byAzimuth: float, byElevation: float))
    (vertical: int -> Complex)
    (horizontal: int -> Complex)
    (target: Complex[])
    : unit =
    let struct (sine, cosine) = Math.SinCos(angle - float field * Math.PI / 2.0)

    for row in 0..2 do
        target[row] <- vertical row * cosine - horizontal row * sine

    let turning = -(vertical 0 * sine + horizontal 0 * cosine)
    target[1] <- target[1] + turning * byAzimuth
    target[2] <- target[2] + turning * byElevation
