namespace Raysift.Core

open System

/// A circle of directions at one elevation, each standing for a patch of the given angular size.
[<NoComparison; NoEquality>]
type internal Ring = { Elevation: float; Azimuths: float[]; Height: float; Width: float }

/// How sharply an end resolves direction, surveyed numerically over the directions that it reports.
[<NoComparison; NoEquality>]
type internal Coverage = {
    /// The largest root of the metric per radian of arc, sideways and upwards.
    AzimuthRate: float
    ElevationRate: float
    /// The same per unit of curvature, apart from what a change of direction can mimic; 0 for plane waves.
    CurvatureRate: float
    /// The metric's length or area over the field of view, and the length of its rim.
    Volume: float
    Rim: float
    /// The least power through the pattern that counts as inside the field of view.
    MinPower: float
}

module internal Coverage =

    /// The field of view ends 30 dB below the pattern's best: beyond it a real pattern is rarely known, and
    /// dividing by it would turn noise into the strongest path.
    [<Literal>]
    let private FieldOfView = 1e-3

    /// The middles of the equal parts, no longer than `step`, of an interval, and their length.
    let private middles (least: float, most: float) (step: float) : float[] * float =
        let count = max 1 (int (ceil ((most - least) / step)))
        let length = (most - least) / float count
        Array.init count (fun i -> least + (float i + 0.5) * length), length

    /// Directions that cover what the end reports, at most the given steps of arc apart.
    let rings (manifold: ArrayManifold) (azimuthStep: float) (elevationStep: float) : Ring[] =
        let symmetry = manifold.Symmetry

        let elevations, height =
            if symmetry.SeesElevation then
                middles (Symmetry.elevations symmetry) elevationStep
            else
                [| ArrayManifold.assumedElevation manifold |], 1.0

        elevations
        |> Array.map (fun elevation ->
            let azimuths, width =
                if symmetry.SeesAzimuth then
                    middles (Symmetry.azimuths symmetry elevation) (azimuthStep / cos elevation)
                else
                    [| symmetry.Boresight |], 1.0

            { Elevation = elevation; Azimuths = azimuths; Height = height; Width = width })

    let private power (manifold: ArrayManifold) (azimuth: float) (elevation: float) : float =
        Array.sum (ArrayManifold.viewPowers manifold azimuth elevation)

    let contains (coverage: Coverage) (manifold: ArrayManifold) (azimuth: float) (elevation: float) : bool =
        (manifold.Antennas.Pattern.IsIsotropic && not (Antennas.hasBeams manifold.Antennas))
        || power manifold azimuth elevation >= coverage.MinPower

    /// The metric of curvature, less its projections on the angles one after the other.
    let private bending (manifold: ArrayManifold) (metric: Parameter -> Parameter -> float) : float =
        let without (rest: Parameter -> Parameter -> float) (angle: Parameter) =
            fun a b -> rest a b - rest a angle * rest angle b / max (rest angle angle) 1e-12

        max 0.0 (Array.fold without metric manifold.Unknowns manifold.Range manifold.Range)

    /// The rows moved to their measured phase centre. Where the elements face several ways, that adds to the aperture.
    let private atPhaseCentres (antennas: Antennas) (carrier: float) : Row[] =
        match Pattern.table antennas.Pattern with
        | Some table when Symmetry.isSteered antennas ->
            let centre =
                Vec3.scale (1.0 / Antennas.wavenumber antennas carrier) (PatternTable.at table carrier).Centre

            antennas.Rows
            |> Array.map (fun row ->
                let facing = if Antennas.isIndividual antennas then 0.0 else row.Facing
                { row with First = Vec3.plus row.First (Vec3.turn facing centre) })
        | _ -> antennas.Rows

    let survey (manifold: ArrayManifold) : Coverage =
        // The metric of the element positions varies slowly with direction; that of the pattern within a beamwidth.
        let step = min 0.2 (0.5 / sqrt (Pattern.sharpness manifold.Antennas.Pattern))
        let symmetry = manifold.Symmetry
        let antennas, survey = manifold.Given, rings manifold step step

        let level =
            if symmetry.SeesElevation then
                antennas.Tilts[0]
            else
                ArrayManifold.assumedElevation manifold

        let best =
            if antennas.Pattern.IsMeasured || Antennas.hasBeams antennas then
                survey
                |> Array.collect (fun ring ->
                    ring.Azimuths |> Array.map (fun azimuth -> power manifold azimuth ring.Elevation))
                |> Array.max
            else
                power manifold symmetry.Boresight level

        let minPower = FieldOfView * best
        // The nulls of beams or of a measured pattern and the poles of a polarised one would pass for resolution.
        let smooth =
            Mounting.modelled {
                antennas with
                    Rows = atPhaseCentres antennas manifold.Carrier
                    Pattern = Pattern.likeness antennas.Pattern
                    Slants = [||]
                    BeamsY = None
                    BeamsZ = None
            }

        let apertures = ArrayManifold.at { manifold with Antennas = smooth; IsTied = false } manifold.Carrier 0

        let own (angle: Parameter) =
            if Antennas.isIndividual antennas && Array.contains angle manifold.Unknowns then
                Pattern.sharpness antennas.Pattern
            else
                0.0

        Guard.require (minPower > 1e-100) (manifold.Name + ": the pattern picks up nothing at the fixed elevation")
        let mutable azimuthRate = 0.0
        let mutable elevationRate = 0.0
        let mutable curvatureRate = 0.0
        let mutable area = 0.0
        let mutable widest = 0.0
        let mutable tallest = 0.0

        for ring in survey do
            let mutable width = 0.0
            let mutable height = 0.0

            for azimuth in ring.Azimuths do
                if power manifold azimuth ring.Elevation >= minPower then
                    let metric = Aperture.metric apertures (ArrayManifold.towards manifold azimuth ring.Elevation)

                    let across =
                        max 0.0 (metric manifold.Azimuth manifold.Azimuth)
                        + own manifold.Azimuth * cos ring.Elevation ** 2.0

                    let up = max 0.0 (metric manifold.Elevation manifold.Elevation) + own manifold.Elevation
                    let shear = metric manifold.Azimuth manifold.Elevation
                    azimuthRate <- max azimuthRate (sqrt across / cos ring.Elevation)
                    elevationRate <- max elevationRate (sqrt up)
                    curvatureRate <- max curvatureRate (sqrt (bending manifold metric))
                    area <- area + sqrt (max 0.0 (across * up - shear * shear)) * ring.Width * ring.Height
                    width <- width + sqrt across * ring.Width
                    height <- height + sqrt up * ring.Height / float ring.Azimuths.Length

            widest <- max widest width
            tallest <- tallest + height

        let flat = manifold.Unknowns.Length < 2

        {
            // An array far smaller than a wavelength still gets several search directions and bounded steps.
            AzimuthRate = max azimuthRate 2.0
            ElevationRate = max elevationRate 2.0
            CurvatureRate = curvatureRate
            Volume = if flat then widest + tallest else area
            Rim = if flat then 0.0 else Math.PI / 2.0 * (widest + tallest)
            MinPower = minPower
        }

    /// Refuses an end whose measured pattern lacks some of the directions that it reports.
    let checkSearchable (manifold: ArrayManifold) : unit =
        if manifold.Antennas.Pattern.IsMeasured then
            for ring in rings manifold 0.07 0.07 |> Array.sortBy (fun ring -> abs ring.Elevation) do
                ring.Azimuths
                |> Array.iter (fun azimuth ->
                    ArrayManifold.checkCovered manifold "the directions to be searched" azimuth ring.Elevation)
