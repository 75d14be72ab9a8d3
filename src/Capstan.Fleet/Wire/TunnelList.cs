namespace Capstan.Fleet.Wire;

/// <summary>Tunnel ports as they travel: only those that differ from the usual ones.</summary>
internal static class TunnelList
{
    private const int MostPorts = 256;

    public static List<(TunnelKind Kind, int Port)> Of(TunnelPorts tunnels) =>
        [.. tunnels.Ports.Where(port => tunnels.KindOf(port) != TunnelPorts.Default.KindOf(port)).Select(port => (tunnels.KindOf(port)!.Value, (int)port))];

    public static TunnelPorts ToPorts(this IReadOnlyList<(TunnelKind Kind, int Port)> tunnels) =>
        tunnels.Aggregate(TunnelPorts.Default, static (ports, tunnel) => ports.With(tunnel.Kind, tunnel.Port));

    public static List<(TunnelKind Kind, int Port)> Read(FieldReader fields) =>
        fields.List(MostPorts, () => (fields.Choice<TunnelKind>(), (int)fields.Number(1, ushort.MaxValue)));

    public static FieldWriter Tunnels(this FieldWriter fields, IReadOnlyList<(TunnelKind Kind, int Port)> tunnels) =>
        fields.List(tunnels, tunnel => fields.Numbers(Array.IndexOf(Enum.GetValues<TunnelKind>(), tunnel.Kind), tunnel.Port));
}
