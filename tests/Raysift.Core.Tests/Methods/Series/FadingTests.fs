module Raysift.Core.Tests.FadingTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.SeriesScenes

let private line = sounderOf (rigOf 1 (level (linear 8 0.5)) single)

let private from azimuth =
    Path.create Complex.One |> Path.withValue Parameter.ArrivalAzimuth azimuth

[<Seeded(MaxTest = 10)>]
let ``the bound is that of the plain model with every gain unknown`` (seed: Seed) =
    let random = seed.Random()
    let rig, count = rigOf 9 (anySide random) single, 4

    let sounder, paths =
        Sounder.fading count (sounderOf rig), separatedPaths random 2 rig |> Simulation.fade count (random.Next())

    let samples (gains: Complex[]) path =
        gains |> Array.collect (fun gain -> times gain (Seq.toArray (response rig path)))

    let observed = Sounder.observes sounder

    let columns path = [
        yield! Array.map (slopeOf (samples (Path.gains path)) path) observed
        for s, unit in Array.allPairs [| 0 .. count - 1 |] [| Complex.One; Complex.ImaginaryOne |] do
            samples (Array.updateAt s unit (Array.zeroCreate count)) path
    ]

    let variances = variancesOf (Seq.collect columns paths) |> Array.splitInto 2

    for own, bounded in Array.zip variances (Bound.compute sounder 1e-16 paths never) do
        observed
        |> Array.iteri (fun i parameter ->
            Assert.Equal(1.0, (bounded.Std parameter).Value / sqrt (1e-16 * own[i]), 1e-3))

[<Seeded(MaxTest = 15)>]
let ``compressed snapshots give the same likelihood, even without noise`` (seed: Seed) =
    let random = seed.Random()
    let sounder = Sounder.fading 40 line

    let clean =
        Simulation.synthesize sounder (Simulation.fade 40 (random.Next()) [ from 0.3; from -0.5 ]) never

    let data = Samples.toMatrix sounder 1.0 (if random.Next 2 = 0 then clean else noisy 0.0 1 clean)
    let short, few = Fading.compress Workers.single (sounder, data)
    let probe = PathConversion.complete line [ from (uniform random -1.0 1.0) ]
    Assert.Equal(9 * 8, few.Size)
    Assert.Equal(1.0, Matrix.energy few / Matrix.energy data, 1e-9)

    Assert.Equal(
        (Projection.create Workers.single sounder.Model data probe).Explained,
        (Projection.create Workers.single short.Model few probe).Explained,
        1e-6
    )

[<Theory; InlineData(10.0, 100, false); InlineData(10.0, 100, true); InlineData(-6.0, 500, false)>]
let ``sources are found within their error bars, coherent or under the noise``
    (snrDb: float, count: int, isCoherent: bool)
    =
    let sounder, noise = Sounder.fading count line, 10.0 ** (-snrDb / 10.0)

    let errors, powers =
        [| 1..25 |]
        |> Array.map (fun seed ->
            let drawn = Simulation.fade count seed [ from -0.7; from 0.05; from 0.6 ]

            let paths =
                if isCoherent then
                    Array.map (Path.withGains (Path.gains drawn[0])) drawn
                else
                    drawn

            let estimate =
                Automatic.estimate quiet sounder [
                    Simulation.addNoise noise seed (Simulation.synthesize sounder paths never)
                ]

            Assert.All(estimate.Paths, fun path -> Assert.Equal(count, (Path.gains path.Path).Length))

            standardised sounder paths estimate,
            estimate.Paths |> Seq.averageBy (fun path -> (Path.tryMeanPower path.Path).Value))
        |> Array.unzip

    Assert.InRange(rms (Array.concat errors), 0.8, 1.2)
    Assert.InRange(Array.average powers, 0.93, 1.07)

[<Fact>]
let ``six equal sources on eight elements do not hide each other`` () =
    let sounder = Sounder.fading 200 line

    for seed in 1..5 do
        let paths = Simulation.fade 200 seed [ for i in 0..5 -> from (asin (0.3 * float i - 0.75)) ]

        let estimate =
            Automatic.estimate quiet sounder [
                Simulation.addNoise 0.1 seed (Simulation.synthesize sounder paths never)
            ]

        Assert.InRange(Array.max (Array.map abs (standardised sounder paths estimate)), 0.0, 4.0)

[<Theory; InlineData(1, 200); InlineData(6, 10)>]
let ``noise alone gives paths at the stated rate`` (tones: int, count: int) =
    let sounder = Sounder.fading count (sounderOf (rigOf tones (level (linear 8 0.5)) single))
    let silence, options = Array.zeroCreate (8 * tones * count), Options.withFalseAlarmRate 0.1 quiet

    let alarms =
        [| 1..300 |]
        |> Array.filter (fun seed ->
            (Estimator.sage options sounder (Simulation.addNoise 1.0 seed silence)).Paths.Count > 0)

    Assert.InRange(alarms.Length, 12, 48)

[<Fact>]
let ``fading paths are found on any sounder, wideband too`` () =
    let errors =
        [| 1..10 |]
        |> Array.collect (fun seed ->
            let random = Random seed
            let rig = { anyRig random with Tx = single }
            let sounder = Sounder.fading 6 ((if seed % 2 = 0 then Sounder.wideband else id) (sounderOf rig))
            let paths = separatedPaths random 3 rig |> Simulation.fade 6 seed

            standardised
                sounder
                paths
                (Automatic.estimate quiet sounder [ noisy 10.0 seed (Simulation.synthesize sounder paths never) ]))

    Assert.InRange(rms errors, 0.75, 1.25)

[<Fact>]
let ``port errors are fitted across fading snapshots`` () =
    let rig = rigOf 24 (level (linear 16 0.5)) single
    let sounder = Sounder.fading 12 (sounderOf rig)

    let paths, flaws =
        separatedPaths (Random 3) 3 rig |> Simulation.fade 12 1,
        FlawedSimulation.ordinary sounder [ FlawKind.PortGains ] 1

    let estimate =
        Automatic.estimate quiet sounder (FlawedSimulation.snapshots sounder flaws (paths, []) (1e-14, 1, 1) never)

    Assert.InRange(Array.max (Array.map abs (standardised sounder paths estimate)), 0.0, 4.0)
    Assert.Equal<FlawKind seq>([ FlawKind.PortGains ], estimate.Flaws |> Seq.map _.Kind)
