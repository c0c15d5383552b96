/// An end's beams as an axis of the power spectrum: (11) and (39) in Cheng and Molisch, for any array.
module internal Raysift.Core.AngleAxis

open System

/// A density with this kappa is flat to 0.1 dB.
[<Literal>]
let private MinKappa = 0.01

/// New clusters are sought with standard deviations of 29 and 10 degrees, besides single beams and all directions.
let private templateKappas: float[] = [| 4.0; 30.0 |]

/// Weights below this share of a template's largest are left out.
[<Literal>]
let private MinWeight = 0.05

let private observed (grid: SteeringGrid) : AngleNodes[] =
    [| grid.Azimuth; grid.Elevation |]
    |> Array.filter (fun axis -> Array.contains axis.Parameter grid.Manifold.Unknowns)

/// The bins' powers for each pair (of azimuth and elevation) of rows of `AngleNodes.weights`.
let private profile
    (grid: SteeringGrid)
    (stack: float[][], tiers: float[][][])
    (rows: (int * int)[])
    (cluster: Cluster)
    : float[][] =
    let width = tiers[0].Length

    if Cluster.isWhite grid.Manifold cluster then
        rows
        |> Array.map (fun row -> Array.create (stack.Length * width) (if row = (0, 0) then 1.0 else 0.0))
    else
        let across, up = SteeringGrid.across grid cluster, AngleNodes.weights grid.Elevation cluster
        let result = rows |> Array.map (fun _ -> Array.zeroCreate (stack.Length * width))
        let slopes = 1 + (rows |> Array.map fst |> Array.max)

        for ring in 0 .. tiers.Length - 1 do
            if up[0][ring] > 1e-14 then
                let sums = Array.init slopes (fun slope -> tiers[ring] |> Array.map (Reals.inner across[slope]))

                for index in 0 .. rows.Length - 1 do
                    let azimuth, elevation = rows[index]

                    for bin in 0 .. stack.Length - 1 do
                        let weight = up[elevation][ring] * stack[bin][ring]
                        Reals.addScaled weight sums[azimuth] 0 result[index] (bin * width) width

        result

/// The slots of a cluster in this direction, with this kappa in each observed angle.
let towards (grid: SteeringGrid) (azimuth: float, elevation: float) (kappa: float) : (int * float)[] = [|
    for axis in observed grid do
        int axis.Parameter, (if axis.Parameter = grid.Manifold.Azimuth then azimuth else elevation)
        Cluster.sharpness axis.Parameter, log (min kappa axis.Sharpest)
|]

/// One template for each bin, in the direction that it picks up best.
let private singleBins (grid: SteeringGrid) (stack: float[][], tiers: float[][][]) : Template[] =
    let width = tiers[0].Length
    let best (powers: float[]) = Array.IndexOf(powers, Array.max powers)
    let spokes = tiers |> Array.map (Array.map best)
    let count = stack.Length * width

    let pitch =
        if grid.Manifold.Unknowns.Length = 2 then
            sqrt (Math.Tau / float count)
        else
            Math.PI / float count

    Array.init count (fun bin ->
        let row, col = bin / width, bin % width

        let ring =
            best (Array.init tiers.Length (fun ring -> stack[row][ring] * tiers[ring].[col].[spokes[ring][col]]))

        let struct (azimuth, elevation) =
            Symmetry.fold
                grid.Manifold.Symmetry
                grid.Azimuth.Nodes[spokes[ring][col] % grid.Azimuth.Nodes.Length]
                grid.Elevation.Nodes[ring]

        let weights = Array.zeroCreate count
        weights[bin] <- 1.0
        Template(weights, towards grid (azimuth, elevation) (1.0 / (pitch * pitch))))

let private templates
    (workers: Workers)
    (side: End)
    (grid: SteeringGrid)
    (kernels: float[][] * float[][][])
    : Template[] =
    let bins = singleBins grid kernels

    let places = [|
        towards grid (grid.Azimuth.Assumed, grid.Elevation.Assumed) (10.0 * MinKappa)

        for kappa in templateKappas do
            let step = 1.2 / sqrt kappa
            let rings = Coverage.rings side.Manifold step step

            // Finer than the bins, templates would only repeat them.
            if (rings |> Array.sumBy _.Azimuths.Length) < bins.Length then
                for ring in rings do
                    for azimuth in ring.Azimuths do
                        if Coverage.contains side.Coverage side.Manifold azimuth ring.Elevation then
                            towards grid (azimuth, ring.Elevation) kappa
    |]

    let spread = Array.zeroCreate places.Length

    Workers.chunks
        workers
        places.Length
        8
        (float (SteeringGrid.nodes grid * (snd kernels).[0].Length) / 4.0)
        (fun first count ->
            for i in first .. first + count - 1 do
                let powers = (profile grid kernels [| 0, 0 |] (Cluster.set places[i] Cluster.blank)).[0]
                let peak = Array.max powers

                let weights =
                    powers |> Array.map (fun power -> if power >= MinWeight * peak then power / peak else 0.0)

                spread[i] <- Template(weights, places[i]))

    if grid.Manifold.Unknowns.Length = 0 then
        spread[..0]
    else
        Array.append spread bins

/// The axis without templates, on which any clusters that the grid was made for have their profile.
let plain (beams: Beams) (kernels: float[][] * float[][][]) : SpectrumAxis =
    let grid = beams.Grid
    let isAzimuth (axis: AngleNodes) = axis.Parameter = grid.Manifold.Azimuth

    let freeSlots (axis: AngleNodes) =
        let limit = if isAzimuth axis then infinity else Math.PI / 2.0

        [|
            { Slot = int axis.Parameter; Min = -limit; Max = limit; Reach = 0.5 }
            {
                Slot = Cluster.sharpness axis.Parameter
                Min = log MinKappa
                Max = log axis.Sharpest
                Reach = 1.0
            }
        |]

    let rows (axis: AngleNodes) =
        if isAzimuth axis then [| 1, 0; 2, 0 |] else [| 0, 1; 0, 2 |]

    {
        Length = Beams.length beams
        Cells = 1.0
        FreeSlots = observed grid |> Array.collect freeSlots
        Profile = profile grid kernels (Array.append [| 0, 0 |] (observed grid |> Array.collect rows))
        Templates = [||]
    }

let create (workers: Workers) (side: End) (beams: Beams) : SpectrumAxis =
    let kernels = Beams.kernels workers beams

    {
        plain beams kernels with
            Templates = templates workers side beams.Grid kernels
    }
