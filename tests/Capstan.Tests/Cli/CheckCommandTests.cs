using System.Text.Json;
using Capstan.Tests.Integrity;

namespace Capstan.Tests.Cli;

public class CheckCommandTests : CommandTest
{
    private static readonly Breaches Files = new(RawCapture.Little);

    [SkippableFact]
    public void OnlyErrorsFail()
    {
        Folder.Write("warning", Files.Of("snap-length-zero"));
        Folder.Write("error", Files.Of("cut-short"));
        Folder.Write("text", "hello, world"u8);
        Assert.Equal(
            ["warning: warning: offset 0: the snap length is 0 [snap-length-zero; pcap 4]", "warning: 1 packet, 0 errors, 1 warning"], Run("check", "warning").Expect(0).Lines);
        Run("check", "error", "warning").Expect(1);
        Run("check", "text").Expect(2);
        Run("check", "missing").Expect(2);
    }

    [SkippableFact]
    public void ACompressedPipeGivesJson()
    {
        Folder.Write("in", Files.Of("cut-short"));
        JsonElement finding = Assert.Single(Objects(Shell("gzip <in | $0 check - --json").Expect(1))).GetProperty("findings")[0];
        Assert.Equal(("cut-short", 101, 2), (finding.GetProperty("rule").GetString(), finding.GetProperty("offset").GetInt32(), finding.GetProperty("packetNumber").GetInt32()));
    }

    [SkippableFact]
    public void WhatTheUsualToolsWriteHasNoErrors()
    {
        Run("convert", Office, "-o", "capstan-1.pcapng.zst", "--packets", "2-").Expect(0);
        Run("convert", Web, "-o", "capstan-2.pcapng").Expect(0);
        Run("convert", "capstan-2.pcapng", "-o", "capstan-3.pcap").Expect(0);
        new Tool("editcap").Run("-s", "50", "-a", "1:note", Web, Folder.PathOf("editcap.pcapng")).Expect(0);
        new Tool("editcap").Run("-F", "nsecpcap", Web, Folder.PathOf("editcap.pcap")).Expect(0);
        new Tool("mergecap").Run("-w", Folder.PathOf("mergecap.pcapng"), Web, Folder.PathOf("editcap.pcapng")).Expect(0);
        Folder.Write("tcpdump.pcap", Tool.Tcpdump.Run("-r", Web, "-w", "-").Expect(0).Bytes);
        Assert.Equal(7, Run(["check", "--json", .. Folder.Names]).Expect(0).Lines.Length);
    }
}
