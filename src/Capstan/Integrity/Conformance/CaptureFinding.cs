using Capstan.Integrity.Conformance;

namespace Capstan;

/// <summary>How much a finding matters.</summary>
public enum FindingSeverity
{
    /// <summary>Readers tolerate it, or only tcpdump does not.</summary>
    Warning,

    /// <summary>It stops the file from being read as its writer meant.</summary>
    Error,
}

/// <summary>The breaches of one rule in a file. The position and message are those of the first.</summary>
public sealed class CaptureFinding
{
    internal CaptureFinding(Rule rule) => Broken = rule;

    /// <summary>The rule's stable identifier, such as <c>option-length</c>.</summary>
    public string Rule => Broken.Id;

    /// <summary>Whether it is an error or a warning.</summary>
    public FindingSeverity Severity => Broken.Severity;

    /// <summary>The sections that state the rule, such as <c>pcapng 3.5</c>; null if neither format's text does.</summary>
    public string? Specification => Broken.Specification;

    /// <summary>Where the header, record or block starts in the uncompressed file.</summary>
    public long Offset { get; internal set; } = long.MaxValue;

    /// <summary>The packet's number, from 1; null if the breach is not in a packet.</summary>
    public long? PacketNumber { get; internal set; }

    /// <summary>How often the rule is broken.</summary>
    public long Count { get; internal set; }

    /// <summary>A sentence for people. It quotes no text from the capture.</summary>
    public string Message { get; internal set; } = "";

    internal Rule Broken { get; }

    internal CaptureFormatException ToException(long nextPacket) => new(CaptureErrorKind.Malformed, $"{Message} [{Rule}]", Offset, nextPacket) { Rule = Broken };
}
