namespace Raysift.Core

open System

/// The diffuse scattering that a flaw of the strong paths could take up: all beams at a path's delay, and its own beam after it.
[<NoComparison; NoEquality>]
type internal NearScattering = {
    /// Its strongest modes, which weight the fit of the flaws.
    Modes: RandomModes
    /// Whether they include the other beams, which too many ports rule out.
    HasBeams: bool
    /// The power a cell after the strongest path, at a port and in its beam, or 0 if no cluster is there.
    AtPorts: float
    AtStrongest: float
}

module internal NearScattering =

    /// The most modes, and the most ports at an end that has any. They only set the cost: what is left out counts as noise.
    [<Literal>]
    let private MaxModes = 128

    [<Literal>]
    let private MaxPorts = 144

    let none: NearScattering = { Modes = RandomModes.none; HasBeams = false; AtPorts = 0.0; AtStrongest = 0.0 }

    /// Unit responses across the ports and along the band, and the scattering's power in their product.
    [<NoComparison; NoEquality>]
    type private Mode = { Ports: Lazy<Matrix>; Band: Matrix; Power: float }

    let private later (sounder: Sounder) (path: Path) (cells: int) : Path = {
        path with
            Values =
                Array.updateAt
                    (int Parameter.Delay)
                    (path.Values[int Parameter.Delay] + float cells * Aperture.Cell / Band.rate sounder.Band)
                    path.Values
    }

    /// Unit responses along the band, some cells after a path.
    let private sweeps (sounder: Sounder) (path: Path) (cells: int[]) : Matrix =
        cells
        |> Array.map (fun own -> Aperture.response (later sounder path own).Values (Array.last sounder.Model.Apertures))
        |> Matrix.stack
        |> Matrix.unitRows

    /// The unit derivative of such a response by delay. Errors of delay have it, and so has the leakage of a cluster's onset.
    let private slopeOf (band: Band) (sweep: Matrix) : Matrix =
        let slope, frequencies = Matrix.copy sweep, Band.frequencies band
        Matrix.scaleColumns (Array.map ((+) -(Reals.inner (Matrix.powers sweep 0) frequencies)) frequencies) slope
        Matrix.unitRows slope

    /// The power of each cluster (second index) in each of some responses along the band, at isotropic antennas.
    let private alongBand (covariance: Covariance) (responses: Matrix) : float[][] =
        Covariance.alongBand (Covariance.fourier covariance.Sounder) covariance responses
        |> Array.map (fun byTerm -> Reals.scaled covariance.Noise byTerm[1..])

    let private portGains (covariance: Covariance) : float[] =
        covariance.Terms[1..] |> Array.map (_.Gains >> Array.fold (*) 1.0)

    /// Each cluster's power a cell after a path. All are 0 if that tail is not in the residual: a tenth of its power or less, which
    /// fading gives two cells of one beam once in fifty times. A flaw has then made the cluster.
    let private powersAfter (workers: Workers) (covariance: Covariance, residual: Matrix) (path: Path) : float[] =
        // At whole cells after the path, nothing leaks from its own delay.
        let probes = sweeps covariance.Sounder path [| 1; 2 |]
        let powers = alongBand covariance probes
        let measured = Matrix.energy (InnerProducts.all workers probes residual) / float residual.Rows
        let expected = powers |> Array.sumBy (Reals.inner (portGains covariance))
        Reals.scaled (if measured > Additions.PeakRange * expected then 1.0 else 0.0) powers[0]

    /// The modes in all beams at a path's delay, for clusters of these powers. Two ends are taken to be independent.
    let private beamsOf (workers: Workers) (covariance: Covariance) (powers: float[]) (path: Path) : Mode[] =
        let total, sweep = Reals.inner powers (portGains covariance), sweeps covariance.Sounder path [| 0 |]

        let atEnd (side: int) (grid: SteeringGrid) =
            let density, white = Covariance.mixture covariance.Terms[1..] (side, grid) powers
            let outputs = SteeringGrid.outputs workers grid (Matrix.identity (SteeringGrid.ports grid))
            let values, vectors = Hermitian.eigen (SteeringGrid.compress workers outputs (Some density))
            Scratch.releaseMatrix outputs
            values |> Array.mapi (fun i value -> (value + white) / total, [| vectors.Block(i, 1) |])

        let eigen =
            Array.mapi atEnd covariance.Grids
            |> Array.fold
                (fun all own -> Array.allPairs all own |> Array.map (fun ((a, x), (b, y)) -> a * b, Array.append x y))
                [| total, [| Matrix.identity 1 |] |]

        Array.allPairs eigen [| sweep; slopeOf covariance.Sounder.Band sweep |]
        |> Array.map (fun ((power, vectors), band) -> {
            Ports = lazy (MatrixProducts.byRows 1 vectors)
            Band = band
            Power = power
        })

    /// Each cluster's gain in a path's beam.
    let private beamGains (workers: Workers) (covariance: Covariance) (path: Path) : float[] =
        Array.map2
            (fun level power -> level * covariance.Noise / max power 1e-300)
            (DiffuseLevel.byTerm workers (Whitening.none covariance) false [| path |]).[0].[0].[1..]
            (alongBand covariance (sweeps covariance.Sounder path [| 0 |])).[0]

    /// The modes in a path's own beam a cell apart, as far as a ripple reaches, except at places that are `taken`; and all those places. Before the path only the
    /// clusters of earlier ones count: one that starts within the reach of a ripple may be the path's own ripple.
    let private tailOf
        (workers: Workers)
        (covariance: Covariance)
        (taken: Path[])
        (path: Path, gains: float[])
        : Mode[] * Path[] =
        let sounder = covariance.Sounder

        let isFree (place: Path) =
            taken
            |> Array.forall (fun other ->
                Model.offsets sounder.Model place.Values other.Values |> Array.exists (fun cells -> abs cells > 0.5))

        let reach = min FlawTerm.MaxDegree (Band.cells sounder.Band - 1) / 2
        let all = Array.append [| 0..reach |] [| -reach .. -1 |]
        let responses = sweeps sounder path all

        let ofEarlier =
            covariance.Terms[1..]
            |> Array.map2
                (fun gain term ->
                    if
                        abs (Model.offsets sounder.Model path.Values term.Cluster.Slots).[0] > float FlawTerm.MinDegree
                    then
                        gain
                    else
                        0.0)
                gains

        let levels =
            alongBand covariance responses
            |> Array.map2 (fun cell -> Reals.inner (if cell < 0 then ofEarlier else gains)) all

        let cells =
            Array.init all.Length id
            |> Array.filter (fun i -> levels[i] > covariance.Noise && isFree (later sounder path all[i]))

        let ports =
            lazy
                (let response = Model.empty sounder.Model
                 Model.accumulate workers sounder.Model 1.0 [| path |] response
                 Matrix.unitRows (InnerProducts.all workers (responses.Block(0, 1)) response))

        [|
            yield {
                Ports = ports
                Band = slopeOf sounder.Band (responses.Block(0, 1))
                Power = levels[1]
            }
            for i in cells -> { Ports = ports; Band = responses.Block(i, 1); Power = levels[i] }
        |],
        Array.append taken (cells |> Array.map (fun i -> later sounder path all[i]))

    let private joined (rest: float) (modes: Mode[]) : RandomModes =
        let band = Matrix.stack (modes |> Array.map _.Band)
        Matrix.scaleRows (Matrix.ofRow (modes |> Array.map (fun mode -> Numerics.Complex(sqrt mode.Power, 0.0)))) band

        {
            Arrays = Matrix.stack (modes |> Array.map _.Ports.Value)
            Band = band
            Rest = rest
        }

    /// The scattering around some paths, the strongest first. A mode disturbs the flaws by its power times its path's share in their
    /// evidence. That is the path's energy over the noise, against the strongest path's over the scattering in its beam.
    let private around (workers: Workers) (covariance: Covariance, residual: Matrix) (paths: Path[]) : NearScattering =
        let model = covariance.Sounder.Model
        let powers = Array.map (powersAfter workers (covariance, residual)) paths
        let gains = Array.map (beamGains workers covariance) paths
        let inBeam = Array.map2 Reals.inner powers gains
        let energies = Atom.energies model paths

        let shares =
            energies
            |> Array.map (fun energy -> min 1.0 (energy / energies[0] * (1.0 + inBeam[0] / covariance.Noise)))

        let covered =
            Array.init paths.Length id |> Array.filter (fun k -> shares[k] * inBeam[k] > covariance.Noise)

        let isFirstAtDelay (k: int) =
            covered
            |> Array.forall (fun l -> l >= k || abs (Model.offsets model paths[k].Values paths[l].Values).[0] > 0.5)

        let isSmall =
            covariance.Grids |> Array.forall (fun grid -> SteeringGrid.ports grid <= MaxPorts)
            && Array.fold (fun rows grid -> rows * SteeringGrid.ports grid) 1 covariance.Grids = residual.Rows

        let tails, _ =
            covered |> Array.map (fun k -> paths[k], gains[k]) |> Array.mapFold (tailOf workers covariance) [||]

        let disturbing (k: int) (tail: Mode[]) =
            let hasBeams = isSmall && residual.Rows > 1 && isFirstAtDelay k

            Array.append tail (if hasBeams then beamsOf workers covariance powers[k] paths[k] else [||])
            |> Array.map (fun mode -> mode, shares[k] * mode.Power)

        let ranked, disturbances =
            Array.map2 disturbing covered tails
            |> Array.concat
            |> Array.filter (fun (_, power) -> power > covariance.Noise)
            |> Array.sortBy (fun (_, power) -> -power)
            |> Array.unzip

        // Other beams at other cells have no modes, and a flaw moves up to a tenth of a path there.
        let elsewhere =
            Additions.PeakRange
            * (Array.map3
                (fun share own level -> share * (Reals.inner own (portGains covariance) - level / float residual.Rows))
                shares
                powers
                inBeam
               |> Array.max)

        if ranked.Length = 0 then
            none
        else
            {
                Modes =
                    joined
                        (Array.fold max (max 0.0 elsewhere) disturbances[MaxModes..])
                        (Array.truncate MaxModes ranked)
                HasBeams = isSmall
                AtPorts = Reals.inner powers[0] (portGains covariance)
                AtStrongest = if covered[0] = 0 then inBeam[0] else 0.0
            }

    /// The scattering of a fit's clusters that last longer than a cell.
    /// It is that of the sound `sounder`, around some `paths`.
    let ofFit (sounder: Sounder) (fitted: Fitted) (paths: Path[]) : NearScattering =
        let cell = Aperture.Cell / Band.rate sounder.Band

        let lasting =
            Fitted.clusters fitted
            |> Array.filter (fun size -> Cluster.concentration Parameter.Delay size.Cluster * cell < 1.0)

        match fitted.Separation with
        | Some found when lasting.Length > 0 && paths.Length > 0 ->
            Array.zip (Atom.energies sounder.Model paths) paths
            |> Array.sortBy (fst >> (~-))
            |> Array.truncate LocalFit.MaxNeighbours
            |> Array.map snd
            |> around
                found.Setup.Options.Workers
                (Covariance.create sounder found.Setup.Grids (lasting |> Array.map _.Cluster) fitted.Noise,
                 fitted.Residual.Value)
        | _ -> none

    /// The modes as some hardware passes them, but for coupling and displacements. They must stay so while the flaws are fitted, or a flaw
    /// could explain anything by raising the scattering.
    let through (hardware: Hardware) ({ Modes = modes }: NearScattering) : RandomModes =
        if RandomModes.size modes = 0 then
            modes
        else
            let tones = Matrix.ofRow (Hardware.toneGains hardware)

            let ports = Matrix.ofRow (Hardware.byRow hardware Hardware.portGains modes.Arrays.Cols)

            let arrays, band = Matrix.copy modes.Arrays, Matrix.copy modes.Band

            for row in 0 .. band.Rows - 1 do
                Matrix.multiplyEntries 1.0 ports (arrays.Block(row, 1))
                Matrix.multiplyEntries 1.0 tones (band.Block(row, 1))

            { modes with Arrays = arrays; Band = band }
