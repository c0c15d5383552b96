namespace Raysift.Core

/// A Kalman filter's rate along one unknown and its covariance, in resolution cells and steps.
[<NoComparison; NoEquality>]
type internal Drift = { Rate: float; PlaceVariance: float; Covariance: float; RateVariance: float }

[<NoComparison; NoEquality>]
type internal Track = {
    Number: int
    /// The path as it was last seen, and the model's values where it is now.
    Last: Path
    Place: float[]
    Drifts: Drift[]
    /// The steps since it was last seen.
    Missed: int
}

/// The paths that are being followed along a series of estimates. Start from `Tracking.none`.
[<NoComparison; NoEquality>]
type Tracks = internal { Alive: Track[]; Born: int }

/// Follows paths from one estimate to the next. Each unknown of a path has a Kalman filter with a constant rate (Bar-Shalom, Li and
/// Kirubarajan, "Estimation with Applications to Tracking and Navigation", 6.3), and a Doppler moves the delay directly.
///
///     predict each track
///     pair tracks and paths at the highest likelihood; a path without a track is a birth
///     a track without a path coasts, and dies once it is no longer known to within its main lobe
module Tracking =

    /// The accelerations that are tried for each pair, in cells a step squared: by decades from the precision of a strong path to
    /// the resolution. A track that coasts has the middle one.
    let private accelerations: float[] = [| 0.01; 0.1; 1.0 |]

    /// The standard deviation of a difference of two levels under Rayleigh fading, in nepers of power: pi / sqrt 3.
    [<Literal>]
    let private FadingDepth = 1.8138

    /// The probability that a path falls outside the gate of its own track.
    [<Literal>]
    let private Loss = 1e-3

    /// Peak to null of the main lobe, both ways, in cells.
    [<Literal>]
    let private MainLobe = 2.0

    /// No track yet.
    let none: Tracks = { Alive = [||]; Born = 0 }

    let private powerOf (path: Path) : float = defaultArg path.MeanPower (Path.strength path)

    let private disturbed (acceleration: float) (drift: Drift) : Drift =
        let power = acceleration * acceleration

        {
            drift with
                PlaceVariance = drift.PlaceVariance + power / 4.0
                Covariance = drift.Covariance + power / 2.0
                RateVariance = drift.RateVariance + power
        }

    /// A track one step on, before any acceleration.
    let private advanced (sounder: Sounder) (elapsed: float) (track: Track) : Track =
        let place = Array.copy track.Place

        if sounder.Series.IsMoving then
            place[int Parameter.Delay] <-
                place[int Parameter.Delay] - place[int Parameter.Doppler] / sounder.Band.Carrier * elapsed

        let step (drift: Drift) = {
            drift with
                PlaceVariance = drift.PlaceVariance + 2.0 * drift.Covariance + drift.RateVariance
                Covariance = drift.Covariance + drift.RateVariance
        }

        {
            track with
                Place = Model.shifted sounder.Model (track.Drifts |> Array.map _.Rate) place
                Drifts = Array.map step track.Drifts
        }

    /// A path's variance along each unknown, in cells squared. No path is taken to be known better than the least acceleration.
    let private variancesOf (model: Model) (path: Path) : float[] =
        model.Unknowns
        |> Array.map (fun unknown ->
            let slot = int unknown.Parameter

            let given =
                Array.tryItem slot path.Std |> Option.filter System.Double.IsFinite |> Option.defaultValue 0.0

            let deviation =
                if Parameters.all[slot].IsReciprocal then
                    given / path.Values[slot] ** 2.0
                else
                    given

            min 1.0 (deviation * unknown.Rate / Aperture.Cell) ** 2.0 + accelerations[0] ** 2.0)

    /// The negative log-likelihood of an innovation under the acceleration that suits it best, and that acceleration. It is
    /// infinite outside the `gate`.
    let private misfit (gate: float) (track: Track) (innovation: float[], variances: float[]) : float * float =
        let under (acceleration: float) =
            let totals =
                Array.map2
                    (fun drift variance -> (disturbed acceleration drift).PlaceVariance + variance)
                    track.Drifts
                    variances

            let squares = Array.fold2 (fun sum value total -> sum + value * value / total) 0.0 innovation totals
            (if squares > gate then infinity else (squares + Array.sumBy log totals) / 2.0), acceleration

        Array.map under (if track.Missed > 0 then accelerations[1..1] else accelerations) |> Array.minBy fst

    let private corrected (model: Model) (acceleration: float) (path: Path, place: float[]) (track: Track) : Track =
        let update (given: Drift) (innovation: float) (variance: float) =
            let drift = disturbed acceleration given
            let total = drift.PlaceVariance + variance

            innovation * drift.PlaceVariance / total,
            {
                Rate = drift.Rate + innovation * drift.Covariance / total
                PlaceVariance = drift.PlaceVariance * variance / total
                Covariance = drift.Covariance * variance / total
                RateVariance = drift.RateVariance - drift.Covariance ** 2.0 / total
            }

        let moves, drifts =
            Array.map3 update track.Drifts (Model.offsets model track.Place place) (variancesOf model path)
            |> Array.unzip

        {
            track with
                Last = path
                Place = Model.shifted model moves track.Place
                Drifts = drifts
                Missed = 0
        }

    /// For each track its path, if it has one, with the acceleration; and the cost of that pairing.
    let private paired (model: Model) (paths: (Path * float[])[]) (tracks: Track[]) : (int * float) option[] * float =
        let count, variances = float model.Unknowns.Length, paths |> Array.map (fst >> variancesOf model)
        let gate = MathNet.Numerics.Distributions.ChiSquared.InvCDF(max 1.0 count, 1.0 - Loss)
        // The least that any pair can cost, and the cost at the gate of a track that is known to a cell.
        let least = count * log accelerations[0]
        let price = (gate / 2.0 - least) / 2.0

        let pair (track: Track) (l: int) (path: Path, place: float[]) =
            let cost, acceleration = misfit gate track (Model.offsets model track.Place place, variances[l])
            let change = log ((powerOf path + 1e-300) / (powerOf track.Last + 1e-300)) / FadingDepth

            (if Path.tryUser path = Path.tryUser track.Last then
                 min (3.0 * price) (cost - least + change * change / 2.0)
             else
                 3.0 * price),
            acceleration

        let table = tracks |> Array.map (fun track -> Array.mapi (pair track) paths)

        let partners =
            Assignment.withPrice Workers.single tracks.Length paths.Length price (fun k l -> fst table[k].[l])

        partners |> Array.mapi (fun k -> Option.map (fun l -> l, snd table[k].[l])),
        partners
        |> Array.mapi (fun k -> Option.fold (fun _ l -> fst table[k].[l]) (2.0 * price))
        |> Array.sum

    /// The tracks on each clock that puts one of the three strongest on one of the three strongest paths.
    let private clocks (model: Model) (paths: (Path * float[])[]) (tracks: Track[]) : Track[][] =
        let strongest (all: (Path * float[])[]) =
            all
            |> Array.sortBy (fst >> powerOf >> (~-))
            |> Array.truncate 3
            |> Array.map (fun (_, place) -> place[int Parameter.Delay])

        let later (shift: float) (track: Track) =
            let place = Array.updateAt (int Parameter.Delay) (track.Place[int Parameter.Delay] + shift) track.Place
            model.Fold place
            { track with Place = place }

        Array.allPairs (strongest (tracks |> Array.map (fun track -> track.Last, track.Place))) (strongest paths)
        |> Array.map (fun (known, seen) -> Array.map (later (seen - known)) tracks)

    /// The paths of the last estimate where they should be `elapsed` seconds later, for `Options.withStart`.
    let predict (sounder: Sounder) (elapsed: float) (tracks: Tracks) : Path[] =
        Guard.within "the time between estimates" 0.0 1e12 elapsed

        // At the edge of the field of view, a path stays where it was.
        let expected (track: Track) =
            if Sounder.sees sounder (Path.at track.Place) then
                { track.Last with Values = PathConversion.observed sounder track.Place }
            else
                track.Last

        tracks.Alive
        |> Array.filter (fun track -> track.Missed = 0)
        |> Array.map (advanced sounder elapsed >> expected)

    /// The tracks after the next estimate, `elapsed` seconds after the last, and the number of each of its paths, counted from 0. The
    /// time matters only to paths with a Doppler. `hasOwnClock` says that the delays of each estimate have an unknown offset.
    let update
        (sounder: Sounder)
        (elapsed: float, hasOwnClock: bool)
        (paths: seq<Path>)
        (tracks: Tracks)
        : Tracks * int[] =
        Guard.within "the time between estimates" 0.0 1e12 elapsed

        let model, given =
            sounder.Model, paths |> Seq.toArray |> Array.map (fun path -> { path with Later = [||] })

        let seen = Array.zip given (PathConversion.complete sounder given |> Array.map _.Values)
        let predicted = Array.map (advanced sounder elapsed) tracks.Alive

        let known, (partners, _) =
            Array.append [| predicted |] (if hasOwnClock then clocks model seen predicted else [||])
            |> Array.map (fun own -> own, paired model seen own)
            |> Array.minBy (snd >> snd)

        let follow (track: Track) (partner: (int * float) option) =
            match partner with
            | Some(l, acceleration) -> corrected model acceleration seen[l] track
            | None -> {
                track with
                    Drifts = Array.map (disturbed accelerations[1]) track.Drifts
                    Missed = track.Missed + 1
              }

        let owners = Array.create seen.Length -1
        Array.iter2 (fun (track: Track) -> Option.iter (fun (l, _) -> owners[l] <- track.Number)) known partners

        // A new path may move by a cell a step.
        let birth (index: int) (l: int) =
            owners[l] <- tracks.Born + index

            {
                Number = owners[l]
                Last = given[l]
                Place = snd seen[l]
                Drifts =
                    variancesOf model given[l]
                    |> Array.map (fun own -> { Rate = 0.0; PlaceVariance = own; Covariance = 0.0; RateVariance = 1.0 })
                Missed = 0
            }

        let born = Array.init seen.Length id |> Array.filter (fun l -> owners[l] < 0) |> Array.mapi birth

        let isKnown (track: Track) =
            track.Missed = 0
            || track.Drifts |> Array.forall (fun drift -> drift.PlaceVariance < MainLobe ** 2.0)

        {
            Alive = Array.append (Array.map2 follow known partners |> Array.filter isKnown) born
            Born = tracks.Born + born.Length
        },
        owners
