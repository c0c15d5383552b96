namespace Raysift.Core

open System.Numerics

/// The path at a peak, the energy that it explains, and the residual along each mode as `FieldOfView` takes it.
[<NoComparison; NoEquality>]
type internal Candidate = { Path: Path; Explained: float; Along: int -> Complex[] }

/// Fits one path at a time to the residual.
module internal Candidate =

    /// From a grid point Gauss-Newton is within the noise after two or three steps. If the joint fit follows, it
    /// is enough to leave under a hundredth of the path's energy.
    let private offGrid (space: Workspace) (residualEnergy: float) (peak: Peak) : Effort =
        let snr = peak.Energy / max residualEnergy peak.Energy * float space.Data.Size

        {
            Steps = 6
            Tolerance = if space.Options.Refine then 0.01 * snr else min 1.0 (0.01 * snr)
        }

    /// The single-path update, (20) and (21): the path near `start` that best fits the residual.
    let bestPath (space: Workspace) (effort: Effort) (energy: float) (start: Path) : Path * float =
        let projection = Projection.create space.Workers space.Model space.Residual [| start |]
        let fitted, _ = Fit.improve space.Workers space.Model effort (space.Residual, energy) projection
        Projection.retire fitted projection
        Grams.release fitted.Grams
        fitted.Paths[0], fitted.Explained

    /// A grating lobe further from boresight, or an image behind the array, must explain this share of the detection
    /// threshold more.
    [<Literal>]
    let LobeMargin = 0.3

    /// `bestPath`, on the right grating lobe and side of the array. A wide band or unlike elements tell those apart,
    /// but often by less than the search's grid does.
    let private bestLobe
        (space: Workspace)
        (effort: Effort)
        (energy: float, margin: float)
        (start: float[])
        : Path * float =
        let atEnd (path: Path, explained: float) ({ Terminal = terminal }: End) =
            let azimuth, elevation = int terminal.Azimuth, int terminal.Elevation
            let handicap (rank: int) = if rank = 0 then 0.0 else margin

            match Terminal.rivals terminal path.Values[azimuth] path.Values[elevation] with
            | [| _ |] -> path, explained
            | rivals ->
                rivals
                |> Array.mapi (fun rank (az, el) ->
                    rank, Path.at (path.Values |> Array.updateAt azimuth az |> Array.updateAt elevation el))
                |> Array.sortBy (fun (rank, rival) ->
                    handicap rank - (Projection.create space.Workers space.Model space.Residual [| rival |]).Explained)
                |> Array.truncate 2
                |> Array.map (fun (rank, rival) -> rank, bestPath space { effort with Tolerance = 0.1 } energy rival)
                |> Array.maxBy (fun (rank, (_, fitted)) -> fitted - handicap rank)
                |> snd

        Array.fold atEnd (bestPath space effort energy (Path.at start)) space.Sounder.Ends

    /// `space` may hold a close-up, whose band's mode puts the others `shift` later.
    let private candidate (space: Workspace, shift: int) (energy: float, margin: float) (peak: Peak) : Candidate =
        let path, explained = bestLobe space (offGrid space energy peak) (energy, margin) peak.Values

        {
            Path = path
            Explained = explained
            Along =
                fun mode ->
                    Contraction.allBut
                        space.Workers
                        space.Residual
                        (Atom.create space.Model path.Values).Vectors
                        (mode + shift)
        }

    /// The candidate in the whole residual, given its energy and the margin for a rival lobe.
    let inResidual (space: Workspace) (energy: float, margin: float) (peak: Peak) : Candidate =
        candidate (space, 0) (energy, margin) peak

    /// The candidate in a close-up less the paths accepted `since` it was made, unless it lies outside.
    let inCloseup
        (space: Workspace)
        (since: Path[])
        (margin: float)
        (peak: Peak)
        (closeup: Closeup)
        : Candidate option =
        let close = {
            space with
                Model = closeup.Model
                Data = closeup.Residual
                Residual = closeup.Residual
        }

        Workspace.shift close -1.0 since
        let found = candidate (close, 1) (Matrix.energy closeup.Residual, margin) peak
        if Closeup.holds closeup found.Path then Some found else None
