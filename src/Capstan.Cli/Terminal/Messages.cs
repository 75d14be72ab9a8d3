using System.Globalization;
using System.Text;
using Spectre.Console;

namespace Capstan.Cli.Terminal;

/// <summary>Errors and warnings, on standard error. They can quote a capture, so they are always escaped.</summary>
internal static class Messages
{
    /// <summary>Whether warnings that go to a log start with the time, as those of a command that runs for days must.</summary>
    public static bool AreWarningsTimed { get; set; }

    /// <summary>Takes every message in place of standard error, once a service has opened it.</summary>
    public static ServiceLog? Log { get; set; }

    /// <summary>The time as it starts a line of a log.</summary>
    public static string Now => DateTimeOffset.Now.ToString("yyyy-MM-dd'T'HH:mm:ss.fffK", CultureInfo.InvariantCulture);

    public static void Error(string message, bool keepLines = false) => Write("error", Color.Red, message, keepLines);

    public static void Warning(string message, bool keepLines = false)
    {
        try
        {
            Write("warning", Color.Yellow, message, keepLines, AreWarningsTimed);
        }
        catch (IOException) when (AreWarningsTimed)
        {
            // A log that is full or gone must not end a capture.
        }
    }

    public static void Note(string message) => Write("note", Color.Blue, message, keepLines: false);

    /// <summary>A routine line of a service's log.</summary>
    public static void Event(string line) => Log?.Add(line);

    private static void Write(string label, Color color, string message, bool keepLines, bool isTimed = false)
    {
        if (Log is { } log)
        {
            Array.ForEach($"capstan: {label}: {message}".Split('\n', keepLines ? int.MaxValue : 1), log.Add);
            return;
        }

        string escaped = keepLines ? string.Join('\n', message.Split('\n').Select(SafeText.Escape)) : SafeText.Escape(message);
        if (!Console.IsErrorRedirected)
        {
            StatusLine.Clear();

            // Through the console that draws the progress bar, which then stays below the message.
            ProgressBar.Console.Write(new Paragraph().Append("capstan: ").Append($"{label}:", new Style(color, decoration: Decoration.Bold)).Append($" {escaped}\n"));
            return;
        }

        using Stream error = Console.OpenStandardError();
        error.Write(Encoding.UTF8.GetBytes($"{(isTimed ? $"{Now} " : "")}capstan: {label}: {escaped}\n"));
    }
}
