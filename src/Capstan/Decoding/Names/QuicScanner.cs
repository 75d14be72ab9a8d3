namespace Capstan.Decoding.Names;

/// <summary>Puts a client's hello together from the CRYPTO frames of its Initial packets, which come in any order.</summary>
internal sealed class QuicScanner(QuicKeys keys) : NameScanner
{
    public const int MaxHello = 32 << 10;

    private const int Padding = 0, Ping = 1, Ack = 2, AckWithCongestion = 3, Crypto = 6, KeyBytes = 160;

    private readonly QuicKeys _keys = keys;
    private byte[] _hello = [];
    private bool[] _isKnown = [];

    public override int HeldBytes => Overhead + KeyBytes + _hello.Length + _isKnown.Length;

    /// <summary>The hello up to its first hole.</summary>
    public ReadOnlySpan<byte> Start => _hello.AsSpan(0, _isKnown.AsSpan().IndexOf(false) is >= 0 and int hole ? hole : _hello.Length);

    /// <summary>Returns the scanner for the next datagram, or null if no hello is under way.</summary>
    public static QuicScanner? Scan(QuicScanner? scanner, ReadOnlySpan<byte> datagram, ref FoundNames? found)
    {
        if ((scanner = Gather(scanner, datagram)) is null)
            return null;

        Extent extent = TlsClientHello.ReadMessage(scanner.Start, out TlsClientHello hello);
        hello.AddTo(ref found);
        return extent == Extent.Part ? scanner : null;
    }

    /// <summary>Adds the frames of a datagram. Those under new keys, as after a Retry, start a new hello.</summary>
    public static QuicScanner? Gather(QuicScanner? scanner, ReadOnlySpan<byte> datagram)
    {
        for (; QuicInitial.TryParse(datagram, out QuicInitial packet) && QuicKeys.IsAvailable; datagram = packet.Rest)
        {
            // Once the server has answered, the client changes the identifier but keeps the keys.
            if (scanner is not null && !packet.IsCut && packet.Open(scanner._keys) is { } later)
            {
                scanner.AddFrames(later);
                continue;
            }

            QuicKeys own = packet.DeriveKeys();
            if (packet.Open(own) is not { } frames)
                continue;

            QuicScanner target = scanner is not null && own.IsSameAs(scanner._keys) ? scanner : new(own);
            target.AddFrames(frames);
            if (target._hello.Length > 0)
                scanner = target;
        }

        return scanner;
    }

    private static void SkipAck(ReadOnlySpan<byte> frames, ref int at, bool hasCounts)
    {
        // The largest number and the delay come before the count of further ranges.
        QuicInitial.ReadNumber(frames, ref at);
        QuicInitial.ReadNumber(frames, ref at);
        long ranges = Math.Min(QuicInitial.ReadNumber(frames, ref at), frames.Length);
        for (long left = 1 + (2 * ranges) + (hasCounts ? 3 : 0); left > 0 && at < frames.Length; left--)
            QuicInitial.ReadNumber(frames, ref at);
    }

    private void AddFrames(ReadOnlySpan<byte> frames)
    {
        for (int at = 0; at < frames.Length;)
        {
            switch (frames[at++])
            {
                case Padding or Ping:
                    break;
                case (Ack or AckWithCongestion) and var type:
                    SkipAck(frames, ref at, type == AckWithCongestion);
                    break;
                case Crypto:
                    long offset = QuicInitial.ReadNumber(frames, ref at), length = QuicInitial.ReadNumber(frames, ref at);
                    ReadOnlySpan<byte> data = frames.Slice(at, (int)Math.Clamp(length, 0, frames.Length - at));
                    if (!data.IsEmpty && offset < MaxHello)
                        Add((int)offset, data[..Math.Min(data.Length, MaxHello - (int)offset)]);
                    at += data.Length;
                    break;
                default:
                    return;
            }
        }
    }

    private void Add(int offset, ReadOnlySpan<byte> data)
    {
        if (offset + data.Length > _hello.Length)
        {
            int capacity = Math.Clamp(2 * _hello.Length, offset + data.Length, MaxHello);
            Array.Resize(ref _hello, capacity);
            Array.Resize(ref _isKnown, capacity);
        }

        data.CopyTo(_hello.AsSpan(offset));
        _isKnown.AsSpan(offset, data.Length).Fill(true);
    }
}
