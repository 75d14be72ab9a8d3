namespace Capstan.Live;

/// <summary>Why a source could not be opened, or ended.</summary>
public enum LiveErrorKind
{
    /// <summary>The process may not capture, or the remote side refused it.</summary>
    NoPermission,

    /// <summary>There is no such interface.</summary>
    NoSuchInterface,

    /// <summary>The interface is down or busy, the machine cannot be reached, or a native library is missing.</summary>
    Unavailable,

    /// <summary>The source cannot do what was asked.</summary>
    NotSupported,

    /// <summary>The source went away during the capture.</summary>
    Lost,
}

/// <summary>A source could not be opened, or ended against the caller's will. Text in the message can come from a remote machine.</summary>
public sealed class LiveCaptureException : IOException
{
    internal LiveCaptureException(LiveErrorKind kind, string message, Exception? cause = null)
        : base(message, cause) => Kind = kind;

    /// <summary>What went wrong.</summary>
    public LiveErrorKind Kind { get; }

    /// <summary>Whether no connection was made at all, or the local interface is down.</summary>
    internal bool IsUnreachable { get; init; }
}
