import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** Prints what JDBC's metadata finds. */
public class Discover {
    private static final Set<String> COLUMN_TYPES = Set.of("bool", "int2", "int4", "int8", "float4", "float8", "text",
            "varchar", "uuid", "date", "timestamp", "timestamptz", "jsonb", "_text", "_float4");

    public static void main(String[] arguments) throws SQLException {
        String url = "jdbc:postgresql://" + System.getenv("PGHOST") + ":" + System.getenv("PGPORT") + "/" + System.getenv("PGDATABASE");
        try (Connection connection = DriverManager.getConnection(url, System.getenv("PGUSER"), System.getenv("PGPASSWORD"))) {
            DatabaseMetaData meta = connection.getMetaData();
            System.out.println("current|" + connection.getSchema() + "|" + meta.getMaxTableNameLength() + "|"
                    + meta.getDefaultTransactionIsolation() + "|" + meta.getSQLKeywords().contains("ilike"));
            print("catalog", meta.getCatalogs(), "TABLE_CAT");
            printTables(meta);
            printTypes(meta);
            printResult(connection);
            if (arguments[0].equals("tidal")) {
                System.out.println("----");
                print("schema", meta.getSchemas(), "TABLE_SCHEM");
                print("companion", meta.getTables(null, "movies", "%", new String[] {"TABLE"}), "TABLE_SCHEM", "TABLE_NAME");
                print("grant", meta.getTablePrivileges(null, "public", "movies"), "GRANTEE", "PRIVILEGE");
                print("column grant", meta.getColumnPrivileges(null, "public", "movies", "id"), "GRANTEE", "PRIVILEGE");
                print("function", meta.getFunctions(null, "pg_catalog", "date\\_trunc"), "FUNCTION_NAME");
            }
        }
    }

    private static void printTables(DatabaseMetaData meta) throws SQLException {
        print("table", meta.getTables(null, "public", "%", null), "TABLE_SCHEM", "TABLE_NAME", "TABLE_TYPE");
        for (String table : List.of("movies", "Odd Name", "newest")) {
            print("column", meta.getColumns(null, "public", table, "%"), "TABLE_NAME", "COLUMN_NAME", "DATA_TYPE", "TYPE_NAME",
                    "COLUMN_SIZE", "IS_NULLABLE", "COLUMN_DEF", "REMARKS", "ORDINAL_POSITION", "IS_AUTOINCREMENT");
            print("key", meta.getPrimaryKeys(null, "public", table), "TABLE_NAME", "COLUMN_NAME", "KEY_SEQ", "PK_NAME");
            print("index", meta.getIndexInfo(null, "public", table, false, true), "INDEX_NAME", "NON_UNIQUE", "COLUMN_NAME",
                    "ORDINAL_POSITION", "ASC_OR_DESC");
            print("identifier", meta.getBestRowIdentifier(null, "public", table, 0, false), "COLUMN_NAME", "TYPE_NAME");
            print("imported", meta.getImportedKeys(null, "public", table), "FK_NAME");
            print("exported", meta.getExportedKeys(null, "public", table), "FK_NAME");
        }
        print("function", meta.getFunctions(null, "public", "%"), "FUNCTION_NAME");
        print("procedure", meta.getProcedures(null, "public", "%"), "PROCEDURE_NAME");
        print("argument", meta.getFunctionColumns(null, "pg_catalog", "format\\_type", "%"), "COLUMN_NAME", "TYPE_NAME");
        print("domain", meta.getUDTs(null, "public", "%", new int[] {java.sql.Types.DISTINCT}), "TYPE_NAME");
    }

    private static void printTypes(DatabaseMetaData meta) throws SQLException {
        Set<String> lines = new TreeSet<>();
        try (ResultSet types = meta.getTypeInfo()) {
            while (types.next()) {
                if (COLUMN_TYPES.contains(types.getString("TYPE_NAME"))) {
                    lines.add(line("type", types, "TYPE_NAME", "DATA_TYPE", "PRECISION"));
                }
            }
        }
        lines.forEach(System.out::println);
    }

    private static void printResult(Connection connection) throws SQLException {
        try (ResultSet rows = connection.createStatement().executeQuery("SELECT *, year + 1 AS next FROM movies ORDER BY id")) {
            ResultSetMetaData meta = rows.getMetaData();
            rows.next();
            for (int i = 1; i <= meta.getColumnCount(); i++) {
                System.out.println(String.join("|", "result", meta.getColumnLabel(i), meta.getColumnTypeName(i), meta.getColumnClassName(i),
                        meta.getTableName(i), "" + meta.isNullable(i), "" + meta.isAutoIncrement(i)));
                System.out.println("value|" + meta.getPrecision(i) + "|" + rows.getObject(i));
            }
            System.out.println("array|" + List.of((Object[]) rows.getArray("embedding").getArray()));
        }
    }

    private static void print(String label, ResultSet rows, String... columns) throws SQLException {
        try (rows) {
            while (rows.next()) {
                System.out.println(line(label, rows, columns));
            }
        }
    }

    private static String line(String label, ResultSet row, String... columns) throws SQLException {
        StringBuilder line = new StringBuilder(label);
        for (String column : columns) {
            line.append('|').append(row.getString(column));
        }
        return line.toString();
    }
}
