/// Switched arrays, whose elements are sampled in turn. A path's Doppler then also turns its phase from element to element.
///
/// The snapshots alone cannot tell Dopplers apart that differ by their rate. The switch does, unless the phases that such a
/// difference leaves on the elements are those of another direction, as they are if a line is switched from end to end.
module internal Raysift.Core.Switching

/// When each entry of an end's one aperture is sampled; empty if all are at once.
let times (manifold: ArrayManifold) : float[] =
    Array.concat (Array.create (Antennas.sweeps manifold.Antennas) manifold.Antennas.SwitchTimes)

/// The same for each row of one snapshot, given the ends that take part in the model.
let rowTimes (manifolds: ArrayManifold[]) : float[] =
    let join (slow: float[]) (manifold: ArrayManifold) =
        let own =
            match times manifold with
            | [||] -> Array.zeroCreate (manifold.Apertures |> Array.fold (fun size one -> size * one.Length) 1)
            | switched -> switched

        slow |> Array.collect (fun time -> Array.map ((+) time) own)

    Array.fold join [| 0.0 |] manifolds

/// An end's apertures with its switch.
let apply (manifold: ArrayManifold) (apertures: Aperture[]) : Aperture[] =
    match times manifold with
    | [||] -> apertures
    | own -> Array.map (Timing.sampledAt own) apertures

/// An alias is told from the path if it leaves this share of the energy: as much as the weakest peak that a search takes.
[<Literal>]
let private MinUnexplained = 0.1

/// From a grid point half a cell off, this many halvings of the step bring a direction within a hundredth of a cell.
[<Literal>]
let private Halvings = 6

/// The function that gives the largest share of a path's energy that a wave from any direction explains, if its Doppler is off by
/// some hertz. The path is the one of a few that is mimicked best.
let private mimicry (manifold: ArrayManifold, coverage: Coverage) : float -> float =
    let aperture, own = manifold.Apertures[0], times manifold
    let step (rate: float) = 0.5 * Aperture.Cell / rate
    let across, up = step coverage.AzimuthRate, step coverage.ElevationRate

    let response (azimuth: float, elevation: float) =
        Matrix.unitRows (Aperture.response (ArrayManifold.towards manifold azimuth elevation) aperture)

    let places =
        Coverage.rings manifold across up
        |> Array.collect (fun ring -> ring.Azimuths |> Array.map (fun azimuth -> azimuth, ring.Elevation))

    let grid, samples = Array.map response places, ArrayManifold.samples manifold

    let best (target: Matrix) =
        let share = response >> InnerProducts.power target

        let climb (azimuth: float, elevation: float) (halving: int) =
            let scale = 0.5 ** float halving

            Array.allPairs [| -scale; scale |] manifold.Unknowns
            |> Array.map (fun (sign, angle) ->
                if angle = manifold.Azimuth then
                    azimuth + sign * across, elevation
                else
                    azimuth, elevation + sign * up)
            |> Array.append [| azimuth, elevation |]
            |> Array.maxBy share

        share (
            Array.fold climb places[Reals.indexOfMax (Array.map (InnerProducts.power target) grid)] [| 0..Halvings |]
        )

    fun shift ->
        [| 0; samples.Length / 2; samples.Length - 1 |]
        |> Array.map (fun i ->
            let target = response (samples[i].[int manifold.Azimuth], samples[i].[int manifold.Elevation])
            Matrix.multiplyEntries 1.0 (Timing.turns own shift) target
            best target)
        |> Array.max

/// The timing with as wide a range of Dopplers as the ends' switches resolve.
let widened (ends: (ArrayManifold * Coverage)[]) (timing: Timing) : Timing =
    let switched = ends |> Array.filter (fun (manifold, _) -> manifold.Antennas.SwitchTimes.Length > 0)
    let mimics = Array.map mimicry switched

    let isAlias (zones: int) =
        (mimics |> Array.fold (fun share mimic -> share * mimic (float zones / timing.Step)) 1.0) > 1.0 - MinUnexplained

    {
        timing with
            Zones = [| 1 .. Timing.MaxZones - 1 |] |> Array.tryFind isAlias |> Option.defaultValue Timing.MaxZones
    }

/// The warning that switched ends call for, if they do not widen the range of Dopplers.
let ambiguity (manifolds: ArrayManifold[]) (timing: Timing) : Warning[] = [|
    if
        timing.Zones = 1
        && manifolds |> Array.exists (fun one -> one.Antennas.SwitchTimes |> Array.exists ((<>) 0.0))
    then
        Warning(
            "doppler_alias",
            "with this switching order, a path with a Doppler beyond "
            + Guard.show (Timing.range timing / 2.0)
            + " Hz either way looks like a slower one from another direction; an irregular order would tell them apart"
        )
|]
