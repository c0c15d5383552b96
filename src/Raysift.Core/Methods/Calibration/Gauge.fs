/// Displacements beside coupling. The slopes by a port's displacement leave out what it leaks to its neighbours, which keeps them local
/// to the port. With coupling they then seem to tell a turn or a stretch of the array from other angles, which no data can. Where
/// the coupling is 0 they are exact, so those directions are taken from there.
module internal Raysift.Core.Gauge

let private isCoupled (problem: FlawProblem) (state: FlawState) : bool =
    state.Terms |> Array.exists _.Shape.IsOffsets
    && Array.append problem.Known (FlawFit.flawsOf problem state)
       |> Array.exists (fun flaw -> flaw.Kind = FlawKind.Coupling)

/// The fit, linear about a state with any coupling beside displacements at 0.
let linearise (problem: FlawProblem) (state: FlawState) : Linearised =
    if isCoupled problem state then
        FlawFit.linearise
            {
                problem with
                    Known = problem.Known |> Array.filter (fun flaw -> flaw.Kind <> FlawKind.Coupling)
            }
            {
                state with
                    Terms =
                        state.Terms
                        |> Array.map (fun term -> if term.Shape.IsCoupling then { term with Values = [||] } else term)
            }
    else
        FlawFit.linearise problem state

/// The displacements of a state, at 0 wherever they and the paths alone have a thousand times less from the data than from the prior.
let private straightened (problem: FlawProblem) (state: FlawState) (term: FlawTerm) : FlawTerm =
    let linear =
        FlawFit.linearise { problem with Known = [||] } {
            state with
                Terms = [| term |]
                Scattered = NearScattering.none
        }

    let level = {
        linear with
            System = { linear.System with Gradient = Array.zeroCreate linear.System.Gradient.Length }
    }

    let step, prior =
        (FlawFit.posterior problem.Workers level (1e-3 * state.Noise) [| term.Variance |]).Step, linear.Priors[0]

    {
        term with
            Values = Array.map2 (fun index value -> value + step[index]) prior.Indices prior.Values |> Array.splitInto 3
    }

/// The state with those displacements, and the paths fitted to them.
let fixedIn (problem: FlawProblem) (state: FlawState) : FlawState =
    if isCoupled problem state then
        let terms =
            state.Terms
            |> Array.map (fun term -> if term.Shape.IsOffsets then straightened problem state term else term)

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
