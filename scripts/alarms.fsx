// How often noise alone gives a path, against the false-alarm rate that is asked for.

#load "Study.fsx"

open System
open System.Numerics
open Raysift.Core
open Study

let half: float = LightSpeed / 28e9 / 2.0

let panel (countY: int) (countZ: int) : Antennas = Antennas.planar countY countZ half half

let views (count: int) : Antennas -> Antennas =
    Antennas.withViews [ for i in 0 .. count - 1 -> Math.Tau * float i / float count ]

let sectors: Antennas =
    Antennas.planar 4 4 (0.8 * half) (0.8 * half)
    |> views 3
    |> Antennas.withPattern (Pattern.cardioid 2.0)

let horn: Antennas =
    Antennas.single
    |> views 18
    |> Antennas.withPattern (Pattern.gaussian (Double.DegreesToRadians 30.0))
    |> Antennas.withElevation 0.0

/// The alarms that each row's rate states.
let stated: float = fullOrQuick 20.0 1.0

let row (name: string, rx: Antennas, tx: Antennas, frequencies: int, rate: float) : string * float list =
    let sounder = Sounder.create (Band.uniform 28e9 5e6 frequencies) rx tx
    let silence = Array.create (Array.reduce (*) (Sounder.shape sounder)) Complex.Zero
    let options, count = Options.withFalseAlarmRate rate refined, int (round (stated / rate))

    let alarms =
        trials count (fun seed -> (Estimator.sage options sounder (Simulation.addNoise 1e-12 seed silence)).Paths.Count)
        |> Array.filter ((<) 0)

    name, [ float frequencies; rate; float count; float alarms.Length ]

let rows: (string * float list) list =
    List.map row [
        for frequencies in [ 8; 16; 64 ] do
            "One antenna", Antennas.single, Antennas.single, frequencies, 0.001
        "8x8 panel", panel 8 8, Antennas.single, 1, 0.01
        "Line of 8", panel 8 1, Antennas.single, 24, 0.01
        "4x4 cardioid panel in three views", sectors, Antennas.single, 16, 0.01
        "Horn in 18 views", horn, Antennas.single, 24, 0.01
        "4x3 panel and a line of 4", panel 4 3, panel 4 1, 8, 0.01
    ]

table
    "Measurements of noise in which SAGE finds a path"
    [ "sounder"; "frequencies"; "rate"; "measurements"; "alarms" ]
    rows

let expected: float = stated * float rows.Length

require
    "the alarms exceed those stated by under four standard deviations"
    (List.sumBy (snd >> List.last) rows < expected + 4.0 * sqrt expected)
