#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/csv_dialect.h"
#include "engine/input/csv_record.h"
#include "engine/kernels/kernels.h"

namespace synopsis::core {
namespace {

bool maybe_blank(char c) { return static_cast<unsigned char>(c) <= ' '; }

class CsvCursor final : public Cursor {
 public:
  CsvCursor(TextInput& input, char delimiter)
      : input_(input),
        delimiter_(delimiter),
        columns_(input.schema()->names.size()),
        most_rows_(batch_rows(columns_)) {}

  bool next(RowBatch& batch) override {
    if ((chunk_ == nullptr || position_ == chunk_->size) && !next_chunk()) return false;
    batch.schema = input_.schema();
    batch.first_line = line_;
    batch.bad_rows.clear();
    rows_ = 0;
    first_line_ = line_;
    while (position_ < chunk_->size && rows_ < capacity_) {
      if (delimiter_ != ' ') read_plain_rows();
      if (position_ < chunk_->size && rows_ < capacity_) read_any_row(batch.bad_rows);
    }
    batch.rows = rows_;
    batch.line_offsets = {line_offsets_.data(), rows_};
    batch.columns.resize(columns_);
    for (size_t column = 0; column < columns_; ++column)
      batch.columns[column] = {.cells = {&cells_[column * stride()], rows_}};
    return true;
  }

 private:
  /// Columns a power of two apart would all fall on the same cache sets.
  size_t stride() const { return capacity_ + 4; }

  bool next_chunk() {
    chunk_ = input_.chunks().next(run_);
    if (chunk_ == nullptr) return false;
    // In a file of one column a blank line is a NULL, but not those that an editor leaves at the end.
    const size_t content = chunk_->text().find_last_not_of(" \r\n");
    if (chunk_->last && content != std::string_view::npos)
      chunk_->size = chunk_->text().find_first_of("\r\n", content) + 1;
    position_ = 0;
    line_ = chunk_->first_line;
    capacity_ = std::max(capacity_, std::min(most_rows_, chunk_->size));
    cells_.resize(columns_ * stride());
    line_offsets_.resize(capacity_);
    if (offsets_.size() < chunk_->size + kernel_slack) offsets_.resize(chunk_->size + kernel_slack);
    const size_t count = find_separators(chunk_->text(), delimiter_, offsets_.data());
    offsets_[count] = static_cast<uint32_t>(chunk_->size);
    chunk_->buffer[chunk_->size] = '\0';
    separator_ = offsets_.data();
    return true;
  }

  /// Reads rows for as long as each is just its cells, perhaps in quotes, with no separator inside any of them.
  void read_plain_rows() {
    const char* const data = chunk_->buffer.data();
    const size_t last_column = columns_ - 1;
    const size_t column_stride = stride();
    const char delimiter = delimiter_;
    const uint32_t* separator = separator_;
    size_t position = position_;
    size_t row = rows_;
    for (const size_t stop = chunk_->size, capacity = capacity_; position < stop && row < capacity; ++row) {
      const uint32_t* next = separator;
      size_t start = position;
      std::string_view* cell = &cells_[row];
      char found = delimiter;
      size_t column = 0;
      for (; column <= last_column && found == delimiter; ++column, cell += column_stride) {
        size_t end = *next++;
        found = data[end];
        *cell = {data + start, end - start};
        if (found == '"') [[unlikely]] {
          if (end != start || data[next[0]] != '"' || next[1] != next[0] + 1) break;
          *cell = {data + start + 1, next[0] - start - 1};
          end = next[1];
          found = data[end];
          next += 2;
        } else if (end > start && (maybe_blank(data[start]) || maybe_blank(data[end - 1]))) [[unlikely]] {
          *cell = trim(*cell);
        }
        start = end + 1;
      }
      if (column <= last_column || (found != '\n' && found != '\r')) break;
      if (found == '\r' && data[start] == '\n') {
        ++start;
        ++next;
      }
      separator = next;
      position = start;
      line_offsets_[row] = static_cast<uint32_t>(line_ - first_line_ + row - rows_);
    }
    line_ += row - rows_;
    rows_ = row;
    separator_ = separator;
    position_ = position;
  }

