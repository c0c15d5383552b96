/// Measurements made from known paths.
module Raysift.Core.Simulation

open System.Numerics
open System.Threading
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

/// The noiseless measurement of `paths`, with the axes of `Sounder.shape`. A path's own angles are used where
/// it has them, even those that the sounder does not estimate.
let synthesize (sounder: Sounder) (paths: seq<Path>) (cancellation: CancellationToken) : Complex[] =
    let tensor = Model.empty sounder.Model
    let workers = { Workers.all with Cancellation = cancellation }
    Model.accumulate workers sounder.Model 1.0 (Sounder.complete sounder paths) tensor
    Sounder.toSamples sounder tensor

/// The noise power per sample that lies `snrDb` below the mean power of `samples`.
let noisePower (snrDb: float) (samples: Complex[]) : float =
    Guard.within "the signal-to-noise ratio in dB" -200.0 200.0 snrDb
    let power = Array.averageBy Matrix.power samples
    Guard.require (power > 0.0) "the paths carry no power, so a signal-to-noise ratio sets no noise level"
    Guard.finite "the paths' power" power
    power / 10.0 ** (snrDb / 10.0)

/// A copy of `samples` with white, circular Gaussian noise of this power per sample. The seed fixes the noise.
let addNoise (power: float) (seed: int) (samples: Complex[]) : Complex[] =
    Guard.within "the noise power" 0.0 1e300 power
    let normal = Normal(0.0, sqrt (power / 2.0), Xoshiro256StarStar(seed, false))
    samples |> Array.map (fun sample -> sample + Complex(normal.Sample(), normal.Sample()))
