namespace Raysift.Core

open System

/// The residual's power per sample, overall and along delay. Measured data leave more than noise behind: diffuse
/// tails, and the skirts of strong paths that the model does not quite fit. A path has to stand out of those too.
[<NoComparison; NoEquality>]
type internal Background = {
    /// The noise power: the residual's energy over its degrees of freedom, or `Quiet` if that is clearly lower.
    Noise: float
    /// The median power over all delays, which a few paths not yet found do not raise.
    Quiet: float
    /// For each delay bin, the median power before it or after it, whichever is higher. A window that
    /// straddled the onset of a diffuse tail would take the tail's first peaks for paths.
    Local: float[]
    /// For each delay bin, its own mean power. Errors of calibration stay within the delay of their path.
    Own: float[]
    /// The independent samples behind `Noise`, and behind each of `Local` and `Own`.
    Samples: float
    LocalSamples: float
    Ports: float
}

module internal Background =

    /// The least number of samples in a local level, for a precision of a tenth.
    [<Literal>]
    let Reference = 128

    /// The fewest independent samples that can show themselves to be random. The largest of M exponential variables holds
    /// most of their sum with a probability of M / 2^(M - 1), which is under 0.001 from 15 on.
    [<Literal>]
    let MinRandomSamples = 15.0

    /// Standard errors by which two estimates must differ: a probability of 1e-9, for up to a million delays.
    [<Literal>]
    let Significance = 6.0

    /// Whether a mean of this many independent samples is above another level by more than chance allows.
    let clearlyAbove (samples: float) (lower: float) (higher: float) : bool =
        higher > lower * exp (Significance / sqrt samples)

    /// How many times its threshold T a path needs where the level is only an estimate from n `samples`. The fit has `taken` some of those
    /// and leaves m, so noise reaches x levels with the probability (1 + x / n)^-m, in place of exp(-x).
    let caution (samples: float, taken: float) (threshold: float) : float =
        samples / threshold * (exp (threshold / max (samples / 4.0) (samples - taken)) - 1.0)

    /// The median of a Gamma variable of this shape over its mean, by Wilson and Hilferty's approximation.
    let medianShare (shape: float) : float = Math.Pow(1.0 - 1.0 / (9.0 * shape), 3.0)

    /// The mean power per port at some bins, from the median energy of `cells` independent delays around each.
    let private medianPowers (spectrum: DelaySpectrum) (cells: int) (bins: int[]) : float[] =
        let stride, lanes = float spectrum.Bins / float (Band.cells spectrum.Band), Simd.Lanes.Count
        let offsets = Array.init cells (fun i -> int (round (float (i - cells / 2) * stride)))
        let bias, powers = (if cells < 3 then 1.0 else medianShare spectrum.Ports), Array.zeroCreate bins.Length

        let gather (target: float[]) (first: int, step: int) (bin: int) =
            for i in 0 .. cells - 1 do
                target[first + i * step] <- spectrum.Energy[(bin + offsets[i]) &&& (spectrum.Bins - 1)]

        let between (lower: float) (upper: float) = (lower + upper) / 2.0 / spectrum.Ports / bias

        if bins.Length = 1 then
            let energies = Array.zeroCreate cells
            gather energies (0, 1) bins[0]
            let lower = Reals.select ((cells - 1) / 2) energies
            powers[0] <- between lower (if cells % 2 = 1 then lower else Array.min energies[cells / 2 ..])
        else
            let energies = Array.zeroCreate (cells * lanes)

            for first in 0..lanes .. bins.Length - 1 do
                for lane in 0 .. min lanes (bins.Length - first) - 1 do
                    gather energies (lane, lanes) bins[first + lane]

                Reals.sortLanes cells energies

                for lane in 0 .. min lanes (bins.Length - first) - 1 do
                    powers[first + lane] <-
                        between energies[(cells - 1) / 2 * lanes + lane] energies[cells / 2 * lanes + lane]

        powers

    /// A level that is known, and the same at all `bins`.
    let flat (bins: int) (noise: float) : Background =
        let levels, many = Array.create bins noise, 1e30

        {
            Noise = noise
            Quiet = noise
            Local = levels
            Own = levels
            Samples = many
            LocalSamples = many
            Ports = many
        }

    /// For each delay bin, the higher of the median powers in the `cells` before it and in those after it.
    let private around (cells: int) (spectrum: DelaySpectrum) : float[] =
        let count = Band.cells spectrum.Band
        // A wide median changes slowly, so it is held for an eighth of its window.
        let hold = max 1 (cells * spectrum.Bins / count / 8)
        let reach = cells / 2 * spectrum.Bins / count
        let centred = medianPowers spectrum cells [| hold / 2 .. hold .. spectrum.Bins - 1 + hold / 2 |]
        let at (bin: int) = centred[(bin &&& (spectrum.Bins - 1)) / hold]
        Array.init spectrum.Bins (fun bin -> Math.Max(at (bin - reach), at (bin + reach)))

    /// The background of a residual with this energy and these degrees of freedom, from its spectrum at each Doppler that has bins of
    /// its own. Too few degrees of freedom for a local level give a flat one.
    let measure (spectra: DelaySpectrum[]) (energy: float) (freedom: float) : Background =
        let spectrum = spectra[0]
        let ports, count = int (round spectrum.Ports), Band.cells spectrum.Band
        // A fading path is as random as its surroundings, so more snapshots do not make a narrower window tell them apart.
        let each = max 1 (ports / spectrum.Measured)
        let cells = min count ((Reference + each - 1) / each ||| 1)
        // The fit has taken its share of the noise. That of one Doppler is left to the paths there.
        let left =
            if spectra.Length > 1 then
                1.0
            else
                freedom / (float ports * float (Band.live spectrum.Band))

        let quiet = Reals.median (spectra |> Array.collect (fun own -> medianPowers own count [| 0 |])) / left
        // Missing frequencies make neighbouring delays depend on each other.
        let independent =
            min 1.0 (Reals.participation (spectrum.Weights |> Array.map (fun weight -> weight * weight)) / float count)
            * left

        if freedom < float Reference then
            {
                flat (spectra.Length * spectrum.Bins) (energy / freedom) with
                    Samples = freedom
                    LocalSamples = freedom
                    Ports = 1.0
                    Quiet = quiet
            }
        else
            {
                Noise =
                    if clearlyAbove (float ports * float count * independent) quiet (energy / freedom) then
                        quiet
                    else
                        energy / freedom
                Quiet = quiet
                Local = Reals.scaled (1.0 / left) (Array.collect (around cells) spectra)
                Samples = freedom
                LocalSamples = float ports * max 1.0 (float cells * independent)
                Own = Reals.scaled (1.0 / float ports) (spectra |> Array.collect _.Energy)
                Ports = if float each >= MinRandomSamples then float ports else float each
            }

    /// The power that a path in this delay bin competes with, and the independent samples behind that figure.
    let measured (background: Background) (bin: int) : struct (float * float) =
        let local, own = background.Local[bin], background.Own[bin]
        let isRaised = clearlyAbove background.LocalSamples background.Noise local
        let around = if isRaised then local else background.Noise

        if background.Ports >= MinRandomSamples && clearlyAbove background.Ports around own then
            struct (own, background.Ports)
        else
            struct (around, (if isRaised then background.LocalSamples else background.Samples))

    let level (background: Background) (bin: int) : float =
        let struct (power, _) = measured background bin
        power

    /// The same for a search that looks ahead. Each level is what would be left of it if it hid further paths at the
    /// `threshold`. Their number is a third of `MinRandomSamples`, which is as many as those samples could determine.
    let hopefulLevel (background: Background) (threshold: float) (bin: int) : float =
        let without (samples: float) = samples / (samples + MinRandomSamples / 3.0 * threshold)
        let overall = Math.Min(background.Noise * without background.Samples, background.Quiet)
        let own = if background.Ports >= MinRandomSamples then background.Own[bin] else 0.0

        Math.Max(
            overall,
            Math.Max(background.Local[bin] * without background.LocalSamples, own * without background.Ports)
        )

    /// The highest level at any delay: the noise power, if the residual is white.
    let highest (background: Background) : float =
        let mutable most = background.Noise

        for bin in 0 .. background.Local.Length - 1 do
            most <- Math.Max(most, level background bin)

        most
