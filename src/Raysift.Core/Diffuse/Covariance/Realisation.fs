/// Random draws of diffuse scattering.
module internal Raysift.Core.Realisation

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.Integration

/// A Gauss-Legendre panel of this many nodes spans 4 resolution cells or 4 time constants, to about 1e-9.
[<Literal>]
let private PanelNodes = 14

/// Time constants after which a cluster has ended: it is 100 dB down.
[<Literal>]
let private Lifetime = 23.0

/// Directions with less than this share of the density are left out.
[<Literal>]
let private MinWeight = 1e-14

/// Delays, and the powers there, that sum to the cluster's correlation along the band. A tail that outlasts the
/// band's period is wrapped into it.
let private echoes (band: Band) (cluster: Cluster) : (float * float)[] =
    if band.Count = 1 then
        [| 0.0, 1.0 |]
    else
        let decay, period = Cluster.concentration Parameter.Delay cluster, Band.period band
        let span = min (period * float (Band.fineness band)) (Lifetime / decay)
        let panels = int (ceil (span * max decay (float (Band.cells band) / period) / 4.0))
        let rule = GaussLegendreRule(0.0, span / float panels, PanelNodes)

        let nodes = [|
            for panel in 0 .. panels - 1 do
                for i in 0 .. PanelNodes - 1 do
                    let lag = span * float panel / float panels + rule.GetAbscissa i
                    cluster.Slots[int Parameter.Delay] + lag, rule.GetWeight i * exp (-decay * lag)
        |]

        let total = Array.sumBy snd nodes
        nodes |> Array.map (fun (delay, weight) -> delay, weight / total)

/// Independent rows with the cluster's power and its correlation along the band; zeros where not `isLive`.
let private sweeps (workers: Workers) (random: Random) (band: Band) (cluster: Cluster) (isLive: bool[]) : Matrix =
    let result = Matrix(isLive.Length, band.Count)
    let aperture, values = Band.aperture band, Array.zeroCreate Path.slots

    for run in Array.chunkBySize 32 (echoes band cluster) do
        let responses, gains = Matrix(run.Length, band.Count), Matrix(isLive.Length, run.Length)

        for i in 0 .. run.Length - 1 do
            values[int Parameter.Delay] <- fst run[i]
            aperture.Respond values (responses.Block(i, 1))

        for i in 0 .. gains.Size - 1 do
            if isLive[i / run.Length] then
                gains.Re[i] <- Normal.Sample(random, 0.0, 1.0)
                gains.Im[i] <- Normal.Sample(random, 0.0, 1.0)

        Matrix.scaleColumns (run |> Array.map (fun (_, share) -> sqrt (share * Cluster.power cluster / 2.0))) gains

        Workers.chunks workers gains.Rows 64 (float responses.Size) (fun first count ->
            Products.multiplyAdd (gains.Block(first, count)) responses (result.Block(first, count)))

    result

/// A square root of a cluster's covariance at one end: which of its inputs matter, and its product with a matrix
/// that has a row for each input.
let private mixer (workers: Workers) (grid: SteeringGrid) (density: float[] option) : bool[] * (Matrix -> Matrix) =
    let ports = SteeringGrid.ports grid

    match density with
    | None -> Array.create ports true, id
    | Some _ when ports <= Hermitian.MaxOrder ->
        let covariance =
            SteeringGrid.compress workers (SteeringGrid.outputs workers grid (Matrix.identity ports)) density

        let root = Hermitian.eigen covariance |> Hermitian.map (fun value -> sqrt (max value 0.0))
        Array.create ports true, Products.multiply root
    | Some weights ->
        let radiate (inputs: Matrix) =
            let amplitudes = Matrix.transpose inputs
            Matrix.scaleColumns (Array.map sqrt weights) amplitudes
            Matrix.transpose (SteeringGrid.radiate workers grid amplitudes)

        weights |> Array.map (fun weight -> weight > MinWeight), radiate

/// Adds an independent draw of each cluster to each of `tensors`, in place.
let addTo (workers: Workers) (random: Random) (sounder: Sounder) (clusters: Cluster[]) (tensors: Matrix[]) : unit =
    let grids = sounder.Ends |> Array.map (SteeringGrid.create workers clusters)

    let mix (before: int, partial: Matrix) (live: bool[], apply: Matrix -> Matrix) =
        let slabs = partial.Reshape(before * live.Length)

        let mixed =
            Matrix.stack (Array.init before (fun i -> apply (slabs.Block(i * live.Length, live.Length))))

        mixed.Rows, mixed

    for cluster in clusters do
        let mixers = grids |> Array.map (fun grid -> mixer workers grid (SteeringGrid.density grid cluster))

        let inputs =
            mixers |> Array.fold (fun count (live, _) -> count * float live.Length) (float sounder.Band.Count)

        Guard.within "the number of directions times frequencies in a diffuse cluster" 1.0 1.4e8 inputs

        let isLive =
            mixers
            |> Array.fold (fun slow (fast, _) -> slow |> Array.collect (fun live -> Array.map ((&&) live) fast)) [|
                true
            |]

        let draw () =
            snd (Array.fold mix (1, sweeps workers random sounder.Band cluster isLive) mixers)

        for tensor in tensors do
            let snapshots = tensor.Reshape(Sounder.snapshots sounder)

            match Sounder.timing sounder with
            | Some timing when Cluster.has Parameter.Doppler cluster ->
                let switched = Switching.rowTimes (sounder.Ends |> Array.map _.Manifold)

                for doppler, share in DopplerSpread.nodes timing cluster do
                    let own, turns = (draw ()).Reshape switched.Length, Timing.turns timing.Times doppler
                    Matrix.scaleRows (Timing.turns switched doppler) own
                    Matrix.scalePlanes (sqrt share) (sqrt share) turns
                    Products.multiplyAdd (turns.Reshape turns.Cols) (own.Reshape 1) snapshots
            | _ ->
                for index in 0 .. snapshots.Rows - 1 do
                    Matrix.addScaled 1.0 ((draw ()).Reshape 1) (snapshots.Block(index, 1))
