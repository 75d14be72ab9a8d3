using System.Text;
using Capstan.Analysis.Flows;
using Capstan.Printing;
using Parquet;
using Parquet.Schema;

namespace Capstan.Analysis;

/// <summary>One column of a row group of flows, as Parquet stores it: the values that are present, and levels that say where they belong.</summary>
/// <param name="declared">The column as the file declares it.</param>
/// <param name="stored">The same with the type that its values go in as, for the reason that <see cref="RowGroupEncoder"/> gives.</param>
internal abstract class FlowColumnBuffer(Field declared, Field stored)
{
    public Field Declared => declared;

    public Field Stored => stored;

    public abstract void Clear();

    public abstract Task WriteAsync(ParquetRowGroupWriter group, DataField field);

    /// <summary>Adds a row to the columns, and with the first makes them.</summary>
    internal struct Cells(List<FlowColumnBuffer> columns, TimeUnit unit) : IFlowCells
    {
        private int _next;

        private readonly bool IsNew => _next == columns.Count;

        public void Small(ReadOnlySpan<byte> name, int value) => NextOf<int>(name).Add(value, value >= 0);

        public void Large(ReadOnlySpan<byte> name, long value) => NextOf<long>(name).Add(value, value >= 0);

        public void Seconds(ReadOnlySpan<byte> name, long nanoseconds) => NextOf<double>(name).Add(nanoseconds / 1e9, nanoseconds >= 0);

        public void Flag(ReadOnlySpan<byte> name, bool value) => NextOf<bool>(name).Add(value, isPresent: true);

        public void Time(ReadOnlySpan<byte> name, long nanoseconds)
        {
            if (IsNew)
                columns.Add(new Values<long>(unit.Declare(TextOf(name)), new DataField<long?>(TextOf(name))));
            Large(name, unit.FromNanoseconds(nanoseconds));
        }

        public void Word(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
        {
            if (IsNew)
                columns.Add(new Utf8Values(Optional(TextOf(name), typeof(string)), Optional(TextOf(name), typeof(byte[]))));
            ((Utf8Values)columns[_next++]).Add(value);
        }

        public void Texts(ReadOnlySpan<byte> name, IReadOnlyList<string> values)
        {
            if (IsNew)
                columns.Add(new Utf8Values(ListOf(name, typeof(string)), ListOf(name, typeof(byte[]))));
            ((Utf8Values)columns[_next++]).Add(values);
        }

        private static string TextOf(ReadOnlySpan<byte> name) => Encoding.UTF8.GetString(name);

        private static DataField Optional(string name, Type type) => new(name, type, isNullable: true);

        private static ListField ListOf(ReadOnlySpan<byte> name, Type type) => new(TextOf(name), Optional(ListField.ElementName, type));

        private Values<T> NextOf<T>(ReadOnlySpan<byte> name)
            where T : struct
        {
            if (IsNew)
                columns.Add(new Values<T>(Optional(TextOf(name), typeof(T)), Optional(TextOf(name), typeof(T))));
            return (Values<T>)columns[_next++];
        }
    }

    private sealed class Values<T>(Field declared, Field stored) : FlowColumnBuffer(declared, stored)
        where T : struct
    {
        private readonly Growing<T> _values = new();
        private readonly Growing<int> _isPresent = new();

        public void Add(T value, bool isPresent)
        {
            _isPresent.Add(isPresent ? 1 : 0);
            if (isPresent)
                _values.Add(value);
        }

        public override Task WriteAsync(ParquetRowGroupWriter group, DataField field) =>
            group.WriteAllPartsAsync(field, _values.Items, _isPresent.Items, null, CancellationToken.None);

        public override void Clear() => (_values.Count, _isPresent.Count) = (0, 0);
    }

    private sealed class Utf8Values(Field declared, Field stored) : FlowColumnBuffer(declared, stored)
    {
        /// <summary>Definition levels, in an optional list of optional items.</summary>
        private const int EmptyList = 1, Item = 3;

        private readonly TextBuffer _bytes = new();
        private readonly Growing<ReadOnlyMemory<byte>> _values = new();
        private readonly Growing<int> _definitions = new(), _repetitions = new();

        public void Add(ReadOnlySpan<byte> value)
        {
            _definitions.Add(1);
            _values.Add(_bytes.Append(value).Memory[^value.Length..]);
        }

        public void Add(IReadOnlyList<string> list)
        {
            for (int index = 0; index < Math.Max(1, list.Count); index++)
            {
                _definitions.Add(list.Count == 0 ? EmptyList : Item);
                _repetitions.Add(Math.Min(index, 1));
                int start = _bytes.Length;
                if (list.Count > 0)
                    _values.Add(_bytes.Append(list[index]).Memory[start..]);
            }
        }

        public override Task WriteAsync(ParquetRowGroupWriter group, DataField field) => group.WriteAllPartsAsync(
            field, _values.Items, _definitions.Items, Stored is ListField ? _repetitions.Items : (ReadOnlyMemory<int>?)null, CancellationToken.None);

        public override void Clear() => (_bytes.Length, _values.Count, _definitions.Count, _repetitions.Count) = (0, 0, 0, 0);
    }

    /// <summary>A list that gives its items as memory.</summary>
    private sealed class Growing<T>
    {
        private T[] _items = new T[256];

        public int Count { get; set; }

        public ReadOnlyMemory<T> Items => _items.AsMemory(0, Count);

        public void Add(T item)
        {
            if (Count == _items.Length)
                Array.Resize(ref _items, 2 * Count);
            _items[Count++] = item;
        }
    }
}
