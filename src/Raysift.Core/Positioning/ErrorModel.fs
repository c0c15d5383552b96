namespace Raysift.Core

open System

/// A model of the paths' errors, up to a common factor that is not known.
[<NoComparison; NoEquality>]
type internal ErrorModel = {
    /// A path's error bars for a factor of 1, given its length.
    Shape: Ray -> float -> float[]
    /// The factors that are considered, and how likely each is at the outset.
    Factors: float[]
    Preference: float -> float
    /// The degrees of freedom of Student's distribution of each path's errors.
    Tails: float
}

module internal ErrorModel =

    let private doubling (first: float) (count: int) : float[] = Array.init count (fun i -> Math.ScaleB(first, i))

    /// Errors are likeliest to be about a degree. Larger ones are rare, and far smaller ones come from simulations.
    [<Literal>]
    let private Degree = 0.0175

    /// Errors of angle, and of length as `ratio` times that share of it, that grow as a path's amplitude to the power
    /// `-exponent`.
    let private general (typical: float) (exponent: float) (ratio: float) : ErrorModel = {
        Shape =
            fun ray length ->
                Reals.scaled ((typical / ray.Power) ** (exponent / 2.0)) [| ratio * length; 1.0; 1.0; 1.0; 1.0 |]
        Factors = doubling (0.1 / 65536.0) 17
        Preference = fun factor -> min (sqrt (factor / Degree)) ((Degree / factor) ** 2.0)
        Tails = 4.0
    }

    /// The error bars as they stand, or larger, if all paths have them. Otherwise errors that are the same for all
    /// paths or follow their power, from a sounder that is as sharp in delay as in angle or sharper.
    let all (problem: FixProblem) : ErrorModel[] =
        let stated (ray: Ray) (_: float) = ray.Std.Value

        if problem.Rays |> Array.forall _.Std.IsSome then
            [|
                {
                    Shape = stated
                    Factors = [| 1.0 |]
                    Preference = (fun _ -> 1.0)
                    Tails = 100.0
                }
                {
                    Shape = stated
                    Factors = doubling 1.0 12
                    Preference = (fun _ -> 1.0)
                    Tails = 4.0
                }
            |]
        else
            Array.allPairs [| 0.0; 1.0 |] [| 1.0; 0.25 |]
            |> Array.map ((<||) (general (Ray.typicalPower problem)))
