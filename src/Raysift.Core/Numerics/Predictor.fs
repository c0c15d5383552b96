namespace Raysift.Core

open System.Numerics
open Raysift.Core.Simd

/// The inverse of a positive definite Toeplitz matrix T, as the linear predictors of the process that has T as its
/// covariance. Their errors are white, so they are the inverse Cholesky factor, and it is never written out.
[<NoComparison; NoEquality>]
type internal Predictor = {
    /// One reflection coefficient for each order from 1.
    Reflections: Matrix
    /// The reciprocal of the error's standard deviation at each order from 0.
    Scales: float[]
    /// The transforms of the two generators in the Gohberg-Semencul formula, T^-1 = A A^H - B B^H.
    Generators: Matrix
    /// e^H T^-1 e for each Fourier vector e of the embedding, in the order of `Toeplitz.symbol`.
    Response: float[]
}

module internal Predictor =

    /// The work grows with the order times the length. Beyond this order, the matrix is continued by maximum entropy.
    [<Literal>]
    let private MaxOrder = 4096

    /// One stage of the lattice, in place: (f, b) <- (f + k b, b + conj(k) f).
    let private reflect (k: Complex) (f: Matrix) (fStart: int) (b: Matrix) (bStart: int) (count: int) : unit =
        let re, im = k.Real, k.Imaginary
        let fRe, fIm, bRe, bIm = f.Re, f.Im, b.Re, b.Im
        let wideRe, wideIm = Lanes re, Lanes im
        let mutable n = 0

        while n + Lanes.Count <= count do
            let i, j = fStart + n, bStart + n
            let x, y, u, v = Lanes(fRe, i), Lanes(fIm, i), Lanes(bRe, j), Lanes(bIm, j)
            (msub wideIm v (madd wideRe u x)).CopyTo(fRe, i)
            (madd wideIm u (madd wideRe v y)).CopyTo(fIm, i)
            (madd wideIm y (madd wideRe x u)).CopyTo(bRe, j)
            (msub wideIm x (madd wideRe y v)).CopyTo(bIm, j)
            n <- n + Lanes.Count

        for rest in n .. count - 1 do
            let i, j = fStart + rest, bStart + rest
            let x, y, u, v = fRe[i], fIm[i], bRe[j], bIm[j]
            fRe[i] <- x + re * u - im * v
            fIm[i] <- y + re * v + im * u
            bRe[j] <- u + re * x + im * y
            bIm[j] <- v + re * y - im * x

    /// Schur's recursion: the lattice, run on the generator itself.
    let private reflections (generator: Matrix) (order: int) : Matrix * float[] =
        let forward, backward = Matrix.copy generator, Matrix.copy generator
        let coefficients = Matrix(1, order)
        let scales = Array.create (order + 1) (1.0 / sqrt backward.Re[0])

        for m in 1..order do
            let k = Complex(-forward.Re[m] / backward.Re[0], -forward.Im[m] / backward.Re[0])
            // Only rounding can make the matrix look indefinite; that stage is then left out.
            coefficients[0, m - 1] <- if Matrix.power k < 1.0 then k else Complex.Zero
            reflect coefficients[0, m - 1] forward m backward 0 (order + 1 - m)
            scales[m] <- 1.0 / sqrt backward.Re[0]

        coefficients, scales

    let private ofOrder (order: int) (fourier: Fourier) (generator: Matrix) : Predictor =
        let length = generator.Cols
        let coefficients, scales = reflections generator order
        // Rows: the highest predictor, its mirror image, and the predictor times its index.
        let filters, backward = Matrix(3, length), Matrix(1, order + 1)
        filters.Re[0] <- scales[order]
        backward.Re[order] <- scales[order]

        for m in 1..order do
            reflect coefficients[0, m - 1] filters 0 backward (order - m) (m + 1)

        for j in 1..order do
            filters[1, length - j] <- Complex(filters.Re[j], -filters.Im[j])
            filters[2, j] <- Complex(float j * filters.Re[j], float j * filters.Im[j])

        let spectra = fourier.Forward filters

        let response (n: int) =
            let weighted = spectra.Start 2 + n
            let cross = spectra.Re[n] * spectra.Re[weighted] + spectra.Im[n] * spectra.Im[weighted]
            max (float length * Matrix.powerAt spectra n - 2.0 * cross) 1e-300

        {
            Reflections = coefficients
            Scales = scales
            Generators = spectra.Block(0, 2)
            Response = Array.init spectra.Cols response
        }

    let create (fourier: Fourier) (generator: Matrix) : Predictor =
        ofOrder (min (generator.Cols - 1) MaxOrder) fourier generator

    /// The predictor of white noise, which changes nothing.
    let idle (fourier: Fourier) (length: int) : Predictor = ofOrder 0 fourier (Toeplitz.identity length)

    /// Replaces each row by its normalised prediction errors.
    let whiten (predictor: Predictor) (rows: Matrix) : unit =
        let backward = Matrix(1, rows.Cols)
        let order = predictor.Reflections.Cols

        for row in 0 .. rows.Rows - 1 do
            let start = rows.Start row
            Matrix.copyTo backward (rows.Block(row, 1))

            for m in 1..order do
                reflect predictor.Reflections[0, m - 1] rows (start + m) backward 0 (rows.Cols - m)

            for n in 0 .. rows.Cols - 1 do
                rows.Re[start + n] <- rows.Re[start + n] * predictor.Scales[min n order]
                rows.Im[start + n] <- rows.Im[start + n] * predictor.Scales[min n order]

    /// `whiten` in linear time, by Szegő's recursion, for a row 0 whose phase advances by `step` times a parameter
    /// from each entry to the next, and for its derivative by that parameter if there is a row 1.
    let whitenRamp (predictor: Predictor) (step: float) (parameter: float) (rows: Matrix) : unit =
        let struct (backIm, backRe) = System.Math.SinCos(-step * parameter)
        let order = predictor.Reflections.Cols
        // The forward and backward errors as multiples of the ramp; then their derivatives.
        let forward, backward = Matrix(1, 2), Matrix(1, 2)
        forward.Re[0] <- 1.0
        backward.Re[0] <- 1.0

        for n in 0 .. rows.Cols - 1 do
            if n >= 1 && n <= order then
                let u, v = backward.Re[0], backward.Im[0]
                let du, dv = backward.Re[1] + step * v, backward.Im[1] - step * u
                backward.Re[0] <- u * backRe - v * backIm
                backward.Im[0] <- u * backIm + v * backRe
                backward.Re[1] <- du * backRe - dv * backIm
                backward.Im[1] <- du * backIm + dv * backRe
                reflect predictor.Reflections[0, n - 1] forward 0 backward 0 2

            let scale, here = predictor.Scales[min n order], rows.Offset + n
            let x, y, u, v = scale * rows.Re[here], scale * rows.Im[here], forward.Re[0], forward.Im[0]
            rows.Re[here] <- x * u - y * v
            rows.Im[here] <- x * v + y * u

            if rows.Rows > 1 then
                let dx, dy = scale * rows.Re[here + rows.Cols], scale * rows.Im[here + rows.Cols]
                rows.Re[here + rows.Cols] <- dx * u - dy * v + x * forward.Re[1] - y * forward.Im[1]
                rows.Im[here + rows.Cols] <- dx * v + dy * u + x * forward.Im[1] + y * forward.Re[1]

    /// Replaces each row x by T^-1 x.
    let solve (fourier: Fourier) (predictor: Predictor) (rows: Matrix) : unit =
        let generators = predictor.Generators
        let spectra, halves = Scratch.rentMatrix 2 generators.Cols, Scratch.rentMatrix 2 rows.Cols
        let first, second = spectra.Block(0, 1), spectra.Block(1, 1)

        if predictor.Scales.Length = 1 then
            Matrix.scalePlanes (predictor.Scales[0] ** 2.0) (predictor.Scales[0] ** 2.0) rows
        else
            for row in 0 .. rows.Rows - 1 do
                fourier.Forward(rows.Block(row, 1), first)
                Matrix.copyTo second first
                Matrix.multiplyEntries -1.0 generators spectra
                fourier.Inverse(spectra, halves)
                fourier.Forward(halves, spectra)
                Matrix.multiplyEntries 1.0 generators spectra
                Matrix.addScaled -1.0 second first
                fourier.Inverse(first, rows.Block(row, 1))

        Scratch.releaseMatrix spectra
        Scratch.releaseMatrix halves
