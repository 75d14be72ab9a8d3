using System.Net.Sockets;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>The forms in which a <see cref="StreamPrinter"/> prints bytes.</summary>
internal enum StreamStyle
{
    /// <summary>Lines of text, with escapes for all that is not printable ASCII.</summary>
    Text,

    /// <summary>A dump in hexadecimal and ASCII, with offsets in the stream.</summary>
    Hex,

    /// <summary>The bytes and nothing else. Gaps do not show, so the caller has to tell of them.</summary>
    Raw,
}

/// <summary>Prints streams as a dialogue, each turn headed by who sent it and when. Call <see cref="Complete"/> after the last piece.</summary>
internal sealed class StreamPrinter
{
    private const int DrainLength = 48 << 10;

    private readonly Stream _output;
    private readonly StreamStyle _style;
    private readonly TextBuffer _text = new();
    private readonly TimeColumn _times = new(TimeStyle.Local);
    private (Flow? Flow, FlowSide Side) _speaker;
    private bool _isInLine, _hasReturn;

    /// <summary>Prints to a stream, which is left open.</summary>
    public StreamPrinter(Stream output, StreamStyle style = StreamStyle.Text) =>
        (_output, _style) = (output ?? throw new ArgumentNullException(nameof(output)), style);

    /// <summary>Prints the next bytes or gap.</summary>
    public void Write(StreamPiece piece)
    {
        ArgumentNullException.ThrowIfNull(piece.Flow, nameof(piece));
        if (_style == StreamStyle.Raw)
            _text.Append(piece.Data.Span);
        else
            AppendReadably(piece);
        if (_text.Length >= DrainLength)
            Flush();
    }

    /// <summary>Passes on what has been printed.</summary>
    public void Flush()
    {
        ReadOnlySpan<byte> written = _text.Written;
        _text.Length = 0;
        _output.Write(written);
    }

    /// <summary>Ends the last line, and passes it on.</summary>
    public void Complete()
    {
        EndLine();
        Flush();
    }

    private void AppendReadably(in StreamPiece piece)
    {
        // Each datagram is a turn, since its borders mean something.
        if (_speaker != (piece.Flow, piece.Side) || (piece.Flow.Protocol != ProtocolType.Tcp && !piece.IsGap))
            AppendHeading(piece);

        if (piece.IsGap)
        {
            EndLine();
            _text.Append("[gap: "u8).Append(piece.Missing).Append(piece.Missing == 1 ? " byte"u8 : " bytes"u8);
            _text.Append(" missing at offset "u8).Append(piece.Offset).Append("]\n"u8);
        }
        else if (_style == StreamStyle.Hex)
        {
            HexDump.Append(_text, piece.Data.Span, piece.Offset);
        }
        else
        {
            foreach (byte value in piece.Data.Span)
                AppendByte(value);
        }
    }

    private void AppendHeading(in StreamPiece piece)
    {
        EndLine();
        if (_speaker.Flow is not null)
            _text.Append('\n');
        _speaker = (piece.Flow, piece.Side);
        _text.Append(piece.Side == FlowSide.Source ? "source "u8 : "destination "u8).AppendEnd(piece.Flow, piece.Side);
        if (piece.Time is { } time)
            _times.AppendDate(_text.Append(" at "u8), time);
        _text.Append('\n');
    }

    private void AppendByte(byte value)
    {
        // Every line of data has a mark, so that none can pass for a heading or a gap.
        if (!_isInLine)
            _text.Append(_speaker.Side == FlowSide.Source ? "> "u8 : "< "u8);
        if (_hasReturn && value != '\n')
            _text.Append(@"\r"u8);
        (_isInLine, _hasReturn) = (value != '\n', value == '\r');

        if (value is (>= 0x20 and < 0x7F) or (byte)'\n' or (byte)'\t')
            _text.Append((char)value);
        else if (!_hasReturn)
            _text.Append(@"\x"u8).AppendHex(value, 2);
    }

    private void EndLine()
    {
        if (_isInLine)
            _text.Append(_hasReturn ? "\\r\n"u8 : "\n"u8);
        (_isInLine, _hasReturn) = (false, false);
    }
}
