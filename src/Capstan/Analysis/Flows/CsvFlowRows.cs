using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>CSV with a header. A list is one cell, with commas between its items, which have none.</summary>
internal sealed class CsvFlowRows : FlowRows
{
    public override void AppendHeader(TextBuffer text, ReadOnlySpan<Flow> first) => AppendRow(text, FlowColumns.Blank, new Names(text));

    public override void Append(TextBuffer text, ReadOnlySpan<Flow> flows)
    {
        foreach (Flow flow in flows)
            AppendRow(text, flow, new Cells(text));
    }

    private static void AppendRow<TCells>(TextBuffer text, Flow flow, TCells cells)
        where TCells : struct, IFlowCells
    {
        FlowColumns.Write(flow, ref cells);

        // The end of the line takes the place of the last comma.
        text.Advance(-1).Append("\r\n"u8);
    }

    private readonly struct Names(TextBuffer text) : IFlowCells
    {
        public void Small(ReadOnlySpan<byte> name, int value) => Add(name);

        public void Large(ReadOnlySpan<byte> name, long value) => Add(name);

        public void Time(ReadOnlySpan<byte> name, long nanoseconds) => Add(name);

        public void Seconds(ReadOnlySpan<byte> name, long nanoseconds) => Add(name);

        public void Flag(ReadOnlySpan<byte> name, bool value) => Add(name);

        public void Word(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value) => Add(name);

        public void Texts(ReadOnlySpan<byte> name, IReadOnlyList<string> values) => Add(name);

        private void Add(ReadOnlySpan<byte> name) => text.Append(name).Append(',');
    }

    private readonly struct Cells(TextBuffer text) : IFlowCells
    {
        public void Small(ReadOnlySpan<byte> name, int value) => Large(name, value);

        public void Large(ReadOnlySpan<byte> name, long value) => (value < 0 ? text : text.Append(value)).Append(',');

        public void Time(ReadOnlySpan<byte> name, long nanoseconds) => (nanoseconds < 0 ? text : text.Append(new Timestamp(nanoseconds))).Append(',');

        public void Seconds(ReadOnlySpan<byte> name, long nanoseconds) => Time(name, nanoseconds);

        public void Flag(ReadOnlySpan<byte> name, bool value) => text.Append(value ? "true,"u8 : "false,"u8);

        public void Word(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value) => text.Append(value).Append(',');

        public void Texts(ReadOnlySpan<byte> name, IReadOnlyList<string> values)
        {
            int start = text.Length;
            string cell = values.Count switch { 0 => "", 1 => values[0], _ => string.Join(',', values) };
            if (cell.Length > 0 && !CsvText.IsPlain(text.Append(cell).Written[start..]))
            {
                text.Length = start;
                CsvText.AppendQuoted(text, cell);
            }

            text.Append(',');
        }
    }
}
