namespace Raysift.Core

#nowarn "9"

open System
open System.Numerics
open Raysift.Core.Simd

/// `Contraction.withSlopes` and `OuterSum.addTo` for many terms whose last mode has `Exponentials`, by the nonuniform FFT. Each row of
/// the tensor is transformed once. A term then meets `KaiserBessel.Taps` points of that, in place of the whole row.
module internal Nufft =

    [<Literal>]
    let private Taps = KaiserBessel.Taps

    let private sizeOf (along: Exponentials) : int = max Taps (Exponentials.size along)

    /// Whether this takes less time than the plain product of `rows` rows with `depth` vectors for each of some `terms`. The costs are in
    /// that product's multiply-adds, which take half the time with 512 bits.
    let pays (along: Exponentials) (rows: int) (terms: int, depth: int) : bool =
        let count, size = float along.Weights.Length, float (sizeOf along)
        let perRow = 3.0 * size * Math.Log2 size + float (terms * 8 * Taps)
        let own = float rows * perRow + 200.0 * count + 4000.0 * float terms

        rows >= Lanes.Count
        && not along.IsTurned
        && (if Runtime.Intrinsics.Vector512.IsHardwareAccelerated then 2.0 else 1.0) * own <
            4.0 * count * float rows * float (terms * depth)

    /// Some terms on the grid of a transform, whose origin is the middle entry.
    [<NoComparison; NoEquality>]
    type private Gridding = {
        Size: int
        /// For each entry: its distance from the origin, and its weight over the window's transform.
        Indices: int[]
        Taper: float[]
        /// For each term: its first point, and `KaiserBessel.weights`.
        Firsts: int[]
        Windows: float[]
        /// The phase at the origin and the place on the grid, each for an x of 1.
        PhaseRate: float
        GridRate: float
    }

    let private gridding (along: Exponentials) (places: float[]) : Gridding =
        let size, origin = sizeOf along, Exponentials.origin along

        let indices, windows =
            Array.init along.Weights.Length (fun n -> n - origin), Array.zeroCreate (2 * Taps * places.Length)

        let rate = along.Step * float size / Math.Tau

        {
            Size = size
            Indices = indices
            Taper =
                indices
                |> Array.map (fun m ->
                    along.Weights[origin + m] / KaiserBessel.transform (Math.Tau * float m / float size))
            Firsts =
                places
                |> Array.mapi (fun k x ->
                    KaiserBessel.weights (Math.IEEERemainder(rate * x, float size)) windows (2 * Taps * k)
                    &&& (size - 1))
            Windows = windows
            PhaseRate = along.First + along.Step * float origin
            GridRate = rate
        }

    let private ones (terms: int) : Factor = {
        Vectors = Matrix(Array.create terms 1.0, Array.zeroCreate terms, 0, terms, 1)
        Depth = 1
    }

    /// The slowest mode's factor and those of the others. Lanes run along the others, so if those are too short to fill them, all count
    /// as others and the slowest has the single entry 1.
    let private split (rows: int) (terms: int) (leading: Factor[]) : Factor * Factor[] =
        if leading.Length > 1 && rows / leading[0].Vectors.Cols >= 2 * Lanes.Count then
            leading[0], leading[1..]
        else
            ones terms, leading

    /// Calls `work` with a transform and each run of up to one vector of the `inner` rows that have one index of the slowest mode.
    let private eachRun
        (workers: Workers)
        (grid: Gridding)
        (inner: int, slowest: int)
        (work: LaneFourier -> int -> int -> unit)
        : unit =
        Workers.chunks
            workers
            inner
            (Lanes.Count * max 1 (16 / slowest))
            (float (slowest * grid.Size) * 10.0)
            (fun first count ->
                use lanes = new LaneFourier(grid.Size, Taps)

                for run in first .. Lanes.Count .. first + count - 1 do
                    work lanes run (min Lanes.Count (first + count - run)))

    /// Adds to each term's `sums` its value and its slope on the grid, both times the conjugate of the entry `index` of its vector in
    /// `slowest`, and then its value times those of that vector's derivatives. Each is a vector of real and one of imaginary parts.
    let private interpolate (grid: Gridding) (points: float[]) (slowest: Factor, index: int) (sums: float[]) : unit =
        use all = fixed points
        use windows = fixed grid.Windows
        use start = fixed sums
        optimiseAtOnce ()
        let width, vectors, depth = Lanes.Count, slowest.Vectors, slowest.Depth

        let inline add (sum: nativeptr<float>) (row: int) (x: Lanes) (y: Lanes) =
            let u, v = Lanes vectors.Re[vectors.Start row + index], Lanes vectors.Im[vectors.Start row + index]
            store sum 0 (madd v y (madd u x (load sum 0)))
            store sum width (msub v x (madd u y (load sum width)))

        for k in 0 .. grid.Firsts.Length - 1 do
            let window, sum = at windows (2 * Taps * k), at start (k * (depth + 1) * 2 * width)
            let mutable point = at all (grid.Firsts[k] * 2 * width)
            let mutable re = Lanes.Zero
            let mutable im = Lanes.Zero
            let mutable slopeRe = Lanes.Zero
            let mutable slopeIm = Lanes.Zero

            for pair in 0 .. Taps / 2 - 1 do
                let x, y, nextX, nextY = load point 0, load point width, load point (2 * width), load point (3 * width)
                let weight, next = Lanes(get window (2 * pair)), Lanes(get window (2 * pair + 1))
                re <- re + madd weight x (next * nextX)
                im <- im + madd weight y (next * nextY)
                let slope, nextSlope = Lanes(get window (Taps + 2 * pair)), Lanes(get window (Taps + 2 * pair + 1))
                slopeRe <- slopeRe + madd slope x (nextSlope * nextX)
                slopeIm <- slopeIm + madd slope y (nextSlope * nextY)
                point <- at point (4 * width)

            add sum (k * depth) re im
            add (at sum (2 * width)) (k * depth) slopeRe slopeIm

            for slope in 1 .. depth - 1 do
                add (at sum ((slope + 1) * 2 * width)) (k * depth + slope) re im

    /// For each term, the rows that `interpolate` sums over the slowest mode, in scratch storage.
    let private contract (workers: Workers) (grid: Gridding) (tensor: Matrix) (slowest: Factor) : Matrix =
        let count, width = slowest.Vectors.Cols, Lanes.Count
        let inner = tensor.Rows / count
        let result = Scratch.rentMatrix (grid.Firsts.Length * (slowest.Depth + 1)) inner

        eachRun workers grid (inner, count) (fun lanes first length ->
            use loan = new Scratch.Loan(result.Rows * 2 * width)
            let sums = loan.Storage
            Array.Clear(sums, 0, result.Rows * 2 * width)

            for index in 0 .. count - 1 do
                lanes.Load(tensor.Block(index * inner + first, length), grid.Indices, grid.Taper)
                lanes.Transform()
                Array.Copy(lanes.Points, 0, lanes.Points, grid.Size * 2 * width, Taps * 2 * width)
                interpolate grid lanes.Points (slowest, index) sums

            for row in 0 .. result.Rows - 1 do
                for lane in 0 .. length - 1 do
                    result.Re[row * inner + first + lane] <- sums[2 * row * width + lane]
                    result.Im[row * inner + first + lane] <- sums[(2 * row + 1) * width + lane])

        result

    /// `Contraction.withSlopes` for the `leading` factors and the vectors at some `places`, each with its derivative.
    let correlate
        (workers: Workers)
        (tensor: Matrix)
        (leading: Factor[])
        (along: Exponentials, places: float[])
        : Matrix =
        let grid, (slowest, others) = gridding along places, split tensor.Rows places.Length leading
        let partial, depth = contract workers grid tensor slowest, slowest.Depth + 1
        let result = Matrix(places.Length, 2 + Array.sumBy (fun factor -> factor.Depth - 1) leading)

        Workers.chunks workers places.Length 16 (float (8 * depth * partial.Cols)) (fun first count ->
            for k in first .. first + count - 1 do
                Contraction.leadingModes others k (partial.Block(k * depth, depth)) (result.Block(k, 1))
                let struct (sine, cosine) = Math.SinCos(grid.PhaseRate * places[k])
                let value, slope = result.Start k, result.Start k + 1
                result.Re[slope] <- grid.GridRate * result.Re[slope] + grid.PhaseRate * result.Im[value]
                result.Im[slope] <- grid.GridRate * result.Im[slope] - grid.PhaseRate * result.Re[value]
                Matrix.turnRun cosine -sine result value value result.Cols)

        Scratch.releaseMatrix partial
        result

    /// `InnerProducts.all` of the vectors at some `places` with the tensor's rows. The result's rows have gaps between them.
    let project (workers: Workers) (tensor: Matrix) (along: Exponentials, places: float[]) : Matrix =
        let grid = gridding along places
        let both = contract workers grid tensor (ones places.Length)

        Workers.chunks workers places.Length 8 (float tensor.Rows * 4.0) (fun first count ->
            for k in first .. first + count - 1 do
                let struct (sine, cosine) = Math.SinCos(grid.PhaseRate * places[k])
                Matrix.turnRun cosine -sine both (both.Start(2 * k)) (both.Start(2 * k)) both.Cols)

        Matrix(both.Re, both.Im, 0, places.Length, both.Cols, 2 * both.Cols)

    /// Adds each term's `amplitudes` from the column `first`, times the entry `index` of its row of `slowest`, to the points under its window.
    let private spread
        (grid: Gridding)
        (amplitudes: Matrix, first: int)
        (slowest: Matrix, index: int)
        (points: float[])
        : unit =
        use all = fixed points
        use windows = fixed grid.Windows
        optimiseAtOnce ()
        let width = Lanes.Count

        for k in 0 .. grid.Firsts.Length - 1 do
            let u, v = Lanes slowest.Re[slowest.Start k + index], Lanes slowest.Im[slowest.Start k + index]

            let x, y =
                Lanes(amplitudes.Re, amplitudes.Start k + first), Lanes(amplitudes.Im, amplitudes.Start k + first)

            let re, im, window = u * x - v * y, u * y + v * x, at windows (2 * Taps * k)
            let mutable point = at all (grid.Firsts[k] * 2 * width)

            for tap in 0 .. Taps - 1 do
                let weight = Lanes(get window tap)
                store point 0 (madd weight re (load point 0))
                store point width (madd weight im (load point width))
                point <- at point (2 * width)

    /// Adds to some rows what the `points` that were spread give at each entry.
    let private addEntries (grid: Gridding) (lanes: LaneFourier) (points: float[]) (target: Matrix) : unit =
        let width, own = Lanes.Count, lanes.Points
        Reals.addScaled 1.0 points (grid.Size * 2 * width) points 0 (Taps * 2 * width)

        for point in 0 .. grid.Size - 1 do
            let place = lanes.Place point * 2 * width
            Lanes(points, point * 2 * width).CopyTo(own, place)
            Lanes(points, (point * 2 + 1) * width).CopyTo(own, place + width)

        lanes.Transform()
        use all = fixed own
        use targetRe = fixed target.Re
        use targetIm = fixed target.Im
        optimiseAtOnce ()
        let rows, stride = target.Rows, target.Stride

        for col in 0 .. target.Cols - 1 do
            let point, weight = at all ((-grid.Indices[col] &&& (grid.Size - 1)) * 2 * width), grid.Taper[col]
            let mutable entry = target.Offset + col

            for lane in 0 .. rows - 1 do
                set targetRe entry (get targetRe entry + weight * get point lane)
                set targetIm entry (get targetIm entry + weight * get point (width + lane))
                entry <- entry + stride

    /// `OuterSum.addTo` for the `leading` factors and the vectors at some `places`.
    let addTo
        (workers: Workers)
        (tensor: Matrix)
        (leading: Factor[])
        (along: Exponentials, places: float[])
        (weights: Complex[])
        : unit =
        let grid, (slowest, others) = gridding along places, split tensor.Rows places.Length leading
        let count = slowest.Vectors.Cols

        let amplitudes =
            OuterSum.weightedRows
                (others |> Array.map _.Vectors)
                (Array.map2
                    (fun weight x -> weight * Complex.FromPolarCoordinates(1.0, grid.PhaseRate * x))
                    weights
                    places)

        eachRun workers grid (amplitudes.Cols, count) (fun lanes first length ->
            let size = (grid.Size + Taps) * 2 * Lanes.Count
            use loan = new Scratch.Loan(size)

            for index in 0 .. count - 1 do
                Array.Clear(loan.Storage, 0, size)
                spread grid (amplitudes, first) (slowest.Vectors, index) loan.Storage
                addEntries grid lanes loan.Storage (tensor.Block(index * amplitudes.Cols + first, length)))

        Scratch.releaseMatrix amplitudes
