namespace Raysift.Core

open System
open System.Numerics

/// The usual statistics of a channel's power over delay and angle.
[<Sealed>]
type ChannelMoments internal (power: float, ratio: float option, spreads: float option[]) =

    /// The power of all paths and clusters between isotropic antennas: the reciprocal of the path loss.
    member _.Power: float = power

    /// The strongest path's power over that of all else, unless there is only one of the two.
    member _.KFactor: float option = ratio

    /// The RMS spread of delay or Doppler, or the circular one of an angle, sqrt(-2 ln |mean of exp(j angle)|); unless some
    /// path lacks the parameter. Range has none.
    member _.Spread(parameter: Parameter) : float option = spreads[int parameter]

/// Computes channel statistics.
module Moments =

    /// Nodes for a cluster's mean of exp(j angle), over seven standard deviations each way or the whole range.
    [<Literal>]
    let private Nodes = 96

    let private resultant (parameter: Parameter) (cluster: Cluster) : Complex =
        let mean, kappa = cluster.Slots[int parameter], Cluster.concentration parameter cluster
        let reach = if kappa < 20.0 then Math.PI else 7.0 / sqrt kappa
        let isAzimuth = parameter = Parameter.ArrivalAzimuth || parameter = Parameter.DepartureAzimuth

        let least, most =
            if isAzimuth then
                mean - reach, mean + reach
            else
                max (mean - reach) (-Math.PI / 2.0), min (mean + reach) (Math.PI / 2.0)

        let angles = Array.init Nodes (fun i -> least + (most - least) * (float i + 0.5) / float Nodes)
        let weights = angles |> Array.map (fun angle -> exp (-2.0 * kappa * sin ((angle - mean) / 2.0) ** 2.0))

        Complex(Reals.inner weights (Array.map cos angles), Reals.inner weights (Array.map sin angles))
        / Array.sum weights

    /// The statistics of paths and clusters as a sounder has measured them, or None if they have no power. Delays are
    /// taken within one period, from a quarter of it before the strongest part. A white cluster has no angle to count.
    let ofChannel (sounder: Sounder) (paths: seq<Path>) (clusters: seq<Cluster>) : ChannelMoments option =
        let paths, clusters = Seq.toArray paths, Seq.toArray clusters
        // A cluster's power is that of each received component.
        let powers =
            Array.append
                (Array.map Path.strength paths)
                (clusters |> Array.map (Cluster.power >> (*) (float sounder.Rx.Fields.Length)))

        let total = Array.sum powers

        let spread (parameter: Parameter) =
            let places =
                Array.append (paths |> Array.map _.Values[int parameter]) (clusters |> Array.map _.Slots[int parameter])

            let known = Array.init places.Length id |> Array.filter (fun i -> not (Double.IsNaN places[i]))
            let weights = known |> Array.map (Array.get powers)

            let mean (value: int -> float) =
                Reals.inner weights (Array.map value known) / Array.sum weights

            if
                (parameter >= Parameter.Range && parameter <> Parameter.Doppler)
                || Array.exists Double.IsNaN places[.. paths.Length - 1]
                || Array.sum weights = 0.0
            then
                None
            elif parameter = Parameter.Doppler then
                let centre = mean (Array.get places)

                let own (i: int) =
                    if i < paths.Length then
                        0.0
                    else
                        DopplerSpread.deviation clusters[i - paths.Length]

                Some(sqrt (mean (fun i -> (places[i] - centre) ** 2.0 + own i ** 2.0)))
            elif parameter = Parameter.Delay then
                let period, lead = Band.period sounder.Band, places[Array.maxBy (Array.get powers) known]

                let lifetime (i: int) =
                    if i < paths.Length then
                        0.0
                    else
                        1.0 / Cluster.concentration parameter clusters[i - paths.Length]

                let offset (i: int) =
                    (if Band.fineness sounder.Band > 1 || sounder.Band.Training.IsSome then
                         places[i] - lead
                     else
                         Math.IEEERemainder(places[i] - lead - period / 4.0, period) + period / 4.0)
                    + lifetime i

                let centre = mean offset
                Some(sqrt (mean (fun i -> (offset i - centre) ** 2.0 + lifetime i ** 2.0)))
            else
                let phasors =
                    places
                    |> Array.mapi (fun i place ->
                        if i < paths.Length || Double.IsNaN place then
                            Complex.FromPolarCoordinates(1.0, place)
                        else
                            resultant parameter clusters[i - paths.Length])

                let length = Double.Hypot(mean (fun i -> phasors[i].Real), mean (fun i -> phasors[i].Imaginary))
                Some(min Math.PI (sqrt (max 0.0 (-2.0 * log length))))

        if total > 0.0 then
            let strongest = Array.fold max 0.0 powers[.. paths.Length - 1]

            let others =
                if paths.Length = 0 then
                    0.0
                else
                    Array.sum (Array.removeAt (Array.IndexOf(powers, strongest)) powers)

            let ratio = if strongest > 0.0 && others > 0.0 then Some(strongest / others) else None
            Some(ChannelMoments(total, ratio, Array.init Path.slots (enum >> spread)))
        else
            None
