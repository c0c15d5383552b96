namespace Raysift.Core

open System

/// Evenly spaced elements along y, in an array's own frame, that face the same azimuth.
[<NoComparison; NoEquality>]
type internal Row = { First: Vec3; Count: int; Spacing: float; Facing: float }

/// The antennas at one end of the link: an array, the views it is turned to, and its elements' pattern.
[<NoComparison; NoEquality>]
type Antennas = internal {
    /// The elements of the lowest tier. An irregular array is many rows of one.
    Rows: Row[]
    /// Copies of that tier stacked along z, from the height `Base`.
    Tiers: int
    TierSpacing: float
    Base: float
    /// The azimuth, tilt and roll of each view.
    Views: float[]
    Tilts: float[]
    Rolls: float[]
    /// For each port of an element, its polarisation's angle from the vertical. Empty if none is given.
    Slants: float[]
    /// The elements that give no signal, in rising order.
    Dead: int[]
    /// The weights (a row for each beam) on the elements of a tier, and on the tiers.
    BeamsY: Matrix option
    BeamsZ: Matrix option
    /// Whether a receiver's noise enters before its beams. Once `receiving` has whitened those, the matrices along z
    /// and y that give the noise its colour back.
    NoiseFirst: bool
    NoiseRoots: Matrix option[]
    /// The least and the largest range, if wavefronts are spherical.
    Ranges: (float * float) option
    /// Whether a spherical wave's amplitude follows its distance, and whether each element also sends.
    Spreading: bool
    Monostatic: bool
    /// If the array is switched: how long after its snapshot's time each output is sampled.
    SwitchTimes: float[]
    /// That of waves, from the band.
    Speed: float
    /// If this end is a set of users: a row of symbols for each, and whether each has only its direct path.
    Pilots: Matrix option
    LineOfSight: bool
    Pattern: Pattern
    Elevation: float option
}

