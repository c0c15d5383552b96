/// The choice of weight for each path. Sequential whitening dims a cluster's delays in every direction, and so costs
/// a path at those delays but elsewhere 10 dB or more. Such a path does better with no whitening at all.
module internal Raysift.Core.Weighting

/// Whether sequential whitening applies: it needs a Toeplitz covariance, and paths that are outer products.
let canWhiten (sounder: Sounder) : bool =
    Band.isRegular sounder.Band && not (Sounder.isWideband sounder)

/// Sequential whitening where it applies, and none if it does not or if `both`. With one port the first is exact.
let choices (workers: Workers) (both: bool) (covariance: Covariance) : Whitening[] = [|
    if canWhiten covariance.Sounder then
        Whitening.create workers covariance
    if not (canWhiten covariance.Sounder) || (both && covariance.Fans.Length > 0) then
        Whitening.none covariance
|]

/// Whitening is given up only if that gains this factor, since it also sharpens delays.
[<Literal>]
let private LeastGain = 1.25

/// For each of the choices, the paths that stand out best under it. Paths that pull on each other stay together.
let split (workers: Workers) (choices: Whitening[]) (paths: Path[]) : int[][] =
    let ratios (whitening: Whitening) =
        Array.map2
            (fun energy (levels: float[]) -> energy / max levels[0] 1e-300)
            (Atom.energies whitening.Model paths)
            (Shading.levels workers whitening false paths)

    if choices.Length = 1 then
        [| Array.init paths.Length id |]
    else
        let gains =
            Array.map2
                (fun plain whitened -> log (max plain 1e-300 / max whitened 1e-300))
                (ratios choices[1])
                (ratios choices[0])

        let plain, whitened =
            Atom.groups choices[0].Covariance.Sounder.Model paths
            |> Array.partition (fun group -> Array.averageBy (Array.get gains) group > log LeastGain)

        [| Array.sort (Array.concat whitened); Array.sort (Array.concat plain) |]
