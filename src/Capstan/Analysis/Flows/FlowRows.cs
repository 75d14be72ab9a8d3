using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>One way to write flows as lines of text.</summary>
internal abstract class FlowRows
{
    /// <summary>Appends what comes before the first row. It gets the first rows, which can be none.</summary>
    public virtual void AppendHeader(TextBuffer text, ReadOnlySpan<Flow> first)
    {
    }

    /// <summary>Appends rows, on any thread.</summary>
    public abstract void Append(TextBuffer text, ReadOnlySpan<Flow> flows);
}
