using System.Text;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>One side of a flow on its way to a folder. Each stretch between gaps is a file.</summary>
/// <param name="flow">The flow.</param>
/// <param name="index">The end of the flow's key that sends it.</param>
internal sealed class GatheredStream(Flow flow, int index)
{
    private PageChain _pages;

    public Flow Flow => flow;

    public int Index => index;

    /// <summary>The flow's other side, if that began later.</summary>
    public GatheredStream? Other { get; set; }

    /// <summary>The bytes that wait.</summary>
    public ref PageChain Pages => ref _pages;

    /// <summary>Where in the stream the present file starts.</summary>
    public long FileStart { get; set; }

    /// <summary>How much of that file has been passed on.</summary>
    public long FileLength { get; set; }

    /// <summary>Where its latest bytes are in the temporary file; -1 if it has none there.</summary>
    public long LastParked { get; set; } = -1;

    public long Gaps { get; set; }

    public bool IsQueued { get; set; }

    /// <summary>As in <c>000007-192.0.2.1.40000-198.51.100.2.80.bin</c>, or <c>….80.at-1460.bin</c> after a gap. The sender comes first.</summary>
    public string NameOfFile(long start, TextBuffer text)
    {
        text.Length = 0;
        text.AppendPadded(flow.Number, 6);
        foreach (FlowSide side in (ReadOnlySpan<FlowSide>)[flow.SideOf(index), flow.SideOf(index ^ 1)])
        {
            text.Append('-').Advance(FlowColumns.WriteAddress(text.Reserve(AddressText.Room), flow.AddressOf(side)));
            text.Append('.').Append((uint)flow.PortOf(side));
        }

        if (start > 0)
            text.Append(".at-"u8).Append(start);
        text.Append(".bin"u8);

        // Windows allows no colon in a name.
        return string.Create(text.Length, text, static (name, text) =>
        {
            Encoding.ASCII.GetChars(text.Written, name);
            name.Replace(' ', '0');
            name.Replace(':', '_');
        });
    }
}
