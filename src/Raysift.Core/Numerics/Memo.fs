namespace Raysift.Core

open System.Runtime.CompilerServices

/// What follows from an immutable owner alone, kept for as long as that lives. So a sounder that is used again does not
/// have its grids made again. A computation that fails or is cancelled leaves nothing.
[<Sealed>]
type internal Memo<'Owner, 'Value when 'Owner: not struct and 'Value: not struct>() =
    let table = ConditionalWeakTable<'Owner, obj>()

    member _.Of(owner: 'Owner, make: unit -> 'Value) : 'Value = table.GetValue(owner, fun _ -> box (make ())) :?> 'Value

/// The same for what also depends on a key, of which an owner meets only a few.
[<Sealed>]
type internal KeyedMemo<'Owner, 'Key, 'Value when 'Owner: not struct and 'Key: equality>() =
    let lists = Memo<'Owner, ResizeArray<'Key * 'Value>>()

    member _.Of(owner: 'Owner, key: 'Key, make: unit -> 'Value) : 'Value =
        let known = lists.Of(owner, ResizeArray)

        lock known (fun () ->
            if not (known.Exists(fun (other, _) -> other = key)) then
                known.Add((key, make ()))

            snd (known.Find(fun (other, _) -> other = key)))
