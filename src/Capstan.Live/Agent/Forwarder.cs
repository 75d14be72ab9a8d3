using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using Capstan.Live.Sources;
using Capstan.PcapNg;

namespace Capstan.Live.Agent;

/// <summary>One client's hold on a served interface. Only one thread at a time uses it.</summary>
internal abstract class Forwarder(LinkType linkType) : IDisposable
{
    public LinkType LinkType => linkType;

    public Action? OnDisposed { get; set; }

    protected static PacketBatch NoPackets { get; } = new();

    protected BpfProgram? Program { get; private set; }

    /// <summary>Null before the first start.</summary>
    protected LiveCaptureOptions? Settings { get; private set; }

    /// <summary>Starts, or goes on after a pause. Packets from the pause are kept or counted as dropped.</summary>
    public virtual void Start(LiveCaptureOptions settings) => Settings = settings;

    /// <summary>Returns false, and keeps the old program, if the system has no room for the new one.</summary>
    public virtual bool TrySetProgram(BpfProgram program)
    {
        // rpcap has no way to say "no filter" but a program that only accepts.
        Program = program.Instructions is [{ Code: BpfCode.Ret, Operand: not 0 }] ? null : program;
        return true;
    }

    /// <summary>The next packets, filtered and cut to the snap length; none if the wait ends first.</summary>
    /// <exception cref="IOException">The source is lost.</exception>
    public abstract PacketBatch Read(TimeSpan wait);

    public abstract SourceCounts GetCounts();

    public void Dispose()
    {
        Close();
        OnDisposed?.Invoke();
        OnDisposed = null;
    }

    protected abstract void Close();

    /// <summary>Does to recorded packets what the kernel does to live ones: direction, filter and snap length.</summary>
    protected void Select(PacketBatch batch)
    {
        if (Settings is not { } settings)
            return;

        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            CaptureInterface source = batch.Interfaces[record.Interface];
            if (source.LinkType != linkType && LinkTypes.Normalize(source.LinkType) != linkType)
                throw new IOException($"the capture has a second link type, {LinkTypes.NameOf(source.LinkType)}");

            // The protocols cannot say that a capture is big-endian.
            if (source.ByteOrder == ByteOrder.BigEndian)
                HostOrderHeaders.Swap(linkType, batch.Buffer.AsSpan(record.DataStart, record.CapturedLength), ByteOrder.BigEndian);
            if ((settings.Direction != CaptureDirection.Both && !Travels(batch.View(record), settings.Direction))
                || Program?.Run(batch.Buffer.AsSpan(record.DataStart, record.CapturedLength), record.OriginalLength) == 0)
            {
                continue;
            }

            int length = Math.Min(record.CapturedLength, settings.SnapLength);
            batch.RecordArray[kept++] = record with { CapturedLength = length, Length = record.HeaderLength + length };
        }

        batch.Count = kept;
    }

    /// <summary>A packet that does not say which way it went goes both ways.</summary>
    private bool Travels(in PacketView packet, CaptureDirection direction)
    {
        const int Outgoing = 4;
        bool? isInbound = (linkType, packet.Data.Length) switch
        {
            (LinkType.Sita, > 0) => (packet.Data[0] & 1) != 0,
            (LinkType.LinuxSll, > 1) => packet.Data[1] != Outgoing,
            (LinkType.LinuxSll2, > 10) => packet.Data[10] != Outgoing,
            _ => packet.Options.TryGet(PacketOptions.Flags, out PacketStatus flags) && flags.Direction != PacketDirection.Unknown ? flags.Direction == PacketDirection.Inbound : null,
        };
        return isInbound is null || isInbound == (direction == CaptureDirection.Inbound);
    }
}
