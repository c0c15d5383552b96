module Raysift.Core.Tests.SearchTests

open System
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private peaks rig samples floor range =
    let sounder = sounderOf rig
    let data = Samples.toMatrix sounder 1.0 samples
    let spectrum = DelaySpectrum.create sounder.Band data.Rows (float data.Rows)
    DelaySpectrum.refresh Workers.all data spectrum
    let levels = DirectionGrid.levels Workers.all sounder

    Search.peaks
        Workers.all
        levels
        (Sounder.assumed sounder)
        [| spectrum |]
        (Array.create spectrum.Bins floor, fun _ _ -> 1.0)
        range

[<Seeded>]
let ``a peak's energy is the plain matched filter's, to single precision`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy 0.0 (random.Next())
    let found = peaks rig samples 0.0 0.1
    Assert.NotEmpty found

    for peak in Array.truncate 5 found do
        let probe = (response rig (Path.at peak.Values)).Normalize 2.0
        close 1e-5 1.0 (probe.ConjugateDotProduct(CreateVector.DenseOfArray samples).Magnitude ** 2.0 / peak.Energy)

[<Seeded(MaxTest = 3)>]
let ``a tall panel's peak has the matched filter's energy, though its tiers are searched in single precision``
    (seed: Seed)
    =
    let random, rig = seed.Random(), rigOf 20 (planar 3 17 0.5) single
    let samples = synthesize rig (separatedPaths random 2 rig) |> noisy 0.0 1
    let peak = (peaks rig samples 0.0 0.1)[0]
    let probe = (response rig (Path.at peak.Values)).Normalize 2.0
    close 1e-5 1.0 (probe.ConjugateDotProduct(CreateVector.DenseOfArray samples).Magnitude ** 2.0 / peak.Energy)

[<Seeded(MaxTest = 100)>]
let ``the grid keeps at least its stated share of any path in view`` (seed: Seed) =
    let random = seed.Random()
    let rig = anyRig random
    let samples = synthesize rig (separatedPaths random 1 rig)
    let best = (peaks rig samples 0.0 0.5)[0]
    Assert.InRange(best.Energy / energy samples, Search.gridLoss (sounderOf rig), 1.0 + 1e-5)

[<Seeded>]
let ``pruning by a floor loses no peak above it`` (seed: Seed) =
    let random = seed.Random()
    let rig, truth = anyScene random
    let samples = synthesize rig truth |> noisy 10.0 (random.Next())
    let all = peaks rig samples 0.0 1e-3 |> Array.map _.Energy
    let floor = 0.7 * all[0]

    Assert.Equal<float>(
        all |> Array.filter (fun peak -> peak > floor),
        peaks rig samples floor 1e-3 |> Array.map _.Energy
    )

[<Fact>]
let ``an array typed in millimetres is refused before its grid is built`` () =
    let rig = rigOf 4 (planar 8 8 500.0 |> viewed [ 0.0; 2.0 ]) single

    let error =
        Assert.Throws<ArgumentException>(fun () -> peaks rig (Array.create 512 Complex.One) 0.0 0.1 |> ignore)

    Assert.Contains("metres", error.Message)
