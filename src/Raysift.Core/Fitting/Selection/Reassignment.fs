/// A path's user is no continuous parameter, so the fit cannot mend a wrong one. This does, once the other paths have
/// been fitted and no longer disturb it.
module internal Raysift.Core.Reassignment

/// Adds `sign` times some paths to the residual that `improved` works on.
let private shift (problem: Problem) (residual: Matrix) (sign: float) (paths: Path[]) : unit =
    Model.accumulate problem.Workers problem.Model sign paths residual

let private pilotMode (problem: Problem) : int = (Array.last problem.Sounder.Ends).FirstMode

let private unitResponses (problem: Problem) (path: Path) : Matrix[] =
    problem.Model.Apertures |> Array.map (Aperture.response path.Values >> Matrix.unitRows)

/// For each user, the energy that a path at this place would take from the residual with that user's pilot.
let private merits (problem: Problem) (residual: Matrix) (pilots: Matrix) (path: Path) : float[] =
    let units = Matrix.unitRows pilots

    let symbols =
        Contraction.allBut problem.Workers residual (unitResponses problem path) (pilotMode problem)

    Matrix.powers (Polyadic.cross (Matrix.ofArray "the symbols" (array2D [ symbols ])) units) 0

let private settling: Effort = { Steps = 6; Tolerance = 0.1 }

/// With fewer symbols than users, a few other pilots add up to any user's. So paths of several users at one place become
/// one of the best user, unless that loses as much as a further path has to explain. Their `neighbours` have
/// leant on the wrong ones, so they may move for that comparison.
let private merged
    (problem: Problem)
    (residual: Matrix)
    (pilots: Matrix)
    (threshold: float)
    (group: Path[], neighbours: Path[])
    : Path[] =
    let before = Matrix.energy residual
    shift problem residual 1.0 group
    let energy, lead = Matrix.energy residual, Array.maxBy Path.power group

    let one, _ =
        Candidate.bestPath
            problem
            settling
            (residual, energy)
            (Path.withUser (Reals.indexOfMax (merits problem residual pilots lead)) lead)

    shift problem residual 1.0 neighbours
    let whole = Matrix.energy residual

    let start = Projection.create problem.Workers problem.Model residual (Array.append [| one |] neighbours)

    let fitted, _ = Fit.improve problem.Workers problem.Model settling (residual, whole) start
    shift problem residual -1.0 neighbours

    let kept =
        if
            whole - fitted.Explained - before < threshold * before / float problem.Data.Size * float (group.Length - 1)
        then
            [| one |]
        else
            group

    shift problem residual -1.0 kept
    kept

/// Paths that stand alone, each with its best user. In line of sight, a user gets one while there are enough.
let private assigned (problem: Problem) (residual: Matrix) (pilots: Matrix) (paths: Path[]) : Path[] =
    let table =
        paths
        |> Array.map (fun path ->
            shift problem residual 1.0 [| path |]
            let own = merits problem residual pilots path
            shift problem residual -1.0 [| path |]
            own)

    let users =
        if problem.Sounder.Rx.IsTied && paths.Length <= pilots.Rows then
            Assignment.solve problem.Workers paths.Length pilots.Rows (fun k user -> -table[k].[user])
        else
            Array.map Reals.indexOfMax table

    Array.map2 Path.withUser users paths

/// Larger groups are not worth trying every user on.
[<Literal>]
let private MaxShared = 3

/// Paths at one place make up for each other's wrong pilots, so each tries the `free` users with all of them refitted.
/// With two symbols, any two users then fit almost alike. A prior that sets no scale for the gains decides for the ones that
/// do not have to cancel.
let private untangled (problem: Problem) (residual: Matrix) (free: int[]) (group: Path[]) : Path[] =
    let noise = Matrix.energy residual / float problem.Data.Size

    let evidence (fitted: Projection) =
        fitted.Explained
        - noise * (FitState.energies fitted |> Array.sumBy (fun own -> log (own + noise + 1e-300)))

    shift problem residual 1.0 group
    let energy = Matrix.energy residual

    let improve (known: Path[]) (k: int) =
        let refit (user: int) =
            let start =
                Projection.create
                    problem.Workers
                    problem.Model
                    residual
                    (Array.updateAt k (Path.withUser user known[k]) known)

            fst (Fit.improve problem.Workers problem.Model settling (residual, energy) start)

        match
            free
            |> Array.except (
                if problem.Sounder.Rx.IsTied then
                    Array.choose Path.tryUser (Array.removeAt k known)
                else
                    [||]
            )
        with
        | [||] -> known
        | users -> (users |> Array.map refit |> Array.maxBy evidence).Paths

    let result =
        if group.Length <= MaxShared then
            Array.fold improve group (Array.init group.Length id)
        else
            group

    shift problem residual -1.0 result
    result

/// The paths with better users, if there are any.
let improved (problem: Problem) (paths: Path[]) : Path[] option =
    match problem.Sounder.Tx.Antennas.Pilots with
    | Some pilots when paths.Length > 0 && pilots.Rows > 1 ->
        let residual = Problem.residual problem paths

        let places =
            paths
            |> Array.map (fun path -> {
                Atom.Vectors = Array.removeAt (pilotMode problem) (unitResponses problem path)
            })

        let threshold = Score.threshold problem.Prices paths.Length

        let groups =
            Groups.connected paths.Length (fun k l ->
                Path.tryUser paths[k] <> Path.tryUser paths[l] && Atom.overlap Atom.HalfCell places[k] places[l])

        let neighbours (group: int[]) = [|
            for other in groups do
                if other.Length = 1 && Atom.overlap Atom.Interacting places[other[0]] places[group[0]] then
                    paths[other[0]]
        |]

        let lone, shared =
            groups
            |> Array.map (fun group ->
                let members = Array.map (Array.get paths) group

                if group.Length > 1 then
                    merged problem residual pilots threshold (members, neighbours group)
                else
                    members)
            |> Array.partition (fun group -> group.Length = 1)

        let extend (known: Path[]) (group: Path[]) =
            let taken = if problem.Sounder.Rx.IsTied then Array.choose Path.tryUser known else [||]
            Array.append known (untangled problem residual (Array.init pilots.Rows id |> Array.except taken) group)

        let result = Array.fold extend (assigned problem residual pilots (Array.concat lone)) shared

        let isSame =
            result.Length = paths.Length
            && Array.map Path.tryUser result = Array.map Path.tryUser (Array.concat (Array.append lone shared))

        if isSame then None else Some result
    | _ -> None
