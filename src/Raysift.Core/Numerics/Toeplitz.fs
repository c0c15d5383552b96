/// Hermitian Toeplitz matrices T[k, l] = generator[k - l], held as the generator: one row, from lag 0.
module internal Raysift.Core.Toeplitz

/// The length of the circulant matrix that holds one of this order.
let embedding (order: int) : int = Fourier.SizeFor(if order = 1 then 1 else 2 * order)

/// The sums over all lags, negative ones too, of window[|lag|] generator[lag] exp(-j 2 pi lag n / size). With a
/// window of ones and the embedding's size they are the circulant's eigenvalues, so T x is a product of transforms.
let symbol (fourier: Fourier) (window: int -> float) (generator: Matrix) : float[] =
    let weighted = Matrix(1, generator.Cols)

    for lag in 0 .. generator.Cols - 1 do
        let weight = (if lag = 0 then 1.0 else 2.0) * window lag
        weighted.Re[lag] <- weight * generator.Re[generator.Offset + lag]
        weighted.Im[lag] <- weight * generator.Im[generator.Offset + lag]

    (fourier.Forward weighted).Re

/// The generator of the identity.
let identity (order: int) : Matrix =
    let generator = Matrix(1, order)
    generator.Re[0] <- 1.0
    generator

/// The generator of a weighted sum.
let combine (weights: float[]) (generators: Matrix[]) : Matrix =
    let sum = Matrix(1, generators[0].Cols)
    Array.iter2 (fun weight generator -> Matrix.addScaled weight generator sum) weights generators
    sum
