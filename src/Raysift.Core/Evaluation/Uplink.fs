/// The users' channels behind a combiner, and the scenarios of Wang et al., "Integrated Channel Estimation and Sensing
/// for Near-Field ELAA Systems".
module Raysift.Core.Uplink

open System
open System.Numerics
open System.Threading
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

let private requireUsers (sounder: Sounder) : unit =
    Guard.require (Sounder.users sounder > 0) "the setup has no users"

/// A function that gives a user's channel for some paths. The receiver is as given, but for its beams.
let private channelOf (sounder: Sounder) (cancellation: CancellationToken) : seq<Path> -> int -> Complex[] =
    requireUsers sounder

    let narrow =
        Sounder.create sounder.Band { sounder.Rx.Given with BeamsY = None; BeamsZ = None } Antennas.single

    let bare = if Sounder.isWideband sounder then Sounder.wideband narrow else narrow

    fun paths ->
        let complete = PathConversion.complete sounder paths |> Array.map (PathConversion.publish sounder 1.0)
        fun user -> Simulation.synthesize bare (complete |> Array.filter (Path.tryUser >> (=) (Some user))) cancellation

/// Each user's channel at the receiver's elements, before any beams: by view, element and frequency, the last fastest.
let channels (sounder: Sounder) (paths: seq<Path>) (cancellation: CancellationToken) : Complex[][] =
    let size =
        float (Antennas.sweeps sounder.Rx.Given)
        * float (Antennas.elements sounder.Rx.Given)
        * float sounder.Band.Count

    Guard.within "the number of samples in all channels" 0.0 Sounder.MaxSamples (size * float (Sounder.users sounder))
    Array.init (Sounder.users sounder) (channelOf sounder cancellation paths)

/// The energy of the error in those channels, over that of the true ones: (66).
let nmse (sounder: Sounder) (truth: seq<Path>) (found: seq<Path>) (cancellation: CancellationToken) : float =
    let channel = channelOf sounder cancellation
    let real, estimated = channel truth, channel found

    let errors, energies =
        Array.init (Sounder.users sounder) (fun user ->
            let own = real user
            Array.map2 (-) own (estimated user) |> Array.sumBy Matrix.power, Array.sumBy Matrix.power own)
        |> Array.unzip

    Guard.require (Array.sum energies > 0.0) "the true paths carry no power"
    max 1e-30 (Array.sum errors / Array.sum energies)

/// A combiner, elements by chains, of random phases. Its columns have unit length.
let randomCombiner (elements: int) (chains: int) (seed: int) : Complex[,] =
    Guard.within "the number of elements" 2.0 1e6 (float elements)
    Guard.within "the number of chains" 2.0 (min (float elements) (1.6e7 / float elements)) (float chains)
    let random = Xoshiro256StarStar(seed, false)

    Array2D.init elements chains (fun _ _ ->
        Complex.FromPolarCoordinates(1.0 / sqrt (float elements), Math.Tau * random.NextDouble()))

/// Keeps the draws of a seed apart from its noise.
[<Literal>]
let private Stream = 0x0e1aa

/// Paths for each user from `draw`, which gets the random source and a function that places a path.
let private scenario
    (sounder: Sounder)
    (seed: int)
    (draw: Random -> (float -> (float -> Complex) -> Path) -> Path[])
    : Path[] =
    requireUsers sounder
    let random = Xoshiro256StarStar(seed ^^^ Stream, false)
    let between (least: float) (most: float) = least + (most - least) * random.NextDouble()

    let isInside =
        sounder.Rx.Antennas.Ranges |> Option.forall (fun (least, most) -> least <= 20.0 && most >= 80.0)

    Guard.require isInside "the scenario's ranges, 20 to 80 m, are not within the setup's"

    let place (user: int) (extraDelay: float) (gainAt: float -> Complex) =
        let range, azimuth =
            between 20.0 80.0, sounder.Rx.Symmetry.Boresight + between (-Math.PI / 3.0) (Math.PI / 3.0)

        Path.create (gainAt range)
        |> Path.withUser user
        |> Path.withValue Parameter.Range range
        |> Path.withValue Parameter.Delay (range / sounder.Band.Speed + extraDelay)
        |> Path.withValue Parameter.ArrivalAzimuth (Angle.wrap azimuth)
        |> Path.withValue Parameter.ArrivalElevation (ArrayManifold.assumedElevation sounder.Rx)

    Array.init (Sounder.users sounder) (place >> draw random) |> Array.concat

/// VI-B: a direct path for each user, from 20 to 80 m and within 60 degrees of boresight. Its gain is that of free
/// space, with an absorption of 0.01 per metre.
let lineOfSight (sounder: Sounder) (seed: int) : Path[] =
    let wavelength = Band.wavelength sounder.Band

    let gainAt (range: float) =
        Complex.FromPolarCoordinates(
            wavelength / (4.0 * Math.PI * range) * exp (-0.005 * range),
            -Math.Tau * range / wavelength
        )

    scenario sounder seed (fun _ place -> [| place 0.0 gainAt |])

/// VI-C: one or two scatterers for each user, placed in the same way and up to 2 ns from it. Gains are Rayleigh, after a
/// loss of 61.4 + 20 log10(range) + 7 dB with 5.8 dB of shadowing.
let scattered (sounder: Sounder) (seed: int) : Path[] =
    Guard.require (not sounder.Rx.IsTied) "the scenario with scatterers does not fit a setup in line of sight"

    scenario sounder seed (fun random place ->
        let gainAt (range: float) =
            let deviation =
                sqrt 0.5 * 10.0 ** (-(68.4 + 20.0 * log10 range + Normal.Sample(random, 0.0, 5.8)) / 20.0)

            Complex(Normal.Sample(random, 0.0, deviation), Normal.Sample(random, 0.0, deviation))

        Array.init (random.Next(1, 3)) (fun _ -> place (2e-9 * random.NextDouble()) gainAt))
