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
