namespace Raysift.Core

open System
open System.Numerics

/// A copy of every path, this much later and with about this gain at the carrier.
[<NoComparison>]
type internal CableEcho = {
    Delay: float
    Gain: Complex
    /// Whether paths from several directions show it.
    IsShared: bool
}

/// A set of unknowns of the hardware that have one prior. Each is in nepers or radians.
[<RequireQualifiedAccess; NoComparison>]
type internal FlawShape =
    | Levels
    /// Levels that rise evenly across the array, as a scanner's drift or a source's pattern makes them: their RMS along three axes.
    /// Left to the paths, that takes a twin beside each strong one.
    | Tilt
    | Phases
    /// A port's delay, as its phase at the band's edge.
    | Delays
    /// A port's displacement along three axes, as a phase at the carrier.
    | Offsets
    /// A complex coefficient for each distance. Its prior falls as 1 / distance.
    | Coupling
    /// The logarithm of the response, as Legendre polynomials up to this degree.
    | Ripple of degree: int
    /// The rest of the response: for each echo, a factor on its gain and the slope of that over the band.
    | Echoes of CableEcho[]
    /// The logarithm of a response that differs at random from tone to tone, as phase noise makes it.
    | Tones
    /// Each path's curvature, as its RMS phase over the array.
    | Curvature
    /// A relative error of each strong path at each port. It is integrated out, and so acts as noise at that path's delay.
    /// Of degree 1 it grows over the band, and reaches a cell to either side.
    | Errors of degree: int

/// One flaw in the fit.
[<NoComparison; NoEquality>]
type internal FlawTerm = {
    Shape: FlawShape
    /// Its end, among the hardware's. Ripple has none.
    End: int option
    /// For each of its shared blocks. There are none while all are 0.
    Values: float[][]
    /// Of the prior.
    Variance: float
}

