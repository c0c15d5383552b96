/// Snapshots of a still scene, such as Wi-Fi packets, combined into one measurement with less noise.
module Raysift.Core.StaticSeries

open System.Numerics

/// Refuses unknowns that the sounder leaves nothing to observe beside, by their names in a setup file.
let internal check (unknowns: SnapshotUnknowns) (sounder: Sounder) : unit =
    let refuse (flag: SnapshotUnknowns) (isBad: bool) (why: string) =
        Guard.require (not (unknowns.HasFlag flag && isBad)) ("snapshots.unknown " + why)

    let band, ports = sounder.Band, Model.samples sounder.Model / sounder.Band.Count
    Guard.within "the sum of the snapshots' unknowns" 0.0 31.0 (float unknowns)
    Guard.require sounder.Series.IsSingle "the paths of a static series are neither fading nor moving"
    refuse SnapshotUnknowns.Clock (band.Count = 1) "has clock, but one frequency shows no delay"
    refuse SnapshotUnknowns.Clock band.Training.IsSome "has clock, which needs samples in frequency, not in time"

    refuse
        SnapshotUnknowns.PortPhases
        (band.Count = 1)
        "has port_phases, which at one frequency leave nothing to observe"

    refuse SnapshotUnknowns.Phase (ports * band.Count = 1) "has phase, which with one sample leaves nothing to observe"

/// The end whose ports have unknowns of their own, and the number of those.
let private portsOf (sounder: Sounder) : ArrayManifold * int =
    let count (manifold: ArrayManifold) =
        Antennas.sweeps manifold.Antennas * Antennas.outputs manifold.Antennas

    if count sounder.Rx > 1 then
        sounder.Rx, count sounder.Rx
    else
        sounder.Tx, count sounder.Tx

/// The offsets from the first snapshot. Ports' levels scatter about what the setup has, so they refer to their means over the
/// series instead, and only the overall level to the first snapshot.
let private referred (unknowns: SnapshotUnknowns) (offsets: SnapshotOffset[]) : SnapshotOffset[] =
    let typical (sizes: float[]) =
        match Array.filter ((<) 0.0) sizes with
        | [||] -> 1.0
        | known -> exp (Array.averageBy log known)

    let first = offsets[0]

    let means =
        offsets |> Array.map (_.Factors >> Array.map _.Magnitude) |> Array.transpose |> Array.map typical

    let overall =
        typical (Array.map2 (fun (factor: Complex) mean -> factor.Magnitude / mean) first.Factors means)
    // A port without a level in the first snapshot has no phase there either.
    let common = (first.Factors |> Array.maxBy _.Magnitude).Phase

    let reference (factor: Complex) (mean: float) =
        Complex.FromPolarCoordinates(
            overall * mean,
            (if unknowns.HasFlag SnapshotUnknowns.PortPhases then factor.Phase else common)
        )

    let references = Array.map2 reference first.Factors means

    offsets
    |> Array.map (fun offset -> {
        offset with
            Factors = Array.map2 (/) offset.Factors references
            Delay = offset.Delay - first.Delay
    })

/// The signal's energy in the scene, without the noise's.
let private signalOf (sounder: Sounder) (found: Alignment) : float =
    let all = Matrix.energy found.Scene
    max (1e-6 * all) (all - Model.live sounder.Model * Array.averageBy ((/) 1.0) (Alignment.totals found.Offsets))

/// A path with what the first snapshot's own unknowns add to its error bars. Each is estimated from that snapshot's whole signal,
/// with the variance noise / (2 energy) over its metric, less the snapshot's share in the mean.
let private widened (unknowns: SnapshotUnknowns) (sounder: Sounder) (found: Alignment) : BoundedPath -> BoundedPath =
    let own, all = Array.sum (Alignment.weights found.Offsets[0]), Alignment.totals found.Offsets

    let variance =
        min 1.0 (float all.Length / (2.0 * signalOf sounder found) * (1.0 / max own 1e-300 - 1.0 / Array.sum all))
        |> max 0.0

    let powers, omegas = Array.zeroCreate sounder.Band.Count, Alignment.omegas sounder.Band
    DelaySpectrum.addColumnEnergies found.Scene powers 0
    let mean (values: float[]) = Reals.inner powers values / Array.sum powers

    let share (flags: SnapshotUnknowns) =
        if (unknowns &&& flags) = SnapshotUnknowns.None then 0.0 else 1.0

    let turning = share (SnapshotUnknowns.Phase ||| SnapshotUnknowns.PortPhases)

    let clock =
        share SnapshotUnknowns.Clock * variance
        / max (mean (Reals.product omegas omegas) - turning * mean omegas ** 2.0) 1e-100

    let side = fst (portsOf sounder)

    fun path ->
        let extra (parameter: Parameter) =
            if parameter = Parameter.Delay then
                clock
            elif unknowns.HasFlag SnapshotUnknowns.PortPhases && Array.contains parameter side.Unknowns then
                let metric =
                    Aperture.metric sounder.Model.Apertures (PathConversion.complete sounder [ path.Path ]).[0].Values

                min 1.0 (variance / max (metric parameter parameter) 1e-100)
            else
                0.0

        path.Widened(
            extra,
            share (SnapshotUnknowns.Gain ||| SnapshotUnknowns.PortLevels) * variance,
            turning * (variance + clock * mean omegas ** 2.0)
        )

