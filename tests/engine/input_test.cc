#include <zlib.h>
#include <zstd.h>

#include <random>

#include "engine/base/text.h"
#include "storage/records.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

constexpr std::string_view clean = "id,name,city\n1,Zoë,Köln\n2,Ann,\n3,Bo,Oslo\n";

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text)
    bytes += {static_cast<char>(big_endian ? unit >> 8 : unit), static_cast<char>(big_endian ? unit : unit >> 8)};
  return bytes;
}

std::string gzipped(std::string_view text) {
  const Scratch scratch;
  gzFile file = gzopen(scratch.path("z").c_str(), "wb");
  gzwrite(file, text.data(), static_cast<unsigned>(text.size()));
  gzclose(file);
  return read_file(scratch.path("z"));
}

std::string zstd(std::string_view text) {
  std::string bytes(ZSTD_compressBound(text.size()), '\0');
  bytes.resize(ZSTD_compress(bytes.data(), bytes.size(), text.data(), text.size(), 1));
  return bytes;
}

/// As `zstd --long=30` writes a pipe.
std::string zstd_long(std::string_view text) {
  // The magic number, a window of 1 GiB, and one raw block that is the last.
  return from_hex("28b52ffd00a0") + static_cast<char>(text.size() << 3 | 1) + static_cast<char>(text.size() >> 5) +
         '\0' + std::string(text);
}

class Reading : public WarehouseTest {
 protected:
  /// The row count, the content's digest and every synopsis, so that equal results mean equal rows.
  std::vector<std::string> built(const Source& source, BuildOptions options = {}) const {
    options.partition = "p";
    const Partition partition =
        build(decode_plan(warehouse.definition("t").serialize()), source, options, true).partitions.at(0);
    std::vector<std::string> out = {std::to_string(partition.rows), std::to_string(partition.digest)};
    for (const auto& [id, entry] : partition.entries) out.push_back(std::to_string(id) + bytes_of(entry.synopsis));
    return out;
  }
  std::vector<std::string> read(std::string_view content, Files files = {}, const BuildOptions& options = {}) const {
    files.paths = {scratch.write(files.paths.empty() ? "in.csv" : files.paths[0], content)};
    return built(files, options);
  }
  std::string refusal(std::string_view content, const Files& files = {}, const RollInOptions& options = {}) {
    std::string error = error_of([&] { roll_text("t", content, options, files); });
    for (const TableInfo& table : warehouse.tables()) EXPECT_EQ(table.partitions, 0U) << error;
    return error;
  }
};

