module Raysift.Core.Tests.WorkersTests

open System
open System.Threading
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Scenes

[<Seeded>]
let ``every item is done once before a shared loop returns, also within another`` (seed: Seed) =
    let random = seed.Random()
    let workers, total = { Workers.all with Threads = random.Next(2, 6) }, random.Next(1, 200)
    let counts = Array.zeroCreate<int>(3 * total)

    Workers.chunks workers 3 1 1e9 (fun outer _ ->
        Workers.chunks workers total 7 1e9 (fun first count ->
            Thread.SpinWait 2000

            for i in first .. first + count - 1 do
                Interlocked.Increment &counts[outer * total + i] |> ignore))

    Assert.Equal<int>(Array.create (3 * total) 1, counts)

[<Fact>]
let ``a run's exception and a cancellation reach the caller as they are`` () =
    use source = new CancellationTokenSource()
    let workers = { Threads = 3; Cancellation = source.Token }
    let loop body () = Workers.chunks workers 50 1 1e9 (fun first _ -> body first)

    Assert.Equal(
        "run 20",
        Assert.Throws<ArgumentException>(loop (fun first -> Guard.require (first <> 20) "run 20")).Message
    )

    Assert.Throws<OperationCanceledException>(loop (fun _ -> source.Cancel())) |> ignore
