namespace Raysift.Core

open System

/// A spectrum, the log-likelihood that the first cluster and each further one must add to it, and their largest number.
[<NoComparison; NoEquality>]
type internal Contest = {
    Workers: Workers
    Spectrum: Spectrum
    FirstPrice: float
    Price: float
    Most: int
}

/// The number of clusters: they are added, merged and dropped by likelihood.
module internal Selection =

    [<Literal>]
    let MostClusters = 32

    /// Steps of the fit that tries a change, and of the one that settles all clusters.
    [<Literal>]
    let private TrialSteps = 15

    [<Literal>]
    let SettlingSteps = 40

    /// Patches that fail before the search for more clusters ends.
    [<Literal>]
    let private MostFailures = 2

    /// Once there is scattering, a cluster too few does more harm than one too many: its peaks become ghost paths.
    /// So further clusters are taken at this false-alarm rate.
    [<Literal>]
    let private FurtherRate = 0.03

    /// The prices at which fading alone gives any cluster with a probability under `rate`: a nat for each factor e
    /// of places to look, and half of one for each parameter.
    let contest (workers: Workers) (rate: float) (spectrum: Spectrum) : Contest =
        let knobs = Spectrum.axes spectrum |> Array.sumBy _.Knobs.Length
        let places = max 1.0 (float spectrum.Power.Length * min 1.0 spectrum.Samples)
        let price (chance: float) = log (places / chance) + float (1 + knobs) / 2.0

        {
            Workers = workers
            Spectrum = spectrum
            FirstPrice = price rate / spectrum.InNoise
            Price = price (max rate FurtherRate)
            Most = MostClusters
        }

    /// The price of one cluster more than `scatter` has.
    let private priceAfter (contest: Contest) (scatter: Scatter) : float =
        if scatter.Clusters.Length = 0 then contest.FirstPrice else contest.Price

    /// The two clusters that overlap most with `cluster`, by the Bhattacharyya coefficient of their spectra.
    let private neighbours (spectrum: Spectrum) (clusters: Cluster[]) : Cluster -> int[] =
        let roots (cluster: Cluster) =
            Spectrum.profiles spectrum cluster
            |> Array.map (fun profile -> Reals.scaled (1.0 / max (Array.sum profile) 1e-300) profile |> Array.map sqrt)

        let known = Array.map roots clusters

        fun cluster ->
            let own = roots cluster

            let overlap (c: int) =
                Array.fold2 (fun product a b -> product * Reals.inner a b) 1.0 own known[c]

            Array.init clusters.Length id
            |> Array.filter (fun c -> not (obj.ReferenceEquals(clusters[c], cluster)))
            |> Array.sortBy (fun c -> -(overlap c))
            |> Array.truncate 2

    /// Adds clusters like `prototype` while they pay their price. Those before `held` do not make room for them.
    let grow (contest: Contest) (prototype: Cluster) (held: int) (start: Scored) : Scored =
        let spectrum = contest.Spectrum
        let mutable current = start
        let mutable failed = []
        let mutable isOpen = true

        while isOpen && current.Scatter.Clusters.Length < contest.Most do
            let scatter = current.Scatter
            let levels = Spectrum.expected spectrum scatter

            match Excess.find spectrum levels failed with
            // A fitted cluster gains more than the patch that suggested it.
            | Some patch when patch.Surprise > priceAfter contest scatter / 4.0 ->
                let added, last = Excess.cluster spectrum levels prototype patch, scatter.Clusters.Length
                let near = neighbours spectrum scatter.Clusters[held..] added |> Array.map ((+) held)

                let trial =
                    SpectrumFit.improve contest.Workers spectrum TrialSteps (Array.append near [| last |]) {
                        scatter with
                            Clusters = Array.append scatter.Clusters [| added |]
                    }

                if trial.Cost < current.Cost - priceAfter contest scatter then
                    current <- trial
                else
                    failed <- patch :: failed
                    isOpen <- failed.Length < MostFailures
            | _ -> isOpen <- false

        current

    /// One cluster with the power of both, the earlier onset, and otherwise their weighted mean.
    let private merged (a: Cluster) (b: Cluster) : Cluster =
        let total = Cluster.power a + Cluster.power b
        let share = Cluster.power b / total

        let blend (slot: int) (x: float) (y: float) =
            if slot = Cluster.LogPower then log total
            elif slot = int Parameter.Delay then Math.Min(x, y)
            elif slot < Path.Slots then x + share * Angle.wrap (y - x)
            else x + share * (y - x)

        { Slots = Array.mapi2 blend a.Slots b.Slots }

    /// Drops each cluster from `held` on, or merges it into its nearest neighbour, if that costs less than its price.
    let shrink (contest: Contest) (held: int) (start: Scored) : Scored =
        let spectrum = contest.Spectrum
        let mutable current = start

        for c in start.Scatter.Clusters.Length - 1 .. -1 .. held do
            let scatter = current.Scatter
            let rest = Array.removeAt c scatter.Clusters
            let near = neighbours spectrum rest[held..] scatter.Clusters[c] |> Array.map ((+) held)

            let starts = [|
                rest
                if near.Length > 0 then
                    Array.updateAt near[0] (merged rest[near[0]] scatter.Clusters[c]) rest
            |]

            let better =
                starts
                |> Array.map (fun clusters -> SpectrumFit.score spectrum { scatter with Clusters = clusters })
                |> Array.minBy _.Cost

            let trial = SpectrumFit.improve contest.Workers spectrum TrialSteps near better.Scatter

            if trial.Cost < current.Cost + priceAfter contest trial.Scatter then
                current <- trial

        current

    /// Times that clusters are added and dropped before their number is taken as it is.
    [<Literal>]
    let private MostPasses = 4

    /// The joint fit: all clusters together, and more or fewer of them until their number settles.
    let refine (contest: Contest) (start: Scatter) : Scatter =
        let settle (scatter: Scatter) =
            SpectrumFit.improveAll contest.Workers contest.Spectrum SettlingSteps scatter

        let count (scored: Scored) = scored.Scatter.Clusters.Length

        let settleIfChanged (before: Scored) (after: Scored) =
            if count after = count before then after else settle after.Scatter

        let mutable current = settle start
        let mutable passes = MostPasses

        while passes > 0 do
            let grown = settleIfChanged current (grow contest Cluster.blank 0 current)
            let next = settleIfChanged grown (shrink contest 0 grown)
            let gain = current.Cost - next.Cost + contest.Price * float (count current - count next)

            passes <-
                if gain > 1.0 && (count grown <> count current || count next <> count grown) then
                    passes - 1
                else
                    0

            current <- next

        current.Scatter
