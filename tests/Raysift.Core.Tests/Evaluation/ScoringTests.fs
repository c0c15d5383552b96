module Raysift.Core.Tests.ScoringTests

open System
open System.Numerics
open System.Threading
open MathNet.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private real (size: float) = Complex(size, 0.0)

[<Seeded(MaxTest = 100)>]
let ``no assignment is cheaper than the one found`` (seed: Seed) =
    let random = seed.Random()
    let rows, cols, price = random.Next 6, random.Next 6, uniform random 0.0 0.6
    let costs = Array2D.init rows cols (fun _ _ -> float (random.Next 8) / 8.0)

    // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
    let rec cheapest row (free: Set<int>) =
        if row = rows then
            price * float free.Count
        else
            List.min (
                price + cheapest (row + 1) free
                :: [ for col in free -> costs[row, col] + cheapest (row + 1) (free.Remove col) ]
            )

    let partners = Assignment.withPrice Workers.all rows cols price (Array2D.get costs)
    let used = Array.choose id partners
    Assert.Distinct used

    let total =
        partners |> Array.mapi (fun row -> Option.fold (fun _ col -> costs[row, col]) price) |> Array.sum

    close 1e-12 (cheapest 0 (Set [ 0 .. cols - 1 ])) (total + price * float (cols - used.Length))

[<Fact>]
let ``pairs, missed paths, ghosts and errors are those worked out on paper`` () =
    let truth = [
        pathOf (real 1.0) 10e-9 3.1 0.0
        pathOf (real 0.1) 50e-9 0.0 1.5
        pathOf (real 0.5) 30e-9 1.0 0.0
    ]

    let found = [
        pathOf (real 0.5) 90e-9 -1.0 0.0
        pathOf (real 0.11) 50.2e-9 Math.PI 1.5
        pathOf (real -1.0) 9.9e-9 -3.1 0.0
    ]

    let association = Scoring.associate Scoring.defaults truth found CancellationToken.None
    Assert.Equal<int * int>([ 0, 2; 1, 1 ], association.Pairs)
    Assert.Equal((2, 0), (Assert.Single association.Missed, Assert.Single association.Ghosts))
    let errors kind = (association.Errors kind).Value
    Array.iter2 (close 1e-12) [| Math.Tau - 6.2; Math.PI - 3.0 |] (errors Difference.Arrival)
    Array.iter2 (close 1e-12) [| 0.0; 20.0 * log10 1.1 |] (errors Difference.Gain)
    close 1e-18 0.19e-9 (Scoring.percentile 90.0 (errors Difference.Delay))
    Assert.True((association.Errors Difference.Departure).IsNone)

    let pairs rules =
        (Scoring.associate rules truth found CancellationToken.None).Pairs.Count

    Assert.Equal(
        (3, 1),
        (pairs (Scoring.withPrice 100.0 Scoring.defaults),
         pairs (Scoring.withScale Difference.Delay 0.3e-9 Scoring.defaults))
    )

[<Seeded>]
let ``the NMSE curves are those of the plain model`` (seed: Seed) =
    let rig, paths = anyScene (seed.Random())

    let samples, sorted =
        noisy 20.0 1 (synthesize rig paths), paths |> Array.sortBy (fun path -> -path.Gain.Magnitude)

    let power (some: Path[]) =
        some |> Array.sumBy (fun path -> path.Gain.Magnitude ** 2.0)

    for k in 0 .. paths.Length - 1 do
        close
            1e-9
            (mismatch samples (synthesize rig sorted[..k]))
            (Scoring.nmse (sounderOf rig) samples paths CancellationToken.None).[k]

        close 1e-12 (power sorted[k + 1 ..] / power sorted) (Scoring.idealNmse paths).[k]

[<Fact>]
let ``the statistics of two paths, and of a cluster, have their closed forms`` () =
    let sounder = sounderOf (rigOf 64 (sectors 3) single)
    // The second path lies just before the first, across the end of the period and of the circle.
    let two =
        (Moments.ofChannel sounder [ pathOf (real 2.0) 4e-9 3.0 0.1; pathOf (real 1.0) 194e-9 -3.0 0.1 ] []).Value

    close 1e-12 5.0 two.Power
    close 1e-12 4.0 two.KFactor.Value
    close 1e-18 4e-9 (two.Spread Parameter.Delay).Value
    close 1e-12 (sqrt -(log (0.68 + 0.32 * cos 6.0))) (two.Spread Parameter.ArrivalAzimuth).Value
    close 1e-7 0.0 (two.Spread Parameter.ArrivalElevation).Value
    Assert.True((two.Spread Parameter.DepartureAzimuth).IsNone)

    let cluster =
        Cluster.create 3.0
        |> Cluster.withDelay 1e-8 2e8
        |> Cluster.withAngle Parameter.ArrivalAzimuth 1.0 4.0

    let diffuse = (Moments.ofChannel sounder [] [ cluster ]).Value
    close 1e-18 5e-9 (diffuse.Spread Parameter.Delay).Value

    close
        1e-6
        (sqrt (-2.0 * log (SpecialFunctions.BesselI1 4.0 / SpecialFunctions.BesselI0 4.0)))
        (diffuse.Spread Parameter.ArrivalAzimuth).Value

    Assert.True diffuse.KFactor.IsNone

    close
        1e-12
        (1.0 / 3.0)
        (Moments.ofChannel sounder [ pathOf (real 1.0) 0.0 0.0 0.0 ] [ cluster ]).Value.KFactor.Value

    Assert.True((Moments.ofChannel sounder [] []).IsNone)
