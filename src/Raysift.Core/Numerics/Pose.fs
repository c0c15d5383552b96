namespace Raysift.Core

/// An orientation: a body's x, y and z axes in the global frame.
[<Struct; NoComparison; NoEquality>]
type internal Pose = { Forward: Vec3; Left: Vec3; Up: Vec3 }

module internal Pose =

    /// Rolled about x (y towards z), then tilted up, then turned about z.
    let create (azimuth: float) (tilt: float) (roll: float) : Pose =
        let place (x: float) (y: float) (z: float) =
            Vec3.turn azimuth (Vec3.create (x * cos tilt - z * sin tilt) y (x * sin tilt + z * cos tilt))

        {
            Forward = place 1.0 0.0 0.0
            Left = place 0.0 (cos roll) (sin roll)
            Up = place 0.0 (-sin roll) (cos roll)
        }

    /// A global vector in the body's frame.
    let local (pose: Pose) (a: Vec3) : Vec3 =
        Vec3.create (Vec3.dot pose.Forward a) (Vec3.dot pose.Left a) (Vec3.dot pose.Up a)

    /// A vector of the body's frame in the global one.
    let outer (pose: Pose) (a: Vec3) : Vec3 =
        let along (part: Vec3 -> float) =
            a.X * part pose.Forward + a.Y * part pose.Left + a.Z * part pose.Up

        Vec3.create (along _.X) (along _.Y) (along _.Z)

    /// The pose turned about its own z axis.
    let turned (angle: float) (pose: Pose) : Pose = {
        pose with
            Forward = outer pose (Vec3.ofAngles angle 0.0)
            Left = outer pose (Vec3.create (-sin angle) (cos angle) 0.0)
    }
