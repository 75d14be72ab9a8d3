using Capstan.Bpf;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>What a source has counted.</summary>
internal readonly record struct SourceCounts(long Received, long Dropped = 0, long DroppedByInterface = 0)
{
    public SourceCounts Plus(SourceCounts other) => new(Received + other.Received, Dropped + other.Dropped, DroppedByInterface + other.DroppedByInterface);
}

/// <summary>One place that packets come from, local or remote. One thread reads; any thread may call the other members.</summary>
internal abstract class LiveSource(string name) : IDisposable
{
    /// <summary>The source as it was named.</summary>
    public string Name => name;

    /// <summary>The interface of its packets. Null for a stream, which declares its own, and keeps its own statistics.</summary>
    public abstract CaptureInterface? Interface { get; }

    /// <summary>False if <see cref="Read"/> can block past its time limit, and past <see cref="Stop"/>. Such a source gets a thread of its own.</summary>
    public virtual bool IsPunctual => true;

    /// <summary>Why it was last lost, if it has come back since or is trying to.</summary>
    public virtual string? Failure => null;

    /// <summary>The gap that it is in, up to now; null while it is capturing.</summary>
    public virtual GapNotice? OpenGap => null;

    /// <summary>For a source that can fall silent unnoticed: up to when, on this machine's clock, its packets have arrived or were counted.</summary>
    public virtual Timestamp? CoveredUntil => null;

    /// <summary>Whether its packets' times have been found not to follow this machine's clock.</summary>
    public bool HasDoubtedClock { get; set; }

    /// <summary>False once it has ended, and while it only waits for a writer, which alone keeps no capture going.</summary>
    public virtual bool IsRunning => true;

    /// <summary>The link type of its first packets, if that is known once it is open.</summary>
    public virtual LinkType? FirstLinkType => Interface?.LinkType;

    /// <summary>The file that it may be reading.</summary>
    public virtual string? Path => null;

    /// <summary><see cref="OpenGap"/> as a notice for each interface that it concerns.</summary>
    public virtual IEnumerable<InterfaceStatisticsBlock> StateOpenGap() => OpenGap is { } gap && Interface is { } source ? [gap.ToBlock(source)] : [];

    /// <summary>The next batch, which is empty if the wait ends first; null after the last packet.</summary>
    /// <exception cref="IOException">The source is lost. Every packet that it held was delivered before.</exception>
    public abstract PacketBatch? Read(TimeSpan wait);

    /// <summary>Makes the read in progress, or else the next one, return without waiting.</summary>
    public abstract void Wake();

    /// <summary>Takes no more packets. Reads then give those that were already taken, and end.</summary>
    public abstract void Stop();

    /// <summary>Replaces the filter by a verified program for <see cref="Interface"/>; null passes all. On failure the old one stays.</summary>
    public abstract void SetProgram(BpfProgram? program);

    /// <summary>Compiles a filter, and returns the step that puts it in force, so that several sources can change all or none.</summary>
    /// <exception cref="FilterException">It does not fit the link type.</exception>
    public virtual Action PrepareFilter(PacketFilter? filter)
    {
        BpfProgram? program = Interface is null ? null : filter?.CompilePrefilter(Interface);
        return () => SetProgram(program);
    }

    /// <summary>The counts as far as they are known, without waiting. It still answers after the source has ended.</summary>
    public abstract SourceCounts GetCounts();

    /// <summary>Asks a remote machine for its counts. The result tells whether the wait for them is over. Neither call blocks.</summary>
    public virtual Func<bool> RequestCounts() => static () => true;

    public virtual void Send(ReadOnlySpan<byte> packet) => throw new LiveCaptureException(LiveErrorKind.NotSupported, $"packets cannot be sent on {Name}");

    /// <summary>Never called during a read of a punctual source.</summary>
    public abstract void Dispose();
}
