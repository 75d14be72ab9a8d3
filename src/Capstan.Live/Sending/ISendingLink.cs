namespace Capstan.Live.Sending;

internal enum SendResult
{
    Sent,
    TooLong,
    TooShort,

    /// <summary>There is no room now, and may be later.</summary>
    Full,
    Refused,
    Down,
}

/// <summary>Where a frame lies in a buffer.</summary>
internal readonly record struct FramePlace(int Start, int Length);

/// <summary>One system's way of sending on an interface.</summary>
internal interface ISendingLink : IDisposable
{
    /// <summary>The most frames in one call.</summary>
    const int MostFrames = 64;

    LinkType LinkType { get; }

    /// <summary>The system's words for the last failure.</summary>
    string Error { get; }

    /// <summary>Whether packets wait in the interface's queue, which may then be only full. True where nothing tells.</summary>
    bool HasQueue { get; }

    SendResult Send(ReadOnlySpan<byte> frame);

    /// <summary>Returns how many frames were taken. If none was, <paramref name="result"/> says why the first was not.</summary>
    int Send(byte[] buffer, ReadOnlySpan<FramePlace> frames, out SendResult result);

    /// <summary>Whether it has had a carrier since the last call. Without one, the system can take packets and discard them.</summary>
    bool HasStayedUp();

    /// <summary>Waits a while for the queue to empty, and gives the packets that were taken and then dropped since it was opened.</summary>
    long CountLateDrops();
}
