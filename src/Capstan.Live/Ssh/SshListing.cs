using System.Text.RegularExpressions;
using Capstan.Live.Remote;

namespace Capstan.Live.Ssh;

/// <summary>The interfaces of a machine, as its capture program lists them.</summary>
internal static partial class SshListing
{
    private const int LongestListing = 4 << 20;

    public static List<InterfaceInfo> List(RemoteUrl url)
    {
        using var session = new SshSession(url);
        string text = session.Begin(RemoteScript.ForListing(), output =>
        {
            using var reader = new StreamReader(output, leaveOpen: true);
            char[] buffer = new char[LongestListing];
            int length = reader.ReadBlock(buffer);
            return length < buffer.Length && session.AwaitExit() == 0 ? new string(buffer, 0, length)
                : throw new IOException("the list of interfaces does not end");
        });
        session.Output.Dispose();
        return
        [
            .. Entry().Matches(text).Select(match => (Url: url with { Name = Regex.Unescape(match.Groups["name"].Value) }, About: match.Groups["about"]))
                .Where(entry => url.Name.Length == 0 || entry.Url.Name == url.Name)
                .Select(static entry => new InterfaceInfo(entry.Url.Name)
                {
                    Source = entry.Url.ToStringWithUser(),
                    Url = entry.Url.ToStringWithUser(),
                    Description = entry.About.Success ? entry.About.Value : null,
                }),
        ];
    }

    /// <summary>A line of capstan's JSON, or of the numbered lists of tcpdump and dumpcap.</summary>
    [GeneratedRegex("""^\{"name": ?"(?<name>([^"\\\n]|\\u[0-9A-Fa-f]{4})+)"|^[0-9]+\. ?(?<name>[^\s\\]+)( \((?<about>.*)\))?""",
        RegexOptions.Multiline | RegexOptions.ExplicitCapture)]
    private static partial Regex Entry();
}
