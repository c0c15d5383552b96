namespace Raysift.Core

open System
open System.Collections.Generic
open System.Numerics
open System.Threading

/// A way in which two paths differ.
type Difference =
    /// In seconds.
    | Delay = 0
    /// The angle between the directions of arrival.
    | Arrival = 1
    /// The same for departure.
    | Departure = 2
    /// In decibels of power.
    | Gain = 3
    /// In hertz.
    | Doppler = 4

/// How paths are associated. Start from `Scoring.defaults`.
[<NoComparison; NoEquality>]
type ScoringRules = internal { Scales: float option[]; Price: float }

/// True and estimated paths, associated.
[<Sealed>]
type Association internal (partners: int option[], found: int, errors: float[] option[], scales: float[]) =

    /// The index of each associated true path, and that of its estimate.
    member _.Pairs: IReadOnlyList<int * int> =
        partners |> Array.indexed |> Array.choose (fun (k, partner) -> Option.map (fun l -> k, l) partner) :> _

    /// The true paths without an estimate.
    member _.Missed: IReadOnlyList<int> =
        Array.init partners.Length id |> Array.filter (fun k -> partners[k].IsNone) :> _

    /// The estimates without a true path.
    member _.Ghosts: IReadOnlyList<int> = Array.init found id |> Array.except (Array.choose id partners) :> _

    /// The size of one kind of difference in each pair, unless the lists lack it.
    member _.Errors(kind: Difference) : float[] option = errors[int kind] |> Option.map Array.copy

    /// The difference of this kind that costs 1, unless the lists lack it.
    member _.Scale(kind: Difference) : float option = errors[int kind] |> Option.map (fun _ -> scales[int kind])

