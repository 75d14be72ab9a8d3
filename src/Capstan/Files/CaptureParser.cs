using Capstan.Files.Pcap;
using Capstan.Files.PcapNg;
using Capstan.Integrity.Conformance;

namespace Capstan.Files;

/// <summary>Turns buffered bytes into batches, for either format. It does no I/O, so one core serves synchronous and asynchronous reading.</summary>
internal sealed class CaptureParser(InputBuffer input, CaptureReaderOptions options, WarningLog warnings)
{
    private Inspector? _strict = options.Strict ? new() : null;
    private FormatParser? _format;
    private CaptureInterface[] _interfaces = [];
    private int _totalInterfaces;
    private long _packetsBefore;
    private int _parsed;

    /// <summary>The section in which reading last went back to the start. Its objects are used again, so that a writer declares them once.</summary>
    private (CaptureSection? Section, CaptureInterface[] Interfaces) _revisited;

    public InputBuffer Input => input;

    public CaptureReaderOptions Options => options;

    public WarningLog Warnings => warnings;

    public PacketBatch Batch { get; } = new();

    /// <summary>Damage that lies after the current batch, or at its start if it is empty.</summary>
    public CaptureFormatException? Error { get; private set; }

    /// <summary>Only keeps reads that warm the cache from being optimised away.</summary>
    public int Touched { get; set; }

    /// <summary>How many unread bytes the last <see cref="Parse"/> needed to go on.</summary>
    public int Needed { get; private set; }

    /// <summary>Whether the buffered bytes are the last of the input.</summary>
    public bool HasEnded { get; private set; }

    public ArraySegment<CaptureInterface> Interfaces => new(_interfaces, 0, Batch.InterfaceCount);

    /// <summary>The packets before the unread bytes. It is set after a jump.</summary>
    public long PacketsParsed
    {
        get => _packetsBefore + _parsed;
        set => (_packetsBefore, _parsed) = (value, 0);
    }

    /// <summary>A parser for packets later in the current section, which shares nothing that either of the two changes.</summary>
    public CaptureParser Fork(InputBuffer forkInput, CaptureReaderOptions forkOptions)
    {
        var fork = new CaptureParser(forkInput, forkOptions, new WarningLog(null)) { _interfaces = [.. _interfaces] };
        (fork.Batch.Section, fork.Batch.Interfaces, fork.Batch.InterfaceCount, fork.Batch.IsForked) = (Batch.Section, fork._interfaces, Batch.InterfaceCount, true);
        fork._format = _format?.Fork(fork);
        return fork;
    }

    public CaptureFormatException EndOfFork() => Damage(CaptureErrorKind.Malformed, "a fork reads only packets");

    /// <summary>Parses what is buffered into <see cref="Batch"/>. False means that more bytes are needed, or that there is an <see cref="Error"/>.</summary>
    public bool Parse(bool hasEnded)
    {
        HasEnded = hasEnded;
        _packetsBefore += _parsed;
        Batch.Clear();
        Batch.Buffer = input.Bytes;
        Batch.BufferOffset = input.Origin;
        Batch.FirstNumber = _packetsBefore + 1;
        int start = input.Start;
        try
        {
            ParseFormats();
        }
        catch (CaptureFormatException error)
        {
            Error = error;
        }

        if (_strict is not null && input.Start > start)
            Enforce(_strict, start);
        _parsed = Batch.Count;
        Batch.Source = start..input.Start;
        return input.Start > start;
    }

    /// <summary>Records that the input ended, which is an error unless it did so between records.</summary>
    public void Finish()
    {
        if (_format is null)
            Error = FileIdentifier.Refuse(input.Unread, this);
        else if (!input.Unread.IsEmpty)
            Error = Damage(CaptureErrorKind.Truncated, $"the file is cut short {_format.DescribeCut(input.Unread, input.Unread.Length)}");
        else
            Error = _strict?.Finish(input.Offset).FirstRequired()?.ToException(PacketsParsed + 1);
    }

    /// <summary>Checks a record too long for the buffer against a seekable file, before any memory is spent on it.</summary>
    public void CheckLongRecord(long bytesLeft, Func<long, uint> readLittleEndianWord)
    {
        if (_format is null)
            return;
        if (bytesLeft < Needed)
            Error = Damage(CaptureErrorKind.Truncated, $"the file is cut short {_format.DescribeCut(input.Unread, bytesLeft)}");
        else if (_format.CheckLastWord(readLittleEndianWord(input.Offset + Needed - 4), Needed) is { } reason)
            Error = Damage(CaptureErrorKind.Malformed, reason);
    }

    public void FailCompression(CaptureErrorKind kind, string reason) => Error = Breach(Rules.Compression, reason, kind);