/// Builds the antennas of one end. Lengths are in metres and angles in radians. An array faces +x in its own
/// frame, and its elements are numbered along y, then z.
module Antennas =

    /// The most elements, or views, at one end.
    [<Literal>]
    let private MaxElements = 1e6

    let private ofRows (rows: Row[]) : Antennas = {
        Rows = rows
        Tiers = 1
        TierSpacing = 0.0
        Base = 0.0
        Views = [| 0.0 |]
        Tilts = [| 0.0 |]
        Rolls = [| 0.0 |]
        Slants = [||]
        Dead = [||]
        BeamsY = None
        BeamsZ = None
        NoiseFirst = false
        NoiseRoots = [||]
        Ranges = None
        Spreading = false
        Monostatic = false
        SwitchTimes = [||]
        Speed = Aperture.LightSpeed
        Pilots = None
        LineOfSight = false
        Pattern = Isotropic
        Elevation = None
    }

    let private element (position: Vec3) (facing: float) : Row = {
        First = position
        Count = 1
        Spacing = 0.0
        Facing = facing
    }

    /// One element at the origin.
    let single: Antennas = ofRows [| element (Vec3.create 0.0 0.0 0.0) 0.0 |]

    /// A transmitting end of users with one antenna each, who send these pilots (symbols by users) at once. The symbols
    /// take the place of elements. With `lineOfSight` each has one path, whose delay is its range over the speed of light.
    let users (pilots: Numerics.Complex[,]) (lineOfSight: bool) : Antennas =
        let rows = Matrix.transpose (Matrix.ofArray "the matrix of pilots" pilots)
        Guard.within "the number of users" 1.0 1024.0 (float rows.Rows)

        for user in 0 .. rows.Rows - 1 do
            Guard.require
                (Matrix.energy (rows.Block(user, 1)) > 1e-100)
                ("the pilot of user " + string user + " is zero")

        { single with Pilots = Some rows; LineOfSight = lineOfSight }

    /// A grid in the y-z plane, centred on the origin.
    let planar (countY: int) (countZ: int) (spacingY: float) (spacingZ: float) : Antennas =
        Guard.within "the element count" 1.0 MaxElements (float (min countY countZ))
        Guard.within "the element count" 1.0 MaxElements (float countY * float countZ)
        Guard.within "the element spacing" 1e-12 1e6 spacingY
        Guard.within "the element spacing" 1e-12 1e6 spacingZ
        let first = Vec3.create 0.0 (-spacingY * float (countY - 1) / 2.0) 0.0

        {
            ofRows [| { First = first; Count = countY; Spacing = spacingY; Facing = 0.0 } |] with
                Tiers = countZ
                TierSpacing = spacingZ
                Base = -spacingZ * float (countZ - 1) / 2.0
        }

    /// A line along y, centred on the origin.
    let linear (count: int) (spacing: float) : Antennas = planar count 1 spacing spacing

    /// A horizontal ring about the origin, from +x towards +y. Its elements face outwards.
    let circular (count: int) (radius: float) : Antennas =
        Guard.within "the element count" 1.0 MaxElements (float count)
        Guard.within "the radius" 1e-12 1e6 radius

        Array.init count (fun i ->
            let azimuth = Math.Tau * float i / float count
            element (Vec3.scale radius (Vec3.ofAngles azimuth 0.0)) azimuth)
        |> ofRows

    /// Elements at the given (x, y, z), all facing +x.
    let custom (positions: seq<float * float * float>) : Antennas =
        let rows = positions |> Seq.map (fun (x, y, z) -> element (Vec3.create x y z) 0.0) |> Seq.toArray
        Guard.within "the element count" 1.0 MaxElements (float rows.Length)

        for row in rows do
            Guard.within "an element's distance from the origin" 0.0 1e6 (Vec3.length row.First)

        ofRows rows

    /// The array moved so that its first element is at the origin.
    let originAtFirst (antennas: Antennas) : Antennas =
        let first = antennas.Rows[0].First
        let rows = antennas.Rows |> Array.map (fun row -> { row with First = Vec3.minus row.First first })
        { antennas with Rows = rows; Base = 0.0 }

    /// The array measured once in each of these orientations (azimuth, tilt, roll) about its origin: rolled about its
    /// boresight from y towards z, then tilted up, then turned about z.
    let withOrientations (orientations: seq<float * float * float>) (antennas: Antennas) : Antennas =
        let views, tilts, rolls = Array.unzip3 (Seq.toArray orientations)
        Guard.within "the number of views" 1.0 MaxElements (float views.Length)
        views |> Array.iter (Guard.finite "a view's azimuth")
        tilts |> Array.iter (Double.RadiansToDegrees >> Guard.within "a view's tilt in degrees" -90.0 90.0)
        rolls |> Array.iter (Guard.finite "a view's roll")
        { antennas with Views = views; Tilts = tilts; Rolls = rolls }

    /// The array measured once at each of these azimuths, turned about z through its origin.
    let withViews (azimuths: seq<float>) (antennas: Antennas) : Antennas =
        withOrientations (azimuths |> Seq.map (fun azimuth -> azimuth, 0.0, 0.0)) antennas

    /// Gives each element one or two linearly polarised ports, at these angles from its own vertical towards its
    /// horizontal.
    let withPorts (slants: seq<float>) (antennas: Antennas) : Antennas =
        let given = Seq.toArray slants
        Guard.within "the number of polarised ports" 1.0 2.0 (float given.Length)
        given |> Array.iter (Guard.finite "a port's slant")
        { antennas with Slants = given }

    /// Ignores the elements with these numbers, counted from 0, in all views and ports.
    let withoutElements (numbers: seq<int>) (antennas: Antennas) : Antennas = {
        antennas with
            Dead = numbers |> Seq.distinct |> Seq.sort |> Seq.toArray
    }

    /// Analog beams, a column each, on the elements along y; for a ring or an irregular array, on all of them. A
    /// receiver's beams W give W^H a, and a transmitter's F give F^T a. Noise is white after them, by default.
    let withBeamsY (beams: Numerics.Complex[,]) (antennas: Antennas) : Antennas = {
        antennas with
            BeamsY = Some(Matrix.transpose (Matrix.ofArray "the matrix of beams" beams))
    }

    /// The same on the elements along z.
    let withBeamsZ (beams: Numerics.Complex[,]) (antennas: Antennas) : Antennas = {
        antennas with
            BeamsZ = Some(Matrix.transpose (Matrix.ofArray "the matrix of beams" beams))
    }

    /// A receiver whose noise is white at its elements, so that beams W give it the covariance W^H W. The noise power
    /// is still the mean per sample.
    let withNoiseBeforeBeams (antennas: Antennas) : Antennas = { antennas with NoiseFirst = true }

    /// Makes wavefronts spherical, with their range estimated from `least` to `most`.
    let withRanges (least: float) (most: float) (antennas: Antennas) : Antennas =
        Guard.within "the least range" 1e-6 1e9 least
        Guard.within "the largest range" (1.001 * least) 1e9 most
        { antennas with Ranges = Some(least, most) }

    /// Gives a spherical wave the amplitude r / |r u - p| at an element.
    let withSpreading (antennas: Antennas) : Antennas = { antennas with Spreading = true }

    /// Lets each element send as well, as one antenna on a rail does. Its response is squared, and delays are round trips.
    let asMonostatic (antennas: Antennas) : Antennas = { antennas with Monostatic = true }

    /// A switched array: each element, or each beam, is sampled this long after its snapshot's time, in all views and ports.
    let withSwitchTimes (times: seq<float>) (antennas: Antennas) : Antennas =
        let given = Seq.toArray times
        given |> Array.iter (Guard.within "the time at which an element is sampled, in seconds," 0.0 1e9)
        { antennas with SwitchTimes = given }

    /// How often a wave passes an element.
    let internal passes (antennas: Antennas) : float = if antennas.Monostatic then 2.0 else 1.0

    let internal wavenumber (antennas: Antennas) (frequency: float) : float = Math.Tau * frequency / antennas.Speed

    /// The array with this pattern on every element.
    let withPattern (pattern: Pattern) (antennas: Antennas) : Antennas = { antennas with Pattern = pattern }

    /// Fixes the elevation of all paths at this end, so that only azimuth is estimated.
    let withElevation (elevation: float) (antennas: Antennas) : Antennas =
        Guard.within "the fixed elevation in degrees" -89.9 89.9 (Double.RadiansToDegrees elevation)
        { antennas with Elevation = Some elevation }

    let internal perTier (antennas: Antennas) : int = antennas.Rows |> Array.sumBy _.Count

    let internal elements (antennas: Antennas) : int = antennas.Tiers * perTier antennas

    /// The first and last element of each row in the lowest and highest tier: the array's extent, in its own frame.
    let internal corners (antennas: Antennas) : Vec3[] = [|
        for row in antennas.Rows do
            for along in [| 0; row.Count - 1 |] do
                for tier in [| 0; antennas.Tiers - 1 |] do
                    let height = antennas.Base + float tier * antennas.TierSpacing
                    Vec3.create row.First.X (row.First.Y + float along * row.Spacing) (row.First.Z + height)
    |]

    let internal hasBeams (antennas: Antennas) : bool = antennas.BeamsY.IsSome || antennas.BeamsZ.IsSome

    /// The signals from one tier, and the tiers of those: beams if there are any, or else elements.
    let internal outputsY (antennas: Antennas) : int =
        match antennas.Pilots, antennas.BeamsY with
        | Some pilots, _ -> pilots.Cols
        | _, Some beams -> beams.Rows
        | _ -> perTier antennas

    let internal outputsZ (antennas: Antennas) : int =
        antennas.BeamsZ |> Option.fold (fun _ beams -> beams.Rows) antennas.Tiers

    let internal outputs (antennas: Antennas) : int = outputsY antennas * outputsZ antennas

    /// The outputs that are zero. Behind beams, a dead element only drops out of their sums.
    let internal silent (antennas: Antennas) : int[] = if hasBeams antennas then [||] else antennas.Dead

    /// The ports of one element.
    let internal ports (antennas: Antennas) : int =
        let _, measured, _ = Pattern.shape antennas.Pattern
        max measured antennas.Slants.Length

    /// How often each element is measured: once in each view and port.
    let internal sweeps (antennas: Antennas) : int = antennas.Views.Length * ports antennas

    let internal isPolarised (antennas: Antennas) : bool =
        let _, _, fields = Pattern.shape antennas.Pattern
        fields = 2 || antennas.Slants.Length > 0

    /// Whether each element has a pattern of its own.
    let internal isIndividual (antennas: Antennas) : bool =
        Pattern.table antennas.Pattern |> Option.exists (fun table -> table.Elements > 1)

    let internal isUpright (antennas: Antennas) : bool =
        Array.append antennas.Tilts antennas.Rolls |> Array.forall ((=) 0.0)

    /// Whether it is upright and complete, with a formula for its pattern and no polarisation or beams.
    let internal isPlain (antennas: Antennas) : bool =
        not (antennas.Pattern.IsMeasured || hasBeams antennas)
        && antennas.Slants.Length + antennas.Dead.Length = 0
        && isUpright antennas

    let internal poses (antennas: Antennas) : Pose[] =
        Array.map3 Pose.create antennas.Views antennas.Tilts antennas.Rolls
