using System.Runtime.InteropServices;
using System.Text;
using Capstan.Bpf;
using Capstan.Live.Sources;

namespace Capstan.Live.Local.Libpcap;

/// <summary>The system's libpcap or Npcap, which stays loaded.</summary>
internal sealed unsafe class PcapLibrary
{
    private const int Failed = -1, ErrorLength = 256;

    private readonly nint _module;
    private readonly delegate* unmanaged[Cdecl]<nint, nint*, nint*, int> _next;

    private PcapLibrary(nint module, nint next, PcapLayout layout)
    {
        const uint Utf8 = 1;
        (_module, Layout) = (module, layout);
        _next = (delegate* unmanaged[Cdecl]<nint, nint*, nint*, int>)next;

        // Npcap would otherwise give text in the local code page.
        byte* error = stackalloc byte[ErrorLength];
        if (OperatingSystem.IsWindows() && NativeLibrary.TryGetExport(module, "pcap_init", out nint initialize))
            _ = ((delegate* unmanaged[Cdecl]<uint, byte*, int>)initialize)(Utf8, error);
    }

    public static PcapLibrary Installed => field ??= Load(UsualNames);

    /// <summary>Full paths on Windows and macOS, which would look for a bare name in the current folder too.</summary>
    public static string[] UsualNames =>
        OperatingSystem.IsWindows() ? [Path.Join(Environment.SystemDirectory, "Npcap", "wpcap.dll")]
        : OperatingSystem.IsMacOS() ? ["/usr/lib/libpcap.A.dylib"]
        : ["libpcap.so.1", "libpcap.so.0.8", "libpcap.so.8", "libpcap.so"];

    public PcapLayout Layout { get; }

    public static PcapLibrary Load(string[] names, PcapLayout? layout = null)
    {
        // On 32-bit Unix the size of a timestamp depends on how libpcap was built, and nothing tells.
        if (!Environment.Is64BitProcess && !OperatingSystem.IsWindows())
            throw new LiveCaptureException(LiveErrorKind.NotSupported, "capturing through libpcap needs a 64-bit process");

        // The second flag has Windows take Packet.dll from beside wpcap.dll.
        const DllImportSearchPath SystemOnly = DllImportSearchPath.System32 | DllImportSearchPath.UseDllDirectoryForDependencies;
        foreach (string name in names)
        {
            bool isLoaded = OperatingSystem.IsWindows() ? NativeLibrary.TryLoad(name, typeof(PcapLibrary).Assembly, SystemOnly, out nint module) : NativeLibrary.TryLoad(name, out module);
            if (isLoaded && NativeLibrary.TryGetExport(module, "pcap_next_ex", out nint next))
                return new PcapLibrary(module, next, layout ?? PcapLayout.Local);
        }

        throw new LiveCaptureException(LiveErrorKind.Unavailable, $"cannot load {string.Join(" or ", names)}, which capturing on this machine needs. " + PcapLayout.Local.System switch
        {
            SystemKind.Windows => "Install Npcap from https://npcap.com",
            SystemKind.Linux => "Install the package libpcap0.8 or libpcap, or unset CAPSTAN_BACKEND",
            _ => "Get libpcap from the system's packages or from https://www.tcpdump.org",
        });
    }

    public List<InterfaceInfo> ListInterfaces()
    {
        byte* error = stackalloc byte[ErrorLength];
        nint first = 0;
        if (((delegate* unmanaged[Cdecl]<nint*, byte*, int>)Export("pcap_findalldevs"))(&first, error) < 0)
            throw new LiveCaptureException(LiveErrorKind.Unavailable, $"cannot list the interfaces: {Text(error)}");
        try
        {
            return Layout.ReadInterfaces(first, static (address, length) => new ReadOnlySpan<byte>((void*)address, length));
        }
        finally
        {
            ((delegate* unmanaged[Cdecl]<nint, void>)Export("pcap_freealldevs"))(first);
        }
    }