    public CaptureFormatException Breach(Rule rule, string reason, CaptureErrorKind kind = CaptureErrorKind.Malformed) =>
        new(kind, reason, input.Offset, Batch.FirstNumber + Batch.Count) { Rule = rule };

    public CaptureFormatException Damage(CaptureErrorKind kind, string reason) => new(kind, reason, input.Offset, Batch.FirstNumber + Batch.Count);

    public CaptureFormatException TooLong(string what, long length) => Damage(
        CaptureErrorKind.LimitExceeded, $"{what} claims {length} bytes, over the limit of {options.MaxRecordLength}; the file is probably damaged");

    /// <summary>Whether that many bytes are buffered. If not, notes the need.</summary>
    public bool Has(int length)
    {
        Needed = length;
        return input.End - input.Start >= length;
    }

    /// <summary>Notes that the buffered bytes are too few to decide on. Always false, as <see cref="Has"/> would be.</summary>
    public bool WaitForMore() => Has(input.Unread.Length + 1);

    /// <summary>Prepares to parse the same file again from its first byte.</summary>
    public void Restart()
    {
        _revisited = (Batch.Section, _interfaces);
        (_format, Error, Needed, _totalInterfaces) = (null, null, 0, 0);
        _strict = options.Strict ? new() : null;
        Batch.Clear();
    }

    /// <summary>Returns the object that stands for the section from now on.</summary>
    public CaptureSection StartSection(CaptureSection section)
    {
        (section, _interfaces) = _revisited.Section?.Offset == section.Offset ? (_revisited.Section, _revisited.Interfaces) : (section, []);
        section.ForgetCarried();
        (Batch.Section, Batch.Interfaces, Batch.InterfaceCount) = (section, _interfaces, 0);
        return section;
    }

    public CaptureInterface AddInterface(LinkType linkType, uint snapLength, Capstan.PcapNg.OptionList interfaceOptions, CaptureSection section)
    {
        if (Batch.InterfaceCount >= options.MaxInterfaces)
            throw Damage(CaptureErrorKind.LimitExceeded, $"a section has more than the limit of {options.MaxInterfaces} interfaces");
        if (Batch.InterfaceCount == _interfaces.Length)
            Array.Resize(ref _interfaces, Math.Max(1, 2 * _interfaces.Length));
        Batch.Interfaces = _interfaces;
        int index = _totalInterfaces++;
        return _interfaces[Batch.InterfaceCount++] ??= new(linkType, snapLength, interfaceOptions, section.ByteOrder) { Index = index, Section = section };
    }

    /// <summary>Ends the batch, which was parsed from a position on, before its first breach of a required rule.</summary>
    private void Enforce(Inspector inspector, int start)
    {
        Batch.Source = start..input.Start;
        if (inspector.Inspect(Batch).FirstRequired() is not { } breach)
            return;
        input.Start = (int)Math.Max(start, breach.Offset - input.Origin);
        Batch.BlockList.RemoveAll(block => block.Offset >= input.Offset);
        while (Batch.Count > 0 && Batch.Records[^1].Start >= input.Start)
            Batch.Count--;
        Error = breach.ToException(Batch.FirstNumber + Batch.Count);
    }

    private void ParseFormats()
    {
        int start = input.Start;
        while (_format is null || _format.Parse() == ParseEnd.OtherFile)
        {
            if (Batch.IsForked)
                throw EndOfFork();

            // The next file's header starts the next batch.
            if (input.Start > start || !Has(4))
                return;

            uint magic = ByteOrder.LittleEndian.ReadUInt32(input.Unread);
            if (magic == (uint)Capstan.PcapNg.BlockType.SectionHeader)
                _format = new PcapNgParser(this);
            else if (PcapHeader.IsMagic(input.Unread))
                _format = new PcapParser(this);
            else if (Has(FileIdentifier.SampleLength))
                throw FileIdentifier.Refuse(input.Unread, this);
            else
                return;
        }
    }
}

internal enum ParseEnd
{
    /// <summary>The batch is complete, or more bytes are needed.</summary>
    Paused,

    /// <summary>The header of another file, joined on with <c>cat</c>, is next.</summary>
    OtherFile,
}

/// <summary>The part of parsing that depends on the format.</summary>
internal abstract class FormatParser
{
    /// <summary>Adds to the batch until it is complete or the buffered bytes run out. A file or section header is a batch of its own.</summary>
    public abstract ParseEnd Parse();

    /// <summary>A copy in the same state, for another parser.</summary>
    public abstract FormatParser Fork(CaptureParser fork);

    /// <summary>Where in a record the file ends, given the record's first bytes and how many are present in all.</summary>
    public abstract string DescribeCut(ReadOnlySpan<byte> start, long present);

    /// <summary>Why a record of that length cannot end with that word; null if it can.</summary>
    public virtual string? CheckLastWord(uint littleEndianWord, int length) => null;
}
