using System.Net;
using System.Net.Sockets;
using System.Text;
using Capstan.Bpf;
using Capstan.Live.Agent;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Rpcap;

/// <summary>A control connection, and the exchanges on it that come before packets flow.</summary>
internal sealed class RpcapClient(RemoteUrl url, SourceContext context) : IDisposable
{
    /// <summary>An interface with a thousand addresses takes half a megabyte of a listing.</summary>
    public const int LongestListing = 4 << 20, LongestReply = 64 << 10;

    private const int LongestText = 1024;

    private readonly RpcapOptions _options = context.Options.Rpcap;
    private readonly OwnTraffic _own = new();
    private bool _mayCarryOwnTraffic = true;

    public RpcapChannel Control { get; } = new(Sockets.Connect(url.Host, url.Port));

    /// <summary>Whether the server's byte order is the opposite of this machine's.</summary>
    public bool IsSwapped { get; private set; }

    public LinkType LinkType { get; private set; }

    private bool UsesTls => url.Scheme == "rpcaps";

    /// <summary>A name in the URL keeps only the interface of that name.</summary>
    public static List<InterfaceInfo> List(RemoteUrl url, SourceContext context) => Talk(url, context, isFirst: true, client =>
    {
        using (client)
            return client.List(isNeeded: true).FindAll(info => url.Name.Length == 0 || info.Name == url.Name);
    });

    /// <summary>Connects, logs in and hands the connection over. It is closed if that fails.</summary>
    /// <exception cref="LiveCaptureException">The server cannot be reached, refuses, or does not speak the protocol.</exception>
    public static T Talk<T>(RemoteUrl url, SourceContext context, bool isFirst, Func<RpcapClient, T> talk)
    {
        RpcapClient? client = null;
        try
        {
            client = new RpcapClient(url, context);
            client.LogIn(warns: isFirst);
            return talk(client);
        }
        catch (Exception error)
        {
            client?.Control.Dispose();
            if (error is (IOException or SocketException) and not LiveCaptureException)
                throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{url}: {error.Message}", error);
            throw;
        }
    }

    /// <summary>The server's own words for an error.</summary>
    public static string TextOf(RpcapHeader error, ReadOnlySpan<byte> payload) =>
        Encoding.UTF8.GetString(payload[..Math.Min(payload.Length, LongestText)]).TrimEnd('\0', '\n', '\r') is { Length: > 0 } text ? text : $"error {error.Value}";

    /// <summary>Opens the URL's interface. Only the listing tells its addresses, but a server need not list what it can open.</summary>
    public InterfaceInfo Open()
    {
        List<InterfaceInfo> listed = List(isNeeded: false);
        InterfaceInfo? found = listed.Find(info => info.Name == url.Name);
        string known = found is not null || listed.Count == 0 ? "" : $". The server's interfaces are: {InterfaceInfo.NamesOf(listed)}";
        if (url.Name.Length == 0)
            throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{url}: name an interface after the slash{known}");

        (RpcapHeader header, byte[] payload) = Exchange(RpcapWire.Message(RpcapType.Open, Encoding.UTF8.GetBytes(url.Name)));
        if (header.Type == RpcapType.Error)
            throw new LiveCaptureException(known.Length > 0 ? LiveErrorKind.NoSuchInterface : LiveErrorKind.Unavailable, $"{url}: {TextOf(header, payload).TrimEnd('.')}{known}");
        LinkType = RpcapWire.ParseOpenReply(payload);

        // In a file, packets with these addresses and ports are not this capture's own.
        _mayCarryOwnTraffic = found is not { IsFile: true };
        return found ?? new InterfaceInfo(url.Name);
    }

