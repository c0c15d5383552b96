/// The model of a sounder with flaws, for samples that `Hardware.weighted` has prepared.
module internal Raysift.Core.FlawedModel

open System
open System.Numerics

/// The model itself, or its derivative by a flaw at one end.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type Variant =
    | Itself
    /// By a displacement of every port along one of the array's own axes, in radians at the carrier, over j.
    | Displaced of FlawPlace * axis: Vec3
    /// By the coupling between some neighbours.
    | Coupled of FlawPlace * Neighbours

let private waveOf (ports: Ports) (values: float[]) : Element.Wave =
    Element.wave values[int ports.Side.Manifold.Azimuth] values[int ports.Side.Manifold.Elevation]

/// Each entry times exp(j k u.offset).
let private displaced (own: EndHardware) (frequency: float) (aperture: Aperture) : Aperture =
    let ports, manifold = own.Ports, own.Ports.Side.Manifold

    let phases =
        Array.map2
            (fun pose port -> Pose.outer pose (Vec3.scale (Ports.wavenumber ports frequency) own.Offsets[port]))
            ports.Poses
            ports.OfEntry

    aperture
    |> Aperture.changed (fun values rows ->
        let wave, turns = waveOf ports values, Matrix(1, rows.Cols)

        for slope in 1 .. min (rows.Rows - 1) manifold.Unknowns.Length do
            let change = Element.change wave (if manifold.Unknowns[slope - 1] = manifold.Azimuth then 0 else 1)

            for i in 0 .. rows.Cols - 1 do
                let turn, here = Vec3.dot change phases[i], rows.Start slope + i
                rows.Re[here] <- rows.Re[here] - turn * rows.Im[rows.Offset + i]
                rows.Im[here] <- rows.Im[here] + turn * rows.Re[rows.Offset + i]

        for i in 0 .. rows.Cols - 1 do
            let struct (sine, cosine) = Math.SinCos(Vec3.dot wave.Direction phases[i])
            turns.Re[i] <- cosine
            turns.Im[i] <- sine

        for row in 0 .. rows.Rows - 1 do
            Matrix.multiplyEntries 1.0 turns (rows.Block(row, 1)))

/// Each entry times `own`, plus what leaks to it from its neighbours.
let private coupled (own: float) (leaks: (Neighbours * Complex)[]) : Aperture -> Aperture =
    Aperture.changed (fun _ rows ->
        let plain = Matrix.copy rows
        Matrix.scalePlanes own own rows

        for neighbours, leak in leaks do
            let u, v = leak.Real, leak.Imaginary

            for row in 0 .. rows.Rows - 1 do
                for pair in 0 .. neighbours.Targets.Length - 1 do
                    let target, source =
                        rows.Start row + neighbours.Targets[pair], plain.Start row + neighbours.Sources[pair]

                    rows.Re[target] <- rows.Re[target] + u * plain.Re[source] - v * plain.Im[source]
                    rows.Im[target] <- rows.Im[target] + u * plain.Im[source] + v * plain.Re[source])

/// An end's apertures at one frequency, as one with its flaws.
let private atEnd (variant: Variant) (own: EndHardware) (frequency: float) (apertures: Aperture[]) : Aperture =
    let ports, manifold = own.Ports, own.Ports.Side.Manifold
    let applyIf (condition: bool) (change: Aperture -> Aperture) = if condition then change else id
    let angles = manifold.Azimuth, manifold.Elevation, manifold.Range

    let alongAxis (axis: Vec3) (values: float[]) =
        let direction = Vec3.scale (frequency / manifold.Carrier) (waveOf ports values).Direction
        Matrix.scaleColumns (ports.Poses |> Array.map (fun pose -> Vec3.dot direction (Pose.outer pose axis)))

    let mixed =
        match variant with
        | Variant.Coupled(place, neighbours) when place = ports.Place -> coupled 0.0 [| neighbours, Complex.One |]
        | Variant.Displaced(place, axis) when place = ports.Place ->
            Aperture.changed (alongAxis axis) >> coupled 1.0 own.Coupling
        | _ -> applyIf (own.Coupling.Length > 0) (coupled 1.0 own.Coupling)

    Aperture.joined apertures
    |> applyIf
        own.Curvature.IsSome
        (Wavefront.curved
            manifold.Antennas
            (Antennas.passes manifold.Antennas * frequency, ports.Positions)
            angles
            false)
    |> (if own.Offsets |> Array.exists (fun offset -> Vec3.length offset > 0.0) then
            displaced own frequency
        else
            id)
    |> mixed
    |> Aperture.times (Matrix.ofRow (ports.OfEntry |> Array.map (Array.get (Hardware.portGains own))))