TEST_F(Reading, EveryFormGivesTheCleanFilesSynopses) {
  const std::map<std::string, std::string> forms = {
      {"BOM", "\xEF\xBB\xBF" + std::string(clean)},
      {"UTF-16LE", utf16(u"\uFEFFid\tname\tcity\r\n1\tZoë\tKöln\r\n2\tAnn\t\r\n3\tBo\tOslo\r\n", false)},
      {"UTF-16BE without a mark", utf16(u"id,name,city\n1,Zoë,Köln\n2,Ann,\n3,Bo,Oslo\n", true)},
      {"CRLF", "id,name,city\r\n1,Zoë,Köln\r\n2,Ann,\r\n3,Bo,Oslo\r\n"},
      {"CR and no last line end", "id,name,city\r1,Zoë,Köln\r2,Ann,\r3,Bo,Oslo"},
      {"semicolons", "id;name;city\n1;Zoë;Köln\n2;Ann;\n3;Bo;Oslo\n"},
      {"pipes", "id|name|city\n1|Zoë|Köln\n2|Ann|\\N\n3|Bo|Oslo\n"},
      {"runs of spaces", "id  name city\n 1  Zoë  Köln\n 2  Ann  \\N\n 3  Bo   Oslo  \n"},
      {"sep line", "sep=:\nid:name:city\n1:Zoë:Köln\n2:Ann:\n3:Bo:Oslo\n"},
      {"title", "Our people\n\n" + std::string(clean)},
      {"title with commas", "Our people, all of them\n" + std::string(clean)},
      {"padded title", "Our people,,\n,,\n" + std::string(clean)},
      {"comments", "# exported today, by a script, at noon\n# second\n" + std::string(clean)},
      {"commented header", "# id,name,city\n1,Zoë,Köln\n2,Ann,\n3,Bo,Oslo\n"},
      {"blank rows", "\nid,name,city\n\n1,Zoë,Köln\n  \n2,Ann,\n3,Bo,Oslo\n\n\n"},
      {"trailing delimiters", "id,name,city,\n1,Zoë,Köln,\n2,Ann,,\n3,Bo,Oslo,,\n"},
      {"header case and spaces", " ID , Name,\"CITY \"\n1, Zoë ,Köln\n2,Ann, \n3, \"Bo\" ,Oslo\n"},
      {"all quoted", "\"id\",\"name\",\"city\"\n\"1\",\"Zoë\",\"Köln\"\n\"2\",\"Ann\",\"\"\n\"3.0\",\"Bo\",\"Oslo\"\n"},
      {"reordered", "city,id,name\nOslo,3,Bo\n,2,Ann\nKöln,1,Zoë\n"},
      {"gzip in two members", gzipped(clean.substr(0, 20)) + gzipped(clean.substr(20))},
      {"gzip padded with zeros", gzipped(clean) + std::string(700, '\0')},
      {"zstd", zstd(clean)},
      {"zstd with a long window", zstd_long(clean)},
      {"empty rows at the end", std::string(clean) + ",,\r\n,,\n\n,,"},
      {"a JSON array",
       " [\n  {\n    \"id\": 1, \"name\": \"Zoë\",\n \"city\": \"Köln\"\n  },{\"name\": \"Ann\", \"id\": 2},\n"
       "{\"id\": 3, \"name\": \"Bo\", \"city\": \"Oslo\"}\n]\n"},
      {"JSON Lines",
       "{\"id\": 1, \"name\": \"Zo\\u00eb\", \"city\": \"Köln\"}\n\n{\"name\": \"Ann\", \"id\": 2.0}\n{\"id\": \"3\", "
       "\"name\": \"Bo\", \"city\": \"Oslo\"}"},
  };
  const auto expected = read(clean);
  for (const auto& form : forms) {
    EXPECT_EQ(error_of([&] { EXPECT_EQ(read(form.second), expected) << form.first; }), "no error") << form.first;
  }
  EXPECT_EQ(read("id,name,city\n1,Zo\xEB,K\xF6ln\n2,Ann,\n3,Bo,Oslo\n", {.paths = {}, .encoding = "windows-1252"}),
            expected);
  EXPECT_EQ(read("# notes\n1\tZoë\tKöln\n2\tAnn\tNA\n3\tBo\tOslo\n", {.paths = {}, .columns = {"id", "name", "city"}},
                 {.nulls = {"NA"}}),
            expected);
  EXPECT_EQ(read("a,b,c\n" + std::string(clean), {.paths = {}, .skip_lines = 1}), expected);
  EXPECT_NE(read("id,name,city\n1,Ann,Köln\n2,Zoë,\n3,Bo,Oslo\n"), expected);
}

TEST_F(Reading, AFirstLineLikeTheOthersIsNoHeader) {
  for (const char* rows : {"alice,DE,2026-03-04,12\nbob,FR,2026-03-05,7\n", "alice\t1.5\nbob\t2.5\n",
                           "alice,2026-03-04 10:00:00\nbob,\ncy,2026-03-04 11:00:00\n"})
    EXPECT_THAT(refusal(rows), HasSubstr("columns")) << rows;
  EXPECT_EQ(roll_text("years", "country,2024,2025\nDE,12,13\n").rows, 1U);
}

TEST_F(Reading, ARowOfTotalsIsKeptWithANote) {
  EXPECT_THAT(roll_text("t", "a,b,c\n1,2,x\n,\"Total:\",2\r\n,,\n").notes, Contains(HasSubstr("row of totals")));
  EXPECT_THAT(roll_text("u", "a,b\ntotal,1\nTotally,2").notes, ElementsAre());
}

TEST_F(Reading, OnlyTheEmptyRowsAtTheEndAreDropped) {
  const RollInSummary summary = roll_text("t", "a;b\n1;2\n;\n3;4\n;\n;\n");
  EXPECT_EQ(summary.rows, 3U);
  EXPECT_THAT(summary.notes, Contains(HasSubstr("dropped 2 lines")));
}

