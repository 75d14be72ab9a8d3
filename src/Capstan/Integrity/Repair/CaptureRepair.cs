using Capstan.Integrity.Repair;

namespace Capstan;

/// <summary>Reads all that can be recovered from a damaged pcap or pcapng capture.</summary>
public static class CaptureRepair
{
    /// <summary>Opens a reader that steps over damage. The stream is only read, need not be seekable, and stays open.</summary>
    /// <remarks>Offsets in the reader's packets and blocks are those of the repaired capture.</remarks>
    /// <exception cref="CaptureFormatException">Nothing can be recovered. A later read can throw this too.</exception>
    public static CaptureReader Open(Stream damaged, RepairOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(damaged);
        long? start = damaged.CanSeek ? damaged.Position : null;
        var salvage = new Salvage(new ByteWindow(damaged), options ?? new(), () => start is null || HasDamage(damaged, start.Value));
        return CaptureReader.Open(new RepairedStream(salvage), new() { PcapLayouts = salvage.PcapLayouts });
    }

    /// <summary>Tries a repair as far as its first step, and puts the stream back.</summary>
    private static bool HasDamage(Stream input, long start)
    {
        long position = input.Position;
        bool isFound = false;
        input.Position = start;
        try
        {
            using var trial = new RepairedStream(new Salvage(new ByteWindow(input), new() { OnNote = _ => isFound = true }, static () => false));
            byte[] scratch = new byte[64 << 10];
            while (!isFound && trial.Read(scratch) > 0)
                continue;
            return isFound;
        }
        finally
        {
            input.Position = position;
        }
    }
}

/// <summary>How <see cref="CaptureRepair"/> reads.</summary>
public sealed record RepairOptions
{
    /// <summary>The link type of packets whose file header or interface description is lost. Otherwise it is guessed.</summary>
    public LinkType? LinkType { get; init; }

    /// <summary>Called for each gap, correction and guess as it is made.</summary>
    public Action<RepairNote>? OnNote { get; init; }
}

/// <summary>What a repair did at one place.</summary>
public enum RepairKind
{
    /// <summary>It left bytes out, or found that the input ends early.</summary>
    Gap,

    /// <summary>It corrected a field and kept the record, or dropped what must not be copied into a changed file.</summary>
    Correction,

    /// <summary>It made up a lost header from the records that follow.</summary>
    Guess,
}

/// <summary>One step of a repair.</summary>
public sealed record RepairNote
{
    internal RepairNote(RepairKind kind, long offset, long length, long packetsBefore, string message) =>
        (Kind, Offset, Length, PacketsBefore, Message) = (kind, offset, length, packetsBefore, message);

    /// <summary>What was done.</summary>
    public RepairKind Kind { get; }

    /// <summary>Where, in the uncompressed input.</summary>
    public long Offset { get; }

    /// <summary>The bytes that a gap leaves out; otherwise 0.</summary>
    public long Length { get; }

    /// <summary>The packets recovered before this place.</summary>
    public long PacketsBefore { get; }

    /// <summary>What was found or guessed, in words.</summary>
    public string Message { get; }
}
