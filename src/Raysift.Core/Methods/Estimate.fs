namespace Raysift.Core

open System.Collections.Generic

[<NoComparison; NoEquality>]
type internal DiffusePart = { Clusters: Cluster[]; Share: float; Flatness: float }

/// The paths behind a measurement, and the diffuse scattering around them.
[<Sealed>]
type Estimate
    internal
    (
        paths: BoundedPath[],
        noisePower: float,
        nmse: float,
        reason: StopReason,
        warnings: string[],
        diffuse: DiffusePart option
    ) =

    /// The paths, the largest gain first, without the parameters that the sounder cannot observe.
    member _.Paths: IReadOnlyList<BoundedPath> = paths

    /// The diffuse clusters, the strongest first. Only RiMAX looks for any.
    member _.Clusters: IReadOnlyList<Cluster> = diffuse |> Option.fold (fun _ part -> part.Clusters) [||]

    /// From RiMAX, the clusters' mean power over the measurement's: (47) in Cheng and Molisch.
    member _.DiffuseShare: float option = diffuse |> Option.map _.Share

    /// From RiMAX, the spectral flatness of the whitened residual: about 1 if clusters and noise describe it.
    member _.Flatness: float option = diffuse |> Option.map _.Flatness

    /// The noise power per sample. With clusters it is fitted along with them. Without, it is the residual's mean,
    /// or its median over delay if that is clearly lower.
    member _.NoisePower: float = noisePower

    /// The energy that the paths leave over the measurement's, (84) in Sayeed et al.
    member _.Nmse: float = nmse

    /// Why no more paths were sought.
    member _.StopReason: StopReason = reason

    /// The sounder's ambiguities and any doubts about the fit, a sentence each.
    member _.Warnings: IReadOnlyList<string> = warnings
