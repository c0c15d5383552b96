/// The polar codebook of a line of elements. About the line's middle, Fresnel's form of the phase is
/// k (y u - y^2 a / 2), with a = (1 - u^2) / r. On a ring of constant a, all u behind any beams are one FFT a beam.
module internal Raysift.Core.PolarGrid

open System

/// The phase at the line's ends that Fresnel's form may miss, beyond what a shift of u makes up for.
[<Literal>]
let private MaxError = 1.0

/// With this many beams, responses are as even as the elements', and two directions to a cell are enough.
[<Literal>]
let private ManyBeams = 32

let private halfLength (row: Row) : float = row.Spacing * float (row.Count - 1) / 2.0

/// Whether the end is one upright line, with a spherical wavefront that Fresnel's form describes.
let suits (manifold: ArrayManifold) : bool =
    let antennas = manifold.Antennas

    // The cubic term peaks at 0.385 k y^3 / (2 r^2), and a quarter of it is not linear.
    let error (least: float, _) =
        0.385 / 8.0 * Antennas.wavenumber antennas manifold.Carrier * halfLength antennas.Rows[0] ** 3.0
        / least ** 2.0

    antennas.Rows.Length = 1
    && antennas.Rows[0].Count > 1
    && antennas.Views.Length = 1
    && not (antennas.Monostatic || antennas.Spreading)
    && Antennas.isPlain { antennas with BeamsY = None }
    && antennas.Ranges |> Option.exists (fun ranges -> error ranges <= MaxError)

/// The conjugated unit responses (rows), and the azimuth and curvature of each. Rings are `step` apart in a.
/// `admit` hears the number of rows before they are made.
let create
    (workers: Workers)
    (manifold: ArrayManifold)
    (frequency: float, step: float)
    (admit: float -> unit)
    : Matrix * (float * float)[] =
    let row, (least, most) = manifold.Antennas.Rows[0], manifold.Antennas.Ranges.Value
    let wavenumber, middle = Antennas.wavenumber manifold.Antennas frequency, row.First.Y + halfLength row
    let outputs, widest = Antennas.outputsY manifold.Antennas, cos (ArrayManifold.assumedElevation manifold)
    let size = Fourier.SizeFor((if outputs >= ManyBeams then 2 else 4) * row.Count)
    let pitch = Math.Tau / (wavenumber * row.Spacing * float size)
    let reach, rings = int (min 1e9 (widest / pitch)), max 1.0 (ceil (1.0 / least / step))
    admit (rings * float (2 * reach + 1))
    let bendOf (ring: int) = (float ring + 0.5) / rings / least

    let entries =
        Array.init (int rings) (fun ring ->
            [| -reach .. reach |]
            |> Array.filter (fun i ->
                let across = 1.0 - (float i * pitch) ** 2.0
                abs (bendOf ring - Math.Clamp(bendOf ring, across / most, across / least)) <= 0.5001 / rings / least))

    let firsts = entries |> Array.scan (fun total ring -> total + ring.Length) 0

    let table, weights =
        Matrix(Array.last firsts, outputs),
        manifold.Antennas.BeamsY |> Option.defaultWith (fun () -> Matrix.identity row.Count)

    Workers.chunks workers entries.Length 1 (float (outputs * size) * 20.0) (fun ring _ ->
        let chirp, fourier, sums = Matrix(1, row.Count), Fourier size, Matrix(1, size)

        for n in 0 .. row.Count - 1 do
            chirp[0, n] <-
                Numerics.Complex.FromPolarCoordinates(
                    1.0,
                    wavenumber * bendOf ring / 2.0 * (float n * row.Spacing - halfLength row) ** 2.0
                )

        for beam in 0 .. outputs - 1 do
            let bent = Matrix.conjugate (weights.Block(beam, 1))
            Matrix.multiplyEntries 1.0 chirp bent
            fourier.Forward(bent, sums)

            entries[ring]
            |> Array.iteri (fun place i -> table[firsts[ring] + place, beam] <- sums[0, i &&& (size - 1)]))

    Matrix.normaliseRows table |> ignore

    // From the line's middle to its origin.
    let placeOf (ring: int) (i: int) =
        let u = float i * pitch
        let distance = Math.Clamp((1.0 - u * u) / bendOf ring, least, most)
        let range = sqrt (middle * middle + 2.0 * middle * distance * u + distance * distance)

        manifold.Symmetry.Boresight
        + asin (Math.Clamp((middle + distance * u) / range / widest, -0.9999, 0.9999)),
        1.0 / Math.Clamp(range, least, most)

    table, entries |> Array.mapi (placeOf >> Array.map) |> Array.concat
