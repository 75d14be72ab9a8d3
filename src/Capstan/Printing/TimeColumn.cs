using System.Text;

namespace Capstan.Printing;

/// <summary>Writes packet times in one style. A date is worked out once for each second.</summary>
internal sealed class TimeColumn(TimeStyle style)
{
    private const int FractionLength = 9, DateWidth = 29, SpanWidth = 16;

    private Int128 _second = Int128.MaxValue;
    private byte[] _date = [];

    /// <summary>What the next relative time or delta counts from; null before the first, and in other styles.</summary>
    public Timestamp? Origin { get; set; }

    public void Append(TextBuffer text, in PacketView packet, bool isAligned)
    {
        int start = text.Length;
        if (!packet.HasTimestamp)
        {
            text.Append('-');
        }
        else if (style is TimeStyle.Local or TimeStyle.Utc)
        {
            AppendDate(text, packet.Timestamp);
        }
        else if (style == TimeStyle.Unix)
        {
            text.Append(packet.Timestamp);
        }
        else
        {
            Timestamp time = packet.Timestamp, origin = Origin ?? time;
            text.Append(new Timestamp(time.UnixNanoseconds - origin.UnixNanoseconds));
            Origin = style == TimeStyle.Delta ? time : origin;
        }

        if (isAligned)
            text.AlignRight(start, style switch { TimeStyle.Local => DateWidth, TimeStyle.Utc => DateWidth + 1, TimeStyle.Unix => 20, _ => SpanWidth });
    }

    public void AppendDate(TextBuffer text, Timestamp time)
    {
        if (time.UnixNanoseconds < _second || time.UnixNanoseconds - _second >= Timestamp.NanosecondsPerSecond)
        {
            if (time.ToDateTimeOffset() is null)
            {
                text.Append(time);
                return;
            }

            _second = time.UnixNanoseconds - time.Nanoseconds;
            _date = Encoding.ASCII.GetBytes(time.ToString(style == TimeStyle.Utc ? TimeZoneInfo.Utc : TimeZoneInfo.Local)[..^FractionLength]);
        }

        text.Append(_date).AppendFraction((uint)(time.UnixNanoseconds - _second));
        if (style == TimeStyle.Utc)
            text.Append('Z');
    }
}
