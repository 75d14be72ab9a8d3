using System.Buffers;
using Capstan.PcapNg;

namespace Capstan.Integrity.Repair;

/// <summary>Tracks a pcapng section and its interfaces, and makes up the header and descriptions that are lost.</summary>
internal sealed class SectionRebuilder(Salvage salvage, BlockChains chains)
{
    /// <summary>An interface number further than this past the declared ones is damage, not the sign of lost descriptions.</summary>
    private const int MaxLostInterfaces = 64;

    private static readonly int MaxInterfaces = new CaptureReaderOptions().MaxInterfaces;

    private readonly ByteWindow _input = salvage.Input;

    public List<(LinkType LinkType, uint SnapLength)> Interfaces { get; } = [];

    /// <summary>Null before the first section.</summary>
    public ByteOrder? Order { get; private set; }

    public bool IsFull => Interfaces.Count >= MaxInterfaces;

    public void Start(ByteOrder order)
    {
        Order = order;
        Interfaces.Clear();
    }

    public uint InterfaceOf(FramedBlock packet) => packet.Type switch
    {
        BlockType.SimplePacket => 0,
        BlockType.ObsoletePacket => packet.Order.ReadUInt16(_input.Peek(packet.Offset + 8, 4)),
        _ => _input.Word(packet.Offset + 8, packet.Order),
    };

    /// <summary>Makes up what a gap before a block must have held.</summary>
    public void ResumeAt(FramedBlock block)
    {
        if (block.Type == BlockType.SectionHeader)
            return;
        if (Order != block.Order)
            InventSection(block.Order);
        if (block.Type != BlockType.InterfaceDescription)
            return;

        FramedBlock[] ahead = [.. chains.Sample(block.Offset, block.Order)];
        long used = ahead.Where(static next => next.IsPacket).Select(next => InterfaceOf(next) + 1L).DefaultIfEmpty().Max();
        int surviving = ahead.Count(static next => next.Type == BlockType.InterfaceDescription);

        // Interfaces that are declared after packets, and that no later packet is on, belong to a new section.
        if (used > 0 && used <= Interfaces.Count && used <= surviving && salvage.Packets > 0)
            InventSection(block.Order);
        TryDeclare(used - surviving, block);
    }

    /// <summary>Makes up descriptions until there are so many. False if that is too many to believe.</summary>
    public bool TryDeclare(long count, FramedBlock from)
    {
        if (count > Math.Min(Interfaces.Count + MaxLostInterfaces, MaxInterfaces))
            return false;
        while (Interfaces.Count < count)
            InventInterface(from);
        return true;
    }

    private void InventSection(ByteOrder order)
    {
        Start(order);
        salvage.Output.Write(new SectionHeaderBlock(byteOrder: order).Bytes);
        salvage.Note(RepairKind.Guess, $"a section header: {PacketEvidence.NameOf(order)}");
    }

    private void InventInterface(FramedBlock from)
    {
        // In nanoseconds this is 1973, and in microseconds the year 5138.
        const ulong LeastNanoseconds = 100_000_000_000_000_000;
        List<byte[]> sample = [];
        (uint snapLength, int fineTimes) = (0, 0);
        foreach (FramedBlock packet in chains.Sample(from.Offset, from.Order).Where(next => next.IsPacket && InterfaceOf(next) == Interfaces.Count).Take(PacketEvidence.SampleSize))
        {
            bool isSimple = packet.Type == BlockType.SimplePacket;
            int headerLength = isSimple ? PacketBlock.SimpleHeaderLength : PacketBlock.HeaderLength, room = packet.Length - headerLength - 4;
            if (room < 0)
                continue;
            uint length = _input.Word(packet.Offset + (isSimple ? 8 : 20), from.Order);
            if (isSimple && length > room)
                snapLength = (uint)room;
            if (!isSimple && from.Order.ReadTicks(_input.Peek(packet.Offset + 12, 8)) >= LeastNanoseconds)
                fineTimes++;
            sample.Add(_input.Peek(packet.Offset + headerLength, (int)Math.Min(Math.Min(length, room), 2048)).ToArray());
        }

        bool isNanosecond = fineTimes * 2 > sample.Count;
        (LinkType linkType, string basis) = PacketEvidence.ChooseLinkType(salvage.GivenLinkType, sample, from.Order);
        var description = new InterfaceDescriptionBlock(linkType, snapLength);
        salvage.Output.Write(description.Rebuild(from.Order, isNanosecond ? [InterfaceOptions.Resolution.Create(TimestampResolution.Nanoseconds)] : []));
        salvage.Note(RepairKind.Guess, $"interface {Interfaces.Count}: {(isNanosecond ? "nano" : "micro")}seconds, {basis}");
        Interfaces.Add((linkType, snapLength));
    }
}
