/// Cheap signs of a flaw in a fit that assumed none. They only decide whether flaws are tried: the score decides on them.
module internal Raysift.Core.FlawSigns

open System

[<RequireQualifiedAccess>]
type Sign =
    | Absent
    /// Only some paths in the strongest one's beam, as a room's clusters have too.
    | Ghosts
    /// An echo that paths share, which is a ripple.
    | Echoes
    | Clear

/// Whether an end has too few ports for errors across them to look any different from a few more paths.
let isSparse (ports: Ports) : bool = float ports.Count < Background.MinRandomSamples

/// The resolution cells between two paths: in delay, and at most along any other unknown.
let private apart (model: Model) (a: Path) (b: Path) : float * float =
    let cells = Model.offsets model a.Values b.Values |> Array.map abs
    cells[0], Array.fold max 0.0 cells[1..]

/// The paths, the strongest first, each with the weaker ones that a flaw of the kinds in question could have made of it. Errors across the ports keep
/// the delay, and are 10 dB down if there are many ports; unless `isSpread`, only those that stay in the beam count. A response
/// over frequency keeps the direction; where none is observed, that says nothing, so it too has to be 10 dB down or, if `isSpread`, within a cell.
let private families (problem: FlawProblem) (isSpread: bool) (paths: Path[]) : (int * int[])[] =
    let model = problem.Sounder.Model
    let energies = Atom.energies model paths

    let hasRipple, hasOthers =
        Array.contains FlawKind.Ripple problem.Kinds, Array.exists ((<>) FlawKind.Ripple) problem.Kinds

    let isGhost (parent: int) (k: int) =
        let delay, direction = apart model paths[parent] paths[k]

        let isWeak = energies[k] < Additions.PeakRange * energies[parent]

        max delay direction < 0.5
        || (delay < 1.0
            && hasOthers
            && problem.Ports.Length > 0
            && (direction < 1.0 || (isSpread && (isWeak || Array.exists isSparse problem.Ports))))
        || (direction < 0.5
            && hasRipple
            && (if model.Unknowns.Length > 1 then
                    delay < float FlawTerm.MinDegree
                else
                    delay <
                        (if isWeak then float FlawTerm.MinDegree / 2.0
                         elif isSpread then 1.0
                         else 0.0)))

    Array.init paths.Length id
    |> Array.sortBy (fun k -> -energies[k])
    |> Array.unfold (fun left ->
        Array.tryHead left
        |> Option.map (fun parent ->
            let ghosts, others = Array.partition (isGhost parent) left[1..]
            (parent, ghosts), others))

/// A fit's paths, and first the residual's peak if that is stronger than any. A flaw can spread a path so far that it passes for scattering.
let private withLostPath (fitted: Fitted) : Path[] =
    let problem, paths, residual = fitted.Snapshot.Problem, fitted.Snapshot.Paths, fitted.Residual.Value
    let strongest, energy = Array.fold max 0.0 (Atom.energies problem.Model paths), Matrix.energy residual
    let floors = Array.create problem.Spectra.Bins (Search.gridLoss problem.Sounder * strongest)

    (if paths.Length > 0 && energy > strongest then
         Problem.peaks problem (paths, residual) floors 1.0
     else
         [||])
    |> Array.truncate 1
    |> Array.map (fun peak ->
        Candidate.bestPath problem { Steps = 4; Tolerance = 1.0 } (residual, energy) (Path.at peak.Values))
    |> Array.filter (fun (_, explained) -> explained > strongest)
    |> fun lost -> Array.append (Array.map fst lost) paths

/// A fit's paths without those that a flaw could have made. Where paths cancel, the strongest may lie off the data's peak. So of each
/// family the one stays that explains most by itself.
let parents (problem: FlawProblem) (isSpread: bool) (fitted: Fitted) : Path[] =
    let paths, own = withLostPath fitted, fitted.Snapshot.Problem
    let energies = Atom.energies own.Model paths

    let alone (k: int) =
        (Projection.create own.Workers own.Model own.Data [| paths[k] |]).Explained

    families problem isSpread paths
    |> Array.map (fun (parent, ghosts) ->
        match ghosts |> Array.filter (fun k -> energies[k] > Additions.PeakRange * energies[parent]) with
        | [||] -> paths[parent]
        | rivals -> paths[Array.maxBy alone (Array.append [| parent |] rivals)])

