namespace Raysift.Core

open System

/// A point or direction in right-handed axes, z up.
[<Struct; NoComparison; NoEquality>]
type internal Vec3 = { X: float; Y: float; Z: float }

module internal Vec3 =

    let create (x: float) (y: float) (z: float) : Vec3 = { X = x; Y = y; Z = z }

    let dot (a: Vec3) (b: Vec3) : float = a.X * b.X + a.Y * b.Y + a.Z * b.Z

    let length (a: Vec3) : float = sqrt (dot a a)

    let scale (factor: float) (a: Vec3) : Vec3 = create (factor * a.X) (factor * a.Y) (factor * a.Z)

    let plus (a: Vec3) (b: Vec3) : Vec3 = create (a.X + b.X) (a.Y + b.Y) (a.Z + b.Z)

    /// The unit vector along `a`; +x if that is zero.
    let direction (a: Vec3) : Vec3 =
        if length a > 1e-150 then scale (1.0 / length a) a else create 1.0 0.0 0.0

    let toArray (a: Vec3) : float[] = [| a.X; a.Y; a.Z |]

    let minus (a: Vec3) (b: Vec3) : Vec3 = create (a.X - b.X) (a.Y - b.Y) (a.Z - b.Z)

    let cross (a: Vec3) (b: Vec3) : Vec3 =
        create (a.Y * b.Z - a.Z * b.Y) (a.Z * b.X - a.X * b.Z) (a.X * b.Y - a.Y * b.X)

    /// The image of `a` in the plane with this unit normal.
    let mirrored (normal: Vec3) (a: Vec3) : Vec3 = minus a (scale (2.0 * dot a normal) normal)

    /// `a` turned about z, from +x towards +y.
    let turn (angle: float) (a: Vec3) : Vec3 =
        let struct (sine, cosine) = Math.SinCos angle
        create (cosine * a.X - sine * a.Y) (sine * a.X + cosine * a.Y) a.Z

    let ofAngles (azimuth: float) (elevation: float) : Vec3 = turn azimuth (create (cos elevation) 0.0 (sin elevation))

    let azimuth (a: Vec3) : float = atan2 a.Y a.X

    let elevation (a: Vec3) : float = atan2 a.Z (sqrt (a.X * a.X + a.Y * a.Y))

    /// An orthonormal basis of the vectors' span, ignoring parts no longer than `tolerance`.
    let span (tolerance: float) (vectors: Vec3[]) : Vec3 list =
        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec extend (basis: Vec3 list) (rest: Vec3[]) =
            let longest = Array.maxBy length rest

            if basis.Length = 3 || length longest <= tolerance then
                basis
            else
                let axis = scale (1.0 / length longest) longest
                extend (axis :: basis) (rest |> Array.map (fun v -> minus v (scale (dot v axis) axis)))

        extend [] vectors

module internal Angle =

    /// The same angle in (-pi, pi].
    let wrap (angle: float) : float =
        let wrapped = Math.IEEERemainder(angle, Math.Tau)
        if wrapped <= -Math.PI then Math.PI else wrapped
