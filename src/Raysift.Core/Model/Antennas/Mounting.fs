/// From antennas as a user describes them to those of a sounder's model.
module internal Raysift.Core.Mounting

/// Beams that make white noise white again, of the same mean power, and the matrix that undoes that.
let private whitened (beams: Matrix) : Matrix * Matrix option =
    Guard.within "the number of beams with noise before them" 1.0 (float Hermitian.MaxOrder) (float beams.Rows)
    let values, vectors = Hermitian.eigen (Matrix.conjugate (Polyadic.cross beams beams))

    Guard.require
        (Array.min values > 1e-10 * Array.max values)
        "noise before the beams needs independent beams, and no more than there are elements"

    let root (power: float) =
        Hermitian.map (fun value -> (value / Array.average values) ** power) (values, vectors)

    Products.multiply (root -0.5) beams, Some(root 0.5)

/// The antennas with their beams as a receiver applies them, and whitened if the noise is coloured by them.
let receiving (antennas: Antennas) : Antennas =
    let apply (beams: Matrix) =
        if antennas.NoiseFirst then
            whitened (Matrix.conjugate beams)
        else
            Matrix.conjugate beams, None

    let alongZ, alongY = Option.map apply antennas.BeamsZ, Option.map apply antennas.BeamsY

    {
        antennas with
            BeamsY = Option.map fst alongY
            BeamsZ = Option.map fst alongZ
            NoiseRoots = [| Option.bind snd alongZ; Option.bind snd alongY |]
    }

/// Refuses parts that do not fit each other, or a band from the lowest to the highest frequency.
let check (band: float * float) (antennas: Antennas) : unit =
    let count = Antennas.elements antennas

    antennas.Dead
    |> Array.iter (float >> Guard.within "the number of a dead element" 0.0 (float (count - 1)))

    Guard.require (antennas.Dead.Length < count) "every element is dead"

    Guard.require
        (antennas.SwitchTimes.Length = 0 || antennas.SwitchTimes.Length = Antennas.outputs antennas)
        ("the switch has "
         + string antennas.SwitchTimes.Length
         + " times for "
         + string (Antennas.outputs antennas)
         + " elements or beams")

    let radius = Antennas.corners antennas |> Array.map Vec3.length |> Array.max

    Guard.require (antennas.Ranges.IsNone || radius > 0.0) "one element at the origin sees no wavefront"
    Guard.require (antennas.Ranges.IsSome || not antennas.Spreading) "spreading needs a spherical wavefront"

    Guard.require
        (not (antennas.Monostatic && Antennas.isPolarised antennas))
        "a monostatic array cannot have a polarisation"

    Guard.require
        (antennas.Pilots.IsNone
         || (antennas.Views.Length = 1 && antennas.Pattern.IsIsotropic && Antennas.isPlain antennas))
        "users have one plain antenna each"

    for axis, length, beams in
        [| "y", Antennas.perTier antennas, antennas.BeamsY; "z", antennas.Tiers, antennas.BeamsZ |] do
        for weights in Option.toArray beams do
            Guard.require
                (weights.Cols = length && length > 1)
                ("the beams along "
                 + axis
                 + " have "
                 + string weights.Cols
                 + " rows, but need one for each of two or more elements, and there are "
                 + string length)

            Guard.require
                ((Bases.extend (ResizeArray()) weights).Length
                 >= (if axis = "z" && antennas.Elevation.IsSome then 1 else 2))
                ("the beams along " + axis + " cannot tell directions apart; that takes two different ones")

    for table in Option.toArray (Pattern.table antennas.Pattern) do
        Guard.require
            (table.Elements = count || (table.Elements = 1 && not table.AtOrigin))
            ("the pattern has tables for "
             + string table.Elements
             + " of the array's "
             + string count
             + " elements")

        Guard.require
            (table.Fields = 1 || antennas.Slants.Length = 0)
            "the pattern's field components set the polarisation, so no other can be given"

        Guard.require
            (table.Fields = 2 || table.Ports <= max 1 antennas.Slants.Length)
            "the pattern has two ports, so it needs both field components or a polarisation for each"

        PatternTable.checkBand table band

/// The antennas as the model has them. Where the stack is no factor of the response, all rows make one tier.
let modelled (antennas: Antennas) : Antennas =
    if
        Antennas.isUpright antennas
        && antennas.Dead.Length + antennas.SwitchTimes.Length = 0
        && antennas.Ranges.IsNone
        && not (Antennas.isIndividual antennas)
    then
        antennas
    else
        let rows = [|
            for tier in 0 .. antennas.Tiers - 1 do
                for row in antennas.Rows do
                    {
                        row with
                            First = {
                                row.First with
                                    Z = row.First.Z + antennas.Base + float tier * antennas.TierSpacing
                            }
                            Facing = if Antennas.isIndividual antennas then 0.0 else row.Facing
                    }
        |]

        let weights (beams: Matrix option) (count: int) =
            beams |> Option.defaultWith (fun () -> Matrix.identity count)

        let joint () =
            MatrixProducts.kroneckerOf
                (weights antennas.BeamsZ antennas.Tiers)
                (weights antennas.BeamsY (Antennas.perTier antennas))

        {
            antennas with
                Rows = rows
                Tiers = 1
                Base = 0.0
                BeamsY = (if Antennas.hasBeams antennas then Some(joint ()) else None)
                BeamsZ = None
        }
