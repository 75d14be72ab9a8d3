using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography;
using Capstan.Building;
using Capstan.Decoding;
using Capstan.Editing.Changing;

namespace Capstan;

/// <summary>What an <see cref="Anonymizer"/> cut behind one kind of header.</summary>
public readonly record struct TrafficCut
{
    internal TrafficCut(string after, long packets, long bytes) => (After, Packets, Bytes) = (after, packets, bytes);

    /// <summary>The last header that these packets kept, such as <c>tcp</c>; empty if they kept none.</summary>
    public string After { get; internal init; }

    /// <summary>How many were cut.</summary>
    public long Packets { get; internal init; }

    /// <summary>How many captured bytes they lost.</summary>
    public long Bytes { get; internal init; }
}

/// <summary>Makes packets fit to share: it keeps the header fields that it understands, maps each address, and cuts the rest. Give it to a <see cref="PacketEditor"/>.</summary>
/// <remarks>IP addresses are mapped by Crypto-PAn, which keeps shared prefixes. One key gives one mapping, in any file and on any host.</remarks>
/// <example><code>
/// var editor = new PacketEditor { Anonymizer = new Anonymizer() };
/// foreach (PacketBatch batch in editor.Read(reader))
///     writer.Write(batch);
/// </code></example>
public sealed class Anonymizer
{
    internal const int KeyLength = 32;

    private readonly byte[] _key;
    private readonly ConcurrentBag<Pseudonyms> _spare = [];

    /// <summary>Uses a random key, so that nobody can make the same mapping again.</summary>
    /// <exception cref="PlatformNotSupportedException">The system lacks the cryptographic library that .NET uses.</exception>
    public Anonymizer()
        : this(NewKey())
    {
    }

    /// <summary>Uses a key of 32 bytes. Whoever has it can undo the mapping.</summary>
    /// <inheritdoc cref="Anonymizer()" path="/exception"/>
    public Anonymizer(ReadOnlyMemory<byte> key)
    {
        _key = key.Length == KeyLength ? key.ToArray() : throw new ArgumentException($"A key has {KeyLength} bytes.", nameof(key));
        Return(Rent());
    }

    /// <summary>Whether to keep what follows the headers. It is not changed, so it can hold names, addresses and anything else.</summary>
    public bool KeepsPayload { get; init; }

    /// <inheritdoc cref="PacketFilterOptions.TunnelPorts"/>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    internal ReadOnlyMemory<byte> Key => _key;

    /// <summary>Reads a key from a file that holds 32 bytes, raw or as 64 hex digits.</summary>
    /// <exception cref="FormatException">It holds something else.</exception>
    public static ReadOnlyMemory<byte> ReadKey(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        using FileStream file = File.OpenRead(path);
        byte[] bytes = new byte[1024];
        int length = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
        if (length == KeyLength)
            return bytes.AsMemory(0, length);

        // Editors add line ends and byte order marks, and some save as UTF-16.
        byte[] digits = [.. bytes.Take(length).SkipWhile(static next => next is 0xEF or 0xBB or 0xBF or 0xFE or 0xFF).Where(static next => next is not (0 or 9 or 10 or 13 or 32))];
        return length < bytes.Length && digits.Length == 2 * KeyLength && Array.TrueForAll(digits, static digit => char.IsAsciiHexDigit((char)digit))
            ? Convert.FromHexString(digits)
            : throw new FormatException($"a key is {KeyLength} bytes, raw or as {2 * KeyLength} hex digits; make one with 'openssl rand -hex {KeyLength}'");
    }

    /// <summary>What an address becomes, to find a host of yours in the result.</summary>
    public IPAddress Map(IPAddress address)
    {
        ArgumentNullException.ThrowIfNull(address);
        (byte[] bytes, Pseudonyms pseudonyms) = (address.GetAddressBytes(), Rent());
        pseudonyms.MapAddress(bytes, bytes);
        Return(pseudonyms);
        return new(bytes);
    }

    internal Pseudonyms Rent() => _spare.TryTake(out Pseudonyms? spare) ? spare : new(_key);

    internal void Return(Pseudonyms pseudonyms) => _spare.Add(pseudonyms);

    /// <summary>Fills <paramref name="after"/>, which is as long as what is kept. It starts from zeros, so only what is understood can get there.</summary>
    internal void Write(ReadOnlySpan<byte> before, Span<byte> after, PacketLayout layout, Pseudonyms pseudonyms)
    {
        after[..layout.KnownEnd].Clear();
        before[layout.KnownEnd..after.Length].CopyTo(after[layout.KnownEnd..]);
        foreach (ref readonly Place place in layout.Places)
        {
            if (place.Kind == PlaceKind.Plain && place.End <= after.Length)
                before[place.Start..place.End].CopyTo(after[place.Start..]);
            else if (place.Kind == PlaceKind.UnknownOption && place.End <= after.Length)
                after[place.Start..place.End].Fill(IPOptions.NoOperation);
        }

        foreach (ref readonly Place place in layout.Places)
        {
            if (place.Kind is PlaceKind.Plain or PlaceKind.UnknownOption || place.End > after.Length)
                continue;
            if (place.Kind == PlaceKind.Address)
                pseudonyms.MapAddress(before[place.Start..place.End], after[place.Start..place.End]);
            else if (place.Kind == PlaceKind.Mac)
                pseudonyms.MapMac(before[place.Start..place.End], after[place.Start..place.End]);
            else
                pseudonyms.MapPrefix(before[place.Start..place.End], place.Bits, after[place.Start..place.End]);
        }

        for (int index = layout.Layers.Length - 1; index >= 0; index--)
            SetChecksums(before, after, layout.Layers[index]);
        if (KeepsPayload)
            FrameCheckSequence.Update(before, after, layout);
    }

    private static byte[] NewKey()
    {
        SystemCryptography.Require("anonymising");
        return RandomNumberGenerator.GetBytes(KeyLength);
    }

    /// <summary>An updated checksum would tell the sum of what was cut, so each is made from the new bytes alone. A datagram that is kept in fragments needs the update.</summary>
    private void SetChecksums(ReadOnlySpan<byte> before, Span<byte> after, in IPLayer layer)
    {
        if (KeepsPayload && (layer.IsFragment || !LayerChecksums.CanCompute(before, layer)))
            LayerChecksums.UpdateUpper(before, after, layer, before.Length);
        else if (!LayerChecksums.IsAbsent(before, layer))
            LayerChecksums.ComputeUpper(after, layer);
        LayerChecksums.ComputeHeader(after, layer);
    }
}
