module Raysift.Core.Tests.SymmetryTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private sounderWith side = sounderOf (rigOf 4 side single)

let private ambiguousSide (random: Random) =
    let view = [ uniform random -3.0 3.0 ]

    match random.Next 6 with
    | 0 -> planar 4 3 (uniform random 0.6 2.0) |> viewed view |> cardioid 1.0
    | 1 -> linear 5 (uniform random 0.6 2.0) |> viewed view
    | 2 -> planar 1 5 (uniform random 0.3 2.0)
    | 3 ->
        custom [ for i in 0..8 -> 0.004 * float (i % 3), 0.003 * float (i / 3), 0.002 * float (i % 3) ]
        |> viewed view
    | 4 ->
        custom [ for y, z in [ 0, 0; 2, 0; 3, 1; 7, 3 ] -> 0.01, 0.008 * float y, 0.009 * float z ]
        |> viewed view
    | _ -> anySide random

[<Seeded(MaxTest = 300)>]
let ``folding keeps the response, moves no further from boresight, and lands where the search looks`` (seed: Seed) =
    let random = seed.Random()
    let side = ambiguousSide random
    let rig = rigOf 4 side single
    let sounder = sounderOf rig
    let symmetry = sounder.Rx.Symmetry
    let azimuth = if symmetry.SeesAzimuth then uniform random -7.0 7.0 else symmetry.Boresight
    let elevation = if symmetry.SeesElevation then uniform random -3.0 3.0 else 0.0

    let before =
        (PathConversion.complete sounder [ pathOf Complex.One (uniform random -1e-6 1e-6) azimuth elevation ])[0]

    let after = { before with Values = Array.copy before.Values }
    sounder.Model.Fold after.Values
    let unitResponse path = (response rig path).Normalize 2.0
    close 1e-9 1.0 ((unitResponse before).ConjugateDotProduct(unitResponse after).Magnitude)
    let az, el = value Parameter.ArrivalAzimuth after, value Parameter.ArrivalElevation after
    atMost (cos el * cos (az - side.Views.Head) + 1e-9) (cos elevation * cos (azimuth - side.Views.Head))
    Assert.InRange(value Parameter.Delay after, -0.125 / rig.Step, 0.875 / rig.Step)

    if symmetry.SeesAzimuth then
        let least, most = Symmetry.azimuths symmetry el
        Assert.InRange(az, -Math.PI, Math.PI)
        atMost ((most - least) / 2.0 + 1e-9) (abs (Angle.wrap (az - (least + most) / 2.0)))

    if symmetry.SeesElevation then
        let least, most = Symmetry.elevations symmetry
        Assert.InRange(el, least - 1e-9, most + 1e-9)

[<Fact>]
let ``each geometry observes what it can`` () =
    let azimuth, elevation = Parameter.ArrivalAzimuth, Parameter.ArrivalElevation

    for side, expected in
        [
            single, []
            single |> viewed [ 0.0; 1.0 ], []
            single |> cardioid 1.0, []
            horn, [ azimuth ]
            linear 4 0.5, [ azimuth ]
            planar 1 4 0.5, [ elevation ]
            planar 4 4 0.5 |> level, [ azimuth ]
            planar 4 4 0.5, [ azimuth; elevation ]
            circular 8 0.6, [ azimuth; elevation ]
            linear 4 0.5 |> viewed [ 0.0; 1.0 ], [ azimuth; elevation ]
        ] do
        Assert.Equal<Parameter>(Parameter.Delay :: expected, Sounder.observes (sounderWith side))

[<Fact>]
let ``each ambiguity gets its warning, and only that`` () =
    let topics = [ "grating"; "front from back"; "up from down"; "cannot observe elevation" ]

    for side, expected in
        [
            sectors 4, []
            horn, []
            planar 4 4 0.5, [ "front from back" ]
            planar 4 4 0.55, [ "grating"; "front from back" ]
            planar 4 4 0.7 |> viewed [ 0.0; 2.0 ], [ "grating" ]
            linear 4 0.5, [ "front from back"; "cannot observe elevation" ]
            circular 8 0.6, [ "up from down" ]
            circular 8 2.0 |> level, [ "grating" ]
        ] do
        let text = String.Join(" ", Sounder.warnings (sounderWith side))
        Assert.Equal<string>(expected, topics |> List.filter text.Contains)

[<Fact>]
let ``beam squint is warned of once a wave takes a good part of a cell to cross the array`` () =
    let squints count =
        Sounder.warnings (sounderOf (rigOf count (linear 32 0.5) single))
        |> Array.exists _.Contains("squint")

    Assert.False(squints 20)
    Assert.True(squints 400)

[<Fact>]
let ``a slanted line needs a fixed elevation`` () =
    let slanted = custom [ for i in 0..3 -> 0.0, 0.003 * float i, 0.002 * float i ]

    Assert.Contains(
        "fix the elevation",
        Assert.Throws<ArgumentException>(fun () -> sounderWith slanted |> ignore).Message
    )

    Assert.Equal<Parameter>(
        [ Parameter.Delay; Parameter.ArrivalAzimuth ],
        Sounder.observes (sounderWith (level slanted))
    )
