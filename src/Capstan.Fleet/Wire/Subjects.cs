using System.Globalization;

namespace Capstan.Fleet.Wire;

/// <summary>Where messages go. A host's name ends each subject that is its own, so that a server's permissions can hold it to that name.</summary>
internal static class Subjects
{
    public const string Roll = "capstan.roll", Bucket = "capstan-hosts";

    private const int LongestName = 200;

    public static bool IsName(string name) => name.Length <= LongestName
        && name.Split('.').All(static word => word.Length > 0 && word.All(static letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_'));

    public static string Ask(string host) => $"capstan.ask.{host}";

    public static string AnswersTo(long asker) => string.Create(CultureInfo.InvariantCulture, $"capstan.answer.{asker:x16}.");

    public static string Inbox(string host) => $"capstan.inbox.{host}";

    public static string RosterEntry(string host) => $"$KV.{Bucket}.{host}";
}
