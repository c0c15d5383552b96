namespace Raysift.Core

/// Sequential whitening, (41) to (44) in Cheng and Molisch: along frequency, then along each aperture. It keeps a
/// path an outer product, so the shared fit runs on it unchanged. Its weight W is one Kronecker product, which only
/// approximates the inverse covariance; `DiffuseLevel` tells by how much.
[<NoComparison; NoEquality>]
type internal Whitening = {
    Covariance: Covariance
    Predictor: Predictor
    /// For each end and each of its apertures, the inverse square root of its covariance; None leaves it as it is.
    Roots: Matrix option[][]
    /// The same over the snapshots, if paths move.
    TimeRoot: Matrix option[]
    /// The sounder's model with whitened responses. Noise far from any cluster keeps about its power.
    Model: Model
}

module internal Whitening =

    /// The share of the largest eigenvalue that is added to all, against rounding.
    [<Literal>]
    let private Ridge = 1e-12

    /// The inverse square root of a covariance plus `white`, scaled to keep the mean power.
    let private inverseRoot (white: float) (covariance: Matrix) : Matrix =
        let values, vectors = Hermitian.eigen covariance
        let floor = white + Ridge * Array.max values
        let mean = Array.average values + floor
        Hermitian.map (fun value -> sqrt (mean / (abs value + floor))) (values, vectors)

    let private rootOverTime (terms: Term[]) (weights: float[]) (timing: Timing) : Matrix option =
        let powers = Array.map2 (fun (term: Term) weight -> Array.fold (*) weight term.Gains) terms weights

        if timing.Times.Length <= Hermitian.MaxOrder then
            Some(inverseRoot 0.0 (DopplerSpread.covariance timing (terms |> Array.map _.Cluster) powers))
        else
            None

    let private rootsAt (workers: Workers) (covariance: Covariance) (weights: float[]) (side: int) : Matrix option[] =
        let grid = covariance.Grids[side]
        let density, white = Covariance.mixture covariance.Terms (side, grid) weights

        let root (marginal: Matrix) =
            if marginal.Rows = 1 || marginal.Rows > Hermitian.MaxOrder then
                None
            else
                Some(inverseRoot white marginal)

        if
            Array.max density > 0.0
            && grid.Manifold.Apertures |> Array.exists (fun one -> one.Length <= Hermitian.MaxOrder)
        then
            SteeringGrid.marginals workers grid density |> Array.map root
        else
            Array.create grid.Manifold.Apertures.Length None

    let create (workers: Workers) (covariance: Covariance) : Whitening =
        let model, band, terms = covariance.Sounder.Model, covariance.Sounder.Band, covariance.Terms
        let mean = Toeplitz.combine (Array.map Covariance.meanPower terms) (terms |> Array.map _.Generator)
        let predictor = Predictor.create (Covariance.fourier covariance.Sounder) mean
        // Each term's power once the band is white, (44), but for a common factor.
        let weights =
            terms |> Array.map (fun term -> term.Power * max 0.0 (Reals.inner term.Symbol predictor.Response))

        let roots = Array.init covariance.Grids.Length (rootsAt workers covariance weights)

        let overTime =
            Option.toArray (Sounder.timing covariance.Sounder) |> Array.map (rootOverTime terms weights)

        let sweep = Array.last model.Apertures

        let respond (values: float[]) (rows: Matrix) =
            sweep.Respond values rows
            Predictor.whitenRamp predictor (-System.Math.Tau * band.Step) values[int Parameter.Delay] rows

        let components =
            Model.components model
            |> Array.map (fun polarisation ->
                Array.append
                    (Array.map2
                        Aperture.behind
                        (Array.append overTime (Array.concat roots))
                        polarisation[.. polarisation.Length - 2])
                    [| { sweep with Respond = respond; Exponentials = None } |])

        {
            Covariance = covariance
            Predictor = predictor
            Roots = roots
            TimeRoot = overTime
            Model = { model with Apertures = components[0]; Others = components[1..] }
        }

    /// The weight W = I.
    let none (covariance: Covariance) : Whitening = {
        Covariance = covariance
        Predictor = Predictor.idle (Covariance.fourier covariance.Sounder) covariance.Sounder.Band.Count
        Roots = covariance.Grids |> Array.map (fun grid -> Array.create grid.Manifold.Apertures.Length None)
        TimeRoot = Option.toArray (Sounder.timing covariance.Sounder) |> Array.map (fun _ -> None)
        Model = covariance.Sounder.Model
    }

    let private alongEnds (workers: Workers) (whitening: Whitening) (squared: bool) (tensor: Matrix) : Matrix =
        let mode (index: int) (root: Matrix option) =
            whitening.Model.Apertures[index].Length,
            root |> Option.map (fun matrix -> if squared then Products.multiply matrix matrix else matrix)

        ModeProduct.applyAll
            workers
            (Array.mapi mode (Array.append whitening.TimeRoot (Array.concat whitening.Roots)))
            tensor

    /// A measurement, whitened.
    let apply (workers: Workers) (whitening: Whitening) (tensor: Matrix) : Matrix =
        let result = alongEnds workers whitening false tensor

        Workers.chunks
            workers
            result.Rows
            32
            (float result.Cols * float whitening.Predictor.Scales.Length)
            (fun first count -> Predictor.whiten whitening.Predictor (result.Block(first, count)))

        result

    /// W times a measurement.
    let weigh (workers: Workers) (whitening: Whitening) (tensor: Matrix) : Matrix =
        let result = alongEnds workers whitening true tensor

        Workers.chunks workers result.Rows 128 (float result.Cols * 100.0) (fun first count ->
            Predictor.solve
                (Covariance.fourier whitening.Covariance.Sounder)
                whitening.Predictor
                (result.Block(first, count)))

        result

    /// For each field component, an end's apertures behind its part of W.
    let weighted (whitening: Whitening) (side: int) : Aperture[][] =
        whitening.Covariance.Grids[side].Manifold.ByField
        |> Array.map (Array.map2 (fun root -> Aperture.behind root >> Aperture.behind root) whitening.Roots[side])
