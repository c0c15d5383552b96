namespace Raysift.Core

open System.Numerics

/// The path at a peak, the energy that it explains, and the residual along each mode as `FieldOfView` takes it.
[<NoComparison; NoEquality>]
type internal Candidate = { Path: Path; Explained: float; Along: int -> Complex[] }

/// Fits one path at a time to a residual.
module internal Candidate =

    /// From a grid point Gauss-Newton is within the noise after two or three steps. If the joint fit follows, it
    /// is enough to leave under a hundredth of the path's energy.
    let private offGrid (problem: Problem) (residual: Matrix, energy: float) (peak: Peak) : Effort =
        let snr = peak.Energy / max energy peak.Energy * Model.samplesIn problem.Model residual

        {
            Steps = 6
            Tolerance = if problem.Limits.Refine then 0.01 * snr else min 1.0 (0.01 * snr)
        }

    /// The single-path update, (20) and (21) in Sayeed et al.: the path near `start` that best fits a residual of this
    /// energy, and what it explains.
    let bestPath (problem: Problem) (effort: Effort) (residual: Matrix, energy: float) (start: Path) : Path * float =
        let paths, explained = Problem.fitTo problem.Workers problem.Model effort (residual, energy) [| start |]
        paths[0], explained

    /// `bestPath`, on the grating lobe and the side of the array with the lowest score in a residual of this `level`. A
    /// wide band or unlike elements tell those apart, but often by less than the search's grid does.
    let private bestLobe (problem: Problem) (target: Matrix * float) (level: float) (peak: Peak) : Path * float =
        let effort = offGrid problem target peak

        let net (path: Path, explained: float) =
            explained - level * Score.lobePrice problem.Prices path.Values

        let atEnd (path: Path, explained: float) ({ Manifold = manifold }: End) =
            let azimuth, elevation = int manifold.Azimuth, int manifold.Elevation

            match ArrayManifold.rivals manifold path.Values[azimuth] path.Values[elevation] with
            | [| _ |] -> path, explained
            | rivals ->
                rivals
                |> Array.map (fun (az, el) ->
                    Path.at (path.Values |> Array.updateAt azimuth az |> Array.updateAt elevation el)
                    |> bestPath problem { effort with Steps = 0 } target)
                |> Array.sortBy (net >> (~-))
                |> Array.truncate 2
                |> Array.map (fst >> bestPath problem { effort with Tolerance = 0.1 } target)
                |> Array.maxBy net

        Array.fold atEnd (bestPath problem effort target (Path.at peak.Values)) problem.Sounder.Ends

    /// The problem may be that of a delay subspace, whose band's mode puts the others `shift` later.
    let private candidate
        (problem: Problem, shift: int)
        (residual: Matrix, energy: float)
        (level: float)
        (peak: Peak)
        : Candidate =
        let path, explained = bestLobe problem (residual, energy) level peak

        {
            Path = path
            Explained = explained
            Along =
                fun mode ->
                    Contraction.allBut
                        problem.Workers
                        residual
                        (Atom.create problem.Model path.Values).Vectors
                        (mode + shift)
        }

    /// The candidate in a whole residual of this energy, whose power around the peak is `level`.
    let inResidual (problem: Problem) (residual: Matrix, energy: float) (level: float) (peak: Peak) : Candidate =
        candidate (problem, 0) (residual, energy) level peak

    /// The candidate in a subspace less the paths accepted `since` it was made, unless it lies outside.
    let inSubspace
        (problem: Problem)
        (since: Path[])
        (level: float)
        (peak: Peak)
        (subspace: DelaySubspace)
        : Candidate option =
        let close = { problem with Model = subspace.Model }

        let residual =
            if since.Length = 0 then
                subspace.Residual
            else
                Problem.plus close -1.0 since subspace.Residual

        let found = candidate (close, 1) (residual, Matrix.energy residual) level peak
        if DelaySubspace.holds subspace found.Path then Some found else None
