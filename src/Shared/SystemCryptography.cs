using System.Runtime.InteropServices;

namespace Capstan;

/// <summary>On Linux, .NET takes its ciphers and hashes from OpenSSL, and ends the whole process if that is missing.</summary>
internal static class SystemCryptography
{
    public static bool IsAvailable { get; } = !OperatingSystem.IsLinux()
        || Array.Exists(["libssl.so.3", "libssl.so.1.1", "libssl.so.4", "libssl.so"], static name => NativeLibrary.TryLoad(name, out _));

    /// <exception cref="PlatformNotSupportedException">It is missing.</exception>
    public static void Require(string purpose)
    {
        if (!IsAvailable)
            throw new PlatformNotSupportedException($"{purpose} needs OpenSSL's libssl, which is not installed");
    }
}