  void read_any_row(std::vector<BadRow>& bad_rows) {
    char* next = chunk_->buffer.data() + position_;
    read_record(next, chunk_->buffer.data() + chunk_->size, delimiter_, record_);
    position_ = next - chunk_->buffer.data();
    while (*separator_ < position_) ++separator_;
    const uint64_t line = std::exchange(line_, line_ + record_.lines);
    if (record_.flaw == CsvRecord::Flaw::unclosed_quote) {
      bad_rows.push_back(
          {line,
           fmt::format("the quote that opens cell {} is never closed; close it, or remove it", record_.cells.size()),
           true});
      return;
    }
    std::vector<std::string_view>& cells = record_.cells;
    const size_t found = cells.size();
    while (cells.size() > columns_ && cells.back().empty()) cells.pop_back();
    if (columns_ > 1 && cells.size() != columns_ &&
        std::all_of(cells.begin(), cells.end(), [](auto cell) { return cell.empty(); }))
      return;
    // A quote that was left open has swallowed the lines up to the next.
    const std::string reach = record_.lines > 1 ? fmt::format(" (lines {} to {})", line, line + record_.lines - 1) : "";
    if (record_.flaw == CsvRecord::Flaw::text_after_quote) {
      bad_rows.push_back({line,
                          "text follows a closing quote" + reach +
                              "; close the quote that is left open, or double the quotes inside the cell",
                          false, record_.lines});
    } else if (cells.size() != columns_) {
      bad_rows.push_back(
          {line,
           phrase("the row{} has {} but the file has {}; fix the row, or check `delimiter` and `skip_lines`", reach,
                  counted(found, "cell"), counted(columns_, "column")),
           false, record_.lines});
    } else {
      for (size_t column = 0; column < columns_; ++column) cells_[column * stride() + rows_] = cells[column];
      line_offsets_[rows_++] = static_cast<uint32_t>(line - first_line_);
    }
  }

  TextInput& input_;
  char delimiter_;
  size_t columns_;
  size_t most_rows_;
  size_t capacity_ = 0;
  TextRun run_;
  TextChunk* chunk_ = nullptr;
  size_t position_ = 0;
  uint64_t line_ = 0;
  uint64_t first_line_ = 0;
  size_t rows_ = 0;
  std::vector<uint32_t> offsets_;
  const uint32_t* separator_ = nullptr;  ///< The first offset at or after `position_`.
  std::vector<std::string_view> cells_;  ///< Column by column.
  std::vector<uint32_t> line_offsets_;
  CsvRecord record_;
};

/// Whether the first cell that is not empty is a spreadsheet's label for the sums under a table.
bool starts_with_total(std::string_view line, char delimiter) {
  line.remove_prefix(std::min(line.size(), line.find_first_not_of(std::string{delimiter, ' ', '"'})));
  const std::string label = fold(trim(line.substr(0, line.find_first_of(std::string{delimiter, ':', '"'}))));
  return label == "total" || label == "totals" || label == "grand total" || label == "subtotal" || label == "sum";
}

class CsvInput final : public TextInput {
 public:
  CsvInput(std::unique_ptr<TextChunks> text, const Files& options)
      : TextInput(std::move(text)), dialect_(detect_dialect(chunks(), options)) {
    chunks().skip_bytes(dialect_.preamble_bytes);
    header_line_ = chunks().line();
    const Schema schema = {.names = dialect_.names, .semicolons = dialect_.delimiter == ';'};
    // A header that is not UTF-8 should be reported as that, and not as a bad name.
    if (std::any_of(schema.names.begin(), schema.names.end(),
                    [](const std::string& name) { return find_invalid_utf8(name) != std::string::npos; })) {
      chunks().skip_bytes(dialect_.header_bytes);
    }
    set_schema(schema);
    chunks().skip_bytes(dialect_.header_bytes);
    chunks().cut_with(
        [delimiter = dialect_.delimiter](std::string_view rows) { return whole_records(rows, delimiter); });
    if (dialect_.names.size() > 1) chunks().drop_empty_rows_at_end(dialect_.delimiter);
  }

  std::unique_ptr<Cursor> cursor() override { return std::make_unique<CsvCursor>(*this, dialect_.delimiter); }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes;
    if (dialect_.title_lines > 0) {
      notes.push_back(
          phrase("{}: took this line as the header, and what is above it as a title; `header` takes the first line",
                 to_text(place(header_line_))));
    }
    if (const uint64_t dropped = chunks().dropped_rows(); dropped > 0)
      notes.push_back(
          fmt::format("{}: dropped {} of nothing but delimiters at the end", name(), counted(dropped, "line")));
    if (dialect_.names.size() > 1 && starts_with_total(chunks().last_line(), dialect_.delimiter))
      notes.push_back(fmt::format("{}: the last line looks like a row of totals, and was counted as a row", name()));
    return notes;
  }

 private:
  CsvDialect dialect_;
  uint64_t header_line_ = 0;
};

}  // namespace

std::unique_ptr<Input> open_csv(std::unique_ptr<TextChunks> chunks, const Files& options) {
  return std::make_unique<CsvInput>(std::move(chunks), options);
}

}  // namespace synopsis::core
