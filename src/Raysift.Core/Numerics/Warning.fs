namespace Raysift.Core

/// A doubt about a result: a word for programs, which never changes, and a sentence for people.
[<NoComparison>]
type internal Warning =
    | Warning of code: string * text: string

    member this.Code: string =
        let (Warning(code, _)) = this
        code

    member this.Text: string =
        let (Warning(_, text)) = this
        text
