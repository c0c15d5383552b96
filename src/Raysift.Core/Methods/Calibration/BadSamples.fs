/// Finds bad ports and bad tones together.
module internal Raysift.Core.BadSamples

open Raysift.Core.NoiseLevels

/// The bad samples of measurements, given what a fit leaves of them in noise of about this power.
let find (problem: FlawProblem) (residuals: Matrix[]) (noise: float) : Flaw[] =
    let sounder, data = problem.Sounder, problem.Problems |> Array.map _.Data
    let isLive = Samples.liveRows sounder

    let survey = {
        Data = data
        Residuals = residuals
        Noise = noise
        Rate = problem.Problems[0].Limits.FalseAlarmRate
        IsLive = isLive
        Weights = Band.weights sounder.Band
        Rows = Array.init isLive.Length id |> Array.filter (Array.get isLive)
        Tones = tonesOf sounder.Band
    }

    // What is left beyond the dynamic range is rounding, or too weak to matter.
    let isNegligible =
        Array.sumBy Matrix.energy residuals <
            max 1e-12 problem.Problems[0].Limits.MinShare * Array.sumBy Matrix.energy data

    if float survey.Tones.Length < Background.MinRandomSamples || isNegligible then
        [||]
    else
        let evened (flaws: Flaw[]) =
            if flaws.Length = 0 then
                survey
            else
                let hardware = Hardware.create sounder problem.Ports flaws

                let weighted =
                    Array.map (Hardware.scaled hardware (Hardware.portGains, Hardware.toneGains hardware, 0.0))

                { survey with Data = weighted data; Residuals = weighted residuals }

        // A bad port raises every tone, and a bad tone raises every port, each by its own draw of that noise.
        let given (ofTones: Flaw[]) =
            let ofPorts = Array.choose (BadPorts.find (evened ofTones)) problem.Ports
            ofPorts, Option.toArray (BadTones.find (evened ofPorts))

        match given [||] with
        | ofPorts, [||] -> ofPorts
        | _, ofTones -> given ofTones ||> Array.append

/// The same for a fit that has known of none, given what any number of its `count` strongest paths leave. Paths at every delay can stand
/// for a bad tone, and leave no trace of it. So a long list's first paths are tried alone too. It also returns how many to keep.
let findFirst (problem: FlawProblem) (count: int, residualsOf: int -> Matrix[]) (noise: float) : Flaw[] * int =
    let lostTones (flaws: Flaw[]) =
        flaws
        |> Array.filter (fun flaw -> flaw.Place = FlawPlace.Band)
        |> Array.sumBy (fun flaw ->
            (flaw.Values "dead").Length + (Array.filter ((<) Gross) (flaw.Values "noise_db")).Length)

    let ofAll = find problem (residualsOf count) noise

    if count <= LocalFit.MaxNeighbours then
        ofAll, count
    else
        match find problem (residualsOf LocalFit.MaxNeighbours) noise with
        | found when lostTones found > lostTones ofAll -> found, LocalFit.MaxNeighbours
        | _ -> ofAll, count
