/// A method's fit of corrected samples as a result: with its flaws, and error bars that carry what those leave uncertain.
module internal Raysift.Core.FlawBound

/// The first measurement's fit, with the paths and error bars of the joint fit. Under clusters the paths stay the method's, and
/// their variances grow by what the flaws add in white noise; so do those of paths too weak to move with the flaws.
let joint (problem: FlawProblem) (start: FlawState) (found: Fitted) : FlawState * Fitted =
    let workers, model, isWhite = problem.Workers, problem.Sounder.Model, found.White.IsSome
    let sorted = FlawFit.regained problem start

    let state =
        if isWhite then
            Gauge.fixedIn problem (FlawFit.improve problem sorted)
        else
            sorted
    // What only a prior determines is a small difference of large products, which a wideband model must then hold exactly.
    let exact =
        if Sounder.isWideband problem.Sounder then
            Sounder.revised id (Sounder.Fidelity ** 2.0) problem.Sounder
        else
            problem.Sounder

    let precise = {
        problem with
            Problems = problem.Problems |> Array.map (fun own -> { own with Sounder = exact })
    }

    let linear = Gauge.linearise precise state

    let precisions (variances: float[]) =
        Border.precisions workers linear.System (FlawFit.posterior workers linear state.Noise variances).Reduced

    let bordered = precisions (state.Terms |> Array.map _.Variance)
    let paths, width, own = state.Paths[0], Model.width model, found.Snapshot

    let plain =
        if RandomModes.size state.Scattered.Modes = 0 then
            Bound.precisionsOf workers own.Problem.Model (Array.truncate bordered.Length paths)
        else
            precisions (Array.init state.Terms.Length (FlawFit.negligible linear state.Noise))

    let added =
        Array.map2
            (fun (full: Precision) (alone: Precision) ->
                Array.init width (fun i -> max 0.0 (full.Variances[i] - alone.Variances[i]) * state.Noise))
            bordered
            plain

    let usual =
        Array.transpose added
        |> Array.mapi (fun i all -> if i < 2 * Model.gains model then 0.0 else Reals.median all)

    let distance (k: int) (l: int) =
        let cells = Model.offsets model own.Paths[k].Values paths[l].Values
        Reals.inner cells cells

    let ranks = Assignment.solve workers paths.Length paths.Length distance

    let widened (k: int) (precision: Precision) =
        let more = Array.tryItem ranks[k] added |> Option.defaultValue usual

        {
            precision with
                Variances =
                    Array.map2 (fun variance extra -> variance + extra / found.Levels[k]) precision.Variances more
        }

    state,
    {
        found with
            Snapshot = if isWhite then { own with Paths = Array.map (Array.get paths) ranks } else own
            Precisions = Array.mapi widened found.Precisions
            Flaws = FlawReport.ofState problem state
            Shadows = Shadows.find (FlawFit.hardwareOf problem 0.0 state) found
            Nmse =
                Some(
                    Matrix.energy (FlawFit.residuals precise state).[0]
                    / Matrix.energy (
                        Hardware.weighted (FlawFit.hardwareOf problem 0.0 state) 1.0 problem.Problems[0].Data
                    )
                )
    }
