namespace Raysift.Core

open System

/// A grid point, and the energy that a path there would take out of the residual.
[<NoComparison; NoEquality>]
type internal Peak = { Energy: float; Values: float[] }

/// The coarse search of one batch of delays: a walk down the tree of probes, one aperture a level.
[<Sealed>]
type internal BatchSearch
    (
        workers: Workers,
        levels: Level[],
        spectrum: DelaySpectrum,
        batch: int,
        floors: float[],
        dimming: float[] -> int -> float,
        range: float,
        known: float
    ) =
    /// Probes applied in one product, which keeps its result in the cache.
    static let run = 32

    /// Peaks kept from one batch. Weaker ones come up again in a later search.
    static let keep = 128

    let width = spectrum.Batches[batch].Cols
    let firstBin = batch * width
    let found = ResizeArray<Peak>()
    let values = Array.zeroCreate<float> Path.Slots
    let buffers = Array.zeroCreate<Matrix> levels.Length
    let energies = Array.zeroCreate<float> width
    let mutable least = known * range

    member private _.Choose(level: int, table: Probes, probe: int) : unit =
        values[int levels[level].Terminal.Azimuth] <- table.Azimuths[probe]
        values[int levels[level].Terminal.Elevation] <- table.Elevations[probe]

    member private _.Record(output: float, col: int) : unit =
        let energy = output / dimming values (firstBin + col)

        if energy > least && energy > floors[firstBin + col] then
            values[int Parameter.Delay] <- DelaySpectrum.delayOf spectrum (firstBin + col)
            found.Add { Energy = energy; Values = Array.copy values }
            least <- Math.Max(least, energy * range)

        if found.Count = 2 * keep then
            found.Sort(fun a b -> b.Energy.CompareTo a.Energy)
            found.RemoveRange(keep, keep)
            least <- Math.Max(least, found[keep - 1].Energy)

    /// Records the entries of `outputs` (probes from `first` by delays) that pass the floors and peak in delay.
    member private this.Collect(table: Probes option, first: int, outputs: Matrix) : unit =
        for row in 0 .. outputs.Rows - 1 do
            for col in 0 .. width - 1 do
                let index = outputs.Start row + col
                let energy = Matrix.powerAt outputs index

                if
                    energy > least
                    && energy > floors[firstBin + col]
                    && (col = 0 || energy >= Matrix.powerAt outputs (index - 1))
                    && (col = width - 1 || energy >= Matrix.powerAt outputs (index + 1))
                then
                    if table.IsSome then
                        this.Choose(levels.Length - 1, table.Value, first + row)

                    this.Record(energy, col)

    /// No unit probe can draw more from a delay than the energy there (Cauchy-Schwarz), so a branch whose
    /// energies are all under the floors holds no peak.
    member private _.Promising(energy: float[], first: int) : bool =
        let mutable any = false

        for col in 0 .. width - 1 do
            any <- any || (energy[first + col] > least && energy[first + col] > floors[firstBin + col])

        any

    member private this.Descend(level: int, parent: int, input: Matrix) : unit =
        let tables = levels[level].Tables
        let table = tables[if tables.Length > 1 then parent else 0]
        let unfolded = input.Reshape table.Weights.Cols

        if isNull (box buffers[level]) then
            buffers[level] <- Matrix(run, unfolded.Cols)

        for chunk in 0 .. (table.Weights.Rows - 1) / run do
            workers.Cancellation.ThrowIfCancellationRequested()
            let first = chunk * run
            let outputs = buffers[level].Block(0, min run (table.Weights.Rows - first))
            Matrix.clear outputs
            Products.multiplyAdd (table.Weights.Block(first, outputs.Rows)) unfolded outputs

            if level = levels.Length - 1 then
                this.Collect(Some table, first, outputs)
            else
                for row in 0 .. outputs.Rows - 1 do
                    let branch = outputs.Block(row, 1).Reshape(outputs.Cols / width)
                    Array.Clear energies
                    DelaySpectrum.addColumnEnergies branch energies 0

                    if this.Promising(energies, 0) then
                        this.Choose(level, table, first + row)
                        this.Descend(level + 1, first + row, branch)

    member this.Run(assumed: float[]) : Peak[] =
        assumed.CopyTo(values, 0)

        if this.Promising(spectrum.Energy, firstBin) then
            if levels.Length = 0 then
                this.Collect(None, 0, spectrum.Batches[batch])
            else
                this.Descend(0, 0, spectrum.Batches[batch])

        found.ToArray()

/// The coarse search: the matched filter, (73) in Sayeed et al., over all delays and directions at once. It is an
/// FFT and then one small product for each aperture; no response to a whole path is ever stored.
module internal Search =

    /// The share of a path's energy that the nearest grid point keeps at worst: a quarter cell off on every axis.
    let gridLoss (model: Model) : float = Math.Pow(0.8, float model.Unknowns.Length)

    /// The grid's peaks, strongest first, that are above `floors` (one for each delay bin) and at least `range`
    /// times the strongest of those. Neighbouring directions on one lobe each count as a peak. Energies are
    /// first divided by `dimming`, of a direction and a delay bin, which is never under 1.
    let peaks
        (workers: Workers)
        (levels: Level[])
        (assumed: float[])
        (spectrum: DelaySpectrum)
        (floors: float[], dimming: float[] -> int -> float)
        (range: float)
        : Peak[] =
        let search (batch: int) (known: float) =
            BatchSearch(workers, levels, spectrum, batch, floors, dimming, range, known).Run assumed

        let strongest (peaks: Peak[]) =
            peaks |> Array.fold (fun most peak -> Math.Max(most, peak.Energy)) 0.0

        let mutable fullest = 0

        for bin in 1 .. spectrum.Bins - 1 do
            if spectrum.Energy[bin] > spectrum.Energy[fullest] then
                fullest <- bin

        // The fullest batch goes first: its best peak prunes the others, whichever thread they run on.
        let lead = fullest / spectrum.Batches[0].Cols
        let found = Array.create spectrum.Batches.Length [||]
        found[lead] <- search lead 0.0
        let known = strongest found[lead]

        Workers.chunks workers found.Length 1 (float spectrum.Batches[0].Size * 100.0) (fun batch _ ->
            if batch <> lead then
                found[batch] <- search batch known)

        let all = Array.concat found
        let least = strongest all * range

        all
        |> Array.filter (fun peak -> peak.Energy >= least)
        |> Array.sortWith (fun a b -> b.Energy.CompareTo a.Energy)
