/// The last fit of paths under a diffuse covariance, and their precision: by the structured solve where it can be
/// afforded, and under the weight that suits each path elsewhere.
module internal Raysift.Core.ColouredFit

/// The depths of subspace that are tried, from the best.
let private depths: int[] = [| 32; 12; 6; 3; 2; 1 |]

/// The paths start within their error bars, so a few steps settle them.
let private settling: Effort = { Steps = 8; Tolerance = 0.01 }

/// The multiply-adds worth spending on the structured solve: about a second, and as much as finding the paths took.
let budget (sounder: Sounder) (count: int) : float =
    3e9 + 50.0 * float (Model.samples sounder.Model) * float count

/// The groups to solve for and the depth of their subspaces: all paths at once if the budget allows, or else group
/// by group, leaving out the dearest if even that is too much. With one port, sequential whitening is exact.
let private plan (covariance: Covariance) (budget: float) (paths: Path[]) : int[][] * int =
    let costOf (depth: int) (group: int[]) = Instruments.cost covariance depth group.Length
    let fits (groups: int[][]) (depth: int) = Array.sumBy (costOf depth) groups <= budget
    let together = [| Array.init paths.Length id |]

    if paths.Length = 0 || covariance.Fans.Length = 0 || budget = 0.0 then
        [||], 1
    else
        match depths |> Array.tryFind (fun depth -> depth >= 6 && fits together depth) with
        | Some depth -> together, depth
        | None ->
            let groups = Atom.groups covariance.Sounder.Model paths |> Array.sortBy _.Length
            let spent = groups |> Array.scan (fun total group -> total + costOf 1 group) 0.0
            let affordable = groups[.. (spent |> Array.filter (fun total -> total <= budget)).Length - 2]
            affordable, depths |> Array.tryFind (fits affordable) |> Option.defaultValue 1

let private scaled (factors: float[]) (precision: Precision) : Precision = {
    precision with
        Variances = Array.map2 (*) factors precision.Variances
}

/// The paths and their precisions, in noise of the covariance's power. They are refitted if `data` is given.
let improve
    (workers: Workers)
    (choices: Whitening[])
    (budget: float)
    (data: Matrix option)
    (start: Path[])
    : Path[] * Precision[] =
    let whitening = choices[0]
    let model = whitening.Covariance.Sounder.Model
    let paths, precisions = Array.copy start, Array.zeroCreate start.Length

    for choice, part in Array.zip choices (Weighting.split workers choices start) do
        let members = part |> Array.map (Array.get start)
        let levels = Shading.levels workers choice true members

        // Both parts of the gain have the response's level.
        Bound.precisionsOf workers choice.Model members
        |> Array.iteri (fun i precision ->
            precisions[part[i]] <- scaled (Array.append levels[i].[..0] levels[i]) precision)

    let groups, depth = plan whitening.Covariance budget start
    let sequential = Bound.precisionsOf workers whitening.Model start
    let residual = data |> Option.map Matrix.copy
    residual |> Option.iter (Model.accumulate workers model -1.0 start)

    for group in groups do
        let members = group |> Array.map (Array.get start)
        let compressed, observe = Instruments.create workers whitening depth members

        let fitted =
            match residual with
            | None -> members
            | Some residual ->
                let target = observe residual
                Model.accumulate workers compressed 1.0 members target
                let first = Projection.create workers compressed target members
                (fst (Fit.improve workers compressed settling (target, Matrix.energy target) first)).Paths

        let exact, alone =
            Bound.precisionsOf workers compressed fitted, Bound.precisionsOf workers whitening.Model members

        for i in 0 .. group.Length - 1 do
            // The paths outside the group widen its error bars as they do under sequential whitening.
            let widening =
                Array.map2 (fun joint own -> max 1.0 (joint / own)) sequential[group[i]].Variances alone[i].Variances

            paths[group[i]] <- fitted[i]
            precisions[group[i]] <- scaled widening exact[i]

    paths, precisions
