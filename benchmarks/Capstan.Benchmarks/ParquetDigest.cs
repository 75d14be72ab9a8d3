using DuckDB.NET.Data;

namespace Capstan.Benchmarks;

/// <summary>Sums up a Parquet table as DuckDB reads it, whatever its row groups and encodings are.</summary>
internal static class ParquetDigest
{
    /// <summary>The number of rows, and the sum of their hashes.</summary>
    public static string? Of(string path)
    {
        using var connection = new DuckDBConnection("DataSource=:memory:");
        connection.Open();
        using DuckDBCommand command = connection.CreateCommand();
        command.CommandText = "SELECT count(*) || ' ' || sum(hash(packets)) FROM read_parquet(?) AS packets";
        command.Parameters.Add(new DuckDBParameter(path));
        return command.ExecuteScalar() as string;
    }
}
