import java.io.StringReader;
import java.io.StringWriter;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.*;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;
import org.postgresql.util.PSQLException;

/** Plays the scenario through pgJDBC, then checks what only JDBC does. The argument holds the URL's options. */
public class Play {
    static Connection connection;

    public static void main(String[] options) throws Exception {
        var env = System.getenv();
        var url = "jdbc:postgresql://%s:%s/tidal?%s".formatted(env.get("PGHOST"), env.get("PGPORT"), options[0]);
        connection = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"));
        for (var line : new String(System.in.readAllBytes(), StandardCharsets.UTF_8).split("\n")) {
            var fields = Arrays.asList(line.split("\t", -1));
            try {
                perform(fields.get(0), fields.get(1).replaceAll("\\$\\d+", "?"), fields.subList(2, fields.size()));
            } catch (PSQLException error) {
                var report = error.getServerErrorMessage();
                var hint = report == null || report.getHint() == null ? error.getMessage() : report.getHint();
                System.out.println("error " + error.getSQLState() + " " + hint);
            }
            System.out.println("--");
        }
        checkConnectionCalls();
        checkGeneratedKeysAndStrings();
        checkLongBatchAndFetchSize();
        connection.close();
    }

    static void perform(String action, String sql, List<String> args) throws Exception {
        switch (action) {
            case "begin" -> connection.setAutoCommit(false);
            case "commit", "rollback" -> finish(action);
            case "copy_in" -> {
                var data = new StringBuilder();
                for (int i = 0; i < args.size(); i++) {
                    data.append(args.get(i).split("=", 2)[1]).append(i % 2 == 0 ? '\t' : '\n');
                }
                copier().copyIn(sql, new StringReader(data.toString()));
            }
            case "copy_out" -> {
                var data = new StringWriter();
                copier().copyOut(sql, data);
                System.out.print(data);
            }
            default -> execute(action, sql, args);
        }
    }

    static CopyManager copier() throws SQLException {
        return connection.unwrap(PGConnection.class).getCopyAPI();
    }

    static void finish(String action) throws SQLException {
        try {
            if (action.equals("commit")) {
                connection.commit();
            } else {
                connection.rollback();
            }
        } finally {
            connection.setAutoCommit(true);
        }
    }

    static void execute(String action, String sql, List<String> args) throws SQLException {
        int width = (int) sql.chars().filter(c -> c == '?').count();
        try (var statement = connection.prepareStatement(sql)) {
            for (int i = 0; i < args.size(); i++) {
                bind(statement, i % width + 1, args.get(i).split("=", 2));
                if (action.equals("batch") && (i + 1) % width == 0) {
                    statement.addBatch();
                }
            }
            switch (action) {
                case "write" -> System.out.println(statement.executeUpdate());
                case "query" -> lines(statement.executeQuery()).forEach(System.out::println);
                case "batch" -> statement.executeBatch();
                default -> statement.execute();
            }
        }
    }

    static void bind(PreparedStatement statement, int place, String[] arg) throws SQLException {
        if (arg.length == 1) {
            statement.setObject(place, null);
            return;
        }
        var text = arg[1];
        switch (arg[0]) {
            case "int" -> statement.setLong(place, Long.parseLong(text));
            case "float" -> statement.setDouble(place, Double.parseDouble(text));
            case "bool" -> statement.setBoolean(place, text.equals("t"));
            case "uuid" -> statement.setObject(place, UUID.fromString(text));
            case "date" -> statement.setObject(place, LocalDate.parse(text));
            case "timestamp" -> statement.setTimestamp(place, Timestamp.valueOf(text));
            case "timestamptz" -> statement.setObject(place, OffsetDateTime.parse(text.replace(' ', 'T') + ":00"));
            case "texts" -> statement.setArray(place, connection.createArrayOf("text", elements(text)));
            case "vector" -> statement.setObject(place, floats(elements(text)));
            case "json" -> statement.setObject(place, text, Types.OTHER);
            default -> statement.setString(place, text);
        }
    }

    static String[] elements(String array) {
        return array.substring(1, array.length() - 1).split(",");
    }

    static float[] floats(String[] texts) {
        var floats = new float[texts.length];
        for (int i = 0; i < texts.length; i++) {
            floats[i] = Float.parseFloat(texts[i]);
        }
        return floats;
    }

