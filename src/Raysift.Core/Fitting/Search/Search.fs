namespace Raysift.Core

open System

/// A grid point, and the energy that a path there would take out of the residual.
[<NoComparison; NoEquality>]
type internal Peak = { Energy: float; Values: float[] }

/// The coarse search of one batch of delays: a walk down the tree of probes, one aperture a level. The signal
/// goes down as one *stream* for each fading snapshot and each field component met so far, whose energies add at the end. Each stream has a
/// matrix for each part of the band, and those add coherently.
[<Sealed>]
type internal BatchSearch
    (
        workers: Workers,
        levels: Level[],
        parts: DelaySpectrum[],
        batch: int,
        floors: float[],
        varianceRatio: float[] -> int -> float,
        range: float,
        known: float
    ) =
    /// Probes applied in one product, which keeps its result in the cache.
    static let run = 32

    /// Peaks kept from one batch. Weaker ones come up again in a later search.
    static let keep = 128

    let spectrum = parts[0]
    let width = spectrum.Batches[batch].Cols
    let firstBin = batch * width
    let found = ResizeArray<Peak>()
    let values = Array.zeroCreate<float> Path.slots
    let buffers = Array.zeroCreate<Matrix[][]> levels.Length
    let energies = Array.zeroCreate<float> width
    let powers = Scratch.rent (run * width)
    let singles = lazy (Array.zeroCreate<float32>(run * width))
    let mutable narrowed: SingleMatrix[] = [||]

    let lowest =
        if floors.Length > spectrum.Bins then
            0.0
        else
            Array.min floors[firstBin .. firstBin + width - 1]

    let mutable least = known * range
    // Where this batch's floors begin. If each Doppler has its own, that follows the first level's probe.
    let mutable floorsAt = firstBin
    let byDoppler = floors.Length > spectrum.Bins

    /// Short responses gain nothing from single precision.
    let suitsSingles (table: Probes) =
        width % SingleProducts.Columns = 0 && table.Weights[0].[0].Cols >= SingleProducts.Columns

    member private _.Enter(level: int, probe: int) : unit =
        if byDoppler && level = 0 then
            floorsAt <- probe * spectrum.Bins + firstBin

    member private _.Choose(table: Probes, probe: int) : unit =
        for slot, all in table.Settings do
            values[slot] <- all[probe]

    member private _.Record(output: float, col: int) : unit =
        let energy = output / varianceRatio values (firstBin + col)

        if energy > least && energy > floors[floorsAt + col] then
            values[int Parameter.Delay] <- DelaySpectrum.delayOf spectrum (firstBin + col)
            found.Add { Energy = energy; Values = Array.copy values }
            least <- Math.Max(least, energy * range)

        if found.Count = 2 * keep then
            found.Sort(fun a b -> b.Energy.CompareTo a.Energy)
            found.RemoveRange(keep, keep)
            least <- Math.Max(least, found[keep - 1].Energy)

    /// Records the `powers` (`count` probes from `first`, by delays) that pass the floors and peak in delay.
    member private this.Scan(table: Probes option, first: int, count: int) : unit =
        for row in 0 .. count - 1 do
            this.Enter(levels.Length - 1, first + row)

            for col in 0 .. width - 1 do
                let index = row * width + col
                let energy = powers[index]

                if
                    energy > floors[floorsAt + col]
                    && energy > least
                    && (col = 0 || energy >= powers[index - 1])
                    && (col = width - 1 || energy >= powers[index + 1])
                then
                    if table.IsSome then
                        this.Choose(table.Value, first + row)

                    this.Record(energy, col)

    /// The same for the streams' `outputs`.
    member private this.Collect(table: Probes option, first: int, outputs: Matrix[][]) : unit =
        Array.Clear(powers, 0, outputs[0].[0].Size)

        for stream in outputs do
            DelaySpectrum.addColumnEnergies (stream[0].Reshape 1) powers 0

        this.Scan(table, first, outputs[0].[0].Rows)

    /// The last level in single precision, where most of the search's work is.
    member private this.Finish(table: Probes, inputs: Matrix[][]) : unit =
        let fields, sums = table.Singles.Value, singles.Value

        if narrowed.Length = 0 then
            narrowed <- inputs |> Array.map (fun _ -> SingleProducts.zeros fields[0].Width width)

        for stream in 0 .. inputs.Length - 1 do
            for part in 0 .. parts.Length - 1 do
                SingleProducts.write (inputs[stream][part]) narrowed[stream] (part * inputs[stream].[part].Size)

        for first in 0..run .. fields[0].Height - 1 do
            workers.Cancellation.ThrowIfCancellationRequested()
            let count = min run (fields[0].Height - first)
            Array.Clear sums

            for input in narrowed do
                for field in fields do
                    SingleProducts.addPowers (field, first, count) input sums

            if SingleProducts.largest sums (count * width) > Math.Max(least, lowest) then
                for i in 0 .. count * width - 1 do
                    powers[i] <- float sums[i]

                this.Scan(Some table, first, count)

    /// No unit probe can draw more from a delay than the energy there (Cauchy-Schwarz), so a branch whose
    /// energies are all under the floors holds no peak.
    member private _.Promising() : bool =
        let mutable any = false

        for col in 0 .. width - 1 do
            let ceiling = float parts.Length * energies[col]
            any <- any || (ceiling > least && ceiling > floors[floorsAt + col])

        any

    /// The same for a run of Dopplers, if their energies are known beforehand.
    member private this.MayHold(level: int, first: int, count: int) : bool =
        let holds (probe: int) =
            this.Enter(level, probe)
            Array.Copy(spectrum.AtDopplers[probe], firstBin, energies, 0, width)
            this.Promising()

        level > 0 || spectrum.AtDopplers.Length = 0 || Array.exists holds [| first .. first + count - 1 |]

    member private this.Descend(level: int, parent: int, inputs: Matrix[][]) : unit =
        let tables = levels[level].Tables
        let table = tables[if tables.Length > 1 then parent else 0]

        // Dopplers that are ruled out run by run would gain nothing.
        if level = levels.Length - 1 && suitsSingles table && (level > 0 || spectrum.AtDopplers.Length = 0) then
            this.Finish(table, inputs)
        else
            this.Branch(level, table, inputs)

    member private this.Branch(level: int, table: Probes, inputs: Matrix[][]) : unit =
        let fields, shape, isLast = table.Weights[0].Length, table.Weights[0].[0], level = levels.Length - 1

        if isNull buffers[level] then
            let buffer _ = Scratch.rentMatrix run (inputs[0].[0].Size / shape.Cols)

            buffers[level] <-
                Array.init (inputs.Length * fields) (fun _ -> Array.init (if isLast then 1 else parts.Length) buffer)

        // The first level takes every sample of the batch, and so has most of the work before the last.
        let narrow (input: Matrix) =
            let single = SingleProducts.rent shape.Cols (input.Size / shape.Cols)
            SingleProducts.write input single 0
            single

        let singleInputs =
            if level = 0 && not isLast && parts.Length = 1 && spectrum.AtDopplers.Length = 0 && suitsSingles table then
                inputs |> Array.map (fun stream -> narrow stream[0])
            else
                [||]

        let apply (first: int) (count: int) =
            let outputs = buffers[level] |> Array.map (Array.map _.Block(0, count))

            for stream in 0 .. outputs.Length - 1 do
                if singleInputs.Length > 0 then
                    SingleProducts.multiply
                        (table.Singles.Value[stream % fields], first, count)
                        singleInputs[stream / fields]
                        buffers[level].[stream].[0]
                else
                    Array.iter Matrix.clear outputs[stream]

                    for part in 0 .. parts.Length - 1 do
                        Products.multiplyAdd
                            (table.Weights[part].[stream % fields].Block(first, count))
                            (inputs[stream / fields].[part].Reshape shape.Cols)
                            outputs[stream].[if isLast then 0 else part]

            if isLast then
                this.Collect(Some table, first, outputs)
            else
                for row in 0 .. count - 1 do
                    let branch =
                        outputs
                        |> Array.map (Array.map (fun output -> output.Block(row, 1).Reshape(output.Cols / width)))

                    this.Enter(level, first + row)
                    Array.Clear energies

                    for stream in branch do
                        for part in stream do
                            DelaySpectrum.addColumnEnergies part energies 0

                    if this.Promising() then
                        this.Choose(table, first + row)

                        for turns in Option.toArray table.Turns do
                            branch |> Array.iter (Array.iter (Matrix.scaleRows (turns.Block(first + row, 1))))

                        this.Descend(level + 1, first + row, branch)

        for first in 0..run .. shape.Rows - 1 do
            workers.Cancellation.ThrowIfCancellationRequested()

            if this.MayHold(level, first, min run (shape.Rows - first)) then
                apply first (min run (shape.Rows - first))

        Array.iter SingleProducts.release singleInputs

    member this.Run(assumed: float[]) : Peak[] =
        assumed.CopyTo(values, 0)

        for part in parts do
            Reals.addScaled 1.0 part.Energy firstBin energies 0 width

        if byDoppler || this.Promising() then
            let rows = spectrum.Batches[batch].Rows / spectrum.Snapshots

            let inputs =
                Array.init spectrum.Snapshots (fun s -> parts |> Array.map _.Batches[batch].Block(s * rows, rows))

            if levels.Length = 0 then
                this.Collect(None, 0, inputs)
            else
                this.Descend(0, 0, inputs)

        for level in buffers do
            if not (isNull level) then
                level |> Array.iter (Array.iter Scratch.releaseMatrix)

        Scratch.release powers
        found.ToArray()

