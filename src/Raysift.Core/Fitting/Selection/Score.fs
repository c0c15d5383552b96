namespace Raysift.Core

open System

/// The score of a whole model, in nats. Of two models of one measurement, the one with the lower total is the better.
[<NoComparison; NoEquality>]
type internal Score = {
    /// The residual's negative log-likelihood under the noise and any clusters.
    Misfit: float
    /// The price of each kind of component that the model has: paths, and clusters.
    Prices: float[]
} with

    member this.Total: float = this.Misfit + Array.sum this.Prices

/// What paths cost on one sounder at one false-alarm rate.
[<NoComparison; NoEquality>]
type internal PathPrices = {
    Sounder: Sounder
    Rate: float
    /// The measurement's energy, before any whitening.
    Energy: float
    /// The most paths that have a price of their own.
    Count: int
    /// By the number of paths: the detection threshold of the last, in noise powers, and the price of all, in nats.
    Entry: int -> struct (float * float)
}

/// The one score: score = negative log-likelihood + the price of each component.
///
/// With N samples of white noise of unknown power, a residual of energy E has the misfit N ln(E / N). Path number k then
/// costs N ln(1 + T_k / n_k), where n_k degrees of freedom are left and T_k is the detection threshold. So it lowers the
/// score exactly if it passes the test that noise alone passes at the false-alarm rate.
module internal Score =

    /// The most paths that leave a quarter of the samples to the noise. On one axis those are two resolution cells apart.
    /// Fading paths may take all but one sample of each snapshot, if that leaves a noise level as precise as a local one.
    let capacity (model: Model) : int =
        let live, each = Model.live model, float (Model.width model) / 2.0 + Model.laterGains model

        if model.Measured = 1 then
            int (1.5 * live) / Model.width model
        else
            min
                (int (max (0.75 * live) (live - float Background.Reference) / each))
                ((int (round live) / model.Measured - 1) / Model.gains model)

    let private freedom (prices: PathPrices) (count: int) : float = max 0.5 (Model.freedom prices.Sounder.Model count)

    /// `PathPrices.Entry`, which works each out once.
    let private entries (sounder: Sounder) (rate: float) : int -> struct (float * float) =
        let threshold, table = Detection.threshold sounder rate, ResizeArray<struct (float * float)>()

        let extend (count: int) =
            for k in table.Count .. count do
                let own, left = threshold k, max 0.5 (Model.freedom sounder.Model k)
                let struct (_, before) = if k = 0 then struct (0.0, 0.0) else table[k - 1]

                table.Add(
                    struct (own,
                            (if k = 0 then
                                 0.0
                             else
                                 before + Model.live sounder.Model * log (1.0 + own / left)))
                )

            table[count]

        fun count -> lock table (fun () -> extend count)

    let private known: KeyedMemo<Sounder, float, int -> struct (float * float)> = KeyedMemo()

    /// The prices of up to `count` paths, in a measurement of this energy.
    let prices (sounder: Sounder) (rate: float) (count: int) (energy: float) : PathPrices = {
        Sounder = sounder
        Rate = rate
        Energy = energy
        Count = count
        Entry = known.Of(sounder, rate, fun () -> entries sounder rate)
    }

    let private entry (prices: PathPrices) (count: int) : struct (float * float) = prices.Entry(min count prices.Count)

    /// The energy, in noise powers, that the last of `count` paths must explain.
    let threshold (prices: PathPrices) (count: int) : float =
        let struct (threshold, _) = entry prices count
        threshold

    /// What a path pays for each end at which it is not on the grating lobe nearest boresight, or is behind the array, and
    /// for a Doppler beyond half the snapshots' rate.
    /// A likelihood ratio exceeds 1 / rate with a probability under that rate, if the nearest lobe is the true one.
    let lobePrice (prices: PathPrices) (values: float[]) : float =
        let isFar ({ Manifold = manifold }: End) =
            let azimuth, elevation = values[int manifold.Azimuth], values[int manifold.Elevation]

            match ArrayManifold.rivals manifold azimuth elevation with
            | [| _ |] -> false
            | rivals ->
                let own = Vec3.ofAngles azimuth elevation
                Reals.indexOfMax (rivals |> Array.map (fun (az, el) -> Vec3.dot own (Vec3.ofAngles az el))) > 0

        let isFast =
            Sounder.timing prices.Sounder
            |> Option.exists (fun timing -> abs values[int Parameter.Doppler] * timing.Step > 0.5)

        -log prices.Rate
        * (float (Array.filter isFar prices.Sounder.Ends).Length + (if isFast then 1.0 else 0.0))

    /// What `count` paths pay for cancelling each other, if their own energies add up to `sum`. K paths share the measurement's energy,
    /// so each gain has a Gaussian prior with a Kth of it as its variance. This is what that prior takes beyond the K nats of paths
    /// that merely add up.
    let cancellation (prices: PathPrices) (count: int) (sum: float) : float =
        float count * max 0.0 (sum / prices.Energy - 1.0)

    let private priceOf (prices: PathPrices) (paths: Path[], sum: float) : float =
        let struct (_, total) = entry prices paths.Length

        total
        + cancellation prices paths.Length sum
        + (paths |> Array.sumBy (fun path -> lobePrice prices path.Values))

    /// The price of a list of paths.
    let ofPaths (prices: PathPrices) (paths: Path[]) : float =
        priceOf prices (paths, Array.sum (Atom.energies prices.Sounder.Model paths))

    /// What integrating out the parameters of a path with this energy, in noise powers, adds to the price of one at the
    /// threshold: half the logarithm of their ratio for each real unknown. It grows more slowly than what the path explains,
    /// so it never decides whether a path stands out. It counts where paths compete with a cluster, whose price has it too.
    let occam (prices: PathPrices) (energy: float) : float =
        float (Model.width prices.Sounder.Model) / 2.0 * log (max 1.0 (energy / threshold prices 1))

    /// The negative log-likelihood of a residual of this energy, as white noise of unknown power.
    let misfit (prices: PathPrices) (energy: float) : float =
        let samples = Model.live prices.Sounder.Model
        samples * log (Math.Max(energy, Double.Epsilon * samples) / samples)

    /// The score of paths that leave this energy in white noise.
    let inWhiteNoise (prices: PathPrices) (paths: Path[]) (energy: float) : Score = {
        Misfit = misfit prices energy
        Prices = [| ofPaths prices paths |]
    }

    /// The change of the score if `before` is replaced by `after`, each a list of paths with the sum of their own energies, and the
    /// residual's energy grows by `growth`. `level` is the residual's power, under `before`, in the response of the paths that
    /// change. In white noise this is exact. Elsewhere it is the score of a residual that has that level throughout.
    let change
        (prices: PathPrices)
        (level: float)
        (before: Path[] * float, after: Path[] * float)
        (growth: float)
        : float =
        let energy = level * freedom prices (fst before).Length

        misfit prices (energy + growth) - misfit prices energy + priceOf prices after
        - priceOf prices before
