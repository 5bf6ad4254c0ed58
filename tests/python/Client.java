import java.sql.*;

/** Prints what Debian's JDBC driver gets from a server. Its argument is the address. */
public class Client {
  static void print(ResultSet rows, String... columns) throws SQLException {
    while (rows.next()) {
      StringBuilder line = new StringBuilder();
      for (String column : columns) line.append(rows.getObject(column)).append('|');
      System.out.println(line);
    }
  }

  public static void main(String[] arguments) throws SQLException {
    try (Connection connection = DriverManager.getConnection(arguments[0], "reader", "sesame")) {
      DatabaseMetaData catalog = connection.getMetaData();
      System.out.println(catalog.getDatabaseMajorVersion() + " " + connection.getSchema() + " " + connection.isValid(5));
      print(catalog.getCatalogs(), "TABLE_CAT");
      print(catalog.getSchemas(), "TABLE_SCHEM");
      print(catalog.getTables(null, null, "%", new String[] {"TABLE", "VIEW"}), "TABLE_SCHEM", "TABLE_NAME");
      print(catalog.getColumns(null, "public", "visits", "%"), "COLUMN_NAME", "TYPE_NAME", "ORDINAL_POSITION");
      print(catalog.getPrimaryKeys(null, "public", "visits"), "COLUMN_NAME");
      print(catalog.getImportedKeys(null, "public", "visits"), "FK_NAME");
      print(catalog.getIndexInfo(null, "public", "visits", false, true), "INDEX_NAME");
      System.out.println(catalog.getTypeInfo().next());

      connection.setAutoCommit(false);
      PreparedStatement query = connection.prepareStatement(
          "SELECT day, MAX(ts) AS last, COUNT(*) AS n, SUM(amount) AS total FROM visits "
              + "WHERE country = ? AND user <> ? AND day >= ? AND ts < ? AND paid = ? AND amount > ? GROUP BY day ORDER BY day");
      query.setFetchSize(1);
      // From the sixth run on, it asks for binary results.
      for (int run = 0; run < 7; ++run) {
        query.setString(1, "C\u00f4te d'Ivoire");
        query.setInt(2, 4);
        query.setDate(3, Date.valueOf("2026-03-02"));
        query.setTimestamp(4, Timestamp.valueOf("2026-03-03 20:00:00"));
        query.setBoolean(5, true);
        query.setBigDecimal(6, new java.math.BigDecimal("0.25"));
        print(query.executeQuery(), "day", "last", "n", "total");
      }
      System.out.println(query.getMetaData().getColumnTypeName(3));
      try {
        connection.createStatement().execute("save users = visits.user");
      } catch (SQLException error) {
        System.out.println(error.getSQLState());
      }
      connection.rollback();
    }
  }
}
