/// Diffuse scattering in simulations and bounds. The model is that of Cheng and Molisch, "Multi-cluster
/// Frequency-angle Diffuse Scattering Model and its Estimation": independent Gaussian clusters, each with the
/// covariance power * R_rx (x) R_tx (x) R_f.
module Raysift.Core.Scattering

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.Random

/// Keeps the draws of a seed apart from its noise.
[<Literal>]
let private Stream = 0x5ca77e2

/// Whether the diffuse model applies. It needs samples in frequency, no users, no fading paths, and arrays of no more than about 30 million directions times elements
/// in a tier, over all views.
let supports (sounder: Sounder) : bool =
    sounder.Band.Training.IsNone
    && Sounder.users sounder = 0
    && sounder.Model.Snapshots = 1
    && sounder.Ends |> Array.forall (SteeringGrid.fits [||])

/// Snapshots of `specular`, as from `Simulation.synthesize`, each with its own draw of the clusters and of white noise.
/// The seed fixes them.
let snapshots
    (sounder: Sounder)
    (specular: Complex[])
    (clusters: seq<Cluster>)
    (noise: float)
    (count: int)
    (seed: int)
    (cancellation: CancellationToken)
    : Complex[][] =
    Samples.check sounder specular
    Guard.within "the number of snapshots" 1.0 (floor (Sounder.MaxSamples / float specular.Length)) (float count)
    let addNoise, given = Simulation.noiseSource noise seed, Cluster.check sounder clusters
    let tensors = Array.init count (fun _ -> Samples.toMatrix sounder 1.0 specular)

    if given.Length > 0 then
        Realisation.addTo
            (Workers.until cancellation)
            (Xoshiro256StarStar(seed ^^^ Stream, false))
            sounder
            given
            tensors

    tensors |> Array.map (Samples.toSamplesWith addNoise sounder)

/// The mean power per sample that the clusters put into a measurement.
let meanPower (sounder: Sounder) (clusters: seq<Cluster>) (cancellation: CancellationToken) : float =
    Covariance.diffusePower (Covariance.ofClusters (Workers.until cancellation) sounder clusters 1.0)

/// The noise power that lies `snrDb` below the mean power of the samples in use: `specular`, and the clusters'.
let noisePower
    (sounder: Sounder)
    (snrDb: float)
    (specular: Complex[])
    (clusters: seq<Cluster>)
    (cancellation: CancellationToken)
    : float =
    Simulation.noiseBelow snrDb specular (if Seq.isEmpty clusters then 0.0 else meanPower sounder clusters cancellation)
    / sounder.Model.Live

/// A bound is asked for by itself, so it may take this many times as long as an estimate's error bars.
[<Literal>]
let private Patience = 4.0

/// `Bound.compute` with diffuse scattering besides the noise. Not knowing its parameters makes no difference.
/// Large problems are solved in subspaces, which can only raise the result.
let bound
    (sounder: Sounder)
    (clusters: seq<Cluster>)
    (noise: float)
    (paths: seq<Path>)
    (cancellation: CancellationToken)
    : BoundedPath[] =
    let workers = Workers.until cancellation
    Guard.require (sounder.Model.Snapshots = 1) "the bound of fading paths has no diffuse clusters"

    Bound.forPaths sounder noise paths (fun scaled ->
        let covariance = Covariance.ofClusters workers sounder clusters noise
        let contrast = Covariance.diffusePower covariance / noise

        Guard.require
            (contrast <= 1e9)
            "the diffuse power is over 90 dB above the noise, which is too much to compute with"

        let budget = Patience * GeneralisedFit.budget sounder scaled.Length
        snd (GeneralisedFit.improve workers (Weighting.choices workers true covariance) budget None (scaled, [||])))

/// Random clusters of the Saleh-Valenzuela model in Table 4 of the paper, with delays in resolution cells. Onsets
/// arrive 20 to 40 cells apart on average, over the first nine tenths of the band's period. Peak power per cell starts
/// at 1, falls by 0.04 to 0.07 nepers a cell, and each cluster loses up to 10 dB more. Decays are 0.2 to 0.5 a cell,
/// azimuths uniform, and kappas 2 to 4. Elevations, where observed, are within 20 degrees with kappas of 10 to 20.
let salehValenzuela (sounder: Sounder) (seed: int) : Cluster[] =
    Guard.require
        (sounder.Band.Count > 1 && sounder.Band.Training.IsNone)
        "the Saleh-Valenzuela model needs more than one frequency"

    let random = Xoshiro256StarStar(seed + Stream, false)
    let between (least: float) (most: float) = least + (most - least) * random.NextDouble()
    let cells = float (Band.cells sounder.Band)
    let cell = Band.period sounder.Band / cells
    let gap, fading = between 20.0 40.0, between 0.04 0.07
    let next (onset: float) = onset - gap * log (1.0 - random.NextDouble())
    let first = between 0.0 (min gap (cells / 4.0))

    let spread (cluster: Cluster) (angle: Parameter) =
        if angle = Parameter.ArrivalAzimuth || angle = Parameter.DepartureAzimuth then
            Cluster.withAngle angle (between -Math.PI Math.PI) (between 2.0 4.0) cluster
        else
            Cluster.withAngle angle (Double.DegreesToRadians(between -20.0 20.0)) (between 10.0 20.0) cluster

    // Clusters that the model puts 100 dB down are left out.
    Array.unfold
        (fun onset ->
            if onset < 0.9 * cells && fading * (onset - first) < 23.0 then
                Some(onset, next onset)
            else
                None)
        first
    |> Array.map (fun onset ->
        let decay = between 0.2 0.5
        let peak = exp (-fading * (onset - first)) * 10.0 ** (-(between 0.0 1.0))
        let cluster = Cluster.create (peak / decay) |> Cluster.withDelay (onset * cell) (decay / cell)
        Array.append sounder.Rx.Unknowns sounder.Tx.Unknowns |> Array.fold spread cluster)
