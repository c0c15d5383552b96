namespace Raysift.Core

open System

/// A cluster of diffuse scattering: an exponential decay in delay times a von Mises spread in each angle. At an end
/// for which it has no angle, it is white: equally strong and uncorrelated at all ports.
[<NoComparison; NoEquality>]
type Cluster = internal {
    /// For each `Parameter`, the onset or the mean angle; then for each the logarithm of its concentration; then
    /// that of the power. NaN stands for what is not given.
    Slots: float[]
}

/// Builds and reads clusters. Times are in seconds and angles in radians, in the global frame.
module Cluster =

    /// Where the logarithm of a parameter's concentration is.
    let internal sharpness (parameter: Parameter) : int = Path.slots + int parameter

    let internal logPower: int = 2 * Path.slots

    /// The cluster with some slots changed.
    let internal set (changes: (int * float)[]) (cluster: Cluster) : Cluster =
        let slots = Array.copy cluster.Slots

        for slot, value in changes do
            slots[slot] <- value

        { Slots = slots }

    let internal blank: Cluster = { Slots = Array.create (logPower + 1) nan } |> set [| logPower, 0.0 |]

    /// A cluster that gives an isotropic antenna this mean power per sample.
    let create (power: float) : Cluster =
        Guard.within "a cluster's power" 1e-250 1e200 power
        set [| logPower, log power |] blank

    /// The cluster starting at `onset`, its power falling as exp(-decay (delay - onset)).
    let withDelay (onset: float) (decay: float) (cluster: Cluster) : Cluster =
        Guard.within "a cluster's onset" -1e9 1e9 onset
        Guard.within "a cluster's decay" 1e-9 1e30 decay
        set [| int Parameter.Delay, onset; sharpness Parameter.Delay, log decay |] cluster

    /// The cluster spread over an angle with a density proportional to exp(kappa cos(angle - mean)).
    let withAngle (angle: Parameter) (mean: float) (kappa: float) (cluster: Cluster) : Cluster =
        Guard.within "the parameter, which must be an angle," 1.0 4.0 (float angle)
        Guard.within ("a cluster's " + Path.describe angle) -1e9 1e9 mean
        Guard.within "a cluster's kappa" 0.0 1e12 kappa
        set [| int angle, mean; sharpness angle, log kappa |] cluster

    /// The cluster with a Gaussian spectrum of Doppler, of this mean and standard deviation in hertz. Without one, it is drawn
    /// anew in every snapshot.
    let withDoppler (mean: float) (spread: float) (cluster: Cluster) : Cluster =
        Guard.within "a cluster's Doppler" -1e12 1e12 mean
        Guard.within "a cluster's Doppler spread" 0.0 1e12 spread
        set [| int Parameter.Doppler, mean; sharpness Parameter.Doppler, -2.0 * log (max spread 1e-30) |] cluster

    /// The mean power per sample at an isotropic antenna.
    let power (cluster: Cluster) : float = exp cluster.Slots[logPower]

    let internal has (parameter: Parameter) (cluster: Cluster) : bool = not (Double.IsNaN cluster.Slots[int parameter])

    let internal concentration (parameter: Parameter) (cluster: Cluster) : float =
        exp cluster.Slots[sharpness parameter]

    /// The onset, or the mean angle or Doppler, unless it was not given or cannot be observed.
    let tryValue (parameter: Parameter) (cluster: Cluster) : float option =
        if has parameter cluster then Some cluster.Slots[int parameter] else None

    /// The decay, an angle's kappa, or 1 / the Doppler spread squared, unless it was not given or cannot be observed.
    let tryConcentration (parameter: Parameter) (cluster: Cluster) : float option =
        if has parameter cluster then Some(concentration parameter cluster) else None

    /// The cluster with `factor` times the power.
    let internal scale (factor: float) (cluster: Cluster) : Cluster =
        set [| logPower, cluster.Slots[logPower] + log factor |] cluster

    let internal isWhite (manifold: ArrayManifold) (cluster: Cluster) : bool =
        not (has manifold.Azimuth cluster || has manifold.Elevation cluster)

    /// The correlation between frequencies `stride` points apart, for `count` lags from 0: (4) in Cheng and Molisch,
    /// at unit power. Below it come its derivatives by the onset and by the decay's logarithm.
    let internal correlation (band: Band) (stride: int) (count: int) (cluster: Cluster) : Matrix =
        let rows = Matrix(3, count)
        rows.Re[0] <- 1.0

        if count > 1 then
            let step = Math.Tau * band.Step * float stride
            let decay = concentration Parameter.Delay cluster
            Aperture.ramp rows 0 count 1.0 0.0 (-step * cluster.Slots[int Parameter.Delay])

            for lag in 1 .. count - 1 do
                // decay / (decay + j omega) is 1 / (1 + j x).
                let omega = step * float lag
                let x = omega / decay
                let u, v = 1.0 / (1.0 + x * x), -x / (1.0 + x * x)
                let re, im = rows.Re[lag] * u - rows.Im[lag] * v, rows.Re[lag] * v + rows.Im[lag] * u
                rows.Re[lag] <- re
                rows.Im[lag] <- im
                rows.Re[count + lag] <- omega * im
                rows.Im[count + lag] <- -omega * re
                rows.Re[2 * count + lag] <- re * (1.0 - u) + im * v
                rows.Im[2 * count + lag] <- im * (1.0 - u) - re * v

        rows

    /// A caller's clusters, which must have what the sounder observes, or no angle at all at an end.
    let internal check (sounder: Sounder) (clusters: seq<Cluster>) : Cluster[] =
        let given = Seq.toArray clusters

        Guard.require
            (given.Length = 0 || sounder.Band.Training.IsNone)
            "the diffuse model needs samples in frequency, not in time"

        Guard.within "the number of diffuse clusters" 0.0 1000.0 (float given.Length)

        given
        |> Array.iteri (fun index cluster ->
            let needed = [|
                if sounder.Band.Count > 1 then
                    Parameter.Delay
                for manifold in [| sounder.Rx; sounder.Tx |] do
                    if not (isWhite manifold cluster) then
                        yield! manifold.Unknowns
            |]

            for parameter in needed do
                let name =
                    if parameter = Parameter.Delay then
                        "onset and decay"
                    else
                        Path.describe parameter

                Guard.require
                    (has parameter cluster)
                    ("diffuse cluster " + string (index + 1) + " has no " + name + ", which the setup observes"))

        given
