using Capstan.Bpf;
using Capstan.Live.Sending;
using Capstan.Live.Sources;

namespace Capstan.Live.Local.Libpcap;

/// <summary>Sends through libpcap or Npcap, which tell nothing of a packet once they have taken it.</summary>
internal sealed class PcapLink : ISendingLink
{
    private const ushort Return = 6;

    private readonly PcapLibrary _library;
    private readonly nint _handle;

    public PcapLink(InterfaceInfo info, PcapLibrary library)
    {
        const int Denied = -8, NotUp = -9;
        (_library, _handle) = (library, library.Create(info.Name));
        if (library.Call("pcap_activate", _handle) is < 0 and int status)
        {
            string reason = library.GetError(_handle);
            library.Close(_handle);
            throw status switch
            {
                Denied => LocalInterfaces.NoPermission(info.Name, "send"),
                NotUp => LocalInterfaces.Down(info.Name),
                _ => new LiveCaptureException(LiveErrorKind.Unavailable, $"cannot send on {info.Name}: {reason}"),
            };
        }

        // A handle always captures. Rejecting every packet saves the copying.
        _ = library.TrySetFilter(_handle, [new BpfInstruction(Return, 0, 0, 0)]);
        LinkType = DataLinkNumbers.ToLinkType(library.Call("pcap_datalink", _handle), library.Layout.System);
    }

    public LinkType LinkType { get; }

    public string Error { get; private set; } = "";

    public bool HasQueue => true;

    public SendResult Send(ReadOnlySpan<byte> frame)
    {
        if (_library.TrySend(_handle, frame))
            return SendResult.Sent;

        // The reason comes only as text.
        Error = _library.GetError(_handle);
        return Says("too long") ? SendResult.TooLong
            : Says("no buffer space") || Says("temporarily unavailable") || Says("interrupted") ? SendResult.Full
            : Says("is down") || Says("no such device") || Says("not configured") || Says("removed") ? SendResult.Down
            : SendResult.Refused;
    }

    public int Send(byte[] buffer, ReadOnlySpan<FramePlace> frames, out SendResult result)
    {
        result = Send(buffer.AsSpan(frames[0].Start, frames[0].Length));
        return result == SendResult.Sent ? 1 : 0;
    }

    public bool HasStayedUp() => true;

    public long CountLateDrops() => 0;

    public void Dispose() => _library.Close(_handle);

    private bool Says(string words) => Error.Contains(words, StringComparison.OrdinalIgnoreCase);
}