TEST_F(Reading, CountsEveryLineThatAnOpenQuoteSwallows) {
  const RollInSummary summary = roll_text("t", "a,b\n1,x\n2,\"y\n3,\"z\"\n4,w\n", {.build = {.skip_bad_rows = 5}});
  EXPECT_EQ(summary.rows + summary.skipped_rows, 4U);
  EXPECT_THAT(error_of([&] { roll_text("u", "a,b\n1,x\n2,\"y\n3,\"z\"\n4,w\n", {.build = {.skip_bad_rows = 1}}); }),
              HasSubstr("lines 3 to 4"));
}

TEST_F(Reading, AJsonFieldThatIsLeftOutCannotClash) {
  const std::string rows = R"({"id": 1, "user": {"name": "a", "Name": "b"}})";
  EXPECT_THAT(refusal(rows), HasSubstr("Name"));
  EXPECT_EQ(roll_text("u", rows, {.build = {.only = {"id"}}}).rows, 1U);
}

TEST_F(Reading, RefusesACutJsonArrayOrMatrix) {
  const std::string array = R"([{"a": 1}, {"a": "]"}, {"a": 3}])";
  for (size_t length = 7; length < array.size(); ++length)
    EXPECT_THAT(refusal(array.substr(0, length)), StartsWith("bad_input")) << length;
  const std::string matrix = "%%MatrixMarket matrix coordinate real general\n20 20 2\n1 1 0.5\n2 12 0.5\n";
  for (const size_t lost : {4, 5, 6})
    EXPECT_THAT(refusal(matrix.substr(0, matrix.size() - lost)), HasSubstr("cut short")) << lost;
}

TEST_F(Reading, QuotingSurvivesEveryChunkBoundary) {
  std::mt19937_64 random(8);
  std::array<std::vector<std::string>, 2> cells;
  std::string text = "a,b\r\n";
  for (int row = 0; row < 120000; ++row) {
    for (auto& column : cells) {
      std::string& cell = column.emplace_back(1 + random() % 9, ' ');
      for (char& c : cell) c = "abc123\",\n\r "[random() % (row % 3 == 0 ? 11 : 7)];
      const bool bare = cell.find_first_of(",\n\r ") == std::string::npos && cell[0] != '"' && random() % 2 == 0;
      text += bare ? cell : core::enclose(cell, '"');
      text += &column == cells.data() ? "," : "\r\n";
    }
  }
  const auto expected = built(Columns{{"a", cells[0]}, {"b", cells[1]}});
  for (const unsigned threads : {1, 4}) EXPECT_EQ(read(text, {}, {.threads = threads}), expected);
  EXPECT_EQ(read(gzipped(text)), expected);
}

TEST_F(Reading, BadInputNamesThePlaceAndTheCause) {
  EXPECT_THAT(refusal("a,b\n1,2\n\"x\ny\",3\n4\n"),
              HasSubstr("in.csv:5: the row has 1 cell but the file has 2 columns"));
  EXPECT_THAT(refusal("a,b\n1,2,3\n4,5,6\n"), HasSubstr("in.csv:2: the row has 3 cells"));
  EXPECT_THAT(refusal("a,b\n1,2\n3,\"open\n4,5\n", {}, {.build = {.skip_bad_rows = 9}}),
              HasSubstr("in.csv:3: the quote that opens cell 2 is never closed"));
  EXPECT_THAT(refusal("a,b\n\"x\"y,2\n"), HasSubstr("in.csv:2: text follows a closing quote"));
  EXPECT_THAT(refusal("1,2\n3,4\n"), AllOf(HasSubstr("in.csv:1"), HasSubstr("the option columns")));
  EXPECT_THAT(refusal("1 2\n3 4\n"), HasSubstr("the option columns"));
  EXPECT_THAT(refusal("a,A\n1,2\n"), HasSubstr("appears twice"));
  EXPECT_THAT(refusal(""), HasSubstr("empty"));
  EXPECT_THAT(refusal("a,b\n1,2\n3,K\xF6ln\n"), AllOf(HasSubstr("in.csv:3"), HasSubstr("encoding = \"windows-1252")));
  EXPECT_THAT(refusal("a,b;c\n1,2;3\n"), HasSubstr("the option delimiter"));
  EXPECT_THAT(refusal("full name\nAnn Lee\nBo Ray\n"), HasSubstr("the option delimiter"));
  EXPECT_THAT(refusal("user,b\n1,2\n", {}, {.table = {.keys = {"usr"}}}),
              AllOf(HasSubstr("no column \"usr\""), HasSubstr("did you mean \"user\"")));
  EXPECT_THAT(refusal("PK\x03\x04..."), HasSubstr("save the sheet as CSV"));
  EXPECT_THAT(refusal("PAR1\x15..."), HasSubstr("Python"));
  EXPECT_THAT(refusal(gzipped(clean).substr(0, 30)), HasSubstr("cut short"));
  EXPECT_THAT(refusal(zstd(clean).substr(0, 30)), HasSubstr("cut short"));
  EXPECT_THAT(refusal("{\"a\": 1}\n{\"a\": }\n"), HasSubstr("in.csv:2: not a JSON object"));
  EXPECT_THAT(refusal("a\n\"" + std::string(9 << 20, 'x')), AllOf(StartsWith("over_limit"), HasSubstr("in.csv:2")));
  EXPECT_THAT(error_of([&] { warehouse.roll_in("t", Files{{scratch.path("none.csv")}}); }),
              AllOf(StartsWith("not_found"), HasSubstr("none.csv")));
  EXPECT_THAT(error_of([&] { warehouse.roll_in("t", Files{{scratch.path("w")}}); }), HasSubstr("not a text file"));
  std::string wide = "c";
  for (int i = 0; i < 4096; ++i) wide += ",c" + std::to_string(i);
  EXPECT_THAT(refusal(wide + "\n"), StartsWith("over_limit"));
}

