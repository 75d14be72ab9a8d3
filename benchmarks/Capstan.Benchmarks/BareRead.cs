using Microsoft.Win32.SafeHandles;

namespace Capstan.Benchmarks;

/// <summary>The least that a job on a whole file can cost: two threads that read it and look at nothing.</summary>
internal static class BareRead
{
    private const int BufferLength = 256 << 10;

    /// <summary>Returns the bytes read.</summary>
    public static long Run(string[] paths)
    {
        long second = 0;
        var thread = new Thread(() => second = paths.Sum(path => ReadAlternateStripes(path, 1)));
        thread.Start();
        long first = paths.Sum(path => ReadAlternateStripes(path, 0));
        thread.Join();
        return first + second;
    }

    private static long ReadAlternateStripes(string path, long firstStripe)
    {
        using SafeFileHandle file = File.OpenHandle(path);
        byte[] buffer = new byte[BufferLength];
        long total = 0;
        for (long stripe = firstStripe; RandomAccess.Read(file, buffer, stripe * BufferLength) is > 0 and int count; stripe += 2)
            total += count;
        return total;
    }
}
