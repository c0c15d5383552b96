/// The threshold that holds the false-alarm rate.
///
/// In white noise, the share s of the energy that the best single path explains is a Beta random field over the
/// unknowns. Its maximum exceeds a high level with about the expected number of peaks above that level:
///     sum over d of  V_d (T' / pi)^(d/2) * (1 + T / n)^-n,
/// where T = n s / (1 - s) is the path's energy over the noise power left, n the degrees of freedom left,
/// T' is about n s, and V_d the d-dimensional size of the search space in the apertures' metric.
module internal Raysift.Core.Detection

open System

/// The probability that noise alone yields a path anywhere in the search, given the degrees of freedom that are left and
/// the path's energy over the noise power.
let falseAlarmRate (sounder: Sounder) : float -> float -> float =
    let unknowns = float sounder.Model.Unknowns.Length

    fun freedom ratio ->
        let density = sqrt (ratio / (freedom + ratio) * (freedom + unknowns / 4.0 + 0.5) / Math.PI)
        let looks = sounder.Blocks |> Array.fold (fun product block -> product * block.Looks density) 1.0

        // With several gains, the energy at one place is a sum of as many exponential variables.
        let mutable term = 1.0
        let mutable tail = 1.0

        for g in 1 .. Model.gains sounder.Model - 1 do
            term <- term * (freedom + float g - 1.0) * ratio / (freedom + ratio) / float g
            tail <- tail + term

        looks * tail * Math.Pow(1.0 + ratio / freedom, -freedom)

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
