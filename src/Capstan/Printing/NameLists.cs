using Capstan.Decoding.Names;

namespace Capstan.Printing;

/// <summary>Where the names of a packet are in text that was made ahead of its turn, in case an earlier packet changes them.</summary>
/// <param name="Tag">Its <see cref="PacketNames.TagOf"/>.</param>
/// <param name="Index">Its position in the batch.</param>
/// <param name="Start">Where its names start.</param>
/// <param name="End">Where they end.</param>
/// <param name="IsUnfinished">Whether it has only a part of a message.</param>
internal readonly record struct NamePlace(ulong Tag, int Index, int Start, int End, bool IsUnfinished);

/// <summary>Writes the names in packets. They were escaped when they were found, and have no commas.</summary>
internal sealed class NameLists(TextBuffer text, TextStyle style, bool isAhead)
{
    /// <summary>Null for text that is made ahead of its turn, which takes each packet alone and notes <see cref="Places"/>.</summary>
    public PacketNames? InOrder { get; } = isAhead ? null : new();

    public List<NamePlace> Places { get; } = [];

    /// <summary>The position in its batch of the next packet.</summary>
    public int Index { get; set; }

    public void Append(in DecodedPacket packet)
    {
        if (InOrder is not null)
        {
            Append(InOrder.Find(packet));
        }
        else if (PacketNames.Concerns(packet))
        {
            int start = text.Length;
            Append(NameScanner.FindIn(packet, out bool isUnfinished));
            Places.Add(new(PacketNames.TagOf(packet), Index, start, text.Length, isUnfinished));
        }
    }

    private void Append(FoundNames? found)
    {
        if (found is null)
            return;
        Append("names"u8, found.Names);
        Append("alpn"u8, found.ApplicationProtocols);
        Append("answers"u8, found.Answers);
    }

    private void Append(ReadOnlySpan<byte> label, IReadOnlyList<string> items)
    {
        if (items.Count == 0)
            return;

        text.Append(style.Json ? ",\""u8 : style.ShowFields ? "    "u8 : "  "u8).Append(label).Append(style.Json ? "\":["u8 : style.ShowFields ? ": "u8 : " "u8);
        for (int index = 0; index < items.Count; index++)
        {
            text.Append(index > 0 ? ","u8 : []);
            _ = style.Json ? text.AppendJson(items[index]) : text.Append(items[index]);
        }

        text.Append(style.Json ? "]"u8 : style.ShowFields ? "\n"u8 : []);
    }
}
