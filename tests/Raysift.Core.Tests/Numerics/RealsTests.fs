module Raysift.Core.Tests.RealsTests

open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded(MaxTest = 200)>]
let ``selection gives the sorted value and parts the others, also among equals`` (seed: Seed) =
    let random = seed.Random()
    let distinct = random.Next(1, 100)
    let values = Array.init (random.Next(1, 80)) (fun _ -> float (random.Next distinct))
    let sorted, rank = Array.sort values, random.Next values.Length
    Assert.Equal(sorted[rank], Reals.select rank values)
    Assert.Equal<float>(sorted, Array.append (Array.sort values[..rank]) (Array.sort values[rank + 1 ..]))

[<Seeded(MaxTest = 200)>]
let ``each lane is sorted by itself`` (seed: Seed) =
    let random, lanes = seed.Random(), Simd.Lanes.Count
    let count = random.Next(1, 140)
    let values = Array.init (count * lanes) (fun _ -> float (random.Next 100))
    let byLane () = Array.chunkBySize lanes values |> Array.transpose
    let expected = Array.map Array.sort (byLane ())
    Reals.sortLanes count values
    Assert.Equal<float[]>(expected, byLane ())
