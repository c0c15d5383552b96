/// Solves normal equations whose unknowns couple strongly only within groups: conjugate gradients, with the Cholesky factor of each
/// group's own block as the preconditioner. A step costs the square of the order, where the whole factor costs its cube.
module internal Raysift.Core.GroupedSolver

/// It stops when a step adds less than this share to what the solution gains.
[<Literal>]
let private Tolerance = 1e-4

/// Rows in one piece of work.
[<Literal>]
let private Run = 128

/// The unknowns in groups between which no correlation is above `coupling`. Unknown i belongs to the item i mod `items`, and each
/// item stays whole.
let private groupsOf (workers: Workers) (order: int, matrix: float[]) (items: int) (coupling: float) : int[][] =
    let scales, links =
        Array.init order (fun i -> 1.0 / sqrt matrix[i * (order + 1)]), Array.zeroCreate<bool>(items * items)

    Workers.chunks workers order Run (float order) (fun first count ->
        for i in first .. first + count - 1 do
            let limit = coupling / scales[i]

            for j in 0 .. i - 1 do
                if abs matrix[i * order + j] * scales[j] > limit then
                    links[i % items * items + j % items] <- true)

    Groups.connected items (fun k l -> links[k * items + l] || links[l * items + k])
    |> Array.map (fun group -> Array.sort (group |> Array.collect (fun item -> [| item..items .. order - 1 |])))

let private factorOf (workers: Workers) (order: int, matrix: float[]) (group: int[]) : Cholesky =
    let block = Scratch.rent (group.Length * group.Length)

    for i in 0 .. group.Length - 1 do
        for j in 0..i do
            block[i * group.Length + j] <- matrix[group[i] * order + group[j]]

    Cholesky.factorInPlace workers group.Length block

/// The product with x of a symmetric matrix, from its lower triangle.
let private multiply (workers: Workers) (order: int, matrix: float[]) (x: float[]) : float[] =
    let sums = Array.init ((order + Run - 1) / Run) (fun _ -> Array.zeroCreate order)

    Workers.chunks workers order Run (float order) (fun first count ->
        let own = sums[first / Run]

        for i in first .. first + count - 1 do
            Reals.addScaled x[i] matrix (i * order) own 0 i
            own[i] <- Reals.dot matrix (i * order) x 0 (i + 1))

    for sum in sums[1..] do
        Reals.addScaled 1.0 sum 0 sums[0] 0 order

    sums[0]

/// The solution for a positive definite matrix, of which only the lower triangle counts, unless the whole factor would be cheaper.
/// `items` and `coupling` are as in `groupsOf`.
let trySolve
    (workers: Workers)
    (order: int, matrix: float[])
    (items: int, coupling: float)
    (side: float[])
    : float[] option =
    let groups = groupsOf workers (order, matrix) items coupling

    if groups |> Array.exists (fun group -> 3 * group.Length > 2 * order) then
        None
    else
        let factors = Array.map (factorOf workers (order, matrix)) groups
        let solution, residual, direction = Array.zeroCreate order, Array.copy side, Array.zeroCreate order
        let mutable previous = infinity
        let mutable gain = 0.0
        let mutable isDone = false
        // The factor has order / 6 times the multiply-adds of a step, and runs them three times as fast.
        let mutable left = order / 18

        while left > 0 && not isDone do
            let guess = Array.zeroCreate order

            for group, factor in Array.zip groups factors do
                Cholesky.solve factor (Array.map (Array.get residual) group)
                |> Array.iteri (fun i value -> guess[group[i]] <- value)

            let size = Reals.inner residual guess
            Reals.scale (size / previous) direction 0 order
            Reals.addScaled 1.0 guess 0 direction 0 order
            let product = multiply workers (order, matrix) direction
            let length = size / Reals.inner direction product
            Reals.addScaled length direction 0 solution 0 order
            Reals.addScaled -length product 0 residual 0 order
            gain <- gain + length * size
            previous <- size
            isDone <- length > 0.0 && length * size < Tolerance * gain
            left <- if length > 0.0 then left - 1 else 0

        factors |> Array.iter (_.Lower >> Scratch.release)
        if isDone then Some solution else None
