namespace Raysift.Core

open System

/// How far a path is from one explanation, in units of its errors.
[<NoComparison; NoEquality>]
type internal Constraints = {
    Residuals: float[]
    /// Each residual's derivatives by the state.
    Slopes: float[][]
    /// The residuals that always apply, and the logarithm of how much likelier their being 0 is than for a path of no
    /// particular geometry.
    Count: int
    LogOdds: float
}

/// The geometry of a direct path, of a single bounce, and of two between walls. `std` is as in `Ray`.
module internal Constraints =

    let private logOdds (widths: float[]) (deviations: float[]) : float =
        Array.fold2 (fun sum width deviation -> sum + log (width / deviation / sqrt Math.Tau)) 0.0 widths deviations

    let private row (byPosition: Vec3) (byClock: float) (byHeading: float) : float[] = [|
        byPosition.X
        byPosition.Y
        byPosition.Z
        byClock
        byHeading
    |]

    /// From independent residuals, each with its derivatives, the width over which chance spreads it, and its deviation.
    let private ofRows (rows: (float * float[] * (float * float))[]) : Constraints =
        let residuals, slopes, scales = Array.unzip3 rows
        let widths, deviations = Array.unzip scales

        {
            Residuals = Array.map2 (/) residuals deviations
            Slopes = Array.map2 (fun deviation -> Reals.scaled (1.0 / deviation)) deviations slopes
            Count = residuals.Length
            LogOdds = logOdds widths deviations
        }

    /// The length and both directions are those of the straight line.
    let direct (isFlat: bool) (state: float[]) (ray: Ray) (std: float[]) : Constraints =
        let position = Ray.positionOf state
        let distance = Ray.distanceOf state
        let towards, arrival = Vec3.scale (1.0 / distance) position, Ray.turned state[Ray.Heading] ray.Arrival

        let angle (sign: float) (wave: Element.Wave) (axis: Vec3) (width: float, deviation: float) =
            let turn = if sign < 0.0 then -(Vec3.dot towards (Vec3.cross Ray.axes[2] axis)) else 0.0
            let across = Vec3.minus axis (Vec3.scale (Vec3.dot axis towards) towards)

            atan2 (sign * Vec3.dot towards axis) (sign * Vec3.dot towards wave.Direction),
            row (Vec3.scale (sign / distance) across) 0.0 turn,
            (width, deviation)

        ofRows [|
            distance + state[Ray.Clock] - ray.Length, row towards 1.0 0.0, (distance, std[0])
            angle 1.0 ray.Departure ray.Departure.Horizontal (Math.Tau, std[1])
            angle -1.0 arrival arrival.Horizontal (Math.Tau, std[3])
            if not isFlat then
                angle 1.0 ray.Departure ray.Departure.Vertical (2.0, std[2])
                angle -1.0 arrival arrival.Vertical (2.0, std[4])
        |]

    /// The two legs meet, (35) in Wen et al., and neither is negative. The gap between their ends is taken across the
    /// line that the first leg's length moves it along, and whitened by what the path's errors do to it.
    let bounce (isFlat: bool) (state: float[]) (ray: Ray) (std: float[]) : Constraints =
        let position, length = Ray.positionOf state, max (ray.Length - state[Ray.Clock]) 1e-9
        let departure, arrival = ray.Departure, Ray.turned state[Ray.Heading] ray.Arrival
        let free = Ray.firstLeg position length (departure.Direction, arrival.Direction)
        let first, line = Math.Clamp(free, 0.0, length), Vec3.plus departure.Direction arrival.Direction

        let gap =
            Vec3.plus
                (Vec3.minus position (Vec3.scale first departure.Direction))
                (Vec3.scale (length - first) arrival.Direction)

        let errors = [|
            Vec3.scale std[0] arrival.Direction
            Vec3.scale (first * std[1]) departure.Horizontal
            Vec3.scale ((length - first) * std[3]) arrival.Horizontal
            if not isFlat then
                Vec3.scale (first * std[2]) departure.Vertical
                Vec3.scale ((length - first) * std[4]) arrival.Vertical
            // Where a leg vanishes, first order alone would leave a direction without any error.
            for axis in Ray.axes do
                Vec3.scale (0.05 * length * min std[1] std[3]) axis
        |]

        let shared (a: Vec3) (b: Vec3) =
            errors |> Array.sumBy (fun error -> Vec3.dot a error * Vec3.dot b error)

        let whiten (known: (Vec3 * float)[]) (normal: Vec3) =
            let own =
                known
                |> Array.fold (fun rest (other, _) -> Vec3.minus rest (Vec3.scale (shared rest other) other)) normal

            let deviation = sqrt (max (shared own own) 1e-60)
            Array.append known [| Vec3.scale (1.0 / deviation) own, deviation |]

        let normals = Ray.normals isFlat line

        let beyond =
            if Vec3.length line <= 1e-12 then [| Ray.axes[0] |]
            elif first <> free then [| Vec3.scale (1.0 / Vec3.length line) line |]
            else [||]

        let directions, deviations = Array.unzip (Array.fold whiten [||] (Array.append normals beyond))
        let turn = Vec3.scale (length - first) (Vec3.cross Ray.axes[2] arrival.Direction)
        let stretch = if free > length then Vec3.scale -1.0 departure.Direction else arrival.Direction

        {
            Residuals = directions |> Array.map (Vec3.dot gap)
            Slopes = directions |> Array.map (fun one -> row one -(Vec3.dot one stretch) (Vec3.dot one turn))
            Count = normals.Length
            LogOdds = logOdds (Array.create normals.Length (2.0 * length)) deviations[.. normals.Length - 1]
        }

    /// Two bounces off upright walls turn a path by twice the angle between the walls, wherever those stand: not at all
    /// if they are parallel, and right around if they are square. Its slope stays.
    let betweenWalls (isFlat: bool) (state: float[]) (ray: Ray) (std: float[]) : Constraints =
        let departure, arrival = ray.Departure, ray.Arrival
        let turn = Vec3.azimuth arrival.Horizontal + state[Ray.Heading] - Vec3.azimuth departure.Horizontal
        let slope (wave: Element.Wave) = atan2 wave.Sine (abs wave.Cosine)
        let ofAzimuth (wave: Element.Wave) (across: float) = across / max (abs wave.Cosine) 1e-9
        let still = Vec3.create 0.0 0.0 0.0

        ofRows [|
            Math.IEEERemainder(turn, Math.PI),
            row still 0.0 1.0,
            (Math.PI, Double.Hypot(ofAzimuth departure std[1], ofAzimuth arrival std[3]))
            if not isFlat then
                slope arrival + slope departure, row still 0.0 0.0, (2.0, Double.Hypot(std[2], std[4]))
        |]
