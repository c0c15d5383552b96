namespace Raysift.Core

/// One Kronecker product in the covariance.
[<NoComparison; NoEquality>]
type internal Term = {
    Power: float
    /// At each end, the weights on its fan; None where the term is white.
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
    Fans: Fan[]
    Noise: float
    /// The noise, then each cluster, with powers in units of the noise's.
    Terms: Term[]
}

module internal Covariance =

    /// A transform of the length that products along frequency need.
    let fourier (sounder: Sounder) : Fourier =
        Fourier(Toeplitz.embedding (Band.lattice sounder.Band).Count)

    let create (sounder: Sounder) (fans: Fan[]) (clusters: Cluster[]) (noise: float) : Covariance =
        let band, transform, gains = Band.lattice sounder.Band, fourier sounder, Array.map Fan.gains fans

        let term (power: float) (cluster: Cluster) (generator: Matrix) =
            let densities = fans |> Array.map (fun fan -> Fan.density fan cluster)

            {
                Power = power
                Densities = densities
                Gains =
                    Array.map2 (fun density gain -> Option.fold (fun _ -> Reals.inner gain) 1.0 density) densities gains
                Generator = generator
                Symbol = Toeplitz.symbol transform (fun _ -> 1.0) generator
            }

        {
            Sounder = sounder
            Fans = fans
            Noise = noise
            Terms = [|
                term 1.0 Cluster.blank (Toeplitz.identity band.Count)
                for cluster in clusters do
                    term
                        (Cluster.power cluster / noise)
                        cluster
                        ((Cluster.correlation band 1 band.Count cluster).Block(0, 1))
            |]
        }

    /// The covariance of a caller's clusters, on fans made for them.
    let ofClusters (workers: Workers) (sounder: Sounder) (clusters: seq<Cluster>) (noise: float) : Covariance =
        let given = Cluster.check sounder clusters
        create sounder (sounder.Ends |> Array.map (Fan.create workers given)) given noise

    /// A term's mean power per sample, in units of the noise's.
    let meanPower (term: Term) : float = Array.fold (*) term.Power term.Gains

    /// The clusters' mean power per sample.
    let diffusePower (covariance: Covariance) : float =
        let band = covariance.Sounder.Band

        covariance.Noise * Array.sumBy meanPower covariance.Terms[1..] * float (Band.live band)
        / float band.Count

    /// v^H A v for each row v (first index) and each term's covariance A at one end.
    let atEnd (workers: Workers) (covariance: Covariance) (side: int) (vectors: Matrix) : float[][] =
        let result = Array.zeroCreate vectors.Rows
        let fan = covariance.Fans[side]
        let inside = if vectors.Rows > 16 then Workers.alone workers else workers

        Workers.chunks workers vectors.Rows 16 (float (Fan.nodes fan * fan.Tiers[0].Rows)) (fun first count ->
            let outputs = Fan.outputs inside fan (vectors.Block(first, count))

            for row in 0 .. count - 1 do
                let powers = Matrix.powers outputs row

                result[first + row] <-
                    covariance.Terms
                    |> Array.map (fun term ->
                        match term.Densities[side] with
                        | Some weights -> Reals.inner weights powers
                        | None -> Matrix.energy (vectors.Block(first + row, 1)))

            Scratch.releaseMatrix outputs)

        result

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
