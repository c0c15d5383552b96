namespace Raysift.Core

open System

/// The array manifold of one end of the link: its response to any direction and range, and the parameters that belong to it.
[<NoComparison; NoEquality>]
type internal ArrayManifold = {
    /// "rx" or "tx".
    Name: string
    /// The antennas as given, and as the model has them: one tier, if the stack is no factor of the response.
    Given: Antennas
    Antennas: Antennas
    Symmetry: Symmetry
    /// The same at the carrier alone, where grating lobes are exact.
    AtCarrier: Symmetry
    /// That of the elements' positions alone, which patterns and bandwidth may break only slightly.
    Geometric: Symmetry
    Azimuth: Parameter
    Elevation: Parameter
    Range: Parameter
    /// The angles that it observes.
    Unknowns: Parameter[]
    /// Whether a spherical wavefront's range follows from the delay.
    IsTied: bool
    Carrier: float
    /// The components of the field that the ports tell apart: 0 is vertical and 1 horizontal.
    Fields: int[]
    /// At the carrier, for each of those: the stack of tiers, if there is more than one, then the tier in all views.
    ByField: Aperture[][]
} with

    /// For the first field component.
    member this.Apertures: Aperture[] = this.ByField[0]

module internal ArrayManifold =

    /// A second field component is estimated if, apart from the first, it holds this share of the response.
    [<Literal>]
    let private MinSecondField = 3e-3

    /// The apertures for one field component at one frequency.
    let at (manifold: ArrayManifold) (frequency: float) (field: int) : Aperture[] =
        let antennas, angles = manifold.Antennas, (manifold.Azimuth, manifold.Elevation)

        let curved (plane: Aperture) _ =
            Wavefront.curved
                antennas
                (frequency, ArrayResponse.positions antennas)
                (manifold.Azimuth, manifold.Elevation, manifold.Range)
                manifold.IsTied
                plane

        let bothWays = if antennas.Monostatic then Aperture.squared else id

        match antennas.Pilots with
        | Some pilots -> [| Pilots.aperture pilots |]
        | None -> [|
            if antennas.Tiers > 1 then
                ArrayResponse.vertical antennas frequency manifold.Elevation manifold.Unknowns
                |> bothWays
                |> Aperture.behind antennas.BeamsZ
            Option.fold
                curved
                (ArrayResponse.horizontal antennas (frequency, field) angles manifold.Unknowns)
                antennas.Ranges
            |> bothWays
            |> Aperture.behind antennas.BeamsY
          |]

    /// The end with a range that is free of the delay.
    let untied (manifold: ArrayManifold) : ArrayManifold =
        let free = { manifold with IsTied = false }
        { free with ByField = free.Fields |> Array.map (at free free.Carrier) }

    /// The derivatives that the end's apertures give: by its angles, and by a range.
    let slopes (manifold: ArrayManifold) : int = (Array.last manifold.Apertures).Unknowns.Length

    /// The elevation taken where it is not estimated.
    let assumedElevation (manifold: ArrayManifold) : float =
        defaultArg manifold.Antennas.Elevation manifold.Antennas.Tilts[0]

    /// Parameter values with this end's direction set.
    let towards (manifold: ArrayManifold) (azimuth: float) (elevation: float) : float[] =
        let values = Array.zeroCreate Path.slots
        values[int manifold.Azimuth] <- azimuth
        values[int manifold.Elevation] <- elevation
        values

    /// A few dozen directions of those that the end reports, none of them special.
    let samples (manifold: ArrayManifold) : float[][] =
        let symmetry = manifold.Symmetry
        let within (least: float, most: float) (share: float) = least + (most - least) * share

        Array.init (if manifold.Unknowns.Length = 0 then 1 else 40) (fun i ->
            let elevation =
                if symmetry.SeesElevation then
                    within (Symmetry.elevations symmetry) (0.1 + 0.8 * (float i + 0.5) / 40.0)
                else
                    assumedElevation manifold

            let golden = (float i * 0.6180339887 + 0.3) % 1.0

            towards
                manifold
                (if symmetry.SeesAzimuth then
                     within (Symmetry.azimuths symmetry elevation) golden
                 else
                     symmetry.Boresight)
                elevation)

    /// Both components if the responses to them differ in shape, or else the stronger.
    let private fieldsOf (manifold: ArrayManifold) : int[] =
        let tiers = Array.init 2 (at manifold manifold.Carrier >> Array.last)
        let gram = Matrix(2, 2)

        let vertical, horizontal, apart =
            samples manifold
            |> Array.map (fun values ->
                let rows = Matrix.stack (tiers |> Array.map (Aperture.response values))
                InnerProducts.into rows rows gram 0
                let v, h = gram.Re[0], gram.Re[3]
                v, h, (v * h - Matrix.powerAt gram 1) / max (v + h) 1e-300)
            |> Array.reduce (fun (a, b, c) (x, y, z) -> a + x, b + y, c + z)

        if apart > MinSecondField * (vertical + horizontal) then [| 0; 1 |]
        elif vertical >= 0.999 * horizontal then [| 0 |]
        else [| 1 |]

    /// Whether the responses to directions and to their images in a plane are the same but for a gain.
    let private isMirrored (manifold: ArrayManifold) (normal: Vec3) : bool =
        samples manifold
        |> Array.forall (fun values ->
            let direction = Vec3.ofAngles values[int manifold.Azimuth] values[int manifold.Elevation]
            let image = Vec3.mirrored normal direction
            let tier, gram = Array.last manifold.Apertures, Matrix(2, 2)

            let rows =
                Matrix.stack [|
                    Aperture.response values tier
                    Aperture.response (towards manifold (Vec3.azimuth image) (Vec3.elevation image)) tier
                |]

            InnerProducts.into rows rows gram 0
            Matrix.powerAt gram 1 >= (1.0 - 1e-4) * gram.Re[0] * gram.Re[3])

    let private build
        (name: string)
        (azimuth: Parameter, elevation: Parameter, range: Parameter)
        (band: Band, isTied: bool)
        (antennas: Antennas, seesAzimuth: bool)
        : ArrayManifold =
        let given, wavelength =
            { antennas with Speed = band.Speed }, Band.wavelength band / Antennas.passes antennas

        let planar =
            try
                Mounting.check (Band.frequency band 0, Band.frequency band (band.Count - 1)) given
                let own = Symmetry.analyse given wavelength
                { own with SeesAzimuth = own.SeesAzimuth && seesAzimuth }
            with :? ArgumentException as error ->
                raise (ArgumentException(name + ": " + error.Message))

        // Curvature tells a grating lobe from the path.
        let symmetry =
            if given.Ranges.IsSome then
                { planar with PeriodY = infinity; PeriodZ = infinity }
            else
                planar

        let bare = {
            Name = name
            Given = given
            Antennas = Mounting.modelled given
            Symmetry = symmetry
            AtCarrier = symmetry
            Geometric =
                if Antennas.isIndividual given then
                    Symmetry.ofPositions given wavelength planar
                else
                    planar
            Azimuth = azimuth
            Elevation = elevation
            Range = range
            Unknowns = [|
                if symmetry.SeesAzimuth then
                    azimuth
                if symmetry.SeesElevation then
                    elevation
            |]
            IsTied = isTied
            Carrier = band.Carrier
            Fields = [| 0 |]
            ByField = [||]
        }

        let fields = if Antennas.isPolarised given then fieldsOf bare else bare.Fields

        let manifold = {
            bare with
                Fields = fields
                ByField = fields |> Array.map (at bare band.Carrier)
        }

        let coversBehind (normal: Vec3) (table: PatternTable) =
            PatternTable.covers table (Pose.local (Antennas.poses given).[0] (Vec3.scale -1.0 normal))

        // Geometry alone cannot tell whether measured patterns that differ between ports break a mirror symmetry.
        match symmetry.Mirror with
        | Some normal when
            Pattern.table given.Pattern |> Option.exists (coversBehind normal)
            && Symmetry.isSteered given
            && not (isMirrored manifold normal)
            ->
            let broken = { symmetry with Mirror = None }
            { manifold with Symmetry = broken; AtCarrier = broken }
        | _ -> manifold

    /// An angle is not observed if a radian of it changes under this share of the response, in any direction: 40 dB, which is
    /// beyond what a pattern is measured to.
    [<Literal>]
    let private MinMetric = 1e-4

    /// The end of some antennas. Where each element has a measured pattern, their responses decide which angles are observed:
    /// elevation is if a change of it cannot be mimicked by one of azimuth.
    let create
        (name: string)
        (parameters: Parameter * Parameter * Parameter)
        (band: Band * bool)
        (antennas: Antennas)
        : ArrayManifold =
        let hopeful = build name parameters band (antennas, true)
        let azimuth, elevation = hopeful.Azimuth, hopeful.Elevation

        if Antennas.isIndividual antennas && hopeful.Fields.Length = 1 then
            let metrics = samples hopeful |> Array.map (Aperture.metric hopeful.Apertures)

            let isSeen (size: (Parameter -> Parameter -> float) -> float) =
                metrics |> Array.exists (fun metric -> size metric > MinMetric)

            let seesAzimuth = isSeen (fun metric -> metric azimuth azimuth)

            let seesElevation =
                isSeen (fun metric ->
                    metric elevation elevation
                    - metric azimuth elevation ** 2.0 / max MinMetric (metric azimuth azimuth))

            if seesAzimuth && seesElevation = hopeful.Symmetry.SeesElevation then
                hopeful
            else
                let level =
                    if seesElevation then
                        antennas
                    else
                        { antennas with Elevation = Some(assumedElevation hopeful) }

                let decided = build name parameters band (level, seesAzimuth)
                { decided with Given = { decided.Given with Elevation = antennas.Elevation } }
        else
            hopeful

    /// The end over a whole band, in which a grating lobe moves with frequency and so can be told from the path.
    let widened (manifold: ArrayManifold) : ArrayManifold = {
        manifold with
            Symmetry = { manifold.AtCarrier with PeriodY = infinity; PeriodZ = infinity }
    }

    /// The directions that look much like this one but are not folded into it, the most likely first. They include the
    /// direction itself.
    let rivals (manifold: ArrayManifold) (azimuth: float) (elevation: float) : (float * float)[] =
        let own, wider = manifold.Symmetry, manifold.Geometric
        let hasLobes = min wider.PeriodY wider.PeriodZ < min 2.0 (min own.PeriodY own.PeriodZ)

        let lobes =
            if hasLobes then
                Symmetry.lobes wider azimuth elevation
            else
                [| azimuth, elevation |]

        match wider.Mirror, own.Mirror with
        | Some normal, None ->
            let sides =
                lobes
                |> Array.map (fun (az, el) -> Vec3.ofAngles az el)
                |> Array.collect (fun one -> [| one; Vec3.mirrored normal one |])

            let front, back = sides |> Array.partition (fun one -> Vec3.dot one normal >= 0.0)
            Array.append front back |> Array.map (fun one -> Vec3.azimuth one, Vec3.elevation one)
        | _ -> lobes

    /// Moves a source to another range, in place, along the ray from the array's centre.
    let moveTo (manifold: ArrayManifold) (range: float) (values: float[]) : unit =
        let points = ArrayResponse.positions manifold.Antennas

        let centre = Vec3.scale (1.0 / float points.Length) (Array.reduce Vec3.plus points)
        let direction = Vec3.ofAngles values[int manifold.Azimuth] values[int manifold.Elevation]
        let moved = Wavefront.slid centre (direction, values[int manifold.Range]) range
        values[int manifold.Range] <- 1.0 / range

        for angle in manifold.Unknowns do
            values[int angle] <- if angle = manifold.Azimuth then Vec3.azimuth moved else Vec3.elevation moved

    /// Whether the response is the single number 1, so that the model needs no mode for this end.
    let isTrivial (manifold: ArrayManifold) : bool =
        let antennas = manifold.Antennas

        Antennas.sweeps antennas * Antennas.elements antennas = 1
        && antennas.Pattern.IsIsotropic
        && antennas.Slants.Length = 0
        && antennas.Pilots.IsNone
        && Vec3.length antennas.Rows[0].First = 0.0

    /// The power that each view's elements, taken together, pick up from a direction.
    let viewPowers (manifold: ArrayManifold) (azimuth: float) (elevation: float) : float[] =
        let antennas = manifold.Antennas
        let powers = Array.zeroCreate antennas.Views.Length

        if Antennas.isPlain antennas then
            for view in 0 .. powers.Length - 1 do
                for row in antennas.Rows do
                    let cosine = cos elevation * cos (azimuth - antennas.Views[view] - row.Facing)
                    let struct (amplitude, _) = Pattern.evaluate antennas.Pattern cosine
                    powers[view] <- powers[view] + float row.Count * amplitude * amplitude
        else
            for apertures in manifold.ByField do
                let stack =
                    if antennas.BeamsZ.IsSome then
                        Matrix.energy (Aperture.response (towards manifold azimuth elevation) apertures[0])
                    else
                        1.0

                let byView =
                    (Aperture.response (towards manifold azimuth elevation) (Array.last apertures)).Reshape
                        powers.Length

                for view in 0 .. powers.Length - 1 do
                    powers[view] <- powers[view] + stack * Matrix.energy (byView.Block(view, 1))

        powers

    /// Refuses a direction that some element would see outside its measured pattern. `what` names it.
    let checkCovered (manifold: ArrayManifold) (what: string) (azimuth: float) (elevation: float) : unit =
        Pattern.table manifold.Antennas.Pattern
        |> Option.iter (fun table ->
            for pose in Antennas.poses manifold.Antennas do
                for facing in manifold.Antennas.Rows |> Array.map _.Facing |> Array.distinct do
                    let local = Pose.local (Pose.turned facing pose) (Vec3.ofAngles azimuth elevation)

                    let degrees (angle: float) =
                        Guard.show (round (Double.RadiansToDegrees angle * 10.0) / 10.0 + 0.0)

                    if not (PatternTable.covers table local) then
                        Guard.require
                            false
                            (manifold.Name
                             + ": the pattern does not cover "
                             + what
                             + ": it has "
                             + PatternTable.describe table
                             + ", but is needed at azimuth "
                             + degrees (Vec3.azimuth local)
                             + " and elevation "
                             + degrees (Vec3.elevation local)
                             + " in the element's own frame"))
