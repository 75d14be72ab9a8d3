using System.Text.Unicode;
using Capstan.PcapNg;

namespace Capstan.Integrity.Conformance;

/// <summary>The rules for a list of options. It allocates nothing, as every packet can have one.</summary>
internal static class OptionRules
{
    private const int LocalUse = 0x8000;

    public static void Check(ReadOnlySpan<byte> bytes, ByteOrder order, BlockType block, FindingLog log)
    {
        if (bytes.IsEmpty)
            return;

        ulong seen = 0;
        var walker = new OptionWalker(bytes, order);
        while (walker.MoveNext())
        {
            BlockRules.CheckPadding(bytes, walker.ValueStart + walker.Value.Length, log);
            if (walker.Code >= LocalUse)
            {
                log.Add(Rules.LocalUse)?.Message = $"the option code 0x{walker.Code:x4} is for local use, and not portable";
            }
            else if (OptionType.Find(block, walker.Code) is { } type)
            {
                if ((seen & type.OnceBit) != 0)
                    log.Add(IsClock(type) ? Rules.ClockRepeated : Rules.OptionRepeated)?.Message = $"{type} is repeated";
                seen |= type.OnceBit;
                CheckValue(type, walker.Value, order, log);
            }
        }

        if (walker.IsCut)
            log.Add(Rules.OptionLength)?.Message = $"option {walker.Code} runs past the end of its block";
        else if (!walker.IsTerminated)
            log.Add(Rules.OptionsEnd)?.Message = "the options have no opt_endofopt";
        else if (order.ReadUInt16(bytes, walker.Position - 2) != 0)
            log.Add(Rules.OptionLength)?.Message = "opt_endofopt has a length other than 0";
        else if (walker.Position < bytes.Length)
            log.Add(Rules.OptionsEnd)?.Message = $"{bytes.Length - walker.Position} bytes follow opt_endofopt";
    }

    private static bool IsClock(OptionType type) => type == InterfaceOptions.Resolution || type == InterfaceOptions.TimeOffset;

    private static void CheckValue(OptionType type, ReadOnlySpan<byte> value, ByteOrder order, FindingLog log)
    {
        if (!type.Accepts(value))
            log.Add(IsClock(type) || type.Block == BlockType.EnhancedPacket ? Rules.OptionLength : Rules.OptionIgnored)?.Message = $"{type} has the invalid length {value.Length}";
        else if (type == PacketOptions.Flags)
            CheckFlags(order.ReadUInt32(value), log);
        else if (type is OptionType<string>)
            CheckText(type, value, log);
        else if (type == CommonOptions.CustomText || type == CommonOptions.CustomTextDoNotCopy)
            CheckText(type, value[4..], log);
    }

    private static void CheckFlags(uint flags, FindingLog log)
    {
        (uint direction, uint reception, uint reserved) = (flags & 3, (flags >> 2) & 7, flags & 0xF000);
        if (direction == 3 || reception > 4 || reserved != 0)
            log.Add(Rules.PacketFlags)?.Message = $"the flags 0x{flags:x8} have reserved bits or values";
    }

    private static void CheckText(OptionType type, ReadOnlySpan<byte> text, FindingLog log)
    {
        if (text.IndexOf((byte)0) is >= 0 and int end)
        {
            log.Add(Rules.TextTerminator)?.Message = $"{type} holds a zero byte, where readers end it";
            text = text[..end];
        }

        if (!Utf8.IsValid(text))
            log.Add(Rules.TextEncoding)?.Message = $"{type} is not UTF-8";
        if (type == CommonOptions.Comment && text.Count((byte)'\r') != text.Count("\r\n"u8))
            log.Add(Rules.CommentLines)?.Message = "a comment has a carriage return with no line feed";
    }
}
