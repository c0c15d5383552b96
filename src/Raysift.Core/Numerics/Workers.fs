namespace Raysift.Core

open System
open System.Threading
open System.Runtime.ExceptionServices

/// The threads a computation may use, and the token that stops it.
type internal Workers = { Threads: int; Cancellation: CancellationToken }

/// Runs that the caller and any helpers from the thread pool take in turn. A fit shares out thousands of short loops, so
/// unlike `Parallel.For` the caller waits only for runs that have begun, and spins before it sleeps.
[<Sealed>]
type internal SharedLoop(count: int, run: int -> unit) =
    let finished = new ManualResetEventSlim(false, 2000)
    let mutable taken = 0
    let mutable left = count
    let mutable failure: ExceptionDispatchInfo = null

    member _.Work() : unit =
        let mutable chunk = Interlocked.Increment &taken - 1

        while chunk < count do
            try
                if isNull (Volatile.Read &failure) then
                    run chunk
            with error ->
                Interlocked.CompareExchange(&failure, ExceptionDispatchInfo.Capture error, null) |> ignore

            if Interlocked.Decrement &left = 0 then
                finished.Set()

            chunk <- Interlocked.Increment &taken - 1

    member this.Complete(helpers: int) : unit =
        for _ in 1..helpers do
            ThreadPool.UnsafeQueueUserWorkItem(this, false) |> ignore

        this.Work()
        finished.Wait()

        if not (isNull failure) then
            failure.Throw()

    interface IThreadPoolWorkItem with
        member this.Execute() : unit = this.Work()

module internal Workers =

    /// Multiply-adds below which waking a second thread costs more than it saves.
    [<Literal>]
    let private WorthSharing = 100_000.0

    let all: Workers = { Threads = Environment.ProcessorCount; Cancellation = CancellationToken.None }

    /// For work too small to share.
    let single: Workers = { all with Threads = 1 }

    /// All cores, until the token is cancelled.
    let until (cancellation: CancellationToken) : Workers = { all with Cancellation = cancellation }

    /// The same token on one thread, for work inside a shared loop.
    let alone (workers: Workers) : Workers = { workers with Threads = 1 }

    /// Calls `body first count` on consecutive runs of `size` items out of `total`, each item costing about
    /// `cost` multiply-adds. The runs do not depend on the thread count, so neither does any result.
    let chunks (workers: Workers) (total: int) (size: int) (cost: float) (body: int -> int -> unit) : unit =
        let count = (total + size - 1) / size

        let run (chunk: int) =
            workers.Cancellation.ThrowIfCancellationRequested()
            body (chunk * size) (min size (total - chunk * size))

        if workers.Threads = 1 || count < 2 || float total * cost < WorthSharing then
            for chunk in 0 .. count - 1 do
                run chunk
        else
            SharedLoop(count, run).Complete(min workers.Threads count - 1)

    /// `Array.map` of items that each cost about `cost` multiply-adds.
    let map (workers: Workers) (cost: float) (work: 'T -> 'Result) (items: 'T[]) : 'Result[] =
        let results = Array.zeroCreate items.Length
        chunks workers items.Length 1 cost (fun i _ -> results[i] <- work items[i])
        results
