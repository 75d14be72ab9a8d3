using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>Finds the packet that the times of several inputs count from, whatever the order of their names.</summary>
internal static class TimeOrigin
{
    /// <summary>The earliest of the inputs' first packets.</summary>
    /// <param name="paths">The inputs.</param>
    /// <param name="pipes">Gets the inputs that cannot be opened again, each back at its start.</param>
    public static Timestamp? Find(string[] paths, Dictionary<string, Stream> pipes) => paths.Distinct().Min(path =>
    {
        try
        {
            return FindFirstTime(path, pipes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The reading itself reports what is wrong with an input.
            return null;
        }
    });

    /// <summary>The inputs by the times of their first packets. A pipe, or a file with no time, stays behind the input before it.</summary>
    public static string[] InTimeOrder(string[] paths)
    {
        if (paths.Length < 2)
            return paths;

        var times = new Timestamp?[paths.Length];
        for (int index = 0; index < paths.Length; index++)
        {
            bool isFile = paths[index] != "-" && FilePaths.LengthOf(paths[index]) > 0;
            times[index] = (isFile ? Find([paths[index]], []) : null) ?? (index > 0 ? times[index - 1] : null);
        }

        return [.. Enumerable.Range(0, paths.Length).OrderBy(index => times[index]).Select(index => paths[index])];
    }

    private static Timestamp? FindFirstTime(string path, Dictionary<string, Stream> pipes)
    {
        Stream stream = Input.OpenStream(path);
        long start = stream.CanSeek ? stream.Position : 0;
        if (!stream.CanSeek)
            pipes[path] = stream = new ReplayStream(stream);
        try
        {
            using var reader = CaptureReader.Open(stream, new CaptureReaderOptions { LeaveOpen = true });
            foreach (PacketView packet in reader)
            {
                if (packet.HasTimestamp)
                    return packet.Timestamp;
            }

            return null;
        }
        finally
        {
            if (stream is ReplayStream pipe)
            {
                pipe.Replay();
            }
            else
            {
                stream.Position = start;
                stream.Dispose();
            }
        }
    }
}
