/// Eigenvectors of a small complex matrix that is not Hermitian. MathNet's has no limit on its iterations, and can hang.
module internal Raysift.Core.Eigenvectors

open System.Numerics

/// Shifted QR steps for one eigenvalue. It usually takes two or three.
[<Literal>]
let private MaxSteps = 60

/// The unit (c, s) whose rotation takes (a, b) to (r, 0).
let private givens (a: Complex) (b: Complex) : Complex * Complex =
    let length = System.Double.Hypot(a.Magnitude, b.Magnitude)
    if length = 0.0 then Complex.One, Complex.Zero else a / length, b / length

/// matrix <- G^H matrix G and basis <- basis G, for the rotation G of indices i and i + 1.
let private rotate (matrix: Matrix) (basis: Matrix) (i: int) (c: Complex, s: Complex) : unit =
    for col in 0 .. matrix.Cols - 1 do
        let x, y = matrix[i, col], matrix[i + 1, col]
        matrix[i, col] <- Complex.Conjugate c * x + Complex.Conjugate s * y
        matrix[i + 1, col] <- c * y - s * x

    for target in [| matrix; basis |] do
        for row in 0 .. target.Rows - 1 do
            let x, y = target[row, i], target[row, i + 1]
            target[row, i] <- x * c + y * s
            target[row, i + 1] <- y * Complex.Conjugate c - x * Complex.Conjugate s

/// Wilkinson's shift: the eigenvalue of the corner that ends at `last` which is nearer its last entry.
let private shiftAt (matrix: Matrix) (last: int) : Complex =
    let half, product =
        (matrix[last - 1, last - 1] - matrix[last, last]) / 2.0, matrix[last - 1, last] * matrix[last, last - 1]

    let root = Complex.Sqrt(half * half + product)

    matrix[last, last]
    + (if (half + root).Magnitude < (half - root).Magnitude then
           half + root
       else
           half - root)

/// The upper triangle T and the unitary Q with matrix = Q T Q^H, as far as the limit on the steps allows.
let private schur (given: Matrix) : Matrix * Matrix =
    let matrix, basis = Matrix.copy given, Matrix.identity given.Rows
    let negligible = 1e-15 * sqrt (Matrix.energy matrix)

    for col in 0 .. matrix.Rows - 3 do
        for row in matrix.Rows - 2 .. -1 .. col + 1 do
            rotate matrix basis row (givens matrix[row, col] matrix[row + 1, col])

    for last in matrix.Rows - 1 .. -1 .. 1 do
        let mutable steps = 0

        while steps < MaxSteps && matrix[last, last - 1].Magnitude > negligible do
            let first =
                [| 1..last |]
                |> Array.tryFindBack (fun i -> matrix[i, i - 1].Magnitude <= negligible)
                |> Option.defaultValue 0
            // An odd shift now and then breaks a cycle.
            let shift = shiftAt matrix last + (if steps % 10 = 9 then matrix[last, last - 1] else Complex.Zero)
            rotate matrix basis first (givens (matrix[first, first] - shift) matrix[first + 1, first])

            for i in first + 1 .. last - 1 do
                rotate matrix basis i (givens matrix[i, i - 1] matrix[i + 1, i - 1])

            steps <- steps + 1

    matrix, basis

/// The eigenvectors, as rows of any length.
let ofMatrix (matrix: Matrix) : Matrix =
    let triangle, basis = schur matrix
    let vectors, least = Matrix.identity matrix.Rows, 1e-14 * sqrt (Matrix.energy matrix) + 1e-300

    for k in 0 .. matrix.Rows - 1 do
        for i in k - 1 .. -1 .. 0 do
            let gap = triangle[k, k] - triangle[i, i]

            let sum =
                Array.init (k - i) (fun j -> triangle[i, i + 1 + j] * vectors[k, i + 1 + j]) |> Array.reduce (+)

            vectors[k, i] <- sum / (if gap.Magnitude > least then gap else Complex(least, 0.0))

    Products.multiply vectors (Matrix.transpose basis)
