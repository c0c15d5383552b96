using System.Collections;

namespace Raysift;

/// <summary>An immutable list that equals any other with the same items, so that a record which holds one compares by value.</summary>
internal sealed class ValueList<T>(T[] items) : IReadOnlyList<T>
{
    private readonly T[] items = items;

    public static ValueList<T> Empty { get; } = new([]);

    public int Count => items.Length;

    public T this[int index] => items[index];

    public IEnumerator<T> GetEnumerator() => ((IEnumerable<T>)items).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => items.GetEnumerator();

    public override bool Equals(object? obj) => obj is ValueList<T> other && items.SequenceEqual(other.items);

    public override int GetHashCode() => items.Aggregate(Count, HashCode.Combine);

    public override string ToString() => $"[{string.Join(", ", items.Take(8))}{(Count > 8 ? ", ..." : "")}]";
}

internal static class ValueList
{
    public static ValueList<T> Of<T>(params IEnumerable<T> items) => new([.. items]);
}

/// <summary>The same for a matrix.</summary>
internal sealed record ValueMatrix<T>(int Rows, int Columns, ValueList<T> Entries)
{
    public ValueMatrix(T[,] matrix)
        : this(matrix.GetLength(0), matrix.GetLength(1), ValueList.Of(matrix.Cast<T>()))
    {
    }

    public T[,] ToArray()
    {
        var matrix = new T[Rows, Columns];
        for (var i = 0; i < Entries.Count; i++)
        {
            matrix[i / Columns, i % Columns] = Entries[i];
        }

        return matrix;
    }
}

/// <summary>A record's member that has no part in its equality, such as the file that it was read from.</summary>
internal readonly record struct Incidental<T>(T Value)
{
    public bool Equals(Incidental<T> other) => true;

    public override int GetHashCode() => 0;
}
