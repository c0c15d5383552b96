namespace Raysift.Core

open System.Numerics

/// Measurements as a sound sounder would have given them, so that every method runs on them unchanged:
///
///     corrected = the paths by the setup + (data - the paths through the flaws) / gains
///
/// A known path comes out exactly, and the noise stays white along delay and angle. Anything else keeps what coupling and
/// displacements did to it, until it is a known path too.
[<NoComparison; NoEquality>]
type internal Correction = {
    /// The setup's, or with a passband as its band's weights.
    Sounder: Sounder
    Data: Matrix[]
    /// The same for a further measurement, whose paths are not known.
    Apply: Matrix -> Matrix
    /// What a measurement's misfit exceeds that of its corrected samples by: minus the logarithm of the map's determinant. A
    /// spectrum counts rows and columns by their emphasis, and so must this, or the score would reward any gain that is low in the middle.
    Jacobian: (float[] * float[]) option -> float
}

module internal Correction =

    /// Whether dividing by these gains would cost more precision than error bars are meant to have.
    let private isPassband (gains: float[]) : bool =
        Array.averageBy (fun gain -> gain * gain) gains
        * Array.averageBy (fun gain -> 1.0 / (gain * gain)) gains
            >
            Weighting.Alike

    /// 1 / gain, for gains over noise, but no more than twice the usual, or a weak port's noise would swamp the others'. Without signal it is 1.
    let inverses (gains: Complex[]) : Complex[] =
        let usual =
            gains |> Array.map _.Magnitude |> Array.filter ((<) 0.0) |> Array.append [| 1.0 |] |> Reals.median

        gains
        |> Array.map (fun gain ->
            if gain = Complex.Zero then
                Complex.One
            else
                Complex.FromPolarCoordinates(min (1.0 / gain.Magnitude) (2.0 / usual), -gain.Phase))

    /// 0 for the samples with these weights that are as good as lost, and else 1. An interferer comes from one direction, so even at the
    /// level of the noise it would stand out of that beam. If over a tenth are lost, they stay, as the noise would seem lower without them.
    let kept (weights: float[]) : Complex[] =
        let isLost (weight: float) = Flaws.decibels * log weight < -NoiseLevels.Gross
        let areFew = 10 * (Array.filter isLost weights).Length <= weights.Length
        weights |> Array.map (fun weight -> if areFew && isLost weight then Complex.Zero else Complex.One)

    /// The residual with the errors of no name brought down to the level of the noise. A share g of each is determined, so their
    /// mean leaves 1 - g of the amplitude, and the root of that is wanted.
    let private levelled (problem: FlawProblem) (state: FlawState) : Matrix[] =
        match Array.init state.Terms.Length id |> Array.filter (fun t -> state.Terms[t].Shape.IsErrors) with
        | [||] -> FlawFit.residuals problem state
        | terms ->
            let linear = FlawFit.linearise problem state

            let known, first =
                FlawFit.posterior problem.Workers linear state.Noise (state.Terms |> Array.map _.Variance),
                linear.System.Observations[0]

            let residual, own =
                Matrix.copy first.Residual, Set(terms |> Array.collect (fun t -> linear.Priors[t].Indices))

            let diagonal = Border.diagonal linear.System

            for block, indices in
                Array.zip first.Blocks linear.System.Indices
                |> Array.filter (fun (_, indices) -> own.Contains indices[0]) do
                for row in 0 .. residual.Rows - 1 do
                    let i, part = indices[2 * block.Groups.OfRow[row]], block.Slope.Block(row, 1)
                    let share = 1.0 / (1.0 + sqrt (known.Ridges[i] / (known.Ridges[i] + diagonal[i])))

                    Products.multiplyAdd
                        (Matrix.ofRow [| Complex(known.Step[i], known.Step[i + 1]) * -share |])
                        part
                        (residual.Block(row, 1))

            [| residual |]

    let create (problem: FlawProblem) (state: FlawState) : Correction =
        let hardware, band = FlawFit.hardwareOf problem 0.0 state, problem.Sounder.Band
        let alongBand, weights = Hardware.toneGains hardware, Band.weights band
        let sizes = alongBand |> Array.map _.Magnitude
        let inUse = Array.init band.Count id |> Array.filter (fun col -> weights[col] > 0.0 && sizes[col] > 0.0)

        let usable =
            inUse |> Array.filter (fun col -> Flaws.decibels * log hardware.Weights[col] > -NoiseLevels.Gross)

        let sounder, tones =
            if usable.Length > 0 && isPassband (Array.map (Array.get sizes) usable) then
                let shaped = Reals.product weights sizes
                let rms = sqrt (Reals.inner shaped shaped / float inUse.Length)

                Sounder.withWeights (Reals.scaled (1.0 / rms) shaped) problem.Sounder,
                hardware.Ripple |> Array.map (fun gain -> Complex.FromPolarCoordinates(1.0 / rms, -gain.Phase))
            else
                problem.Sounder, inverses alongBand

        let apply =
            Hardware.weighted hardware 1.0
            >> Hardware.scaled hardware (Hardware.portGains >> inverses, tones, 0.0)

        let corrected (residual: Matrix) (paths: Path[]) =
            let result =
                Hardware.scaled
                    hardware
                    ((fun own -> Array.map2 (*) (kept own.Weights) (inverses (Hardware.portGains own))),
                     Array.map2 (*) (kept hardware.Weights) tones,
                     0.0)
                    residual

            Model.accumulate problem.Workers sounder.Model 1.0 paths result
            result

        let jacobian (emphasis: (float[] * float[]) option) =
            let ones, isLive = Model.empty sounder.Model, Samples.liveRows sounder
            System.Array.Fill(ones.Re, 1.0)
            let factors, live = apply ones, Array.init ones.Rows id |> Array.filter (Array.get isLive)
            let rows, cols = defaultArg emphasis (Array.create ones.Rows 1.0, Array.create ones.Cols 1.0)

            let mean (counts: float[]) (places: int[]) (value: int -> float) =
                (places |> Array.sumBy (fun i -> counts[i] * value i))
                / max 1e-300 (Array.sumBy (Array.get counts) places)

            float live.Length
            * float inUse.Length
            * mean rows live (fun row ->
                mean cols inUse (fun col -> -log(Matrix.powerAt factors (factors.Start row + col))))

        {
            Sounder = sounder
            Data = Array.map2 corrected (levelled problem state) state.Paths
            Apply = apply
            Jacobian = jacobian
        }
