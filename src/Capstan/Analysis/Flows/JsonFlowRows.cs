using System.Runtime.CompilerServices;
using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>One JSON object a line.</summary>
internal sealed class JsonFlowRows : FlowRows
{
    public override void Append(TextBuffer text, ReadOnlySpan<Flow> flows)
    {
        var cells = new Cells(text);
        foreach (Flow flow in flows)
        {
            // Every key starts with a comma, and the first becomes the brace.
            int start = text.Length;
            FlowColumns.Write(flow, ref cells);
            text.Append("}\n"u8).Replace(start, '{');
        }
    }

    private readonly struct Cells(TextBuffer text) : IFlowCells
    {
        public void Small(ReadOnlySpan<byte> name, int value) => Large(name, value);

        public void Large(ReadOnlySpan<byte> name, long value) => _ = value < 0 ? Key(name).Append("null"u8) : Key(name).Append(value);

        public void Time(ReadOnlySpan<byte> name, long nanoseconds) =>
            _ = nanoseconds < 0 ? Key(name).Append("null"u8) : Key(name).Append('"').Append(new Timestamp(nanoseconds)).Append('"');

        public void Seconds(ReadOnlySpan<byte> name, long nanoseconds) =>
            _ = nanoseconds < 0 ? Key(name).Append("null"u8) : Key(name).Append(new Timestamp(nanoseconds));

        public void Flag(ReadOnlySpan<byte> name, bool value) => Key(name).Append(value ? "true"u8 : "false"u8);

        public void Word(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value) => Key(name).Append('"').Append(value).Append('"');

        public void Texts(ReadOnlySpan<byte> name, IReadOnlyList<string> values)
        {
            Key(name).Append('[');
            for (int index = 0; index < values.Count; index++)
            {
                int start = text.Append(index == 0 ? "\""u8 : ",\""u8).Length;
                if (values[index].Length > 0 && !CsvText.IsPlain(text.Append(values[index]).Written[start..]))
                {
                    text.Length = start;
                    text.AppendInsideJson(values[index]);
                }

                text.Append('"');
            }

            text.Append(']');
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private TextBuffer Key(ReadOnlySpan<byte> name)
        {
            Span<byte> target = text.Reserve(name.Length + 4);
            ",\""u8.CopyTo(target);
            name.CopyTo(target[2..]);
            "\":"u8.CopyTo(target[(name.Length + 2)..]);
            return text.Advance(name.Length + 4);
        }
    }
}
