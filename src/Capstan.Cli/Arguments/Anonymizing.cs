using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>How a command anonymises packets.</summary>
internal sealed class Anonymizing
{
    public Anonymizing(Command command)
    {
        command.Add(KeyFile);
        command.Add(KeepPayload);
    }

    public Option<string?> KeyFile { get; } = new("--key-file")
    {
        HelpName = "FILE",
        Description = "The key that maps addresses: 32 bytes, raw or as 64 hex digits. Otherwise a random one is used.",
    };

    public Option<bool> KeepPayload { get; } = Parsed.Flag("--keep-payload", "Keep what follows the headers, with all the names and addresses in it.");

    public static void Report(PacketEditor editor) => Report(editor.PacketsAnonymized, editor.BytesKept, editor.Cuts);

    public static void Report(long packets, long kept, IReadOnlyList<TrafficCut> cuts)
    {
        decimal cut = cuts.Sum(static row => (decimal)row.Bytes);
        Messages.Note($"kept {Packets(packets)} with {kept:N0} of their {kept + cut:N0} captured bytes, "
            + "their times and lengths, and any drops and gaps");
        Messages.Note("mapped the IP and MAC addresses in their headers; removed names, comments, secrets and all other metadata");
        foreach (TrafficCut row in cuts)
        {
            string place = row.After == "" ? "in which no header is understood" : $"behind their {row.After} header";
            Messages.Note($"cut {row.Bytes:N0} bytes from {Packets(row.Packets)} {place}");
        }
    }

    public Anonymizer Create(Job job, TunnelPorts tunnelPorts)
    {
        (string? path, bool keepsPayload) = (job.Arguments.GetValue(KeyFile), job.Arguments.GetValue(KeepPayload));
        Anonymizer anonymizer = path is null
            ? new() { KeepsPayload = keepsPayload, TunnelPorts = tunnelPorts }
            : new(ReadKey(path)) { KeepsPayload = keepsPayload, TunnelPorts = tunnelPorts };
        if (path is null)
            Messages.Note("the key is random and is not kept, so another run maps addresses differently; give --key-file for one mapping");
        if (keepsPayload)
            Messages.Warning("--keep-payload keeps each payload as it is, with any names, addresses and passwords in it");
        return anonymizer;
    }

    private static string Packets(long count) => count == 1 ? "1 packet" : $"{count:N0} packets";

    private static ReadOnlyMemory<byte> ReadKey(string path)
    {
        try
        {
            ReadOnlyMemory<byte> key = Anonymizer.ReadKey(path);
            if (!key.Span.ContainsAnyExceptInRange((byte)'0', (byte)'f'))
                Messages.Warning($"{path} has 32 characters, which are taken as raw bytes; a key in hex has 64 digits");
            return key;
        }
        catch (Exception error) when (error is FormatException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new CommandException($"{path}: {(error is FormatException ? error.Message : FileErrors.Describe(error))}");
        }
    }
}
