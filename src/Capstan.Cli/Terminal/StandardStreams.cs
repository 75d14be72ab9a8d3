using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using Spectre.Console;

namespace Capstan.Cli.Terminal;

internal static class StandardStreams
{
    private const int UnixBrokenPipe = 32, WindowsBrokenPipe = unchecked((int)0x8007006D), WindowsClosingPipe = unchecked((int)0x800700E8);
    private const int WindowsDisconnectedPipe = unchecked((int)0x800700E9);
    private const int UnixOutput = 1, WindowsOutput = -11;
    private const int UnlimitedWidth = 100_000;

    public static Stream Output => field ??= OpenOutput();

    public static Stream OpenInput() => OperatingSystem.IsWindows()
        ? Console.OpenStandardInput()
        : new FileStream(new SafeFileHandle(0, ownsHandle: false), FileAccess.Read, bufferSize: 0);

    public static bool IsClosedPipe(IOException error) => error.HResult is UnixBrokenPipe or WindowsBrokenPipe or WindowsClosingPipe or WindowsDisconnectedPipe;

    public static void Print(string text) => Output.Write(Encoding.UTF8.GetBytes(text));

    /// <summary>Prints a table or the like, in colour and wrapped only on a terminal.</summary>
    public static void Print(Spectre.Console.Rendering.IRenderable content)
    {
        bool isTerminal = !Console.IsOutputRedirected;
        using var text = new StringWriter();
        CreateConsole(text, isTerminal).Write(content);
        Print(string.Join('\n', text.ToString().Split('\n').Select(line => line.TrimEnd())));
    }

    public static IAnsiConsole CreateConsole(TextWriter writer, bool isTerminal)
    {
        bool isStyled = isTerminal && Environment.GetEnvironmentVariable("TERM") != "dumb";
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(writer),

            // An older Windows console has to be switched to escape sequences, which detecting does.
            Ansi = !isStyled ? AnsiSupport.No : OperatingSystem.IsWindows() ? AnsiSupport.Detect : AnsiSupport.Yes,
            ColorSystem = isStyled && Environment.GetEnvironmentVariable("NO_COLOR") is null or "" ? ColorSystemSupport.Standard : ColorSystemSupport.NoColors,
            Interactive = isStyled ? InteractionSupport.Yes : InteractionSupport.No,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = isTerminal && Console.WindowWidth >= 20 ? Console.WindowWidth : UnlimitedWidth;
        console.Profile.Capabilities.Unicode = true;
        return console;
    }

    // The console's stream hides a closed pipe, so "| head" would run to the end of the input.
    // A FileStream reports it, but on a regular file it would not move the offset that the shell shares with other programs.
    private static Stream OpenOutput()
    {
        if (!Console.IsOutputRedirected)
        {
            // A Windows console would read the bytes in its own code page.
            if (OperatingSystem.IsWindows())
                Console.OutputEncoding = Encoding.UTF8;
            return Console.OpenStandardOutput();
        }

        var handle = new SafeFileHandle(OperatingSystem.IsWindows() ? GetStdHandle(WindowsOutput) : UnixOutput, ownsHandle: false);
        FileStream? stream = handle.IsInvalid ? null : new FileStream(handle, FileAccess.Write, bufferSize: 0);
        return stream is { CanSeek: false } ? stream : Console.OpenStandardOutput();
    }

    [DllImport("kernel32")]
    private static extern nint GetStdHandle(int which);
}
