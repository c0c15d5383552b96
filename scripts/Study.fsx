// What the studies share: arguments, seeded trials, tables and plots. Build first, with `dotnet build -c Release`.
//
//     dotnet fsi scripts/NAME.fsx [--quick] [--seed N] [--out DIR] [FILE...]
//
// Tables go to the terminal as Markdown, and plots to artifacts/studies. --quick runs a few trials, to see that all works.

#I "../src/Raysift.Cli/bin/Release/net10.0"
#r "Raysift.Core.dll"
#r "Raysift.dll"
#r "DynamicObj.dll"
#r "Giraffe.ViewEngine.dll"
#r "Newtonsoft.Json.dll"
#r "Plotly.NET.dll"

open System
open System.Threading
open Raysift.Core

type Arguments = { IsQuick: bool; Seed: int; Folder: string; Files: string list }

[<TailCall>]
let rec private parse (given: Arguments) (words: string list) : Arguments =
    match words with
    | [] -> given
    | "--quick" :: rest -> parse { given with IsQuick = true } rest
    | "--seed" :: seed :: rest when fst (Int32.TryParse seed) -> parse { given with Seed = int seed } rest
    | "--out" :: folder :: rest -> parse { given with Folder = folder } rest
    | word :: rest when not (word.StartsWith "--") -> parse { given with Files = given.Files @ [ word ] } rest
    | word :: _ ->
        eprintfn $"error: {word} is not understood. A study takes --quick, --seed N and --out DIR."
        exit 2

let arguments: Arguments =
    let folder = IO.Path.GetFullPath("../artifacts/studies", __SOURCE_DIRECTORY__)
    parse { IsQuick = false; Seed = 1; Folder = folder; Files = [] } (List.ofArray fsi.CommandLineArgs[1..])

/// The first, or in quick mode the second.
let fullOrQuick (full: 'Value) (quick: 'Value) : 'Value = if arguments.IsQuick then quick else full

let never: CancellationToken = CancellationToken.None

[<Literal>]
let LightSpeed = 299_792_458.0

/// The default method, and the paper's alone. Trials run side by side, so each gets one thread.
let refined: Options = Options.withThreads 1 Options.defaults

let alone: Options = Options.withRefine false refined

/// Runs a trial for each of `count` seeds. Every call gets the same ones, so that methods meet the same scenes and noise.
let trials (count: int) (trial: int -> 'Result) : 'Result[] =
    let random = Random arguments.Seed
    Array.init count (fun _ -> random.Next()) |> Array.Parallel.map trial

/// A path's parameter, in SI units or radians.
let valueOf (parameter: Parameter) (path: Path) : float = (Path.tryValue parameter path).Value

let pathsOf (estimate: Estimate) : Path[] = [| for found in estimate.Paths -> found.Path |]

/// The size of the difference between two angles, in degrees.
let degreesApart (a: float) (b: float) : float =
    Double.RadiansToDegrees(abs (Math.IEEERemainder(a - b, Math.Tau)))

let distance (a: float[]) (b: float[]) : float =
    sqrt (Array.sum (Array.map2 (fun x y -> (x - y) ** 2.0) a b))

let rms (values: float[]) : float = sqrt (Array.averageBy (fun value -> value * value) values)

let decibels (power: float) : float = 10.0 * log10 power

/// Prints rows of a label and numbers, to three digits, with a dash for NaN. The first heading is that of the labels.
let table (title: string) (headings: string list) (rows: (string * float list) list) : unit =
    let line (cells: string list) = printfn "| %s |" (String.Join(" | ", cells))

    let show (value: float) =
        if Double.IsNaN value then
            "-"
        else
            (decimal (float (sprintf "%.3g" value))).ToString Globalization.CultureInfo.InvariantCulture

    printfn $"\n{title}\n"
    line headings
    line (headings |> List.map (fun _ -> "---"))
    rows |> List.iter (fun (label, values) -> line (label :: List.map show values))

/// Ends the study with an error unless a claim holds.
let require (claim: string) (holds: bool) : unit =
    if not holds then
        eprintfn $"error: it does not hold that {claim}."
        exit 1

/// Plots that open without a network.
module Plot =
    open Plotly.NET

    /// Saves named curves. An axis is its title, and whether it is logarithmic.
    let curves
        (name: string)
        (x: string * bool)
        (y: string * bool)
        (lines: (string * (float * float) list) list)
        : unit =
        let scale (isLog: bool) =
            if isLog then StyleParam.AxisType.Log else StyleParam.AxisType.Linear

        Chart.combine [
            for label, points in lines -> Chart.Line(points, Name = label, ShowMarkers = (points.Length < 20))
        ]
        |> Chart.withTitle name
        |> Chart.withXAxisStyle (TitleText = fst x, AxisType = scale (snd x))
        |> Chart.withYAxisStyle (TitleText = fst y, AxisType = scale (snd y))
        |> Chart.withSize (900, 550)
        |> Chart.withDisplayOptionsStyle (PlotlyJSReference = Full)
        |> Chart.saveHtml (IO.Path.Combine((IO.Directory.CreateDirectory arguments.Folder).FullName, name + ".html"))

    /// Saves the cumulative distributions of named errors.
    let distributions (name: string) (title: string) (errors: (string * float[]) list) : unit =
        let steps (values: float[]) = [
            for i, value in Array.indexed (Array.sort values) -> value, float (i + 1) / float values.Length
        ]

        curves name (title, true) ("share of the paths", false) [ for label, values in errors -> label, steps values ]
