module Raysift.Core.Tests.DetectionTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private alarms rig options trials =
    let sounder = sounderOf rig
    let silence = Array.create (Array.reduce (*) (Sounder.shape sounder)) Complex.Zero

    Array.init trials (fun seed -> Estimator.sage options sounder (Simulation.addNoise 1e-12 seed silence))
    |> Array.filter (fun estimate -> estimate.Paths.Count > 0)
    |> Array.length

[<Theory>]
[<InlineData "eight samples">]
[<InlineData "one antenna">]
[<InlineData "one frequency">]
[<InlineData "linear">]
[<InlineData "sectors">]
[<InlineData "horn">]
[<InlineData "both ends">]
let ``noise alone gives a path about as often as stated, and no more`` (name: string) =
    let rig =
        match name with
        | "eight samples" -> rigOf 8 single single
        | "one antenna" -> rigOf 64 single single
        | "one frequency" -> rigOf 1 (planar 8 8 0.5) single
        | "linear" -> rigOf 24 (linear 8 0.5) single
        | "sectors" -> rigOf 16 (sectors 4) single
        | "horn" -> rigOf 24 horn single
        | _ -> rigOf 8 (planar 4 3 0.5) (linear 4 0.5)

    // 100 alarms are stated; three standard deviations are 28, and the formula errs on the safe side.
    Assert.InRange(alarms rig (Options.defaults |> Options.withFalseAlarmRate 0.1) 1000, 30, 128)

[<Fact>]
let ``at the default rate, noise gives no paths`` () =
    Assert.InRange(alarms (rigOf 24 (planar 4 4 0.5) single) Options.defaults 1000, 0, 3)
    Assert.InRange(alarms (rigOf 16 single single) Options.defaults 5000, 0, 12)

[<Fact>]
let ``for one antenna and known noise, the rate is Rice's for the periodogram`` () =
    let rice = 1000.0 * sqrt (Math.PI / 3.0 * 15.0) * exp -15.0
    close 1e-3 1.0 (Detection.falseAlarmRate (sounderOf (rigOf 1000 single single)) 1e9 15.0 / rice)

[<Fact>]
let ``a path a little above the threshold is found`` () =
    let rig = rigOf 32 (planar 4 4 0.5) single
    let sounder = sounderOf rig
    let clean = synthesize rig [ pathOf Complex.One 7e-8 0.3 0.2 ]
    let noise = energy clean / (2.5 * Detection.threshold sounder 1e-3 1)

    let counts =
        Array.init 100 (fun seed ->
            (Estimator.sage Options.defaults sounder (Simulation.addNoise noise seed clean)).Paths.Count)

    Assert.InRange((counts |> Array.filter ((=) 1)).Length, 96, 100)
