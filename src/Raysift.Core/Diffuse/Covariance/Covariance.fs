namespace Raysift.Core

/// One Kronecker product in the covariance.
[<NoComparison; NoEquality>]
type internal Term = {
    /// Blank for the noise.
    Cluster: Cluster
    Power: float
    /// At each end, the weights on its grid; None where the term is white.
    Densities: float[] option[]
    /// At each end, the mean power per port, over `Power`.
    Gains: float[]
    /// The Toeplitz generator along the band's lattice, and its symbol.
    Generator: Matrix
    Symbol: float[]
}

/// The covariance of diffuse scattering and noise, (13) in Cheng and Molisch: a sum of Kronecker products.
[<NoComparison; NoEquality>]
type internal Covariance = {
    Sounder: Sounder
    /// One for each of the sounder's ends.
    Grids: SteeringGrid[]
    Noise: float
    /// The noise, then each cluster, with powers in units of the noise's.
    Terms: Term[]
    /// At each end, the `SteeringGrid.support` of the clusters.
    Supports: Lazy<(int * (int * int)[])[]>[]
}

module internal Covariance =

    /// A transform of the length that products along frequency need.
    let fourier (sounder: Sounder) : Fourier =
        Fourier(Toeplitz.embedding (Band.lattice sounder.Band).Count)

    /// The densities at one end summed with these weights for the terms, and the weight of those that are white.
    let mixture (terms: Term[]) (side: int, grid: SteeringGrid) (weights: float[]) : float[] * float =
        let sum = Array.zeroCreate (SteeringGrid.nodes grid)
        let mutable white = 0.0

        for t in 0 .. weights.Length - 1 do
            let term = terms[t]
            let others = term.Gains |> Array.removeAt side |> Array.fold (*) weights[t]

            match term.Densities[side] with
            | Some density -> Reals.addScaled others density 0 sum 0 sum.Length
            | None -> white <- white + others

        sum, white

    /// A node is left out if it could not add this share of the noise to any beam. A compact cluster keeps few.
    [<Literal>]
    let private Negligible = 1e-8

    let private supportAt
        (sounder: Sounder)
        (terms: Term[])
        (side: int)
        (grid: SteeringGrid, gains: float[])
        : (int * (int * int)[])[] =
        let powers, _ = mixture terms (side, grid) (terms |> Array.map _.Power)
        let samples = float (Model.samples sounder.Model)
        SteeringGrid.support grid (fun node -> powers[node] * gains[node] * samples > Negligible)

    let create (sounder: Sounder) (grids: SteeringGrid[]) (clusters: Cluster[]) (noise: float) : Covariance =
        let band, transform, gains =
            Band.lattice sounder.Band, fourier sounder, Array.map SteeringGrid.gains grids

        let term (power: float) (cluster: Cluster) (generator: Matrix) =
            let densities = grids |> Array.map (fun grid -> SteeringGrid.density grid cluster)

            {
                Cluster = cluster
                Power = power
                Densities = densities
                Gains =
                    Array.map2 (fun density gain -> Option.fold (fun _ -> Reals.inner gain) 1.0 density) densities gains
                Generator = generator
                Symbol = Toeplitz.symbol transform (fun _ -> 1.0) generator
            }

        let terms = [|
            term 1.0 Cluster.blank (Toeplitz.identity band.Count)
            for cluster in clusters do
                term
                    (Cluster.power cluster / noise)
                    cluster
                    ((Cluster.correlation band 1 band.Count cluster).Block(0, 1))
        |]

        {
            Sounder = sounder
            Grids = grids
            Noise = noise
            Terms = terms
            Supports = Array.zip grids gains |> Array.mapi (fun side own -> lazy (supportAt sounder terms side own))
        }

    /// The covariance of a caller's clusters, on grids made for them.
    let ofClusters (workers: Workers) (sounder: Sounder) (clusters: seq<Cluster>) (noise: float) : Covariance =
        let given = Cluster.check sounder clusters
        create sounder (sounder.Ends |> Array.map (SteeringGrid.create workers given)) given noise

    /// A term's mean power per sample, in units of the noise's.
    let meanPower (term: Term) : float = Array.fold (*) term.Power term.Gains

    /// The clusters' mean power per sample.
    let diffusePower (covariance: Covariance) : float =
        let band = covariance.Sounder.Band

        covariance.Noise * Array.sumBy meanPower covariance.Terms[1..] * float (Band.live band)
        / float band.Count

    /// v^H A v for each row v (first index) and each term's covariance A at one end.
    let atEnd (covariance: Covariance) (side: int) (vectors: Matrix) : float[][] =
        let densities = covariance.Terms |> Array.map (fun term -> term.Densities[side])

        SteeringGrid.forms covariance.Grids[side] covariance.Supports[side].Value (Array.choose id densities) vectors
        |> Array.mapi (fun row forms ->
            let white = Matrix.energy (vectors.Block(row, 1))

            densities
            |> Array.mapFold (fun next density -> if density.IsSome then forms[next], next + 1 else white, next) 0
            |> fst)

    /// The same along frequency, with the terms' powers.
    let alongBand (fourier: Fourier) (covariance: Covariance) (vectors: Matrix) : float[][] =
        let band = covariance.Sounder.Band
        let spread = Band.spread band (Band.weights band) vectors

        Array.init vectors.Rows (fun row ->
            let powers = Matrix.powers (fourier.Forward(spread.Block(row, 1))) 0

            let through (term: Term) =
                term.Power * max 0.0 (Reals.inner term.Symbol powers) / float powers.Length
            // The noise does not pass through the band's weights.
            Array.append [| Matrix.energy (vectors.Block(row, 1)) |] (Array.map through covariance.Terms[1..]))
