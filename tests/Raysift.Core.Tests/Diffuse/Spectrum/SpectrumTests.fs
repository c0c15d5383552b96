module Raysift.Core.Tests.SpectrumTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes
open Raysift.Core.Tests.DiffuseScenes

let private spectrumOf rig (snapshots: Complex[][]) =
    let sounder = sounderOf rig
    let tensors = snapshots |> Array.map (Samples.toMatrix sounder 1.0)
    let grids = sounder.Ends |> Array.map (SteeringGrid.create Workers.all [||])
    Periodogram.measure Workers.all (Periodogram.create Workers.all sounder grids tensors[0]) tensors

let private wideScene (random: Random) =
    let rig, paths, _ = smallScene random
    rig, paths |> Array.map (around rig 1e12 (uniform random 1.0 3.0) (uniform random 2.0 9.0))

[<Seeded(MaxTest = 20)>]
let ``the expected spectrum is the mean of the measured one`` (seed: Seed) =
    let rig, clusters = wideScene (seed.Random())
    // The columns of a root of the covariance have exactly that covariance.
    let root = (covarianceOf rig 0.01 clusters).Cholesky().Factor

    let spectrum =
        spectrumOf rig (root.Multiply(Complex(sqrt (float root.ColumnCount), 0.0)).ToColumnArrays())

    for measured, expected in
        Array.zip spectrum.Power (Spectrum.expected spectrum { Clusters = clusters; Noise = 0.01 }) do
        close 0.01 1.0 (measured / expected)

[<Seeded(MaxTest = 20)>]
let ``a sample counts in the spectrum by the emphasis of its row and its column`` (seed: Seed) =
    let random = seed.Random()

    let rig =
        rigOf (random.Next(8, 40)) (planar (random.Next(2, 8)) 5 0.5) (linear (random.Next(2, 7)) (wavelength / 2.0))

    let sounder = sounderOf rig

    let grids, blank =
        sounder.Ends |> Array.map (SteeringGrid.create Workers.all [||]), Model.empty sounder.Model

    let periodogram =
        Periodogram.create Workers.all sounder grids (randomMatrix random blank.Rows blank.Cols)

    let rows, cols = Periodogram.emphasis periodogram

    let ratio _ =
        let row, col, impulse = random.Next blank.Rows, random.Next blank.Cols, Matrix.copy blank
        impulse[row, col] <- Complex.One

        Array.average (Periodogram.measure Workers.all periodogram [| impulse |]).Power
        / rows[row]
        / cols[col]

    let ratios = Array.init 6 ratio
    close 1e-9 1.0 (Array.max ratios / Array.min ratios)

[<Seeded>]
let ``profiles have the derivatives that finite differences give`` (seed: Seed) =
    let rig, clusters = wideScene (seed.Random())

    for axis in Spectrum.axes (spectrumOf rig (draw rig [] clusters 0.01 1 0)) do
        axis.FreeSlots
        |> Array.iteri (fun i freeSlot ->
            let step = 1e-5 * freeSlot.Reach

            let at change =
                (axis.Profile(Cluster.set [| freeSlot.Slot, clusters[0].Slots[freeSlot.Slot] + change |] clusters[0]))
                    .[0]

            let errors =
                Array.map3
                    (fun up down slope -> (up - down) / 2.0 - slope * step)
                    (at step)
                    (at -step)
                    (axis.Profile clusters[0]).[1 + i]

            atMost (1e-10 * Array.max (at 0.0)) (rms errors))

[<Theory>]
[<InlineData(3000, 0.004, 1024)>]
[<InlineData(9000, 0.2, 4096)>]
let ``a long sweep is cut to a window or into segments, and still has its expected spectrum`` count lifetime bins =
    let rig = rigOf count single single
    let cluster = Cluster.create 1.0 |> Cluster.withDelay (0.98 / rig.Step) (rig.Step / lifetime)
    let spectrum = spectrumOf rig (draw rig [] [ cluster ] 1e-3 1 5)

    let ratios =
        Array.map2 (/) spectrum.Power (Spectrum.expected spectrum { Clusters = [| cluster |]; Noise = 1e-3 })

    Assert.InRange(ratios.Length, 64, bins)

    for part in Array.splitInto 8 ratios do
        close (4.0 / sqrt (spectrum.Samples * float part.Length)) 1.0 (Array.average part)

