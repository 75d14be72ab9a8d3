using System.Diagnostics;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Limits;

/// <summary>Tries the values that the two pages of limits state, with memory and time capped.</summary>
public abstract class LimitTest : CommandTest
{
    /// <summary>A heap, in MiB, in which the command has no room for anything large.</summary>
    protected const int SmallHeap = 48;

    /// <summary>Processor time, unlike the clock, does not depend on how busy the machine is.</summary>
    private const int ProcessorSeconds = 60;

    private protected static RawCapture Raw => RawCapture.Little;

    protected static string Repeat(string text, int count) => string.Concat(Enumerable.Repeat(text, count));

    /// <summary>For a limit that only the library has: the work may allocate so many MiB.</summary>
    protected static T Allocating<T>(int mebibytes, Func<T> work)
    {
        Task<(T Result, long Bytes)> task = Task.Factory.StartNew(
            () => (work(), GC.GetAllocatedBytesForCurrentThread()), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        (T result, long bytes) = task.WaitAsync(Tool.Patience).GetAwaiter().GetResult();
        Assert.InRange(bytes, 0, (long)mebibytes << 20);
        return result;
    }

    private protected static void Says(ToolResult result, int exitCode, string words) => Assert.Contains(words, result.Expect(exitCode).Error, StringComparison.Ordinal);

    private protected static ToolResult Quiet(ToolResult result)
    {
        Assert.Equal("", result.Expect(0).Error);
        return result;
    }

    private protected static JsonElement Json(ToolResult result) => Objects(result.Expect(0))[0];

    /// <summary>The value in the row of the calling test.</summary>
    protected long StatedLong([CallerMemberName] string test = "") => GetType().GetMethod(test)!.GetCustomAttribute<LimitAttribute>()!.Value;

    protected int Stated([CallerMemberName] string test = "") => checked((int)StatedLong(test));

    protected string WriteText(string name, string text) => Folder.Write(name, Encoding.UTF8.GetBytes(text));

    /// <summary>Writes a file piece by piece, so that the test holds little of it.</summary>
    protected string WriteParts(string name, IEnumerable<byte[]> parts)
    {
        using FileStream file = File.Create(Folder.PathOf(name), 1 << 16);
        foreach (byte[] part in parts)
            file.Write(part);
        return file.Name;
    }

    /// <summary>Writes packets that are a microsecond apart.</summary>
    protected string WritePcap(int count, Func<int, byte[]> packet, LinkType linkType = LinkType.Ethernet)
    {
        var source = new CaptureInterface(linkType, resolution: TimestampResolution.Microseconds);
        using var writer = CaptureWriter.Create(Folder.PathOf("in.pcap"));
        for (int index = 0; index < count; index++)
            writer.Write(new PacketView(source, Timestamp.FromUnixTime(1_700_000_000 + (index / 1_000_000), index % 1_000_000 * 1000L), packet(index)));
        return Folder.PathOf("in.pcap");
    }

    private protected ToolResult Capped(int heapMebibytes, params string[] arguments) => Bash.Run([.. Caps(heapMebibytes), .. arguments]);

    private protected ToolResult Capped(params string[] arguments) => Capped(SmallHeap, arguments);

    private protected Process StartCapped(int heapMebibytes, string[] arguments, NetworkNamespace? machine = null) =>
        machine is null ? Bash.Start([.. Caps(heapMebibytes), .. arguments]) : machine.Start(Bash, [.. Caps(heapMebibytes), .. arguments]);

    private Tool Bash => Command with { Name = "bash" };

    private string[] Caps(int heapMebibytes) => ["-c", $"ulimit -c 0 -t {ProcessorSeconds}; DOTNET_GCHeapHardLimit={(long)heapMebibytes << 20:x} exec \"$0\" \"$@\"", Command.FullPath];
}
