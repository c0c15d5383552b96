namespace Raysift.Core

open System

/// The arrays' apertures at one frequency, and that frequency's share in the response across a block of the band.
[<NoComparison; NoEquality>]
type internal FrequencyNode = {
    /// The frequency less the carrier.
    Offset: float
    /// For each component.
    Arrays: Aperture[][]
    Shares: float[]
}

/// A run of frequencies within which the arrays' responses are interpolated between a few nodes.
[<NoComparison; NoEquality>]
type internal SubBand = { First: int; Count: int; Nodes: FrequencyNode[] }

/// measurement = sum over paths of gain * (outer product of the apertures' responses). The last aperture runs
/// along the columns of the measurement's matrix.
///
/// A polarised path has several *components*, one for each pair of polarisations. They share its parameters and each have a
/// gain. In a wideband model, a component is a sum of outer products, one for each frequency node.
[<NoComparison; NoEquality>]
type internal Model = {
    /// The first component's, at the carrier.
    Apertures: Aperture[]
    /// Those of any further components.
    Others: Aperture[][]
    /// Empty in a narrowband model.
    SubBands: SubBand[]
    Unknowns: Unknown[]
    /// The share of the samples that are measured. The others are zero, in the data and in every response.
    Live: float
    /// Replaces parameter values, in place, by the equivalent ones that are reported.
    Fold: float[] -> unit
    /// The snapshots that share the paths' parameters, each with gains of its own. They follow each other down the rows.
    Snapshots: int
    /// The measured snapshots that those stand for. Fewer can hold the same sums of squares.
    Measured: int
}