module internal FlawTerm =

    /// The most entries of the slopes that one term keeps: 128 MiB.
    [<Literal>]
    let private MaxEntries = 8_388_608

    /// The lowest and the highest degree of a ripple that is tried. One of degree n spreads a path over about n / 2 cells either way.
    [<Literal>]
    let MinDegree = 4

    [<Literal>]
    let MaxDegree = 32

    let kind (shape: FlawShape) : FlawKind =
        match shape with
        | FlawShape.Levels
        | FlawShape.Tilt
        | FlawShape.Phases -> FlawKind.PortGains
        | FlawShape.Delays -> FlawKind.PortDelays
        | FlawShape.Offsets -> FlawKind.Positions
        | FlawShape.Coupling -> FlawKind.Coupling
        | FlawShape.Ripple _
        | FlawShape.Echoes _
        | FlawShape.Tones -> FlawKind.Ripple
        | FlawShape.Curvature -> FlawKind.Wavefront
        | FlawShape.Errors _ -> FlawKind.Unexplained

    /// Whether a kind spreads a path over all beams at its own delay.
    let isAtPorts (kind: FlawKind) : bool =
        kind = FlawKind.PortGains
        || kind = FlawKind.PortDelays
        || kind = FlawKind.Positions
        || kind = FlawKind.BadSamples

    /// The widest prior. Levels and a shared response leave a path's peak where it is, and may be off by a neper. Any other error
    /// of half a radian takes a fifth of the peak, and beyond that the setup no longer describes the array.
    let maxVariance (shape: FlawShape) : float =
        if shape.IsLevels || shape.IsTilt || kind shape = FlawKind.Ripple then
            1.0
        else
            0.25

    /// A ripple with another degree, and without any coefficients beyond that.
    let reshaped (shape: FlawShape) (term: FlawTerm) : FlawTerm =
        match shape with
        | FlawShape.Ripple degree -> {
            term with
                Shape = shape
                Values = Array.map (Array.truncate (2 * degree + 2)) term.Values
          }
        | _ -> term

    /// The middle of the band and half its width.
    let private extent (band: Band) : float * float =
        let first, last = Band.frequency band 0, Band.frequency band (band.Count - 1)
        (first + last) / 2.0, (last - first) / 2.0

    let private polynomials (band: Band) (degree: int) : Matrix =
        let (middle, half), rows = extent band, Matrix(degree + 1, band.Count)

        for col, point in Array.indexed (Band.frequencies band) do
            let x, at = (point - middle) / half, fun (n: int) -> if n < 0 then 0.0 else rows.Re[rows.Start n + col]
            rows.Re[col] <- 1.0

            for n in 1..degree do
                rows.Re[rows.Start n + col] <-
                    (float (2 * n - 1) * x * at (n - 1) - float (n - 1) * at (n - 2)) / float n

        rows

    let private known: Memo<Band, Matrix> = Memo()

    /// Legendre's polynomials (rows) over the band.
    let private legendre (band: Band) (degree: int) : Matrix =
        known.Of(band, fun () -> polynomials band MaxDegree).Block(0, degree + 1)

    let private asComplex (pairs: float[]) : Complex[] =
        Array.chunkBySize 2 pairs |> Array.map (fun pair -> Complex(pair[0], pair[1]))

    /// The sum of some functions (rows) with these complex coefficients, at each frequency.
    let private combined (functions: Matrix) (coefficients: float[]) : Complex[] =
        let row = Products.multiply (Matrix.ofRow (asComplex coefficients)) functions
        Array.init row.Cols (fun col -> row[0, col])

    /// A ripple's logarithm at each frequency.
    let private logsOf (band: Band) (coefficients: float[]) : Complex[] =
        combined (legendre band (coefficients.Length / 2 - 1)) coefficients

    /// Each echo's response over the band, and that times the distance from the band's middle (rows).
    let echoFunctions (band: Band) (echoes: CableEcho[]) : Matrix =
        let middle, half = extent band

        Matrix.stack [|
            for echo in echoes do
                for power in 0..1 ->
                    Band.frequencies band
                    |> Array.map (fun point ->
                        echo.Gain
                        * Complex.FromPolarCoordinates(1.0, -Math.Tau * (point - band.Carrier) * echo.Delay)
                        * pown ((point - middle) / half) power)
                    |> Matrix.ofRow
        |]

    /// The echoes of a term, if it has any.
    let echoesOf (term: FlawTerm) : CableEcho[] =
        match term.Shape with
        | FlawShape.Echoes echoes -> echoes
        | _ -> [||]

    /// The term of some echoes, after any that are `known`.
    let withEchoes (echoes: CableEcho[]) (known: FlawTerm option) : FlawTerm =
        let earlier = Option.toArray known

        {
            Shape = FlawShape.Echoes(Array.append (Array.collect echoesOf earlier) echoes)
            End = None
            Values = [|
                Array.append
                    (earlier |> Array.collect _.Values[0])
                    (echoes |> Array.collect (fun _ -> [| 1.0; 0.0; 0.0; 0.0 |]))
            |]
            Variance = 0.25
        }

    /// The response at each frequency, with these factors on the echoes' functions.
    let private echoed (functions: Matrix) (factors: float[]) : Complex[] =
        combined functions factors |> Array.map ((+) Complex.One)

    /// A ripple with a mean power of 1 and a mean group delay of 0 where it passes power, and the delay that the paths take over.
    let centred (band: Band) (coefficients: float[]) : float[] * float =
        let logs, (middle, half) = logsOf band coefficients, extent band

        let powers =
            Array.map2 (fun (z: Complex) weight -> exp (2.0 * z.Real) * weight * weight) logs (Band.weights band)

        let mean (values: float[]) = Reals.inner powers values / Array.sum powers

        let places, phases =
            Band.frequencies band |> Array.map (fun point -> (point - middle) / half), logs |> Array.map _.Imaginary

        let apart = Array.map ((+) -(mean places)) places

        let slope, result =
            mean (Reals.product apart phases) / max (mean (Reals.product apart apart)) 1e-300, Array.copy coefficients

        result[0] <- result[0] - log (Array.sum powers / float (Band.live band)) / 2.0
        result[1] <- result[1] - (mean phases - slope * mean places)
        result[3] <- result[3] - slope
        result, -slope / (Math.Tau * half)

    /// The ports' places along three axes, from their centre and over their RMS distance from it.
    let private coordinates (ports: Ports) : float[][] =
        let centred =
            ports.Places
            |> Array.map (fun place -> [| place.X; place.Y; place.Z |])
            |> Array.transpose
            |> Array.map (fun axis -> Array.map ((+) -(Array.average axis)) axis)

        let squares = centred |> Array.sumBy (fun axis -> Reals.inner axis axis)
        Array.map (Reals.scaled (sqrt (float ports.Count / max squares 1e-300))) centred

    /// The term's values as a flaw. Curvatures and errors belong to the paths, and give none.
    let toFlaw (band: Band) (all: Ports[]) (term: FlawTerm) : Flaw option =
        let ports = lazy all[term.End.Value]

        let flaw (values: float[][]) =
            Some(
                Flaws.ofValues (kind term.Shape) (if term.End.IsSome then ports.Value.Place else FlawPlace.Band) values
            )

        let withLogs (places: float[]) (logs: Complex[]) = flaw (Array.append [| places |] (Flaws.ofLogs logs))

        let withLevels (levels: float[]) =
            flaw (Flaws.ofLogs (levels |> Array.map (fun level -> Complex(level, 0.0))))

        match term.Shape with
        | _ when term.Values.Length = 0 -> None
        | FlawShape.Levels -> withLevels term.Values[0]
        | FlawShape.Tilt ->
            withLevels (Array.transpose (coordinates ports.Value) |> Array.map (Reals.inner (Array.concat term.Values)))
        | FlawShape.Phases -> flaw (Flaws.ofLogs (term.Values[0] |> Array.map (fun phase -> Complex(0.0, phase))))
        | FlawShape.Delays -> flaw [| Reals.scaled (1.0 / Math.Tau / snd (extent band)) term.Values[0] |]
        | FlawShape.Offsets ->
            flaw (Array.map (Reals.scaled (1.0 / Ports.wavenumber ports.Value band.Carrier)) term.Values)
        | FlawShape.Coupling ->
            withLogs
                (ports.Value.Neighbours.Value[.. term.Values.Length - 1] |> Array.map _.Distance)
                (term.Values |> Array.collect asComplex |> Array.map Complex.Log)
        | FlawShape.Ripple _ -> withLogs (Band.frequencies band) (logsOf band term.Values[0])
        | FlawShape.Echoes echoes ->
            withLogs (Band.frequencies band) (Array.map Complex.Log (echoed (echoFunctions band echoes) term.Values[0]))
        | FlawShape.Tones -> withLogs (Band.frequencies band) (asComplex term.Values[0])
        | FlawShape.Curvature
        | FlawShape.Errors _ -> None

    /// The prior's variance in one of a term's blocks, over the term's.
    let shareOf (all: Ports[]) (term: FlawTerm) (block: int) : float =
        if term.Shape.IsCoupling then
            let neighbours = all[term.End.Value].Neighbours.Value
            (neighbours[0].Distance / neighbours[block].Distance) ** 2.0
        else
            1.0

    /// The term's shared blocks, for `paths`, the strongest first, that give `signal` in the `model` of some hardware.
    /// `partitions` has each end's ports, and last the whole.
    let blocks
        (workers: Workers)
        (hardware: Hardware, partitions: Partition[])
        (model: Model, paths: Path[], signal: Matrix)
        (term: FlawTerm)
        : SharedBlock[] =
        let band, whole, both =
            hardware.Sounder.Band, Array.last partitions, [| Complex.One; Complex.ImaginaryOne |]

        let ports, affordable = lazy hardware.Ends[term.End.Value].Ports, max 3 (MaxEntries / signal.Size)

        let byPort (factors: Complex[]) (slope: Matrix) = {
            Slope = slope
            Groups = partitions[term.End.Value]
            Basis = None
            Factors = factors
        }

        let varied (variant: FlawedModel.Variant) =
            FlawedModel.synthesis workers (FlawedModel.create hardware variant) paths

        match term.Shape with
        | FlawShape.Levels -> [| byPort [| Complex.One |] signal |]
        | FlawShape.Tilt ->
            coordinates ports.Value
            |> Array.map (fun axis ->
                let slope = Matrix.copy signal

                Matrix.scaleRows
                    (Matrix.ofRow (ports.Value.OfRow |> Array.map (fun port -> Complex(axis[port], 0.0))))
                    slope

                SharedBlock.ofTensor slope)
        | FlawShape.Phases -> [| byPort [| Complex.ImaginaryOne |] signal |]
        | FlawShape.Delays ->
            let slope = Matrix.copy signal

            Matrix.scaleColumns
                (Band.frequencies band |> Array.map (fun point -> (point - band.Carrier) / snd (extent band)))
                slope

            [| byPort [| -Complex.ImaginaryOne |] slope |]
        | FlawShape.Offsets ->
            [| Vec3.create 1.0 0.0 0.0; Vec3.create 0.0 1.0 0.0; Vec3.create 0.0 0.0 1.0 |]
            |> Array.map (fun axis ->
                byPort [| Complex.ImaginaryOne |] (varied (FlawedModel.Variant.Displaced(ports.Value.Place, axis))))
        | FlawShape.Coupling ->
            Array.truncate affordable ports.Value.Neighbours.Value
            |> Array.map (fun some -> {
                Slope = varied (FlawedModel.Variant.Coupled(ports.Value.Place, some))
                Groups = whole
                Basis = None
                Factors = both
            })
        | FlawShape.Ripple degree -> [|
            {
                Slope = signal
                Groups = whole
                Basis = Some(legendre band degree)
                Factors = both
            }
          |]
        | FlawShape.Echoes echoes ->
            let functions = echoFunctions band echoes
            let inverse = Matrix.ofRow (Array.map Complex.Reciprocal (echoed functions term.Values[0]))

            for row in 0 .. functions.Rows - 1 do
                Matrix.multiplyEntries 1.0 inverse (functions.Block(row, 1))

            [| { Slope = signal; Groups = whole; Basis = Some functions; Factors = both } |]
        | FlawShape.Tones -> [|
            {
                Slope = signal
                Groups = whole
                Basis = Some(Matrix.identity band.Count)
                Factors = both
            }
          |]
        | FlawShape.Curvature -> [||]
        | FlawShape.Errors degree ->
            let shape = Array.sub (legendre band degree).Re (degree * band.Count) band.Count

            Array.truncate (min affordable (LocalFit.MaxNeighbours / (1 + degree))) paths
            |> Array.map (fun path ->
                let slope = FlawedModel.synthesis workers model [| path |]
                Matrix.scaleColumns (Reals.scaled (sqrt (float (2 * degree + 1))) shape) slope
                byPort both slope)
