/// The noise in groups of samples, such as a port's or a tone's. Its levels are medians over delay, which paths, scattering and the
/// other flaws hardly raise.
module internal Raysift.Core.NoiseLevels

open System

/// The samples in use of some measurements, and what a fit leaves of them in noise of about this power.
[<NoComparison; NoEquality>]
type Survey = {
    Data: Matrix[]
    Residuals: Matrix[]
    Noise: float
    /// The false-alarm rate.
    Rate: float
    IsLive: bool[]
    Weights: float[]
    Rows: int[]
    Tones: int[]
} with

    member this.Samples: float = float (this.Residuals.Length * this.Rows.Length * this.Tones.Length)

/// The frequencies in use.
let tonesOf (band: Band) : int[] =
    let weights = Band.weights band
    Array.init weights.Length id |> Array.filter (fun col -> weights[col] > 0.0)

/// The stretches of the band whose noise is compared.
[<Literal>]
let private MaxStretches = 16

/// Some tones in stretches that are long enough to average over fading.
let stretchesOf (tones: int[]) : int[][] =
    Array.splitInto (max 1 (min MaxStretches (tones.Length / int Background.MinRandomSamples))) tones

/// The power per sample in each of `count` groups of samples that are in use, or 0 if it has none.
let meanPowers
    (tensors: Matrix[])
    ({ IsLive = isLive; Weights = weights }: Survey)
    (count: int)
    (groupOf: int -> int -> int)
    : float[] =
    let sums, counts = Array.zeroCreate<float> count, Array.zeroCreate<float> count

    for tensor in tensors do
        for row in 0 .. tensor.Rows - 1 do
            for col in 0 .. (if isLive[row] then tensor.Cols - 1 else -1) do
                if weights[col] > 0.0 then
                    let group = groupOf row col
                    sums[group] <- sums[group] + Matrix.powerAt tensor (tensor.Start row + col)
                    counts[group] <- counts[group] + 1.0

    Array.map2 (fun sum samples -> sum / max 1.0 samples) sums counts

/// The median power over delay of some tones in each group of rows, and the independent samples that it is worth: (ln 2)^2 for each one, and
/// half of that under the taper, which keeps strong paths' sidelobes out.
let quietLevels (workers: Workers) (tensors: Matrix[]) (tones: int[]) (groups: int[][]) : (float * float)[] =
    let size, taper, indices =
        Fourier.SizeFor tones.Length, Beams.taper true tones.Length, Array.zeroCreate tensors[0].Cols

    let weights, levels = Array.zeroCreate indices.Length, Array.zeroCreate groups.Length

    for i, col in Array.indexed tones do
        indices[col] <- i
        weights[col] <- taper[i] * taper[i]

    let energy, first, length = Reals.inner weights weights, tones[0], Array.last tones + 1 - tones[0]
    let indices, weights = indices[first..], weights[first..]

    Workers.chunks workers groups.Length 32 (float (size * tensors.Length) * 40.0) (fun start count ->
        let rows = Array.sub groups start count |> Array.map (Array.allPairs tensors)

        let sweeps =
            Matrix.stack (
                Array.concat rows |> Array.map (fun (tensor, row) -> tensor.Block(row, 1).Columns(first, length))
            )

        let spectra = Scratch.rentMatrix sweeps.Rows size
        Fourier(size).Forward(sweeps, indices, weights, 1.0, [| spectra |])
        let mutable top = 0

        for g in 0 .. count - 1 do
            let powers = Matrix.powers (spectra.Block(top, rows[g].Length).Reshape 1) 0

            levels[start + g] <-
                Reals.median powers / energy / log 2.0, log 2.0 ** 2.0 / 2.0 * float (rows[g].Length * tones.Length)

            top <- top + rows[g].Length

        Scratch.releaseMatrix spectra)

    levels

let quietLevel (tensors: Matrix[]) (rows: int[]) (tones: int[]) : float * float =
    (quietLevels Workers.single tensors tones [| rows |]).[0]

let typical (levels: float[]) : float =
    match Array.filter ((<) 0.0) levels with
    | [||] -> 0.0
    | some -> Reals.median some

/// Whether a level differs from the usual by more than chance allows, and by enough for weights to matter: at a factor of 2,
/// equal weights lose a ninth of the information.
let private differs (samples: float) (usual: float) (level: float) : bool =
    let low, high = min usual level, max usual level
    low > 0.0 && high > 2.0 * low && Background.clearlyAbove samples low high

/// Each group's quiet level over the usual one, or 1 if they do not differ. `means` are checked first, as they cost less.
let unevenness (means: float[], samples: float) (quietOf: int -> float * float) : float[] =
    if means |> Array.exists (differs samples (typical means)) then
        let quiet = means |> Array.mapi (fun group mean -> if mean > 0.0 then quietOf group else 0.0, 0.0)
        let usual = typical (Array.map fst quiet)
        quiet |> Array.map (fun (level, worth) -> if differs worth usual level then level / usual else 1.0)
    else
        Array.create means.Length 1.0

/// The decibels of further noise at which a port or tone carries less than a tenth of its information, and is as good as lost.
[<Literal>]
let Gross = 10.0

/// The flaw of some dead samples and of these ratios of noise power, if they make one.
let flawOf (place: FlawPlace) (dead: int[]) (ratios: float[]) : Flaw option =
    let levels =
        ratios
        |> Array.map (fun ratio -> Math.Clamp(10.0 * log10 ratio, -Flaws.MaxDecibels, Flaws.MaxDecibels))

    if dead.Length > 0 || Array.exists ((<>) 1.0) ratios then
        Some(Flaws.ofValues FlawKind.BadSamples place [| Array.map float dead; levels |])
    else
        None
