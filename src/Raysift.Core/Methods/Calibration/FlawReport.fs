/// Fitted flaws as a result has them: with the energy that each explains, and a sentence of advice.
module internal Raysift.Core.FlawReport

open System

let private rms (values: float[]) : float =
    sqrt (Reals.inner values values / float (max 1 values.Length))

let private some (numbers: int[]) : string =
    (numbers |> Array.truncate 8 |> Array.map string |> String.concat ", ")
    + (if numbers.Length > 8 then
           " and " + string (numbers.Length - 8) + " more"
       else
           "")

let private adviceOn (flaw: Flaw) : string =
    let show (key: string) (scale: float) = Guard.show (scale * rms (flaw.Values key))

    let where (key: string) (holds: float -> bool) =
        flaw.Values key |> Array.indexed |> Array.filter (snd >> holds) |> Array.map fst

    let span (key: string) =
        Guard.show (Array.max (flaw.Values key) - Array.min (flaw.Values key))

    let what, remedy =
        if flaw.Place = FlawPlace.Band then
            "tone", "frequency.missing"
        else
            "port", "dead_elements"

    match flaw.Kind with
    | FlawKind.PortGains ->
        let levels = flaw.Values "gain_db"
        let lowest, drop = Array.IndexOf(levels, Array.min levels), Reals.median levels - Array.min levels

        "the ports differ by "
        + show "gain_db" 1.0
        + " dB and "
        + show "phase_deg" 1.0
        + " degrees RMS; "
        + (if drop > 7.0 then
               "port "
               + string lowest
               + " is "
               + Guard.show (round drop)
               + " dB down; mend it, or list it in dead_elements"
           else
               "a back-to-back sweep for each, under [calibration], would remove that")
    | FlawKind.PortDelays ->
        "the ports' delays differ by "
        + show "delay_s" 1e12
        + " ps RMS; check the cables, or give a back-to-back sweep for each under [calibration]"
    | FlawKind.Positions ->
        "the elements are "
        + Guard.show (1e3 * sqrt 3.0 * rms (Array.collect flaw.Values [| "x_m"; "y_m"; "z_m" |]))
        + " mm RMS from their places; measure them, and give them as positions_m"
    | FlawKind.Coupling ->
        "neighbouring elements couple at "
        + Guard.show (flaw.Values "gain_db").[0]
        + " dB; a measured pattern for each element would hold that"
    | FlawKind.Ripple ->
        "all ports share a response that varies by "
        + span "gain_db"
        + " dB and "
        + span "phase_deg"
        + " degrees over the band; a reference sweep under [calibration] would remove it"
    | FlawKind.BadSamples ->
        let dead, loud =
            flaw.Values "dead" |> Array.map int, where "noise_db" (fun level -> level > NoiseLevels.Gross)

        String.concat "; " [|
            if dead.Length > 0 then
                "no signal at " + what + " " + some dead
            if loud.Length > 0 then
                "over 10 dB more noise or error than usual at " + what + " " + some loud
            if dead.Length + loud.Length > 0 then
                "counted from 0, to be listed in " + remedy
            else
                "the noise differs by "
                + span "noise_db"
                + " dB from "
                + what
                + " to "
                + what
                + ", and is weighted for that"
        |]
    | FlawKind.Wavefront ->
        "wavefronts are curved"
        + (flaw.Values "range_m"
           |> Array.truncate 1
           |> Array.sumBy id
           |> fun range -> if range > 0.0 then ", the strongest as from " + Guard.show range + " m" else "")
        + "; set wavefront = \"spherical\" to get ranges"
    | _ ->
        "each path's response is off by "
        + Guard.show (flaw.Values "error_db").[0]
        + " dB in a way that has no name, which widens its error bars and can hide weaker paths beside it; measured patterns may explain it"

/// A flaw with its share of the energy and its advice.
let described (share: float) (flaw: Flaw) : Flaw =
    let prefix =
        if flaw.Place = FlawPlace.Band then ""
        elif flaw.Place = FlawPlace.Receiver then "rx: "
        else "tx: "

    flaw.Described(Math.Clamp(share, 1e-30, 1e30), prefix + adviceOn flaw)

