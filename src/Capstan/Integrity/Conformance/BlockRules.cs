using System.Text.Unicode;
using Capstan.PcapNg;

namespace Capstan.Integrity.Conformance;

/// <summary>The rules that a pcapng block other than a packet can break by itself.</summary>
internal static class BlockRules
{
    public static void Check(PcapNgBlock block, FindingLog log)
    {
        CheckAlignment(block.Bytes, block.ByteOrder, log);
        uint type = (uint)block.Type;
        if (type >> 8 is 0x0A_0D0A or 0x0D_0D0A || (type & 0xFF_FFFF) is 0x0A_0D0A or 0x0A_0D0D)
            log.Add(Rules.TextMode)?.Message = $"the block type 0x{type:x8} is what a text-mode transfer makes of a section header";
        else if (type >= 0x8000_0000)
            log.Add(Rules.LocalUse)?.Message = $"the block type 0x{type:x8} is for local use, and not portable";
        else if (type == 0)
            log.Add(Rules.ReservedBlock)?.Message = "the block type 0 is reserved";
        else if (block.IsOpaque && Enum.IsDefined(block.Type))
            log.Add(Rules.BlockLength)?.Message = $"the {block.Name} block is too short for what it claims to hold";
        else
            CheckContent(block, log);
    }

    public static void CheckAlignment(ReadOnlySpan<byte> block, ByteOrder order, FindingLog log)
    {
        (uint leading, uint trailing) = (order.ReadUInt32(block, 4), order.ReadUInt32(block, block.Length - 4));
        if ((leading | trailing) % 4 != 0)
            log.Add(Rules.BlockAlignment)?.Message = $"the block's length of {Math.Min(leading, trailing)} is no multiple of 4, so tcpdump stops here";
    }

    /// <summary>Checks the bytes from the end of a value up to the next 32-bit boundary.</summary>
    public static void CheckPadding(ReadOnlySpan<byte> bytes, int end, FindingLog log)
    {
        if (bytes[end..Padding.RoundUp(end)].ContainsAnyExcept((byte)0))
            log.Add(Rules.Padding)?.Message = "padding is not zero";
    }

    private static void CheckContent(PcapNgBlock block, FindingLog log)
    {
        OptionRules.Check(block.OptionBytes, block.ByteOrder, block.Type, log);
        switch (block)
        {
            case InterfaceDescriptionBlock:
                CheckInterface(block, log);
                break;
            case InterfaceStatisticsBlock { Interface: null } statistics:
                log.Add(Rules.UndeclaredInterface)?.Message = $"statistics are for interface {statistics.InterfaceId}, which their section has not declared";
                break;
            case NameResolutionBlock:
                CheckNames(block.Body.Span, block.ByteOrder, log);
                break;
            case JournalBlock { Timestamp: null }:
                log.Add(Rules.JournalTime)?.Message = "the journal entry has no valid __REALTIME_TIMESTAMP field";
                break;
            case DecryptionSecretsBlock secrets:
                CheckSecrets(secrets, log);
                break;
        }
    }

    private static void CheckInterface(PcapNgBlock block, FindingLog log)
    {
        if (block.ByteOrder.ReadUInt16(block.Body.Span, 2) != 0)
            log.Add(Rules.InterfaceReserved)?.Message = "the interface's reserved field is not 0";
        if (block.Options.Any(InterfaceOptions.TimeZone.Matches))
            log.Add(Rules.TimeZone)?.Message = "if_tzone was never defined well; if_iana_tzname replaces it";

        bool hasTransmit = block.Options.TryGet(InterfaceOptions.TransmitSpeed, out ulong transmit);
        bool hasReceive = block.Options.TryGet(InterfaceOptions.ReceiveSpeed, out ulong receive);
        if ((hasTransmit || hasReceive) && block.Options.Any(InterfaceOptions.Speed.Matches))
            log.Add(Rules.InterfaceSpeed)?.Message = "if_speed stands beside if_txspeed or if_rxspeed";
        else if (hasTransmit && hasReceive && transmit == receive)
            log.Add(Rules.InterfaceSpeed)?.Message = "if_txspeed and if_rxspeed are equal, so if_speed must replace them";
    }

    private static void CheckNames(ReadOnlySpan<byte> body, ByteOrder order, FindingLog log)
    {
        var walker = new OptionWalker(body, order);
        while (walker.MoveNext())
        {
            CheckPadding(body, walker.ValueStart + walker.Value.Length, log);
            if (walker.Code >= NameResolutionBlock.AddressLengths.Length)
                continue;
            int address = NameResolutionBlock.AddressLengths[walker.Code];
            if (walker.Value.Length < address + 2 || walker.Value[^1] != 0)
                log.Add(Rules.NameRecord)?.Message = $"a name record of {walker.Value.Length} bytes is not an address and zero-terminated names";
            else if (!Utf8.IsValid(walker.Value[address..]))
                log.Add(Rules.TextEncoding)?.Message = "a name record is not UTF-8";
        }

        if (!walker.IsTerminated)
            log.Add(Rules.NamesEnd)?.Message = "the name records have no end record";
        else if (order.ReadUInt16(body, walker.Position - 2) != 0)
            log.Add(Rules.NameRecord)?.Message = "the end record has a length other than 0";
    }

    private static void CheckSecrets(DecryptionSecretsBlock block, FindingLog log)
    {
        ReadOnlySpan<byte> secrets = block.Secrets.Span;
        CheckPadding(block.Body.Span[8..], secrets.Length, log);
        if (DecryptionSecretsBlock.LacksLineEnding(block.SecretsType, secrets))
            log.Add(Rules.SecretsLine)?.Message = "the key log's last line has no line ending";
        if (DecryptionSecretsBlock.CheckLength(block.SecretsType, secrets.Length) is { } fault)
            log.Add(Rules.SecretsLength)?.Message = fault;
    }
}
