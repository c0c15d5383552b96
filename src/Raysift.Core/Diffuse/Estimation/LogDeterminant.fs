/// ln det(I + R / noise) for the clusters' covariance R: what they add to the misfit of data that they describe.
///
/// Whittle's likelihood takes the spectrum's bins for the eigenvalues of R. Where views overlap or the band has gaps, a
/// cluster leaks into many more bins than it has dimensions, and seems to fit far worse than it does.
module internal Raysift.Core.LogDeterminant

open System.Runtime.CompilerServices

/// An end of up to this many ports has its eigenvalues computed, in a few hundredths of a second. A larger one has narrow
/// beams, whose powers are close to them.
[<Literal>]
let private MaxPorts = 128

/// Values, and how many eigenvalues each stands for.
let private atEnd (workers: Workers) (grid: SteeringGrid, axis: SpectrumAxis) : Cluster -> float[] * float =
    let ports = SteeringGrid.ports grid
    let outputs = lazy (SteeringGrid.outputs workers grid (Matrix.identity ports))

    fun cluster ->
        if ports <= MaxPorts then
            fst (Hermitian.eigen (SteeringGrid.compress workers outputs.Value (SteeringGrid.density grid cluster)))
            |> Array.map (max 0.0),
            1.0
        else
            (axis.Profile cluster).[0], float ports / float axis.Length

/// Along frequency, the eigenvalues are the powers of the resolution cells (Szegő's theorem).
let private alongBand (band: Band) (cluster: Cluster) : float[] =
    if band.Count = 1 then
        [| 1.0 |]
    else
        let fall = Cluster.concentration Parameter.Delay cluster * Band.period band / float (Band.cells band)
        let powers = Array.init (Band.live band) (fun cell -> exp (-fall * float cell))
        Reals.scaled (float (Band.live band) / Array.sum powers) powers

/// The function that gives by how much Whittle's likelihood overstates the determinant in one snapshot. Each cluster's own
/// follows from the eigenvalues of its Kronecker factors. Their sum is an upper bound, as Whittle's is, so the lower holds.
/// For moving paths, Whittle's stands.
let overstatement (workers: Workers) (sounder: Sounder) (grids: SteeringGrid[]) (empty: Spectrum) : Scatter -> float =
    let axisOf (grid: SteeringGrid) =
        if grid.Manifold.Name = sounder.Rx.Name then empty.Rx else empty.Tx

    let ends = grids |> Array.map (fun grid -> atEnd workers (grid, axisOf grid))
    let known = ConditionalWeakTable<Cluster, float[] * float>()

    let ofPorts (cluster: Cluster) =
        ends
        |> Array.map (fun valuesOf -> valuesOf cluster)
        |> Array.fold (fun (all, times) (values, each) -> Reals.outer all values, times * each) ([| 1.0 |], 1.0)

    let alone (noise: float) (cluster: Cluster) =
        let values, times = known.GetValue(cluster, ofPorts)
        let cells = Reals.scaled (Cluster.power cluster / noise) (alongBand sounder.Band cluster)

        times
        * (values |> Array.sumBy (fun value -> cells |> Array.sumBy (fun cell -> log (1.0 + value * cell))))

    fun scatter ->
        if scatter.Clusters.Length = 0 || sounder.Series.IsMoving then
            0.0
        else
            let bins = {
                empty with
                    Power = Array.zeroCreate (empty.Rx.Length * empty.Tx.Length * empty.Delay.Length)
            }

            let whittle =
                empty.Weight
                * (Spectrum.expected bins scatter |> Array.sumBy (fun level -> log (level / scatter.Noise)))

            max 0.0 (whittle - Array.sumBy (alone scatter.Noise) scatter.Clusters)
