using System.Runtime.CompilerServices;
using Capstan.Printing;

namespace Capstan;

/// <summary>How a <see cref="PacketPrinter"/> writes times in text. JSON always has Unix time.</summary>
public enum TimeStyle
{
    /// <summary>Date and time in this machine's zone.</summary>
    Local,

    /// <summary>Date and time in UTC.</summary>
    Utc,

    /// <summary>Seconds since 1970.</summary>
    Unix,

    /// <summary>Seconds since the first packet printed.</summary>
    Relative,

    /// <summary>Seconds since the packet printed before.</summary>
    Delta,
}

/// <summary>Prints packets as UTF-8 text or JSON lines. Text from the capture is escaped.</summary>
/// <param name="output">Where the text goes. It is not closed.</param>
public sealed class PacketPrinter(Stream output)
{
    private const int DrainLength = 48 << 10;

    private readonly Stream _output = output ?? throw new ArgumentNullException(nameof(output));
    private long _printed;

    /// <summary>Print one JSON object a packet, with every field.</summary>
    public bool Json { get; init; }

    /// <summary>Print a tree of every field in place of one line.</summary>
    public bool ShowFields { get; init; }

    /// <summary>Print each packet's bytes too.</summary>
    public bool ShowBytes { get; init; }

    /// <summary>Print each packet as ASCII too, from the end of its link layer. Of the control characters, only line feeds and tabs are kept.</summary>
    public bool ShowAscii { get; init; }

    /// <summary>The file to name with each packet from now on; null for none.</summary>
    public string? FileName { get; set; }

    /// <summary>How to print times.</summary>
    public TimeStyle Time { get; init; }

    /// <summary>Names to print for addresses. Printed batches add theirs to it.</summary>
    public AddressNames? Names { get; init; }

    /// <summary>The UDP ports of the tunnels whose content is shown.</summary>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    private TextStyle Style => new(Json, ShowFields, ShowBytes, ShowAscii, Time, Names, TunnelPorts);

    private PacketText Lines
    {
        get
        {
            field ??= new(Style);
            if (!ReferenceEquals(field.FileName, FileName))
                field.FileName = FileName;
            return field;
        }
    }

    /// <summary>Prints the rest of a capture and flushes. A large file is printed on all cores, with the same text.</summary>
    /// <remarks>The packets of a pipe are passed on as they come. If damage ends the reading, <see cref="Flush"/> passes on those before it.</remarks>
    /// <param name="reader">The capture.</param>
    /// <param name="selector">The packets to print; null for all.</param>
    public void PrintAll(CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        PrintAll(reader, new PacketPipeline(selector), new TextBudget());
    }

    /// <summary>Prints a batch's packets.</summary>
    public void Print(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        Names?.Add(batch);
        Lines.FitInterfaces(batch);
        foreach (PacketView packet in batch)
            Print(packet);
    }

    /// <summary>Prints a packet into a buffer, which is passed on when it is full or flushed.</summary>
    public void Print(PacketView packet)
    {
        // A packet that was not read from a file has no number.
        _printed++;
        Lines.Append(packet, packet.Number > 0 ? packet.Number : _printed);
        if (Lines.Text.Length >= DrainLength)
            Flush();
    }

    /// <summary>Passes on what is buffered.</summary>
    public void Flush()
    {
        ReadOnlySpan<byte> written = Lines.Text.Written;
        Lines.Text.Length = 0;
        _output.Write(written);
        _output.Flush();
    }

    internal void PrintAll(CaptureReader reader, PacketPipeline pipeline, TextBudget budget)
    {
        (TextStyle style, string? fileName, bool isLive) = (Style, FileName, reader.Length is null);

        // Widths and the origin seldom change, so the last that were joined are a good guess.
        var guess = new StrongBox<LineState>(Lines.State);
        foreach ((PacketBatch batch, PrintedRun run) in pipeline.Map(reader, () => new PrintedRun(style, fileName, budget), Map))
        {
            Join(batch, run);
            if (Lines.State != guess.Value)
                Volatile.Write(ref guess, new(Lines.State));
            if (isLive)
                Flush();
        }

        Flush();

        void Map(PacketBatch batch, PrintedRun run)
        {
            // Only blocks have names, and nothing is mapped beside a batch with blocks.
            style.Names?.Add(batch);
            run.Fill(batch, Volatile.Read(ref guess).Value);
        }
    }

    private void Join(PacketBatch batch, PrintedRun run)
    {
        Lines.FitInterfaces(batch);
        int index = 0;
        while (index < run.Start)
            Print(batch[index++]);
        if (run.Before == Lines.State)
        {
            PassWithNames(batch, run);
            Lines.State = run.After;
            _printed += run.Count;
            index += run.Count;
        }

        while (index < batch.Count)
            Print(batch[index++]);
    }

    /// <summary>Finds the names anew for each packet that has a part of a message, since only here are they in order.</summary>
    private void PassWithNames(PacketBatch batch, PrintedRun run)
    {
        NameLists names = Lines.Names;
        int passed = 0;
        foreach (ref readonly NamePlace place in run.NamePlaces)
        {
            if (!place.IsUnfinished && !names.InOrder!.Awaits(place.Tag))
                continue;
            Pass(run.Text[passed..place.Start]);
            names.Append(batch[place.Index].DecodeTo(TunnelPorts));
            passed = place.End;
        }

        Pass(run.Text[passed..]);
    }

    private void Pass(ReadOnlySpan<byte> text)
    {
        if (Lines.Text.Length + text.Length < DrainLength)
        {
            Lines.Text.Append(text);
            return;
        }

        if (Lines.Text.Length > 0)
            Flush();
        _output.Write(text);
    }
}
