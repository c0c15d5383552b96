/// The model written plainly, sample by sample, with dense matrices and finite differences: the truth that the
/// fast code is tested against.
module Raysift.Core.Tests.Reference

open System
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Raysift.Core

let lightSpeed = 299_792_458.0

/// An element's position and facing in its array's frame.
type Element = { Position: float * float * float; Facing: float }

/// One end, both as the core's value and as plain numbers.
[<NoComparison; NoEquality>]
type Side = {
    Antennas: Antennas
    Elements: Element list
    Views: float list
    Amplitude: float -> float
}

[<NoComparison; NoEquality>]
type Rig = { Start: float; Step: float; Count: int; Carrier: float; Rx: Side; Tx: Side }

let sounderOf rig =
    Sounder.create
        (Band.uniform rig.Start rig.Step rig.Count |> Band.withCarrier rig.Carrier)
        rig.Rx.Antennas
        rig.Tx.Antennas

let value parameter path = Path.tryValue parameter path |> Option.defaultValue 0.0

let ports rig side azimuth elevation = [
    for view in side.Views do
        for element in side.Elements do
            let x, y, z = element.Position
            let local = azimuth - view
            let along = cos elevation * (cos local * x + sin local * y) + sin elevation * z
            let psi = acos (cos elevation * cos (local - element.Facing))
            Complex.FromPolarCoordinates(side.Amplitude psi, Math.Tau * rig.Carrier / lightSpeed * along)
]

/// One path's samples for unit gain.
let response rig path =
    let rx = ports rig rig.Rx (value Parameter.ArrivalAzimuth path) (value Parameter.ArrivalElevation path)

    let tx =
        ports rig rig.Tx (value Parameter.DepartureAzimuth path) (value Parameter.DepartureElevation path)

    let tones =
        List.init rig.Count (fun i ->
            let offset = rig.Start + float i * rig.Step - rig.Carrier
            Complex.FromPolarCoordinates(1.0, -Math.Tau * offset * value Parameter.Delay path))

    CreateVector.DenseOfArray [|
        for r in rx do
            for t in tx do
                for tone in tones -> r * t * tone
    |]

let synthesize rig paths =
    let zero = response rig (Path.create Complex.One) * Complex.Zero
    (paths |> Seq.fold (fun sum path -> sum + response rig path * Path.gain path) zero).ToArray()

let nudge parameter change path =
    Path.withValue parameter (value parameter path + change) path

/// For each path: the columns for its gain's magnitude and phase, then for each of `unknowns`.
let jacobian rig (unknowns: Parameter[]) paths =
    CreateMatrix.DenseOfColumnVectors [
        for path in paths do
            let gain = Path.gain path
            response rig path * (gain / gain.Magnitude)
            response rig path * (gain * Complex.ImaginaryOne)

            for parameter in unknowns do
                let step =
                    if parameter = Parameter.Delay then
                        1e-5 / (rig.Step * float rig.Count)
                    else
                        1e-6

                let difference = response rig (nudge parameter step path) - response rig (nudge parameter -step path)
                difference * (gain / (2.0 * step))
    ]

/// The Cramér-Rao bound as a covariance, in the order of `jacobian`.
let covariance rig unknowns (noisePower: float) paths =
    let slopes = jacobian rig unknowns paths

    let fisher =
        slopes.ConjugateTransposeThisAndMultiply(slopes).Map(fun (entry: Complex) -> 2.0 * entry.Real / noisePower)

    let scale = CreateMatrix.DenseOfDiagonalVector(fisher.Diagonal().PointwisePower -0.5)
    scale * (scale * fisher * scale).Inverse() * scale

let energy (samples: Complex[]) =
    samples |> Array.sumBy (fun sample -> sample.Magnitude ** 2.0)

/// The energy of the difference over that of `truth`.
let mismatch (truth: Complex[]) (other: Complex[]) = energy (Array.map2 (-) truth other) / energy truth
