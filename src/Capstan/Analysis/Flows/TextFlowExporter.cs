using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using Capstan.Analysis.Export;
using Capstan.Printing;
using Capstan.Reading.Scanning;

namespace Capstan.Analysis.Flows;

/// <summary>Writes flows as lines, which several cores format.</summary>
internal sealed class TextFlowExporter(FlowRows rows, TextOutput output) : FlowExporter(BatchRows)
{
    private const int BatchRows = 8192, JobRows = 128, MostWorkers = 4;

    private readonly ConcurrentStack<TextBuffer> _idle = [];
    private bool _hasHeader;

    public override void Flush()
    {
        WriteWaiting();
        output.Flush();
    }

    public override void Abort() => output.Discard();

    private protected override void Add(List<Flow> flows)
    {
        WriteHeader(CollectionsMarshal.AsSpan(flows));
        int jobs = (flows.Count + JobRows - 1) / JobRows;
        foreach (TextBuffer text in OrderedWork<TextBuffer>.Run(jobs, Math.Min(Environment.ProcessorCount, MostWorkers), (_, job) => Format(flows, (int)job * JobRows)))
        {
            output.Write(text.Written);
            text.Length = 0;
            _idle.Push(text);
        }
    }

    private protected override void Finish()
    {
        WriteHeader([]);
        output.Commit();
    }

    private protected override void Close() => output.Close();

    private TextBuffer Format(List<Flow> flows, int start)
    {
        TextBuffer text = _idle.TryPop(out TextBuffer? idle) ? idle : new();
        rows.Append(text, CollectionsMarshal.AsSpan(flows).Slice(start, Math.Min(JobRows, flows.Count - start)));
        return text;
    }

    private void WriteHeader(ReadOnlySpan<Flow> first)
    {
        if (_hasHeader)
            return;

        var text = new TextBuffer();
        rows.AppendHeader(text, first);
        output.Write(text.Written);
        _hasHeader = true;
    }
}
