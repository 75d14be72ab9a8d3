using Capstan.Live.Sources;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Remote;

/// <summary>One stretch of capturing, from a <see cref="Dialer"/>'s success to a loss or the stop.</summary>
internal abstract class ConnectedSource(string name) : LiveSource(name)
{
    public abstract override CaptureInterface Interface { get; }

    /// <summary>Up to when its packets have arrived or were counted, and so where a gap would start.</summary>
    public abstract Timestamp LastCovered { get; }

    /// <summary>False after a loss that no later attempt can mend.</summary>
    public virtual bool CanReturn => true;

    /// <summary>What a gap's notice says of a loss.</summary>
    public virtual string DescribeLoss(string reason) => $"the connection was lost: {reason}";

    public override GapNotice? OpenGap => Failure is { } reason ? new(LastCovered, Timestamp.Now, IsOpen: true, DescribeLoss(reason)) : null;
}
