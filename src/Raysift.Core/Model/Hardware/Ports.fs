namespace Raysift.Core

open System
open System.Collections.Generic

/// The entries of an end's response that lie one distance apart, in the same view and polarisation.
[<NoComparison; NoEquality>]
type internal Neighbours = { Distance: float; Targets: int[]; Sources: int[] }

/// The ports of an end whose elements are measured one by one. The same ports serve all views.
[<NoComparison; NoEquality>]
type internal Ports = {
    Side: End
    Place: FlawPlace
    Count: int
    /// Where each port is, in the array's frame.
    Places: Vec3[]
    /// For each entry of the end's joined apertures: its port, its view's pose, and where it is in the global frame.
    OfEntry: int[]
    Poses: Pose[]
    Positions: Vec3[]
    /// The port of each row of a measurement.
    OfRow: int[]
    /// Whether the setup has a port as working.
    IsLive: bool[]
    /// The nearest first.
    Neighbours: Lazy<Neighbours[]>
}

module internal Ports =

    /// The distances that coupling has a value for: all of an 8x8 panel's. Beyond them it is 20 dB under the nearest's.
    [<Literal>]
    let private MaxDistances = 36

    /// The pairs of elements are all looked at, so a larger array has no coupling.
    [<Literal>]
    let private MaxCoupled = 4096

    let private neighboursOf (places: Vec3[]) (entriesOf: int -> int[]) : Neighbours[] =
        let eachPair (visit: int -> int -> float32 -> unit) =
            for a in 0 .. (if places.Length <= MaxCoupled then places.Length - 1 else -1) do
                for b in 0 .. a - 1 do
                    // Single precision merges distances that differ by rounding.
                    visit a b (float32 (Vec3.length (Vec3.minus places[a] places[b])))

        let distances = HashSet<float32>()
        eachPair (fun _ _ distance -> distances.Add distance |> ignore)
        let nearest = distances |> Seq.filter ((<) 0.0f) |> Seq.sort |> Seq.truncate MaxDistances |> Seq.toArray
        let pairs = nearest |> Array.map (fun _ -> ResizeArray<int * int>())

        eachPair (fun a b distance ->
            match Array.BinarySearch(nearest, distance) with
            | index when index >= 0 ->
                pairs[index]
                    .AddRange(
                        Array.append (Array.zip (entriesOf a) (entriesOf b)) (Array.zip (entriesOf b) (entriesOf a))
                    )
            | _ -> ())

        Array.map2
            (fun distance own -> {
                Distance = float distance
                Targets = [| for a, _ in own -> a |]
                Sources = [| for _, b in own -> b |]
            })
            nearest
            pairs

    let private entries (side: End) : int =
        side.Manifold.Apertures |> Array.fold (fun size one -> size * one.Length) 1

    let private ofEnd (sounder: Sounder) (index: int) : Ports =
        let side = sounder.Ends[index]
        let antennas = side.Manifold.Antennas

        let perTier, sweeps, elements, poses =
            Antennas.perTier antennas, Antennas.sweeps antennas, Antennas.elements antennas, Antennas.poses antennas

        let polarisations, faster =
            Antennas.ports antennas, sounder.Ends[index + 1 ..] |> Array.fold (fun size other -> size * entries other) 1

        let places = [|
            for tier in 0 .. antennas.Tiers - 1 do
                for row in antennas.Rows do
                    for i in 0 .. row.Count - 1 ->
                        Vec3.plus
                            row.First
                            (Vec3.create 0.0 (float i * row.Spacing) (antennas.Base + float tier * antennas.TierSpacing))
        |]

        let layout =
            Array.init (entries side) (fun entry ->
                entry / (sweeps * perTier) * perTier + entry % perTier, entry / perTier % sweeps)

        let ofEntry = layout |> Array.map (fun (element, sweep) -> sweep % polarisations * elements + element)

        {
            Side = side
            Place =
                if side.Manifold.Name = sounder.Rx.Name then
                    FlawPlace.Receiver
                else
                    FlawPlace.Transmitter
            Count = polarisations * elements
            Places = Array.init (polarisations * elements) (fun port -> places[port % elements])
            OfEntry = ofEntry
            Poses = layout |> Array.map (fun (_, sweep) -> poses[sweep / polarisations])
            Positions =
                layout
                |> Array.map (fun (element, sweep) -> Pose.outer poses[sweep / polarisations] places[element])
            OfRow =
                Array.init (Model.samples sounder.Model / sounder.Band.Count) (fun row ->
                    ofEntry[row / faster % ofEntry.Length])
            IsLive =
                Array.init (polarisations * elements) (fun port -> not (Array.contains (port % elements) antennas.Dead))
            Neighbours =
                lazy
                    (neighboursOf places (fun element ->
                        Array.init sweeps (fun sweep ->
                            (element / perTier * sweeps + sweep) * perTier + element % perTier)))
        }

    /// Those of each end that has several elements, and no beams or users.
    let ofSounder (sounder: Sounder) : Ports[] = [|
        for index, { Manifold = manifold } in Array.indexed sounder.Ends do
            if
                Antennas.elements manifold.Antennas > 1
                && not (Antennas.hasBeams manifold.Antennas)
                && manifold.Antennas.Pilots.IsNone
            then
                ofEnd sounder index
    |]

    /// The phase that a wave gains in a metre, there and back if the elements also send.
    let wavenumber (ports: Ports) (frequency: float) : float =
        Antennas.passes ports.Side.Manifold.Antennas
        * Antennas.wavenumber ports.Side.Manifold.Antennas frequency

    /// The RMS phase, over the entries, of a unit of curvature at boresight.
    let curvatureRate (ports: Ports) : float =
        let phases =
            ports.Positions
            |> Array.map (fun place -> wavenumber ports ports.Side.Manifold.Carrier * Vec3.dot place place / 2.0)

        let mean = Array.average phases
        // On a ring all are the same at its axis, but not from the side.
        max (mean / 4.0) (sqrt (phases |> Array.averageBy (fun phase -> (phase - mean) ** 2.0)))
