using Capstan.Fuzz.Targets;

namespace Capstan.Fuzz;

/// <summary>One parser, with inputs to start from and the rules that must hold on any input.</summary>
public abstract class FuzzTarget : IDisposable
{
    private const long BaseAllocation = 48 << 20, AllocationPerByte = 32 << 10;

    private static readonly Dictionary<string, Func<FuzzTarget>> Makers = new()
    {
        ["pcap"] = static () => new PcapTarget(),
        ["pcapng"] = static () => new PcapNgTarget(),
        ["repair"] = static () => new RepairTarget(),
        ["index"] = static () => new IndexTarget(),
        ["decoders"] = static () => new DecoderTarget(),
        ["reassembly"] = static () => new ReassemblyTarget(),
        ["dns"] = static () => new DnsTarget(),
        ["tls"] = static () => new TlsTarget(),
        ["quic"] = static () => new QuicTarget(),
        ["http"] = static () => new HttpTarget(),
        ["changing"] = static () => new ChangingTarget(),
        ["filter"] = static () => new FilterTarget(),
        ["bpf"] = static () => new BpfTarget(),
        ["acn-client"] = static () => new AcnClientTarget(),
        ["acn-server"] = static () => new AcnServerTarget(),
        ["rpcap-client"] = static () => new RpcapClientTarget(),
        ["rpcap-server"] = static () => new RpcapServerTarget(),
        ["fleet"] = static () => new FleetTarget(),
    };

    /// <summary>The name of each target.</summary>
    public static IEnumerable<string> Names => Makers.Keys;

    /// <summary>Makes the target of a name.</summary>
    public static FuzzTarget Create(string name) => Makers[name]();

    /// <summary>A packet as the target <c>decoders</c> takes it.</summary>
    public static byte[] DecoderInput(LinkType linkType, ByteOrder order, byte[] packet) => [.. RawCapture.Little.U16((int)linkType), (byte)order, .. packet];

    /// <summary>Inputs to start from, the same each time.</summary>
    public abstract IEnumerable<byte[]> Seeds();

    /// <summary>Words that the fuzzer would take long to guess.</summary>
    public virtual IEnumerable<byte[]> Words() => [];

    /// <summary>Throws if an input breaks a rule, or makes the code allocate far more than its length explains.</summary>
    /// <param name="input">Any bytes.</param>
    /// <param name="allocatedBytes">The count of allocation to go by: the process's if nothing else runs in it, or else the thread's.</param>
    public void Check(byte[] input, Func<long> allocatedBytes)
    {
        long before = allocatedBytes();
        Run(input);
        Assert.InRange(allocatedBytes() - before, long.MinValue, BaseAllocation + (AllocationPerByte * input.Length));
    }

    /// <summary>Closes the target's sockets, and deletes its files.</summary>
    public void Dispose()
    {
        Close();
        GC.SuppressFinalize(this);
    }

    /// <inheritdoc cref="Dispose"/>
    protected virtual void Close()
    {
    }

    /// <summary>Throws if an input breaks a rule. Only the exceptions that the code documents are caught.</summary>
    protected abstract void Run(byte[] input);
}
