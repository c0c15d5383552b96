/// The methods of Wang et al., IV and V: a decomposition gives each user's share of the measurement, and a search in
/// that share gives the paths.
module internal Raysift.Core.UserTerms

/// The measurement's modes: receiver, band, symbols.
let tensorOf (sounder: Sounder) (data: Matrix) : Tensor =
    let symbols = Antennas.outputs sounder.Tx.Antennas

    Cpd.normalised (
        Tensor.permute [| 0; 2; 1 |] {
            Shape = [| data.Rows / symbols; symbols; data.Cols |]
            Entries = data.Reshape 1
        }
    )

/// Why blocks of these ranks would not be unique, by (14), (47) and (48) for paths in general position.
let obstacle (sounder: Sounder) (sizes: int[]) : string option =
    match sounder.Tx.Antennas.Pilots with
    | None -> Some "the setup has no users"
    | Some pilots ->
        let chains, points =
            Antennas.sweeps sounder.Rx.Antennas * Antennas.outputs sounder.Rx.Antennas, Band.live sounder.Band

        let active = Array.init sizes.Length id |> Array.filter (fun user -> sizes[user] > 0)
        // How many blocks, the largest first, fit in a mode.
        let fitting (length: int) =
            Array.sortDescending sizes
            |> Array.truncate active.Length
            |> Array.scan (+) 0
            |> Array.findIndexBack (fun total -> total <= length)

        let known =
            if active.Length > 1 && active.Length <= 16 then
                TensorRank.kRank (Matrix.toArray (Matrix.transpose (Matrix.pick active pilots)))
            else
                min active.Length pilots.Cols

        let sum, needed = fitting chains + fitting points + known, 2 * active.Length + 2

        if
            min chains points < max 2 (Array.max sizes)
            || chains * points < Array.sumBy (fun size -> size * size) sizes
        then
            Some(
                "there are too few receive chains ("
                + string chains
                + ") or frequencies ("
                + string points
                + ") for the paths"
            )
        elif active.Length > 1 && sum < needed then
            Some(
                "the decomposition would not be unique: the k-ranks of chains, frequencies and pilots sum to "
                + string sum
                + ", and "
                + string active.Length
                + " users need "
                + string needed
            )
        else
            None

/// A block is clean enough for its strongest peak to be a path, and for a few steps to settle it.
let private fine: Effort = { Steps = 8; Tolerance = 0.01 }

/// The `count` paths in one user's matrix. Each is the peak of the coarse search in what the others leave, and all are
/// then moved off the grid together. The columns of a block are no responses, so they cannot be searched one by one.
let private split (lone: Problem) (count: int) (block: Matrix) : Path[] =
    let problem = Problem.withData block lone

    let extend (known: Path[]) (_: int) =
        let residual = Problem.residual problem known

        match Problem.peaks problem (known, residual) (Array.zeroCreate problem.Spectra.Bins) 1.0 with
        | [||] -> known
        | peaks ->
            fst (
                Problem.fitTo
                    problem.Workers
                    problem.Model
                    fine
                    (problem.Data, problem.Energy)
                    (Array.append known [| Path.at peaks[0].Values |])
            )

    if problem.Energy > 0.0 then
        Array.fold extend [||] (Array.init count id)
    else
        [||]

/// For each row of `vectors` and each user, the squared cosine with that user's pilot, (24).
let private likeness (pilots: Matrix) (vectors: Matrix) : float[][] =
    Array.init vectors.Rows (Matrix.powers (Polyadic.cross (Matrix.unitRows vectors) (Matrix.unitRows pilots)))

/// The paths in blocks of these sizes, which go to the users by the optimal assignment.
let private pathsOf (problem: Problem) (sizes: int[]) (factors: Matrix[]) : Path[] =
    let pilots, firsts = problem.Sounder.Tx.Antennas.Pilots.Value, Array.scan (+) 0 sizes
    let table = likeness pilots (Matrix.pick firsts[.. sizes.Length - 1] factors[2])

    let users =
        Assignment.solve problem.Workers sizes.Length pilots.Rows (fun block user -> -table[block].[user])

    let blocks =
        sizes
        |> Array.mapi (fun block size ->
            Products.multiply
                (Matrix.transpose (factors[0].Block(firsts[block], size)))
                (factors[1].Block(firsts[block], size)))

    let lone = {
        Problem.create (Sounder.withoutUsers problem.Sounder) problem.Limits (Array.maxBy Matrix.energy blocks) with
            Directions = lazy (Array.truncate (problem.Directions.Value.Length - 1) problem.Directions.Value)
    }

    Array.init sizes.Length (fun block ->
        split lone sizes[block] blocks[block] |> Array.map (Path.withUser users[block]))
    |> Array.concat

