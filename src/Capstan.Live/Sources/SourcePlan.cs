using Capstan.Live.Remote;

namespace Capstan.Live.Sources;

/// <summary>A source that is yet to be opened.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="Open">Opens it, which can block.</param>
/// <param name="Url">Where it is, if it is remote.</param>
/// <param name="MayBeMissing">Whether a pattern named it, so that its absence is no mistake in the name.</param>
internal sealed record SourcePlan(string Name, Func<LiveSource> Open, RemoteUrl? Url = null, bool MayBeMissing = false)
{
    /// <summary>How to try again, if it is an agent.</summary>
    public Dialer? Dial { get; init; }

    /// <summary>What is known of it without asking.</summary>
    public string? Description { get; init; }

    /// <summary>Whether it is waited for even if no other source opens.</summary>
    public bool IsAwaitedAlone(SourceContext context) => Dial is not null && context.Options is { WaitForSources: true, Reconnect: true };

    public bool CanBeSkippedFor(LiveCaptureException error) =>
        Url is not null && (error.Kind == LiveErrorKind.Unavailable || (MayBeMissing && error.Kind == LiveErrorKind.NoSuchInterface));

    /// <summary>Warns that it could not be opened, and returns what stands for it in the capture, if anything does.</summary>
    public LiveSource? Skip(LiveCaptureException error, LiveSource[] opened, SourceContext context)
    {
        string reason = SourceContext.WithoutName(error.Message, Name, Url?.ToString());
        bool isGap = (opened.Length > 0 || IsAwaitedAlone(context)) && error.Kind == LiveErrorKind.Unavailable && context.Options.Reconnect;
        context.Warn(CaptureWarningKind.SourceLost, $"skipped {Name}: {reason}{(isGap && Dial is not null ? "; trying again" : "")}");
        if (!isGap)
            return null;

        CaptureInterface guess = new InterfaceInfo(Name) { Description = Description }
            .ToCaptureInterface(GuessLinkType(opened), context.Options, TimestampResolution.Microseconds, Url?.ToString());
        return Dial is null ? new AbsentSource(Name, guess, reason, context.Start) : ReconnectingSource.Await(Name, guess, reason, Dial, context);
    }

    /// <summary>Always one that the file has anyway, since pcap and libpcap's reader take only one.</summary>
    private LinkType GuessLinkType(LiveSource[] opened) =>
        opened.OrderByDescending(source => source.Interface?.Name?.EndsWith($"/{Url?.Name}", StringComparison.Ordinal) == true)
            .Select(static source => source.FirstLinkType)
            .FirstOrDefault(static type => type is not null) ?? LinkType.Ethernet;
}
