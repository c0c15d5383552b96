/// The structured solve. For paths with Jacobian J, the few numbers Z^H y with Z = R^-1 J hold all that a
/// measurement says about them. Scaled so that their noise is white, they are a model like any other, and the shared
/// fit and bound run on it. A solve that stops early loses information, but never overstates it.
module internal Raysift.Core.SufficientStatistic

/// Conjugate gradients stop when a step adds less than this share of the information.
[<Literal>]
let private Tolerance = 2e-4

[<Literal>]
let private MaxSteps = 100

/// The steps that a solve usually takes, for planning.
[<Literal>]
let private UsualSteps = 12.0

/// About the multiply-adds that `create` takes for this many paths; infinite if their matrices are too large.
let cost (covariance: Covariance) (depth: int) (count: int) : float =
    let sizes = covariance.Grids |> Array.map (Subspace.size covariance.Sounder depth count >> float)

    let columns =
        float (count * Model.gains covariance.Sounder.Model * (1 + covariance.Sounder.Model.Unknowns.Length))

    let bins, terms = float covariance.Terms[0].Symbol.Length, float covariance.Terms.Length

    let step =
        Array.fold (*) bins sizes
        * (5.0 * log (bins + 1.0) / log 2.0 + terms * Array.sum sizes + columns / UsualSteps)

    let tables =
        Array.map2
            (fun size grid -> size * float (SteeringGrid.nodes grid) * (3.0 * float grid.Tiers[0].Rows + terms * size))
            sizes
            covariance.Grids

    if Array.fold max columns sizes > float Hermitian.MaxOrder then
        infinity
    else
        columns * UsualSteps * step + Array.sum tables

/// Conjugate gradients for R z = side, with each row's own covariance as the preconditioner. `side` becomes R z.
let private solve
    (workers: Workers)
    (space: Subspace)
    (predictors: Predictor[])
    (side: Matrix)
    (solution: Matrix)
    : unit =
    let fourier = Covariance.fourier space.Covariance.Sounder
    let band = space.Covariance.Sounder.Band
    let isLive = Band.weights band |> Array.map (sign >> float)
    let residual, direction = Matrix.copy side, Matrix(side.Rows, side.Cols)
    let work = Matrix(side.Rows, side.Cols)
    let mutable previous = infinity
    let mutable information = 0.0
    let mutable left = MaxSteps

    while left > 0 do
        workers.Cancellation.ThrowIfCancellationRequested()
        let spread = Band.spread band isLive residual

        predictors
        |> Array.iteri (fun row predictor -> Predictor.solve fourier predictor (spread.Block(row, 1)))

        Band.gather band isLive spread work
        let size = Matrix.agreement residual work
        Matrix.addScaled (size / previous) direction work
        Matrix.copyTo direction work
        Subspace.multiply fourier space direction work
        let length = size / Matrix.agreement direction work

        if length > 0.0 && System.Double.IsFinite length then
            Matrix.addScaled length direction solution
            Matrix.addScaled -length work residual
            information <- information + length * size
            previous <- size
            left <- if length * size < Tolerance * information then 0 else left - 1
        else
            left <- 0

    Matrix.addScaled -1.0 residual side

/// The model near `paths` in which the noise is white, of the covariance's noise power, and the function that takes
/// a measurement there. A larger `depth` keeps more of each end.
let create (workers: Workers) (whitening: Whitening) (depth: int) (paths: Path[]) : Model * (Matrix -> Matrix) =
    let sounder = whitening.Covariance.Sounder
    let space = Subspace.create workers whitening depth paths
    let predictors = Subspace.generators space |> Array.map (Predictor.create (Covariance.fourier sounder))
    let components = Array.init (Model.gains sounder.Model) id

    let columns =
        Array.allPairs components paths
        |> Array.map (fun (polarisation, path) -> Subspace.columns space polarisation path.Values)
    // Orthonormal sides keep the small differences between close paths from drowning in the solve's error.
    let basis = Bases.extend (ResizeArray()) (Matrix.stack columns)

    let sides =
        if basis.Length > 0 then
            Matrix.stack basis
        else
            Matrix(1, Subspace.rows space * sounder.Band.Count)

    let solutions = Matrix(sides.Rows, sides.Cols)

    Workers.chunks workers sides.Rows 1 (float sides.Cols * 1e3) (fun row _ ->
        let shaped (matrix: Matrix) = matrix.Block(row, 1).Reshape predictors.Length
        solve workers space predictors (shaped sides) (shaped solutions))

    let values, vectors = Hermitian.eigen (InnerProducts.all workers solutions sides)
    let floor = 1e-13 * Array.max values

    let root =
        Hermitian.map (fun value -> if value > floor then 1.0 / sqrt value else 0.0) (values, vectors)

    let filters = Products.multiply (Matrix.conjugate root) solutions

    let observe (rows: Matrix) =
        let products = Matrix(filters.Rows, rows.Rows)
        InnerProducts.into filters rows products 0
        Matrix.transpose products

    let aperture (polarisation: int) = {
        Length = filters.Rows
        Unknowns = sounder.Model.Unknowns |> Array.map _.Parameter
        Exponentials = None
        Respond =
            fun values rows ->
                Matrix.copyTo rows (observe ((Subspace.columns space polarisation values).Block(0, rows.Rows)))
    }

    {
        Model.create [| aperture 0 |] sounder.Model.Unknowns sounder.Model.Fold with
            Others = components[1..] |> Array.map (aperture >> Array.singleton)
    },
    Subspace.project workers space >> observe