[<Seeded>]
let ``a fit never lowers the likelihood, and finds the clusters of an exact spectrum`` (seed: Seed) =
    let random = seed.Random()
    let rig, clusters = wideScene random
    let truth = { Clusters = clusters[..0]; Noise = 0.01 }
    let measured = spectrumOf rig (draw rig [] clusters 0.01 1 0)
    let exact = { measured with Power = Spectrum.expected measured truth; Samples = 1e6 }

    let nudge (freeSlot: FreeSlot) =
        freeSlot.Slot, clusters[0].Slots[freeSlot.Slot] + uniform random -0.3 0.3 * freeSlot.Reach

    let start = {
        Clusters = [| Cluster.set (Spectrum.axes exact |> Array.collect _.FreeSlots |> Array.map nudge) clusters[0] |]
        Noise = 0.02
    }

    atMost (SpectrumFit.score measured start).Cost (SpectrumFit.improveAll Workers.all measured 3 start).Cost
    let fitted = SpectrumFit.improveAll Workers.all exact 100 start

    for found, expected in Array.zip (Spectrum.expected exact fitted.Scatter) exact.Power do
        close 0.01 1.0 (found / expected)

[<Fact>]
let ``the joint fit merges a split cluster, drops a false one and adds a missing one`` () =
    let rig, _, clusters, noise = tableOne ()
    let spectrum = spectrumOf rig (draw rig [] clusters[..1] noise 1 2)

    let half turn =
        Cluster.scale 0.5 clusters[0]
        |> Cluster.withAngle Parameter.ArrivalAzimuth (degrees 175.0 + turn) 6.0

    let start = { Clusters = [| half -0.2; half 0.2; clusters[4] |]; Noise = noise }

    let found =
        (OrderTest.refine (OrderTest.byEvidence Workers.all 1e-3 (0.0, fun _ -> true) spectrum) start).Scatter.Clusters
        |> Array.sortBy (centre Parameter.Delay)

    Assert.Equal(2, found.Length)

    for expected, actual in Array.zip clusters[..1] found do
        close 0.5e-9 (centre Parameter.Delay expected) (centre Parameter.Delay actual)
        close 0.5 0.0 (log (Cluster.power actual / Cluster.power expected))

[<Fact>]
let ``onsets are found at the paths, and two in one clear-out region count as one`` () =
    let rig, paths, clusters, noise = tableOne ()
    let profile = Onsets.profile (spectrumOf rig (draw rig paths clusters noise 1 4))
    let onsets = Onsets.detect profile
    Assert.Equal(4, onsets.Length)

    for bin, k in Array.zip onsets [| 0; 1; 2; 4 |] do
        close 1e-9 (value Parameter.Delay paths[k]) (float bin * profile.DelayStep)

[<Fact>]
let ``repeats of one snapshot count as one`` () =
    let rig, _, clusters, noise = tableOne ()
    let draws = draw rig [] clusters noise 4 1

    let worth snapshots =
        (spectrumOf rig snapshots).Samples / (spectrumOf rig draws[..0]).Samples

    close 1e-9 1.0 (worth (Array.create 4 draws[0]))
    close 0.4 3.7 (worth draws)

[<Seeded(MaxTest = 10)>]
let ``the score's log-determinant of a cluster is near the dense covariance's`` (seed: Seed) =
    let random = seed.Random()
    let rig = rigOf 24 (if random.Next 2 = 0 then horn else linear 7 0.45) single

    let sounder, cluster =
        sounderOf rig,
        around rig 1.0 (uniform random 2.0 5.0) (uniform random 4.0 20.0) (separatedPaths random 1 rig).[0]

    let scatter = {
        Clusters = [| cluster |]
        Noise = Cluster.power cluster / uniform random 1.0 30.0
    }

    let grids = sounder.Ends |> Array.map (SteeringGrid.create Workers.all [||])
    let empty = (Periodogram.create Workers.all sounder grids (Model.empty sounder.Model)).Empty

    let bins = {
        empty with
            Power = Array.zeroCreate (empty.Rx.Length * empty.Tx.Length * empty.Delay.Length)
    }

    let whittle =
        empty.Weight
        * (Spectrum.expected bins scatter |> Array.sumBy (fun level -> log (level / scatter.Noise)))

    let exact =
        ((covarianceOf rig scatter.Noise scatter.Clusters) / Numerics.Complex(scatter.Noise, 0.0))
            .Cholesky()
            .DeterminantLn.Real

    close 0.2 1.0 ((whittle - LogDeterminant.overstatement Workers.all sounder grids empty scatter) / exact)

[<Fact>]
let ``profiles along delay are the same when several threads make them at once`` () =
    let rig = rigOf 1000 single single
    let axis = DelayAxis.create (DelayAxis.whole (sounderOf rig).Band)

    let clusters =
        Array.init 400 (fun i -> around rig 1.0 (2.0 + float i) 1.0 (pathOf Complex.One 1e-8 0.0 0.0))

    Assert.Equal<float[][]>(Array.map axis.Profile clusters, Array.Parallel.map axis.Profile clusters)
