using System.Runtime.InteropServices;
using Capstan.Live.Namespaces;

namespace Capstan.Live.Local.Linux;

/// <summary>One entry of a routing table dump: its fixed header, and its attributes by type.</summary>
internal sealed record NetlinkEntry(byte[] Header, Dictionary<int, byte[]> Attributes);

/// <summary>Asks the kernel for its tables over a socket, which works where /sys is missing or shows another namespace.</summary>
internal sealed class Netlink : IDisposable
{
    private const int Domain = 16, Raw = 3, HeaderLength = 16;
    private const ushort ErrorMessage = 2, Done = 3, SingleRequest = 1, DumpRequest = 0x301;

    private readonly Descriptor _socket = new(NetworkNamespace.Socket(Domain, Raw | Libc.CloseOnExec, 0));
    private readonly byte[] _buffer = new byte[64 << 10];

    public List<NetlinkEntry> Dump(ushort request, int entryHeaderLength) => Ask(request, DumpRequest, entryHeaderLength, []);

    /// <summary>The entry that has an attribute of this value; null if there is no such device.</summary>
    public NetlinkEntry? Get(ushort request, int entryHeaderLength, ushort attributeType, ReadOnlySpan<byte> value)
    {
        byte[] attribute = new byte[4 + Padding.RoundUp(value.Length)];
        MemoryMarshal.Write(attribute, (ushort)(4 + value.Length));
        MemoryMarshal.Write(attribute.AsSpan(2), attributeType);
        value.CopyTo(attribute.AsSpan(4));
        return Ask(request, SingleRequest, entryHeaderLength, attribute).FirstOrDefault();
    }

    public void Dispose() => _socket.Dispose();

    private List<NetlinkEntry> Ask(ushort request, ushort flags, int entryHeaderLength, byte[] attributes)
    {
        byte[] message = [.. new byte[HeaderLength + entryHeaderLength], .. attributes];
        MemoryMarshal.Write(message, message.Length);
        MemoryMarshal.Write(message.AsSpan(4), request);
        MemoryMarshal.Write(message.AsSpan(6), flags);
        if (_socket.IsInvalid || Libc.Write(_socket, message, message.Length) < 0)
            throw Libc.Failure("cannot ask the kernel for its interfaces");

        List<NetlinkEntry> entries = [];

        // Only a dump has a message that ends it.
        while (flags == DumpRequest || entries.Count == 0)
        {
            int length = (int)Libc.Read(_socket, _buffer, _buffer.Length);
            if (length < 0 && Libc.Error != Libc.Interrupted)
                throw Libc.Failure("cannot read the kernel's list of interfaces");

            for (ReadOnlySpan<byte> rest = _buffer.AsSpan(0, Math.Max(0, length)); rest.Length >= HeaderLength;)
            {
                ReadOnlySpan<byte> reply = rest[..MemoryMarshal.Read<int>(rest)];
                switch (MemoryMarshal.Read<ushort>(reply[4..]))
                {
                    case Done:
                    case ErrorMessage when flags == SingleRequest && -MemoryMarshal.Read<int>(reply[HeaderLength..]) == Libc.NoDevice:
                        return entries;
                    case ErrorMessage:
                        throw new LiveCaptureException(LiveErrorKind.Unavailable, $"the kernel does not list its interfaces: {Marshal.GetPInvokeErrorMessage(-MemoryMarshal.Read<int>(reply[HeaderLength..]))}");
                }

                entries.Add(new NetlinkEntry(reply.Slice(HeaderLength, entryHeaderLength).ToArray(), ReadAttributes(reply[(HeaderLength + entryHeaderLength)..])));
                rest = rest[Math.Min(rest.Length, Padding.RoundUp(reply.Length))..];
            }
        }

        return entries;
    }

    private static Dictionary<int, byte[]> ReadAttributes(ReadOnlySpan<byte> bytes)
    {
        Dictionary<int, byte[]> attributes = [];
        foreach ((int type, byte[] value) in Split(bytes))
            attributes[type] = value;
        return attributes;
    }

    /// <summary>The attributes in some bytes, in order. Among nested ones a type can repeat.</summary>
    public static List<(int Type, byte[] Value)> Split(ReadOnlySpan<byte> bytes)
    {
        List<(int, byte[])> attributes = [];
        while (bytes.Length >= 4 && MemoryMarshal.Read<ushort>(bytes) is >= 4 and var length && length <= bytes.Length)
        {
            attributes.Add((MemoryMarshal.Read<ushort>(bytes[2..]) & 0x3FFF, bytes[4..length].ToArray()));
            bytes = bytes[Math.Min(bytes.Length, Padding.RoundUp(length))..];
        }

        return attributes;
    }
}
