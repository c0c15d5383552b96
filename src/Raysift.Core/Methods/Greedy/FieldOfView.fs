/// The field-of-view test in IV-C of Sayeed et al.
module internal Raysift.Core.FieldOfView

open System.Numerics

/// The magnitude of each view's unit beamformer, pointed at the path.
let private outputs (side: End) (along: int -> Complex[]) (atom: Atom) : float[] =
    let mode = side.FirstMode + side.Manifold.Apertures.Length - 1
    let signal = along mode
    let weights = atom.Vectors[mode]
    let perView = Antennas.perTier side.Manifold.Antennas

    Array.init side.Manifold.Antennas.Views.Length (fun view ->
        let mutable output = Complex.Zero
        let mutable energy = 0.0

        for i in view * perView .. (view + 1) * perView - 1 do
            output <- output + Complex.Conjugate weights[0, i] * signal[i]
            energy <- energy + Matrix.power weights[0, i]

        if energy > 0.0 then output.Magnitude / sqrt energy else 0.0)

let private violatedAt (side: End) (along: int -> Complex[]) (margin: float) (path: Path, atom: Atom) : bool =
    let manifold = side.Manifold
    let views = manifold.Antennas.Views
    let azimuth, elevation = path.Values[int manifold.Azimuth], path.Values[int manifold.Elevation]
    let measured = outputs side along atom

    // The energy of the outputs that the pattern explains if the path comes from this azimuth.
    let explained (hypothesis: float) =
        let expected = ArrayManifold.viewPowers manifold hypothesis elevation
        let mutable agreement = 0.0

        for view in 0 .. views.Length - 1 do
            agreement <- agreement + measured[view] * sqrt expected[view]

        agreement * agreement / max (Array.sum expected) 1e-300

    let expectedView, loudestView =
        Reals.indexOfMax (ArrayManifold.viewPowers manifold azimuth elevation), Reals.indexOfMax measured

    explained (azimuth - views[expectedView] + views[loudestView]) > explained azimuth + margin

/// Whether the views' outputs fit a path at the same local angle in another view better, by more than `margin`
/// in energy, than the path itself. Only arrays of directional elements in several views can tell.
/// `along` gives the residual along one of the sounder's modes, once the path's response has met all others.
let violated (sounder: Sounder) (along: int -> Complex[]) (margin: float) (path: Path, atom: Atom) : bool =
    let isViolated (side: End) =
        let antennas = side.Manifold.Antennas

        antennas.Views.Length > 1
        && Antennas.perTier antennas > 1
        && not antennas.Pattern.IsIsotropic
        && Antennas.isPlain antennas
        && violatedAt side along margin (path, atom)

    // The atom has to stand for the path, as it does with one component and little beam squint.
    Model.gains sounder.Model = 1
    && sounder.Model.SubBands.Length <= 2
    && Array.exists isViolated sounder.Ends
