/// The last fit of paths under a diffuse covariance, and their precision: by the structured solve where it can be
/// afforded, and under the weight that suits each path elsewhere.
module internal Raysift.Core.GeneralisedFit

/// The depths of subspace that are tried, from the best.
let private depths: int[] = [| 32; 12; 6; 3; 2; 1 |]

/// The paths start within their error bars, so a few steps settle them.
let private settling: Effort = { Steps = 8; Tolerance = 0.01 }

/// The multiply-adds worth spending on the structured solve: about a second, and as much as finding the paths took.
let budget (sounder: Sounder) (count: int) : float =
    3e9 + 50.0 * float (Model.samples sounder.Model) * float count

/// The groups to solve for and the depth of their subspaces: all paths at once if the budget allows, or else group
/// by group, leaving out the dearest if even that is too much. Paths that do best without a weight need no solve, and
/// with one port sequential whitening is exact.
let private plan
    (workers: Workers)
    (covariance: Covariance)
    (budget: float)
    (distorted: int[])
    (paths: Path[])
    : int[][] * int =
    let costOf (depth: int) (group: int[]) = SufficientStatistic.cost covariance depth group.Length
    let fits (groups: int[][]) (depth: int) = Array.sumBy (costOf depth) groups <= budget
    let together = [| Array.init paths.Length id |]

    if
        paths.Length = 0
        || (covariance.Grids.Length = 0 && Weighting.canWhiten covariance.Sounder)
        || budget = 0.0
        || covariance.Sounder.Series.IsMoving
    then
        [||], 1
    else
        match depths |> Array.tryFind (fun depth -> depth >= 6 && distorted.Length = 0 && fits together depth) with
        | Some depth -> together, depth
        | None ->
            let groups =
                Weighting.groups workers covariance distorted paths
                |> Array.filter (snd >> not)
                |> Array.map fst
                |> Array.sortBy _.Length

            let spent = groups |> Array.scan (fun total group -> total + costOf 1 group) 0.0
            let affordable = groups[.. (spent |> Array.filter (fun total -> total <= budget)).Length - 2]
            affordable, depths |> Array.tryFind (fits affordable) |> Option.defaultValue 1

let private scaled (factors: float[]) (precision: Precision) : Precision = {
    precision with
        Variances = Array.map2 (*) factors precision.Variances
        Relative = factors[0] * precision.Relative
}

/// Hausman's test: if the covariance is right, the better estimate lies within the error bars of the plainer one. The
/// structured solve trusts every detail of the covariance, and on measured data that can lead it far astray.
[<Literal>]
let private MaxDeviations = 5.0

let private agrees (model: Model) (noise: float) (precision: Precision) (before: Path) (after: Path) : bool =
    let gains = Model.gains model
    let isWithin (change: float) (variance: float) = change * change <= MaxDeviations ** 2.0 * noise * variance

    let gainAgrees (g: int) =
        isWithin
            (Path.componentGain g after - Path.componentGain g before).Magnitude
            (precision.Variances[2 * g] + precision.Variances[2 * g + 1])

    let valueAgrees (i: int) (unknown: Unknown) =
        let change = after.Values[int unknown.Parameter] - before.Values[int unknown.Parameter]

        isWithin (System.Math.IEEERemainder(change, unknown.Period)) precision.Variances[2 * gains + i]

    Array.forall id (Array.append (Array.init gains gainAgrees) (Array.mapi valueAgrees model.Unknowns))

/// The paths and their precisions, in noise of the covariance's power. They are refitted if `data` is given.
/// `distorted` is as in `Weighting.groups`.
let improve
    (workers: Workers)
    (choices: Whitening[])
    (budget: float)
    (data: Matrix option)
    (start: Path[], distorted: int[])
    : Path[] * Precision[] =
    let whitening = choices[0]
    let model = whitening.Covariance.Sounder.Model
    let paths, precisions = Array.copy start, Array.zeroCreate start.Length

    for choice, part in Array.zip choices (Weighting.split workers choices distorted start) do
        let members = part |> Array.map (Array.get start)
        let levels = DiffuseLevel.levels workers choice true members

        // All parts of the gains have the response's level.
        Bound.precisionsOf workers choice.Model members
        |> Array.iteri (fun i precision ->
            precisions[part[i]] <-
                scaled (Array.append (Array.create (2 * Model.gains model - 1) levels[i].[0]) levels[i]) precision)

    let groups, depth = plan workers whitening.Covariance budget distorted start
    let sequential = lazy (Bound.precisionsOf workers whitening.Model start)
    let residual = data |> Option.filter (fun _ -> groups.Length > 0) |> Option.map Matrix.copy
    residual |> Option.iter (Model.accumulate workers model -1.0 start)

    for group in groups do
        let members = group |> Array.map (Array.get start)
        let compressed, observe = SufficientStatistic.create workers whitening depth members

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

        // The paths outside the group widen its error bars as they do under the first weight.
        let widened (i: int) =
            scaled
                (Array.map2
                    (fun joint own -> max 1.0 (joint / own))
                    sequential.Value[group[i]].Variances
                    alone[i].Variances)
                exact[i]

        let better = Array.init group.Length widened

        // A subspace that holds too little of a path, as with strong beam squint, does worse than none.
        let isBetter (i: int) =
            let plain = precisions[group[i]]
            let growth = Array.map2 (fun own other -> log (own / other)) better[i].Variances plain.Variances

            Array.average growth < log Weighting.Alike
            && agrees model whitening.Covariance.Noise plain members[i] fitted[i]

        // Close paths are right only together, so each set of them is taken or left whole.
        for set in Atom.groups model members |> Array.filter (Array.forall isBetter) do
            for i in set do
                paths[group[i]] <- fitted[i]
                precisions[group[i]] <- better[i]

    paths, precisions
