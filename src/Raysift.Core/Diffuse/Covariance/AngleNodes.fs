namespace Raysift.Core

open System

/// The nodes at which von Mises densities over one angle are summed.
[<NoComparison; NoEquality>]
type internal AngleNodes = {
    Parameter: Parameter
    /// The value taken by a cluster that does not give this angle.
    Assumed: float
    Nodes: float[]
    /// How many of the nodes, the first, are evenly spread over the whole range.
    Even: int
    /// The largest kappa that those resolve.
    Sharpest: float
    /// The mean and kappa of each density that is sharper, with the first and the number of its own nodes.
    Own: (float * float * int * int)[]
}

module internal AngleNodes =

    /// The least standard deviation, in steps, of a density on the even nodes; its sum then ripples by 1e-4.
    [<Literal>]
    let private MinWidth = 0.7

    /// A sharp density gets nodes one standard deviation apart, this many on each side of its mean.
    [<Literal>]
    let private Reach = 5

    let private densityOf (parameter: Parameter) (assumed: float) (cluster: Cluster) : float * float =
        if Cluster.has parameter cluster then
            cluster.Slots[int parameter], Cluster.concentration parameter cluster
        else
            assumed, infinity

    /// Nodes at most `step` apart from `-half` to `half`, if the angle is `observed`, and whatever more `clusters` need.
    let create
        (parameter: Parameter, assumed: float, observed: bool)
        (half: float)
        (step: float)
        (clusters: Cluster[])
        : AngleNodes =
        let count = int (ceil (2.0 * half / step))
        let pitch = 2.0 * half / float count
        let sharpest = 1.0 / (MinWidth * pitch) ** 2.0
        let densities = clusters |> Array.map (densityOf parameter assumed)
        let isSharp (_, kappa: float) = kappa > sharpest * (1.0 + 1e-9)
        let even = if observed || not (Array.forall isSharp densities) then count else 0
        let nodes = ResizeArray(Array.init even (fun i -> (float i + 0.5) * pitch - half))
        let own = ResizeArray()

        for mean, kappa in
            Array.append (Array.filter isSharp densities) [|
                if not observed then
                    assumed, infinity
            |] do
            if not (own.Exists(fun (other, sharp, _, _) -> other = mean && sharp = kappa)) then
                let first = nodes.Count
                let reach = if Double.IsFinite kappa then Reach else 0

                for i in -reach .. reach do
                    let node = mean + float i / sqrt kappa

                    if i = 0 || half > 2.0 || abs node <= half then
                        nodes.Add node

                own.Add((mean, kappa, first, nodes.Count - first))

        {
            Parameter = parameter
            Assumed = assumed
            Nodes = nodes.ToArray()
            Even = even
            Sharpest = sharpest
            Own = own.ToArray()
        }

    /// A cluster's weights, which sum to 1, then their derivatives by its mean and by the logarithm of its kappa.
    /// Dividing by the sum takes the place of the Bessel function in (9) of Cheng and Molisch, and of its derivative.
    let weights (axis: AngleNodes) (cluster: Cluster) : float[][] =
        let mean, kappa = densityOf axis.Parameter axis.Assumed cluster
        let rows = Array.init 3 (fun _ -> Array.zeroCreate axis.Nodes.Length)

        let first, count =
            match axis.Own |> Array.tryFind (fun (other, sharp, _, _) -> other = mean && sharp = kappa) with
            | Some(_, _, first, count) -> first, count
            | None -> 0, axis.Even

        for i in first .. first + count - 1 do
            if count > 1 then
                let struct (sine, cosine) = Math.SinCos((axis.Nodes[i] - mean) / 2.0)
                rows[1][i] <- 2.0 * kappa * sine * cosine
                rows[2][i] <- -2.0 * kappa * sine * sine

            rows[0][i] <- exp (rows[2][i])

        rows[0] <- Reals.scaled (1.0 / Array.sum rows[0]) rows[0]

        for slope in 1..2 do
            let average = Reals.inner rows[0] rows[slope]

            for i in first .. first + count - 1 do
                rows[slope][i] <- rows[0][i] * (rows[slope][i] - average)

        rows
