using System.Runtime.InteropServices;
using Capstan.Live.Local.Linux;
using Capstan.Live.Remote;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Namespaces;

/// <summary>Another Linux network namespace. A socket belongs for good to the namespace that it was made in, so only that step happens inside.</summary>
internal sealed partial class NetworkNamespace : IDisposable
{
    private const int NetworkKind = 0x40000000, WorkingFolder = -100, EmptyPath = 0x1000, InodeField = 0x100;

    [ThreadStatic]
    private static NetworkNamespace? _chosen;

    private readonly string _name, _path;
    private readonly SafeFileHandle _handle;

    private NetworkNamespace(string name, string path, SafeFileHandle handle) =>
        (_name, _path, _handle, Identity) = (name, path, handle, InodeOf((int)handle.DangerousGetHandle(), ""));

    /// <summary>No other namespace has it while this one is open.</summary>
    public ulong Identity { get; }

    /// <summary>Whether its name or process has gone. Our sockets keep the namespace itself alive, so nothing else shows that.</summary>
    public bool HasEnded => InodeOf(WorkingFolder, _path) != Identity;

    public static bool IsProcess(RemoteUrl url) => url.Host.All(char.IsAsciiDigit);

    /// <exception cref="LiveCaptureException">There is none, or it is not ours to look at.</exception>
    public static NetworkNamespace Open(RemoteUrl url)
    {
        if (!OperatingSystem.IsLinux())
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{url}: only Linux has network namespaces");
        string path = IsProcess(url) ? $"/proc/{url.Host}/ns/net" : $"/run/netns/{url.Host}";
        try
        {
            return new(url.ToString(), path, File.OpenHandle(path, share: FileShare.ReadWrite));
        }
        catch (IOException error)
        {
            string problem = error is not (FileNotFoundException or DirectoryNotFoundException) ? error.Message
                : IsProcess(url) ? $"there is no process {url.Host}"
                : $"there is no network namespace named '{url.Host}'. 'ip netns' lists them; name a container by the id of its process";
            throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{url}: {problem}", error) { IsUnreachable = true };
        }
        catch (UnauthorizedAccessException)
        {
            throw NoPermission(url.ToString());
        }
    }

    /// <summary>Like <see cref="Libc.Socket"/>, in the namespace that the calling thread is using.</summary>
    public static int Socket(int domain, int type, int protocol) => _chosen?.MakeSocket(domain, type, protocol) ?? Libc.Socket(domain, type, protocol);

    /// <summary>Runs code whose packet and netlink sockets are made here.</summary>
    public T Use<T>(Func<T> action)
    {
        _chosen = this;
        try
        {
            return action();
        }
        finally
        {
            _chosen = null;
        }
    }

    public void Dispose() => _handle.Dispose();

    private static LiveCaptureException NoPermission(string name) =>
        new(LiveErrorKind.NoPermission,
            $"{name}: no permission to enter the namespace. Run as root, or with CAP_SYS_ADMIN, CAP_NET_RAW and, for another user's process, CAP_SYS_PTRACE");

    /// <summary>0 if there is no such file.</summary>
    private static ulong InodeOf(int folder, string path)
    {
        const int Length = 32, Inode = 4;
        Span<ulong> status = stackalloc ulong[Length];
        return GetStatus(folder, path, EmptyPath, InodeField, status) == 0 ? status[Inode] : 0;
    }

    [LibraryImport("libc", EntryPoint = "setns", SetLastError = true)]
    private static partial int Enter(SafeFileHandle target, int kind);

    [LibraryImport("libc", EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int GetStatus(int folder, string path, int flags, int fields, Span<ulong> status);

    /// <summary>The thread does nothing else: one that the runtime started from it, for timers or the pool, would stay in the namespace.</summary>
    private int MakeSocket(int domain, int type, int protocol)
    {
        (bool hasEntered, int socket, int error) = (false, -1, 0);
        var visitor = new Thread(() =>
        {
            hasEntered = Enter(_handle, NetworkKind) == 0;
            socket = hasEntered ? Libc.Socket(domain, type, protocol) : -1;
            error = Libc.Error;
        })
        { Name = "Capstan netns" };
        visitor.Start();
        visitor.Join();
        Marshal.SetLastPInvokeError(error);
        return hasEntered ? socket
            : throw (error == Libc.NotPermitted ? NoPermission(_name)
                : Libc.Failure($"{_name}: {_path} is no network namespace", LiveErrorKind.NoSuchInterface));
    }
}