/// The same with those that are within 10 dB of their parent, which only a curved wavefront or few ports could have made.
let withStrongGhosts (problem: FlawProblem) (fitted: Fitted) : Path[] =
    let paths = withLostPath fitted
    let energies = Atom.energies problem.Sounder.Model paths

    families problem true paths
    |> Array.collect (fun (parent, ghosts) ->
        Array.append
            [| parent |]
            (ghosts |> Array.filter (fun k -> energies[k] > Additions.PeakRange * energies[parent])))
    |> Array.map (Array.get paths)

/// Whether the residual follows the signal at each port, in its gain or its delay, far more than noise does. Diffuse scattering
/// would follow the same signal two cells later as well, but so do the errors of a path there. That is therefore held against
/// it only if no ghosts speak for a flaw.
let private followsPorts
    (band: Band, hasGhosts: bool)
    (data: Matrix, residual: Matrix, noise: float)
    (ports: Ports)
    : bool =
    let products, powers = Matrix(ports.Count, data.Cols), Array.zeroCreate<float> data.Cols
    let signal, term = Matrix(1, data.Cols), Matrix(1, data.Cols)

    for row in 0 .. data.Rows - 1 do
        Matrix.copyTo term (residual.Block(row, 1))
        Matrix.copyTo signal (data.Block(row, 1))
        Matrix.addScaled -1.0 term signal
        Matrix.multiplyEntries -1.0 signal term
        Matrix.addScaled 1.0 term (products.Block(ports.OfRow[row], 1))
        DelaySpectrum.addColumnEnergies signal powers 0

    let offsets = Band.frequencies band |> Array.map (fun point -> point - band.Carrier)

    let level (shape: float[]) (delay: float) =
        let probe =
            Matrix.ofRow (
                Array.map2
                    (fun size offset -> Numerics.Complex.FromPolarCoordinates(size, -Math.Tau * offset * delay))
                    shape
                    offsets
            )

        Matrix.energy (InnerProducts.all Workers.single probe products)
        / Reals.inner powers (Reals.product shape shape)

    [| Array.create data.Cols 1.0; offsets |]
    |> Array.exists (fun shape ->
        Background.clearlyAbove
            (float ports.Count)
            (if hasGhosts then
                 noise
             else
                 max noise (level shape (2.0 * Aperture.Cell / Band.rate band)))
            (level shape 0.0))

let private inResidual (problem: FlawProblem) (fitted: Fitted) (hasGhosts: bool) : bool =
    let own, residual = fitted.Snapshot.Problem, fitted.Residual.Value
    let energies = Atom.energies own.Model fitted.Snapshot.Paths

    // A list that its limit has cut leaves paths as strong as its weakest. Errors far below that in each beam could be those.
    let least =
        if fitted.Snapshot.Reason = StopReason.MaxPaths then
            Additions.PeakRange * Array.min energies
        else
            Problem.minEnergy own energies / Score.threshold own.Prices 1

    Array.exists
        (followsPorts (problem.Sounder.Band, hasGhosts) (own.Data, residual, max fitted.Noise least))
        problem.Ports

/// Whether a fit's residual shows errors of the ports, which scattering would not explain.
let isAtPorts (problem: FlawProblem) (fitted: Fitted) : bool =
    fitted.Snapshot.Paths.Length > 0 && inResidual problem fitted false

/// The probability with which separate arrivals may pass for the ghosts of one path, or of two together.
[<Literal>]
let private Coincidence = 1e-3

