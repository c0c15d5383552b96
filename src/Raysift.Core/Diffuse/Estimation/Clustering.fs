namespace Raysift.Core

open System

/// What diffuse scattering is taken to be.
type DiffuseModel =
    /// Any number of clusters, each with its own decay and directions.
    | Clusters = 0
    /// One decay, white in angle: Richter's model.
    | White = 1
    /// One decay, times a mixture of von Mises densities at each end.
    | Mixture = 2

/// The diffuse part of a residual, from its spectrum.
module internal Clustering =

    /// Bins are averaged to about this many independent samples before their flatness is taken.
    [<Literal>]
    let private FlatnessSamples = 4.0

    /// One decay: from the first onset or from the strongest, whichever fits the profile better.
    let private oneDecay (workers: Workers) (rate: float) (residual: Spectrum) (onsets: int[]) : Scatter =
        let profile = Onsets.profile residual

        [|
            Array.truncate 1 onsets
            onsets |> Array.sortBy (fun bin -> -profile.Power[bin]) |> Array.truncate 1
        |]
        |> Array.map (Onsets.fit workers rate residual)
        |> Array.minBy (fun scatter -> (SpectrumFit.score profile scatter).Cost)

    /// The paper's estimate for a model. Onsets come from `raw`, the spectrum of the data with their paths.
    let initial (workers: Workers) (rate: float) (model: DiffuseModel) (raw: Spectrum) (residual: Spectrum) : Scatter =
        let onsets = Onsets.detect (Onsets.profile raw)

        match model with
        | DiffuseModel.White -> oneDecay workers rate residual onsets
        | DiffuseModel.Mixture -> oneDecay workers rate residual onsets |> Gating.mixture workers residual
        | _ -> Onsets.fit workers rate residual onsets |> Gating.run workers residual

    /// A cluster from elsewhere as one that the fit can move: with exactly the parameters that it frees.
    let adopted (spectrum: Spectrum) (cluster: Cluster) : Cluster =
        let defaults = Array.append spectrum.Rx.Templates[0].Slots spectrum.Tx.Templates[0].Slots

        let given =
            Array.append
                [| Cluster.logPower |]
                (Spectrum.axes spectrum |> Array.collect _.FreeSlots |> Array.map _.Slot)
            |> Array.map (fun slot -> slot, cluster.Slots[slot])
            |> Array.filter (snd >> Double.IsNaN >> not)

        Cluster.blank |> Cluster.set defaults |> Cluster.set given |> Spectrum.confine spectrum

    /// The cluster with its onset within the band's period, and its directions folded by a symmetry of each end.
    let private foldedBy (symmetryOf: Symmetry -> Symmetry) (sounder: Sounder) (cluster: Cluster) : Cluster =
        let slots = Array.copy cluster.Slots
        slots[int Parameter.Delay] <- Band.fold sounder.Band slots[int Parameter.Delay]

        for timing in Option.toArray (Sounder.timing sounder) |> Array.filter _.IsOnGrid do
            slots[int Parameter.Doppler] <- Math.IEEERemainder(slots[int Parameter.Doppler], 1.0 / timing.Step)

        for { Manifold = manifold } in sounder.Ends do
            let azimuth, elevation = int manifold.Azimuth, int manifold.Elevation

            if not (Cluster.isWhite manifold cluster) then
                let symmetry = symmetryOf manifold.AtCarrier
                let known (slot: int) (other: float) = if Double.IsNaN slots[slot] then other else slots[slot]
                // At a pole the azimuth would be lost.
                let up = Math.Clamp(known elevation (ArrayManifold.assumedElevation manifold), -1.5707963, 1.5707963)
                let struct (az, el) = Symmetry.fold symmetry (known azimuth symmetry.Boresight) up
                slots[azimuth] <- if symmetry.SeesAzimuth then az else nan
                slots[elevation] <- if symmetry.SeesElevation then el else nan

        { Slots = slots }

    /// The same cluster as it is reported: of two mirror images the front one. A grating lobe or a slanted mirror
    /// would change the density's shape.
    let folded (sounder: Sounder) (cluster: Cluster) : Cluster =
        let exact (symmetry: Symmetry) = {
            symmetry with
                PeriodY = infinity
                PeriodZ = infinity
                Mirror = symmetry.Mirror |> Option.filter (fun normal -> abs normal.Z * (1.0 - abs normal.Z) < 1e-9)
        }

        foldedBy exact sounder cluster

    /// Moves each cluster that lies on a grating lobe to the one nearest boresight, and fits it there.
    let unaliased (sounder: Sounder) (test: OrderTest) (start: PricedScatter) : PricedScatter =
        let move (scatter: Scatter) (c: int) =
            let own, nearest = folded sounder scatter.Clusters[c], foldedBy id sounder scatter.Clusters[c]

            if Array.exists2 (fun (a: float) (b: float) -> abs (a - b) > 1e-6) own.Slots nearest.Slots then
                let moved =
                    Cluster.set [| int Parameter.Delay, scatter.Clusters[c].Slots[int Parameter.Delay] |] nearest

                let trial = { scatter with Clusters = Array.updateAt c moved scatter.Clusters }
                (SpectrumFit.improve test.Workers test.Spectrum OrderTest.SettlingSteps [| c |] trial).Scatter
            else
                scatter

        match Array.fold move start.Scatter (Array.init start.Prices.Length id) with
        | same when obj.ReferenceEquals(same, start.Scatter) -> start
        | moved -> OrderTest.priced test (SpectrumFit.score test.Spectrum moved) |> OrderTest.shrink test 0

    /// The log-likelihood that an onset may give up to meet a path: 2.5 standard deviations.
    [<Literal>]
    let private MaxConcession = 3.1

    /// Moves each onset to the delay of a path, where the data cannot tell the two apart. `delays` has the strongest first.
    /// A surface's scattering starts with its reflection, whose delay is known far better. The path's fit also takes
    /// out some of the first scattered power, which makes a free onset late.
    let anchored (workers: Workers) (spectrum: Spectrum) (period: float) (delays: float[]) (start: Scatter) : Scatter =
        let slot = int Parameter.Delay

        let anchor (current: ScoredScatter) (c: int) =
            let clusters = current.Scatter.Clusters
            let onset = clusters[c].Slots[slot]

            let at (delay: float) =
                let pinned =
                    spectrum.Delay.FreeSlots
                    |> Array.map (fun freeSlot ->
                        if freeSlot.Slot = slot then
                            { freeSlot with Min = delay; Max = delay }
                        else
                            freeSlot)

                let moved = Array.updateAt c (Cluster.set [| slot, delay |] clusters[c]) clusters
                let held = { spectrum with Delay = { spectrum.Delay with FreeSlots = pinned } }
                let trial = SpectrumFit.improve workers held 4 [| c |] { current.Scatter with Clusters = moved }
                if trial.Cost < current.Cost + MaxConcession then Some trial else None

            delays
            |> Array.map (fun delay -> onset + Math.IEEERemainder(delay - onset, period))
            |> Array.filter (fun delay -> abs (delay - onset) < 3.0 * spectrum.DelayStep)
            |> Array.truncate 3
            |> Array.choose at
            |> Array.sortBy _.Cost
            |> Array.tryHead
            |> Option.defaultValue current

        (Array.fold anchor (SpectrumFit.score spectrum start) (Array.init start.Clusters.Length id)).Scatter

    /// The spectral flatness of the residual once whitened: the geometric over the arithmetic mean of its spectrum
    /// over the model's. The part of it that fading explains is taken out, so a right model gives about 1.
    let flatness (spectrum: Spectrum) (scatter: Scatter) : float =
        let ratios = Array.map2 (/) spectrum.Power (Spectrum.expected spectrum scatter)
        let run = min spectrum.Delay.Length (Fourier.SizeFor(int (ceil (FlatnessSamples / spectrum.InRun))))
        let means = Spectrum.sums [| Array.create run (1.0 / float run) |] 1 ratios |> Array.map (max 1e-30)
        // The mean logarithm of a gamma variable of mean 1, by its asymptotic series.
        let samples = max 1.0 (spectrum.InRun * float run)
        let fading = -1.0 / (2.0 * samples) - 1.0 / (12.0 * samples * samples)
        min 1.0 (exp (Array.averageBy log means - fading) / Array.average means)

    /// Below this flatness, the diffuse model is off by 3 dB over all of the spectrum: half the bins at twice their level and
    /// half at a half have a geometric mean of 0.8 times the arithmetic one.
    [<Literal>]
    let private MinFlatness = 0.8

    /// Whether clusters describe a spectrum that has this flatness.
    let isFlat (flatness: float) : bool = flatness >= MinFlatness
