using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Flows.Fragments;
using Capstan.Flows.Tracking;

namespace Capstan;

/// <summary>Reassembly as a <c>foreach</c>. If the capture is damaged, all before the damage is given, and then the error is thrown.</summary>
/// <example><code>
/// foreach (StreamPiece piece in reader.ReadStreams())
///     Console.WriteLine($"{piece.Flow} {piece.Side}: {piece.Data.Length} bytes, {piece.Missing} missing");
/// </code></example>
public static class FlowReading
{
    /// <summary>Gives each flow when it has ended, which for most is at the end of the capture.</summary>
    public static IEnumerable<Flow> ReadFlows(this CaptureReader reader, PacketSelector? selector = null, FlowOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return Read<Flow>(ready =>
        {
            var tracker = new FlowTracker(options) { OnEnded = ready.Add };
            return (tracker.AddInSteps(reader, new(selector)), tracker.Finish);
        });
    }

    /// <summary>Gives the bytes and gaps of every TCP and UDP flow, each side's in order. A piece's bytes are valid until the next is asked for.</summary>
    public static IEnumerable<StreamPiece> ReadStreams(this CaptureReader reader, PacketSelector? selector = null, FlowOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return Read<StreamPiece>(ready =>
        {
            var tracker = new FlowTracker(options) { OnPiece = ready.Add };
            return (tracker.AddInSteps(reader, new(selector)), tracker.Finish);
        });
    }

    /// <summary>Gives every IP packet, with its fragments put together. One that stays incomplete comes last, or when a fragment arrives a minute later.</summary>
    public static IEnumerable<IPDatagram> ReadDatagrams(this CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return Read<IPDatagram>(ready =>
        {
            var fragments = new FragmentReassembler(tunnels: null, ready.Add);
            return ((selector ?? new()).Read(reader).Select(batch => AddDatagrams(batch, fragments, ready)), fragments.Flush);
        }).Where(static datagram => !datagram.IsRepeat);
    }

    private static PacketBatch AddDatagrams(PacketBatch batch, FragmentReassembler fragments, List<IPDatagram> ready)
    {
        for (int index = 0; index < batch.Count; index++)
        {
            PacketView packet = batch[index];
            DecodedPacket decoded = packet.Decode();
            Landmarks found = decoded.Found;
            if (FragmentTracker.Concerns(found))
            {
                fragments.Add(packet);
            }
            else if (found.IP >= 0)
            {
                (long time, int length) = (FlowFacts.TimeOf(packet), Math.Max(found.IPEnd - found.IP, IPv4Header.FixedLength));
                int captured = Math.Min(length, decoded.Data.Length - found.IP), start = batch.Records[index].DataStart + found.IP;
                ready.Add(new() { Bytes = batch.Buffer, Start = start, Captured = captured, Length = length, IsWhole = captured == length, FragmentCount = 1, Last = time });
            }
        }

        return batch;
    }

    /// <summary>Gives what each step has made ready before the next is taken, as it can point into that step's batch.</summary>
    private static IEnumerable<T> Read<T>(Func<List<T>, (IEnumerable<PacketBatch> Steps, Action Finish)> start)
    {
        List<T> ready = [];
        (IEnumerable<PacketBatch> batches, Action finish) = start(ready);
        using IEnumerator<PacketBatch> steps = batches.GetEnumerator();
        CaptureFormatException? damage = null;
        for (bool goesOn = true; goesOn; ready.Clear())
        {
            try
            {
                goesOn = steps.MoveNext();
            }
            catch (CaptureFormatException error)
            {
                (damage, goesOn) = (error, false);
            }

            if (!goesOn)
                finish();
            for (int index = 0; index < ready.Count; index++)
                yield return ready[index];
        }

        if (damage is not null)
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(damage);
    }
}
