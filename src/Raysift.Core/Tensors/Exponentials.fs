namespace Raysift.Core

open System
open System.Runtime.Intrinsics

/// Vectors with the entries Weights[n] exp(j (First + n Step) x), one for each real x.
[<NoComparison; NoEquality>]
type internal Exponentials = {
    First: float
    Step: float
    Weights: float[]
    /// Whether each entry has a further fixed phase. The vectors' products with each other do not show that.
    IsTurned: bool
}

/// The inner product of two such vectors depends only on the difference of their x. It is the transform of the squared weights, which is
/// held as Taylor series about the points of an FFT. So a Gram matrix costs the same however long the vectors are.
module internal Exponentials =

    /// Between two points of a transform twice as fine as the vectors, no entry turns by over pi / 4 about the middle one. With this many
    /// terms the second derivative is then exact to rounding.
    [<Literal>]
    let private Terms = 18

    /// The middle entry.
    let origin (along: Exponentials) : int = along.Weights.Length / 2

    /// The length of a transform that is twice as fine as the vectors, or more.
    let size (along: Exponentials) : int = Fourier.SizeFor(2 * along.Weights.Length)

    /// For each point of the transform and each term of its series, a real and an imaginary part.
    let private seriesOf (along: Exponentials) : float[] =
        let count, points = along.Weights.Length, size along
        let moments, spectra = Matrix(Terms, count), Scratch.rentMatrix Terms points
        let turns = Array.init count (fun n -> Math.Tau * float (n - origin along) / float points)
        Array.Copy(Reals.product along.Weights along.Weights, moments.Re, count)

        for term in 1 .. Terms - 1 do
            Matrix.turnRun 0.0 (1.0 / float term) moments (moments.Start(term - 1)) (moments.Start term) count
            Matrix.scaleColumns turns (moments.Block(term, 1))

        Fourier(points)
            .Backward(
                moments,
                Array.init count (fun n -> n - origin along &&& points - 1),
                Array.create count 1.0,
                1.0,
                [| spectra |]
            )

        let series = GC.AllocateUninitializedArray<float>(2 * Terms * points)

        for point in 0 .. points - 1 do
            for term in 0 .. Terms - 1 do
                series[2 * (point * Terms + term)] <- spectra.Re[term * points + point]
                series[2 * (point * Terms + term) + 1] <- spectra.Im[term * points + point]

        Scratch.releaseMatrix spectra
        series

    let private known: Memo<Exponentials, float[]> = Memo()

    /// Whether the series take less time than the plain products, for so many vectors. They cost about as much as vectors of four times
    /// their terms, and are not worth making for a few. Vectors of over 65,536 entries would need a table of over 36 MiB.
    let pays (along: Exponentials) (vectors: int) : bool =
        vectors >= 8 && along.Weights.Length > 4 * Terms && along.Weights.Length <= 65536

    /// The Gram matrix of the vectors at some `places` and then of their derivatives, in scratch storage.
    let gram (workers: Workers) (along: Exponentials, places: float[]) : Matrix =
        let series, points, count = known.Of(along, fun () -> seriesOf along), size along, places.Length
        let centre, rate = along.First + along.Step * float (origin along), along.Step * float points / Math.Tau
        let phases, result = Matrix(1, count), Scratch.rentMatrix (2 * count) (2 * count)

        for k in 0 .. count - 1 do
            let struct (sine, cosine) = Math.SinCos(centre * places[k])
            phases.Re[k] <- cosine
            phases.Im[k] <- sine

        Workers.chunks workers count 16 (float (count * Terms) * 20.0) (fun first length ->
            let re, im, stride = result.Re, result.Im, result.Stride

            for l in 0 .. first + length - 1 do
                for k in max first l .. first + length - 1 do
                    let place = rate * (places[l] - places[k])
                    let nearest = Math.Round place

                    let start, t =
                        2 * Terms * int (int64 nearest &&& int64 (points - 1)), Vector128.Create(place - nearest)

                    let mutable value = Vector128<float>.Zero
                    let mutable slope = Vector128<float>.Zero
                    let mutable bend = Vector128<float>.Zero

                    for term in Terms - 1 .. -1 .. 0 do
                        bend <- bend * t + slope
                        slope <- slope * t + value
                        value <- value * t + Vector128.Create(series, start + 2 * term)

                    let u = phases.Re[k] * phases.Re[l] + phases.Im[k] * phases.Im[l]
                    let v = phases.Re[k] * phases.Im[l] - phases.Im[k] * phases.Re[l]

                    let inline write (i: int) (j: int) (x: float) (y: float) =
                        re[i * stride + j] <- u * x - v * y
                        im[i * stride + j] <- u * y + v * x
                        re[j * stride + i] <- u * x - v * y
                        im[j * stride + i] <- -(u * y + v * x)

                    // With S the product as a function of the difference, the blocks are S, S', -S' and -S''.
                    let h0, h1, g0, g1 = value[0], value[1], rate * slope[0], rate * slope[1]
                    let x, y = g0 - centre * h1, g1 + centre * h0
                    write k l h0 h1
                    write k (count + l) x y
                    write (count + k) l -x -y

                    write
                        (count + k)
                        (count + l)
                        (centre * (centre * h0 + 2.0 * g1) - 2.0 * rate * rate * bend[0])
                        (centre * (centre * h1 - 2.0 * g0) - 2.0 * rate * rate * bend[1]))

        result
