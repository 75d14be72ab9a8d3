using System.Globalization;

namespace Capstan.Live;

/// <summary>Numbers of packets, in words.</summary>
internal static class PacketCounts
{
    public static string Of(long count) => count == 1 ? "1 packet" : string.Create(CultureInfo.InvariantCulture, $"{count:N0} packets");

    public static string Dropped(long count) => $"{Of(count)} {(count == 1 ? "was" : "were")} dropped";
}
