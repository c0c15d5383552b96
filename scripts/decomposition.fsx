// Takes a noisy sum of complex ramps apart, step by step, as tensor ESPRIT does.
//
//     dotnet build -c Release
//     dotnet fsi scripts/decomposition.fsx
//
// It fails if the ramps do not come back.

#I "../src/Raysift.Cli/bin/Release/net10.0"
#r "Raysift.Core.dll"

open System.Numerics
open System.Threading
open Raysift.Core

// Five terms in four modes. The first mode is shorter than the rank, and two terms are parallel in it.
let shape = [| 4; 6; 7; 12 |]

let phases =
    array2D [
        [ 0.5; 0.5; -1.2; 2.0; -2.6 ]
        [ -0.3; 1.4; 2.2; -1.9; 0.6 ]
        [ 1.1; -2.0; 0.1; 2.7; -0.9 ]
        [ 0.2; 0.9; 1.7; -2.4; -1.0 ]
    ]

let factors =
    shape
    |> Array.mapi (fun mode length ->
        Array2D.init length 5 (fun i term -> Complex.FromPolarCoordinates(1.0, float i * phases[mode, term])))

// Each column of the Khatri-Rao product is one term's entries.
let terms = MatrixProducts.khatriRao factors
let clean = Array.init (Array2D.length1 terms) (fun i -> Array.reduce (+) terms[i, *])
let tensor = Tensor.create shape (Simulation.addNoise (Simulation.noisePower 15.0 clean) 1 clean)

printfn
    "k-ranks %A; Kruskal's condition holds: %b"
    (Array.map TensorRank.kRank factors)
    (TensorRank.meetsKruskal factors)

let rank = TensorRank.estimate tensor CancellationToken.None
let tucker = Hosvd.truncated (Array.map (min rank) shape) tensor CancellationToken.None
printfn "The rank is %d. A core of %A leaves %.3f of the norm." rank (Tensor.shape tucker.Core) tucker.RelativeError

let found = Cpd.decompose Cpd.defaults rank tensor
printfn "The decomposition leaves %.3f: %A after %d iterations." found.RelativeError found.Ending found.Iterations

// The terms come in any order and scale. The ratio of neighbouring entries depends on neither.
let matched = FactorMatching.align factors found.Factors

let phaseOf (vector: Complex[]) : float =
    (vector |> Array.pairwise |> Array.map (fun (a, b) -> Complex.Conjugate a * b) |> Array.reduce (+)).Phase

for term in 0..4 do
    let own =
        found.Factors |> Seq.map (fun factor -> sprintf "%6.3f" (phaseOf factor[*, matched.Order[term]]))

    printfn "term %d: congruence %.4f, phases %s" term matched.Congruences[term] (String.concat " " own)

exit (if rank = 5 && Seq.min matched.Congruences > 0.99 then 0 else 1)