/// The doubts about an alignment of the snapshots with these `numbers`, given the noise that the fit finds in one of them.
let private doubts
    (unknowns: SnapshotUnknowns)
    (sounder: Sounder, numbers: int[])
    (found: Alignment)
    (noise: float)
    : Warning[] =
    let levels = found.Offsets |> Array.map (_.Noise >> Array.average)
    let usual, signal = Reals.median levels, signalOf sounder found

    let odd =
        Array.zip numbers levels
        |> Array.filter (fun (_, level) -> Additions.PeakRange * level > usual)
        |> Array.map (fst >> string)

    let strength =
        found.Offsets |> Array.map (Alignment.weights >> Array.average >> (*) signal) |> Reals.median

    [|
        if
            usual > 2.0 * noise
            && Background.clearlyAbove (Model.live sounder.Model) noise usual
            && usual * Model.live sounder.Model > Options.defaults.MinShare * signal
        then
            Warning(
                "snapshots_differ",
                "the snapshots differ by "
                + Guard.show (round (10.0 * log10 (usual / noise)))
                + " dB more than their noise, so their mean may lose paths: list what changes in snapshots.unknown, or take the paths as fading or moving"
            )
        if odd.Length > 0 then
            Warning(
                "bad_snapshots",
                string odd.Length
                + " of the snapshots have over 10 dB more noise than the others, and count less (from 0: "
                + String.concat ", " (Array.truncate 10 odd)
                + (if odd.Length > 10 then ", and more)" else ")")
            )
        if
            unknowns <> SnapshotUnknowns.None
            && strength < Detection.threshold sounder Options.defaults.FalseAlarmRate 1
        then
            Warning(
                "weak_snapshots",
                "the snapshots are too weak to be aligned one by one, so their mean can show paths that are not there; take the paths as fading"
            )
        if unknowns.HasFlag SnapshotUnknowns.PortPhases && (fst (portsOf sounder)).Unknowns.Length > 0 then
            Warning(
                "relative_directions",
                "the ports' phases are unknown, so the directions hold only if the ports were in phase in the first snapshot"
            )
    |]

/// A method's estimate from the mean of the aligned snapshots.
let internal estimateWith
    (method: System.Func<Complex[], Estimate>)
    (unknowns: SnapshotUnknowns)
    (options: Options)
    (sounder: Sounder)
    (snapshots: seq<Complex[]>)
    : Estimate =
    check unknowns sounder
    let all, hasSignal = Seq.toArray snapshots, Array.exists ((<>) Complex.Zero)
    Guard.positive "the number of snapshots" (float all.Length)
    Guard.require (hasSignal all[0]) "every sample of the first snapshot is zero, and gains and delays refer to it"
    // Tools store a lost packet as zeros.
    let numbers = Array.init all.Length id |> Array.filter (Array.get all >> hasSignal)

    if numbers.Length = 1 then
        method.Invoke all[0]
    else
        let scale, data = Reporting.matricesOf sounder (Array.map (Array.get all) numbers)

        Guard.require
            (data |> Array.forall (fun one -> Matrix.energy one > 0.0))
            "every sample in use of some snapshot is zero"

        let byPort =
            (unknowns &&& (SnapshotUnknowns.PortLevels ||| SnapshotUnknowns.PortPhases))
            <> SnapshotUnknowns.None

        let found =
            (Alignment.run
                options.Workers
                (sounder.Band, Model.live sounder.Model)
                (unknowns, (if byPort then snd (portsOf sounder) else 1))
                data)
                .Offsets
            |> referred unknowns
            |> Alignment.combine sounder.Band data

        let parts =
            (method.Invoke(Samples.toSamples sounder found.Scene |> Array.map (fun sample -> sample / scale))).Parts

        let noise =
            parts.NoisePower * Reals.median (found.Offsets |> Array.map (_.Noise >> Array.average))
            / Array.averageBy ((/) 1.0) (Alignment.totals found.Offsets |> Array.filter ((<) 1e-300))

        Estimate {
            parts with
                Paths = Array.map (widened unknowns sounder found) parts.Paths
                NoisePower = noise
                Warnings =
                    Array.append parts.Warnings (doubts unknowns (sounder, numbers) found (noise * scale * scale))
        }

