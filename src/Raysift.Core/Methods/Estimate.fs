namespace Raysift.Core

open System.Collections.Generic

[<NoComparison; NoEquality>]
type internal DiffusePart = { Clusters: Cluster[]; Evidence: float[]; Share: float; Flatness: float }

[<NoComparison; NoEquality>]
type internal EstimateParts = {
    Paths: BoundedPath[]
    NoisePower: float
    Nmse: float
    Reason: StopReason
    Sounder: Sounder
    Warnings: Warning[]
    Diffuse: DiffusePart option
    Flaws: Flaw[]
    Moves: Move[]
}

/// The paths behind a measurement, and the diffuse scattering around them.
[<Sealed>]
type Estimate internal (parts: EstimateParts) =

    member internal _.Parts: EstimateParts = parts

    /// The paths, the largest gain first, without the parameters that the sounder cannot observe.
    member _.Paths: IReadOnlyList<BoundedPath> = parts.Paths

    /// The diffuse clusters, the strongest first. Only RiMAX looks for any.
    member _.Clusters: IReadOnlyList<Cluster> = parts.Diffuse |> Option.fold (fun _ part -> part.Clusters) [||]

    /// For each cluster, the log-likelihood that the fit loses without it, over its price. Above 1 it pays.
    member _.ClusterEvidence: IReadOnlyList<float> =
        parts.Diffuse |> Option.fold (fun _ part -> part.Evidence) [||]

    /// From RiMAX, the clusters' mean power over the measurement's: (47) in Cheng and Molisch.
    member _.DiffuseShare: float option = parts.Diffuse |> Option.map _.Share

    /// From RiMAX, the spectral flatness of the whitened residual: about 1 if clusters and noise describe it.
    member _.Flatness: float option = parts.Diffuse |> Option.map _.Flatness

    /// The noise power per sample. With clusters it is fitted along with them. Without, it is the residual's mean,
    /// or its median over delay if that is clearly lower.
    member _.NoisePower: float = parts.NoisePower

    /// The energy that the paths leave over the measurement's, (84) in Sayeed et al.
    member _.Nmse: float = parts.Nmse

    /// Why no more paths were sought.
    member _.StopReason: StopReason = parts.Reason

    /// The sounder's ambiguities and any doubts about the fit, a sentence each.
    member _.Warnings: IReadOnlyList<string> = parts.Warnings |> Array.map _.Text :> _

    /// For each of `Warnings`, a word that does not change between releases.
    member _.WarningCodes: IReadOnlyList<string> = parts.Warnings |> Array.map _.Code :> _

    /// The sounder that the paths were fitted with, narrowband or wideband. `Simulation.synthesize` on it gives their part of the measurement.
    member _.Sounder: Sounder = parts.Sounder

    /// The flaws that were found in the hardware, beyond any that were known.
    member _.Flaws: IReadOnlyList<Flaw> = parts.Flaws

    /// The moves that led to this model, in order. The papers' own rules make none.
    member _.Moves: IReadOnlyList<Move> = parts.Moves
