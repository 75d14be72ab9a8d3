using System.Runtime.CompilerServices;
using Capstan.Decoding.Names;
using Capstan.Printing;

namespace Capstan.Analysis.Export;

/// <summary>What the columns of one row are read from.</summary>
internal readonly ref struct ExportRow
{
    public readonly PacketView Packet;
    public readonly DecodedPacket Decoded;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ExportRow(PacketView packet, string? file, string? interfaceName, TunnelPorts? tunnels, PacketNames? names = null)
    {
        Packet = packet;
        (File, InterfaceName, HasOptions) = (file, interfaceName, !packet.OptionBytes.IsEmpty);
        Decoded = packet.DecodeTo(tunnels);
        Names = names?.Find(Decoded);
    }

    public string? File { get; }

    public string? InterfaceName { get; }

    public FoundNames? Names { get; }

    private bool HasOptions { get; }

    /// <summary>The value of an option, found without the allocation that <see cref="PacketView.Options"/> makes.</summary>
    public ReadOnlySpan<byte> FindOption(ushort code) => HasOptions ? WalkTo(code) : default;

    private ReadOnlySpan<byte> WalkTo(ushort code)
    {
        for (var options = new OptionWalker(Packet.OptionBytes, Packet.Interface.ByteOrder); options.MoveNext();)
        {
            if (options.Code == code && !options.Value.IsEmpty)
                return options.Value;
        }

        return default;
    }
}
