namespace Raysift.Core

/// How strictly paths are judged.
[<RequireQualifiedAccess; NoComparison>]
type internal Scrutiny =
    /// While the search goes on, or when its limit cut it short: allowance is made for paths not yet found.
    | Interim
    /// For the result: the false-alarm rate holds.
    | Final
    /// Under a diffuse covariance, as RiMAX has it: a poorly determined path goes whatever it explains.
    | Strict
    /// For the result, when the residual shows that the model is not exact. A better fit is then no proof of a
    /// path, so one that is poorly determined, or close to a much stronger one, goes whatever it explains.
    | Sceptical

/// The rejection criteria in IV-C of Sayeed et al., applied to paths that have been fitted together.
module internal Criteria =

    /// The variance of a gain's magnitude, over its square, up to which a path is well determined: the gain is three
    /// standard deviations from zero. Beyond it, the evidence that a path needs grows with its deviation.
    [<Literal>]
    let MostRelativeVariance = 0.111

    /// A path within half a cell of one with this many times its energy may be just that one's distortion.
    [<Literal>]
    let private Overshadowing = 10.0

    /// No level counts as lower than this share of the measurement's energy: the bound resolves no less, and
    /// noiseless data would otherwise justify any path.
    [<Literal>]
    let private Rounding = 1e-12

    /// How to judge the paths of a search that ended by itself. The model has shown itself inexact if the residual is
    /// not white, or if it took a crowd of poorly determined paths to make it so: more than three, and than a
    /// tenth of all.
    let scrutinyOf (space: Workspace) (standing: Standing) : Scrutiny =
        let isCrowded () =
            let isVague (precision: Precision) (path: Path) =
                Workspace.levelAt space standing path * precision.Relative > MostRelativeVariance

            let vague = Array.map2 isVague standing.Precisions.Value standing.Paths |> Array.filter id
            vague.Length > max 3 (standing.Paths.Length / 10)

        if space.Colour.IsSome then Scrutiny.Strict
        elif Workspace.isUneven space standing || isCrowded () then Scrutiny.Sceptical
        else Scrutiny.Final

    /// The energy that each path must be worth to stay; infinite if it goes whatever it is worth.
    let demands (space: Workspace) (scrutiny: Scrutiny) (standing: Standing) : float[] =
        let precisions = standing.Precisions.Value
        let background = standing.Background
        let threshold = Detection.threshold space.Sounder space.Options.FalseAlarmRate standing.Paths.Length
        let energies = standing.Energies
        let least = Workspace.leastEnergy space standing

        let isShadowed (k: int) =
            Array.exists2
                (fun energy atom ->
                    energy > Overshadowing * energies[k] && Atom.overlap Atom.HalfCell standing.Atoms[k] atom)
                energies
                standing.Atoms

        // In line of sight, a user has one path.
        let isSecond (k: int) =
            space.Sounder.Rx.IsTied
            && Array.exists2
                (fun energy path -> energy > energies[k] && Path.tryUser path = Path.tryUser standing.Paths[k])
                energies
                standing.Paths

        standing.Paths
        |> Array.mapi (fun k path ->
            let bin = Workspace.binOf space path.Values

            let measured =
                if scrutiny.IsInterim then
                    Background.hopefulLevel background threshold bin
                else
                    Background.level background bin

            let level = max (measured * standing.Shadings.Value[k]) (Rounding * space.Energy)
            let relativeVariance = level * precisions[k].Relative

            // Only cancellation makes a path stronger than the whole measurement.
            let suspect = scrutiny.IsSceptical || scrutiny.IsStrict || energies[k] > space.PlainEnergy

            if not (energies[k] > least && Sounder.sees space.Sounder path) || isSecond k then
                infinity
            elif suspect && relativeVariance > MostRelativeVariance then
                infinity
            elif scrutiny.IsSceptical && isShadowed k then
                infinity
            else
                threshold * level * max 1.0 (sqrt (relativeVariance / MostRelativeVariance)))
