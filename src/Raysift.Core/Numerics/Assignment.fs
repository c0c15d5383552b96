/// The linear assignment problem.
module internal Raysift.Core.Assignment

/// For each row, its column in the assignment of least total cost, by shortest augmenting paths (the Hungarian
/// method). There are at least as many columns as rows, and every row has a finite cost somewhere of its own.
let solve (workers: Workers) (rows: int) (cols: int) (cost: int -> int -> float) : int[] =
    let rowPrices, colPrices = Array.zeroCreate<float> rows, Array.zeroCreate<float>(cols + 1)
    // The extra column is where each search starts.
    let owners, previous = Array.create (cols + 1) -1, Array.zeroCreate<int>(cols + 1)

    for row in 0 .. rows - 1 do
        workers.Cancellation.ThrowIfCancellationRequested()
        let distances, isReached = Array.create cols infinity, Array.create (cols + 1) false
        owners[cols] <- row
        let mutable current = cols

        while owners[current] >= 0 do
            isReached[current] <- true
            let from = owners[current]
            let mutable nearest = -1

            for col in 0 .. cols - 1 do
                if not isReached[col] then
                    let reduced = cost from col - rowPrices[from] - colPrices[col]

                    if reduced < distances[col] then
                        distances[col] <- reduced
                        previous[col] <- current

                    if nearest < 0 || distances[col] < distances[nearest] then
                        nearest <- col

            let step = distances[nearest]

            for col in 0..cols do
                if isReached[col] then
                    rowPrices[owners[col]] <- rowPrices[owners[col]] + step
                    colPrices[col] <- colPrices[col] - step
                else
                    distances[col] <- distances[col] - step

            current <- nearest

        while current <> cols do
            owners[current] <- owners[previous[current]]
            current <- previous[current]

    let result = Array.zeroCreate rows

    owners[.. cols - 1]
    |> Array.iteri (fun col row ->
        if row >= 0 then
            result[row] <- col)

    result

/// For each row its column, if it has one, when leaving a row or a column without a partner costs `price`.
let withPrice (workers: Workers) (rows: int) (cols: int) (price: float) (cost: int -> int -> float) : int option[] =
    // A row that stays alone also leaves a column alone.
    solve workers rows (cols + rows) (fun row col ->
        if col < cols then cost row col
        elif col - cols = row then 2.0 * price
        else infinity)
    |> Array.map (fun col -> if col < cols then Some col else None)
