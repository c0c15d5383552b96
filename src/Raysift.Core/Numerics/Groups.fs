/// Connected components.
module internal Raysift.Core.Groups

/// The sets of items, out of `count`, that are linked directly or through others; in order of their first items.
let connected (count: int) (isLinked: int -> int -> bool) : int[][] =
    let labels = Array.init count id

    for k in 0 .. count - 1 do
        for l in 0 .. k - 1 do
            let own, other = labels[k], labels[l]

            if own <> other && isLinked k l then
                for i in 0..k do
                    if labels[i] = own then
                        labels[i] <- other

    Array.init count id |> Array.groupBy (Array.get labels) |> Array.map snd
