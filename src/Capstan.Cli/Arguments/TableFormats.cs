namespace Capstan.Cli.Arguments;

internal enum TableFormat
{
    Csv,
    JsonLines,
    Parquet,
}

/// <summary>How <c>export</c> and <c>flows</c> choose the format of the table that they write.</summary>
internal static class TableFormats
{
    public const string OutputHelp = "The file to write; - for standard output. An extension of .gz, .zst or .lz4 compresses CSV and JSON Lines.";

    public static Option<TableFormat?> CreateOption() => Parsed.Choice(
        "--format",
        "The format. Otherwise the extension decides; standard output gets CSV.",
        [("csv", TableFormat.Csv), ("jsonl", TableFormat.JsonLines), ("parquet", TableFormat.Parquet)],
        "-F");

    public static Option<TimestampResolution?> CreatePrecisionOption() => Parsed.Choice(
        "--precision",
        "The precision of times in Parquet. Spark needs micro. Otherwise nano.",
        [("micro", TimestampResolution.Microseconds), ("nano", TimestampResolution.Nanoseconds)]);

    public static TimestampResolution ChoosePrecision(TableFormat? format, TimestampResolution? given) => given is null || format == TableFormat.Parquet
        ? given ?? TimestampResolution.Nanoseconds
        : throw new CommandException("--precision is for Parquet; times in text stay exact");

    public static TableFormat Choose(string path, TableFormat? given)
    {
        if (path.Length == 0)
            throw new CommandException("the output's name is empty");

        bool isCompressed = Path.GetExtension(path).ToUpperInvariant() is ".GZ" or ".ZST" or ".ZSTD" or ".LZ4";
        TableFormat format = given ?? Path.GetExtension(isCompressed ? Path.GetFileNameWithoutExtension(path) : path).ToUpperInvariant() switch
        {
            ".CSV" => TableFormat.Csv,
            ".JSONL" or ".NDJSON" or ".JSON" => TableFormat.JsonLines,
            ".PARQUET" => TableFormat.Parquet,
            _ => path == "-" ? TableFormat.Csv : throw new CommandException("the output's name does not end in .csv, .jsonl or .parquet; choose a format with -F"),
        };

        if (format == TableFormat.Parquet && isCompressed)
            throw new CommandException($"Parquet is compressed inside; leave {Path.GetExtension(path)} off the name");
        if (format == TableFormat.Parquet && path == "-" && !Console.IsOutputRedirected)
            throw new CommandException("Parquet is binary, and standard output is a terminal; pipe it or name a file");
        return format;
    }

    public static void RefuseInput(string path, string[] inputs)
    {
        if (Overwrites.WouldReplace(path, inputs))
            throw new CommandException("the output is also an input, and a table cannot replace a capture");
    }

    public static TextTableFormat AsText(this TableFormat format) => format == TableFormat.Csv ? TextTableFormat.Csv : TextTableFormat.JsonLines;
}
