using System.Runtime.CompilerServices;
using Capstan.Filtering.Batches;
using Capstan.Filtering.Deep;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering;

/// <summary>
/// On the JIT, a process's first filter waits for a thousand methods to be compiled. While the caller parses and opens its capture,
/// this takes a throwaway filter through the later steps on another core, so that the caller finds their code ready.
/// </summary>
internal static class JitWarmUp
{
    private static int _hasStarted;

    public static void StartOnce()
    {
        if (RuntimeFeature.IsDynamicCodeCompiled && Environment.ProcessorCount > 1 && Interlocked.Exchange(ref _hasStarted, 1) == 0)
            _ = Task.Run(Run);
    }

    /// <summary>It starts from a tree, and leaves simplifying and assembling until last: two threads that need the same method wait for each other.</summary>
    public static void Run()
    {
        const string Text = "tcp port 1 and net 0/24";
        var port = new EndpointTest(default, new EndpointField(EndpointKind.Port, "tcp", EndpointField.Either), 1);
        var net = new EndpointTest(default, new EndpointField(EndpointKind.IPv4, null, EndpointField.Either, 0xFFFF_FF00), 0);
        var root = new Chain(default, port, [(true, net)]);
        var target = new FilterTarget(LinkType.Ethernet);

        TestGraph graph = TestGraph.Build(new Lowerer(Text, target, null).LowerAll(root));
        Chunk chunk = TcpFrames();
        LaneGraph.Create(graph)?.Run(chunk, ulong.MaxValue);
        new DeepFilter(Text, root, target, tunnels: null).CreateRunner(ByteOrder.LittleEndian).Run(chunk, ulong.MaxValue);
    }

    private static Chunk TcpFrames()
    {
        const int Length = 64, EtherTypeAt = 12, VersionAt = 14, ProtocolAt = 23;
        var batch = new PacketBatch { Buffer = new byte[4 * Length], Count = Lanes.Count };
        (batch.Buffer[EtherTypeAt], batch.Buffer[VersionAt], batch.Buffer[ProtocolAt]) = (0x08, 0x45, 6);
        for (int i = 0; i < Lanes.Count; i++)
            batch.RecordArray[i] = new PacketRecord { Length = Length, CapturedLength = Length, OriginalLength = Length };

        var chunk = new Chunk();
        chunk.Load(batch, 0, Lanes.Count);
        return chunk;
    }
}
