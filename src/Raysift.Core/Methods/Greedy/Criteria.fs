/// The rejection criteria in IV-C of Sayeed et al. They serve that paper's methods alone, in place of the score.
module internal Raysift.Core.Criteria

/// Closeness and field of view: whether a candidate may join the `known` paths. `demands` are by delay bin.
let admits (problem: Problem) (demands: float[]) (found: Candidate) (atom: Atom) (known: ResizeArray<Atom>) : bool =
    not (known.Exists(Atom.overlap Atom.HalfCell atom))
    && not (
        FieldOfView.violated
            problem.Sounder
            found.Along
            demands[problem.Spectra.BinOf found.Path.Values]
            (found.Path, atom)
    )

/// Power and relative variance: the level that each path has to stand out of. It grows with the relative error of a
/// poorly determined gain, and is infinite if such a path is stronger than the whole measurement.
let levels (problem: Problem) (outlook: Outlook) (state: FitState) : float[] =
    FitState.levels problem outlook state
    |> Array.mapi (fun k level ->
        let vagueness = level * state.Precisions.Value[k].Relative / Bound.MaxRelativeVariance

        if vagueness <= 1.0 then level
        elif state.Energies[k] > problem.Prices.Energy then infinity
        else level * sqrt vagueness)
