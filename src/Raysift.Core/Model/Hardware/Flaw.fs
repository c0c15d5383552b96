namespace Raysift.Core

open System
open System.Collections.Generic

/// A way in which a sounder differs from its setup.
type FlawKind =
    /// Each port's level and phase: `gain_db`, `phase_deg`.
    | PortGains = 0
    /// Each port's delay, apart from its phase at the carrier: `delay_s`.
    | PortDelays = 1
    /// Each port's displacement in the array's own frame: `x_m`, `y_m`, `z_m`.
    | Positions = 2
    /// What an element picks up of each other one at some distances: `distance_m`, `gain_db`, `phase_deg`.
    | Coupling = 3
    /// A response that all ports share: `frequency_hz`, `gain_db`, `phase_deg`.
    | Ripple = 4
    /// Ports or tones without signal, by their numbers in `dead`, and the noise of each over the usual: `noise_db`.
    | BadSamples = 5
    /// Curvature where the setup says plane waves: the `range_m` of the paths at `delay_s`.
    | Wavefront = 6
    /// An error in each path's response that no other kind describes: its RMS at a port, `error_db`.
    | Unexplained = 7

/// What a flaw belongs to.
type FlawPlace =
    | Band = 0
    | Receiver = 1
    | Transmitter = 2

/// A flaw with its values. Ports are numbered by polarisation, then element.
[<Sealed>]
type Flaw internal (kind: FlawKind, place: FlawPlace, values: (string * float[])[], share: float, advice: string) =

    /// What it is.
    member _.Kind: FlawKind = kind

    /// Where it is.
    member _.Place: FlawPlace = place

    /// The names of its values, which end in their units.
    member _.Names: IReadOnlyList<string> = Array.map fst values

    /// The values under a name; none if it has no such name.
    member _.Values(name: string) : float[] =
        values |> Array.filter (fst >> (=) name) |> Array.collect snd

    /// In an estimate, the energy that it explains over the measurement's.
    member _.Share: float = share

    /// In an estimate, a sentence on what it is and what to do about it.
    member _.Advice: string = advice

    member internal _.Described(own: float, text: string) : Flaw = Flaw(kind, place, values, own, text)

/// Builds flaws.
module Flaws =

    let internal nameOf (kind: FlawKind) : string =
        [|
            "port_gains"
            "port_delays"
            "positions"
            "coupling"
            "ripple"
            "bad_samples"
            "wavefront"
            "unexplained"
        |]
            .[int kind]

    let private keys (kind: FlawKind) : string[] =
        match kind with
        | FlawKind.PortGains -> [| "gain_db"; "phase_deg" |]
        | FlawKind.PortDelays -> [| "delay_s" |]
        | FlawKind.Positions -> [| "x_m"; "y_m"; "z_m" |]
        | FlawKind.Coupling -> [| "distance_m"; "gain_db"; "phase_deg" |]
        | FlawKind.Ripple -> [| "frequency_hz"; "gain_db"; "phase_deg" |]
        | FlawKind.BadSamples -> [| "dead"; "noise_db" |]
        | FlawKind.Wavefront -> [| "delay_s"; "range_m" |]
        | _ -> [| "error_db" |]

    /// Decibels to a neper.
    let internal decibels: float = 20.0 / log 10.0

    /// Beyond this many decibels either way, a gain is as good as none or infinite.
    [<Literal>]
    let internal MaxDecibels = 300.0

    /// A flaw with values for all of its kind's names, in their order.
    let internal ofValues (kind: FlawKind) (place: FlawPlace) (values: float[][]) : Flaw =
        Flaw(kind, place, Array.zip (keys kind) values, 0.0, "")

    /// The `gain_db` and `phase_deg` of some natural logarithms of complex gains.
    let internal ofLogs (logs: Numerics.Complex[]) : float[][] = [|
        logs |> Array.map (fun z -> Math.Clamp(decibels * z.Real, -MaxDecibels, MaxDecibels))
        logs |> Array.map (fun z -> Double.RadiansToDegrees z.Imaginary)
    |]

    /// A flaw to simulate, or one that is known. Names that are left out count as zeros.
    let create (kind: FlawKind) (place: FlawPlace) (values: seq<string * float[]>) : Flaw =
        Guard.require (Enum.IsDefined kind && Enum.IsDefined place) "there is no such flaw"
        let given, name = values |> Seq.map (fun (key, own) -> key, Array.copy own) |> Seq.toArray, nameOf kind

        Guard.require
            (kind = FlawKind.BadSamples
             || kind = FlawKind.Unexplained
             || (place = FlawPlace.Band) = (kind = FlawKind.Ripple))
            (name
             + (if kind = FlawKind.Ripple then
                    " belongs to no end"
                else
                    " needs an end, rx or tx"))

        Guard.require ((Array.distinctBy fst given).Length = given.Length) (name + " has a name twice")

        for key, own in given do
            let limit = if key.EndsWith "_db" then MaxDecibels else 1e18

            Guard.require
                (Array.contains key (keys kind))
                (name + " has no " + key + "; it takes " + String.concat ", " (keys kind))

            own |> Array.iter (Guard.within (key + " of " + name) -limit limit)

        Flaw(kind, place, given, 0.0, "")
