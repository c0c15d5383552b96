/// The threshold that holds the false-alarm rate.
///
/// In white noise, the share s of the energy that the best single path explains is a Beta random field over the
/// unknowns. Its maximum exceeds a high level with about the expected number of peaks above that level:
///     sum over d of  V_d (T' / pi)^(d/2) * (1 + T / n)^-n,
/// where T = n s / (1 - s) is the path's energy over the noise power left, n the degrees of freedom left,
/// T' is about n s, and V_d the d-dimensional size of the search space in the apertures' metric.
module internal Raysift.Core.Detection

open System

/// The probability that a sum of `gains` exponential variables exceeds `ratio` times the mean of `freedom` others. It is the
/// binomial sum of the Beta distribution, from its last term down, which is the largest once the ratio is above the mean.
let private betaTail (freedom: float, gains: float) (ratio: float) : float =
    let share, logGamma = ratio / (freedom + ratio), MathNet.Numerics.SpecialFunctions.GammaLn
    let mutable g = gains - 1.0

    let mutable term =
        exp (
            logGamma (freedom + g) - logGamma freedom - logGamma gains
            + g * log share
            + freedom * log (1.0 - share)
        )

    let mutable sum = term

    while g > 0.0 && term > 1e-9 * sum && sum < 1.0 do
        term <- term * g / ((freedom + g - 1.0) * share)
        sum <- sum + term
        g <- g - 1.0

    if ratio < gains - 1.0 then 1.0 else sum

/// The probability that noise alone yields a path anywhere in the search, given the degrees of freedom that are left and
/// the path's energy over the noise power.
let falseAlarmRate (sounder: Sounder) : float -> float -> float =
    let unknowns, later = float sounder.Model.Unknowns.Length, Model.laterGains sounder.Model

    fun freedom ratio ->
        // Only what a fading path explains beyond its gains' share of the noise changes from place to place.
        let density =
            sqrt (ratio / (freedom + ratio) * (freedom + unknowns / 4.0 + 0.5) / Math.PI)
            * max (1.0 / sqrt ratio) (1.0 - later / ratio)

        let looks = sounder.Blocks |> Array.fold (fun product block -> product * block.Looks density) 1.0

        // With several gains, the energy at one place is a sum of as many exponential variables.
        match float (Model.gains sounder.Model) + later with
        | 1.0 -> looks * Math.Pow(1.0 + ratio / freedom, -freedom)
        | gains -> looks * betaTail (freedom, gains) ratio

/// The energy, in noise powers, that a path needs when a number of paths in all are fitted.
let threshold (sounder: Sounder) (rate: float) : int -> float =
    let chance = falseAlarmRate sounder

    fun count ->
        let freedom = max 0.5 (Model.freedom sounder.Model count)
        let mutable low = 1.0
        let mutable high = 1e12

        for _ in 1..40 do
            let middle = sqrt (low * high)
            if chance freedom middle > rate then low <- middle else high <- middle

        high
