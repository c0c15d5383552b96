/// Pilot sequences for users that share fewer symbols than they number. A set is a matrix of symbols by users.
module Raysift.Core.Pilots

open System
open System.Numerics
open System.Threading

/// The squared cosine between each two rows, and 0 on the diagonal.
let internal alikeness (rows: Matrix) : float[] =
    let units = Matrix.unitRows rows

    Matrix.powers ((Polyadic.cross units units).Reshape 1) 0
    |> Array.mapi (fun i power -> if i % (rows.Rows + 1) = 0 then 0.0 else power)

/// The largest absolute cosine between two users' pilots, (18) in Wang et al.
let coherence (pilots: Complex[,]) : float =
    let rows = Matrix.transpose (Matrix.ofArray "the matrix of pilots" pilots)
    Guard.within "the number of users" 1.0 4096.0 (float rows.Rows)
    sqrt (Array.max (alikeness rows))

/// Welch's bound, under which no set's coherence lies. It cannot be reached with more users than symbols squared.
let welchBound (symbols: int) (users: int) : float =
    Guard.positive "the number of symbols" (float symbols)
    Guard.positive "the number of users" (float users)

    if users <= symbols then
        0.0
    else
        sqrt (float (users - symbols) / (float symbols * float (users - 1)))

/// The norms of the squared cosines that are lowered in turn. The first is smooth, and the last as good as their maximum.
let private orders: float[] = [| 2.0; 8.0; 32.0; 128.0; 512.0; 4096.0 |]

/// The multiply-adds that a design may take: a few seconds.
[<Literal>]
let private Budget = 3e9

/// Gradient descent on the unit rows, with a step that grows while it succeeds.
let private descend (cancellation: CancellationToken) (steps: int) (start: Matrix) (order: float) : Matrix =
    let weigh (rows: Matrix) =
        let squares = alikeness rows
        let most = Array.max squares
        let weights = squares |> Array.map (fun square -> (square / most) ** (order - 1.0))
        rows, weights, most * (Reals.inner weights squares / most) ** (1.0 / order)

    let mutable current = weigh start
    let mutable length = 0.1

    for _ in 1..steps do
        cancellation.ThrowIfCancellationRequested()
        let rows, weights, cost = current
        let pulls, trial = Matrix.conjugate (Polyadic.cross rows rows), Matrix.copy rows
        Matrix.scaleColumns weights (pulls.Reshape 1)
        Matrix.addScaled -length (Products.multiply pulls rows) trial
        Matrix.normaliseRows trial |> ignore
        let _, _, lowered as next = weigh trial
        current <- if lowered < cost then next else current
        length <- length * (if lowered < cost then 1.2 else 0.5)

    let rows, _, _ = current
    rows

/// A set of low coherence (a Grassmannian packing), with pilots of unit length. With enough symbols they are orthogonal.
/// Otherwise it is the best of a few descents from random sets, which the seed fixes.
let design (symbols: int) (users: int) (seed: int) (cancellation: CancellationToken) : Complex[,] =
    Guard.within "the number of users" 1.0 1024.0 (float users)
    Guard.within "the number of symbols" (float (min 2 users)) 4096.0 (float symbols)

    if users <= symbols then
        Array2D.init symbols users (fun t k ->
            Complex.FromPolarCoordinates(1.0 / sqrt (float symbols), -Math.Tau * float (t * k) / float symbols))
    else
        let affordable = Budget / (float orders.Length * float users ** 2.0 * float (3 * symbols + 60))
        let steps, random = int (Math.Clamp(affordable, 10.0, 300.0)), Random seed

        Array.init (int (Math.Clamp(affordable / 300.0, 1.0, 12.0))) (fun _ ->
            let start = Bases.random random users symbols
            Matrix.normaliseRows start |> ignore
            Array.fold (descend cancellation steps) start orders)
        |> Array.minBy (alikeness >> Array.max)
        |> Matrix.transpose
        |> Matrix.toArray

/// The mode of the symbols: the row of the path's user.
let internal aperture (pilots: Matrix) : Aperture = {
    Length = pilots.Cols
    Unknowns = [||]
    Respond = fun values rows -> Matrix.copyTo rows (pilots.Block(int values[Path.userSlot], 1))
    Exponentials = None
}

/// Pilots count as parallel if less than this share of one lies apart from the other.
[<Literal>]
let private Parallel = 1e-9

/// Refuses pilots, a row each, that leave users without a difference.
let internal checkDistinct (pilots: Matrix) : unit =
    let squares = alikeness pilots
    let first, second = Math.DivRem(Reals.indexOfMax squares, pilots.Rows).ToTuple()

    Guard.require
        (pilots.Cols > 1 || pilots.Rows = 1)
        "with one pilot symbol the users cannot be told apart, as a pilot is then only a factor in a path's gain; it takes two or more"

    Guard.require
        (Array.max squares < 1.0 - Parallel)
        ("users "
         + string first
         + " and "
         + string second
         + " (counted from 0) cannot be told apart, as one's pilot is a multiple of the other's")
