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
    Views: float[]
    Pattern: Pattern
    Elevation: float option
}

/// Builds the antennas of one end. Lengths are in metres and angles in radians. An array faces +x in its own
/// frame, and its elements are numbered along y, then z.
module Antennas =

    /// The most elements, or views, at one end.
    [<Literal>]
    let private MostElements = 1e6

    let private ofRows (rows: Row[]) : Antennas = {
        Rows = rows
        Tiers = 1
        TierSpacing = 0.0
        Base = 0.0
        Views = [| 0.0 |]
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

    /// A grid in the y-z plane, centred on the origin.
    let planar (countY: int) (countZ: int) (spacingY: float) (spacingZ: float) : Antennas =
        Guard.within "the element count" 1.0 MostElements (float (min countY countZ))
        Guard.within "the element count" 1.0 MostElements (float countY * float countZ)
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
        Guard.within "the element count" 1.0 MostElements (float count)
        Guard.within "the radius" 1e-12 1e6 radius

        Array.init count (fun i ->
            let azimuth = Math.Tau * float i / float count
            element (Vec3.scale radius (Vec3.ofAngles azimuth 0.0)) azimuth)
        |> ofRows

    /// Elements at the given (x, y, z), all facing +x.
    let custom (positions: seq<float * float * float>) : Antennas =
        let rows = positions |> Seq.map (fun (x, y, z) -> element (Vec3.create x y z) 0.0) |> Seq.toArray
        Guard.within "the element count" 1.0 MostElements (float rows.Length)

        for row in rows do
            Guard.within "an element's distance from the origin" 0.0 1e6 (Vec3.length row.First)

        ofRows rows

    /// The array moved so that its first element is at the origin.
    let originAtFirst (antennas: Antennas) : Antennas =
        let first = antennas.Rows[0].First
        let rows = antennas.Rows |> Array.map (fun row -> { row with First = Vec3.minus row.First first })
        { antennas with Rows = rows; Base = 0.0 }

    /// The array measured once at each of these azimuths, turned about z through its origin.
    let withViews (azimuths: seq<float>) (antennas: Antennas) : Antennas =
        let views = Seq.toArray azimuths
        Guard.within "the number of views" 1.0 MostElements (float views.Length)
        views |> Array.iter (Guard.finite "a view's azimuth")
        { antennas with Views = views }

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
