namespace Raysift.Core

open System

/// A parameter that the fit estimates.
[<NoComparison; NoEquality>]
type internal Unknown = {
    Parameter: Parameter
    /// The root of the metric where resolution is best: one resolution cell is `Aperture.Cell / Rate`.
    Rate: float
    /// The largest error that means anything, at which error bars are capped.
    Span: float
}

/// measurement = sum over paths of gain * (outer product of the apertures' responses). The last aperture runs
/// along the columns of the measurement's matrix.
[<NoComparison; NoEquality>]
type internal Model = {
    Apertures: Aperture[]
    Unknowns: Unknown[]
    /// Replaces parameter values, in place, by the equivalent ones that are reported.
    Fold: float[] -> unit
}

module internal Model =

    let samples (model: Model) : int =
        model.Apertures |> Array.fold (fun size aperture -> size * aperture.Length) 1

    /// A measurement of zeros.
    let empty (model: Model) : Matrix =
        let cols = model.Apertures[model.Apertures.Length - 1].Length
        Matrix(samples model / cols, cols)

    /// The position of a parameter among the unknowns, or -1.
    let indexOf (model: Model) (parameter: Parameter) : int =
        Array.FindIndex(model.Unknowns, fun unknown -> unknown.Parameter = parameter)

    /// The complex degrees of freedom that are left for the noise after fitting `count` paths.
    let freedom (model: Model) (count: int) : float =
        float (samples model) - float (count * (2 + model.Unknowns.Length)) / 2.0

    /// Synthesis: adds `sign` times the paths to `tensor`, in place.
    let accumulate (workers: Workers) (model: Model) (sign: float) (paths: Path[]) (tensor: Matrix) : unit =
        let factors =
            model.Apertures |> Array.map (fun aperture -> (Aperture.factor false paths aperture).Vectors)

        OuterSum.addTo workers tensor factors (paths |> Array.map (fun path -> path.Gain * sign))
        Array.iter Scratch.releaseMatrix factors