TEST_F(Reading, TheEarliestBadRowIsReportedFromAnyThread) {
  std::string text = "a,b\n";
  for (int line = 2; line < 400000; ++line) text += line >= 250000 && line % 1000 == 7 ? "oops\n" : "1,2\n";
  EXPECT_THAT(refusal(text, {}, {.build = {.threads = 4}}), HasSubstr("in.csv:250007:"));
  EXPECT_THAT(refusal(text, {}, {.build = {.skip_bad_rows = 149}}), HasSubstr("more than 149 bad rows"));
  const RollInSummary summary = roll_text("t", text, {.build = {.skip_bad_rows = 150}});
  EXPECT_EQ(summary.skipped_rows, 150U);
  EXPECT_THAT(summary.notes.at(0), HasSubstr("in.csv:250007:"));
  EXPECT_EQ(exact("rows(t)"), 399998 - 150);
}

TEST_F(Reading, TypedColumnsMakeSpellingsAgree) {
  warehouse.execute("create table t (n int, f float, d date, ts timestamp)");
  const auto expected = read("n,f,d,ts\n1234,1234.5,2026-02-01,2026-02-01 12:00:00\n-7,0,2026-12-25,\n");
  EXPECT_EQ(read("n;f;d;ts\n1.234;1.234,50;01.02.2026;2026-02-01T13:00:00+01:00\n-07;-0,0;25.12.2026;\n", {},
                 {.decimal = ","}),
            expected);
  EXPECT_EQ(read("n,f,d,ts\n\"1,234\",1.2345e3,2/1/2026,2/1/2026 12:00 PM\n-7.0,0.00,Dec 25 2026,\n", {},
                 {.date_order = "mdy"}),
            expected);
  EXPECT_THAT(refusal("n,d\n1,2026-01-01\n2,31/02/2026\n"),
              HasSubstr("in.csv:3: column \"d\": \"31/02/2026\" is not a date"));
  EXPECT_THAT(refusal("n,d\n1,01/02/2026\n"), HasSubstr("date_order = "));
  EXPECT_THAT(refusal("n,f\nNA,1\n"), HasSubstr("nulls = {\"NA\"}"));
  EXPECT_THAT(refusal("n\tf\n1\t1.234\n2\t7,5\n"), HasSubstr("decimal = "));
  EXPECT_THAT(refusal("n;f\n1;1.234\n"), HasSubstr("decimal = "));
  roll_text("t", "n,f\n1,2\nx,3\n4,y\n5,6\n", {.build = {.skip_bad_rows = 2}});
  EXPECT_EQ(exact("t.n"), 2);
  EXPECT_EQ(exact("t.f"), 2);
}

TEST_F(Reading, StrayNullWordsEarnAHint) {
  EXPECT_THAT(roll_text("a", "n,f,word\n1,1.5,NA\nNULL,NA,x\n").notes,
              ElementsAre(HasSubstr("nulls = {\"NULL\"}"), HasSubstr("nulls = {\"NA\"}")));
  EXPECT_TRUE(roll_text("b", "n\n1\nNULL\n", {.build = {.nulls = {"NULL"}}}).notes.empty());
}

