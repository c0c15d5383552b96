namespace Raysift.Core

/// A way of changing the model.
type MoveKind =
    /// Paths were added. Others may have gone, once those made them needless.
    | AddPaths = 0
    /// A path was dropped.
    | DropPath = 1
    /// A path became two.
    | SplitPath = 2
    /// Two paths became one.
    | MergePaths = 3
    /// A path went to another lobe: a grating lobe, or a sidelobe of a band with gaps.
    | OtherLobe = 4
    /// All paths were fitted together.
    | FitPaths = 5
    /// The clusters were fitted, and added, merged or dropped.
    | FitClusters = 6
    /// A crowd of paths became diffuse scattering.
    | PathsToCluster = 7
    /// A peak of the diffuse scattering became a path.
    | ClusterToPath = 8
    /// Flaws of the hardware were fitted, in place of the paths and clusters that stood for them.
    | FitFlaws = 9

/// A change to the model that was kept.
[<Sealed>]
type Move internal (kind: MoveKind, place: Path option, paths: int, clusters: int, change: float) =

    /// What was done.
    member _.Kind: MoveKind = kind

    /// The path that was dropped, split or moved, or the strongest of several.
    member _.Place: Path option = place

    /// By how much the number of paths grew.
    member _.Paths: int = paths

    /// By how much the number of clusters grew.
    member _.Clusters: int = clusters

    /// The change of the score in nats, which is below 0. There is none for a path that went because a limit excludes it:
    /// the most paths, the dynamic range or the field of view.
    member _.Change: float option = if System.Double.IsFinite change then Some change else None

    member internal _.WithPlace(convert: Path -> Path) : Move =
        Move(kind, Option.map convert place, paths, clusters, change)
