using Capstan.PcapNg;

namespace Capstan.Analysis.Export;

/// <summary>What the columns of one row are read from.</summary>
internal readonly ref struct ExportRow(PacketView packet, string? file, string? interfaceName, TunnelPorts? tunnels)
{
    public readonly PacketView Packet = packet;
    public readonly DecodedPacket Decoded = packet.DecodeTo(tunnels);

    public string? File { get; } = file;

    public string? InterfaceName { get; } = interfaceName;

    /// <summary>The value of an option, found without the allocation that <see cref="PacketView.Options"/> makes.</summary>
    public ReadOnlySpan<byte> FindOption(ushort code) => Packet.OptionBytes.IsEmpty ? default : WalkTo(code);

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
