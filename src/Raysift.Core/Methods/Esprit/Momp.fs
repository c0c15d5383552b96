/// Multidimensional orthogonal matching pursuit, the baseline of Chen et al. Each mode has a dictionary of its own,
/// and an atom is found by searching one mode at a time instead of all their combinations.
module internal Raysift.Core.Momp

/// Rounds over the modes after the first choice in each. They end once no entry changes.
[<Literal>]
let private MaxRounds = 8

/// The dictionary entry that draws most energy from the rows of `fibres`.
let private bestEntry (workers: Workers) (atoms: Matrix) (fibres: Matrix) : int =
    let outputs = InnerProducts.all workers atoms fibres

    let best =
        Array.init atoms.Rows id |> Array.maxBy (fun entry -> Matrix.energy (outputs.Block(entry, 1)))

    Scratch.releaseMatrix outputs
    best

/// An entry for each mode: first from the last mode back, each against what the later ones leave; then each again
/// with all others fixed.
let private atomOf (workers: Workers) (dictionaries: Matrix[]) (residual: Matrix) : int[] =
    let entries = Array.zeroCreate dictionaries.Length
    let vector (mode: int) = dictionaries[mode].Block(entries[mode], 1)
    let mutable rest = residual

    for mode in entries.Length - 1 .. -1 .. 0 do
        let fibres = rest.Reshape(rest.Size / dictionaries[mode].Cols)
        entries[mode] <- bestEntry workers dictionaries[mode] fibres
        rest <- Polyadic.cross (vector mode) fibres

    let mutable rounds = MaxRounds

    while rounds > 0 do
        let before = Array.copy entries

        for mode in 0 .. entries.Length - 1 do
            entries[mode] <-
                bestEntry
                    workers
                    dictionaries[mode]
                    (Polyadic.along (residual.Reshape 1) (Array.init entries.Length vector) mode)

        rounds <- if entries = before then 0 else rounds - 1

    entries

/// Up to `count` paths on the dictionaries' grid, with all gains solved again after each.
let paths (problem: Problem) (count: int) : Path[] =
    let separable = Separable.create problem.Sounder
    let entries = separable.Modes |> Array.sumBy (fun mode -> 4.0 * float mode.Cells * float mode.Length)
    Guard.require (entries <= 6.7e7) "momp's dictionaries would be too large for this setup; use sage or rimax"
    let places, dictionaries = Array.unzip (Array.map Harmonic.dictionary separable.Modes)

    let extend (known: Path[]) (_: int) =
        let entries = atomOf problem.Workers dictionaries (Problem.residual problem known)
        let values = separable.ValuesOf(Array.map2 Array.get places entries)

        if known |> Array.exists (fun path -> path.Values = values) then
            known
        else
            (Problem.project problem (Array.append known [| Path.at values |])).Paths

    Array.fold extend [||] (Array.init count id)
