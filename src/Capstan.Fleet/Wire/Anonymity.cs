namespace Capstan.Fleet.Wire;

/// <summary>An anonymizer as it travels. It is no record, so that no text made of it can hold the key.</summary>
internal sealed class Anonymity(ReadOnlyMemory<byte> key, bool keepsPayload, IReadOnlyList<(TunnelKind Kind, int Port)> tunnels)
{
    public bool KeepsPayload => keepsPayload;

    public static Anonymity Of(Anonymizer anonymizer) => new(anonymizer.Key, anonymizer.KeepsPayload, TunnelList.Of(anonymizer.TunnelPorts));

    public static Anonymity Read(FieldReader fields) =>
        new(fields.Bytes(Anonymizer.KeyLength) is { Length: Anonymizer.KeyLength } key ? key : throw new InvalidDataException(), fields.Flag(), TunnelList.Read(fields));

    public Anonymizer Create() => new(key) { KeepsPayload = keepsPayload, TunnelPorts = tunnels.ToPorts() };

    public void Write(FieldWriter fields) => fields.Bytes(key.Span).Flag(keepsPayload).Tunnels(tunnels);
}
