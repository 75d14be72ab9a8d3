using System.Globalization;
using System.Net;
using System.Net.NetworkInformation;

namespace Capstan;

/// <summary>Changes one IP or MAC address to another, or each address of a net to its twin in a net of the same size.</summary>
public sealed class AddressMapping
{
    private readonly byte[] _from, _to;

    /// <summary>Changes one IP address.</summary>
    /// <exception cref="ArgumentException">One is IPv4, and the other IPv6.</exception>
    public AddressMapping(IPAddress from, IPAddress to)
        : this((from ?? throw new ArgumentNullException(nameof(from))).GetAddressBytes(), (to ?? throw new ArgumentNullException(nameof(to))).GetAddressBytes(), null, null)
    {
    }

    /// <summary>Changes the prefix of each address in a net, and keeps the rest.</summary>
    /// <exception cref="ArgumentException">The nets differ in version or size.</exception>
    public AddressMapping(IPNetwork from, IPNetwork to)
        : this(from.BaseAddress.GetAddressBytes(), to.BaseAddress.GetAddressBytes(), from.PrefixLength, to.PrefixLength)
    {
    }

    /// <summary>Changes one MAC address of six bytes.</summary>
    public AddressMapping(PhysicalAddress from, PhysicalAddress to)
        : this(BytesOf(from ?? throw new ArgumentNullException(nameof(from))), BytesOf(to ?? throw new ArgumentNullException(nameof(to))), null, null)
    {
    }

    private AddressMapping(byte[] from, byte[] to, int? fromBits, int? toBits)
    {
        (_from, _to, Bits) = (from, to, fromBits ?? (8 * from.Length));
        if (from.Length != to.Length)
            throw new ArgumentException("both sides must be of one kind: IPv4, IPv6 or MAC");
        if (Bits != (toBits ?? (8 * to.Length)))
            throw new ArgumentException("both nets must be of one size, so that no two addresses become one");
    }

    /// <summary>The length of the prefix.</summary>
    internal int Bits { get; }

    internal int Length => _from.Length;

    /// <summary>Parses <c>192.0.2.1=10.0.0.1</c>, <c>2001:db8::/32=fd00::/32</c> or <c>02:00:00:00:00:01=02:00:00:00:00:09</c>.</summary>
    /// <exception cref="FormatException">The text is no such pair.</exception>
    public static AddressMapping Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (text.Split('=', StringSplitOptions.TrimEntries) is not [var from, var to])
            throw new FormatException($"'{text}' is not FROM=TO, as in 192.0.2.1=10.0.0.1 or 192.0.2.0/24=10.0.0.0/24");

        ((byte[] fromBytes, int? fromBits), (byte[] toBytes, int? toBits)) = (ParseSide(from), ParseSide(to));
        try
        {
            return new(fromBytes, toBytes, fromBits, toBits);
        }
        catch (ArgumentException error)
        {
            throw new FormatException($"in '{text}', {error.Message}", error);
        }
    }

    internal bool Contradicts(AddressMapping other) => Bits == other.Bits && _from.AsSpan().SequenceEqual(other._from) && !_to.AsSpan().SequenceEqual(other._to);

    internal bool TryMap(ReadOnlySpan<byte> address, Span<byte> result)
    {
        (int whole, int mask) = (Bits / 8, 0xFF00 >> (Bits % 8) & 0xFF);
        if (address.CommonPrefixLength(_from) < whole || (mask != 0 && ((address[whole] ^ _from[whole]) & mask) != 0))
            return false;

        _to.AsSpan(0, whole).CopyTo(result);
        if (mask != 0)
            result[whole] = (byte)((_to[whole] & mask) | (address[whole] & ~mask));
        return true;
    }

    private static byte[] BytesOf(PhysicalAddress address) =>
        address.GetAddressBytes() is { Length: 6 } bytes ? bytes : throw new ArgumentException("A MAC address has six bytes.", nameof(address));

    private static (byte[] Bytes, int? Bits) ParseSide(string text)
    {
        if (text.Length == 17 && PhysicalAddress.TryParse(text, out PhysicalAddress? mac) && mac.GetAddressBytes() is { Length: 6 } bytes)
            return (bytes, null);

        // The base library would take 10.1 for 10.0.0.1, and 010 for 8.
        string[] parts = text.Split('/', 2);
        if (!IPAddress.TryParse(parts[0], out IPAddress? address) || parts[0].AsSpan().ContainsAny('%', '[') || (!parts[0].Contains(':') && address.ToString() != parts[0]))
            throw new FormatException($"'{text}' is not an IP address, a net or a MAC address");
        if (parts.Length == 1)
            return (address.GetAddressBytes(), null);
        if (!int.TryParse(parts[1], NumberStyles.None, CultureInfo.InvariantCulture, out int bits) || bits > 8 * address.GetAddressBytes().Length)
            throw new FormatException($"'{text}' has no valid prefix length");
        return IPNetwork.TryParse(text, out IPNetwork net) && net.BaseAddress.Equals(address)
            ? (address.GetAddressBytes(), bits)
            : throw new FormatException($"'{text}' has bits set past its prefix");
    }
}

/// <summary>Changes a TCP, UDP or SCTP port, as source and as destination.</summary>
/// <param name="From">The port to change.</param>
/// <param name="To">What it becomes.</param>
public readonly record struct PortMapping(ushort From, ushort To)
{
    /// <summary>Parses <c>8080=80</c>.</summary>
    /// <exception cref="FormatException">The text is no such pair.</exception>
    public static PortMapping Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return text.Split('=', StringSplitOptions.TrimEntries) is [var from, var to]
            && ushort.TryParse(from, NumberStyles.None, CultureInfo.InvariantCulture, out ushort first)
            && ushort.TryParse(to, NumberStyles.None, CultureInfo.InvariantCulture, out ushort second)
            ? new(first, second)
            : throw new FormatException($"'{text}' is not FROM=TO with two ports from 0 to 65535, as in 8080=80");
    }
}
