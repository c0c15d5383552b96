// How close CLEAN and SAGE come to the Cramér-Rao bound on two overlapping paths, with and without the joint fit.
//
//     dotnet build -c Release
//     dotnet fsi scripts/efficiency.fsx [TRIALS]
//
// It prints the RMS error of the two delays over their bound, and fails if the joint fit is far from 1.

#I "../src/Raysift.Cli/bin/Release/net10.0"
#r "Raysift.Core.dll"

open System
open System.Numerics
open System.Threading
open Raysift.Core

let trials = if fsi.CommandLineArgs.Length > 1 then int fsi.CommandLineArgs[1] else 300

let sounder =
    Sounder.create (Band.uniform 27.75e9 10e6 51) (Antennas.planar 8 8 0.005 0.005) Antennas.single

let path (gain: Complex) (delay: float) (azimuthDeg: float) (elevationDeg: float) : Path =
    Path.create gain
    |> Path.withValue Parameter.Delay delay
    |> Path.withValue Parameter.ArrivalAzimuth (Double.DegreesToRadians azimuthDeg)
    |> Path.withValue Parameter.ArrivalElevation (Double.DegreesToRadians elevationDeg)

let delayOf (path: Path) : float = (Path.tryValue Parameter.Delay path).Value

// The paths are 0.8 of a resolution cell apart in delay, and a third of one in azimuth.
let truth = [ path (Complex(1e-6, 0.0)) 20.0e-9 10.0 5.0; path (Complex(0.0, 6e-7)) 21.6e-9 15.0 5.0 ]
let clean = Simulation.synthesize sounder truth CancellationToken.None

let overBound (snrDb: float) (estimator: Sounder -> Complex[] -> Estimate) : float =
    let noise = Simulation.noisePower snrDb clean
    let bounds = Bound.compute sounder noise truth CancellationToken.None

    let squaredErrors (seed: int) =
        let found = (estimator sounder (Simulation.addNoise noise seed clean)).Paths

        bounds
        |> Array.map (fun bound ->
            let error =
                found |> Seq.map (fun estimate -> abs (delayOf estimate.Path - delayOf bound.Path)) |> Seq.min

            (error / (bound.Std Parameter.Delay).Value) ** 2.0)

    Array.init trials squaredErrors |> Array.concat |> Array.average |> sqrt

let alone = Options.defaults |> Options.withRefine false
printfn "SNR dB  CLEAN alone  SAGE alone  joint fit"

for snrDb in [ -10.0; 0.0; 10.0; 20.0; 30.0 ] do
    let ratio = overBound snrDb
    let joint = ratio (Estimator.sage Options.defaults)
    printfn $"%6.0f{snrDb}  %11.2f{ratio (Estimator.clean alone)}  %10.2f{ratio (Estimator.sage alone)}  %9.2f{joint}"

    if abs (joint - 1.0) > 0.05 + 3.0 / sqrt (2.0 * float trials) then
        eprintfn "The joint fit is not at the bound."
        exit 1