    /// <summary>Starts the capture, and returns its data connection.</summary>
    public RpcapChannel Start(BpfProgram? program, int snapLength)
    {
        // Bound first, so that the very first filter can leave the data connection out.
        var socket = new Socket(Control.Local.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(new IPEndPoint(Control.Local.Address, 0));
            foreach (IPEndPoint endPoint in (IPEndPoint[])[Control.Local, Control.Remote, Sockets.Plain(socket.LocalEndPoint)])
                _own.Add(endPoint);

            LiveCaptureOptions options = context.Options;
            RpcapStartOptions flags = (options.Promiscuous ? RpcapStartOptions.Promiscuous : 0)
                | options.Direction switch { CaptureDirection.Inbound => RpcapStartOptions.Inbound, CaptureDirection.Outbound => RpcapStartOptions.Outbound, _ => 0 };

            // A timeout of 0 would let the server hold packets for ever.
            var start = new RpcapStart((uint)snapLength, (uint)Math.Clamp(options.BufferTimeout.TotalMilliseconds, 1, 255), flags, ClientPort: 0);
            var server = new IPEndPoint(Control.Remote.Address, RpcapWire.ParseStartReply(Ask(RpcapWire.StartRequest(start, FilterFor(program)))));
            _own.Add(server);
            string reason = "the server names none";
            if (server.Port == 0 || Sockets.TryConnect(server, ref reason, socket) is null)
                throw new IOException($"cannot reach the data port {server.Port}: {reason}. A firewall must pass it too; 'capstan agent --rpcap-data-port' and 'rpcapd -t' fix its number");

            var data = new RpcapChannel(socket);
            if (UsesTls)
                data.Secure(url, _options);
            return data;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>The program that the server gets for a filter.</summary>
    public IReadOnlyList<BpfInstruction> FilterFor(BpfProgram? program) =>
        RpcapPrefilter.For(IsSwapped && HostOrderHeaders.FollowFile(LinkType) ? null : program, LinkType, _mayCarryOwnTraffic ? _own.Exclude(LinkType) : null);

    public void Dispose()
    {
        try
        {
            Control.Send(RpcapWire.Message(RpcapType.Close));
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // It has ended already.
        }

        Control.Dispose();
    }

    private void LogIn(bool warns)
    {
        string? user = url.User ?? _options.User;
        if (user is not null && _options.Password is null)
            throw new LiveCaptureException(LiveErrorKind.NoPermission, $"{url}: the user {user} needs a password; give it with --password-file or in CAPSTAN_PASSWORD");
        if (UsesTls)
            Control.Secure(url, _options);
        else if (warns && _options.Password is not null && !IPAddress.IsLoopback(Control.Remote.Address))
            context.Warn(CaptureWarningKind.Degraded, $"{url}: the password travels unencrypted; rpcaps:// would protect it");

        try
        {
            IsSwapped = RpcapWire.ParseAuthenticationReply(Ask(RpcapWire.AuthenticationRequest(user, _options.Password)));
        }
        catch (IOException error) when (UsesTls && (error is EndOfStreamException || error.InnerException is not null))
        {
            // In TLS 1.3 the client's handshake is over before the server has judged it.
            throw new LiveCaptureException(LiveErrorKind.NoPermission, $"{url}: the server ended the connection after the TLS handshake; it may want a client certificate that it trusts (--tls-cert)", error);
        }
    }

    private List<InterfaceInfo> List(bool isNeeded)
    {
        (RpcapHeader header, byte[] payload) = Exchange(RpcapWire.Message(RpcapType.ListInterfaces), LongestListing);
        if (header.Type == RpcapType.Error)
            return isNeeded && (RpcapError)header.Value != RpcapError.NoInterfaces ? throw Refusal(header, payload) : [];

        string server = $"{url.Scheme}://{(url.User is null ? "" : $"{Uri.EscapeDataString(url.User)}@")}{url.Authority}/";
        return RpcapWire.ParseInterfaces(payload, header.Value).ConvertAll(info => info with { Source = server + info.Name, Url = server + info.Name });
    }

    private byte[] Ask(byte[] request)
    {
        (RpcapHeader header, byte[] payload) = Exchange(request);
        return header.Type == RpcapType.Error ? throw Refusal(header, payload) : payload;
    }

    /// <summary>The request's reply, or an error message.</summary>
    private (RpcapHeader Header, byte[] Payload) Exchange(byte[] request, int maxLength = LongestReply)
    {
        Control.Send(request);
        WireReader reader = Control.Reader;
        byte version = reader.ReadByte();
        if (version is RpcapWire.TlsAlert or RpcapWire.TlsHandshake && !UsesTls)
            throw NeedsTls();

        var header = RpcapHeader.Parse([version, .. reader.ReadBytes(RpcapWire.HeaderLength - 1)]);
        if (header.Type != RpcapType.Error && (version != 0 || header.Type != (RpcapHeader.Parse(request).Type | RpcapType.Reply)))
            throw new IOException("the server's reply is not rpcap");
        return header.Length <= maxLength ? (header, reader.ReadBytes((int)header.Length)) : throw new IOException($"the server's reply has {header.Length} bytes, over the limit of {maxLength}");
    }

    private LiveCaptureException NeedsTls() => new(LiveErrorKind.NotSupported, $"{url}: the server needs TLS; use rpcaps://");

    private LiveCaptureException Refusal(RpcapHeader header, byte[] payload) => (RpcapError)header.Value switch
    {
        RpcapError.TlsRequired => NeedsTls(),
        RpcapError.Authentication or RpcapError.CredentialsRefused or RpcapError.AuthenticationType or RpcapError.HostNotAllowed =>
            new(LiveErrorKind.NoPermission, $"{url}: the server refuses the login: {TextOf(header, payload)}"),
        _ => new(LiveErrorKind.Unavailable, $"{url}: {TextOf(header, payload)}"),
    };
}