/// A described ripple, with a word on the strongest of any echoes in it.
let private withEchoes (echoes: CableEcho[]) (flaw: Flaw) : Flaw =
    if echoes.Length = 0 then
        flaw
    else
        let strongest = echoes |> Array.maxBy _.Gain.Magnitude

        flaw.Described(
            flaw.Share,
            flaw.Advice
            + "; it holds "
            + (if echoes.Length = 1 then
                   "an echo"
               else
                   string echoes.Length + " echoes, the strongest")
            + " at "
            + Guard.show (Flaws.decibels * log strongest.Gain.Magnitude)
            + " dB and "
            + Guard.show (1e9 * strongest.Delay)
            + " ns, as from a cable between poor matches"
        )

/// An error of this share of a path, which has this share of the measurement's energy.
let unexplained (place: FlawPlace) (relative: float) (share: float) : Flaw =
    described (relative * share) (Flaws.ofValues FlawKind.Unexplained place [| [| 10.0 * log10 relative |] |])

/// The flaws of a state, the largest first. An end's levels and phases are one.
let ofState (problem: FlawProblem) (state: FlawState) : Flaw[] =
    let paths, data, band = state.Paths[0], problem.Problems[0].Data, problem.Sounder.Band

    let measured (some: FlawState) =
        FlawedModel.measured problem.Workers (FlawFit.hardwareOf problem 0.0 some) paths

    let whole, energy = measured state, problem.Problems[0].Energy

    let less (a: Matrix) (b: Matrix) =
        let difference = Matrix.copy a
        Matrix.addScaled -1.0 b difference
        difference

    let ofTerms ((kind: FlawKind, side: int option), terms: FlawTerm[]) =
        let share =
            Matrix.energy (
                less
                    whole
                    (measured {
                        state with
                            Terms =
                                state.Terms
                                |> Array.filter (fun term -> FlawTerm.kind term.Shape <> kind || term.End <> side)
                    })
            )
            / energy

        let place = side |> Option.fold (fun _ index -> problem.Ports[index].Place) FlawPlace.Band

        match kind with
        | FlawKind.Unexplained ->
            unexplained place (2.0 * (terms |> Array.sumBy _.Variance)) (Matrix.energy whole / energy)
        | FlawKind.Wavefront ->
            let slot = int problem.Ports[side.Value].Side.Manifold.Range

            let curved =
                paths
                |> Array.truncate (FlawFit.free problem)
                |> Array.filter (fun path -> path.Values[slot] > 1e-9)

            described
                share
                (Flaws.ofValues kind place [|
                    curved |> Array.map _.Values[int Parameter.Delay]
                    curved |> Array.map (fun path -> 1.0 / path.Values[slot])
                |])
        | _ ->
            let parts = Array.choose (FlawTerm.toFlaw band problem.Ports) terms

            described
                share
                (Flaws.ofValues kind place [|
                    for key in parts[0].Names ->
                        parts
                        |> Array.map _.Values(key)
                        |> Array.reduce (if key = "frequency_hz" then (fun first _ -> first) else Array.map2 (+))
                |])
            |> withEchoes (Array.collect FlawTerm.echoesOf terms)

    // Bad samples explain what their weights and zeros take out of the residual.
    let ofSamples (flaw: Flaw) =
        let left (some: FlawState) =
            Matrix.energy (Hardware.weighted (FlawFit.hardwareOf problem 0.0 some) 1.0 (less data (measured some)))

        described
            (abs (left { state with BadSamples = Array.except [| flaw |] state.BadSamples } - left state)
             / energy)
            flaw

    Array.append
        (state.Terms |> Array.groupBy (fun term -> FlawTerm.kind term.Shape, term.End) |> Array.map ofTerms)
        (Array.map ofSamples state.BadSamples)
    |> Array.sortBy (fun flaw -> -flaw.Share)
