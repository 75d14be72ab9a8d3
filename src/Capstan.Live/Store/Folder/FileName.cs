using System.Globalization;

namespace Capstan.Live.Store.Folder;

/// <summary>The name of a store's file, as in <c>0000000042-20240501T120000Z-3fa9c2d1.pcapng.zst</c>: its number, when it began, and the store's identity.</summary>
internal sealed record FileName(string Text, long Number, uint StoreId, CaptureCompression Compression)
{
    private const int NumberLength = 10, TimeLength = 16, IdStart = NumberLength + TimeLength + 2, ExtensionStart = IdStart + 8;

    public static FileName For(long number, long time, uint storeId, CaptureCompression compression)
    {
        string extension = compression switch
        {
            CaptureCompression.Gzip => ".gz",
            CaptureCompression.Zstd => ".zst",
            CaptureCompression.Lz4 => ".lz4",
            _ => "",
        };
        DateTimeOffset start = new Timestamp(time).ToDateTimeOffset().GetValueOrDefault();
        string text = string.Create(CultureInfo.InvariantCulture, $"{number:D10}-{start:yyyyMMdd'T'HHmmss'Z'}-{storeId:x8}.pcapng{extension}");
        return new(text, number, storeId, compression);
    }

    /// <summary>Null for any other name.</summary>
    public static FileName? Parse(ReadOnlySpan<char> name)
    {
        CaptureCompression? named = name.Length <= ExtensionStart ? null : name[ExtensionStart..] switch
        {
            ".pcapng" => CaptureCompression.None,
            ".pcapng.gz" => CaptureCompression.Gzip,
            ".pcapng.zst" => CaptureCompression.Zstd,
            ".pcapng.lz4" => CaptureCompression.Lz4,
            _ => null,
        };
        return named is { } compression && name[NumberLength] == '-' && name[IdStart - 1] == '-'
            && long.TryParse(name[..NumberLength], NumberStyles.None, CultureInfo.InvariantCulture, out long number)
            && uint.TryParse(name[IdStart..ExtensionStart], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out uint storeId)
                ? new(name.ToString(), number, storeId, compression)
                : null;
    }

    public override string ToString() => Text;
}
