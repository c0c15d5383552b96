namespace Raysift.Core

/// A fitted cluster, with what the price of its leading path depends on.
[<NoComparison; NoEquality>]
type internal ClusterSize = {
    Cluster: Cluster
    /// Its energy in one snapshot.
    Energy: float
    /// Its independent samples, over all snapshots.
    Samples: float
    /// Whether it has too few independent samples to be called random. It is then the distortion of its leading path.
    IsCompact: bool
}

/// The strongest path within a cluster *leads* it: scattering starts with the reflection off the same surface, and a
/// distortion belongs to its path. That path was not sought everywhere, so it pays less than the others.
module internal LeadingPath =

    /// A path outweighs a cluster if it has this share of the cluster's energy: more than fading puts, on average, into the
    /// highest peak of the smallest cluster that counts as random. That is H / (M - H), with H the harmonic number of M = 15.
    [<Literal>]
    let Dominant = 0.284

    let size (spectrum: Spectrum) (cluster: Cluster) : ClusterSize =
        let samples = Spectrum.independent spectrum cluster

        {
            Cluster = cluster
            Energy = Spectrum.energy spectrum cluster
            Samples = samples
            IsCompact = samples < Background.MinRandomSamples
        }

    /// A path's offset from the onset or the mean along each unknown, in cells, and the cluster's standard deviation there.
    let private offsets (model: Model) (cluster: Cluster) (path: Path) : (Parameter * float * float)[] =
        Array.zip model.Unknowns (Model.offsets model cluster.Slots path.Values)
        |> Array.filter (fun (unknown, _) -> Cluster.has unknown.Parameter cluster)
        |> Array.map (fun (unknown, offset) ->
            let sharpness = Cluster.concentration unknown.Parameter cluster

            let spread =
                if unknown.Parameter = Parameter.Delay then
                    1.0 / sharpness
                else
                    1.0 / sqrt sharpness

            unknown.Parameter, offset, spread * unknown.Rate / Aperture.Cell)

    /// The strongest of the paths whose main lobe touches the cluster within a standard deviation of its mean.
    let find (model: Model) (paths: Path[], energies: float[]) (cluster: Cluster) : int option =
        let isWithin (parameter: Parameter, offset: float, spread: float) =
            abs (if parameter = Parameter.Delay then offset - spread else offset) < 2.0 + spread

        Array.init paths.Length id
        |> Array.filter (fun k -> Array.forall isWithin (offsets model cluster paths[k]))
        |> Array.sortBy (fun k -> -energies[k])
        |> Array.tryHead

    /// Whether a cluster is an error of a path 10 dB stronger at each of some `rows`, however many samples those make. It fills a quarter of
    /// the beams, and does not come after the path as scattering would: it keeps the path's delay to a quarter of a cell, or lies on both sides
    /// of it within the two cells of a smooth response.
    let isError (model: Model, rows: int) (paths: Path[], energies: float[]) (size: ClusterSize) : bool =
        let isAround (parameter: Parameter, offset: float, spread: float) =
            parameter = Parameter.Delay
            && 4.0 * size.Samples > float rows * max 1.0 (2.0 * spread)
            && (if offset < 0.25 then
                    offset > -0.25 && spread < 0.125
                else
                    offset > max 0.5 (spread / 2.0) && offset < 2.0)

        let isOf (path: Path) (energy: float) =
            size.Energy < Additions.PeakRange * energy
            && Array.exists isAround (offsets model size.Cluster path)

        Array.exists2 isOf paths energies

    /// Whether a cluster is random, or else a distortion: so far below its leading path that it hides no strong peak.
    let isAdmissible (model: Model) (paths: Path[], energies: float[]) (size: ClusterSize) : bool =
        not size.IsCompact
        || find model (paths, energies) size.Cluster
           |> Option.exists (fun k -> Additions.PeakRange * energies[k] > size.Energy)

    /// The energy that a leading path must explain over its cluster, which has the power `level` in its response. In delay it
    /// is sought only between the onset and itself, which takes the logarithm of the other cells off the `threshold`.
    let demand (model: Model) (threshold: float) (size: ClusterSize) (path: Path) (level: float) : float =
        let saved =
            offsets model size.Cluster path
            |> Array.filter (fun (parameter, _, _) -> parameter = Parameter.Delay)
            |> Array.sumBy (fun (_, offset, _) ->
                let delay = model.Unknowns[Model.indexOf model Parameter.Delay]
                max 0.0 (log (delay.Span * delay.Rate / Aperture.Cell / (1.0 + abs offset))))

        min ((threshold - saved) * level) (Dominant * size.Energy)
