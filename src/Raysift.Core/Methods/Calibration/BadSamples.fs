/// Finds ports and tones that carry no signal, or more noise than the others. Their levels are medians over delay, which
/// paths, scattering and the other flaws hardly raise.
module internal Raysift.Core.BadSamples

open System

/// The stretches of the band whose noise is compared.
[<Literal>]
let private MaxStretches = 16

/// Some tones in stretches that are long enough to average over fading.
let stretchesOf (tones: int[]) : int[][] =
    Array.splitInto (max 1 (min MaxStretches (tones.Length / int Background.MinRandomSamples))) tones

/// The power per sample in each of `count` groups of samples that are in use, or 0 if it has none.
let private meanPowers
    (tensors: Matrix[])
    (isLive: bool[], weights: float[])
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
let private quietLevels (workers: Workers) (tensors: Matrix[]) (tones: int[]) (groups: int[][]) : (float * float)[] =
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

let private quietLevel (tensors: Matrix[]) (rows: int[]) (tones: int[]) : float * float =
    (quietLevels Workers.single tensors tones [| rows |]).[0]

let private typical (levels: float[]) : float =
    match Array.filter ((<) 0.0) levels with
    | [||] -> 0.0
    | some -> Reals.median some

/// Whether a level differs from the usual by more than chance allows, and by enough for weights to matter: at a factor of 2,
/// equal weights lose a ninth of the information.
let private differs (samples: float) (usual: float) (level: float) : bool =
    let low, high = min usual level, max usual level
    low > 0.0 && high > 2.0 * low && Background.clearlyAbove samples low high

/// Each group's quiet level over the usual one, or 1 if they do not differ. `means` are checked first, as they cost less.
let private unevenness (means: float[], samples: float) (quietOf: int -> float * float) : float[] =
    if means |> Array.exists (differs samples (typical means)) then
        let quiet = means |> Array.mapi (fun group mean -> if mean > 0.0 then quietOf group else 0.0, 0.0)
        let usual = typical (Array.map fst quiet)
        quiet |> Array.map (fun (level, worth) -> if differs worth usual level then level / usual else 1.0)
    else
        Array.create means.Length 1.0

/// The decibels of further noise at which a port or tone carries less than a tenth of its information, and is as good as lost.
[<Literal>]
let Gross = 10.0

/// Whether the measurement itself, before any fit, has a port with grossly more noise than is usual at its end.
let hasNoisyPort (workers: Workers) (sounder: Sounder) (data: Matrix) : bool =
    let weights = Band.weights sounder.Band
    let tones = Array.init weights.Length id |> Array.filter (fun col -> weights[col] > 0.0)

    Ports.ofSounder sounder
    |> Array.exists (fun ports ->
        let rows = Array.init data.Rows id |> Array.distinctBy (Array.get ports.OfRow)
        let levels = quietLevels workers [| data |] tones (Array.chunkBySize 1 rows) |> Array.map fst
        Array.max levels > 10.0 ** (Gross / 10.0) * typical levels)

/// The tones in use that lie in a gap: a run with nothing but noise, where those beside it and a quarter of all have a hundred times
/// as much. A passband falls more slowly.
/// A fade can be as abrupt, but reaches each tone's depth only with that depth as its probability, and comes with others within 20 dB of it.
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

/// The power per sample that a residual has in some rows once the signal there has its best gain, unless that gain turns it by over a right angle.
let private unmended (data: Matrix[], residuals: Matrix[]) (rows: int[]) : float =
    let run (tensors: Matrix[]) =
        (Matrix.stack (Array.allPairs tensors rows |> Array.map (fun (tensor, row) -> tensor.Block(row, 1)))).Reshape 1

    let received, left = run data, run residuals
    let signal = Matrix.copy received
    Matrix.addScaled -1.0 left signal
    let product = (InnerProducts.all Workers.single signal received).[0, 0]

    (if product.Real > 0.0 then
         Matrix.energy received - product.Magnitude ** 2.0 / Matrix.energy signal
     else
         Matrix.energy left)
    / float left.Size