/// The coarse search: the matched filter, (73) in Sayeed et al., over all delays and directions at once. It is an
/// FFT and then one small product for each aperture; no response to a whole path is ever stored.
module internal Search =

    /// The share of a path's energy that the nearest grid point keeps at worst: a quarter cell off on every axis.
    let gridLoss (sounder: Sounder) : float =
        Math.Pow(0.8, float sounder.Model.Unknowns.Length) * (1.0 - DirectionGrid.squintLoss sounder)

    /// The grid's peaks, strongest first, that are above `floors` (one for each bin of `SpectrumCache`) and at least `range`
    /// times the strongest of those. Neighbouring directions on one lobe each count as a peak. Energies are
    /// first divided by `varianceRatio`, of a direction and a delay bin, which is never under 1.
    let peaks
        (workers: Workers)
        (levels: Level[])
        (assumed: float[])
        (parts: DelaySpectrum[])
        (floors: float[], varianceRatio: float[] -> int -> float)
        (range: float)
        : Peak[] =
        let spectrum = parts[0]

        let search (batch: int) (known: float) =
            BatchSearch(workers, levels, parts, batch, floors, varianceRatio, range, known).Run assumed

        let strongest (peaks: Peak[]) =
            peaks |> Array.fold (fun most peak -> Math.Max(most, peak.Energy)) 0.0

        let width, found = spectrum.Batches[0].Cols, Array.create spectrum.Batches.Length [||]

        let fullest =
            Array.init found.Length id
            |> Array.sortBy (fun batch -> -Array.max(Array.sub spectrum.Energy (batch * width) width))

        let searchAll (known: float) (batches: int[]) =
            Workers.chunks workers batches.Length 1 (float spectrum.Batches[0].Size * 100.0) (fun i _ ->
                found[batches[i]] <- search batches[i] known)

        // The two fullest batches go first: their best peak prunes the others, whichever thread they run on.
        searchAll 0.0 (Array.truncate 2 fullest)
        searchAll (strongest (Array.concat found)) fullest[2..]
        let all = Array.concat found
        let least = strongest all * range

        all
        |> Array.filter (fun peak -> peak.Energy >= least)
        |> Array.sortWith (fun a b -> b.Energy.CompareTo a.Energy)
