namespace Raysift.Core

open System
open System.Numerics

/// What changes from one snapshot of a still scene to the next, and is not known. The values add up.
[<Flags>]
type SnapshotUnknowns =
    | None = 0
    | Phase = 1
    | Gain = 2
    /// A delay of all paths.
    | Clock = 4
    /// The level of each receive port; of each transmit port if there is one receiver.
    | PortLevels = 8
    | PortPhases = 16

/// How a snapshot differs from the scene: by a factor for each group of ports and a delay, in noise of some power for each group.
[<NoComparison; NoEquality>]
type internal SnapshotOffset = { Factors: Complex[]; Delay: float; Noise: float[] }

/// Snapshots of a still scene H, with the offsets of the highest likelihood:
///
///     snapshot[port, f] = factor[port] * exp(-j 2 pi (f - carrier) delay) * H[port, f] + noise
///
/// Given the offsets, the weighted mean of the snapshots is a sufficient statistic for H, and so for its paths. Given H, each
/// snapshot's offsets are a small fit of their own. The two steps alternate, and each costs one pass over the data.
[<NoComparison; NoEquality>]
type internal Alignment = { Scene: Matrix; Offsets: SnapshotOffset[] }

module internal Alignment =

    /// The first rounds look for each clock everywhere: against one snapshot, then twice against the mean of the others.
    [<Literal>]
    let private Searches = 3

    /// It only sets the cost. Snapshots that can be aligned at all settle in three or four rounds.
    [<Literal>]
    let private MaxRounds = 12

    /// 2 pi (f - carrier).
    let omegas (band: Band) : float[] =
        Band.frequencies band |> Array.map (fun point -> Math.Tau * (point - band.Carrier))

    let private group (groups: int) (index: int) (matrix: Matrix) : Matrix =
        matrix.Block(index * matrix.Rows / groups, matrix.Rows / groups)

    /// For each group (row) and frequency, the sum of conj(scene) * snapshot over its ports.
    let products (groups: int) (scene: Matrix) (snapshot: Matrix) : Matrix =
        let terms, sums = Matrix.copy snapshot, Matrix(groups, snapshot.Cols)
        Matrix.multiplyEntries -1.0 scene terms

        for row in 0 .. terms.Rows - 1 do
            Matrix.addScaled 1.0 (terms.Block(row, 1)) (sums.Block(row * groups / terms.Rows, 1))

        sums

    /// The delay at which the rows of `products` have the most power, to a quarter of a cell, and that power.
    let peak (band: Band) (products: Matrix) : float * float =
        let lattice = Band.lattice band
        let size = Fourier.SizeFor(4 * lattice.Count)
        let powers = Array.zeroCreate size

        DelaySpectrum.addColumnEnergies
            (Fourier(size).Forward(Band.spread band (Array.create band.Count 1.0) products))
            powers
            0

        let delayOf (bin: int) =
            Math.IEEERemainder(float -bin, float size) / float size / lattice.Step

        let best =
            Reals.indexOfMax (
                powers
                |> Array.mapi (fun bin power -> if abs (delayOf bin) <= Band.period band / 2.0 then power else 0.0)
            )

        delayOf best, powers[best]

    /// The factors that fit best, given each group's inner product with the scene, the scene's energy there, and its noise.
    let private factorsOf
        (unknowns: SnapshotUnknowns)
        (inner: Complex[], energies: float[], noise: float[])
        : Complex[] =
        let has (flag: SnapshotUnknowns) = unknowns.HasFlag flag
        let phasor (z: Complex) = Complex.FromPolarCoordinates(1.0, z.Phase)

        let common =
            Array.fold2 (fun sum (z: Complex) (power: float) -> sum + z / power) Complex.Zero inner noise

        let turns =
            inner
            |> Array.map (fun own ->
                if has SnapshotUnknowns.PortPhases then phasor own
                elif has SnapshotUnknowns.Phase then phasor common
                else Complex.One)

        let along =
            Array.map2 (fun (turn: Complex) (own: Complex) -> (Complex.Conjugate turn * own).Real) turns inner

        let weighted (values: float[]) = Array.sum (Array.map2 (/) values noise)

        turns
        |> Array.mapi (fun g turn ->
            if has SnapshotUnknowns.PortLevels then
                turn * (max 0.0 along[g] / max energies[g] 1e-300)
            elif has SnapshotUnknowns.Gain then
                turn * (max 0.0 (weighted along) / max (weighted energies) 1e-300)
            else
                turn)

    /// A snapshot's offset from a scene, by Gauss-Newton steps on the clock from that of `start`. `powers` has the scene's own `products`.
    let private fitOffset
        (omegas: float[])
        (unknowns: SnapshotUnknowns)
        (powers: Matrix, products: Matrix)
        (start: SnapshotOffset)
        : SnapshotOffset =
        let moment (values: float[]) (g: int) = Reals.dot powers.Re (powers.Start g) values 0 values.Length
        let energies = Array.init powers.Rows (moment (Array.create omegas.Length 1.0))

        let turnsFreely =
            unknowns.HasFlag SnapshotUnknowns.Phase || unknowns.HasFlag SnapshotUnknowns.PortPhases

        // A free phase takes up the mean frequency's part of a delay.
        let centre =
            if turnsFreely then
                Array.sum (Array.init powers.Rows (moment omegas)) / Array.sum energies
            else
                0.0

        let apart = Array.map ((+) -centre) omegas
        let curvatures = Array.init powers.Rows (moment (Reals.product apart apart))

        let step (isLast: bool) (offset: SnapshotOffset) =
            let probe = Timing.turns omegas (-offset.Delay / Math.Tau)
            let slope, sums = Matrix.copy probe, Matrix(2, products.Rows)
            Matrix.scaleColumns apart slope
            InnerProducts.into (Matrix.stack [| probe; slope |]) products sums 0

            let factors =
                factorsOf unknowns (Array.init products.Rows (fun g -> sums[0, g]), energies, offset.Noise)

            let total (term: int -> float) =
                Array.sum (Array.init factors.Length (fun g -> term g / offset.Noise[g]))

            let change =
                -total (fun g -> (Complex.Conjugate factors[g] * sums[1, g]).Imaginary)
                / max (total (fun g -> Matrix.power factors[g] * curvatures[g])) 1e-300

            let reach = 0.5 * Math.Tau / (Array.last omegas - omegas[0])

            {
                offset with
                    Factors = factors
                    Delay = offset.Delay + (if isLast then 0.0 else Math.Clamp(change, -reach, reach))
            }

        step
            true
            (if unknowns.HasFlag SnapshotUnknowns.Clock then
                 step false (step false start)
             else
                 start)

    /// A new matrix: each group times a factor, and delayed.
    let shifted (omegas: float[]) (factors: Complex[], delay: float) (matrix: Matrix) : Matrix =
        let result = Matrix.copy matrix

        Matrix.scaleRows
            (Matrix.ofRow (Array.init matrix.Rows (fun row -> factors[row * factors.Length / matrix.Rows])))
            result

        if delay <> 0.0 then
            let turns = Timing.turns omegas (-delay / Math.Tau)

            for row in 0 .. result.Rows - 1 do
                Matrix.multiplyEntries 1.0 turns (result.Block(row, 1))

        result

    /// For each group, what a snapshot weighs in the mean: |factor|^2 / noise.
    let weights (offset: SnapshotOffset) : float[] =
        Array.map2 (fun factor noise -> Matrix.power factor / noise) offset.Factors offset.Noise

    /// The sum of those over the snapshots: one over the noise in the mean.
    let totals (offsets: SnapshotOffset[]) : float[] =
        offsets |> Array.map weights |> Array.reduce (Array.map2 (+)) |> Array.map (max 1e-300)

    /// A snapshot's part of the weighted mean.
    let private part (omegas: float[]) (totals: float[]) (offset: SnapshotOffset) : Matrix -> Matrix =
        shifted
            omegas
            (offset.Factors
             |> Array.mapi (fun g factor -> Complex.Conjugate factor / (offset.Noise[g] * totals[g])),
             -offset.Delay)

    /// The alignment with these offsets.
    let combine (band: Band) (snapshots: Matrix[]) (offsets: SnapshotOffset[]) : Alignment =
        let scene, partOf = Matrix(snapshots[0].Rows, snapshots[0].Cols), part (omegas band) (totals offsets)
        Array.iter2 (fun offset snapshot -> Matrix.addScaled 1.0 (partOf offset snapshot) scene) offsets snapshots
        { Scene = scene; Offsets = offsets }

    /// Each snapshot's and group's noise power: the median of all, unless its own is clearly higher. `live` is the samples in a snapshot.
    let private reweighted (band: Band, live: float) (snapshots: Matrix[]) (known: Alignment) : SnapshotOffset[] =
        let all, groups, omegas = totals known.Offsets, known.Offsets[0].Factors.Length, omegas band

        let measure (offset: SnapshotOffset) (snapshot: Matrix) =
            let rest = shifted omegas (offset.Factors, offset.Delay) known.Scene
            Matrix.addScaled -1.0 snapshot rest
            // The mean holds a snapshot's share of its own noise.
            weights offset
            |> Array.mapi (fun g own ->
                Matrix.energy (group groups g rest) * float groups / live / max 1e-3 (1.0 - own / all[g]))

        let levels = Array.map2 measure known.Offsets snapshots
        // Rounding is the least noise.
        let usual =
            Reals.median (
                Array.append [| 1e-28 * Matrix.energy known.Scene |] (Array.concat levels |> Array.filter ((<) 0.0))
            )
            + 1e-100

        let kept (own: float) =
            if Background.clearlyAbove (live / float groups) usual own then own else usual

        Array.map2 (fun offset own -> { offset with Noise = Array.map kept own }) known.Offsets levels

    /// Aligns snapshots, whose rows fall into `groups` equal runs. It ends when a round moves the mean by less than a tenth of its noise.
    let run
        (workers: Workers)
        (band: Band, live: float)
        (unknowns: SnapshotUnknowns, groups: int)
        (snapshots: Matrix[])
        : Alignment =
        let omegas, searched = omegas band, (if unknowns.HasFlag SnapshotUnknowns.PortPhases then groups else 1)

        let refit (round: int) (known: Alignment) =
            let powers, offsets = products groups known.Scene known.Scene, Array.copy known.Offsets
            let partOf = part omegas (totals offsets)

            let fit (s: int) =
                let start =
                    if round < Searches && unknowns.HasFlag SnapshotUnknowns.Clock then
                        let others = Matrix.copy known.Scene

                        if round > 0 then
                            Matrix.addScaled -1.0 (partOf offsets[s] snapshots[s]) others

                        {
                            offsets[s] with
                                Delay = fst (peak band (products searched others snapshots[s]))
                        }
                    else
                        offsets[s]

                fitOffset omegas unknowns (powers, products groups known.Scene snapshots[s]) start

            Workers.chunks workers snapshots.Length 8 (20.0 * float snapshots[0].Size) (fun first count ->
                for s in first .. first + count - 1 do
                    offsets[s] <- fit s)

            combine band snapshots (reweighted (band, live) snapshots (combine band snapshots offsets))

        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec iterate (round: int) (known: Alignment) =
            let next, change = refit round known, Matrix.copy known.Scene
            Matrix.addScaled -1.0 next.Scene change

            let isSettled =
                round >= Searches - 1 && Matrix.energy change * Array.average (totals next.Offsets) < 0.01

            if isSettled || round + 1 = MaxRounds then next else iterate (round + 1) next

        // The start is a snapshot of the usual strength: the strongest may be an interferer's.
        let energies = Array.map Matrix.energy snapshots

        let start =
            if unknowns = SnapshotUnknowns.None then
                0
            else
                Array.IndexOf(energies, (Array.sort energies).[energies.Length / 2])

        let plain = {
            Factors = Array.create groups Complex.One
            Delay = 0.0
            Noise = Array.create groups 1.0
        }

        iterate 0 { Scene = snapshots[start]; Offsets = Array.create snapshots.Length plain }
