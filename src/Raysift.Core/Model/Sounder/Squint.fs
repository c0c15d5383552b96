/// The wideband model. An array's response changes slowly with frequency, so within a block of the band it is a
/// polynomial through its values at a few Gauss nodes. Each node is an outer product again.
module internal Raysift.Core.Squint

open System
open System.Numerics

/// Legendre's nodes on [-1, 1], from the rule with one node.
let private gaussNodes: float[][] = [|
    [| 0.0 |]
    [| -0.5773502691896257; 0.5773502691896257 |]
    [| -0.7745966692414834; 0.0; 0.7745966692414834 |]
    [| -0.8611363115940526; -0.3399810435848563; 0.3399810435848563; 0.8611363115940526 |]
    [| -0.906179845938664; -0.5384693101056831; 0.0; 0.5384693101056831; 0.906179845938664 |]
|]

/// Fewer nodes would not hold the square of the frequency, which the delay's derivatives bring in.
[<Literal>]
let private MinNodes = 3

/// A rough measured pattern gets no more blocks than this, whatever error is left.
[<Literal>]
let private MaxBlocks = 256

/// The nodes for some frequencies: the frequencies themselves if they are no more than wanted.
let private nodesOf (count: int) (points: float[]) : float[] =
    if points.Length <= count then
        points
    else
        let low, high = points[0], Array.last points
        // Points stand for the middles of equal parts, unless that takes a node beyond them.
        let half =
            (high - low) / 2.0
            * min (float points.Length / float (points.Length - 1)) (1.0 / Array.last gaussNodes[count - 1])

        gaussNodes[count - 1] |> Array.map (fun x -> (low + high) / 2.0 + half * x)

/// The first index and the frequencies of each of `count` equal runs.
let runs (band: Band) (count: int) : (int * float[])[] =
    let points = Band.frequencies band

    Array.splitInto count [| 0 .. band.Count - 1 |]
    |> Array.map (fun run -> run[0], Array.sub points run[0] run.Length)

/// The largest share, over some directions, of an end's response at `frequency` that the polynomial through `nodes`
/// misses. Directions that the end hardly sees count as if 30 dB down.
let private missed (manifold: ArrayManifold) (nodes: float[]) (frequency: float) : float =
    let weights =
        Array.append (Array.init nodes.Length (fun i -> Reals.lagrange nodes i frequency)) [| -1.0 |]

    let byNode =
        Array.append nodes [| frequency |]
        |> Array.map (fun point -> ArrayManifold.at manifold point manifold.Fields[0])

    let tensor = Matrix(Antennas.outputsZ manifold.Antennas, (Array.last manifold.Apertures).Length)

    let errors, energies =
        ArrayManifold.samples manifold
        |> Array.map (fun values ->
            let modes = Array.transpose byNode |> Array.map (Array.map (Aperture.response values) >> Matrix.stack)
            Matrix.clear tensor

            OuterSum.addTo Workers.single tensor modes (weights |> Array.map (fun weight -> Complex(weight, 0.0)))

            Matrix.energy tensor,
            modes |> Array.fold (fun energy mode -> energy * Matrix.energy (mode.Block(nodes.Length, 1))) 1.0)
        |> Array.unzip

    let floor = 1e-3 * Array.max energies + 1e-300
    Array.map2 (fun error energy -> error / max energy floor) errors energies |> Array.max

/// The mean share of a path's energy that is missed within a run, at worst: from the run's two ends, where the error
/// of `count` Gauss nodes has 2 count + 1 times its mean power.
let private missedIn (manifolds: ArrayManifold[]) (nodes: float[]) (points: float[]) : float =
    let at (point: float) =
        manifolds |> Array.sumBy (fun manifold -> missed manifold nodes point)

    if points = nodes then
        0.0
    else
        (at points[0] + at (Array.last points)) / float (2 * (2 * nodes.Length + 1))

/// About the share of a path's energy that the narrowband model misses, in the worst direction.
let narrowbandError (band: Band) (manifolds: ArrayManifold[]) : float =
    missedIn manifolds [| band.Carrier |] (Band.frequencies band)

/// The error with `count` nodes in each of `blocks`. Beam squint is the same in all; a measured pattern is not.
let errorOf (band: Band) (manifolds: ArrayManifold[]) (blocks: int) (count: int) : float =
    let all = runs band blocks

    let isMeasured =
        manifolds
        |> Array.exists (fun manifold ->
            Pattern.table manifold.Antennas.Pattern |> Option.exists (fun table -> table.Frequencies.Length > 1))

    let widest = all |> Array.maxBy (fun (_, points) -> Array.last points - points[0])

    let tried =
        if isMeasured then
            [| for i in 0 .. 1 + all.Length / 4 .. all.Length - 1 -> all[i] |]
        else
            [||]

    Array.append [| widest |] tried
    |> Array.map (fun (_, points) -> missedIn manifolds (nodesOf count points) points)
    |> Array.max

/// The fewest equal runs of the band, of those tried, in each of which `count` nodes miss no more than `share`.
let blocksFor (band: Band) (manifolds: ArrayManifold[]) (count: int) (share: float) : int =
    let most = min band.Count MaxBlocks
    let mutable blocks = 1
    let mutable error = errorOf band manifolds blocks count

    while error > share && blocks < most do
        // The error falls with the width to the power of twice the nodes.
        let needed = float blocks * Math.Pow(error / share, 0.5 / float count)
        blocks <- int (Math.Clamp(ceil needed, float (blocks + 1), float most))
        error <- errorOf band manifolds blocks count

    blocks

/// The cheapest blocks that miss no more than `share` of a path's energy. `arraysAt` gives each component's apertures.
let blocks (band: Band) (manifolds: ArrayManifold[]) (share: float) (arraysAt: float -> Aperture[][]) : SubBand[] =
    // A pass over the data grows with the nodes in a block, and the Gram matrices with those in all.
    let cost (count: int, blocks: int) = float count * (1.0 + 0.3 * float blocks)

    let count, number =
        [| MinNodes .. gaussNodes.Length |]
        |> Array.map (fun count -> count, blocksFor band manifolds count share)
        |> Array.minBy cost

    runs band number
    |> Array.map (fun (first, points) ->
        let nodes = nodesOf count points

        {
            First = first
            Count = points.Length
            Nodes =
                nodes
                |> Array.mapi (fun i node -> {
                    Offset = node - band.Carrier
                    Arrays = arraysAt node
                    Shares = points |> Array.map (Reals.lagrange nodes i)
                })
        })