/// The measures in V of Sayeed et al., "A Framework for Developing and Evaluating Algorithms for Estimating Multipath
/// Propagation Parameters from Channel Sounder Measurements".
module Scoring =

    /// The least default scales: 3 ns, 10 degrees, 10 dB and 10 Hz. A few similar paths have no spread to take one from.
    let private minScales: float[] = [| 3e-9; Math.PI / 18.0; Math.PI / 18.0; 10.0; 10.0 |]

    /// No NMSE or gain is taken to be below this, which rounding leaves.
    [<Literal>]
    let private Min = 1e-30

    /// The paper's scales, each difference's standard deviation over all pairs, and a price of 0.1.
    let defaults: ScoringRules = { Scales = Array.create minScales.Length None; Price = 0.1 }

    /// Sets the difference of one kind that costs 1.
    let withScale (kind: Difference) (scale: float) (rules: ScoringRules) : ScoringRules =
        Guard.require (Enum.IsDefined kind) "there is no such difference"
        Guard.within "a scale" 1e-30 1e30 scale
        { rules with Scales = Array.updateAt (int kind) (Some scale) rules.Scales }

    /// Sets the cost of leaving a path without a partner. No pair costs more than twice that.
    let withPrice (price: float) (rules: ScoringRules) : ScoringRules =
        Guard.within "the price of an unmatched path" 1e-12 1e12 price
        { rules with Price = price }

    /// The signed differences (80) to (82), for those kinds that every path has.
    let private differences (truth: Path[]) (found: Path[]) : (int -> int -> float) option[] =
        let all = Array.append truth found

        let has (parameter: Parameter) =
            all |> Array.forall (Path.tryValue parameter >> Option.isSome)

        let between (values: 'T[]) (apart: 'T -> 'T -> float) =
            Some(fun k l -> apart values[k] values[truth.Length + l])

        let angle (azimuth: Parameter) (elevation: Parameter) =
            let known (parameter: Parameter) =
                if has parameter then
                    (fun (path: Path) -> path.Values[int parameter])
                else
                    (fun _ -> 0.0)

            let directions =
                Array.map2 Vec3.ofAngles (Array.map (known azimuth) all) (Array.map (known elevation) all)

            if has azimuth || has elevation then
                between directions (fun a b -> atan2 (Vec3.length (Vec3.cross a b)) (Vec3.dot a b))
            else
                None

        // Gains are compared in the entries of the matrix that all paths have.
        let shared =
            [| 0..3 |]
            |> Array.filter (fun i ->
                all |> Array.forall (fun path -> Array.tryItem i path.Matrix |> Option.exists Complex.IsFinite))

        let power (path: Path) =
            if all |> Array.forall _.MeanPower.IsSome then path.MeanPower.Value
            elif shared.Length = 0 then Matrix.power path.Gain
            else shared |> Array.sumBy (Array.get path.Matrix >> Matrix.power)

        let plain (parameter: Parameter) =
            if has parameter then
                between (all |> Array.map _.Values[int parameter]) (-)
            else
                None

        [|
            plain Parameter.Delay
            angle Parameter.ArrivalAzimuth Parameter.ArrivalElevation
            angle Parameter.DepartureAzimuth Parameter.DepartureElevation
            between (all |> Array.map (fun path -> 10.0 * log10 (max (power path) 1e-300))) (-)
            plain Parameter.Doppler
        |]

    let private spreadOf (rows: int) (cols: int) (difference: int -> int -> float) : float =
        let mutable sum = 0.0
        let mutable squares = 0.0

        for k in 0 .. rows - 1 do
            for l in 0 .. cols - 1 do
                let value = difference k l
                sum <- sum + value
                squares <- squares + value * value

        let count = max 1.0 (float rows * float cols)
        sqrt (max 0.0 (squares / count - (sum / count) ** 2.0))

    /// The association of least total cost, (78). A pair costs the sum of its squared differences, each over its scale.
    let associate
        (rules: ScoringRules)
        (truth: seq<Path>)
        (found: seq<Path>)
        (cancellation: CancellationToken)
        : Association =
        let truth, found = Seq.toArray truth, Seq.toArray found
        Guard.within "the number of paths in a list" 0.0 5000.0 (float (max truth.Length found.Length))
        let kinds = differences truth found

        let scales =
            kinds
            |> Array.mapi (fun i kind ->
                rules.Scales[i]
                |> Option.defaultWith (fun () ->
                    Option.fold (fun least -> spreadOf truth.Length found.Length >> max least) minScales[i] kind))

        let costs =
            Array.init truth.Length (fun k ->
                Array.init found.Length (fun l ->
                    Array.fold2
                        (fun total kind scale ->
                            Option.fold (fun sum apart -> sum + (apart k l / scale) ** 2.0) total kind)
                        (match Path.tryUser truth[k], Path.tryUser found[l] with
                         | Some one, Some other when one <> other -> 3.0 * rules.Price
                         | _ -> 0.0)
                        kinds
                        scales))

        let workers = Workers.until cancellation

        let partners =
            Assignment.withPrice workers truth.Length found.Length rules.Price (fun k l -> costs[k][l])

        let sizes (apart: int -> int -> float) =
            partners |> Array.mapi (fun k -> Option.map (apart k >> abs)) |> Array.choose id

        Association(partners, found.Length, Array.map (Option.map sizes) kinds, scales)

    /// The value below which `percent` of some values lie, by linear interpolation between them.
    let percentile (percent: float) (values: seq<float>) : float =
        Guard.within "the percentile" 0.0 100.0 percent
        let sorted = Array.sort (Seq.toArray values)
        Guard.positive "the number of values" (float sorted.Length)
        let place = percent / 100.0 * float (sorted.Length - 1)

        sorted[int place]
        + (place - floor place) * (sorted[min (int place + 1) (sorted.Length - 1)] - sorted[int place])

    let private strongestFirst (paths: seq<Path>) : Path[] =
        paths |> Seq.toArray |> Array.sortBy (Path.strength >> (~-))

    /// (85): the share of the paths' power that is left without the strongest one, the strongest two, and so on.
    let idealNmse (paths: seq<Path>) : float[] =
        let left = Array.scanBack (Path.strength >> (+)) (strongestFirst paths) 0.0
        left[1..] |> Array.map (fun power -> max Min (power / max left[0] 1e-300))

    /// (84): the share of the samples' energy that is left without the strongest path, the strongest two, and so on.
    let nmse (sounder: Sounder) (samples: Complex[]) (paths: seq<Path>) (cancellation: CancellationToken) : float[] =
        let scale, workers = Samples.normaliser sounder samples, Workers.until cancellation

        let residual = Samples.toMatrix sounder scale samples
        let energy = Matrix.energy residual
        let given = Seq.toArray paths

        Array.zip given (PathConversion.complete sounder given)
        |> Array.sortBy (fst >> Path.strength >> (~-))
        |> Array.map (fun (_, path) ->
            Model.accumulate workers sounder.Model -scale [| path |] residual
            max Min (Matrix.energy residual / energy))
