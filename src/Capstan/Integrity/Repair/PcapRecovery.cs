using System.Buffers;

namespace Capstan.Integrity.Repair;

/// <summary>Recovers the records of one pcap file.</summary>
internal sealed class PcapRecovery(Salvage salvage, RecordChains chains) : IRecovery
{
    private const int MaxSample = 2000;

    private static readonly SearchValues<byte> Text = SearchValues.Create([.. "\t\r\n"u8, .. Enumerable.Range(' ', 95).Select(static code => (byte)code)]);

    private readonly ByteWindow _input = salvage.Input;
    private RecordHeader? _last;

    /// <summary>Starts at a file header, if one is here.</summary>
    public static IRecovery? AtHeader(Salvage salvage)
    {
        if (RecordChains.LayoutAt(salvage.Input, salvage.Position) is not { } header)
            return null;
        var chains = new RecordChains(salvage, header);
        long first = salvage.Position + header.Length;
        bool isBlank = header is { SnapLength: 0, LinkType: 0 };
        if ((isBlank || LinkTypes.Find(LinkTypes.Normalize(header.LinkType)) is null) && !chains.IsReadable(first))
        {
            // The damage that hit the first record began in the header.
            for (long offset = salvage.Position + 8; offset - first < Salvage.SampleSpan && salvage.Input.Reaches(offset + 1) && salvage.CanAffordStep(); offset++)
            {
                if (!chains.Confirms(offset, null))
                    continue;
                salvage.SkipTo(offset, "a damaged file header");
                return WithoutHeader(salvage, chains);
            }
        }

        List<byte[]> sample = isBlank ? DataOf(salvage, chains.Sample(first)) : [];
        if (PacketEvidence.CountIP(sample, header.LinkType, header.Order) == 0 && PacketEvidence.CountIP(sample, LinkType.Ethernet, header.Order) > 0)
        {
            salvage.SkipTo(first, "a file header that ends in zeros");
            return WithoutHeader(salvage, chains);
        }

        // Only a header that was found after a gap can be one that a reader takes for a record.
        bool isMistakable = salvage.PcapOrder is { } order && !PcapHeader.StartsJoinedFile(salvage.Input.Peek(salvage.Position, PcapHeader.RecordLength), order);
        if (isMistakable)
            salvage.Note(RepairKind.Correction, "a joined file's header has the accuracy 0, so that it is not taken for a packet");
        Span<byte> copy = salvage.Keep(header.Length);
        if (isMistakable)
            copy.Slice(12, 4).Clear();
        salvage.PcapOrder = header.Order;
        salvage.PcapLayouts.Enqueue(header.RecordHeaderLength);
        return new PcapRecovery(salvage, chains);
    }

    /// <summary>Starts at a record, with a header made from what follows.</summary>
    public static IRecovery WithoutHeader(Salvage salvage, RecordChains layout)
    {
        RecordHeader[] sample = [.. layout.Sample(salvage.Position).Take(MaxSample)];
        (LinkType linkType, string basis) = PacketEvidence.ChooseLinkType(salvage.GivenLinkType, DataOf(salvage, sample), layout.Header.Order);
        PcapHeader header = layout.Header with
        {
            IsNanosecond = Array.Exists(sample, static record => record.Fraction >= 1_000_000),
            LinkType = linkType,
            SnapLength = PcapHeader.UsualMaxSnapLength,
            FcsLength = null,
            ReservedWords = default,
        };
        byte[] bytes = header.Encode();
        if (header.IsModified)
            header.Order.WriteUInt32(bytes, 0, PcapHeader.ModifiedMagic);
        salvage.Output.Write(bytes);
        salvage.Note(
            RepairKind.Guess,
            $"a {(header.IsModified ? "modified " : "")}pcap header: {PacketEvidence.NameOf(header.Order)}, {(header.IsNanosecond ? "nano" : "micro")}seconds, {basis}");
        salvage.PcapOrder = header.Order;
        salvage.PcapLayouts.Enqueue(header.RecordHeaderLength);
        return new PcapRecovery(salvage, new RecordChains(salvage, PcapHeader.Parse(bytes) with { RecordHeaderLength = header.RecordHeaderLength }));
    }

    public bool Step()
    {
        long start = salvage.Position;
        RecordHeader? found = chains.At(start);
        if (found is { } usual && chains.IsOrdinary(usual) && chains.At(usual.Next) is { } next && chains.Continues(next, usual) && usual.IsNear((_last ?? usual).Seconds))
            Keep(usual);
        else if (chains.EndsAt(start))
            return false;
        else if (found is { } doubtful)
            Examine(start, doubtful);
        else
            salvage.SkipTo(_input.End, "the file ends in a packet's header");
        return true;
    }

    private static List<byte[]> DataOf(Salvage salvage, IEnumerable<RecordHeader> records) =>
        [.. records.Take(PacketEvidence.SampleSize).Select(record => salvage.Input.Peek(record.Next - record.Captured, (int)record.Captured).ToArray())];

