namespace Raysift.Core

/// What sets one greedy method apart: how it updates all paths. It gets the index of the first new path, or
/// None when every path is to be settled for the result, and the residual is that of the paths it is given.
type internal Update = Workspace -> int option -> Path[] -> Path[] * FitEnd

/// Brings a set of paths up to date after some were added or dropped.
module internal Refit =

    /// Between searches, the fit need only leave nothing that could pass for a path: it stops when a step would
    /// gain less than the weakest one, and than ten noise powers a path.
    let private interim (space: Workspace) (start: Projection) : Effort =
        let noise = Fit.noiseOf (space.Data, space.Energy) start
        let weakest = Array.fold min space.Energy (Workspace.energies start)
        { Steps = 3; Tolerance = min 10.0 (weakest / noise / float start.Paths.Length) }

    /// At the end it goes on until the paths move by less than a seventh of their error bars. In a list that its
    /// limit cuts short, the paths left out disturb the others more than that, and a twentieth of one is enough.
    let private thorough (isCut: bool) (space: Workspace) (start: Projection) : Effort = {
        Steps = 40
        Tolerance = if isCut then max 0.01 ((interim space start).Tolerance / 20.0) else 0.01
    }

    /// A decomposition can leave many paths with the wrong user, and each change clears the view of others.
    [<Literal>]
    let private MostReassignments = 4

    /// The joint fit, again while a path then suits another user better.
    let private fit
        (space: Workspace)
        (effort: Workspace -> Projection -> Effort)
        (start: Projection)
        : Projection * FitEnd =
        let mutable result = Workspace.fit space (effort space start) start
        let mutable left = MostReassignments

        while left > 0 do
            match Reassignment.improved space (fst result).Paths |> Option.map (Workspace.project space) with
            | Some other ->
                result <- Workspace.fit space (effort space other) other
                left <- left - 1
            | None -> left <- 0

        result

    /// The method's update, least-squares gains, and the joint fit if it is wanted. It replaces `old`.
    let private run
        (space: Workspace)
        (update: Update)
        (effort: Workspace -> Projection -> Effort)
        (firstNew: int option)
        (old: Standing, paths: Path[])
        : Standing * FitEnd =
        let updated, ending = update space firstNew paths
        let projection = Workspace.reproject space old.Projection updated

        let fitted, ending = if space.Options.Refine then fit space effort projection else projection, ending

        Projection.retire fitted projection
        Workspace.adopt space fitted, ending

    /// Takes up paths from elsewhere, with a short fit if that is wanted.
    let resume (space: Workspace) (paths: Path[]) : Standing =
        let projection = Workspace.project space paths
        let isFitted = space.Options.Refine && paths.Length > 0

        Workspace.adopt space (if isFitted then fst (fit space interim projection) else projection)

    /// Takes in new paths, which the residual must already lack: a short refit, then one round of pruning. Of
    /// `known`, only the paths may be read afterwards.
    let extend (space: Workspace) (update: Update) (known: Standing) (added: Path[]) : Standing =
        let standing, _ =
            run space update interim (Some known.Paths.Length) (known, Array.append known.Paths added)

        let kept = Pruning.survivors space Scrutiny.Interim 0 standing

        if kept.Length = standing.Paths.Length then
            standing
        else
            Workspace.adopt space (Workspace.reproject space standing.Projection kept)

    /// Prunes, with short fits in between, until every path passes and there are no more than wanted; then fits
    /// thoroughly and checks again. A surplus goes a tenth of the list at a time. `ending` is that of the thorough
    /// fit, if `standing` comes from one. At least every second round loses a path, so it ends.
    [<TailCall>]
    let rec private settleFrom
        (space: Workspace)
        (update: Update)
        (scrutiny: Scrutiny)
        (standing: Standing)
        (ending: FitEnd option)
        : Standing * FitEnd =
        let count, most = standing.Paths.Length, space.Options.MaxPaths
        let kept = Pruning.survivors space scrutiny (min (count - most) (1 + most / 10)) standing

        match ending with
        | Some ending when kept.Length = count -> standing, ending
        | _ when kept.Length = count || (count > most && kept.Length <= most) ->
            let fitted, ending = run space update (thorough scrutiny.IsInterim) None (standing, kept)
            settleFrom space update scrutiny fitted (Some ending)
        | _ ->
            settleFrom space update scrutiny (fst (run space update interim (Some kept.Length) (standing, kept))) None

    /// The paths for the result, and how their last fit ended. Of `found`, only the paths may be read afterwards.
    let settle (space: Workspace) (update: Update) (scrutiny: Scrutiny) (found: Standing) : Standing * FitEnd =
        settleFrom space update scrutiny found None
