using Capstan.Files;
using Capstan.Files.Pcap;

namespace Capstan.Integrity.Repair;

/// <summary>Bytes read as the header of a pcap record, which they may not be.</summary>
internal readonly record struct RecordHeader(uint Seconds, uint Fraction, uint Captured, uint Original, long Next)
{
    private const long Month = 31 * 86_400;

    public bool IsZero => (Seconds | Fraction | Captured | Original) == 0;

    public bool IsNear(uint seconds) => Math.Abs((long)Seconds - seconds) <= Month;

    public bool IsBefore(RecordHeader other) => Seconds < other.Seconds || (Seconds == other.Seconds && Fraction < other.Fraction);
}

/// <summary>Judges whether pcap records start at an offset, by following their lengths.</summary>
internal sealed class RecordChains(Salvage salvage, PcapHeader header)
{
    private const int ShortChain = 4, ReadableRun = 12;

    private readonly ByteWindow _input = salvage.Input;

    public PcapHeader Header => header;

    public int HeaderLength { get; } = header.RecordHeaderLength;

    /// <summary>The layouts that records without a file header can have. Nanoseconds admit microseconds too.</summary>
    public static RecordChains[] ForLostHeader(Salvage salvage) =>
    [
        .. from isModified in (bool[])[false, true]
           from order in (ByteOrder[])[ByteOrder.LittleEndian, ByteOrder.BigEndian]
           select new RecordChains(salvage, new PcapHeader { Order = order, IsModified = isModified, IsNanosecond = !isModified }),
    ];

    public static PcapHeader? FileHeaderAt(ByteWindow input, long offset) =>
        input.Peek(offset, PcapHeader.StandardLength) is { Length: PcapHeader.StandardLength } bytes && PcapHeader.StartsFile(bytes)
        && PcapHeader.Parse(bytes) is var found && input.Reaches(offset + found.Length)
            ? found
            : null;

    /// <summary>The same, with the layout that the records after it have.</summary>
    public static PcapHeader? LayoutAt(ByteWindow input, long offset) => FileHeaderAt(input, offset) is { } found
        ? RecordLayouts.Choose(found, input.Peek(offset + found.Length, InputBuffer.ReadLength * 2), hasEnded: true)
        : null;

    /// <summary>Whether a pcap file starts here that is not part of a packet.</summary>
    public static bool StartsConvincingFile(Salvage salvage, long offset, RecordHeader? last = null) =>
        LayoutAt(salvage.Input, offset) is { } found && new RecordChains(salvage, found) is var chains
        && chains.Follow(offset + found.Length, 0).IsConvincing && chains.Confirms(offset + found.Length, last);

    public RecordHeader? At(long offset)
    {
        ReadOnlySpan<byte> bytes = _input.Peek(offset, PcapHeader.RecordLength);
        if (bytes.Length < PcapHeader.RecordLength)
            return null;
        (uint captured, uint original) = (header.Order.ReadUInt32(bytes, 8), header.Order.ReadUInt32(bytes, 12));
        if (header.HasSwappedLengths || (header.MayHaveSwappedLengths && captured > original))
            (captured, original) = (original, captured);
        return new(header.Order.ReadUInt32(bytes), header.Order.ReadUInt32(bytes, 4), captured, original, offset + HeaderLength + captured);
    }

    /// <summary>Whether the records end here, with the input or with the start of another capture.</summary>
    public bool EndsAt(long offset) => _input.EndsAt(offset) || BlockChains.SectionOrderAt(_input, offset) is not null
        || (FileHeaderAt(_input, offset) is not null && PcapHeader.StartsJoinedFile(_input.Peek(offset, PcapHeader.RecordLength), header.Order));

    /// <summary>Whether a reader takes the record at an offset for a packet, if all its bytes are there.</summary>
    public bool IsAccepted(long offset, RecordHeader record) => record.IsZero
        ? ZeroRuns.IsDamage(header, _input.Peek(offset, ZeroRuns.SampleLength), hasEnded: true) == false
        : record.Captured <= PcapHeader.UsualMaxSnapLength || (record.Captured <= record.Original && record.Original <= Salvage.MaxRecordLength - HeaderLength);

    public bool IsOrdinary(RecordHeader record) => record.Captured > 0 && record.Captured <= record.Original && record.Original <= PcapHeader.UsualMaxSnapLength
        && record.Fraction < (header.IsNanosecond ? 1_000_000_000 : 1_000_000);

    public bool Continues(RecordHeader record, RecordHeader before) => IsOrdinary(record) && (record.IsNear(before.Seconds) || HasAgreeingLengths(record));

