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

    /// Where directional elements point, in every view.
    let private boresights (antennas: Antennas) : Vec3[] = [|
        if not antennas.Pattern.IsIsotropic then
            for pose in Antennas.poses antennas do
                for facing in antennas.Rows |> Array.map _.Facing |> Array.distinct do
                    (Pose.turned facing pose).Forward
    |]

    let private varies (values: float[]) : bool =
        values |> Array.exists (fun value -> abs (Angle.wrap (value - values[0])) > 1e-9)

    /// Whether the elements' patterns differ or face more than one way, so that amplitudes depend on direction.
    let isSteered (antennas: Antennas) : bool =
        let all = boresights antennas

        Antennas.isIndividual antennas
        || (antennas.Pattern.IsMeasured && varies antennas.Rolls)
        || all |> Array.exists (fun one -> Vec3.length (Vec3.minus one all[0]) > 1e-9)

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

        let points =
            Antennas.poses antennas |> Array.collect (fun pose -> corners |> Array.map (Pose.outer pose))

        let offsets = points |> Array.map (fun point -> Vec3.minus point points[0])
        let extent = Vec3.span (Flat * wavelength) offsets

        let footprint =
            Vec3.span (Flat * wavelength) (offsets |> Array.map (fun offset -> { offset with Z = 0.0 }))

        let tall = offsets |> Array.exists (fun offset -> abs offset.Z > Flat * wavelength)
        let steered = isSteered antennas
        let facing, individual = boresights antennas, Antennas.isIndividual antennas
        let seesAzimuth = individual || varies (Array.map Vec3.azimuth facing) || not footprint.IsEmpty

        let steeredUp =
            varies (facing |> Array.map _.Z)
            || (individual
                && Pattern.table antennas.Pattern |> Option.exists (fun table -> table.Elevations.Count > 1))

        let seesElevation = antennas.Elevation.IsNone && (tall || footprint.Length = 2 || steeredUp)

        // Patterns keep a mirror if all face along it, or all the same way.
        let keeps (normal: Vec3) =
            facing |> Array.forall (fun one -> abs (Vec3.dot one normal) < 1e-9)
            || facing |> Array.forall (fun one -> Vec3.length (Vec3.minus one facing[0]) < 1e-9)

        Guard.require
            (not (seesAzimuth && seesElevation && extent.Length = 1 && not steered))
            "the elements lie on a slanted line, which cannot tell azimuth from elevation; fix the elevation"

        let mirror =
            match extent, footprint with
            | [ a; b ], _ when seesElevation && keeps (Vec3.cross a b) -> Some(Vec3.cross a b)
            | _, [ line ] when not seesElevation && (not steered || (individual && antennas.Views.Length = 1)) ->
                Some(Vec3.create -line.Y line.X 0.0)
            | _ -> None

        let turned = antennas.Views |> Array.exists (fun view -> abs (Angle.wrap (view - boresight)) > 1e-9)

        let periodY, periodZ =
            match lattice antennas wavelength with
            | Some(y, z) when not steered && Antennas.isUpright antennas && (not turned || footprint.IsEmpty) ->
                wavelength / y, wavelength / z
            | _ -> infinity, infinity

        {
            SeesAzimuth = seesAzimuth
            SeesElevation = seesElevation
            Boresight = boresight
            Mirror = mirror |> Option.map (facingForward boresight)
            PeriodY = periodY
            PeriodZ = if seesElevation then periodZ else infinity
        }

    /// `own` with the grating lobes that the antennas would have if their elements were all alike.
    let ofPositions (antennas: Antennas) (wavelength: float) (own: Symmetry) : Symmetry =
        match lattice antennas wavelength with
        | Some(y, z) when antennas.Views.Length = 1 && Antennas.isUpright antennas && own.Mirror.IsSome -> {
            own with
                PeriodY = wavelength / y
                PeriodZ = if own.SeesElevation then wavelength / z else infinity
          }
        | _ -> own

    /// Of the directions that give the same response as this one, up to gain, the one nearest boresight.
    let fold (symmetry: Symmetry) (azimuth: float) (elevation: float) : struct (float * float) =
        let given = Vec3.ofAngles azimuth elevation

        let front =
            match symmetry.Mirror with
            | Some normal when Vec3.dot given normal < 0.0 -> Vec3.mirrored normal given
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

    /// The directions, nearest boresight first, that are grating lobes of this one or the direction itself.
    let lobes (symmetry: Symmetry) (azimuth: float) (elevation: float) : (float * float)[] =
        let struct (nearAzimuth, nearElevation) = fold symmetry azimuth elevation
        let near = Vec3.ofAngles (nearAzimuth - symmetry.Boresight) nearElevation

        let copies (period: float) (value: float) =
            if period > 2.0 then
                [| value |]
            else
                [| for i in -int(2.0 / period) .. int (2.0 / period) -> value + float i * period |]

        Array.allPairs (copies symmetry.PeriodY near.Y) (copies symmetry.PeriodZ near.Z)
        |> Array.map (fun (y, z) -> 1.0 - y * y - z * z, y, z)
        |> Array.filter (fun (ahead, _, _) -> ahead > -1e-12)
        |> Array.sortBy (fun (ahead, _, _) -> -ahead)
        |> Array.map (fun (ahead, y, z) ->
            let lobe = Vec3.turn symmetry.Boresight (Vec3.create (sqrt (max 0.0 ahead)) y z)
            (if symmetry.SeesAzimuth then Vec3.azimuth lobe else azimuth), Vec3.elevation lobe)
