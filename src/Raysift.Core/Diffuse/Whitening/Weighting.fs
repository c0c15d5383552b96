/// The choice of weight for each path. Sequential whitening dims a cluster's delays in every direction, and so costs
/// a path at those delays but elsewhere 10 dB or more. Such a path does better with no whitening at all.
module internal Raysift.Core.Weighting

/// Whether sequential whitening applies: it needs a Toeplitz covariance, and paths that are outer products.
let canWhiten (sounder: Sounder) : bool =
    Band.isRegular sounder.Band && not (Sounder.isWideband sounder)

/// Sequential whitening where it applies, and none if it does not or if `both`.
let choices (workers: Workers) (both: bool) (covariance: Covariance) : Whitening[] = [|
    if canWhiten covariance.Sounder then
        Whitening.create workers covariance
    if not (canWhiten covariance.Sounder) || both then
        Whitening.none covariance
|]

/// Variances within this factor count as equal: error bars are meant to a precision of about a tenth.
[<Literal>]
let Alike = 1.25

/// The sets of paths that pull on each other, each with whether it is best fitted without any weight. It is if one of them is
/// `distorted`: the distortion is what the plain fit leaves, and a weight would push the path off it. It also is if the
/// clusters add next to nothing to the noise in their responses.
let groups (workers: Workers) (covariance: Covariance) (distorted: int[]) (paths: Path[]) : (int[] * bool)[] =
    let levels = DiffuseLevel.levels workers (Whitening.none covariance) false paths

    Atom.groups covariance.Sounder.Model paths
    |> Array.map (fun group ->
        group,
        Array.exists (fun k -> Array.contains k distorted) group
        || Array.forall (fun k -> levels[k].[0] < Alike) group)

/// For each of the choices, the paths that stand out best under it. Paths that pull on each other stay together.
/// Whitening also sharpens delays, so it is given up only if that clearly gains, or if it has nothing to remove.
let split (workers: Workers) (choices: Whitening[]) (distorted: int[]) (paths: Path[]) : int[][] =
    let ratios (whitening: Whitening) =
        Array.map2
            (fun energy (levels: float[]) -> energy / max levels[0] 1e-300)
            (Atom.energies whitening.Model paths)
            (DiffuseLevel.levels workers whitening false paths)

    if choices.Length = 1 then
        [| Array.init paths.Length id |]
    else
        let gains =
            Array.map2
                (fun plain whitened -> log (max plain 1e-300 / max whitened 1e-300))
                (ratios choices[1])
                (ratios choices[0])

        let plain, whitened =
            groups workers choices[0].Covariance distorted paths
            |> Array.partition (fun (group, isPlain) -> isPlain || Array.averageBy (Array.get gains) group > log Alike)

        [| whitened; plain |] |> Array.map (Array.collect fst >> Array.sort)
