using DuckDB.NET.Data;

namespace Capstan.Tests.Support;

/// <summary>An independent reader of CSV, JSON Lines and Parquet.</summary>
internal static class DuckDb
{
    /// <summary>Each row that DuckDB answers, with a bar between its values.</summary>
    public static string[] Query(string folder, string sql)
    {
        using var connection = new DuckDBConnection("DataSource=:memory:");
        connection.Open();
        using DuckDBCommand command = connection.CreateCommand();
        command.CommandText = $"SET autoinstall_known_extensions = false; SET file_search_path = '{folder}'";
        command.ExecuteNonQuery();
        command.CommandText = sql;
        using DuckDBDataReader reader = command.ExecuteReader();
        List<string> rows = [];
        while (reader.Read())
            rows.Add(string.Join('|', Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue)));
        return [.. rows];
    }
}
