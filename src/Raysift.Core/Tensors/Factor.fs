namespace Raysift.Core

/// One mode's vectors for a set of rank-one terms. Term k owns `Depth` rows from row k * Depth: its vector,
/// then any derivatives of it.
[<NoComparison; NoEquality>]
type internal Factor = { Vectors: Matrix; Depth: int }

module internal Factor =

    let terms (factor: Factor) : int = factor.Vectors.Rows / factor.Depth

    /// The rows that belong to `count` terms from `first`.
    let block (first: int) (count: int) (factor: Factor) : Matrix =
        factor.Vectors.Block(first * factor.Depth, count * factor.Depth)
