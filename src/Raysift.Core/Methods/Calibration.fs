/// The flaws that many measurements of one sounder share.
module Raysift.Core.Calibration

open System.Numerics

/// The kinds that belong to the sounder, and not to one scene.
let internal sharedKinds (options: Options) (sounder: Sounder) : FlawKind[] =
    SelfCalibration.kindsOf options sounder |> Array.filter (fun kind -> kind < FlawKind.Wavefront)

/// The flaws, beyond the known ones, in measurements with the same noise power, from each one's fit without flaws.
let internal ofFits (options: Options) (search: FlawRound.Search) (fits: Fitted[]) : Flaw[] =
    let all = SelfCalibration.problemOf options (fits |> Array.map _.Snapshot.Problem)
    let problem = { all with Kinds = sharedKinds options all.Sounder }

    FlawRounds.fit problem search fits
    |> Option.fold
        (fun _ round ->
            round.Onward.Value
            |> FlawFit.regained problem
            |> FlawFit.improve problem
            |> Gauge.fixedIn problem
            |> FlawReport.ofState problem)
        [||]

/// Fits gains, delays, positions, coupling, ripple and bad samples to all measurements at once, each with paths of its own.
/// `Options.withKnownFlaws` applies the result. It holds the flaws that were known too.
let fit (options: Options) (given: Sounder) (measurements: seq<Complex[]>) : Flaw[] =
    let sounder, all = Reporting.within options given, Seq.toArray measurements

    Guard.positive "the number of measurements" (float all.Length)

    Guard.require
        ((sharedKinds options sounder).Length > 0)
        "there is no flaw to fit: that takes 15 frequencies or more, no users, and the joint fit"

    let search (own: Sounder) (start: Path[]) (data: Matrix) =
        if Scattering.supports own then
            Fitted.ofSeparation (Rimax.run own options (start, [||]) [| data |])
        else
            let problem = Problem.create own (Options.limits options) data
            Fitted.ofOutcome problem (PathSearch.run problem Sage.update ([], start))

    // Each measurement is scaled to noise of unit power, so that the fit weighs it by what it says.
    let plain (index: int) (samples: Complex[]) =
        let data = Samples.toMatrix sounder (Samples.normaliser sounder samples) samples
        let found = search sounder [||] data

        Guard.require
            (found.Snapshot.Paths.Length > 0)
            ("measurement " + string (index + 1) + " has no path to calibrate on")

        let scale =
            1.0 / sqrt (max found.Noise (options.MinShare * found.Snapshot.Problem.Energy / float data.Size))

        Matrix.scalePlanes scale scale data

        let problem = Problem.withData data found.Snapshot.Problem
        let paths = (Problem.project problem found.Snapshot.Paths).Paths

        {
            found with
                Snapshot = { found.Snapshot with Problem = problem; Paths = paths }
                Levels = Reals.scaled (scale * scale) found.Levels
                Noise = 1.0
                Residual = lazy (Problem.residual problem paths)
                Separation = None
        }

    Array.mapi plain all
    |> ofFits options (fun correction index (start, _) -> search correction.Sounder start correction.Data[index])
    |> Array.append options.KnownFlaws
