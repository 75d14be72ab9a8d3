namespace Capstan;

/// <summary>What a warning is about.</summary>
public enum CaptureWarningKind
{
    /// <summary>Part of the input was not understood and was passed over.</summary>
    Skipped,

    /// <summary>An option or block breaks the format, and was ignored. No packet is lost.</summary>
    Malformed,

    /// <summary>The output cannot hold, or must not hold, some metadata of the input.</summary>
    Dropped,

    /// <summary>A time was cut to the output's precision, or made up for a packet that has none.</summary>
    TimeChanged,

    /// <summary>A header that was already sent no longer describes what follows it.</summary>
    StaleHeader,

    /// <summary>A filter means something other than it seems to, as <c>vlan 2 or vlan 3</c> does.</summary>
    FilterTrap,

    /// <summary>A filter can match no packet of a link type.</summary>
    FilterNeverMatches,

    /// <summary>A filter makes no sense on an interface, so none of its packets match.</summary>
    FilterDoesNotFit,

    /// <summary>A file's index is stale, damaged or too new, so the file is read without it. The result is the same.</summary>
    IndexIgnored,

    /// <summary>A live source cannot do all that was asked, and captures anyway.</summary>
    Degraded,

    /// <summary>A live source was lost or could not be reached, and the others go on.</summary>
    SourceLost,

    /// <summary>A lost source is back.</summary>
    SourceRestored,

    /// <summary>Something limits the trust in the result of an analysis.</summary>
    Unreliable,

    /// <summary>The output is valid, but a common tool cannot read it.</summary>
    Incompatible,

    /// <summary>A live source has dropped packets since the last such warning.</summary>
    PacketsDropped,
}

/// <summary>Something that the user should know, and that did not stop the work. Each distinct warning is given once.</summary>
public sealed record CaptureWarning
{
    /// <summary>Makes a warning.</summary>
    public CaptureWarning(CaptureWarningKind kind, string message)
    {
        ArgumentNullException.ThrowIfNull(message);
        (Kind, Message) = (kind, message);
    }

    /// <summary>What it is about.</summary>
    public CaptureWarningKind Kind { get; }

    /// <summary>A sentence for people.</summary>
    public string Message { get; }
}