    public nint Create(string name)
    {
        byte* error = stackalloc byte[ErrorLength];
        fixed (byte* text = Encoding.UTF8.GetBytes(name + '\0'))
        {
            nint handle = ((delegate* unmanaged[Cdecl]<byte*, byte*, nint>)Export("pcap_create"))(text, error);
            return handle != 0 ? handle : throw new LiveCaptureException(LiveErrorKind.Unavailable, $"cannot capture on {name}: {Text(error)}");
        }
    }

    public int Call(string function, nint handle) => ((delegate* unmanaged[Cdecl]<nint, int>)Export(function))(handle);

    /// <summary>Negative on failure, and where an old version lacks the function.</summary>
    public int Set(string function, nint handle, int value) =>
        NativeLibrary.TryGetExport(_module, function, out nint address) ? ((delegate* unmanaged[Cdecl]<nint, int, int>)address)(handle, value) : Failed;

    public void SetNonBlocking(nint handle)
    {
        byte* error = stackalloc byte[ErrorLength];
        if (((delegate* unmanaged[Cdecl]<nint, int, byte*, int>)Export("pcap_setnonblock"))(handle, 1, error) < 0)
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"cannot read without blocking: {Text(error)}");
    }

    public nint GetEvent(nint handle) => ((delegate* unmanaged[Cdecl]<nint, nint>)Export("pcap_getevent"))(handle);

    public string GetError(nint handle) => Text(((delegate* unmanaged[Cdecl]<nint, byte*>)Export("pcap_geterr"))(handle));

    /// <summary>A <see cref="BpfInstruction"/> has the fields of a bpf_insn in their order. libpcap makes its own copy.</summary>
    public bool TrySetFilter(nint handle, BpfInstruction[] code)
    {
        fixed (BpfInstruction* first = code)
        {
            var program = new NativeProgram(code.Length, (nint)first);
            return ((delegate* unmanaged[Cdecl]<nint, NativeProgram*, int>)Export("pcap_setfilter"))(handle, &program) == 0;
        }
    }

    /// <summary>1 with a packet, which is valid until the next call; 0 if there is none now; negative on failure.</summary>
    public int Next(nint handle, out PcapHeader header, out ReadOnlySpan<byte> data)
    {
        nint headerAddress = 0, dataAddress = 0;
        int status = _next(handle, &headerAddress, &dataAddress);
        header = status == 1 ? Layout.ReadHeader(new ReadOnlySpan<byte>((void*)headerAddress, Layout.HeaderLength)) : default;
        data = new ReadOnlySpan<byte>((void*)dataAddress, header.CapturedLength);
        return status;
    }

    /// <summary>Fills a pcap_stat, for which there must be <see cref="PcapDrops.StatisticsLength"/> bytes.</summary>
    public bool TryGetStatistics(nint handle, Span<byte> statistics)
    {
        fixed (byte* target = statistics)
            return ((delegate* unmanaged[Cdecl]<nint, byte*, int>)Export("pcap_stats"))(handle, target) == 0;
    }

    public bool TrySend(nint handle, ReadOnlySpan<byte> packet)
    {
        fixed (byte* data = packet)
            return ((delegate* unmanaged[Cdecl]<nint, byte*, int, int>)Export("pcap_sendpacket"))(handle, data, packet.Length) == 0;
    }

    public void Close(nint handle) => ((delegate* unmanaged[Cdecl]<nint, void>)Export("pcap_close"))(handle);

    private static string Text(byte* text) => Marshal.PtrToStringUTF8((nint)text) ?? "";

    private nint Export(string function) => NativeLibrary.TryGetExport(_module, function, out nint address)
        ? address
        : throw new LiveCaptureException(LiveErrorKind.Unavailable, $"the capture library is too old: it lacks {function}");

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct NativeProgram(int Length, nint Instructions);
}
