using System.Runtime.InteropServices;

namespace Capstan.Live.Local.Linux;

/// <summary>A file descriptor, which stays open while any call uses it.</summary>
internal sealed class Descriptor : SafeHandle
{
    public Descriptor(int number)
        : base(-1, ownsHandle: true) => SetHandle(number);

    public override bool IsInvalid => handle < 0;

    protected override bool ReleaseHandle() => Libc.Close((int)handle) == 0;
}

[StructLayout(LayoutKind.Sequential)]
internal record struct PollRequest(int Descriptor, short Events, short Returned = 0);

/// <summary>The system calls that capturing and sending need. Each gives -1 on failure, and <see cref="Error"/> then has the reason.</summary>
internal static partial class Libc
{
    public const int NotPermitted = 1, Interrupted = 4, NoMemory = 12, AccessDenied = 13, NoDevice = 19, NetworkDown = 100;
    public const int CloseOnExec = 0x80000, NonBlocking = 0x800;
    public const short Readable = 1, Failed = 8;

    private const string Library = "libc";

    public static int Error => Marshal.GetLastPInvokeError();

    public static LiveCaptureException Failure(string what, LiveErrorKind kind = LiveErrorKind.Unavailable) => new(kind, $"{what}: {Marshal.GetLastPInvokeErrorMessage()}");

    public static bool TrySetOption<T>(Descriptor socket, int level, int name, params ReadOnlySpan<T> value)
        where T : unmanaged => SetOption(socket, level, name, MemoryMarshal.AsBytes(value), MemoryMarshal.AsBytes(value).Length) == 0;

    public static bool TryGetOption(Descriptor socket, int level, int name, Span<uint> value)
    {
        int length = sizeof(uint) * value.Length;
        return GetOption(socket, level, name, MemoryMarshal.AsBytes(value), ref length) == 0;
    }

    [LibraryImport(Library, EntryPoint = "socket", SetLastError = true)]
    public static partial int Socket(int domain, int type, int protocol);

    [LibraryImport(Library, EntryPoint = "bind", SetLastError = true)]
    public static partial int Bind(Descriptor socket, ReadOnlySpan<byte> address, int length);

    [LibraryImport(Library, EntryPoint = "getsockname", SetLastError = true)]
    public static partial int GetName(Descriptor socket, Span<byte> address, ref int length);

    [LibraryImport(Library, EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(Descriptor source, Span<byte> buffer, nint length);

    [LibraryImport(Library, EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(Descriptor target, ReadOnlySpan<byte> buffer, nint length);

    [LibraryImport(Library, EntryPoint = "sendmmsg", SetLastError = true)]
    public static partial int SendMany(Descriptor socket, Span<nint> messages, int count, int flags);

    [LibraryImport(Library, EntryPoint = "nanosleep")]
    public static partial int Sleep(ReadOnlySpan<nint> secondsAndNanoseconds, nint remaining);

    [LibraryImport(Library, EntryPoint = "poll", SetLastError = true)]
    public static partial int Poll(Span<PollRequest> requests, nuint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "eventfd", SetLastError = true)]
    public static partial int CreateEvent(uint initial, int flags);

    [LibraryImport(Library, EntryPoint = "mmap", SetLastError = true)]
    public static partial nint Map(nint address, nuint length, int protection, int flags, Descriptor source, nint offset);

    [LibraryImport(Library, EntryPoint = "munmap")]
    public static partial int Unmap(nint address, nuint length);

    [LibraryImport(Library, EntryPoint = "close")]
    public static partial int Close(int descriptor);

    [LibraryImport(Library, EntryPoint = "setsockopt", SetLastError = true)]
    private static partial int SetOption(Descriptor socket, int level, int name, ReadOnlySpan<byte> value, int length);

    [LibraryImport(Library, EntryPoint = "getsockopt", SetLastError = true)]
    private static partial int GetOption(Descriptor socket, int level, int name, Span<byte> value, ref int length);
}
