/// Clusters that a flaw makes of other clusters. Lost samples, coupling and displacements are undone only for known paths. So
/// those of the ports spread a share of all scattering over the beams, and lost tones spread one over the delays.
module internal Raysift.Core.Shadows

open System.Numerics

/// What a correction leaves of anything that came through these gains, which include these weights.
let private passed (weights: float[]) (gains: Complex[]) : Complex[] =
    Array.map3 (fun (a: Complex) b c -> a * b * c) gains (Correction.inverses gains) (Correction.kept weights)

/// The share that is spread by these factors on samples that count by their `emphasis`.
let private lost (emphasis: float[]) (factors: Complex[]) : float =
    Reals.inner emphasis (factors |> Array.map (fun factor -> (Complex.One - factor).Magnitude ** 2.0))
    / Array.sum emphasis

let private overBeams (hardware: Hardware) (emphasis: float[]) : float =
    let mixed (own: EndHardware) =
        let turn = Ports.wavenumber own.Ports hardware.Sounder.Band.Carrier

        (own.Coupling |> Array.sumBy (fun (some, leak) -> leak.Magnitude ** 2.0 * float some.Targets.Length))
        / float own.Ports.OfEntry.Length
        + (own.Offsets |> Array.averageBy (fun offset -> (turn * Vec3.length offset) ** 2.0 / 3.0))

    lost emphasis (Hardware.byRow hardware (fun own -> passed own.Weights (Hardware.portGains own)) emphasis.Length)
    + Array.sumBy mixed hardware.Ends

let private overDelays (hardware: Hardware) (emphasis: float[]) : float =
    hardware.Weights
    |> Array.map2 (fun gain weight -> Complex((if gain = Complex.Zero then 0.0 else weight), 0.0)) hardware.Ripple
    |> passed hardware.Weights
    |> lost emphasis

/// The most of its sources' energy that a shadow may have, if they spread this share. It comes from a few samples that fade, and is no
/// true cluster, so a fit can give it 10 dB more. One within 6 dB of its sources is kept in any case.
let private most (share: float) : float = min 0.25 (share / Additions.PeakRange)

/// The shadows in a fit of corrected samples. One over the beams is at least twice as wide as its sources over the angles of some end,
/// and lasts less than twice as long. One over the delays lasts for half their range.
let find (hardware: Hardware) (fitted: Fitted) : Cluster[] =
    let sizes, band = Fitted.clusters fitted, hardware.Sounder.Band

    let cell, onset =
        Aperture.Cell / Band.rate band, fun (cluster: Cluster) -> cluster.Slots[int Parameter.Delay]

    let lifetime (cluster: Cluster) = 1.0 / Cluster.concentration Parameter.Delay cluster

    let isWider (shadow: Cluster) (source: Cluster) ({ Ports = { Side = side } }: EndHardware) =
        [| side.Manifold.Azimuth; side.Manifold.Elevation |]
        |> Array.filter (fun angle -> Cluster.has angle shadow && Cluster.has angle source)
        |> Array.sumBy (fun angle ->
            log (4.0 * Cluster.concentration angle shadow / Cluster.concentration angle source))
            <
            0.0

    // A cluster has all but a seventh of its power within twice its lifetime.
    let beside (shadow: Cluster) (source: Cluster) =
        let after (delay: float) = exp (min 0.0 (onset source - delay) / lifetime source)

        if lifetime shadow < 2.0 * lifetime source && Array.exists (isWider shadow source) hardware.Ends then
            after (onset shadow - cell) - after (onset shadow + 2.0 * lifetime shadow + cell)
        else
            0.0

    let isShadow (acrossPorts: float, alongBand: float) (size: ClusterSize) =
        let spread (source: ClusterSize) =
            source.Energy
            * (acrossPorts * beside size.Cluster source.Cluster
               + (if 2.0 * lifetime size.Cluster > Band.period band then alongBand else 0.0))

        size.Energy < (sizes |> Array.filter (fun other -> other.Energy > size.Energy) |> Array.sumBy spread)

    match fitted.Separation with
    | Some found when sizes.Length > 1 ->
        let rows, cols = Periodogram.emphasis found.Setup.Periodogram

        sizes
        |> Array.filter (isShadow (most (overBeams hardware rows), most (overDelays hardware cols)))
        |> Array.map _.Cluster
    | _ -> [||]
