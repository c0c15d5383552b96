/// The levels that flaws must stand out of. Diffuse scattering goes on after a path and beside it, where a flaw does not. If the
/// strongest path has a cluster, that says what is left of it; otherwise the residual around that path does.
module internal Raysift.Core.FlawLevels

/// A path moved by some cells in delay, and by some along one other unknown.
let private moved (model: Model) (path: Path) (delay: float) (across: int, cells: float) : Path =
    let steps =
        Array.init model.Unknowns.Length (fun i ->
            if i = 0 then delay
            elif i = across then cells
            else 0.0)

    { path with Values = Model.shifted model steps path.Values }

/// The powers in the beams next to a path's, a little after it. What lies in its own beam may be ripple, and is left out.
let private beside (problem: Problem) (residual: Matrix) (path: Path) : float[] =
    let model = problem.Model

    let explained (places: Path[]) =
        snd (Problem.fitTo problem.Workers model { Steps = 0; Tolerance = 0.0 } (residual, 0.0) places)

    [|
        for delay in [| 1.5; 2.5 |] do
            let own = moved model path delay (0, 0.0)
            let inOwn = lazy (explained [| own |])

            for offset in Array.allPairs [| 1 .. model.Unknowns.Length - 1 |] [| -1.0; 1.0 |] ->
                (explained [| own; moved model path delay offset |] - inOwn.Value) / float (Model.gains model)
    |]

/// The scattering's power in the beam of the first of some paths, if it is clearly above `least`. A crowd of paths there may have
/// taken it out of the residual. Their median over the beams then shows it, which a single arrival does not raise.
let private inBeam (problem: Problem) (residual: Matrix, paths: Path[]) (least: float) : float =
    let near =
        paths[1..]
        |> Array.filter (fun other ->
            Model.offsets problem.Model paths[0].Values other.Values
            |> Array.forall (fun cells -> abs cells < 3.0))

    let powers = beside problem residual paths[0]

    let level =
        if powers.Length = 0 then
            0.0
        elif near.Length > 1 then
            max
                (Array.average powers)
                (Reals.median (beside problem (Problem.plus problem 1.0 near residual) paths[0]) / log 2.0)
        else
            Array.average powers

    if Background.clearlyAbove (float powers.Length) least level then
        level
    else
        least

/// The noise power of a state, and the level for each shape of flaw.
let ofState (problem: FlawProblem) (state: FlawState) : float * (FlawShape -> float) =
    let first, residual, paths = problem.Problems[0], (FlawFit.residuals problem state).[0], state.Paths[0]

    let background, near =
        Problem.background first paths.Length (residual, Matrix.energy residual), state.Scattered

    // Errors of no name stay in the residual, where they may reach most delays.
    let quiet =
        if state.Terms |> Array.exists _.Shape.IsErrors then
            let variances = state.Terms |> Array.map _.Variance

            (FlawFit.posterior problem.Workers (FlawFit.linearise problem state) state.Noise variances).Energy
            / max 1.0 (Model.freedom first.Model paths.Length)
            |> min background.Noise
        else
            background.Noise

    let rows, floor = float residual.Rows, min quiet state.Floor

    // Scattering within the strongest path's own beam disturbs no flaw of the ports.
    let outside (level: float) =
        if rows > 1.0 then
            max floor (min level ((rows * level - near.AtStrongest) / (rows - 1.0)))
        else
            level

    // Errors beyond the dynamic range do not count.
    let noise =
        max
            (outside quiet)
            (Problem.minEnergy first (Atom.energies first.Model paths)
             / Score.threshold first.Prices 1
             / float residual.Size)

    // A cluster's spread in angle is fitted from few samples, so a tenth of its power in a beam may be in any one mode.
    let misplaced = if rows > 1.0 then Additions.PeakRange * near.AtStrongest else 0.0

    let atPorts =
        lazy
            (first.Spectra.BinOf (moved first.Model paths[0] 2.0 (0, 0.0)).Values
             |> Background.level background
             |> outside
             |> max noise)

    let measured = lazy (inBeam first (residual, paths) atPorts.Value)

    let level (shape: FlawShape) =
        let staysInBeam =
            FlawTerm.kind shape = FlawKind.Ripple
            || shape.IsTilt
            || shape.IsCoupling
            || shape.IsCurvature
            || (shape.IsErrors && not near.HasBeams)

        let modelled =
            if shape.IsRipple || shape.IsTones || (staysInBeam && near.HasBeams) then
                misplaced
            elif staysInBeam then
                near.AtStrongest
            elif near.HasBeams then
                0.0
            else
                near.AtPorts

        max
            (noise + max near.Modes.Rest modelled)
            (if near.AtStrongest > 0.0 then 0.0
             elif staysInBeam then measured.Value
             else atPorts.Value)

    // Echoes have stood out as paths already.
    noise, (fun shape -> if shape.IsEchoes then noise else level shape)
