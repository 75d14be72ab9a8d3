using System.Globalization;
using System.Net.NetworkInformation;

namespace Capstan.Live.Local.Linux;

/// <summary>The link between a host and its built-in switch (a DSA conduit) carries frames with the switch's tag. Only sysfs tells which.</summary>
internal static class SwitchTags
{
    /// <summary>The kernel's name for the tag; null if the link has none.</summary>
    public static string? Of(string name, int index, PhysicalAddress? mac)
    {
        string Read(string file) => File.ReadAllText($"/sys/class/net/{name}/{file}").Trim();
        try
        {
            // The sysfs that is mounted can be another namespace's, with another link of this name.
            return File.Exists($"/sys/class/net/{name}/dsa/tagging")
                && Read("ifindex") == index.ToString(CultureInfo.InvariantCulture)
                && (mac is null || (PhysicalAddress.TryParse(Read("address"), out PhysicalAddress? shown) && mac.Equals(shown)))
                && Read("dsa/tagging") is not ("none" or "") and string tag ? tag : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The link has just gone.
            return null;
        }
    }

    /// <summary>Null for a tag that has no link type.</summary>
    public static LinkType? LinkTypeOf(string? tag) => tag switch
    {
        "brcm" => LinkType.DsaTagBrcm,
        "brcm-prepend" => LinkType.DsaTagBrcmPrepend,
        "dsa" => LinkType.DsaTagDsa,
        "edsa" => LinkType.DsaTagEdsa,
        _ => null,
    };

    /// <summary>Whether a frame with this tag is not valid Ethernet. Trailers and tags in the form of VLAN tags leave it valid.</summary>
    public static bool HidesHeaders(string tag) =>
        tag is not ("ksz8795" or "ksz9477" or "ksz9893" or "lan937x" or "hellcreek" or "rtl8_4t" or "trailer" or "xrs700x" or "sja1105" or "lan9303")
        && !tag.EndsWith("-8021q", StringComparison.Ordinal);
}