/// Whether a family's ghosts keep its parent's delay, but for this `chance`. Separate arrivals lie anywhere in the cell around that, so the logarithms of
/// their distances add up to a Gamma variable (Fisher's method). One whose error bars set it apart is no ghost, however near it is.
let private sharesDelay (chance: float) (fitted: Fitted) (parent: int, ghosts: int[]) : bool =
    let model, paths = fitted.Snapshot.Problem.Sounder.Model, fitted.Snapshot.Paths

    let variance (k: int) =
        fitted.Levels[k]
        * fitted.Precisions[k].Variances[2 * Model.gains model]
        * (model.Unknowns[0].Rate / Aperture.Cell) ** 2.0

    let logs =
        ghosts
        |> Array.map (fun k -> fst (apart model paths[parent] paths[k]), sqrt (variance parent + variance k))
        |> Array.filter (fun (delay, _) -> delay < 1.0)
        |> Array.map (fun (delay, deviation) ->
            if delay > Background.Significance * deviation then
                0.0
            else
                -log(delay + 1e-300))

    logs.Length > 0
    && MathNet.Numerics.SpecialFunctions.GammaUpperRegularized(float logs.Length, Array.sum logs) < chance

/// Whether a fit's strongest path has such ghosts, as coupling makes them.
let mayCouple (problem: FlawProblem) (fitted: Fitted) : bool =
    sharesDelay Coincidence fitted (families problem true fitted.Snapshot.Paths).[0]

/// Whether the two strongest paths have the same echo: from their own direction, as late to a quarter of a cell, and with their gains
/// in the same ratio to a quarter of it.
let private haveSameEcho (model: Model) (paths: Path[]) : bool =
    let echoes (parent: Path) =
        paths
        |> Array.map (fun other -> Model.offsets model parent.Values other.Values, other.Gain / parent.Gain)
        |> Array.filter (fun (cells, _) ->
            abs cells[0] > 0.5
            && abs cells[0] < float FlawTerm.MinDegree
            && cells[1..] |> Array.forall (fun own -> abs own < 0.25))

    let strongest =
        Array.zip (Atom.energies model paths) paths |> Array.sortBy (fst >> (~-)) |> Array.map snd

    paths.Length > 3
    && Array.allPairs (echoes strongest[0]) (echoes strongest[1])
       |> Array.exists (fun ((first, a), (second, b)) ->
           abs (first[0] - second[0]) < 0.25 && (a - b).Magnitude < a.Magnitude / 4.0)

/// Whether some stretch of the band has 20 dB less power than another. Paths cancel that well only over a few frequencies, unless
/// two are equal to a decibel and a cell or so apart; so a fit of just two does not count.
let hasStopband (fitted: Fitted) : bool =
    let { Problem.Sounder = sounder; Data = data } = fitted.Snapshot.Problem
    let weights, powers = Band.weights sounder.Band, Array.zeroCreate data.Cols
    DelaySpectrum.addColumnEnergies data powers 0

    let levels =
        NoiseLevels.tonesOf sounder.Band
        |> NoiseLevels.stretchesOf
        |> Array.map (fun cols ->
            Array.sumBy (Array.get powers) cols / (cols |> Array.sumBy (fun col -> weights[col] ** 2.0)))

    (fitted.Snapshot.Paths.Length > 2 || fitted.White.IsNone)
    && Array.min levels < Additions.PeakRange ** 2.0 * Array.max levels

/// Whether a fit leaves bad samples, or has taken them up.
let hasBadSamples (problem: FlawProblem) (fitted: Fitted) : bool =
    let own, paths = fitted.Snapshot.Problem, fitted.Snapshot.Paths

    let residuals (count: int) = [|
        if count = paths.Length then
            fitted.Residual.Value
        else
            Array.zip (Atom.energies own.Model paths) paths
            |> Array.sortBy (fst >> (~-))
            |> Array.truncate count
            |> Array.map snd
            |> Problem.residual own
    |]

    (fst (BadSamples.findFirst problem (paths.Length, residuals) fitted.Noise)).Length > 0

