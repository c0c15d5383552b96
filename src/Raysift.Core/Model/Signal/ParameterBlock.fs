namespace Raysift.Core

/// A parameter that the fit estimates for each path.
[<NoComparison; NoEquality>]
type internal Unknown = {
    Parameter: Parameter
    /// The root of the metric where resolution is best: one resolution cell is `Aperture.Cell / Rate`.
    Rate: float
    /// The largest error that means anything, at which error bars are capped.
    Span: float
    /// The change after which the response repeats; infinite if it does not.
    Period: float
    /// The interval that it is held within.
    Limits: (float * float) option
    /// A Gaussian prior about 0, as the noise power over twice its variance. Without one it is 0.
    Ridge: float
}

/// Parameters of a path that belong together on one sounder, such as a direction. Folding, the count of false alarms, the fit,
/// the bound and the results go over a sounder's blocks, and do not know which there are.
[<NoComparison; NoEquality>]
type internal ParameterBlock = {
    Unknowns: Unknown[]
    /// Further slots of a path that have a value of their own: one that follows from the unknowns, or a label.
    Derived: int[]
    /// The values taken for slots where a path has none.
    Assumed: (int * float)[]
    /// Replaces values, in place, by the equivalent ones that are reported.
    Fold: float[] -> unit
    /// The independent places that a search over the block looks at, given their density per unit of the metric.
    Looks: float -> float
}

module internal ParameterBlock =

    /// An unknown without limits or prior.
    let unknown (parameter: Parameter) (rate: float) (span: float) (period: float) : Unknown = {
        Parameter = parameter
        Rate = rate
        Span = span
        Period = period
        Limits = None
        Ridge = 0.0
    }

    /// A block with nothing in it.
    let empty: ParameterBlock = {
        Unknowns = [||]
        Derived = [||]
        Assumed = [||]
        Fold = ignore
        Looks = fun _ -> 1.0
    }
