/// Kernels on runs of real numbers.
module internal Raysift.Core.Reals

open System.Numerics
open Raysift.Core.Simd

let dot (a: float[]) (aStart: int) (b: float[]) (bStart: int) (count: int) : float =
    let mutable lanes = Lanes.Zero
    let mutable other = Lanes.Zero
    let mutable k = 0

    // Two sums hide half of each product's latency.
    while k + 2 * Lanes.Count <= count do
        lanes <- madd (Lanes(a, aStart + k)) (Lanes(b, bStart + k)) lanes
        other <- madd (Lanes(a, aStart + k + Lanes.Count)) (Lanes(b, bStart + k + Lanes.Count)) other
        k <- k + 2 * Lanes.Count

    while k + Lanes.Count <= count do
        lanes <- madd (Lanes(a, aStart + k)) (Lanes(b, bStart + k)) lanes
        k <- k + Lanes.Count

    let mutable total = Vector.Sum(lanes + other)

    for i in k .. count - 1 do
        total <- total + a[aStart + i] * b[bStart + i]

    total

let inner (a: float[]) (b: float[]) : float = dot a 0 b 0 a.Length

/// target <- target + factor * source.
let addScaled (factor: float) (source: float[]) (from: int) (target: float[]) (start: int) (count: int) : unit =
    let mutable k = 0

    while k + Lanes.Count <= count do
        (madd (Lanes factor) (Lanes(source, from + k)) (Lanes(target, start + k))).CopyTo(target, start + k)
        k <- k + Lanes.Count

    for i in k .. count - 1 do
        target[start + i] <- target[start + i] + factor * source[from + i]

/// `Array.Copy` between two arrays, for runs too short to repay its call.
let inline copy (source: float[]) (from: int) (target: float[]) (start: int) (count: int) : unit =
    let mutable k = 0

    while k + Lanes.Count <= count do
        Lanes(source, from + k).CopyTo(target, start + k)
        k <- k + Lanes.Count

    for i in k .. count - 1 do
        target[start + i] <- source[from + i]

/// Multiplies a run by a factor, in place.
let scale (factor: float) (target: float[]) (start: int) (count: int) : unit =
    let mutable k = 0

    while k + Lanes.Count <= count do
        (Lanes factor * Lanes(target, start + k)).CopyTo(target, start + k)
        k <- k + Lanes.Count

    for i in k .. count - 1 do
        target[start + i] <- factor * target[start + i]

/// Multiplies each entry of a run by its weight, in place.
let weigh (weights: float[]) (target: float[]) (start: int) (count: int) : unit =
    let mutable k = 0

    while k + Lanes.Count <= count do
        (Lanes(weights, k) * Lanes(target, start + k)).CopyTo(target, start + k)
        k <- k + Lanes.Count

    for i in k .. count - 1 do
        target[start + i] <- weights[i] * target[start + i]

/// target <- a * b, entry by entry.
let multiplyInto (target: float[]) (a: float[]) (b: float[]) : unit =
    let mutable k = 0

    while k + Lanes.Count <= target.Length do
        (Lanes(a, k) * Lanes(b, k)).CopyTo(target, k)
        k <- k + Lanes.Count

    for i in k .. target.Length - 1 do
        target[i] <- a[i] * b[i]

/// a * b, entry by entry.
let product (a: float[]) (b: float[]) : float[] =
    let result = Array.zeroCreate a.Length
    multiplyInto result a b
    result

/// a / b, entry by entry.
let quotients (a: float[]) (b: float[]) : float[] =
    let result = Array.zeroCreate a.Length

    for i in 0 .. a.Length - 1 do
        result[i] <- a[i] / b[i]

    result

let scaled (factor: float) (values: float[]) : float[] =
    let result = Array.zeroCreate values.Length
    addScaled factor values 0 result 0 values.Length
    result

/// Every product of an entry of `slow` with one of `fast`.
let outer (slow: float[]) (fast: float[]) : float[] =
    let result = Array.zeroCreate (slow.Length * fast.Length)

    for i in 0 .. slow.Length - 1 do
        addScaled slow[i] fast 0 result (i * fast.Length) fast.Length

    result

/// The index of the first of the largest values.
let indexOfMax (values: float[]) : int = System.Array.IndexOf(values, Array.max values)

/// How many equal values would be as evenly spread as these: (sum)^2 / sum of squares.
let participation (values: float[]) : float = Array.sum values ** 2.0 / max (inner values values) 1e-300

/// The polynomial that is 1 at node `index` and 0 at the others, at x.
let lagrange (nodes: float[]) (index: int) (x: float) : float =
    nodes
    |> Array.removeAt index
    |> Array.fold (fun product node -> product * (x - node) / (nodes[index] - node)) 1.0

/// Moves the values of a run that go first to its start, and gives the place after them. It has no branch to mispredict.
let inline private partition
    (values: float[])
    (first: int)
    (last: int)
    ([<InlineIfLambda>] goesFirst: float -> bool)
    : int =
    let mutable next = first

    for i in first..last do
        let value = values[i]
        values[i] <- values[next]
        values[next] <- value
        next <- next + (if goesFirst value then 1 else 0)

    next

/// The value of this rank, counted from 0, by Hoare's selection. It reorders the values: none before that rank is then larger, and none after it smaller.
let select (rank: int) (values: float[]) : float =
    let mutable low = 0
    let mutable high = values.Length - 1

    while low < high do
        let a, b, c = values[low], values[(low + high) / 2], values[high]
        let pivot = System.Math.Max(System.Math.Min(a, b), System.Math.Min(System.Math.Max(a, b), c))
        let smaller = partition values low high (fun value -> value < pivot)

        if rank < smaller then
            high <- smaller - 1
        elif smaller > low then
            low <- smaller
        else
            // The pivot is the least value. Its equals are taken out together, and a NaN ends the search.
            let equal = partition values low high (fun value -> value <= pivot || System.Double.IsNaN pivot)
            low <- if rank < equal then high else equal

    values[rank]

/// The middle value; of two, the lower.
let median (values: float[]) : float = select ((values.Length - 1) / 2) (Array.copy values)

/// Sorts each lane of `count` vectors, by Batcher's merge exchange (Knuth, "The Art of Computer Programming", 5.2.2). For short
/// lists that is several times faster than a selection in each.
let sortLanes (count: int) (values: float[]) : unit =
    let top = int (BitOperations.RoundUpToPowerOf2(uint count)) / 2
    let mutable bit = top

    while bit > 0 do
        let mutable next = top
        let mutable gap = bit
        let mutable first = 0

        while gap > 0 do
            let mutable i = first

            while i + gap < count do
                let a, b = Lanes(values, i * Lanes.Count), Lanes(values, (i + gap) * Lanes.Count)
                Vector.MinNative(a, b).CopyTo(values, i * Lanes.Count)
                Vector.MaxNative(a, b).CopyTo(values, (i + gap) * Lanes.Count)
                i <- if (i + 1) &&& bit = first then i + 1 else i + 1 + bit

            gap <- next - bit
            next <- next / 2
            first <- bit

        bit <- bit / 2

/// The value at x of the broken line through some rising points. It is level beyond them.
let interpolate (points: float[]) (values: float[]) (x: float) : float =
    match System.Array.BinarySearch(points, x) with
    | exact when exact >= 0 -> values[exact]
    | after when ~~~after = 0 -> values[0]
    | after when ~~~after = points.Length -> Array.last values
    | after ->
        let i = ~~~after
        values[i - 1] + (values[i] - values[i - 1]) * (x - points[i - 1]) / (points[i] - points[i - 1])
