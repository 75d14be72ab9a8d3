using System.Buffers.Text;
using System.Text;

namespace Capstan.Decoding.Names;

/// <summary>Follows an HTTP/1 request from its headers to its end, so that the next is found, and nothing in a body is taken for one.</summary>
internal struct HttpFraming
{
    private Stage _stage;
    private long _bodyLeft;
    private bool _isChunked;

    private enum Stage : byte
    {
        Outside,
        Headers,
        Body,
        ChunkSize,
        Trailers,
    }

    public readonly bool IsInRequest => _stage != Stage.Outside;

    public void StartHeaders() => this = new() { _stage = Stage.Headers };

    /// <summary>Takes a line or a stretch of body, and returns its length: 0 if the line has not ended.</summary>
    public int Take(ReadOnlySpan<byte> bytes, ref FoundNames? found)
    {
        if (_stage == Stage.Body)
        {
            int skipped = (int)Math.Min(_bodyLeft, bytes.Length);
            if ((_bodyLeft -= skipped) == 0)
                _stage = _isChunked ? Stage.ChunkSize : Stage.Outside;
            return skipped;
        }

        int length = bytes.IndexOf((byte)'\n') + 1;
        if (_stage == Stage.Headers && HttpRequestHead.HostIn(length == 0 ? bytes : bytes[..length]) is { } host)
            (found ??= new()).AddName(host);
        if (length > 0)
            TakeLine(bytes[..length]);
        return length;
    }

    private void TakeLine(ReadOnlySpan<byte> line)
    {
        bool isBlank = line is [_] or [(byte)'\r', _];
        switch (_stage)
        {
            case Stage.Headers when isBlank:
                _stage = _isChunked ? Stage.ChunkSize : _bodyLeft > 0 ? Stage.Body : Stage.Outside;
                break;
            case Stage.Headers when HttpRequestHead.TryGetValue(line, "content-length:"u8, out ReadOnlySpan<byte> value):
                _bodyLeft = Utf8Parser.TryParse(value, out long length, out _) ? length : 0;
                break;
            case Stage.Headers when HttpRequestHead.TryGetValue(line, "transfer-encoding:"u8, out ReadOnlySpan<byte> codings):
                _isChunked = Ascii.EqualsIgnoreCase(codings[(codings.LastIndexOfAny(", \t"u8) + 1)..], "chunked"u8);
                break;
            case Stage.ChunkSize when !isBlank:
                _stage = !Utf8Parser.TryParse(line, out _bodyLeft, out _, 'x') || _bodyLeft < 0 ? Stage.Outside : _bodyLeft == 0 ? Stage.Trailers : Stage.Body;
                break;
            case Stage.Trailers when isBlank:
                _stage = Stage.Outside;
                break;
        }
    }
}
