using System.Buffers;

namespace Capstan.Integrity.Repair;

/// <summary>Moves through a stretch of one format, keeping a record or leaving a gap at each step.</summary>
internal interface IRecovery
{
    /// <summary>False if another capture starts here.</summary>
    bool Step();
}

/// <summary>The state of one repair: the place in the input, the sound bytes so far, and the report.</summary>
internal sealed class Salvage(ByteWindow input, RepairOptions options, Func<bool> findsDamage)
{
    /// <summary>A chain of records that is longer than this cannot lie in an ordinary packet's payload.</summary>
    public const int ConvincingSpan = 66_000;

    /// <summary>How far a guess looks ahead.</summary>
    public const int SampleSpan = 4 << 20;

    public static readonly int MaxRecordLength = new CaptureReaderOptions().MaxRecordLength;

    private long _effort;
    private bool? _changesFile;

    public ByteWindow Input => input;

    public LinkType? GivenLinkType => options.LinkType;

    public ArrayBufferWriter<byte> Output { get; } = new();

    public long Position { get; private set; }

    public long Packets { get; set; }

    /// <summary>Whether a block with more than a description of the capture was kept, such as secrets or names.</summary>
    public bool HasOtherContent { get; set; }

    /// <summary>The byte order of the output, while that is pcap.</summary>
    public ByteOrder? PcapOrder { get; set; }

    /// <inheritdoc cref="CaptureReaderOptions.PcapLayouts"/>
    public Queue<int> PcapLayouts { get; } = [];

    /// <summary>Whether the repair changes anything, here or later. Finding out can take a pass over the input.</summary>
    public bool ChangesFile => _changesFile ??= findsDamage();

    public bool HasGaps { get; private set; }

    /// <summary>Pays for one step of looking ahead. The allowance grows with the input, so no input takes more than linear time.</summary>
    public bool CanAffordStep()
    {
        bool can = _effort < (4 << 20) + (input.Floor * 8);
        _effort += can ? 1 : 0;
        return can;
    }

    /// <summary>Copies bytes to the output, and returns the copy so that it can be corrected.</summary>
    public Span<byte> Keep(int length)
    {
        Span<byte> copy = Stage(length);
        Commit(length, length);
        return copy;
    }

    /// <summary>Copies bytes to the end of the output, where they can be changed until <see cref="Commit"/>.</summary>
    public Span<byte> Stage(int length)
    {
        Span<byte> copy = Output.GetSpan(length)[..length];
        input.Peek(Position, length).CopyTo(copy);
        return copy;
    }

    public void Commit(int staged, int kept)
    {
        Output.Advance(kept);
        input.Floor = Position += staged;
    }

    /// <summary>Keeps records that were copied from this position before a search went past them.</summary>
    public void KeepCopy(ReadOnlySpan<byte> records, int count)
    {
        Output.Write(records);
        (Position, Packets) = (Position + records.Length, Packets + count);
    }

    public void SkipTo(long offset, string reason)
    {
        if (offset == Position)
            return;
        Note(RepairKind.Gap, reason, offset - Position);
        input.Floor = Position = offset;
    }

    public void Note(RepairKind kind, string message, long length = 0)
    {
        _changesFile = true;
        HasGaps |= kind == RepairKind.Gap;
        options.OnNote?.Invoke(new RepairNote(kind, Position, length, Packets, message));
    }
}
