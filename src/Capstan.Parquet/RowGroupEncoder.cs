using System.IO.Compression;
using System.Numerics;
using Parquet;
using Parquet.Schema;

namespace Capstan.Analysis;

/// <summary>Hands buffered rows to Parquet.Net, a column at a time, to make a file of one row group in memory.</summary>
internal sealed class RowGroupEncoder : IDisposable
{
    private readonly PacketColumn[] _columns;
    private readonly TimeUnit _unit;
    private readonly ParquetSchema _declared;
    private readonly DataField[] _stored;
    private readonly MemoryStream _file = new();
    private readonly ParquetOptions _options = new() { CompressionMethod = CompressionMethod.Zstd, CompressionLevel = CompressionLevel.Fastest };
    private readonly int[] _isPresent = new int[RowBuffer.GroupRows], _numbers = new int[RowBuffer.GroupRows];
    private readonly long[] _largeNumbers = new long[RowBuffer.GroupRows];
    private readonly ReadOnlyMemory<byte>[] _slices = new ReadOnlyMemory<byte>[RowBuffer.GroupRows];

    // The file declares timestamps and text, but the values go in as the integers and UTF-8 that Parquet stores for them.
    // Parquet.Net's own types would be DateTime, which stops at 100 ns, and a string for each value.
    public RowGroupEncoder(PacketColumn[] columns, TimeUnit unit)
    {
        (_columns, _unit) = (columns, unit);
        _declared = new ParquetSchema(columns.Select(Declare));
        _stored = new ParquetSchema(columns.Select(Store)).DataFields;

        // These rise in small steps, which leaves the compressor far less to do.
        foreach (PacketColumn column in columns.Where(static column => column.Name is "number" or "time"))
            _options.ColumnEncodingHints[column.Name] = EncodingHint.DeltaBinaryPacked;
    }

    /// <summary>A whole file with those rows of the buffer, or with no row group if there are none. It is valid until the next call.</summary>
    public async Task<ReadOnlyMemory<byte>> EncodeAsync(RowBuffer buffer, RowRun[] runs)
    {
        _file.SetLength(0);
        ParquetWriter writer = await ParquetWriter.CreateAsync(_declared, _file, _options).ConfigureAwait(false);
        if (runs.Length > 0)
            await WriteAsync(writer, buffer, runs).ConfigureAwait(false);
        await writer.DisposeAsync().ConfigureAwait(false);
        return _file.GetBuffer().AsMemory(0, (int)_file.Length);
    }

    public void Dispose() => _file.Dispose();

    private DataField Declare(PacketColumn column) => column.Type switch
    {
        PacketColumnType.Time => _unit.Declare(column.Name),
        PacketColumnType.Text => new DataField(column.Name, typeof(string), isNullable: true),
        _ => Store(column),
    };

    private static DataField Store(PacketColumn column) => column.Type switch
    {
        PacketColumnType.Number => new DataField<int?>(column.Name),
        PacketColumnType.LargeNumber or PacketColumnType.Time => new DataField<long?>(column.Name),
        _ => new DataField(column.Name, typeof(byte[]), isNullable: true),
    };

    private async Task WriteAsync(ParquetWriter writer, RowBuffer buffer, RowRun[] runs)
    {
        int rows = runs.Sum(static run => run.Count);
        using ParquetRowGroupWriter group = writer.CreateRowGroup();
        for (int index = 0; index < _columns.Length; index++)
        {
            (DataField field, ColumnBuffer column) = (_stored[index], buffer.Columns[index]);
            await (_columns[index].Type switch
            {
                PacketColumnType.Number => Write(field, Gather(column.Values, runs, _numbers)),
                PacketColumnType.Time when _unit.IsMicroseconds => Write(field, InUnit(Gather(column.LargeValues, runs, _largeNumbers).Span)),
                PacketColumnType.LargeNumber or PacketColumnType.Time => Write(field, Gather(column.LargeValues, runs, _largeNumbers)),
                _ => Write(field, GatherBytes(column, runs)),
            }).ConfigureAwait(false);
        }

        Task Write<T>(DataField field, ReadOnlyMemory<T> values)
            where T : struct => group.WriteAllPartsAsync(field, values, _isPresent.AsMemory(0, rows), null, CancellationToken.None);
    }

    private ReadOnlyMemory<long> InUnit(ReadOnlySpan<long> nanoseconds)
    {
        for (int index = 0; index < nanoseconds.Length; index++)
            _largeNumbers[index] = _unit.FromNanoseconds(nanoseconds[index]);
        return _largeNumbers.AsMemory(0, nanoseconds.Length);
    }

    private ReadOnlyMemory<T> Gather<T>(T[] column, RowRun[] runs, T[] values)
        where T : struct, INumber<T>, IMinMaxValue<T>
    {
        if (runs is [var only] && !column.AsSpan(only.Start, only.Count).Contains(T.MinValue))
        {
            _isPresent.AsSpan(0, only.Count).Fill(1);
            return column.AsMemory(only.Start, only.Count);
        }

        (int[] isPresent, int row, int count) = (_isPresent, 0, 0);
        foreach (RowRun run in runs)
        {
            foreach (T value in column.AsSpan(run.Start, run.Count))
            {
                values[count] = value;
                count += isPresent[row++] = value == T.MinValue ? 0 : 1;
            }
        }

        return values.AsMemory(0, count);
    }

    private ReadOnlyMemory<ReadOnlyMemory<byte>> GatherBytes(ColumnBuffer column, RowRun[] runs)
    {
        (int[] isPresent, int row, int count) = (_isPresent, 0, 0);
        (ReadOnlyMemory<byte> bytes, ReadOnlyMemory<byte>[] slices) = (column.Bytes, _slices);
        foreach (RowRun run in runs)
        {
            int start = column.StartOf(run.Start);
            foreach (int end in column.Values.AsSpan(run.Start, run.Count))
            {
                isPresent[row++] = end > start ? 1 : 0;
                if (end > start)
                    slices[count++] = bytes[start..end];
                start = end;
            }
        }

        return slices.AsMemory(0, count);
    }
}