    static List<String> lines(ResultSet rows) throws SQLException {
        var lines = new ArrayList<String>();
        while (rows.next()) {
            var cells = new ArrayList<String>();
            for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
                var cell = textForm(rows.getObject(i));
                boolean zoned = !rows.wasNull() && rows.getMetaData().getColumnTypeName(i).equals("timestamptz");
                cells.add(zoned ? cell + "+00" : cell);
            }
            lines.add(String.join("|", cells));
        }
        return lines;
    }

    static String textForm(Object value) throws SQLException {
        if (value instanceof Boolean truth) {
            return truth ? "t" : "f";
        }
        if (value instanceof Float || value instanceof Double) {
            return value.toString().replaceAll("\\.0$", "");
        }
        if (value instanceof Array array) {
            var cells = new ArrayList<String>();
            for (var element : (Object[]) array.getArray()) {
                cells.add(textForm(element));
            }
            return "{" + String.join(",", cells) + "}";
        }
        return Objects.toString(value, "NULL");
    }

    static void want(Object got, Object want) {
        if (!want.equals(got)) {
            throw new AssertionError("got " + got + ", want " + want);
        }
    }

    /** Connection pools make these calls. */
    static void checkConnectionCalls() throws SQLException {
        want(connection.isValid(60), true);
        want(connection.getTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED);
        connection.setTransactionIsolation(Connection.TRANSACTION_READ_COMMITTED);
        connection.setClientInfo("ApplicationName", "play");
        want(connection.getClientInfo("ApplicationName"), "play");
        want(connection.getSchema(), "public");
    }

    static void checkGeneratedKeysAndStrings() throws SQLException {
        var sql = "INSERT INTO songs (id, code, extra, price, recorded, released) VALUES (?, ?, ?, ?, ?, {d '2024-02-29'})";
        var code = UUID.randomUUID().toString();
        try (var insert = connection.prepareStatement(sql, new String[] {"id", "code", "extra", "price", "recorded", "released"})) {
            insert.setString(1, "1");
            insert.setString(2, code);
            insert.setString(3, "[1]");
            insert.setBigDecimal(4, new BigDecimal("9.75"));
            insert.setObject(5, LocalDateTime.of(2024, 5, 6, 7, 8, 9));
            want(insert.executeUpdate(), 1);
            want(lines(insert.getGeneratedKeys()), List.of("1|" + code + "|[1]|9.75|2024-05-06 07:08:09.0|2024-02-29"));
        }
        try (var signal = connection.prepareStatement("SIGNAL play ON songs ITEM ? FOR USER ?", Statement.RETURN_GENERATED_KEYS)) {
            signal.setString(1, "1");
            signal.setShort(2, (short) 42);
            want(signal.executeUpdate(), 1);
        }
        try (var statement = connection.createStatement()) {
            want(lines(statement.executeQuery("RETRIEVE songs FOR USER '42' WHERE seen() ORDER BY id RETURNING id")), List.of("1|full"));
            want(statement.executeUpdate("DELETE FROM songs WHERE id = 1", Statement.RETURN_GENERATED_KEYS), 1);
        }
    }

    /** The batch is long enough for the driver to sync in the middle of it. */
    static void checkLongBatchAndFetchSize() throws SQLException {
        final int songs = 1000;
        var ids = new ArrayList<String>();
        connection.setAutoCommit(false);
        try (var insert = connection.prepareStatement("INSERT INTO songs (id) VALUES (?)")) {
            for (int id = 0; id < songs; id++) {
                insert.setInt(1, id);
                insert.addBatch();
                ids.add(Integer.toString(id));
            }
            want(insert.executeBatch().length, songs);
        }
        var savepoint = connection.setSavepoint();
        try (var statement = connection.createStatement()) {
            want(statement.executeUpdate("DELETE FROM songs WHERE id < 10"), 10);
            connection.rollback(savepoint);
            connection.commit();
            statement.setFetchSize(64);
            want(lines(statement.executeQuery("SELECT id FROM songs ORDER BY id")), ids);
            ids.replaceAll(id -> id + "|full");
            want(lines(statement.executeQuery("RETRIEVE songs ORDER BY id LIMIT 5000 RETURNING id")), ids);
        }
        connection.commit();
    }
}
