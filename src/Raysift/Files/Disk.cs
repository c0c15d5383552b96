namespace Raysift.Files;

/// <summary>Reads and writes whole files, and turns what the user can mend into an <see cref="InputException"/>.</summary>
internal static class Disk
{
    public static byte[] Read(string file, long maxBytes)
    {
        try
        {
            using var stream = File.OpenRead(file);
            if (stream.CanSeek && stream.Length > 0)
            {
                var bytes = stream.Length <= maxBytes ? Limits.Buffer(stream.Length, file) : throw TooLarge();
                stream.ReadExactly(bytes);
                return bytes;
            }

            // A pipe has no length.
            using var copy = new MemoryStream();
            var buffer = new byte[81920];
            while (stream.Read(buffer) is var count and > 0)
            {
                copy.Write(copy.Length + count <= maxBytes ? buffer.AsSpan(0, count) : throw TooLarge());
            }

            return copy.Length > 0 ? copy.ToArray() : throw InputException.At(file, $"the file is empty.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Unreadable(file, error);
        }

        InputException TooLarge() =>
            InputException.At(file, $"the file is larger than {maxBytes / 1048576.0:F0} MiB, the limit for its kind.");
    }

    /// <summary>A way to open the file any number of times, and to seek in it. A pipe is read into memory for that.</summary>
    public static Func<Stream> Opener(string file)
    {
        Stream Open()
        {
            try
            {
                return new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.Read, 1 << 16);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
            {
                throw Unreadable(file, error);
            }
        }

        var target = File.Exists(file) ? File.ResolveLinkTarget(file, returnFinalTarget: true)?.FullName ?? file : file;
        if (File.Exists(target) && new FileInfo(target).Length > 0)
        {
            return Open;
        }

        var bytes = Read(file, Array.MaxLength);
        return () => new MemoryStream(bytes);
    }

    public static byte[] ReadAll(string file, Func<Stream> open)
    {
        using var stream = open();
        var bytes = Limits.Buffer(stream.Length, file);
        stream.ReadExactly(bytes);
        return bytes;
    }

    /// <summary>Writes beside the file and then renames, so that a failure leaves any old file as it was.</summary>
    public static void Write(string file, Action<Stream> write)
    {
        var draft = Path.Combine(Path.GetDirectoryName(file) ?? "", $".raysift-{Path.GetRandomFileName()}.tmp");
        try
        {
            using (var stream = Create(draft, file))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(draft, file, overwrite: true);
        }
        finally
        {
            if (File.Exists(draft))
            {
                File.Delete(draft);
            }
        }
    }

    /// <summary>Removes the drafts of <see cref="Write"/> that are too old for any run to be still at them.</summary>
    public static void RemoveOldDrafts(DirectoryInfo folder)
    {
        foreach (var draft in folder.GetFiles(".raysift-*.tmp").Where(file => file.LastWriteTimeUtc < DateTime.UtcNow.AddHours(-1)))
        {
            draft.Delete();
        }
    }

    private static FileStream Create(string draft, string file)
    {
        try
        {
            return Directory.Exists(file) ? throw new IOException() : new FileStream(draft, FileMode.CreateNew);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var cause = error is DirectoryNotFoundException ? "its folder does not exist." : Cause(file, error);
            throw InputException.At(file, $"cannot be written: {cause}", error);
        }
    }

    private static InputException Unreadable(string file, Exception error) =>
        InputException.At(file, $"{(error is FileNotFoundException or DirectoryNotFoundException ? "there is no such file." : Cause(file, error))}", error);

    private static string Cause(string file, Exception error) =>
        Directory.Exists(file) ? "it is a folder, not a file."
        : error is UnauthorizedAccessException ? "permission is denied."
        : error is ArgumentException ? "that is not a valid file name."
        : error.Message;
}