module internal Model =

    /// The narrowband model of one component.
    let create (apertures: Aperture[]) (unknowns: Unknown[]) (fold: float[] -> unit) : Model = {
        Apertures = apertures
        Others = [||]
        SubBands = [||]
        Unknowns = unknowns
        Live = 1.0
        Fold = fold
        Snapshots = 1
        Measured = 1
    }

    /// Each component's apertures at the carrier.
    let components (model: Model) : Aperture[][] = Array.append [| model.Apertures |] model.Others

    /// The gains of one path.
    let gains (model: Model) : int = 1 + model.Others.Length

    /// The real unknowns of one path.
    let width (model: Model) : int = 2 * gains model + model.Unknowns.Length

    let samples (model: Model) : int =
        model.Apertures |> Array.fold (fun size aperture -> size * aperture.Length) model.Snapshots

    /// One snapshot's rows of a matrix that has all of them, sharing its storage.
    let snapshot (model: Model) (index: int) (matrix: Matrix) : Matrix =
        let rows = matrix.Rows / model.Snapshots
        if model.Snapshots = 1 then matrix else matrix.Block(index * rows, rows)

    /// A measurement of zeros.
    let empty (model: Model) : Matrix =
        let cols = model.Apertures[model.Apertures.Length - 1].Length
        Matrix(samples model / cols, cols)

    /// The position of a parameter among the unknowns, or -1.
    let indexOf (model: Model) (parameter: Parameter) : int =
        Array.FindIndex(model.Unknowns, fun unknown -> unknown.Parameter = parameter)

    /// The shortest way from one place to another along each unknown, in resolution cells.
    let offsets (model: Model) (from: float[]) (target: float[]) : float[] =
        model.Unknowns
        |> Array.map (fun unknown ->
            let slot = int unknown.Parameter
            Math.IEEERemainder(target[slot] - from[slot], unknown.Period) * unknown.Rate / Aperture.Cell)

    /// A place moved by some resolution cells along each unknown.
    let shifted (model: Model) (cells: float[]) (from: float[]) : float[] =
        let values = Array.copy from

        for unknown, step in Array.zip model.Unknowns cells do
            values[int unknown.Parameter] <- values[int unknown.Parameter] + step * Aperture.Cell / unknown.Rate

        model.Fold values
        values

    /// The samples of noise in a matrix of the model, or of a part of it.
    let samplesIn (model: Model) (matrix: Matrix) : float =
        float matrix.Size * float model.Measured / float model.Snapshots

    /// The samples that are measured.
    let live (model: Model) : float =
        model.Live * float (samples model / model.Snapshots) * float model.Measured

    /// The gains of one path in the snapshots after the first. Each takes one noise power out of the data.
    let laterGains (model: Model) : float = float (gains model) * float (model.Measured - 1)

    /// The complex degrees of freedom that are left for the noise after fitting `count` paths.
    let freedom (model: Model) (count: int) : float =
        live model - float count * (float (width model) / 2.0 + laterGains model)

    /// For each mode, the responses of all paths' first components, then those of their second, and so on.
    let factors (slopes: bool) (components: Aperture[][]) (paths: Path[]) : Factor[] =
        Array.init components[0].Length (fun mode ->
            Aperture.factorOf slopes paths (components |> Array.map (fun polarisation -> polarisation[mode])))

    let release (all: Factor[]) : unit =
        all |> Array.iter (fun factor -> Scratch.releaseMatrix factor.Vectors)

    /// The band's responses, without derivatives, in the order of `factors`.
    let sweeps (model: Model) (paths: Path[]) : Matrix =
        (Aperture.factorOf false paths (Array.create (gains model) (Array.last model.Apertures))).Vectors

    /// The part of `sweeps` within a block, times a node's shares, in scratch storage.
    let share (block: SubBand) (node: FrequencyNode) (sweeps: Matrix) : Matrix =
        let part = Scratch.rentMatrix sweeps.Rows block.Count

        for row in 0 .. sweeps.Rows - 1 do
            Matrix.copyTo (part.Block(row, 1)) (sweeps.Block(row, 1).Columns(block.First, block.Count))

        Matrix.scaleColumns node.Shares part
        part

    /// The last aperture's exponentials, if it has any that are `wanted`, and the place on them of each row of `factors`.
    let exponentials (model: Model) (wanted: Exponentials -> bool) (paths: Path[]) : (Exponentials * float[]) option =
        let last = Array.last model.Apertures

        match last.Exponentials with
        | Some along when wanted along ->
            Some(
                along,
                Array.init (gains model * paths.Length) (fun s -> paths[s % paths.Length].Values[int last.Unknowns[0]])
            )
        | _ -> None

    /// The same if `Nufft` is the faster way to `depth` vectors of each.
    let private gridded (model: Model) (depth: int) (paths: Path[]) : (Exponentials * float[]) option =
        let rows = samples model / model.Snapshots / (Array.last model.Apertures).Length
        exponentials model (fun along -> Nufft.pays along rows (gains model * paths.Length, depth)) paths

    /// `Contraction.withSlopes` in a narrowband model, for some paths and their `factors` with derivatives.
    let correlate (workers: Workers) (model: Model) (paths: Path[], all: Factor[]) (tensor: Matrix) : Matrix =
        match gridded model 2 paths with
        | Some places -> Nufft.correlate workers tensor all[.. all.Length - 2] places
        | None -> Contraction.withSlopes workers tensor all

    /// The multiply-adds that a path's responses at a frequency node take as long as, at the least.
    [<Literal>]
    let NodeCost = 2000.0

    /// Synthesis: adds `sign` times the paths to `tensor`, in place.
    let accumulate (workers: Workers) (model: Model) (sign: float) (paths: Path[]) (tensor: Matrix) : unit =
        let addTo (count: int) (add: Matrix -> Numerics.Complex[] -> unit) =
            for index in 0 .. model.Snapshots - 1 do
                let weight (i: int) =
                    let path, g = paths[i % paths.Length], i / paths.Length % gains model
                    (if index = 0 then Path.componentGain g path else path.Later[index - 1].[g]) * sign

                add (snapshot model index tensor) (Array.init count weight)

        if paths.Length = 0 then
            ()
        elif model.SubBands.Length = 0 then
            let all = factors false (components model) paths

            addTo (gains model * paths.Length) (fun own ->
                match gridded model 1 paths with
                | Some places -> Nufft.addTo workers own all[.. all.Length - 2] places
                | None -> OuterSum.addTo workers own (all |> Array.map _.Vectors))

            release all
        else
            let along = sweeps model paths

            for block in model.SubBands do
                let byNode =
                    block.Nodes
                    |> Workers.map workers (NodeCost * float paths.Length) (fun node -> factors false node.Arrays paths)

                let arrays = Array.transpose byNode |> Array.map (Array.map _.Vectors >> Matrix.stack)
                let shares = block.Nodes |> Array.map (fun node -> share block node along)
                let band = Scratch.stack shares

                addTo band.Rows (fun own ->
                    OuterSum.addTo workers (own.Columns(block.First, block.Count)) (Array.append arrays [| band |]))

                Array.iter release byNode
                Array.iter Scratch.releaseMatrix (Array.append shares [| band |])

            Scratch.releaseMatrix along
