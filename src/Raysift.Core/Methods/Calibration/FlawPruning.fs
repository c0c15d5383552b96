/// Drops the paths that flaws explain.
module internal Raysift.Core.FlawPruning

/// Whether each of the first measurement's paths has ten times the power that it would have without the terms, which then cancel it.
/// Such a pair can draw a slight error out to a strong path that is not in the data.
let private areCancelled (problem: FlawProblem) (state: FlawState) (paths: Path[]) : bool[] =
    let hardware = FlawFit.hardwareOf problem 0.0 { state with Terms = [||] }
    let model = FlawedModel.create hardware FlawedModel.Variant.Itself

    (Projection.create problem.Workers model (Hardware.weighted hardware 1.0 problem.Problems[0].Data) paths).Paths
    |> Array.map2 (fun fitted plain -> Path.power plain < Additions.PeakRange * Path.power fitted) paths

[<TailCall>]
let rec private pruneAt (problem: FlawProblem) (state: FlawState, linear: Linearised) : FlawState =
    let paths, free = state.Paths[0], linear.System.Observations[0].Projection.Paths

    let posterior (some: Linearised) =
        FlawFit.posterior problem.Workers some state.Noise (state.Terms |> Array.map _.Variance)

    let known = posterior linear
    let bordered = Border.precisions problem.Workers linear.System known.Reduced

    let flat =
        FlawFit.hardwareOf problem 0.0 {
            state with
                Terms = state.Terms |> Array.filter (fun term -> not term.Shape.IsCurvature)
        }

    let plain = Bound.precisionsOf problem.Workers (FlawedModel.create flat FlawedModel.Variant.Itself) free
    let demand = Score.threshold problem.Problems[0].Prices paths.Length * state.Noise

    let others = [| 1 .. bordered.Length - 1 |] |> Array.sortBy (fun k -> bordered[k].Worth)
    let imitable = others |> Array.filter (fun k -> bordered[k].Worth <= plain[k].Worth / 2.0)
    let needless = others |> Array.filter (fun k -> bordered[k].Worth < demand)

    let without (gone: int[]) =
        let rest = Array.init paths.Length id |> Array.except gone |> Array.map (Array.get paths)

        let trial =
            FlawFit.improve problem (FlawFit.regained problem { state with Paths = Array.updateAt 0 rest state.Paths })

        trial, FlawFit.linearise problem trial

    let ifNeedless (count: int) =
        Some(without needless[.. count - 1])
        |> Option.filter (fun (_, trial) -> (posterior trial).Energy - known.Energy < float count * demand)

    let cancelled = lazy (areCancelled problem state free)

    // A path is in the data after all if its loss leaves over a tenth of its energy.
    let ifAbsent (gone: int[]) =
        let energy = Array.sum (Atom.energies problem.Sounder.Model (Array.map (Array.get paths) gone))

        Some(without gone)
        |> Option.filter (fun (_, trial) -> (posterior trial).Energy - known.Energy < Additions.PeakRange * energy)

    let fewer =
        Some(imitable |> Array.filter (fun k -> cancelled.Value[k]))
        |> Option.filter (Array.isEmpty >> not)
        |> Option.bind ifAbsent
        |> Option.orElseWith (fun () ->
            needless.Length
            |> Array.unfold (fun count -> if count > 0 then Some(count, count / 2) else None)
            |> Array.tryPick ifNeedless)

    match fewer with
    | Some next -> pruneAt problem next
    | None -> state

/// The state without the first measurement's paths that the flaws cancel, or that pay their price only while the flaws are held fixed.
/// The bound only nominates those, since the flaws may explain each of several and not all. A fit decides: on all, or else on the
/// weaker half, and so on.
let prune (problem: FlawProblem) (state: FlawState) : FlawState =
    pruneAt problem (state, FlawFit.linearise problem state)
