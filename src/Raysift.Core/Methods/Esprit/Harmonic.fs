namespace Raysift.Core

open System

/// One mode of a measurement along which a path has a single coordinate: a direction cosine, or a delay.
[<NoComparison; NoEquality>]
type internal Harmonic = {
    Length: int
    Response: float -> Matrix
    /// The coordinate's range, and the resolution cells in it.
    Min: float
    Max: float
    Cells: int
    /// The phase from one element to the next per unit of the coordinate, if the elements are evenly spaced.
    Rate: float option
    /// The weights (rows) that combine those elements, if there are any.
    Beams: Matrix option
}

/// Takes a coordinate from a vector along one mode.
module internal Harmonic =

    /// Dictionary entries to a resolution cell, as in Chen et al.
    [<Literal>]
    let private Oversampling = 4

    /// The coordinates of the dictionary, and its unit responses as rows.
    let dictionary (harmonic: Harmonic) : float[] * Matrix =
        let count = Oversampling * harmonic.Cells

        let places =
            Array.init count (fun i -> harmonic.Min + (harmonic.Max - harmonic.Min) * float i / float count)

        let atoms = Matrix.stack (Array.map harmonic.Response places)
        Matrix.normaliseRows atoms |> ignore
        places, atoms

    /// Between two entries of the dictionary a peak can be this much higher. With few beams, a sidelobe may be within that.
    [<Literal>]
    let private GridLoss = 0.8

    /// The normalised correlation, (32) in Chen et al., at its peaks in the dictionary and then off the grid.
    let searcher (harmonic: Harmonic) : Matrix -> float =
        let places, atoms = dictionary harmonic

        let climb (fit: float -> float) (start: float) =
            let mutable best = start
            let mutable step = places[1] - places[0]

            // Parabolas through ever closer points. A point that is not the highest of three first moves to the highest.
            for _ in 1..12 do
                let below, here, above = fit (best - step), fit best, fit (best + step)

                if here < max below above then
                    best <- best + step * float (sign (above - below))
                elif 2.0 * here > below + above then
                    let next = best + step * (above - below) / (2.0 * (2.0 * here - below - above))
                    best <- if fit next >= here then next else best
                    step <- step / 3.0

            best

        // A peak just before the first entry may be the alias of one just after the last.
        let wrapped (place: float) =
            match harmonic.Rate with
            | Some rate ->
                (harmonic.Min + harmonic.Max) / 2.0
                |> fun middle -> middle + Math.IEEERemainder(place - middle, Math.Tau / rate)
            | None -> place

        fun vector ->
            let fit (place: float) =
                let response = harmonic.Response place
                Matrix.energy (Polyadic.cross response vector) / max (Matrix.energy response) 1e-300

            let scores = Matrix.powers (Polyadic.cross vector atoms) 0
            let least = GridLoss * Array.max scores

            let isPeak (i: int) =
                scores[i] >= least && scores[i] >= Array.max scores[max 0 (i - 1) .. i + 1]

            Array.init scores.Length id
            |> Array.filter isPeak
            |> Array.sortBy (fun i -> -scores[i])
            |> Array.truncate 4
            |> Array.map (Array.get places >> climb fit)
            |> Array.maxBy fit
            |> wrapped

    /// The least-squares ratio's phase between a vector and the same shifted by one element: (28) and (29) in Wen et al.
    let shift (vector: Matrix) : float =
        let part (first: int) =
            Matrix(vector.Re, vector.Im, vector.Offset + first, 1, vector.Cols - 1)

        (Polyadic.cross (part 0) (part 1)).[0, 0].Phase

    /// Beams have the shift structure if they miss no more than this share of their energy in (15).
    [<Literal>]
    let private MaxShiftError = 1e-10

    /// Beamspace ESPRIT, (15) to (18) in Chen et al. If some F takes each element's weights to those of the one before,
    /// F u = z u apart from two edge terms, which a projection removes. That needs three beams or more.
    let beamShifter (beams: Matrix) : (Matrix -> float) option =
        let elements = Matrix.transpose beams
        let earlier, later = Matrix.columns 0 (beams.Cols - 1) beams, Matrix.columns 1 (beams.Cols - 1) beams
        // As it acts on rows from the right: the transpose of F.
        let shift =
            Hermitian.solver
                Workers.single
                (1e-13 * Matrix.energy beams)
                (Polyadic.cross later later)
                (Polyadic.cross later earlier)

        let error = Products.multiply (elements.Block(1, elements.Rows - 1)) shift
        Matrix.addScaled -1.0 (elements.Block(0, elements.Rows - 1)) error
        let edges = ResizeArray()

        Bases.extend
            edges
            (Matrix.stack [| Products.multiply (elements.Block(0, 1)) shift; elements.Block(elements.Rows - 1, 1) |])
        |> ignore

        let projected (vector: Matrix) =
            let result = Matrix.copy vector

            for edge in edges do
                Matrix.addScaled -1.0 (Products.multiply (Polyadic.cross edge result) edge) result

            result

        if
            beams.Rows >= 3
            && Matrix.energy error <= MaxShiftError * Matrix.energy beams
            && Matrix.energy (Matrix.stack (Array.init elements.Rows (fun i -> projected (elements.Block(i, 1))))) >
                1e-6 * Matrix.energy beams
        then
            Some(fun vector ->
                (Polyadic.cross (projected vector) (projected (Products.multiply vector shift))).[0, 0].Phase)
        else
            None

    /// The papers' way: shift invariance where the mode has it, and the correlation search elsewhere.
    let reader (harmonic: Harmonic) : Matrix -> float =
        match harmonic.Rate, harmonic.Beams |> Option.fold (fun _ -> beamShifter) (Some shift) with
        | Some rate, Some phaseOf -> fun vector -> phaseOf vector / rate
        | _ -> searcher harmonic