TEST_F(Reading, JsonFieldsAreNestedByDotsAndNullWhereMissing) {
  std::string text;
  for (int i = 0; i < 30000; ++i) text += "{\"day\": \"a\", \"user\": {\"id\": " + std::to_string(i % 10) + "}}\n";
  roll_text("t", text + R"({"day": "b", "late": 1.50, "ok": true, "tags": [1, 2]})",
            {.build = {.partition_by = "day"}});
  roll_text("plain", "v\n1.5\ntrue\n\"[1,2]\"\n");
  EXPECT_EQ(exact("t.user.id"), 10);
  EXPECT_EQ(exact("t.\"user.id\""), 10);
  EXPECT_EQ(exact("rows(t.late)"), 1);
  EXPECT_EQ(exact("(t.late | t.ok | t.tags) & plain.v"), 3);
}

TEST_F(Reading, MatricesAreMirroredAndChecked) {
  const std::string entries = "% note\n3 3 3\n1 1 5.0\n2 1 -1\n3 2 1e3\n";
  EXPECT_EQ(read("%%MatrixMarket matrix coordinate real symmetric\n" + entries),
            read("row,col\n1,1\n2,1\n1,2\n3,2\n2,3\n"));
  EXPECT_EQ(read("%MatrixMarket matrix coordinate pattern general\r\n" + entries), read("row,col\n1,1\n2,1\n3,2\n"));
  EXPECT_THAT(refusal("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n"),
              HasSubstr("promises 2 entries"));
  EXPECT_THAT(refusal("%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n"), HasSubstr("in.csv:3"));
  EXPECT_THAT(refusal("%%MatrixMarket matrix array real general\n1 1\n1\n"), HasSubstr("coordinate"));
}

TEST_F(Reading, BasketsOfDifferentFilesStayApart) {
  roll_text("t", "1 2 2 \n\n3\n1 2\n", {}, {{"one.dat"}});
  roll_text("t", "whole milk, bread\n", {}, {.paths = {"two.txt"}, .input = "baskets"});
  EXPECT_EQ(exact("rows(t)"), 7);
  EXPECT_EQ(exact("t.basket"), 4);
  EXPECT_EQ(exact("t.item"), 5);
}

TEST_F(Reading, ColumnsMayComeAndGoBetweenPartitions) {
  warehouse.roll_in("t", Files{{scratch.write("p1.csv", "a,b\n1,2\n"), scratch.write("p2.csv", "c,A\n3,4\n")}});
  EXPECT_EQ(exact("t.a"), 2);
  EXPECT_EQ(exact("t[p2].c"), 1);
  EXPECT_EQ(exact("rows(t.c)"), 1);
  warehouse.roll_in("one", Files{{scratch.path("p1.csv"), scratch.path("p2.csv")}}, {.build = {.partition = "p"}});
  EXPECT_EQ(exact("one.a"), 2);
  EXPECT_EQ(exact("rows(one.b)"), 1);
}

TEST_F(Reading, PartitionsThatFallIdleAndComeBackLoseNothing) {
  Integers parts;
  for (int round = 0; round < 2; ++round) {
    for (int64_t part = 0; part < 40; ++part) parts.insert(parts.end(), 9000, part);
  }
  const Integers values = range(1, std::ssize(parts));
  warehouse.roll_in("t", Columns{{"part", parts}, {"x", values}},
                    {.table = {.keys = {"x"}}, .build = {.partition_by = "part", .threads = 3}});
  Integers own = range(1, 9000);
  for (const int64_t value : range(360001, 369000)) own.push_back(value);
  roll("alone", "p", own);
  EXPECT_EQ(warehouse.export_theta("t[0].x using akmv"), warehouse.export_theta("alone.x"));
  EXPECT_EQ(exact("rows(t[0..39].x)"), 720000);
}

TEST_F(Reading, ProgressCanCancel) {
  const auto stop = [](const Progress& progress) { return progress.rows < 50000; };
  EXPECT_THAT(error_of([&] { roll("t", "p", range(1, 100000), {.build = {.progress = stop}}); }),
              StartsWith("cancelled"));
  EXPECT_TRUE(warehouse.tables().empty());
}

}  // namespace
}  // namespace synopsis::test
