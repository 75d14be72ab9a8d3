using Capstan.PcapNg;

namespace Capstan.Files.PcapNg;

/// <summary>Restates an interface's speeds in the one form that the format allows.</summary>
internal static class InterfaceSpeeds
{
    /// <summary>An interface has one speed if both ways are equal, and otherwise one for each way.</summary>
    public static List<PcapNgOption> Mend(List<PcapNgOption> options, OptionList stated, WarningLog warnings)
    {
        (ulong? both, ulong? transmit, ulong? receive) = (Read(InterfaceOptions.Speed), Read(InterfaceOptions.TransmitSpeed), Read(InterfaceOptions.ReceiveSpeed));
        if ((transmit ?? receive) is null || (both is null && transmit != receive))
            return options;

        (ulong up, ulong down) = ((transmit ?? both).GetValueOrDefault(), (receive ?? both).GetValueOrDefault());
        if (both is not null && both != up && both != down)
            warnings.Add(CaptureWarningKind.Dropped, "dropped an interface's if_speed, which its if_txspeed and if_rxspeed contradict");
        options.RemoveAll(static option =>
            InterfaceOptions.Speed.Matches(option) || InterfaceOptions.TransmitSpeed.Matches(option) || InterfaceOptions.ReceiveSpeed.Matches(option));
        return up == down
            ? [.. options, InterfaceOptions.Speed.Create(up)]
            : [.. options, InterfaceOptions.TransmitSpeed.Create(up), InterfaceOptions.ReceiveSpeed.Create(down)];

        ulong? Read(OptionType<ulong> type) => stated.TryGet(type, out ulong speed) ? speed : null;
    }
}
