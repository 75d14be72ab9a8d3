using System.Text;
using Capstan.Files;

namespace Capstan.Cli.Extcap;

/// <summary>The file in an extcap folder that starts this very program: a script, or on Windows a program.</summary>
internal sealed class ExtcapLauncher(string folder)
{
    private const string Mark = "Written by 'capstan extcap install'.", Heading = $"#!/bin/sh\n# {Mark}\n", BatchHeading = $"@echo off\r\nrem {Mark}\r\n";
    private const int LongestScript = 64 << 10, LongestProgram = 256 << 20;
    private const UnixFileMode Executable = (UnixFileMode)0b111_101_101;

    public string FullName { get; } = Path.GetFullPath(Path.Join(folder, OperatingSystem.IsWindows() ? "capstan.exe" : "capstan"));

    private static string Program => Environment.ProcessPath ?? throw new CommandException("the system does not tell where this program is");

    private static byte[] MarkBytes => Encoding.UTF8.GetBytes(Mark);

    public void Install()
    {
        Directory.CreateDirectory(folder);
        bool isInstalled = IsInstalled();
        if (OperatingSystem.IsWindows())
        {
            byte[] program = [.. WindowsLauncher.Of(Program, folder), .. MarkBytes];
            OutputFile.Open(FullName, inPlace: false, appends: false).CommitWith(program);
            RemoveBatchFile();
            return;
        }

        using var file = new FileStream(FullName, isInstalled ? FileMode.Truncate : FileMode.CreateNew, FileAccess.Write);
        file.Write(Encoding.UTF8.GetBytes(Heading + Script()));
        File.SetUnixFileMode(file.SafeFileHandle, Executable);
    }

    /// <summary>False if there was none.</summary>
    public bool Uninstall()
    {
        bool hadBatchFile = OperatingSystem.IsWindows() && RemoveBatchFile();
        if (!IsInstalled())
            return hadBatchFile;
        File.Delete(FullName);
        return true;
    }

    private static string Script()
    {
        string[] words = Path.GetFileNameWithoutExtension(Program) == "dotnet" ? [Program, Environment.GetCommandLineArgs()[0]] : [Program];

        // Wireshark is often started from a desktop, without the variables of the user's shell.
        string? runtime = Environment.GetEnvironmentVariable("DOTNET_ROOT");
        return $"{(runtime is null ? "" : $"export DOTNET_ROOT={Quote(runtime)}\n")}exec {string.Join(' ', words.Select(Quote))} \"$@\"\n";
    }

    private static string Quote(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    private static bool IsPlainFile(string path, int longest) => new FileInfo(path) is { Exists: true, LinkTarget: null, Length: > 0 and var length } && length < longest;

    private static bool IsScript(string path, string heading) => IsPlainFile(path, LongestScript) && File.ReadAllText(path).StartsWith(heading, StringComparison.Ordinal);

    /// <summary>Release 0.1.0 installed one, through which cmd.exe would take a filter for a command line.</summary>
    private bool RemoveBatchFile()
    {
        string path = Path.ChangeExtension(FullName, "bat");
        if (!IsScript(path, BatchHeading))
            return false;
        File.Delete(path);
        return true;
    }

    /// <exception cref="CommandException">Something else has the launcher's name.</exception>
    private bool IsInstalled()
    {
        if (!Path.Exists(FullName))
            return false;
        if (OperatingSystem.IsWindows() ? IsPlainFile(FullName, LongestProgram) && File.ReadAllBytes(FullName).AsSpan().EndsWith(MarkBytes) : IsScript(FullName, Heading))
            return true;
        throw new CommandException(SafeText.Escape($"{FullName} is not Capstan's launcher, and is left as it is"));
    }
}
