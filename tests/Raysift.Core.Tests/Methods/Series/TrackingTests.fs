module Raysift.Core.Tests.TrackingTests

open System
open System.Numerics
open Xunit
open Raysift.Core
open Raysift.Core.Tests.Reference
open Raysift.Core.Tests.Scenes

let private sounder = sounderOf (rigOf 100 (level (linear 16 0.5)) single)

/// A path at a delay in resolution cells, off by its error bar of a fiftieth of one.
let private at random cells azimuth =
    pathOf Complex.One ((cells + uniform random -0.035 0.035) * 2e-9) azimuth 0.0
    |> Path.withStd Parameter.Delay 4e-11

/// The numbers that each named path has had, with the paths given in any order.
let private numbers (random: Random) (own: Sounder, timing: float * bool) (steps: (string * Path) list seq) =
    let follow tracks step =
        let names, paths = List.unzip (List.randomShuffleWith random step)
        let next, found = Tracking.update own timing paths tracks
        Seq.zip names found, next

    fst (Seq.mapFold follow Tracking.none steps)
    |> Seq.concat
    |> Seq.distinct
    |> Seq.sortBy fst
    |> Seq.toList

let private assertKept (names: string list) (found: (string * int) list) =
    Assert.Equal<string list>(names, List.map fst found)
    Assert.Equal(names.Length, (List.distinctBy snd found).Length)

[<Seeded(MaxTest = 20)>]
let ``numbers stay through a crossing, a fade and a turn, and are not handed on`` (seed: Seed) =
    let random = seed.Random()

    let step i = [
        let t = float i
        // While they cross, the two come out as one.
        if abs (i - 15) > 1 then
            "falling", at random (30.0 - 0.4 * (t - 15.0)) 0.1

        "rising", at random (30.0 + 0.4 * (t - 15.0)) 0.1

        if i < 10 || i > 15 then
            "fading", at random (50.0 + 0.7 * t) -0.4

        "turning", at random (10.0 + 0.8 * abs (t - 8.0)) 0.6

        (if i < 5 then "early"
         elif i > 25 then "late"
         else "middle"),
        at random (if i < 5 || i > 25 then 85.0 else 95.0) -0.8
    ]

    numbers random (sounder, (0.0, false)) (Seq.init 30 step)
    |> assertKept [ "early"; "fading"; "falling"; "late"; "middle"; "rising"; "turning" ]

[<Seeded(MaxTest = 10)>]
let ``estimates with clocks of their own are followed`` (seed: Seed) =
    let random = seed.Random()

    let step _ =
        let clock = uniform random 0.0 30.0
        [ "a", at random clock 0.1; "b", at random (clock + 6.0) 0.1; "c", at random (clock + 20.0) -0.5 ]

    numbers random (sounder, (0.0, true)) (List.init 10 step) |> assertKept [ "a"; "b"; "c" ]

[<Fact>]
let ``a Doppler predicts the delay from the first estimate on`` () =
    let moving = Sounder.moving [ 0.0; 1e-3; 2e-3 ] sounder
    let path = pathOf Complex.One 1e-7 0.2 0.0 |> Path.withValue Parameter.Doppler 280.0
    let tracks, _ = Tracking.update moving (0.0, false) [ path ] Tracking.none
    Assert.Equal(1e-7 - 2.0 * 280.0 / carrier, value Parameter.Delay (Tracking.predict moving 2.0 tracks).[0], 1e-15)
