namespace Raysift.Core

open System.Collections.Generic
open System.Numerics
open System.Threading

/// A core tensor with an orthonormal basis for each mode.
[<Sealed>]
type Tucker internal (core: Tensor, bases: Matrix[], error: float) =

    /// The coordinates of the tensor in the bases.
    member _.Core: Tensor = core

    /// For each mode, its basis as columns, the strongest first.
    member _.Bases: IReadOnlyList<Complex[,]> = bases |> Array.map (Matrix.transpose >> Matrix.toArray) :> _

    /// The norm of what the truncation loses, over the tensor's.
    member _.RelativeError: float = error

    /// The core multiplied by the bases.
    member _.ToTensor() : Tensor =
        bases
        |> Array.indexed
        |> Array.fold
            (fun partial (mode, basis) -> Tensor.multiply Workers.all mode (Matrix.transpose basis) partial)
            core

/// The higher-order singular value decomposition.
module Hosvd =

    /// Steps of subspace iteration for a long mode. They stop earlier once they gain nothing.
    [<Literal>]
    let private MaxSweeps = 100

    /// The core and the bases, as rows, with `sweeps` steps of subspace iteration at most.
    let internal compress (workers: Workers) (sweeps: int) (ranks: int[]) (tensor: Tensor) : Tensor * Matrix[] =
        let bases =
            ranks
            |> Array.mapi (fun mode rank -> Bases.leading workers sweeps rank (Tensor.matricise [| mode |] tensor))

        bases
        |> Array.indexed
        |> Array.fold
            (fun partial (mode, basis) -> Tensor.multiply workers mode (Matrix.conjugate basis) partial)
            tensor,
        bases

    /// The tensor in the `ranks[i]` leading left singular vectors of each unfolding i.
    let truncated (ranks: int[]) (tensor: Tensor) (cancellation: CancellationToken) : Tucker =
        Guard.require
            (ranks.Length = tensor.Shape.Length)
            ("a tensor of shape "
             + Tensor.describe tensor.Shape
             + " needs "
             + string tensor.Shape.Length
             + " ranks")

        Array.iter2 (fun rank length -> Guard.within "a mode's rank" 1.0 (float length) (float rank)) ranks tensor.Shape
        let norm = Tensor.norm tensor
        Guard.require (norm > 1e-100) "the tensor is zero"
        let scaled = Matrix.copy tensor.Entries
        Matrix.scalePlanes (1.0 / norm) (1.0 / norm) scaled

        let core, bases = compress (Workers.until cancellation) MaxSweeps ranks { tensor with Entries = scaled }

        Matrix.addScaled -1.0 (Tucker(core, bases, 0.0).ToTensor()).Entries scaled
        Matrix.scalePlanes norm norm core.Entries
        Tucker(core, bases, sqrt (Matrix.energy scaled))
