namespace Raysift.Core

open System

/// Clusters and noise with their negative log-likelihood, and the price of each cluster.
[<NoComparison; NoEquality>]
type internal PricedScatter = {
    Scatter: Scatter
    Cost: float
    Prices: float[]
} with

    member this.Total: float = this.Cost + Array.sum this.Prices

/// A spectrum, and what clusters cost in it.
[<NoComparison; NoEquality>]
type internal OrderTest = {
    Workers: Workers
    Spectrum: Spectrum
    /// The price, in nats, of each chosen cluster of a fit.
    Price: Scatter -> int[] -> float[]
    /// That of a cluster that only just stands out.
    MinPrice: float
    /// The least energy of a cluster within the dynamic range.
    MinEnergy: float
    /// The nats by which a fit falls short of being of any use.
    Shortfall: PricedScatter -> float
    /// The further clusters that may make up for that.
    Further: int
}

/// The moves on clusters: adding, splitting, dropping and merging them. Each is kept only if the score falls.
module internal OrderTest =

    /// It only sets the cost, which grows with the square.
    [<Literal>]
    let MaxClusters = 32

    /// Whether there are so many clusters that fitting them is most of an estimate's cost.
    let areMany (count: int) : bool = 2 * count > MaxClusters

    /// The most steps of a fit. One that tries a move gets a third of them, since a joint fit follows.
    [<Literal>]
    let SettlingSteps = 45

    /// The safety margin of (37) in Cheng and Molisch, at which fading alone gives any cluster with a probability under
    /// `rate`: a nat for each factor e of places to look, and half of one for each parameter.
    let byMargin (workers: Workers) (rate: float) (spectrum: Spectrum) : OrderTest =
        let freeSlots = Spectrum.axes spectrum |> Array.sumBy _.FreeSlots.Length
        let places = max 1.0 (float spectrum.Power.Length * min 1.0 spectrum.Samples)
        let price = log (places / rate) + float (1 + freeSlots) / 2.0

        {
            Workers = workers
            Spectrum = spectrum
            Price = (fun _ -> Array.map (fun _ -> price))
            MinPrice = price
            MinEnergy = 0.0
            Shortfall = fun _ -> -infinity
            Further = MaxClusters
        }

    /// The prices of the score. With its parameters integrated out, a cluster must have a Bayes factor of 1 / `rate`, which
    /// fading alone reaches with a probability under that rate. One that has under `minEnergy`, or is not admissible, has no
    /// finite price.
    let byEvidence
        (workers: Workers)
        (rate: float)
        (minEnergy: float, isAdmissible: Cluster -> bool)
        (spectrum: Spectrum)
        : OrderTest =
        let price (scatter: Scatter) (chosen: int[]) =
            Array.map2
                (fun c occam ->
                    let cluster = scatter.Clusters[c]

                    if Spectrum.energy spectrum cluster > minEnergy && isAdmissible cluster then
                        occam - log rate
                    else
                        infinity)
                chosen
                (SpectrumFit.occam workers spectrum scatter chosen)

        { byMargin workers rate spectrum with Price = price; MinEnergy = minEnergy }

    /// A fit with the prices of all its clusters.
    let priced (test: OrderTest) (fit: ScoredScatter) : PricedScatter = {
        Scatter = fit.Scatter
        Cost = fit.Cost
        Prices = test.Price fit.Scatter (Array.init fit.Scatter.Clusters.Length id)
    }

    /// The local fit of the `chosen` clusters. The others keep their places and their `prices`.
    let private refitTowards
        (test: OrderTest)
        (wanted: float)
        (chosen: int[])
        (start: Scatter, prices: float[])
        : PricedScatter =
        let fit, updated =
            SpectrumFit.improveTowards test.Workers test.Spectrum (SettlingSteps / 3, wanted) chosen start,
            Array.copy prices

        test.Price fit.Scatter chosen |> Array.iteri (fun i price -> updated[chosen[i]] <- price)
        { Scatter = fit.Scatter; Cost = fit.Cost; Prices = updated }

    let private refit (test: OrderTest) : int[] -> Scatter * float[] -> PricedScatter = refitTowards test infinity

    /// The two clusters from `held` on that overlap most with `cluster`, by the Bhattacharyya coefficient of their spectra.
    let private neighbours (spectrum: Spectrum) (held: int) (clusters: Cluster[]) (cluster: Cluster) : int[] =
        let roots (one: Cluster) =
            Spectrum.profiles spectrum one
            |> Array.map (fun profile -> Reals.scaled (1.0 / max (Array.sum profile) 1e-300) profile |> Array.map sqrt)

        let own = roots cluster

        let overlap (c: int) =
            Array.fold2 (fun product a b -> product * Reals.inner a b) 1.0 own (roots clusters[c])

        [| held .. clusters.Length - 1 |] |> Array.sortBy (overlap >> (~-)) |> Array.truncate 2

    /// The clusters with number `c` split in two, of which the last has the patch's directions. One wide cluster that stands
    /// for two leaves only a weak patch, and a cluster that starts as weak as that stays at its edge.
    let private split (spectrum: Spectrum) (patch: ExcessPower) (c: int) (clusters: Cluster[]) : Cluster[] =
        let half = Cluster.scale 0.5 clusters[c]

        Array.append (Array.updateAt c half clusters) [|
            Cluster.set (Array.append patch.Rx.Slots patch.Tx.Slots) half |> Spectrum.confine spectrum
        |]

    /// Adds clusters like `prototype` while they pay their price. Those before `held` do not make room for them. The search
    /// looks one patch past the first that gains too little, and past any that are outside the model.
    let grow (test: OrderTest) (prototype: Cluster) (held: int) (start: PricedScatter) : PricedScatter =
        let spectrum = test.Spectrum

        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec next (current: PricedScatter) (failed: ExcessPower list) (isLast: bool) =
            let scatter = current.Scatter
            let levels = Spectrum.expected spectrum scatter

            match ExcessPower.find test.Workers spectrum levels failed with
            // A patch matches a cluster to a factor of root two in each of two axes, and so shows half of its gain; or a quarter, where
            // other clusters hold a part of it. The search also ends if further ones like it could not make the fit of use.
            | Some patch when
                patch.Surprise > test.MinPrice / (if scatter.Clusters.Length = 0 then 2.0 else 4.0)
                && max scatter.Clusters.Length failed.Length < MaxClusters
                && test.Shortfall current < 4.0 * float test.Further * patch.Surprise
                ->
                let added = ExcessPower.cluster spectrum levels prototype patch

                let chosen =
                    Array.append (neighbours spectrum held scatter.Clusters added) [| scatter.Clusters.Length |]

                let from (clusters: Cluster[]) =
                    refitTowards
                        test
                        (current.Cost - test.Shortfall current)
                        chosen
                        ({ scatter with Clusters = clusters }, Array.append current.Prices [| 0.0 |])

                let canSplit =
                    patch.Surprise > test.MinPrice
                    && chosen.Length > 1
                    && patch.Rx.Slots.Length + patch.Tx.Slots.Length > 0

                let trial =
                    lazy
                        (match from (Array.append scatter.Clusters [| added |]) with
                         | plain when canSplit && plain.Total >= current.Total ->
                             [| plain; from (split spectrum patch chosen[0] scatter.Clusters) |] |> Array.minBy _.Total
                         | plain -> plain)

                if Spectrum.energy spectrum added < test.MinEnergy / 4.0 then
                    next current (patch :: failed) isLast
                elif trial.Value.Total < current.Total then
                    next trial.Value failed isLast
                elif Double.IsInfinity trial.Value.Total && trial.Value.Cost + test.MinPrice < current.Cost then
                    next current (patch :: failed) isLast
                elif isLast then
                    current
                else
                    next current (patch :: failed) true
            | _ -> current

        next start [] false

    /// One cluster with the power of both, the earlier onset, and otherwise their weighted mean.
    let private merged (a: Cluster) (b: Cluster) : Cluster =
        let total = Cluster.power a + Cluster.power b
        let share = Cluster.power b / total

        let blend (slot: int) (x: float) (y: float) =
            if slot = Cluster.logPower then
                log total
            elif slot = int Parameter.Delay then
                Math.Min(x, y)
            elif slot <= int Parameter.DepartureElevation then
                x + share * Angle.wrap (y - x)
            else
                x + share * (y - x)

        { Slots = Array.mapi2 blend a.Slots b.Slots }

    /// The fit without cluster `c`, or with it merged into its nearest neighbour if that starts better.
    let private without (test: OrderTest) (held: int) (current: PricedScatter) (c: int) : PricedScatter =
        let scatter = current.Scatter
        let rest = Array.removeAt c scatter.Clusters
        let near = neighbours test.Spectrum held rest scatter.Clusters[c]

        let better =
            [|
                rest
                if near.Length > 0 then
                    Array.updateAt near[0] (merged rest[near[0]] scatter.Clusters[c]) rest
            |]
            |> Array.map (fun clusters -> SpectrumFit.score test.Spectrum { scatter with Clusters = clusters })
            |> Array.minBy _.Cost

        refit test near (better.Scatter, Array.removeAt c current.Prices)

    /// Drops or merges the clusters from `held` on that have no finite price.
    [<TailCall>]
    let rec private admissible (test: OrderTest) (held: int) (current: PricedScatter) : PricedScatter =
        match Array.tryFindIndexBack Double.IsInfinity current.Prices with
        | Some c when c >= held -> admissible test held (without test held current c)
        | _ -> current

    /// The same, and then each other one if that lowers the score.
    let shrink (test: OrderTest) (held: int) (start: PricedScatter) : PricedScatter =
        let first = admissible test held start

        let judge (current: PricedScatter) (c: int) =
            let trial = without test held current c
            if trial.Total < current.Total then trial else current

        Array.fold judge first [| first.Scatter.Clusters.Length - 1 .. -1 .. held |]

    /// The short fit that tries a move of the paths: all clusters follow, and any that are now missing are added.
    let follow (test: OrderTest) (start: Scatter) : PricedScatter =
        let all = Array.init start.Clusters.Length id

        refit test all (start, Array.zeroCreate all.Length)
        |> admissible test 0
        |> grow test Cluster.blank 0

    /// The joint fit: all clusters together, and more or fewer of them while that lowers the score by a nat.
    let refine (test: OrderTest) (start: Scatter) : PricedScatter =
        let settle (scatter: Scatter) =
            SpectrumFit.improveAll test.Workers test.Spectrum SettlingSteps scatter
            |> priced test
            |> shrink test 0

        // fsharplint:disable-next-line EnsureTailCallDiagnosticsInRecursiveFunctions
        let rec pass (current: PricedScatter) =
            let grown = grow test Cluster.blank 0 current

            if grown.Prices.Length = current.Prices.Length then
                current
            else
                let next = Array.minBy (fun (one: PricedScatter) -> one.Total) [| settle grown.Scatter; grown |]
                if next.Total < current.Total - 1.0 then pass next else next

        pass (settle start)

    /// For each cluster, what the fit loses without it over its price. Above 1 it pays.
    let evidence (test: OrderTest) (fit: PricedScatter) : float[] =
        fit.Prices
        |> Array.mapi (fun c price -> max 1e-30 (((without test 0 fit c).Cost - fit.Cost) / min price 1e30))
