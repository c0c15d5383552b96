namespace Raysift.Core

open System

/// What an end's geometry lets it observe, and which directions it cannot tell apart.
[<NoComparison; NoEquality>]
type internal Symmetry = {
    SeesAzimuth: bool
    SeesElevation: bool
    /// The azimuth of the first view, which ambiguous directions are reported nearest to.
    Boresight: float
    /// The normal of a plane whose two sides look the same, pointing to the side that is reported.
    Mirror: Vec3 option
    /// The shifts of the y and z direction cosines, in the array's frame, that leave the response as it is.
    /// Infinite where there are no exact grating lobes.
    PeriodY: float
    PeriodZ: float
}

module internal Symmetry =

    /// Offsets below this share of a wavelength do not count as extent.
    [<Literal>]
    let private Flat = 1e-6

    /// Whether directional elements face more than one way, so that amplitudes tell azimuth.
    let private isSteered (antennas: Antennas) : bool =
        let differs (angles: float[]) =
            angles |> Array.exists (fun angle -> abs (Angle.wrap (angle - angles[0])) > 1e-9)

        not antennas.Pattern.IsIsotropic
        && (differs antennas.Views || differs (antennas.Rows |> Array.map _.Facing))

    /// The largest step of which all offsets between `coordinates` are multiples; 0 if they are all the same.
    let private pitch (tolerance: float) (coordinates: float[]) : float =
        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec divisor (a: float) (b: float) =
            if b <= tolerance then a else divisor b (abs (Math.IEEERemainder(a, b)))

        coordinates |> Array.fold (fun step x -> divisor step (abs (x - coordinates[0]))) 0.0

    /// The element pitch along y and z, if the array lies in a plane of constant x.
    let lattice (antennas: Antennas) (wavelength: float) : (float * float) option =
        let tolerance = Flat * wavelength
        let first = antennas.Rows[0]

        if first.Count > 1 || antennas.Tiers > 1 then
            Some(
                (if first.Count > 1 then first.Spacing else 0.0),
                (if antennas.Tiers > 1 then antennas.TierSpacing else 0.0)
            )
        elif antennas.Rows |> Array.forall (fun row -> abs (row.First.X - first.First.X) <= tolerance) then
            Some(
                pitch tolerance (antennas.Rows |> Array.map _.First.Y),
                pitch tolerance (antennas.Rows |> Array.map _.First.Z)
            )
        else
            None

    /// The normal or its opposite, whichever is nearer boresight; on a tie upwards, then leftwards.
    let private facingForward (boresight: float) (normal: Vec3) : Vec3 =
        let local = Vec3.turn -boresight normal

        let lean =
            if abs local.X > 1e-9 then local.X
            elif abs local.Z > 1e-9 then local.Z
            else local.Y

        Vec3.scale (float (sign lean)) normal

    let analyse (antennas: Antennas) (wavelength: float) : Symmetry =
        let boresight = antennas.Views[0]
        let corners = Antennas.corners antennas
        let points = antennas.Views |> Array.collect (fun view -> corners |> Array.map (Vec3.turn view))
        let offsets = points |> Array.map (fun point -> Vec3.minus point points[0])
        let extent = Vec3.span (Flat * wavelength) offsets

        let footprint =
            Vec3.span (Flat * wavelength) (offsets |> Array.map (fun offset -> { offset with Z = 0.0 }))

        let tall = offsets |> Array.exists (fun offset -> abs offset.Z > Flat * wavelength)
        let steered = isSteered antennas
        let seesAzimuth = steered || not footprint.IsEmpty
        let seesElevation = antennas.Elevation.IsNone && (tall || footprint.Length = 2)

        Guard.require
            (not (seesAzimuth && seesElevation && extent.Length = 1 && not steered))
            "the elements lie on a slanted line, which cannot tell azimuth from elevation; fix the elevation"

        let mirror =
            match extent, footprint with
            | [ a; b ], _ when seesElevation && not (steered && tall) -> Some(Vec3.cross a b)
            | _, [ line ] when not seesElevation && not steered -> Some(Vec3.create -line.Y line.X 0.0)
            | _ -> None

        let turned = antennas.Views |> Array.exists (fun view -> abs (Angle.wrap (view - boresight)) > 1e-9)

        let periodY, periodZ =
            match lattice antennas wavelength with
            | Some(y, z) when not steered && (not turned || footprint.IsEmpty) -> wavelength / y, wavelength / z
            | _ -> infinity, infinity

        {
            SeesAzimuth = seesAzimuth
            SeesElevation = seesElevation
            Boresight = boresight
            Mirror = mirror |> Option.map (facingForward boresight)
            PeriodY = periodY
            PeriodZ = if seesElevation then periodZ else infinity
        }

    /// Of the directions that give the same response as this one, up to gain, the one nearest boresight.
    let fold (symmetry: Symmetry) (azimuth: float) (elevation: float) : struct (float * float) =
        let given = Vec3.ofAngles azimuth elevation

        let front =
            match symmetry.Mirror with
            | Some normal when Vec3.dot given normal < 0.0 ->
                Vec3.minus given (Vec3.scale (2.0 * Vec3.dot given normal) normal)
            | _ -> given

        let local = Vec3.turn -symmetry.Boresight front

        let nearest =
            if abs local.Y > symmetry.PeriodY / 2.0 || abs local.Z > symmetry.PeriodZ / 2.0 then
                let y, z = Math.IEEERemainder(local.Y, symmetry.PeriodY), Math.IEEERemainder(local.Z, symmetry.PeriodZ)
                Vec3.turn symmetry.Boresight (Vec3.create (sqrt (max 0.0 (1.0 - y * y - z * z))) y z)
            else
                front

        struct ((if symmetry.SeesAzimuth then Angle.wrap (Vec3.azimuth nearest) else azimuth),
                (if symmetry.SeesElevation then Vec3.elevation nearest else elevation))

    /// The lowest and highest elevation that `fold` returns, when elevation is observed.
    let elevations (symmetry: Symmetry) : float * float =
        let highest = asin (min 1.0 (symmetry.PeriodZ / 2.0))

        match symmetry.Mirror with
        | Some normal when normal.Z > 1.0 - 1e-12 -> 0.0, highest
        | _ -> -highest, highest

    /// An interval that holds every azimuth that `fold` returns at this elevation, when azimuth is observed.
    let azimuths (symmetry: Symmetry) (elevation: float) : float * float =
        let centre, half =
            match symmetry.Mirror with
            | Some normal when abs normal.Z < 1e-9 ->
                Vec3.azimuth normal, asin (min 1.0 (symmetry.PeriodY / 2.0 / cos elevation))
            | _ -> symmetry.Boresight, Math.PI

        centre - half, centre + half
