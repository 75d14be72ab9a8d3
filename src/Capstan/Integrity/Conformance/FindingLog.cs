namespace Capstan.Integrity.Conformance;

/// <summary>Counts breaches by rule, so its size does not depend on the file's.</summary>
internal sealed class FindingLog
{
    private readonly Dictionary<Rule, CaptureFinding> _findings = new(ReferenceEqualityComparer.Instance);

    /// <summary>The record or block that is being looked at.</summary>
    public (long Offset, long? Packet) Place { get; set; }

    public IEnumerable<CaptureFinding> InFileOrder => _findings.Values.OrderBy(finding => finding.Offset).ThenBy(finding => finding.Rule, StringComparer.Ordinal);

    /// <summary>Counts a breach at <see cref="Place"/>. Only the earliest is returned, to be given a message, so repeats build none.</summary>
    public CaptureFinding? Add(Rule rule, long count = 1)
    {
        if (!_findings.TryGetValue(rule, out CaptureFinding? finding))
            _findings[rule] = finding = new CaptureFinding(rule);
        finding.Count += count;
        if (Place.Offset >= finding.Offset)
            return null;
        (finding.Offset, finding.PacketNumber) = Place;
        return finding;
    }

    public void Clear() => _findings.Clear();

    /// <summary>Takes in the findings of a later part of the file.</summary>
    public void Append(FindingLog later)
    {
        foreach (CaptureFinding finding in later._findings.Values)
        {
            Place = (finding.Offset, finding.PacketNumber);
            Add(finding.Broken, finding.Count)?.Message = finding.Message;
        }
    }

    public CaptureFinding? FirstRequired()
    {
        CaptureFinding? first = null;
        foreach (CaptureFinding finding in _findings.Values)
        {
            if (finding.Broken.IsRequired && (first is null || finding.Offset < first.Offset))
                first = finding;
        }

        return first;
    }
}
