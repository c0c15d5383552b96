/// Warnings about what an end cannot tell apart, and where the plane-wave, narrowband model is strained.
module internal Raysift.Core.Ambiguities

open System

/// Half a wavelength, with room for a spacing typed to three digits.
[<Literal>]
let private Nyquist = 0.502

/// The delay across the array, in resolution cells, at which the narrowband model misses about 1% of a path.
[<Literal>]
let private NoticeableSquint = 0.4

/// The spacing that decides aliasing: the lattice's pitch, or else the distance from the first element to its
/// nearest neighbour.
let private spacing (antennas: Antennas) (wavelength: float) : float =
    let first = antennas.Rows[0].First

    let distances =
        antennas.Rows
        |> Array.map (fun row -> Vec3.length (Vec3.minus row.First first))
        |> Array.filter ((<) 0.0)

    let nearest = if distances.Length = 0 then 0.0 else Array.min distances

    match Symmetry.lattice antennas wavelength with
    | Some(y, z) -> max nearest (if antennas.Elevation.IsSome then y else max y z)
    | None -> nearest

let private gratingLobes (manifold: ArrayManifold) (wavelength: float) : string option =
    let ratio = spacing manifold.Given wavelength / wavelength
    let period = min manifold.Symmetry.PeriodY manifold.Symmetry.PeriodZ
    let cause = "elements are " + Guard.show ratio + " wavelengths apart, more than half, so "

    if ratio <= Nyquist then
        None
    elif period < 2.0 then
        let reach = Guard.show (Double.RadiansToDegrees(asin (period / 2.0)))

        Some(
            cause
            + "grating lobes make directions more than "
            + reach
            + " degrees off boresight look like nearer ones; the one nearest boresight is reported"
        )
    else
        Some(cause + "grating lobes can be mistaken for a weak path's direction")

let private mirror (manifold: ArrayManifold) : string option =
    manifold.Symmetry.Mirror
    |> Option.map (fun normal ->
        let local = Vec3.turn -manifold.Symmetry.Boresight normal

        if local.Z > 1.0 - 1e-9 then
            "a horizontal array cannot tell up from down; elevations are reported above the horizon"
        elif local.X > 1.0 - 1e-9 then
            "the array cannot tell front from back; directions are reported in front"
        else
            "the array cannot tell its two sides apart; the mirror image nearest boresight is reported")

let private cone (manifold: ArrayManifold) : string option =
    let symmetry = manifold.Symmetry

    if symmetry.SeesAzimuth && not symmetry.SeesElevation && manifold.Given.Elevation.IsNone then
        Some(
            "the array cannot observe elevation; azimuths are given as if paths lay "
            + (if manifold.Given.Tilts[0] = 0.0 then "on the horizon" else "at its tilt")
        )
    else
        None

let private squint (manifold: ArrayManifold) (band: Band) : string option =
    let corners = Antennas.corners manifold.Given
    let size = corners |> Array.map (fun corner -> Vec3.length (Vec3.minus corner corners[0])) |> Array.max

    let cells =
        Antennas.passes manifold.Given * size / band.Speed
        * (Band.frequency band (band.Count - 1) - band.Start)

    if cells > NoticeableSquint then
        Some(
            "a wave takes up to "
            + Guard.show cells
            + " delay cells to cross the array; the narrowband model "
            + "ignores this beam squint, which can split a path far off boresight"
        )
    else
        None

let private polarisation (manifold: ArrayManifold) : string option =
    let only = Path.nameOf (enum manifold.Fields[0])

    if manifold.Fields.Length = 2 then
        None
    elif Antennas.isPolarised manifold.Given then
        Some(
            "the ports cannot tell the field's two components apart; gains are given for the "
            + only
            + " one, and take in whatever the ports couple of the other"
        )
    else
        Some
            "no polarisation is given, so it is taken to be vertical, and gains for the horizontal one are not observed"

let describe (band: Band) (isWideband: bool) (isPolarised: bool) (manifold: ArrayManifold) : Warning list =
    [
        "grating_lobes", gratingLobes manifold (Band.wavelength band / Antennas.passes manifold.Given)
        "mirror_ambiguity", mirror manifold
        "no_elevation", cone manifold
        if not isWideband then
            "beam_squint", squint manifold band
        if isPolarised then
            "one_polarisation", polarisation manifold
    ]
    |> List.choose (fun (code, doubt) -> doubt |> Option.map (fun text -> Warning(code, manifold.Name + ": " + text)))
