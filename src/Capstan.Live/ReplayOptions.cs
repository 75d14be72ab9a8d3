namespace Capstan.Live;

/// <summary>The pace of a <see cref="PacketReplayer"/>. By default it is the capture's own.</summary>
public sealed record ReplayOptions
{
    /// <summary>Sends as fast as the interface takes packets.</summary>
    public static ReplayOptions TopSpeed { get; } = new() { Speed = double.PositiveInfinity };

    /// <summary>A multiple of the capture's own pace.</summary>
    public double Speed { get; init => field = Positive(value); } = 1;

    /// <summary>Packets a second. If set, the packets' times and the other options are not used.</summary>
    public double? Rate { get; init => field = value is { } rate ? Positive(rate) : null; }

    /// <summary>The longest wait between two packets, after <see cref="Speed"/>; null to keep every pause.</summary>
    public TimeSpan? MaxPause
    {
        get;
        init => field = value < TimeSpan.Zero ? throw new ArgumentOutOfRangeException(nameof(value), value, "It must not be negative.") : value;
    }

    /// <summary>Told the length of each wait of over ten seconds, as it starts.</summary>
    public Action<TimeSpan>? OnLongPause { get; init; }

    private static double Positive(double value) => value > 0 ? value : throw new ArgumentOutOfRangeException(nameof(value), value, "It must be more than 0.");
}
