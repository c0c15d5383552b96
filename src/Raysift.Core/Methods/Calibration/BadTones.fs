/// Finds tones that carry no signal, and tones or parts of the band with more noise than the others.
module internal Raysift.Core.BadTones

open System
open Raysift.Core.NoiseLevels

/// The tones in use that lie in a gap: a run with nothing but noise, where those beside it and a quarter of all have a hundred times
/// as much. A passband falls more slowly. A fade can be as abrupt, but reaches each tone's depth only with that depth as its probability,
/// and comes with others within 20 dB of it.
let private gaps (received: float[], tones: int[]) (isNoise: float -> bool) (rate: float) : int[] =
    let runFrom (first: int) =
        let after =
            Array.FindIndex(tones, first, fun col -> not (isNoise received[col]))
            |> fun found -> if found < 0 then tones.Length else found

        let beside =
            [| first - 1; after |]
            |> Array.choose (fun i -> Array.tryItem i tones)
            |> Array.map (Array.get received)

        (Array.sub tones first (after - first), (if beside.Length > 0 then Array.min beside else 0.0)), after + 1

    let level = Array.averageBy (Array.get received)
    let usual = (tones |> Array.map (Array.get received) |> Array.sort).[3 * tones.Length / 4]

    let abrupt =
        Array.unfold (fun first -> if first < tones.Length then Some(runFrom first) else None) 0
        |> Array.filter (fun (run, beside) -> run.Length > 0 && min beside usual > 100.0 * level run)

    let weakest =
        lazy (Array.except (Array.collect fst abrupt) tones |> Array.map (Array.get received) |> Array.min)

    abrupt
    |> Array.filter (fun (run, beside) ->
        (level run / beside) ** float run.Length < rate / float tones.Length
        || 100.0 * level run < weakest.Value)
    |> Array.collect fst

/// Whether the measurement itself has tones that could be such a gap.
let hasGap (sounder: Sounder) (rate: float) (data: Matrix) : bool =
    let received = Array.zeroCreate data.Cols
    DelaySpectrum.addColumnEnergies data received 0
    let usual = typical received
    (gaps (received, tonesOf sounder.Band) (fun level -> 100.0 * level < usual) rate).Length > 0

/// How many times the usual power any of these `powers` reaches at this rate, if many rows that fade apart have evened them out, but at least 2.
/// The logarithm then has a lighter upper tail than a normal variable with the same quartiles. Those are 1.35 deviations apart, and give
/// the deviation as well as 0.37 of the values would, which makes it Student's t.
let private evenLimit (rate: float) (powers: float[]) : float =
    let logs = powers |> Array.map (max 1e-300 >> log) |> Array.sort

    let freedom, normal =
        0.37 * float logs.Length, MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, rate / float logs.Length)

    let student = sqrt (freedom * (exp (normal * normal / (freedom - 0.5)) - 1.0))
    max 2.0 (exp (student * (logs[3 * logs.Length / 4] - logs[logs.Length / 4]) / 1.35))

/// The bad tones.
let find (survey: Survey) : Flaw option =
    let {
            Data = data
            Residuals = residuals
            Noise = noise
            Rate = rate
            Rows = rows
            Tones = tones
        } =
        survey

    let byTone, received =
        meanPowers residuals survey survey.Weights.Length (fun _ col -> col),
        meanPowers data survey survey.Weights.Length (fun _ col -> col)

    let inGaps =
        gaps (received, tones) (Background.clearlyAbove (survey.Samples / float tones.Length) noise >> not) rate

    let tones, dead = Array.except inGaps tones, ResizeArray inGaps
    let stretches = stretchesOf tones

    let medians = stretches |> Array.map (Array.map (Array.get byTone) >> Reals.median)

    // Weights along the band spread whatever the paths leave over delay. So a stretch's noise counts only together with
    // the scattering, which is what the usual stretch has beyond its quiet level.
    let quiet = lazy (Array.map (quietLevel residuals rows) stretches)
    let scattering = lazy (max 0.0 (typical medians - typical (Array.map fst quiet.Value)))

    let smooth =
        unevenness (medians, survey.Samples / float stretches.Length) (fun s ->
            fst quiet.Value[s] + scattering.Value, snd quiet.Value[s])

    let centres, ratios =
        stretches |> Array.map (Array.averageBy float), Array.create survey.Weights.Length 1.0
    // One exponential variable passes this many medians with the probability rate / tones, if the median comes from n.
    let outlying (n: float) =
        n / 2.0 * ((float tones.Length / rate) ** (2.0 / n) - 1.0) / log 2.0

    let whereEven = lazy (evenLimit rate (Array.map (Array.get byTone) tones))

    // A single tone is weighted against the noise alone, or much of it would stay.
    let floor = lazy (min (typical medians) (fst (quietLevel residuals rows tones)))

    for s, stretch in Array.indexed stretches do
        let usual = Array.max medians[max 0 (s - 1) .. s + 1]
        let fading = outlying (float (stretch.Length * min 3 (stretches.Length * rows.Length)))

        for col in stretch do
            // What a smooth flaw leaves is also there two tones away.
            let around =
                [| col - 2; col + 2 |]
                |> Array.choose (fun other -> Array.tryItem other byTone)
                |> Array.fold max usual

            let limit =
                if byTone[col] > 2.0 * around then
                    min (usual * fading) (around * whereEven.Value)
                else
                    usual * fading

            if byTone[col] <= max limit noise then
                ratios[col] <- exp (Reals.interpolate centres (Array.map log smooth) (float col))
            elif byTone[col] > 2.0 * received[col] then
                dead.Add col
                ratios[col] <- if received[col] > limit then received[col] / floor.Value else 1.0
            else
                ratios[col] <- byTone[col] / floor.Value

    flawOf FlawPlace.Band (Array.sort (dead.ToArray())) ratios