    private void Examine(long start, RecordHeader record)
    {
        bool isReadable = chains.IsReadable(start);
        if ((!isReadable || record.Captured > record.Original) && TryCorrectLength(start, record))
            return;

        bool isOrdinary = chains.IsOrdinary(record) && chains.Continues(record, _last ?? record);
        if (isOrdinary && !isReadable && FindEndOfMessage(record) is { } end)
        {
            Keep(record);
            salvage.SkipTo(end, "lines of text");
            return;
        }

        RecordHeader? reference = isOrdinary ? record : _last;
        if (isReadable || isOrdinary)
        {
            for (long offset = start + 1; offset < record.Next && _input.Reaches(offset + 1); offset++)
            {
                if (!chains.Confirms(offset, reference, record.Next))
                    continue;
                salvage.SkipTo(offset, "a packet with bytes missing");
                return;
            }

            if (isReadable || (_input.Reaches(record.Next) && IsWhole(record)))
            {
                Keep(record);
                return;
            }
        }

        if (isOrdinary && !_input.Reaches(record.Next))
        {
            salvage.SkipTo(_input.End, "the file ends in a packet");
            return;
        }

        string reason = record.IsZero ? "zeros" : isOrdinary ? "a packet that runs into damage" : "no readable record";
        (byte[] doubtful, int count) = CopyAccepted(start);
        long next = FindRecord(isOrdinary ? record.Next : start + 1, reference);

        // Nothing later shows where the damage began, so what a plain reader gives is not thrown away.
        if (count > 0 && _input.EndsAt(next))
        {
            salvage.KeepCopy(doubtful, count);
            reason = $"no readable record; the {(count == 1 ? "packet" : $"{count} packets")} before it may be damaged";
        }

        salvage.SkipTo(next, reason);
    }

    /// <summary>The records from an offset on that a reader takes for packets.</summary>
    private (byte[] Bytes, int Count) CopyAccepted(long start)
    {
        (long end, int count) = (start, 0);
        while (salvage.CanAffordStep() && !chains.EndsAt(end) && chains.At(end) is { } record && record.Next - start <= Salvage.SampleSpan
            && chains.IsAccepted(end, record) && _input.Reaches(record.Next))
        {
            (end, count) = (record.Next, count + 1);
        }

        return (_input.Peek(start, (int)(end - start)).ToArray(), count);
    }

    private long FindRecord(long offset, RecordHeader? reference)
    {
        for (; _input.Reaches(offset + 1); offset++)
        {
            _input.Floor = offset;
            if (chains.Confirms(offset, reference) || RecordChains.StartsConvincingFile(salvage, offset, reference) || BlockChains.StartsConvincingSection(salvage, offset))
                return offset;
        }

        return _input.End;
    }

    /// <summary>Whether there is evidence that the damage after a record did not begin inside it.</summary>
    private bool IsWhole(RecordHeader record) => chains.StartsLikeRecord(record.Next, record)
        || (_input.IsZero(record.Next, chains.HeaderLength * 2) && !_input.IsZero(record.Next - 1, 1))
        || PacketEvidence.HasGoodChecksum(_input.Peek(record.Next - record.Captured, (int)record.Captured), chains.Header.LinkType, chains.Header.Order);

    /// <summary>Where the capture goes on, if only lines of text follow a record, as when a program's messages went to the same file.</summary>
    private long? FindEndOfMessage(RecordHeader record)
    {
        const int LongestMessage = 4096, ShortestLine = 8;
        ReadOnlySpan<byte> after = _input.Peek(record.Next, LongestMessage);
        int length = after.IndexOfAnyExcept(Text) is >= 0 and int other ? other : after.Length;

        // The first bytes of the next record can be printable too.
        for (long end = record.Next + length; end >= record.Next + Math.Max(ShortestLine, length - ShortestLine); end--)
        {
            if (_input.Peek(end - 1, 1) is [(byte)'\n'] && (chains.EndsAt(end) || chains.Confirms(end, record)))
                return end;
        }

        return null;
    }

    /// <summary>Keeps a record whose captured length is wrong, if its original length leads to the next record.</summary>
    private bool TryCorrectLength(long start, RecordHeader record)
    {
        uint snapLength = chains.Header.SnapLength;
        foreach (uint length in (ReadOnlySpan<uint>)[record.Original, Math.Min(record.Original, snapLength)])
        {
            RecordHeader corrected = record with { Captured = length, Next = start + chains.HeaderLength + length };
            if (length == record.Captured || !chains.IsOrdinary(corrected) || !record.IsNear((_last ?? record).Seconds)
                || !((_input.EndsAt(corrected.Next) && !chains.IsReadable(start)) || chains.Confirms(corrected.Next, corrected)))
            {
                continue;
            }

            salvage.Note(RepairKind.Correction, $"a packet's captured length is {length}, not {record.Captured}");
            chains.Header.Order.WriteUInt32(Keep(corrected), chains.Header.HasSwappedLengths ? 12 : 8, length);
            return true;
        }

        return false;
    }

    private Span<byte> Keep(RecordHeader record)
    {
        salvage.Packets++;
        if (chains.IsOrdinary(record))
            _last = record;
        return salvage.Keep((int)(record.Next - salvage.Position));
    }
}
