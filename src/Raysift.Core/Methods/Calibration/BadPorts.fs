/// Finds ports that carry no signal, the wrong one, or more noise than the others.
module internal Raysift.Core.BadPorts

open Raysift.Core.NoiseLevels

/// Whether the measurement itself, before any fit, has a port with grossly more noise than is usual at its end.
let hasNoisyPort (workers: Workers) (sounder: Sounder) (data: Matrix) : bool =
    let tones = tonesOf sounder.Band

    Ports.ofSounder sounder
    |> Array.exists (fun ports ->
        let rows = Array.init data.Rows id |> Array.distinctBy (Array.get ports.OfRow)
        let levels = quietLevels workers [| data |] tones (Array.chunkBySize 1 rows) |> Array.map fst
        Array.max levels > 10.0 ** (Gross / 10.0) * typical levels)

/// The power per sample that a residual has in some rows once the signal there has its best gain, unless that gain turns it by over a right angle.
let private unmended (survey: Survey) (rows: int[]) : float =
    let run (tensors: Matrix[]) =
        (Matrix.stack (Array.allPairs tensors rows |> Array.map (fun (tensor, row) -> tensor.Block(row, 1)))).Reshape 1

    let received, left = run survey.Data, run survey.Residuals
    let signal = Matrix.copy received
    Matrix.addScaled -1.0 left signal
    let product = (InnerProducts.all Workers.single signal received).[0, 0]

    (if product.Real > 0.0 then
         Matrix.energy received - product.Magnitude ** 2.0 / Matrix.energy signal
     else
         Matrix.energy left)
    / float left.Size

/// The bad ones of an end's ports.
let find (survey: Survey) (ports: Ports) : Flaw option =
    let byPort (tensors: Matrix[]) =
        meanPowers tensors survey ports.Count (fun row _ -> ports.OfRow[row])

    let received, samples, ofPort =
        byPort survey.Data,
        survey.Samples / float ports.Count,
        lazy (survey.Rows |> Array.groupBy (Array.get ports.OfRow) |> dict)

    let usual = typical received
    // Only noise is left, where the others have a hundred times as much: no two paths cancel that well by chance.
    let isDead (port: int) =
        ports.IsLive[port]
        && 100.0 * received[port] < usual
        && not (Background.clearlyAbove samples survey.Noise received[port])

    let means = byPort survey.Residuals |> Array.mapi (fun port mean -> if isDead port then 0.0 else mean)

    let ratios =
        unevenness (means, samples) (fun port -> quietLevel survey.Residuals ofPort.Value[port] survey.Tones)

    // A port that is swapped or turned over has a signal that no gain mends. The other flaws leave each port a normal error, whose
    // square has its median at 0.455 variances.
    let outlier =
        typical means
        * MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, survey.Rate / 2.0 / float ports.Count) ** 2.0
        / 0.455

    let isForeign (port: int) =
        float ports.Count >= Background.MinRandomSamples
        && means[port] > outlier
        && unmended survey ofPort.Value[port] > max outlier (10.0 ** (Gross / 10.0) * ratios[port] * survey.Noise)

    let foreign = Array.init ports.Count isForeign

    // A noisy port has no signal either if the paths take nothing out of it.
    let isLost (port: int) =
        not foreign[port] && 10.0 * log10 ratios[port] > Gross && means[port] > received[port]

    // All of a foreign signal may lie at one delay.
    ratios
    |> Array.mapi (fun port ratio ->
        if foreign[port] then
            means[port] / typical means * float survey.Tones.Length
        else
            ratio)
    |> flawOf ports.Place (Array.init ports.Count id |> Array.filter (fun port -> isDead port || isLost port))