/// What a fit shows of a flaw at its strongest path.
let find (problem: FlawProblem) (fitted: Fitted) : Sign =
    let sounder, paths = problem.Sounder, fitted.Snapshot.Paths
    let all = lazy (families problem true paths)

    let distances (own: int, others: int[]) =
        others |> Array.map (fun k -> apart sounder.Model paths[own] paths[k])

    let count (holds: float * float -> bool) = (Array.filter holds (distances all.Value[0])).Length

    let ghosts = lazy (count (fun (delay, _) -> delay < 0.25))

    // Errors across the ports reach every beam. They stay in the residual until paths at one delay take half the ports' numbers.
    let isAbsorbed (ports: Ports) =
        ghosts.Value > 0 && (isSparse ports || ghosts.Value * Model.width sounder.Model >= ports.Count)

    let isVague (k: int) =
        fitted.Levels[k] * fitted.Precisions[k].Relative > Bound.MaxRelativeVariance

    let inBeam () =
        let parent, ghosts = all.Value[0]
        let near = ghosts |> Array.filter (fun k -> snd (apart sounder.Model paths[parent] paths[k]) < 1.0)

        // The delays after a path of what comes from its own direction.
        let echoes (family: int) =
            distances all.Value[family]
            |> Array.filter (fun (_, direction) -> direction < 0.25)
            |> Array.map fst

        // Separate arrivals rarely meet to a quarter of a cell, and two paths rarely have the same echo.
        (problem.Ports.Length > 0 && count (fun (delay, direction) -> delay < 0.25 && direction < 1.0) > 0)
        || (sounder.Model.Unknowns.Length > 1 && (echoes 0).Length > 1)
        || (all.Value.Length > 1
            && Array.allPairs (echoes 0) (echoes 1) |> Array.exists (fun (a, b) -> abs (a - b) < 0.25))
        || (near.Length > 1 && Array.exists isVague (Array.append [| parent |] near))

    // Scattering comes after a path, but a passband spreads it both ways. A room has weak rays just before its reflections too, so
    // where directions are seen, those of the next strongest paths count only if their gains are vague. The delays of a few ports
    // spread the strongest path into other beams as well.
    let hasPrecursor () =
        let energies, hasDirections = Atom.energies sounder.Model paths, sounder.Model.Unknowns.Length > 1

        let precedes (rank: int) (parent: int) (k: int) =
            let cells = Model.offsets sounder.Model paths[parent].Values paths[k].Values

            energies[k] < Additions.PeakRange * energies[parent]
            && (if rank = 0 && cells[0] > -1.0 && Array.exists isSparse problem.Ports then
                    cells[0] < -0.25
                else
                    cells[0] < -0.5 && cells[1..] |> Array.forall (fun own -> abs own < 0.25))
            && (rank = 0 || not hasDirections || (rank < 3 && isVague k))

        Array.indexed all.Value
        |> Array.exists (fun (rank, (parent, ghosts)) -> Array.exists (precedes rank parent) ghosts)

    if paths.Length = 0 then
        Sign.Absent
    // The paths that a limit has left out are in the residual, and those that it kept may be any of a crowd.
    elif fitted.Snapshot.Reason = StopReason.MaxPaths then
        (if isAtPorts problem fitted then Sign.Clear else Sign.Absent)
    elif
        Array.exists _.IsCompact (Fitted.clusters fitted)
        || (not (Fitted.isFlat fitted) && (withLostPath fitted).Length > paths.Length)
        || Array.exists isAbsorbed problem.Ports
        || (problem.Ports.Length > 0
            && all.Value.Length > 1
            && Array.forall (sharesDelay (sqrt Coincidence) fitted) all.Value[..1])
        || (fitted.White.IsSome && hasStopband fitted)
        || inResidual problem fitted (ghosts.Value > 0)
        || (Echoes.find problem false fitted).Length > 0
    then
        Sign.Clear
    elif not (Array.forall isSparse problem.Ports) && haveSameEcho sounder.Model paths then
        Sign.Echoes
    elif not (inBeam () || hasPrecursor ()) then
        Sign.Absent
    elif Array.forall isSparse problem.Ports then
        Sign.Clear
    else
        Sign.Ghosts
