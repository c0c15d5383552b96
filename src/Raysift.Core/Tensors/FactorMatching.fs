namespace Raysift.Core

open System.Collections.Generic
open System.Numerics

/// Two sets of factors, matched up to the order and scale of their columns.
[<Sealed>]
type FactorMatch internal (order: int[], scales: Complex[,], congruences: float[]) =

    /// For each term of the reference, the other set's term.
    member _.Order: IReadOnlyList<int> = Array.copy order :> _

    /// By mode and reference term, the factor that takes the other set's column nearest to the reference's.
    member _.Scales: Complex[,] = Array2D.copy scales

    /// For each term of the reference, the product over the modes of the matched columns' absolute cosines.
    member _.Congruences: IReadOnlyList<float> = Array.copy congruences :> _

/// Compares decompositions.
module FactorMatching =

    /// The matching with the largest sum of congruences. The other set may have more terms than the reference.
    let align (reference: seq<Complex[,]>) (other: seq<Complex[,]>) : FactorMatch =
        let rowsOf = Seq.map (Matrix.ofArray "a factor" >> Matrix.transpose) >> Seq.toArray
        let ours, theirs = rowsOf reference, rowsOf other
        let isUniform (factors: Matrix[]) = (factors |> Array.distinctBy _.Rows).Length = 1

        Guard.require
            (isUniform ours
             && isUniform theirs
             && ours |> Array.map _.Cols = Array.map (fun (factor: Matrix) -> factor.Cols) theirs
             && ours[0].Rows <= theirs[0].Rows)
            "both sets need a factor of the same height for each mode, and the reference no more columns than the other"

        let ourLengths, theirLengths =
            Array.map Matrix.normaliseRows ours, Array.map Matrix.normaliseRows theirs

        let cosines = Array.map2 Polyadic.cross theirs ours

        let congruence (term: int) (candidate: int) =
            cosines |> Array.fold (fun product cosine -> product * cosine[candidate, term].Magnitude) 1.0

        let order =
            Assignment.solve Workers.all ours[0].Rows theirs[0].Rows (fun term candidate ->
                -(congruence term candidate))

        let scale (mode: int) (term: int) =
            cosines[mode].[order[term], term]
            * (ourLengths[mode].[term] / max theirLengths[mode].[order[term]] 1e-200)

        FactorMatch(
            order,
            Array2D.init ours.Length order.Length scale,
            order |> Array.mapi (fun term candidate -> min 1.0 (congruence term candidate))
        )
