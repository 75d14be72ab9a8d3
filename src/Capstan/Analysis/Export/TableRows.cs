namespace Capstan.Analysis.Export;

/// <summary>Rows in one format's own form, which wait for their turn. One thread at a time uses them.</summary>
internal abstract class TableRows
{
    /// <summary>How many were added since they were cleared.</summary>
    public int Count { get; protected set; }

    /// <summary>How many bytes surely fit without a buffer growing.</summary>
    public abstract int Room { get; }

    public abstract void Add(in ExportRow row);

    public abstract void Clear();
}