/// Users at nearly the same delay or angle give the decomposition local optima, which only more starts escape. The shared
/// loop mends those by itself.
let private settings (options: Options) : CpdOptions =
    if options.Refine then
        { Esprit.settings options with Restarts = 0 }
    else
        { Esprit.settings options with Restarts = 12 }

/// The best blocks from the pilots' pseudo-inverse, and from the numbered starts until two agree.
let private best
    (options: CpdOptions)
    (sizes: int[])
    (tensor: Tensor, pilots: Matrix)
    (start: int -> Matrix[])
    : Matrix[] =
    let solve (factors: Matrix[]) =
        if Polyadic.isUsable factors then
            Btd.solve options sizes tensor factors
        else
            {
                Factors = factors
                Misfit = infinity
                Iterations = 0
                Ending = CpdEnd.Stalled
            }

    [|
        Cpd.bestOf options (start >> solve)
        if Array.max sizes <= min tensor.Shape[0] tensor.Shape[1] then
            solve (Btd.unmixed options.Workers sizes pilots tensor)
    |]
    |> Array.minBy _.Misfit
    |> _.Factors

/// One path for each user.
let cpd (request: Options) (problem: Problem) : Path[] =
    let users = Sounder.users problem.Sounder

    let options, tensor, ones =
        settings request, tensorOf problem.Sounder problem.Data, Array.create users 1

    let start (attempt: int) =
        (Cpd.decompose { options with Seed = attempt; Restarts = 0 } users tensor).Rows

    let pilots = problem.Sounder.Tx.Antennas.Pilots.Value
    pathsOf problem ones (best options ones (tensor, pilots) start)

/// The most paths that are looked for in a decomposition, for each user. The shared fit finds any more.
[<Literal>]
let private MaxPerUser = 4

/// Each user's number of paths, as given. Failing that, the shared loop counts them if it is not going to follow: the
/// tensor's rank misses weak paths.
let private knownCounts (request: Options) (problem: Problem) : int[] =
    if request.PathCounts.Length > 0 || request.Refine then
        request.PathCounts
    else
        let found =
            (PathSearch.run { problem with Limits = { problem.Limits with Refine = true } } Sage.update ([], [||]))
                .State.Paths

        Array.init (Sounder.users problem.Sounder) (fun user ->
            (found |> Array.filter (Path.tryUser >> (=) (Some user))).Length)

/// Any number of paths for each user. Unless those numbers are known, the tensor's rank is their sum, and each term of a
/// polyadic decomposition counts for the user whose pilot it is nearest to.
let btd (request: Options) (problem: Problem) : Path[] =
    let tensor, pilots, options =
        tensorOf problem.Sounder problem.Data, problem.Sounder.Tx.Antennas.Pilots.Value, settings request

    let given = knownCounts request problem

    let rank =
        if given.Length > 0 then
            Array.sum given
        else
            Array.min [| TensorRank.estimateWith problem.Workers tensor; MaxPerUser * pilots.Rows; request.MaxPaths |]

    if rank = 0 then
        [||]
    else
        let terms = Btd.polyadic options rank tensor

        let nearest = likeness pilots terms[2] |> Array.map Reals.indexOfMax

        let counts =
            if given.Length > 0 then
                given
            else
                Array.init pilots.Rows (fun user -> (Array.filter ((=) user) nearest).Length)

        let active = Array.init counts.Length id |> Array.filter (fun user -> counts[user] > 0)
        let sizes, vectors = Array.map (Array.get counts) active, Matrix.pick active pilots
        let order = Array.init rank id |> Array.sortBy (Array.get nearest)

        let start (attempt: int) =
            if given.Length > 0 then
                Btd.grouped
                    sizes
                    (if attempt = 0 then
                         terms
                     else
                         Btd.polyadic { options with Seed = attempt } rank tensor)
            else
                [|
                    Matrix.pick order terms[0]
                    Matrix.pick order terms[1]
                    Matrix.pick (Btd.ownersOf sizes) vectors
                |]

        pathsOf problem sizes (best options sizes (tensor, vectors) start)