let private isOne (gain: Complex) : bool = gain.Real = 1.0 && gain.Imaginary = 0.0

/// Whether an end responds as the setup says. Its apertures then stay apart, which makes a large panel's Gram matrices many times cheaper.
let private isSound (variant: Variant) (own: EndHardware) : bool =
    variant.IsItself
    && own.Curvature.IsNone
    && own.Coupling.Length = 0
    && own.Offsets |> Array.forall (fun offset -> Vec3.length offset = 0.0)
    && Array.forall isOne (Hardware.portGains own)

/// The curvature that an end's paths get, of either sign, up to a source at twice the array's radius.
let private curvatureOf (own: EndHardware) (ridge: float) : Unknown =
    let limit = 0.5 / (own.Ports.Positions |> Array.map Vec3.length |> Array.max)

    {
        ParameterBlock.unknown own.Ports.Side.Manifold.Range (Ports.curvatureRate own.Ports) (2.0 * limit) infinity with
            Limits = Some(-limit, limit)
            Ridge = ridge
    }

let create (hardware: Hardware) (variant: Variant) : Model =
    let sounder, plain = hardware.Sounder, hardware.Sounder.Model
    let added = hardware.Ends |> Array.choose (fun own -> own.Curvature |> Option.map (curvatureOf own))

    let flawed, tones = hardware.Ends |> Array.filter (isSound variant >> not), Hardware.toneGains hardware

    let arraysAt (frequency: float) (modes: Aperture[]) = [|
        if sounder.Series.IsMoving then
            modes[0]

        for side in sounder.Ends do
            let apertures = Array.sub modes side.FirstMode side.Manifold.Apertures.Length

            match flawed |> Array.tryFind (fun own -> own.Ports.Side.FirstMode = side.FirstMode) with
            | Some own -> atEnd variant own frequency apertures
            | None -> yield! apertures
    |]

    let sweep =
        Array.last plain.Apertures
        |> (if Array.forall isOne tones then id else Aperture.times (Matrix.ofRow tones))

    let components =
        Model.components plain
        |> Array.map (fun modes -> Array.append (arraysAt sounder.Band.Carrier modes) [| sweep |])

    let atNode (node: FrequencyNode) = {
        node with
            Arrays = Array.map (arraysAt (sounder.Band.Carrier + node.Offset)) node.Arrays
    }

    let fold (values: float[]) =
        plain.Fold values

        for { Parameter = parameter; Span = span } in added do
            values[int parameter] <- Math.Clamp(values[int parameter], -span / 2.0, span / 2.0)

    {
        plain with
            Apertures = components[0]
            Others = components[1..]
            SubBands =
                plain.SubBands |> Array.map (fun subBand -> { subBand with Nodes = Array.map atNode subBand.Nodes })
            Unknowns = Array.append plain.Unknowns added
            Fold = fold
    }

/// What some paths give in a model.
let synthesis (workers: Workers) (model: Model) (paths: Path[]) : Matrix =
    let tensor = Model.empty model
    Model.accumulate workers model 1.0 paths tensor
    tensor

/// What the hardware measures of some paths.
let measured (workers: Workers) (hardware: Hardware) (paths: Path[]) : Matrix =
    Hardware.weighted hardware -1.0 (synthesis workers (create hardware Variant.Itself) paths)
