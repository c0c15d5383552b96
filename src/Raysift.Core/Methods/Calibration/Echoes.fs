/// Echoes in the cables or the antennas, which every path has: as late, as strong, and from its own direction. They are a ripple
/// too fine for a polynomial, and a fit without them has each as further paths.
module internal Raysift.Core.Echoes

open System
open System.Numerics

/// What one echo costs: that of seeking it at every delay.
let price (problem: FlawProblem) : float =
    log (float (Band.cells problem.Sounder.Band) / problem.Problems[0].Limits.FalseAlarmRate)

/// The cells by which one path comes after another, if it comes from the same direction to a quarter of a cell.
let private lag (model: Model) (parent: Path) (other: Path) : float option =
    let cells = Model.offsets model parent.Values other.Values

    if cells[1..] |> Array.forall (fun own -> abs own < 0.25) then
        Some cells[0]
    else
        None

/// Whether some paths come from several directions.
let private areApart (model: Model) (paths: Path[]) : bool = paths |> Array.exists (lag model paths[0] >> Option.isNone)

/// The pairs of a path and its copy, of which the `first` is one: each as late to a quarter of a cell, and in the same ratio to a half.
let private copies (sounder: Sounder) (paths: Path[]) (first: int * int, cells: float) : (int * int)[] =
    let model, band = sounder.Model, sounder.Band

    // Taken at a frequency of the band, their ratio is the same for a copy that has wrapped around the range of delays.
    let gains =
        paths
        |> Array.map (fun path ->
            path.Gain
            * Complex.FromPolarCoordinates(
                1.0,
                Math.Tau * (band.Carrier - Band.frequency band (band.Count / 2)) * path.Values[int Parameter.Delay]
            ))

    let ratio = gains[snd first] / gains[fst first]

    let isAlike (parent: int, copy: int) =
        let error, expected = gains[copy] - ratio * gains[parent], ratio * gains[parent]

        4.0 * (error * Complex.Conjugate error).Real < (expected * Complex.Conjugate expected).Real
        && lag model paths[parent] paths[copy] |> Option.exists (fun own -> abs (own - cells) < 0.25)

    Array.init paths.Length id
    |> Array.choose (fun parent -> Array.init paths.Length (fun copy -> parent, copy) |> Array.tryFind isAlike)
    |> Array.append [| first |]
    |> Array.distinctBy snd

let private without (gone: Path[]) : Path[] -> Path[] =
    Array.filter (fun path -> not (Array.exists (LanguagePrimitives.PhysicalEquality path) gone))

/// The echo of the other paths that is closest to some paths `gone`, and the energy by which it differs from those. A path whose echo
/// falls within a cell of another path says nothing, as that may hold it.
let private replacing (problem: Problem) (paths: Path[], gone: Path[]) (cells: float) : CableEcho * float =
    let others = without gone paths

    let isCovered (some: Path[]) (parent: Path) =
        some
        |> Array.exists (fun other ->
            Model.offsets problem.Sounder.Model parent.Values other.Values
            |> Array.mapi (fun i own -> if i = 0 then own - cells else own)
            |> Array.forall (fun own -> abs own < 1.0))

    let synthesis, delay =
        FlawedModel.synthesis problem.Workers problem.Model, cells * Aperture.Cell / Band.rate problem.Sounder.Band

    let target, signal =
        synthesis gone,
        synthesis (others |> Array.filter (fun path -> isCovered gone path || not (isCovered others path)))

    let echo = {
        Delay = delay
        Gain = Complex.One
        IsShared = areApart problem.Sounder.Model gone
    }

    let functions = FlawTerm.echoFunctions problem.Sounder.Band [| echo |]

    let block = {
        Slope = signal
        Groups = SharedBlock.whole signal.Rows
        Basis = Some functions
        Factors = [| Complex.One; Complex.ImaginaryOne |]
    }

    let size, side = SharedBlock.size block, SharedBlock.correlate block target
    let normal = Array.zeroCreate (size * size)
    SharedBlock.products block block (fun i j value -> normal[i * size + j] <- value)
    let best = Cholesky.solve (Cholesky.factorInPlace Workers.single size normal) side

    { echo with Gain = Complex(best[0], best[1]) }, Matrix.energy target - Reals.inner side best

/// A fit's echoes, each with the paths that stand for it, if those cost more than it loses. An echo lies beyond the reach of a smooth ripple,
/// and is 10 dB down. One that only a single direction shows could be a second arrival, such as the floor's. That counts only in hardware
/// that `hasRipple`, and from 20 dB down, which two reflections at working connectors are.
let find (problem: FlawProblem) (hasRipple: bool) (fitted: Fitted) : (CableEcho * Path[])[] =
    let own, paths = fitted.Snapshot.Problem, fitted.Snapshot.Paths
    let model, energies = own.Model, Atom.energies own.Model paths
    let order = Array.init paths.Length id |> Array.sortBy (fun k -> -energies[k])

    let threshold = Score.threshold own.Prices paths.Length

    // A path's energy over the noise and the scattering around it.
    let snr (k: int) = threshold * max 1.0 fitted.Snapshot.Evidence.Value[k]
    let cost (k: int) = threshold + Score.occam own.Prices (snr k)

    let attempt (found: (CableEcho * int[])[]) (k: int) =
        let share, taken = energies[k] / energies[order[0]], Array.collect snd found

        match lag model paths[order[0]] paths[k] with
        | Some cells when
            abs cells >= float FlawTerm.MinDegree && share < Additions.PeakRange && not (Array.contains k taken)
            ->
            let gone = copies own.Sounder paths ((order[0], k), cells) |> Array.map snd |> Array.except taken

            let standing = Array.map (Array.get paths) gone

            if areApart model standing || (hasRipple && share < Additions.PeakRange ** 2.0) then
                let echo, growth = replacing own (paths, standing) cells

                // An echo's gain and its slope over the band are integrated out, as a path's unknowns are.
                let demand = price problem + 2.0 * log (max 1.0 (snr k / price problem))

                if
                    growth / Array.averageBy (fun copy -> energies[copy] / snr copy) gone + demand <
                        Array.sumBy cost gone
                then
                    Array.append found [| echo, gone |]
                else
                    found
            else
                found
        | _ -> found

    if model.Unknowns.Length > 1 && paths.Length > 1 && Array.contains FlawKind.Ripple problem.Kinds then
        Array.fold attempt [||] order[1..]
        |> Array.map (fun (echo, gone) -> echo, Array.map (Array.get paths) gone)
    else
        [||]

/// A state of a fit's paths, with that fit's echoes in the place of the paths that stand for them.
let traded (problem: FlawProblem) (fitted: Fitted) (state: FlawState) : FlawState =
    match find problem (state.Terms |> Array.exists _.Shape.IsRipple) fitted with
    | [||] -> state
    | found ->
        let known, others = state.Terms |> Array.partition _.Shape.IsEchoes

        {
            state with
                Terms = Array.append others [| FlawTerm.withEchoes (Array.map fst found) (Array.tryHead known) |]
                Paths = Array.updateAt 0 (without (Array.collect snd found) state.Paths[0]) state.Paths
        }
