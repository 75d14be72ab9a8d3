using System.Text;
using Capstan.Decoding.Names;
using Capstan.Flows;
using Capstan.Flows.Tracking;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>A flow that has ended, as bytes for a temporary file. Numbers take seven bits a byte, since most are small.</summary>
internal static class FlowRecord
{
    private const int IsSecondSource = 1, IsCutShort = 2, HasNames = 4, StateShift = 3;

    public static void Write(TextBuffer bytes, Flow flow)
    {
        ConversationKey key = flow.Key;
        int flags = flow.SourceIndex | (flow.IsCutShort ? IsCutShort : 0) | (flow.Found is null ? 0 : HasNames) | ((int)flow.State << StateShift);
        Put(bytes, flow.Number, (long)key.FirstHigh, (long)key.FirstLow, (long)key.SecondHigh, (long)key.SecondLow, (long)key.Rest);
        Put(bytes, flags, flow.First, unchecked(flow.Last - flow.First), flow.RoundTripNanoseconds + 1);
        foreach (ref FlowHalf half in flow.Halves)
            Put(bytes, half.Packets, half.Bytes, half.MissingBytes, half.Retransmissions, half.ZeroWindows);
        if (flow.Found is not { } found)
            return;

        PutTexts(bytes, found.Names);
        PutTexts(bytes, found.ApplicationProtocols);
        PutTexts(bytes, found.Answers);
    }

    public static Flow Read(ref ReadOnlySpan<byte> bytes)
    {
        long number = Take(ref bytes);
        var flow = new Flow(number, new((ulong)Take(ref bytes), (ulong)Take(ref bytes), (ulong)Take(ref bytes), (ulong)Take(ref bytes), (ulong)Take(ref bytes)));
        int flags = (int)Take(ref bytes);
        (flow.SourceIndex, flow.IsCutShort, flow.FinalState) = (flags & IsSecondSource, (flags & IsCutShort) != 0, (FlowState)(flags >> StateShift));
        flow.First = Take(ref bytes);
        flow.Last = unchecked(flow.First + Take(ref bytes));
        flow.RoundTripNanoseconds = Take(ref bytes) - 1;
        foreach (ref FlowHalf half in flow.Halves)
        {
            (half.Packets, half.Bytes, half.MissingBytes) = (Take(ref bytes), Take(ref bytes), Take(ref bytes));
            (half.Retransmissions, half.ZeroWindows) = ((uint)Take(ref bytes), (uint)Take(ref bytes));
        }

        if ((flags & HasNames) != 0)
            flow.Found = TakeNames(ref bytes);
        return flow;
    }

    private static FoundNames TakeNames(ref ReadOnlySpan<byte> bytes)
    {
        var found = new FoundNames();
        for (long left = Take(ref bytes); left > 0; left--)
            found.AddName(TakeText(ref bytes));
        for (long left = Take(ref bytes); left > 0; left--)
            found.AddApplicationProtocol(TakeText(ref bytes));
        for (long left = Take(ref bytes); left > 0; left--)
            found.AddAnswer(TakeText(ref bytes));
        return found;
    }

    private static void PutTexts(TextBuffer bytes, IReadOnlyList<string> texts)
    {
        Put(bytes, texts.Count);
        for (int index = 0; index < texts.Count; index++)
        {
            Put(bytes, Encoding.UTF8.GetByteCount(texts[index]));
            bytes.Append(texts[index]);
        }
    }

    private static string TakeText(ref ReadOnlySpan<byte> bytes)
    {
        int length = (int)Take(ref bytes);
        string text = Encoding.UTF8.GetString(bytes[..length]);
        bytes = bytes[length..];
        return text;
    }

    private static void Put(TextBuffer bytes, params ReadOnlySpan<long> numbers)
    {
        Span<byte> target = bytes.Reserve(10 * numbers.Length);
        int length = 0;
        foreach (long number in numbers)
        {
            ulong rest = (ulong)number;
            for (; rest >= 0x80; rest >>= 7)
                target[length++] = (byte)(rest | 0x80);
            target[length++] = (byte)rest;
        }

        bytes.Advance(length);
    }

    private static long Take(ref ReadOnlySpan<byte> bytes)
    {
        long number = 0;
        for (int index = 0; ; index++)
        {
            number |= (long)(bytes[index] & 0x7F) << (7 * index);
            if (bytes[index] >= 0x80)
                continue;
            bytes = bytes[(index + 1)..];
            return number;
        }
    }
}
