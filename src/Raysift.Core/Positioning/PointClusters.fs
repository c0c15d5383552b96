/// Groups of points by their Euclidean distances. A group is its members' indices.
module internal Raysift.Core.PointClusters

open System

let private squared (a: float[]) (b: float[]) : float =
    Array.fold2 (fun sum x y -> sum + (x - y) * (x - y)) 0.0 a b

/// Starts of k-means, and the most rounds after each.
[<Literal>]
let private Starts = 8

[<Literal>]
let private MaxRounds = 100

/// At most `count` groups by Lloyd's rounds, from starts drawn in proportion to the squared distance (k-means++).
let kMeans (workers: Workers) (count: int) (points: float[][]) : int[][] =
    let random, indices = Random 0, Array.init points.Length id

    let mean (group: int[]) =
        group |> Array.map (Array.get points) |> Array.transpose |> Array.map Array.average

    let extend (centres: float[][], gaps: float[]) (_: int) =
        let goal = random.NextDouble() * Array.sum gaps

        let next =
            Array.scan (+) 0.0 gaps
            |> Array.findIndexBack (fun before -> before <= goal)
            |> min (points.Length - 1)
            |> Array.get points

        Array.append centres [| next |],
        points
        |> Array.mapi (fun i point ->
            if centres.Length = 0 then
                squared point next
            else
                min gaps[i] (squared point next))

    let assign (centres: float[][]) =
        workers.Cancellation.ThrowIfCancellationRequested()

        indices
        |> Array.groupBy (fun i -> let all = Array.map (squared points[i]) centres in Array.IndexOf(all, Array.min all))
        |> Array.map snd

    let attempt (_: int) =
        let mutable groups =
            assign (fst (Array.fold extend ([||], Array.create points.Length 1.0) [| 1..count |]))

        let mutable left = MaxRounds

        while left > 0 do
            let next = assign (Array.map mean groups)
            left <- if next = groups then 0 else left - 1
            groups <- next

        groups

    if points.Length = 0 then
        [||]
    else
        Array.init Starts attempt
        |> Array.minBy (Array.sumBy (fun group -> group |> Array.sumBy (Array.get points >> squared (mean group))))

/// Rousseeuw's mean silhouette, which is near 1 for groups that are well apart.
let private silhouette (points: float[][]) (groups: int[][]) : float =
    let total (i: int) (group: int[]) =
        group |> Array.sumBy (fun j -> sqrt (squared points[i] points[j]))

    let ofPoint (own: int) (i: int) =
        let within = total i groups[own] / float (groups[own].Length - 1)

        let nearest =
            Array.removeAt own groups
            |> Array.map (fun group -> total i group / float group.Length)
            |> Array.min

        if groups[own].Length = 1 then
            0.0
        else
            (nearest - within) / max (max nearest within) 1e-300

    if groups.Length < 2 then
        0.0
    else
        groups |> Array.mapi (ofPoint >> Array.map) |> Array.concat |> Array.average

/// Under this silhouette, by Kaufman and Rousseeuw, groups may be artificial.
[<Literal>]
let private MinSilhouette = 0.5

[<Literal>]
let private MaxGroups = 12

/// The same with the count of the best silhouette; one group if none is good.
let kMeansChosen (workers: Workers) (points: float[][]) : int[][] =
    [| 2 .. min MaxGroups (points.Length - 1) |]
    |> Array.map (fun count -> let groups = kMeans workers count points in silhouette points groups, groups)
    |> Array.append [| MinSilhouette, kMeans workers 1 points |]
    |> Array.maxBy fst
    |> snd

/// DBSCAN, by Ester et al. A core has `least` points within `radius`, itself included. Cores within reach of each other
/// form a group, other points join their nearest core within reach, and the rest are in none.
let dbscan (workers: Workers) (radius: float) (least: int) (points: float[][]) : int[][] =
    let isNear (i: int) (j: int) = squared points[i] points[j] <= radius * radius
    let indices = Array.init points.Length id

    let cores =
        indices
        |> Array.filter (fun i ->
            workers.Cancellation.ThrowIfCancellationRequested()
            (Array.filter (isNear i) indices).Length >= least)

    let groups =
        Groups.connected cores.Length (fun k l -> isNear cores[k] cores[l])
        |> Array.map (Array.map (Array.get cores))

    let anchors =
        indices
        |> Array.map (fun i ->
            cores
            |> Array.filter (isNear i)
            |> Array.sortBy (fun core -> squared points[i] points[core])
            |> Array.tryHead)

    groups
    |> Array.map (fun group ->
        indices
        |> Array.filter (fun i -> anchors[i] |> Option.exists (fun core -> Array.contains core group)))