/// Whether the measurement itself has tones that could be such a gap.
let hasGap (sounder: Sounder) (rate: float) (data: Matrix) : bool =
    let weights = Band.weights sounder.Band

    let tones, received =
        Array.init weights.Length id |> Array.filter (fun col -> weights[col] > 0.0), Array.zeroCreate data.Cols

    DelaySpectrum.addColumnEnergies data received 0
    let usual = typical received
    (gaps (received, tones) (fun level -> 100.0 * level < usual) rate).Length > 0

let private flawOf (place: FlawPlace) (dead: int[]) (ratios: float[]) : Flaw option =
    let levels =
        ratios
        |> Array.map (fun ratio -> Math.Clamp(10.0 * log10 ratio, -Flaws.MaxDecibels, Flaws.MaxDecibels))

    if dead.Length > 0 || Array.exists ((<>) 1.0) ratios then
        Some(Flaws.ofValues FlawKind.BadSamples place [| Array.map float dead; levels |])
    else
        None

/// The bad samples of measurements, given what a fit leaves of them in noise of about this power.
let find (problem: FlawProblem) (residuals: Matrix[]) (noise: float) : Flaw[] =
    let sounder, data, rate =
        problem.Sounder, problem.Problems |> Array.map _.Data, problem.Problems[0].Limits.FalseAlarmRate

    let isLive, weights = Samples.liveRows sounder, Band.weights sounder.Band

    let rows, tones =
        Array.init isLive.Length id |> Array.filter (Array.get isLive),
        Array.init weights.Length id |> Array.filter (fun col -> weights[col] > 0.0)

    let total = float (residuals.Length * rows.Length * tones.Length)

    let powers (tensors: Matrix[]) (count: int) (groupOf: int -> int -> int) =
        meanPowers tensors (isLive, weights) count groupOf

    let atEnd (data: Matrix[], residuals: Matrix[]) (ports: Ports) =
        let byPort (tensors: Matrix[]) = powers tensors ports.Count (fun row _ -> ports.OfRow[row])

        let received, samples, ofPort =
            byPort data, total / float ports.Count, lazy (rows |> Array.groupBy (Array.get ports.OfRow) |> dict)

        let usual = typical received
        // Only noise is left, where the others have a hundred times as much: no two paths cancel that well by chance.
        let isDead (port: int) =
            ports.IsLive[port]
            && 100.0 * received[port] < usual
            && not (Background.clearlyAbove samples noise received[port])

        let means = byPort residuals |> Array.mapi (fun port mean -> if isDead port then 0.0 else mean)
        let ratios = unevenness (means, samples) (fun port -> quietLevel residuals ofPort.Value[port] tones)

        // A port that is swapped or turned over has a signal that no gain mends. The other flaws leave each port a normal error, whose
        // square has its median at 0.455 variances.
        let outlier =
            typical means
            * MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, rate / 2.0 / float ports.Count) ** 2.0
            / 0.455

        let isForeign (port: int) =
            float ports.Count >= Background.MinRandomSamples
            && means[port] > outlier
            && unmended (data, residuals) ofPort.Value[port] >
                max outlier (10.0 ** (Gross / 10.0) * ratios[port] * noise)

        let foreign = Array.init ports.Count isForeign

        // A noisy port has no signal either if the paths take nothing out of it.
        let isLost (port: int) =
            not foreign[port] && 10.0 * log10 ratios[port] > Gross && means[port] > received[port]

        // All of a foreign signal may lie at one delay.
        ratios
        |> Array.mapi (fun port ratio ->
            if foreign[port] then
                means[port] / typical means * float tones.Length
            else
                ratio)
        |> flawOf ports.Place (Array.init ports.Count id |> Array.filter (fun port -> isDead port || isLost port))

    let alongBand (data: Matrix[], residuals: Matrix[]) =
        let byTone, received =
            powers residuals weights.Length (fun _ col -> col), powers data weights.Length (fun _ col -> col)

        let dead =
            Collections.Generic.SortedSet(
                gaps (received, tones) (Background.clearlyAbove (total / float tones.Length) noise >> not) rate
            )

        let tones = Array.filter (dead.Contains >> not) tones
        let stretches = stretchesOf tones

        let medians = stretches |> Array.map (Array.map (Array.get byTone) >> Reals.median)

        // Weights along the band spread whatever the paths leave over delay. So a stretch's noise counts only together with
        // the scattering, which is what the usual stretch has beyond its quiet level.
        let quiet = lazy (Array.map (quietLevel residuals rows) stretches)
        let scattering = lazy (max 0.0 (typical medians - typical (Array.map fst quiet.Value)))

        let smooth =
            unevenness (medians, total / float stretches.Length) (fun s ->
                fst quiet.Value[s] + scattering.Value, snd quiet.Value[s])

        let centres, ratios = stretches |> Array.map (Array.averageBy float), Array.create weights.Length 1.0
        // One exponential variable passes this many medians with the probability rate / tones, if the median comes from n.
        let outlying (n: float) =
            n / 2.0 * ((float tones.Length / rate) ** (2.0 / n) - 1.0) / log 2.0

        // Many rows that fade apart even a tone's power out. Its logarithm then has a lighter upper tail than a normal variable with the
        // same quartiles. Those are 1.35 deviations apart, and give the deviation as well as 0.37 of the tones would.
        let whereEven =
            lazy
                (let logs = tones |> Array.map (fun col -> log (max 1e-300 byTone[col])) |> Array.sort
                 let count = float logs.Length

                 MathNet.Numerics.Distributions.StudentT.InvCDF(0.0, 1.0, 0.37 * count, 1.0 - rate / count)
                 * (logs[3 * logs.Length / 4] - logs[logs.Length / 4])
                 / 1.35
                 |> exp
                 |> max 2.0)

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
                    dead.Add col |> ignore

                    ratios[col] <- if received[col] > limit then received[col] / floor.Value else 1.0
                else
                    ratios[col] <- byTone[col] / floor.Value

        flawOf FlawPlace.Band (Seq.toArray dead) ratios

    // What is left beyond the dynamic range is rounding, or too weak to matter.
    let isNegligible =
        Array.sumBy Matrix.energy residuals <
            max 1e-12 problem.Problems[0].Limits.MinShare * Array.sumBy Matrix.energy data

    if float tones.Length < Background.MinRandomSamples || isNegligible then
        [||]
    else
        let evened (flaws: Flaw[]) =
            if flaws.Length = 0 then
                data, residuals
            else
                let hardware = Hardware.create sounder problem.Ports flaws

                let weighted =
                    Array.map (Hardware.scaled hardware (Hardware.portGains, Hardware.toneGains hardware, 0.0))

                weighted data, weighted residuals

        // A bad port raises every tone, and a bad tone raises every port, each by its own draw of that noise.
        let given (ofTones: Flaw[]) =
            let ofPorts = Array.choose (atEnd (evened ofTones)) problem.Ports
            ofPorts, Option.toArray (alongBand (evened ofPorts))

        match given [||] with
        | ofPorts, [||] -> ofPorts
        | _, ofTones -> given ofTones ||> Array.append

/// The same for a fit that has known of none, given what any number of its `count` strongest paths leave. Paths at every delay can stand
/// for a bad tone, and leave no trace of it. So a long list's first paths are tried alone too. It also returns how many to keep.
let findFirst (problem: FlawProblem) (count: int, residualsOf: int -> Matrix[]) (noise: float) : Flaw[] * int =
    let lostTones (flaws: Flaw[]) =
        flaws
        |> Array.filter (fun flaw -> flaw.Place = FlawPlace.Band)
        |> Array.sumBy (fun flaw ->
            (flaw.Values "dead").Length + (Array.filter ((<) Gross) (flaw.Values "noise_db")).Length)

    let ofAll = find problem (residualsOf count) noise

    if count <= LocalFit.MaxNeighbours then
        ofAll, count
    else
        match find problem (residualsOf LocalFit.MaxNeighbours) noise with
        | found when lostTones found > lostTones ofAll -> found, LocalFit.MaxNeighbours
        | _ -> ofAll, count
