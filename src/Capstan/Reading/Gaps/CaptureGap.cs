namespace Capstan;

/// <summary>A time in which an interface was not recorded, as a capture states it. The packets of that time are missing, and not counted as dropped.</summary>
public sealed record CaptureGap
{
    internal CaptureGap(string? interfaceName, Timestamp from, Timestamp to, string reason, bool isOpen) =>
        (InterfaceName, From, To, Reason, IsOpen) = (interfaceName, from, to, reason, isOpen);

    /// <summary>The name of the interface; null if it has none.</summary>
    public string? InterfaceName { get; }

    /// <summary>When the source was last heard.</summary>
    public Timestamp From { get; }

    /// <summary>When it was back; or, if the gap is open, the last time at which it was still missing.</summary>
    public Timestamp To { get; }

    /// <summary>The first reason that the capture gives. It is untrusted text.</summary>
    public string Reason { get; }

    /// <summary>Whether the source was still missing at the end of what was read.</summary>
    public bool IsOpen { get; }
}
