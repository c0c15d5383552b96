namespace Raysift.Core

open System
open System.Collections.Generic
open System.Numerics
open System.Threading

/// A cluster of paths.
[<Sealed>]
type PathGroup internal (members: int[], mean: Path, spreads: float[]) =

    /// The paths' indices in the list, from 0.
    member _.Members: IReadOnlyList<int> = Array.copy members :> _

    /// The unweighted mean of the delay and of each angle that all paths have, the angles' on the circle. Its gain has
    /// the members' total power.
    member _.Mean: Path = mean

    /// The RMS difference from that mean, unless the mean lacks the parameter.
    member _.Spread(parameter: Parameter) : float option =
        Path.tryValue parameter mean |> Option.map (fun _ -> spreads[int parameter])

/// Clusters paths by their delay and directions, IV-B3 in Wen et al. The distance between two paths is the multipath
/// component distance: half the chord between their directions at each end, and their difference in delay times the delays'
/// standard deviation over their span squared. So angles are circular, and opposite directions are 1 apart.
module PathGroups =

    /// The distances take time with the square of the number.
    [<Literal>]
    let internal MaxPaths = 5000.0

    let private common (paths: Path[]) : Parameter[] =
        Array.init 5 enum<Parameter>
        |> Array.filter (fun one -> paths |> Array.forall (Path.tryValue one >> Option.isSome))

    let private pointsOf (paths: Path[]) : float[][] =
        let known = common paths

        let column (parameter: Parameter) =
            paths
            |> Array.map (fun path -> if Array.contains parameter known then path.Values[int parameter] else 0.0)

        let delays = column Parameter.Delay
        let mean, span = Array.average delays, Array.max delays - Array.min delays

        let scale =
            if span > 0.0 then
                sqrt (delays |> Array.averageBy (fun delay -> (delay - mean) ** 2.0)) / span / span
            else
                0.0

        let directions (azimuth: Parameter) (elevation: Parameter) =
            Array.map2 Vec3.ofAngles (column azimuth) (column elevation)
            |> Array.map (Vec3.scale 0.5 >> Vec3.toArray)

        Array.map3
            (fun delay arrival departure -> Array.concat [| [| scale * (delay - mean) |]; arrival; departure |])
            delays
            (directions Parameter.ArrivalAzimuth Parameter.ArrivalElevation)
            (directions Parameter.DepartureAzimuth Parameter.DepartureElevation)

    let private describe (paths: Path[]) (known: Parameter[]) (members: int[]) : PathGroup =
        let own, means, spreads =
            Array.map (Array.get paths) members, Array.create Path.slots nan, Array.create Path.slots nan

        for parameter in known do
            let values, isDelay = own |> Array.map _.Values[int parameter], parameter = Parameter.Delay

            let mean =
                if isDelay then
                    Array.average values
                else
                    atan2 (Array.sumBy sin values) (Array.sumBy cos values)

            means[int parameter] <- mean

            spreads[int parameter] <-
                sqrt (
                    values
                    |> Array.averageBy (fun value ->
                        (if isDelay then value - mean else Angle.wrap (value - mean)) ** 2.0)
                )

        PathGroup(members, { Path.at means with Gain = Complex(sqrt (Array.sumBy Path.strength own), 0.0) }, spreads)

    let private run
        (find: Workers -> float[][] -> int[][])
        (given: seq<Path>)
        (cancellation: CancellationToken)
        : PathGroup[] =
        let paths = Seq.toArray given
        Guard.within "the number of paths" 1.0 MaxPaths (float paths.Length)
        let known = common paths
        Guard.require (known.Length > 0) "no delay or angle is given for all paths"

        find (Workers.until cancellation) (pointsOf paths)
        |> Array.map (describe paths known)
        |> Array.sortBy (fun group -> -(Path.strength group.Mean))

    /// Up to `count` clusters by k-means, the strongest first.
    let kMeans (count: int) (paths: seq<Path>) (cancellation: CancellationToken) : PathGroup[] =
        Guard.within "the number of clusters" 1.0 100.0 (float count)
        run (fun workers -> PointClusters.kMeans workers count) paths cancellation

    /// The same with the count, up to 12, that gives the best silhouette; one cluster if none reaches 0.5.
    let kMeansChosen (paths: seq<Path>) (cancellation: CancellationToken) : PathGroup[] =
        run PointClusters.kMeansChosen paths cancellation

    /// Clusters by DBSCAN, whose cores have `least` paths within `radius`. Stray paths are in none.
    let dbscan (radius: float) (least: int) (paths: seq<Path>) (cancellation: CancellationToken) : PathGroup[] =
        Guard.positive "the radius" radius
        Guard.positive "the least number of paths" (float least)
        run (fun workers -> PointClusters.dbscan workers radius least) paths cancellation
