/// Measurements made from known paths.
module Raysift.Core.Simulation

open System.Numerics
open System.Threading
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

/// The noiseless measurement of `paths`, with the axes of `Sounder.shape`. A path's own angles and gains are used
/// where it has them, even those that the sounder does not estimate.
let synthesize (sounder: Sounder) (paths: seq<Path>) (cancellation: CancellationToken) : Complex[] =
    let tensor = Model.empty sounder.Model
    let workers = Workers.until cancellation
    let exact, complete = PathConversion.exact sounder paths
    Model.accumulate workers exact.Model 1.0 complete tensor
    Samples.toSamples sounder tensor

/// The paths with Rayleigh gains for `count` snapshots, unless they have gains already. The first snapshot keeps a path's gain, and
/// the others are independent, with its mean power or else its gain squared. The seed fixes them.
let fade (count: int) (seed: int) (paths: seq<Path>) : Path[] =
    Guard.within "the number of snapshots" 1.0 Sounder.MaxSamples (float count)
    let normal = Normal(0.0, sqrt 0.5, Xoshiro256StarStar(~~~seed, false))

    let draw (path: Path) =
        let size = path.MeanPower |> Option.fold (fun _ -> sqrt) path.Gain.Magnitude

        {
            path with
                Later = Array.init (count - 1) (fun _ -> [| size * Complex(normal.Sample(), normal.Sample()) |])
        }

    paths |> Seq.toArray |> Array.map (fun path -> if path.Later.Length > 0 then path else draw path)

/// The noise power per sample that lies `snrDb` below the mean power of `samples` plus `diffusePower`.
let internal noiseBelow (snrDb: float) (samples: Complex[]) (diffusePower: float) : float =
    Guard.within "the signal-to-noise ratio in dB" -200.0 200.0 snrDb
    let power = Array.averageBy Matrix.power samples + diffusePower
    Guard.require (power > 0.0) "the paths carry no power, so a signal-to-noise ratio sets no noise level"
    Guard.finite "the paths' power" power
    power / 10.0 ** (snrDb / 10.0)

/// The noise power per sample that lies `snrDb` below the mean power of `samples`.
let noisePower (snrDb: float) (samples: Complex[]) : float = noiseBelow snrDb samples 0.0

/// A function that adds white noise of this power to a copy of some samples, new noise at every call.
let internal noiseSource (power: float) (seed: int) : Complex[] -> Complex[] =
    Guard.within "the noise power" 0.0 1e300 power
    let normal = Normal(0.0, sqrt (power / 2.0), Xoshiro256StarStar(seed, false))

    Array.map (fun sample ->
        if power = 0.0 then
            sample
        else
            sample + Complex(normal.Sample(), normal.Sample()))

/// A copy of `samples` with white, circular Gaussian noise of this power per sample. The seed fixes the noise.
let addNoise (power: float) (seed: int) (samples: Complex[]) : Complex[] = noiseSource power seed samples
