using System.Runtime.Versioning;
using System.Security.AccessControl;
using System.Security.Principal;

namespace Capstan.Files;

/// <summary>Makes files that are closed to other users from their first byte, whatever their folder allows.</summary>
internal static class PrivateFile
{
    public const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    /// <summary>Makes a new file for its owner alone.</summary>
    public static FileStream Create(string path, FileShare share = FileShare.Read, FileOptions options = FileOptions.None)
    {
        if (OperatingSystem.IsWindows())
            return Create(path, OwnRights(), share, options);
        return new FileStream(
            path, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, Share = share, BufferSize = 0, Options = options, UnixCreateMode = OwnerOnly });
    }

    /// <summary>Makes a new file with the rights of another. Null if that one has none but its folder's.</summary>
    [SupportedOSPlatform("windows")]
    public static FileStream? CreateLike(string path, string model, FileShare share)
    {
        var rights = new FileSecurity();
        try
        {
            FileSecurity present = new FileInfo(model).GetAccessControl(AccessControlSections.Access);
            if (!present.AreAccessRulesProtected && present.GetAccessRules(includeExplicit: true, includeInherited: false, typeof(SecurityIdentifier)).Count == 0)
                return null;
            rights.SetSecurityDescriptorBinaryForm(present.GetSecurityDescriptorBinaryForm(), AccessControlSections.Access);
        }
        catch (Exception error) when (error is NotSupportedException or InvalidOperationException)
        {
            // The file system keeps no rights.
            return null;
        }

        return Create(path, rights, share, FileOptions.None);
    }

    [SupportedOSPlatform("windows")]
    private static FileStream Create(string path, FileSecurity rights, FileShare share, FileOptions options) =>
        new FileInfo(path).Create(FileMode.CreateNew, FileSystemRights.Read | FileSystemRights.Write | FileSystemRights.Synchronize, share, bufferSize: 1, options, rights);

    [SupportedOSPlatform("windows")]
    private static FileSecurity OwnRights()
    {
        using var user = WindowsIdentity.GetCurrent();
        var rights = new FileSecurity();
        rights.SetAccessRuleProtection(isProtected: true, preserveInheritance: false);
        rights.AddAccessRule(new FileSystemAccessRule(user.User!, FileSystemRights.FullControl, AccessControlType.Allow));
        return rights;
    }
}
