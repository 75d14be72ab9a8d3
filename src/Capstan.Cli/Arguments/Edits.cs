using System.Text;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>The changes that a command makes to packets and metadata.</summary>
internal sealed class Edits
{
    private readonly Option<int?> _snapLength = Parsed.Option("--snaplen", "BYTES", "Keep at most this many bytes of each packet.", ParseSnapLength, "-s");
    private readonly Option<Int128> _shift = Parsed.Option("--shift", "DURATION", "Add this to every time, as in 1.5s or -2h.", Quantities.ParseDuration);
    private readonly Option<LinkType?> _linkType = Parsed.Option(
        "--link-type", "TYPE", "State this link type, and leave the packets as they are.", static text => (LinkType?)LinkTypes.Parse(text));

    private readonly Option<bool> _decapsulate = Parsed.Flag("--decapsulate", "Write the packets inside tunnels such as VXLAN, GRE and GTP-U, as Ethernet frames.");
    private readonly Option<bool> _toEthernet = Parsed.Flag("--to-ethernet", "Turn the IP and ARP packets of any decoded link type into Ethernet frames.");
    private readonly Option<bool> _dedup = Parsed.Flag("--dedup", "Remove each packet that equals one shortly before it.");
    private readonly Option<DuplicateRule?> _window = Parsed.Option("--dedup-window", "N|DURATION", "Remove duplicates within so many packets (5), or a time such as 10ms.", ParseWindow);
    private readonly Option<DuplicateDifferences> _ignore = Parsed.Option("--dedup-ignore", "mac,vlan,ttl", "Remove duplicates that differ in any of these too.", ParseDifferences);
    private readonly Option<string[]> _addresses = Repeatable("--map-address", "FROM=TO", "Change an IP or MAC address, or a net to one of the same size.");
    private readonly Option<string[]> _ports = Repeatable("--map-port", "FROM=TO", "Change a TCP, UDP or SCTP port.");
    private readonly Option<bool> _fixChecksums = Parsed.Flag("--fix-checksums", "Work out checksums anew, as for packets captured before the network card set them.");
    private readonly Option<string[]> _comments = Repeatable("--comment", "TEXT", "Add a comment to the capture.");
    private readonly Option<string[]> _packetComments = Repeatable("--packet-comment", "N:TEXT", "Add a comment to the input's packet N.");
    private readonly Option<bool> _stripSecrets = Parsed.Flag("--strip-secrets", "Remove decryption secrets.");
    private readonly Option<bool> _stripMetadata = Parsed.Flag("--strip-metadata", "Remove all that is not needed to read the packets, secrets included.");

    public Edits(Command command)
    {
        Option[] options =
        [
            _snapLength, _shift, _linkType, _decapsulate, _toEthernet, _dedup, _window, _ignore, _addresses, _ports, _fixChecksums,
            _comments, _packetComments, _stripSecrets, _stripMetadata,
        ];
        foreach (Option option in options)
            command.Add(option);
    }

    public static Option<string[]> Repeatable(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = $"{description} Can be repeated." };

    public PacketEditor CreateEditor(Job job, TunnelPorts tunnelPorts, IReadOnlyList<PcapNg.DecryptionSecretsBlock> secrets)
    {
        ParseResult given = job.Arguments;
        DuplicateDifferences ignore = given.GetValue(_ignore);
        DuplicateRule? window = given.GetValue(_window) ?? (given.GetValue(_dedup) || ignore != DuplicateDifferences.None ? DuplicateRule.WithinPackets() : null);
        return new PacketEditor
        {
            LinkType = given.GetValue(_linkType),
            Decapsulate = given.GetValue(_decapsulate),
            TunnelPorts = tunnelPorts,
            ToEthernet = given.GetValue(_toEthernet),
            Duplicates = window is null ? null : window with { Ignore = ignore },
            Rewriter = CreateRewriter(given, tunnelPorts),
            SnapLength = given.GetValue(_snapLength),
            ShiftNanoseconds = given.GetValue(_shift),
            StripSecrets = given.GetValue(_stripSecrets),
            StripMetadata = given.GetValue(_stripMetadata),
            Comments = [.. (given.GetValue(_comments) ?? []).Select(CheckComment)],
            PacketComments = (given.GetValue(_packetComments) ?? []).Select(ParsePacketComment).ToLookup(comment => comment.Number, comment => comment.Text),
            Secrets = secrets,
            OnWarning = static warning => Messages.Warning(warning.Message),
        };
    }

    private PacketRewriter? CreateRewriter(ParseResult given, TunnelPorts tunnelPorts)
    {
        (string[] addresses, string[] ports, bool fixes) = (given.GetValue(_addresses) ?? [], given.GetValue(_ports) ?? [], given.GetValue(_fixChecksums));
        try
        {
            return addresses.Length + ports.Length == 0 && !fixes ? null : new()
            {
                Addresses = [.. addresses.Select(AddressMapping.Parse)],
                Ports = [.. ports.Select(PortMapping.Parse)],
                FixChecksums = fixes,
                TunnelPorts = tunnelPorts,
            };
        }
        catch (ArgumentException error)
        {
            throw new CommandException(error.Message);
        }
    }

    private static int? ParseSnapLength(string text) =>
        Quantities.ParseSize(text) is >= 1 and <= int.MaxValue and long length ? (int)length : throw new FormatException($"'{text}' is not from 1 to {int.MaxValue}");

    private static DuplicateRule ParseWindow(string text)
    {
        if (text.Any(char.IsLetter))
            return DuplicateRule.WithinNanoseconds(Quantities.ParseDuration(text) is var time && time >= 0 ? time : throw new FormatException($"'{text}' is negative"));
        return text.All(char.IsAsciiDigit) && Parsed.Count(text) is >= 2 and long count
            ? DuplicateRule.WithinPackets(count)
            : throw new FormatException($"'{text}' is no window; give 2 or more packets, or a time with its unit, as in 0.5s");
    }

    private static DuplicateDifferences ParseDifferences(string text) =>
        text.Split(',', StringSplitOptions.TrimEntries).Aggregate(DuplicateDifferences.None, static (all, word) => all | word.ToUpperInvariant() switch
        {
            "MAC" => DuplicateDifferences.Mac,
            "VLAN" => DuplicateDifferences.Vlan,
            "TTL" => DuplicateDifferences.Ttl,
            _ => throw new FormatException($"'{word}' is not one of mac, vlan, ttl"),
        });

    private static (long Number, string Text) ParsePacketComment(string text) =>
        text.Split(':', 2) is [var digits, var comment] && long.TryParse(digits, out long number) && number > 0
            ? (number, CheckComment(comment))
            : throw new FormatException($"--packet-comment: '{text}' is not a packet number from 1, a colon and a text, as in '12:Look here'");

    private static string CheckComment(string text) =>
        Encoding.UTF8.GetByteCount(text) <= ushort.MaxValue ? text : throw new FormatException($"a comment holds at most {ushort.MaxValue} bytes");
}
