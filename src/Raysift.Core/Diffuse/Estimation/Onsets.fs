/// Algorithm 1 of Cheng and Molisch: clusters in the delay profile, white in angle.
module internal Raysift.Core.Onsets

/// The paper's chance that fading passes for an onset or a direction.
[<Literal>]
let FalseAlarmRate = 0.01

/// Bins between the three points of the second derivative: past the taper's main lobe.
[<Literal>]
let private Spacing = 2

/// Bins after an onset in which no other is sought, and before one that set the level it must rise from.
[<Literal>]
let private ClearOut = 6

/// The mean over all beams, (16).
let profile (spectrum: Spectrum) : Spectrum = spectrum |> Spectrum.average 0 |> Spectrum.average 1

/// The lower quartile of a profile, which is noise unless scattering fills three quarters of it.
let noise (profile: Spectrum) : float =
    max profile.Floor (Reals.select (profile.Power.Length / 4) (Array.copy profile.Power))

/// The bins where the second derivative (15) peaks and the profile rises by more than fading would make it, (14).
let detect (raw: Spectrum) : int[] =
    let bins = raw.Power.Length
    let at (bin: int) = raw.Power[(bin % bins + bins) % bins]
    let curvature (bin: int) = 2.0 * at bin - at (bin - Spacing) - at (bin + Spacing)
    let floor, margin = noise raw, log (float bins / FalseAlarmRate)
    let found = ResizeArray<int>()

    for bin in 0 .. bins - 1 do
        if curvature bin > 0.0 && curvature bin >= max (curvature (bin - 1)) (curvature (bin + 1)) then
            let before = Array.average (Array.init ClearOut (fun i -> at (bin - Spacing - 1 - i)))
            let isClear = found.Count = 0 || bin - found[found.Count - 1] > ClearOut

            if isClear && Spectrum.surprise raw.Samples (at bin / max before floor) > margin then
                found.Add bin

    found.ToArray()
    |> Array.sortBy (fun bin -> -(at bin))
    |> Array.truncate (OrderTest.MaxClusters / 2)
    |> Array.sort

/// (17): the height at the onset, and the slope from there to the next onset or to where the noise is reached.
let private initial (residual: Spectrum) (floor: float) (onset: int) (next: int) : Cluster =
    let bins = residual.Power.Length
    let at (bin: int) = max residual.Power[bin % bins] residual.Floor
    let height = (at onset + at (onset + 1) + at (onset + 2)) / 3.0

    let last =
        Seq.tryFind (fun bin -> at bin < floor) (seq { onset + 3 .. next - 1 })
        |> Option.defaultValue (max (onset + 3) (next - Spacing))

    let decay = max 1.0 (log (height / at last)) / (float (last - onset) * residual.DelayStep)

    let cluster =
        Cluster.withDelay (residual.FirstDelay + residual.DelayStep * float onset) decay Cluster.blank
        |> Spectrum.confine residual

    Cluster.scale (max (height - floor) (0.1 * height) / Array.max (residual.Delay.Profile cluster).[0]) cluster

/// Clusters at these onsets fitted to the profile of `residual`, without those that it does not need; earliest first.
let fit (workers: Workers) (rate: float) (residual: Spectrum) (onsets: int[]) : Scatter =
    let mean = profile residual
    let floor = noise mean

    let nexts =
        if onsets.Length = 0 then
            [||]
        else
            Array.append onsets[1..] [| onsets[0] + mean.Power.Length |]

    let start = { Clusters = Array.map2 (initial mean floor) onsets nexts; Noise = floor }

    let test = OrderTest.byMargin workers rate mean

    let fitted =
        SpectrumFit.improveAll workers mean OrderTest.SettlingSteps start
        |> OrderTest.priced test
        |> OrderTest.shrink test 0

    {
        fitted.Scatter with
            Clusters = fitted.Scatter.Clusters |> Array.sortBy (fun cluster -> cluster.Slots[int Parameter.Delay])
    }
