/// Displacements beside coupling. The slopes by a port's displacement leave out what it leaks to its neighbours, which keeps them local
/// to the port. With coupling they then seem to tell a turn or a stretch of the array from other angles, which no data can. Where
/// the coupling is 0 they are exact, so those directions are taken from there.
module internal Raysift.Core.Gauge

let private isBeside (state: FlawState) (term: FlawTerm) : bool =
    term.Shape.IsCoupling
    && state.Terms |> Array.exists (fun other -> other.Shape.IsOffsets && other.End = term.End)

/// The fit, linear about a state with any coupling beside displacements at 0.
let linearise (problem: FlawProblem) (state: FlawState) : Linearised =
    FlawFit.linearise problem {
        state with
            Terms =
                state.Terms
                |> Array.map (fun term -> if isBeside state term then { term with Values = [||] } else term)
    }

/// The state with its displacements at 0 wherever the data say a thousand times less than the prior, and the paths fitted to that.
let fixedIn (problem: FlawProblem) (state: FlawState) : FlawState =
    if Array.exists (isBeside state) state.Terms then
        let linear = linearise problem state
        let level = { linear.System with Gradient = Array.zeroCreate linear.System.Gradient.Length }

        let step =
            (FlawFit.posterior
                problem.Workers
                { linear with System = level }
                (1e-3 * state.Noise)
                (state.Terms |> Array.map _.Variance))
                .Step

        let moved (prior: TermPrior) (term: FlawTerm) =
            if term.Shape.IsOffsets then
                {
                    term with
                        Values =
                            Array.map2 (fun index value -> value + step[index]) prior.Indices prior.Values
                            |> Array.splitInto 3
                }
            else
                term

        let terms = Array.map2 moved linear.Priors state.Terms

        let known =
            Array.append problem.Known (FlawFit.flawsOf problem { state with Terms = terms; BadSamples = [||] })

        let ofPaths = terms |> Array.filter (fun term -> term.Shape.IsCurvature || term.Shape.IsErrors)

        {
            state with
                Terms = terms
                Paths = (FlawFit.improve { problem with Known = known } { state with Terms = ofPaths }).Paths
        }
    else
        state
