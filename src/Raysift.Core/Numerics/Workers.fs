namespace Raysift.Core

open System
open System.Threading
open System.Threading.Tasks

/// The threads a computation may use, and the token that stops it.
type internal Workers = { Threads: int; Cancellation: CancellationToken }

module internal Workers =

    /// Multiply-adds below which waking a second thread costs more than it saves.
    [<Literal>]
    let private WorthSharing = 100_000.0

    let all: Workers = { Threads = Environment.ProcessorCount; Cancellation = CancellationToken.None }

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
            let options =
                ParallelOptions(MaxDegreeOfParallelism = workers.Threads, CancellationToken = workers.Cancellation)

            Parallel.For(0, count, options, Action<int> run) |> ignore