/// `Automatic.estimate` for snapshots that differ only by their noise and by `unknowns`. Gains and delays are those of the first
/// snapshot, and the noise power is that of a usual one.
let estimate (unknowns: SnapshotUnknowns) (options: Options) (sounder: Sounder) (snapshots: seq<Complex[]>) : Estimate =
    estimateWith
        (System.Func<Complex[], Estimate>(fun mean -> Automatic.estimate options sounder [ mean ]))
        unknowns
        options
        sounder
        snapshots

/// `Bound.compute` or `Scattering.bound` for `count` equally strong snapshots of some paths, given as a function of the noise power.
let internal bound
    (compute: System.Func<float, BoundedPath[]>)
    (unknowns: SnapshotUnknowns, count: int)
    (sounder: Sounder)
    (specular: Complex[], noise: float)
    : BoundedPath[] =
    check unknowns sounder
    let scene = Samples.toMatrix sounder 1.0 specular
    // `widened` takes the mean's noise off the scene.
    let scale = sqrt (1.0 + Model.live sounder.Model * noise / float count / Matrix.energy scene)
    Matrix.scalePlanes scale scale scene
    let offsets = Array.create count { Factors = [| Complex.One |]; Delay = 0.0; Noise = [| noise |] }

    compute.Invoke(noise / float count)
    |> Array.map (widened unknowns sounder { Scene = scene; Offsets = offsets })

/// The snapshots with random values of their unknowns: any phase, levels within 3 dB, and a clock within two cells. The first
/// snapshot stays as it is. The seed fixes them.
let disturb (unknowns: SnapshotUnknowns) (sounder: Sounder) (seed: int) (snapshots: seq<Complex[]>) : Complex[][] =
    check unknowns sounder
    let random, groups = MathNet.Numerics.Random.Xoshiro256StarStar(~~~seed, false), snd (portsOf sounder)

    let draw (flag: SnapshotUnknowns) (reach: float) =
        if unknowns.HasFlag flag then reach * (2.0 * random.NextDouble() - 1.0) else 0.0

    let factor (level: SnapshotUnknowns) (phase: SnapshotUnknowns) =
        Complex.FromPolarCoordinates(sqrt 2.0 ** draw level 1.0, draw phase System.Math.PI)

    let change (samples: Complex[]) =
        let common = factor SnapshotUnknowns.Gain SnapshotUnknowns.Phase

        let factors =
            Array.init groups (fun _ -> common * factor SnapshotUnknowns.PortLevels SnapshotUnknowns.PortPhases)

        let delay =
            draw SnapshotUnknowns.Clock (2.0 * Band.period sounder.Band / float (Band.cells sounder.Band))

        Samples.toMatrix sounder 1.0 samples
        |> Alignment.shifted (Alignment.omegas sounder.Band) (factors, delay)
        |> Samples.toSamples sounder

    snapshots
    |> Seq.toArray
    |> Array.mapi (fun index samples -> if index = 0 then samples else change samples)

/// The most pairs of successive snapshots that `hint` compares. It only sets the cost.
[<Literal>]
let private MaxPairs = 128

/// The advice to combine snapshots that plainly share their paths: successive ones are far more alike than chance has them, as they
/// are or once their clocks are aligned.
let internal hint (sounder: Sounder) (snapshots: Complex[][]) : Warning[] =
    let live, count =
        Model.live sounder.Model, min MaxPairs (int (float MaxPairs * 1e4 / float snapshots[0].Length) + 1)

    let pairs =
        Array.truncate (if snapshots.Length > 1 then count + 1 else 0) snapshots
        |> Array.filter (Array.exists ((<>) Complex.Zero))
        |> Array.map (fun samples ->
            (Samples.toMatrix sounder (Samples.normaliser sounder samples) samples).Reshape 1 |> Matrix.unitRows)
        |> Array.pairwise

    let aligned (a: Matrix, b: Matrix) =
        let rows = a.Cols / sounder.Band.Count
        snd (Alignment.peak sounder.Band (Alignment.products 1 (a.Reshape rows) (b.Reshape rows)))

    let isAlike (least: float) (chance: float) (share: Matrix * Matrix -> float) =
        let mean = Array.averageBy share pairs
        mean > least && Background.clearlyAbove (float pairs.Length) (chance / live) mean

    [|
        if
            pairs.Length > 0
            && (isAlike Additions.PeakRange 1.0 (fun (a, b) -> InnerProducts.power a b)
                || (sounder.Band.Count > 1
                    && sounder.Band.Training.IsNone
                    && isAlike 0.5 (1.0 + log (float sounder.Band.Count)) aligned))
        then
            Warning(
                "shared_paths",
                "the snapshots share their paths, but only the first one's are estimated; to combine them, set snapshots.paths to static, fading or moving (or to separate, to leave them apart)"
            )
    |]
