using System.ComponentModel;
using System.Diagnostics;

namespace Capstan.Cli.Extcap;

/// <summary>Finds the folder in which Wireshark looks for a user's own extcap programs.</summary>
internal static class ExtcapFolder
{
    public static string Find()
    {
        string[] lines = AskTshark();
        string? Named(string label) => Array.Find(lines, line => line.StartsWith(label, StringComparison.OrdinalIgnoreCase))?[label.Length..].Trim();

        // Releases that name no personal extcap path keep it with the configuration.
        return Named("Personal Extcap path:") ?? (Named("Personal configuration:") is { } configuration ? Path.Join(configuration, "extcap") : Usual());
    }

    private static string Usual() => OperatingSystem.IsWindows()
        ? Path.Join(Environment.GetFolderPath(Environment.SpecialFolder.ApplicationData), "Wireshark", "extcap")
        : Path.Join(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify), ".local", "lib", "wireshark", "extcap");

    private static string[] AskTshark()
    {
        if (Programs.Find("tshark") is not { } path)
            return [];

        try
        {
            using Process tshark = Process.Start(new ProcessStartInfo(path, ["-G", "folders"]) { RedirectStandardOutput = true, RedirectStandardError = true })!;
            tshark.BeginErrorReadLine();
            return tshark.StandardOutput.ReadToEnd().Split('\n');
        }
        catch (Win32Exception)
        {
            return [];
        }
    }
}
