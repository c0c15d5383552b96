module Raysift.Core.Tests.CircularityTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private count = 601
let private sounder = sounderOf (rigOf count single single)

/// White noise whose tones at either side of the tone `mirror` have the correlation `rho` with each other's conjugates.
let private improper rho mirror seed =
    let circular = Simulation.addNoise 1.0 seed (Array.create count Complex.Zero)
    let across = (1.0 - sqrt (1.0 - rho * rho)) / max rho 1e-9

    circular
    |> Array.mapi (fun tone z -> z + across * Complex.Conjugate circular[(2 * mirror - tone + count) % count])

let private measured samples =
    Circularity.coefficient sounder 1e-3 (lazy (Samples.toMatrix sounder 1.0 samples))

[<Seeded(MaxTest = 30)>]
let ``the circularity coefficient is found, wherever the mirror lies`` (seed: Seed) =
    let random = seed.Random()
    let rho = uniform random 0.6 1.0
    close 0.2 rho (measured (improper rho (random.Next(280, 320)) (random.Next())))

[<Fact>]
let ``circular noise keeps its threshold, with strong paths in it too`` () =
    let raised paths =
        Array.init 200 (fun seed -> measured (Array.map2 (+) paths (improper 0.0 0 seed)))
        |> Array.filter (fun rho -> rho > 0.0)

    let paths = [
        for delay in [ 0.1; 0.13; 0.5 ] -> pathOf (Complex(3.0, 1.0)) (delay / (rigOf count single single).Step) 0.0 0.0
    ]

    atMost 1.0 (float (raised (Array.create count Complex.Zero)).Length)
    atMost 1.0 (float (raised (synthesize (rigOf count single single) paths)).Length)

[<Fact>]
let ``noise of one phase gives no more false paths than the rate allows`` () =
    let alarms =
        Array.init 100 (fun seed -> Estimator.sage Options.defaults sounder (improper 1.0 300 seed))
        |> Array.filter (fun estimate -> estimate.Paths.Count > 0)

    atMost 1.0 (float alarms.Length)