    /// <summary>Whether the lengths from here on lead from record to record, however odd the other fields are.</summary>
    public bool IsReadable(long start)
    {
        RecordHeader? before = null;
        long offset = start;
        for (int count = 0; count < ReadableRun && offset - start < Salvage.SampleSpan * 4 && !EndsAt(offset); count++)
        {
            if (At(offset) is not { } record)
                return before is { } last && (count > 1 || IsOrdinary(last)) && last.IsNear(At(start).GetValueOrDefault().Seconds) && StartsLikeRecord(offset, last);
            if (before is { } previous && IsOrdinary(record) && IsOrdinary(previous) && record.IsNear(previous.Seconds))
                return true;
            if (!IsAccepted(offset, record) || !_input.Reaches(record.Next))
                return false;
            (before, offset) = (record, record.Next);
        }

        return true;
    }

    /// <summary>Whether the first bytes here are a time soon after a record's, or too few to tell.</summary>
    public bool StartsLikeRecord(long offset, RecordHeader before) =>
        !_input.Reaches(offset + 4) || (_input.Word(offset, header.Order) is not 0 and uint seconds && Math.Abs((long)seconds - before.Seconds) <= 86_400);

    /// <summary>Whether a true record starts here, given the last one that is believed.</summary>
    /// <param name="offset">The candidate.</param>
    /// <param name="last">The record before the damage.</param>
    /// <param name="carrierEnd">Where a record ends in whose payload the candidate lies. A chain must get past that place without touching it.</param>
    public bool Confirms(long offset, RecordHeader? last, long carrierEnd = 0)
    {
        if (At(offset) is not { } first || !IsOrdinary(first))
            return false;
        Chain chain = Follow(offset, carrierEnd);

        // From one byte earlier, little-endian lengths read 256 times as long, which can chain among packets of one size.
        if (header.Order == ByteOrder.LittleEndian && first.Captured % 256 == 0 && Follow(offset + 1, 0).Count > chain.Count)
            return false;
        bool isLast = chain.Count == 1 && chain.IsConvincing;
        if ((chain.Count < 2 && !isLast) || (chain.Count < ShortChain && !HasAgreeingLengths(first) && !(last is { } near && first.IsNear(near.Seconds) && first.Seconds > 0)))
            return false;
        if (offset < carrierEnd && (chain.TouchesFence || (chain.End < carrierEnd && !_input.EndsAt(chain.End))))
            return false;

        RecordHeader second = chain.Count > 1 ? At(first.Next).GetValueOrDefault() : first;
        if (last is not { } known)
            return first.IsNear(second.Seconds) && (chain.IsConvincing || chain.Count >= ShortChain) && (!isLast || _input.EndsAt(first.Next));
        if (first.IsNear(known.Seconds) && !first.IsBefore(known))
            return first.Seconds <= second.Seconds + 1L || second.IsBefore(known);

        // A capture inside a packet is older than the packet, and the chain from it comes back to the present.
        bool comesBack = first.Seconds + 1L < known.Seconds && chain.LatestSeconds >= known.Seconds;
        return chain.IsConvincing && !comesBack && first.IsNear(second.Seconds) && (chain.Count > 1 || _input.EndsAt(first.Next))
            && (offset >= carrierEnd || chain.End > carrierEnd || first.Seconds + 1L >= known.Seconds);
    }

    /// <summary>The ordinary records that follow each other from an offset on, as a sample to guess from.</summary>
    public IEnumerable<RecordHeader> Sample(long start)
    {
        for (long offset = start; offset - start < Salvage.SampleSpan && At(offset) is { } record && IsOrdinary(record) && _input.Reaches(record.Next); offset = record.Next)
            yield return record;
    }

    private bool HasAgreeingLengths(RecordHeader record) => record.Captured == record.Original || record.Captured == header.SnapLength;

    private Chain Follow(long start, long fence)
    {
        var chain = new Chain { End = start };
        RecordHeader? before = null;
        while (chain.Count < ShortChain || salvage.CanAffordStep())
        {
            chain.TouchesFence |= chain.End == fence;
            if (At(chain.End) is not { } record || !Continues(record, before ?? record))
                return chain with { IsConvincing = EndsAt(chain.End) };
            if (!_input.Reaches(record.Next))
                return chain with { IsConvincing = chain.Count > 0 && record.IsNear(before.GetValueOrDefault().Seconds) };
            (before, chain.End, chain.LatestSeconds) = (record, record.Next, Math.Max(chain.LatestSeconds, record.Seconds));
            if (++chain.Count >= ShortChain && chain.End - start > Salvage.ConvincingSpan)
                return chain with { IsConvincing = true, TouchesFence = chain.TouchesFence || chain.End == fence };
        }

        return chain;
    }

    private record struct Chain(int Count, long End, uint LatestSeconds, bool IsConvincing, bool TouchesFence);
}
